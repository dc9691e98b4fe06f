"""Write messages as ROS serialises them, whole sequences at a time. rclpy publishes such bytes."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_LITTLE_ENDIAN = b"\0\1\0\0"  # plain CDR; fields are aligned from the end of these bytes

_ALIGNMENT = {"i": 4, "I": 4, "d": 8}

# A code of the `struct` module, and a value or else one for each row.
Field = tuple[str, Any]


def text(value: str) -> list[Field]:
    """Return the fields of a string."""
    data = value.encode()
    return [("I", len(data) + 1), (f"{len(data) + 1}s", data)]


def stamp(nanoseconds: Any) -> list[Field]:
    """Return the fields of a Time or a Duration."""
    whole, part = divmod(nanoseconds, 10**9)
    return [("i", whole), ("I", part)]


def reals(*values: Any) -> list[Field]:
    """Return float64 fields."""
    return [("d", value) for value in values]


def length(count: int) -> list[Field]:
    """Return the field that begins a sequence."""
    return [("I", count)]


def serialised(head: Sequence[Field], count: int, row: Sequence[Field]) -> bytes:
    """Return a message of the fields `head`, and then a sequence of `count` rows with a float64."""
    # Whatever the padding in the first row, all others have the same.
    first = _packed([*head, *length(count), *(row if count else ())], 0).data
    others = _packed(row, len(first)) if count > 1 else _Packed(b"", [])
    data = bytearray().join((_LITTLE_ENDIAN, first, others.data * (count - 1)))
    for (code, value), offset in zip(row, others.offsets, strict=False):
        if isinstance(value, np.ndarray):
            at = len(_LITTLE_ENDIAN) + len(first) + offset
            np.ndarray(count - 1, f"<{code}", data, at, (len(others.data),))[:] = value[1:]
    return bytes(data)


class _Packed(NamedTuple):
    data: bytes
    offsets: list[int]  # of each field


def _packed(fields: Sequence[Field], start: int) -> _Packed:
    """Return the first value of each field, aligned as if they began at byte `start`."""
    data, offsets = b"", []
    for code, value in fields:
        data += bytes(-(start + len(data)) % _ALIGNMENT.get(code, 1))
        offsets.append(len(data))
        data += struct.pack(f"<{code}", value[0] if isinstance(value, np.ndarray) else value)
    return _Packed(data, offsets)
