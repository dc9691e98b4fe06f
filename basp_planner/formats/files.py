"""Read text in the encodings that people save it in, and write it atomically.

The encoding is the first of these that applies: that of a byte-order mark, the one that the user
gives, UTF-16 if it looks like that, UTF-8, the one in an XML declaration, and Windows-1252.
"""

import codecs
import os
import re
import stat
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from basp_planner.errors import RoadmapError
from basp_planner.formats.foreign import binary_kind
from basp_planner.model.findings import Findings

MAX_BYTES = 512 * 2**20

_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def read_text(path: Path, findings: Findings, encoding: str | None = None) -> str:
    """Return the file's text, with no byte-order mark, and each accent in its composed form."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise RoadmapError("this is a folder, not a file")
        with path.open("rb") as file:
            # A pipe has a size of 0, so the read is bounded too.
            bytes_to_read = status.st_size or MAX_BYTES + 1
            data = b"" if status.st_size > MAX_BYTES else file.read(bytes_to_read)
    except (OSError, ValueError) as error:
        raise RoadmapError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(status.st_size, len(data)) > MAX_BYTES:
        raise RoadmapError(f"larger than {MAX_BYTES // 2**20} MiB, which is the limit")
    if kind := binary_kind(data):
        raise RoadmapError(f"this is {kind}; unpack or export it as a JSON, YAML or XML file")
    text = _decode(data, findings, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # byte-order marks; DOS's end of file, padding
    return unicodedata.normalize("NFC", text)


def _decode(data: bytes, findings: Findings, encoding: str | None) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    if not encoding and len(data) > 1 and data[:2].count(0) == 1:  # an ASCII character in UTF-16
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if not encoding:
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
        encoding = _encoding_other_than_utf8(data, line, findings)
    try:
        return data.decode(encoding)
    except LookupError:
        raise RoadmapError(f"unknown encoding {encoding!r}") from None
    except ValueError:
        raise RoadmapError(
            f"not text in the encoding {encoding}; save it as UTF-8, or give the encoding option"
        ) from None


def _encoding_other_than_utf8(data: bytes, line: int, findings: Findings) -> str:
    """Return the likely encoding of a file that stops being UTF-8 on `line`."""
    declaration = _XML_DECLARATION.match(data)
    if declaration and not declaration[1].lower().startswith(b"utf"):
        return declaration[1].decode()
    if _is_mostly_utf8(data):
        raise RoadmapError(
            f"line {line} has a byte that is not UTF-8, as the rest is; "
            "mend it, or give the encoding option"
        )
    findings.add(
        f"line {line} is not UTF-8, so the file was read as Windows-1252; "
        "if names look wrong, give the encoding option"
    )
    return "cp1252"


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether more of its non-ASCII bytes form UTF-8 than do not."""
    valid_bytes = len(data.decode("utf-8", "ignore").encode())
    ascii_bytes = len(data.decode("ascii", "ignore"))
    return valid_bytes - ascii_bytes > len(data) - valid_bytes


def write_atomically(path: Path, text: str) -> None:
    """Replace the file with `text`, or raise OSError and leave it as it was."""
    with replacing(path) as file:
        file.write(text)


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Yield a file that takes the place of `path` at the end, unless something is raised."""
    if path.exists() and not path.is_file():  # a device or a pipe must not be renamed over
        with path.open("w", encoding="utf-8") as file:
            yield file
        return
    target = path.resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("x", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except OSError as error:
        if error.filename not in (None, str(temporary)):  # it is about another file
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
