"""Serialise a message straight from NumPy arrays, in CDR, the wire format of ROS 2.

rclpy publishes such bytes as they are, which spares building a Python object for each pose of a
path. `path_messages` describes a message as a flat list of fields, in the order of its definition,
and `serialise` writes them. In CDR each number is aligned to its own size, a sequence begins with
its length, and a string is a sequence of bytes that ends in a zero.
"""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from basp_planner.ros.clock import NANOSECONDS_PER_SECOND

# It announces plain little-endian CDR. Alignment is counted from the end of these bytes.
_ENCAPSULATION_HEADER = b"\0\1\0\0"

_INT32 = "i"
_UINT32 = "I"
_FLOAT64 = "d"
_ALIGNMENT = {_INT32: 4, _UINT32: 4, _FLOAT64: 8}  # [bytes]

# One primitive field of a message: its format, as the `struct` module writes it, and its value.
# The value may be an array, with one for each element of the message's last sequence.
CdrField = tuple[str, Any]


def string(value: str) -> list[CdrField]:
    """Return the fields of a string."""
    data = value.encode()
    size = len(data) + 1  # with the closing zero
    return [(_UINT32, size), (f"{size}s", data)]


def time(nanoseconds: Any) -> list[CdrField]:
    """Return the fields of a Time or a Duration."""
    sec, nanosec = divmod(nanoseconds, NANOSECONDS_PER_SECOND)
    return [(_INT32, sec), (_UINT32, nanosec)]


def float64s(*values: Any) -> list[CdrField]:
    """Return a float64 field for each value."""
    return [(_FLOAT64, value) for value in values]


def sequence_length(count: int) -> list[CdrField]:
    """Return the field that begins a sequence."""
    return [(_UINT32, count)]


def serialise(head: Sequence[CdrField], count: int, element: Sequence[CdrField]) -> bytes:
    """Return a message that has the fields `head`, and ends in a sequence of `count` elements.

    An element must hold a float64. Every element then ends at the same alignment, so all after the
    first have the same padding, and each of their fields can be written as one strided array.
    """
    leading_fields = [*head, *sequence_length(count), *(element if count else ())]
    leading = _ENCAPSULATION_HEADER + _pack(leading_fields, start=0).data
    if count <= 1:
        return leading
    repeats = count - 1
    template = _pack(element, start=len(leading) - len(_ENCAPSULATION_HEADER))
    data = bytearray().join((leading, template.data * repeats))
    for (field_format, value), offset in zip(element, template.offsets, strict=True):
        if isinstance(value, np.ndarray):
            column = np.ndarray(
                shape=repeats,
                dtype=f"<{field_format}",
                buffer=data,
                offset=len(leading) + offset,
                strides=(len(template.data),),
            )
            column[:] = value[1:]
    return bytes(data)


class _PackedFields(NamedTuple):
    """Some fields as bytes, with their padding."""

    data: bytes
    offsets: list[int]  # where each field begins in `data`


def _pack(fields: Sequence[CdrField], start: int) -> _PackedFields:
    """Pack fields that begin at byte `start` of a message. An array gives its first value."""
    data = b""
    offsets = []
    for field_format, value in fields:
        padding = -(start + len(data)) % _ALIGNMENT.get(field_format, 1)
        data += bytes(padding)
        offsets.append(len(data))
        first_value = value[0] if isinstance(value, np.ndarray) else value
        data += struct.pack(f"<{field_format}", first_value)
    return _PackedFields(data, offsets)
