"""Keep compiled kernels on disk, one file for each, under a name that says what is in it.

This takes the place of Numba's own cache. That one goes by a source's path and date, so it loses a
build's work as soon as the files are copied. It also misses a change to what a kernel calls in
another file, and raises on a damaged file. `jit.py` attaches ours to each kernel.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils

SUFFIX = ".kernel"
BUILT_AHEAD = "compiled_kernels"  # the folder in an installed package that the build fills

_CHECKSUM_SIZE = hashlib.sha256().digest_size

# The file name and the contents of each kernel that this process loads or compiles, if not None.
_recorded: dict[str, bytes] | None = None


class KernelCache(caching.NullCache):
    """Loads and saves the machine code of one kernel. Numba's dispatcher calls it."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the kernel as compiled for these types, or None if no intact file has it."""
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        for folder in (*_user_folders(), *_installed_folders()):
            try:
                contents = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, payload = contents[:_CHECKSUM_SIZE], contents[_CHECKSUM_SIZE:]
            if checksum == hashlib.sha256(payload).digest():
                _record(name, contents)
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Write the kernel to disk. If that fails, the next run compiles it again."""
        if cres.library.has_dynamic_globals:  # addresses that only this process can use
            return
        name = self._file_name(sig, cres.codegen)
        payload = serialize.dumps(cres._reduce())
        contents = hashlib.sha256(payload).digest() + payload
        _record(name, contents)
        if folder := writable_folder():
            with suppress(OSError):
                _write_atomically(folder / name, contents)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        argument_types, _ = sigutils.normalize_signature(signature)
        versions = sys.version_info[:2], numba.__version__, np.__version__
        processor = codegen.magic_tuple()
        facts = [versions, processor, *map(_describe_type, argument_types)]
        facts += _describe(self._kernel, set())
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()
        return f"{self._kernel.__name__.strip('_')}-{digest[:32]}{SUFFIX}"


def export_kernels(run: Callable[[], None], folder: Path) -> int:
    """Make `folder` hold just the kernels that `run` loads or compiles, and return their number."""
    global _recorded
    files: dict[str, bytes] = {}
    _recorded = files
    try:
        run()
    finally:
        _recorded = None
    folder.mkdir(parents=True, exist_ok=True)
    for name, contents in files.items():
        _write_atomically(folder / name, contents)
    for file in folder.glob(f"*{SUFFIX}"):
        if file.name not in files:
            file.unlink()
    return len(files)


@cache
def writable_folder() -> Path | None:
    """Return the folder in which newly compiled kernels are saved, or None if there is none."""
    for folder in _user_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _user_folders() -> list[Path]:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(user_cache, "basp_planner"), Path(__file__).with_name("__pycache__")]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR))
    return folders


def _installed_folders() -> list[Path]:
    """The package's path has several entries where a checkout hides an install."""
    return [Path(entry, BUILT_AHEAD) for entry in sys.modules[__package__].__path__]


def _record(name: str, contents: bytes) -> None:
    if _recorded is not None:
        _recorded[name] = contents


def _write_atomically(file: Path, contents: bytes) -> None:
    partial = file.with_suffix(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(contents)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _describe_type(kind: Any) -> Any:
    """Numba's name for a named tuple leaves out the names of its fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    members = [_describe_type(member) for member in kind.types]
    if isinstance(kind, numba.types.BaseNamedTuple):
        return list(_describe(kind.instance_class, set())), members
    return members


def _describe(value: Any, seen: set[Any]) -> Iterator[Any]:
    """Yield all that the compiler takes from a value: code, and each global that the code reads."""
    if hasattr(value, "targetoptions"):  # a function that Numba compiles
        yield sorted(value.targetoptions.items())
    if isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
        yield function.__module__, function.__qualname__
        if function not in seen and _is_ours(function.__module__):
            seen.add(function)
            captured = tuple(cell.cell_contents for cell in function.__closure__ or ())
            yield from _describe((function.__defaults__, captured), seen)
            yield from _describe_code(function.__code__, function.__globals__, seen)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__
        yield getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for member in value:
            yield from _describe(member, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        yield repr(value)


def _describe_code(code: CodeType, namespace: dict[str, Any], seen: set[Any]) -> Iterator[Any]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, namespace, seen)
        else:
            yield repr(constant)
    for value in _values_named(code.co_names, namespace):
        yield from _describe(value, seen)
        if isinstance(value, ModuleType) and _is_ours(value.__name__):
            yield from _describe(_values_named(code.co_names, vars(value)), seen)


def _values_named(names: tuple[str, ...], namespace: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(namespace[name] for name in names if name in namespace)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == __package__
