"""Declare settings as dataclass fields that carry their own description and range.

A class of settings is a frozen dataclass whose fields come from `setting`, and whose
`__post_init__` calls `check`. ROS parameters and command-line flags are made from the same fields.
"""

from dataclasses import Field, field, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from basp_planner.errors import RequestError, quoted

# The range of a positive number, unless its setting gives another.
SMALLEST_LIMIT = 1e-6
LARGEST_LIMIT = 1e12


def setting(
    default: Any,
    doc: str,
    least: float = SMALLEST_LIMIT,
    most: float = LARGEST_LIMIT,
    kind: type | None = None,
) -> Any:
    """Return a field. A number must lie from `least` to `most`. A default of None needs `kind`."""
    metadata = {"doc": doc, "range": (least, most), "type": kind or type(default)}
    return field(default=default, metadata=metadata)


def setting_fields(settings: Any) -> "list[Field[Any]]":
    """Return the fields of a dataclass, or of its instance, that come from `setting`."""
    return [item for item in fields(settings) if item.metadata]


def check(settings: Any, prefix: str = "") -> None:
    """Give each field of a frozen dataclass its declared type, or raise RequestError."""
    for item in setting_fields(settings):
        value = _converted(getattr(settings, item.name), item, prefix)
        object.__setattr__(settings, item.name, value)


def _converted(value: Any, item: "Field[Any]", prefix: str) -> Any:
    """Return `value` in the field's type, or raise RequestError. `prefix` goes before its name."""
    is_optional = item.default is None
    if is_optional and (value is None or (isinstance(value, str) and not value)):
        return None
    kind = item.metadata["type"]
    is_flag = isinstance(value, bool | np.bool_)
    if kind is bool:
        is_valid = is_flag
        wanted = "true or false"
    elif kind is str:
        is_valid = isinstance(value, str | int) and not is_flag
        wanted = "text"
    else:
        least, most = item.metadata["range"]
        is_number = isinstance(value, Integral if kind is int else Real) and not is_flag
        is_valid = is_number and least <= value <= most
        noun = "whole number" if kind is int else "number"
        wanted = f"a {noun} from {least:g} to {most:g}"
    if not is_valid:
        raise RequestError(f"{prefix}{item.name} must be {wanted}, not {quoted(value)}")
    return kind(value)
