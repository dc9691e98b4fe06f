"""Remember the order ids that a vehicle has had, across restarts. It ignores an order whose id it has seen.

`order_factory` needs this for a given route, whose id comes from outside and may come again.
"""

import hashlib
import os
from pathlib import Path

_HASH_DIGITS = 16  # hexadecimal ones, of each id


class UsedIds:
    """A set of ids, kept in a file as one hash a line. Without a working file, no id counts as new.

    Attributes:
        fault: Why ids cannot be kept at present, or "".
    """

    def __init__(self, file: Path | None) -> None:
        self.fault = "" if file else "there is no file for them"
        self._file = file
        self._hashes: set[bytes] = set()
        try:
            if file and file.exists():
                self._hashes = set(file.read_bytes().split())
        except OSError as error:
            self.fault = str(error)
            self._file = None

    def claim(self, order_id: str) -> bool:
        """Return whether an id is certain to be new, and record it."""
        digest = hashlib.sha256(order_id.encode()).hexdigest()[:_HASH_DIGITS].encode()
        if not self._file or digest in self._hashes:
            return False
        self._hashes.add(digest)
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._file.open("ab") as file:
                file.write(b"\n" + digest)  # the break comes first, in case the last write was cut
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            self.fault = str(error)
            return False
        self.fault = ""
        return True
