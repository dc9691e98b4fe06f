"""The order ids that have been used. A vehicle ignores an order whose id it has seen."""

import hashlib
import os
from pathlib import Path

_SIZE = 8  # bytes of each id's hash


class UsedIds:
    """Kept in a file, if there is one that works. With none, no id counts as unused."""

    def __init__(self, file: Path | None) -> None:
        self._file, self.fault = file, "" if file else "there is no file for them"
        self._hashes: set[bytes] = set()
        try:
            if file and file.exists():
                self._hashes = set(file.read_bytes().split())
        except OSError as error:
            self._file, self.fault = None, str(error)

    def claim(self, order_id: str) -> bool:
        """Return whether an id is certain to be new, and record it."""
        digest = hashlib.sha256(order_id.encode()).hexdigest()[: 2 * _SIZE].encode()
        if not self._file or digest in self._hashes:
            return False
        self._hashes.add(digest)
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._file.open("ab") as file:
                file.write(b"\n" + digest)  # the break comes first, in case the last write was cut
                file.flush()
                os.fsync(file.fileno())
            self.fault = ""
        except OSError as error:
            self.fault = str(error)
        return not self.fault
