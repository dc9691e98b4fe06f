"""Write messages as ROS serialises them, whole sequences at a time. rclpy publishes such bytes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_LITTLE_ENDIAN = b"\0\1\0\0"  # plain CDR; fields are aligned from the end of these bytes

# A NumPy type, and a value or else one for each row.
Field = tuple[str, Any]


def text(value: str) -> list[Field]:
    """Return the fields of a string."""
    data = value.encode()
    return [("<u4", len(data) + 1), (f"S{len(data) + 1}", data)]


def stamp(nanoseconds: Any) -> list[Field]:
    """Return the fields of a Time or a Duration."""
    whole, part = divmod(nanoseconds, 10**9)
    return [("<i4", whole), ("<u4", part)]


def reals(*values: Any) -> list[Field]:
    """Return float64 fields."""
    return [("<f8", value) for value in values]


def length(count: int) -> list[Field]:
    """Return the field that begins a sequence."""
    return [("<u4", count)]


def serialised(head: Sequence[Field], count: int, row: Sequence[Field]) -> bytes:
    """Return a message of the fields `head`, and then a sequence of `count` rows with a float64."""
    data = _packed([*head, *length(count)], 0, slice(0, 1))
    # Whatever the padding in the first row, all others have the same.
    for rows in (slice(0, min(count, 1)), slice(1, max(count, 1))):
        data += _packed(row, len(data), rows)
    return _LITTLE_ENDIAN + data


def _packed(fields: Sequence[Field], start: int, rows: slice) -> bytes:
    """Return these rows of the fields, for a first row that begins at byte `start`."""
    kinds, offsets, at = [np.dtype(kind) for kind, _ in fields], [], start
    for kind in kinds:
        at += -at % (1 if kind.char == "S" else kind.itemsize)
        offsets.append(at - start)
        at += kind.itemsize
    count, size = rows.stop - rows.start, at - start
    data = bytearray(count * size)
    for kind, offset, (_, value) in zip(kinds, offsets, fields, strict=True):
        is_column = isinstance(value, np.ndarray)
        if count and (is_column or value):
            np.ndarray(count, kind, data, offset, (size,))[:] = value[rows] if is_column else value
    return bytes(data)
