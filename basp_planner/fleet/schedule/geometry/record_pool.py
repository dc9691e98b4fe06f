"""A growing array of records whose numbers never change, for the tracks and the zones."""

from collections import defaultdict

import numpy as np

from basp_planner.arrays import Array, offsets

_FIRST_CAPACITY = 64


class RecordPool:
    """An array of records that can be added and discarded in blocks of consecutive rows.

    A discarded block is reused by the next one of the same length that is inserted.

    Attributes:
        rows: The records, with spare rows at the end. Adding more may replace this array.
        size: How many of `rows` have been handed out, the discarded ones included.
    """

    def __init__(self, dtype: np.dtype) -> None:
        self.rows = np.zeros(_FIRST_CAPACITY, dtype)
        self.size = 0
        self._free_blocks: dict[int, list[int]] = defaultdict(list)  # first rows, by length

    @property
    def used(self) -> Array:
        """A view of the first `size` rows, which is valid until more are added."""
        return self.rows[: self.size]

    def free_blocks(self, length: int) -> list[int]:
        """Return the first rows of the discarded blocks of a length."""
        return list(self._free_blocks[length])

    def append(self, records: Array) -> int:
        """Add records at the end, and return the number of the first."""
        first = self.size
        end = first + len(records)
        if end > len(self.rows):
            longer = np.zeros(end + end // 4, self.rows.dtype)
            longer[:first] = self.used
            self.rows = longer
        self.rows[first:end] = records
        self.size = end
        return first

    def insert(self, records: Array, may_reuse: bool, lengths: Array | None = None) -> Array:
        """Add records in blocks of these `lengths`, or else of one, and return each one's first row.

        Unless it `may_reuse` discarded rows, all blocks go to the end, in their order.
        """
        bounds = np.arange(len(records) + 1) if lengths is None else offsets(lengths)
        if not (may_reuse and any(self._free_blocks.values())):
            return self.append(records) + bounds[:-1]
        blocks = (records[start:end] for start, end in zip(bounds[:-1], bounds[1:], strict=True))
        return np.fromiter(map(self._insert_block, blocks), np.int64)

    def _insert_block(self, records: Array) -> int:
        free = self._free_blocks[len(records)]
        if not free:
            return self.append(records)
        first = free.pop()
        self.rows[first : first + len(records)] = records
        return first

    def discard(self, first: int, length: int = 1) -> None:
        """Let a block that was added be overwritten."""
        if length:
            self._free_blocks[length].append(first)
