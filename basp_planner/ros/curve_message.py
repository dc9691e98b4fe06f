"""Convert between the curve of an edge or a leg and the Curve message.

One message serves every type of curve. It has the fields of all the dataclasses in
`geometry/curves.py` under the same names, and its `type` says which of them count.
"""

from dataclasses import fields
from typing import Any

from basp_planner import msg
from basp_planner.errors import RoadmapError, suggestion
from basp_planner.geometry.curves import CURVES, Curve
from basp_planner.model.roadmap import LINE

# A curve's list of pairs travels as these two arrays.
_PAIR_ARRAYS = {"points": ("x", "y"), "parts": ("lengths", "curvatures")}


def curve_to_message(curve: Curve) -> Any:
    """Return a curve as a message."""
    values: dict[str, Any] = {}
    for name, value in vars(curve).items():
        if name in _PAIR_ARRAYS:
            first_array, second_array = _PAIR_ARRAYS[name]
            values[first_array] = [float(first) for first, _ in value]
            values[second_array] = [float(second) for _, second in value]
        elif isinstance(value, tuple):
            values[name] = [float(number) for number in value]
        else:
            values[name] = value
    return msg.Curve(type=curve.type, **values)


def curve_from_message(message: Any, label: str) -> Curve:
    """Return the curve in a message, or raise a RoadmapError that calls it `label`."""
    curve_class: Any = CURVES.get(message.type or "line")
    if curve_class is None:
        raise RoadmapError(f"{label} has type {message.type!r}{suggestion(message.type, CURVES)}")
    if curve_class is type(LINE):
        if len(message.x) or len(message.lengths) or message.radius:
            raise RoadmapError(
                f"{label} is a line, yet has points, segments or a radius; set its type"
            )
        return LINE
    values: dict[str, Any] = {}
    for field in fields(curve_class):
        if field.name in _PAIR_ARRAYS:
            values[field.name] = _pairs(message, *_PAIR_ARRAYS[field.name], label)
        elif isinstance(field.default, tuple):
            values[field.name] = tuple(getattr(message, field.name))
        else:
            values[field.name] = getattr(message, field.name)
    return curve_class(**values)


def _pairs(
    message: Any, first_array: str, second_array: str, label: str
) -> tuple[tuple[float, float], ...]:
    firsts = getattr(message, first_array)
    seconds = getattr(message, second_array)
    if len(firsts) != len(seconds):
        raise RoadmapError(f"{label} has {first_array} and {second_array} of different lengths")
    return tuple(zip(firsts, seconds, strict=True))
