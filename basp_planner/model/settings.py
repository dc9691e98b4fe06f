"""Dataclass fields that carry their own description and range, for checks and ROS parameters."""

from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from basp_planner.errors import RequestError, quoted

SMALLEST_LIMIT, LARGEST_LIMIT = 1e-6, 1e12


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


def check(settings: Any, prefix: str = "") -> None:
    """Give each field of a frozen dataclass its declared type, or raise RequestError."""
    for item in fields(settings):
        value, kind = getattr(settings, item.name), item.metadata["type"]
        least, most = item.metadata["range"]
        is_flag = isinstance(value, bool | np.bool_)
        if item.default is None and (value is None or (isinstance(value, str) and not value)):
            object.__setattr__(settings, item.name, None)
            continue
        if kind is bool:
            valid, wanted = is_flag, "true or false"
        elif kind is str:
            valid, wanted = isinstance(value, str | int) and not is_flag, "text"
        else:
            valid = (
                isinstance(value, Integral if kind is int else Real)
                and not is_flag
                and least <= value <= most
            )
            wanted = f"a {'whole ' * (kind is int)}number from {least:g} to {most:g}"
        if not valid:
            raise RequestError(f"{prefix}{item.name} must be {wanted}, not {quoted(value)}")
        object.__setattr__(settings, item.name, kind(value))
