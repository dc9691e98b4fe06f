"""Map the body orientations of other formats onto our gears."""

import math
from collections.abc import Iterable

from basp_planner.geometry.segments import wrap

SIDEWAYS_WARNING = "edges that need sideways or fixed-heading driving are closed"

_TOLERANCE = 0.02  # [rad] files round pi, down to 3.14


def driving_for(angles: Iterable[float]) -> str | None:
    """Return the `driving` that these body angles [rad] to the travel direction allow, if any."""
    sizes = [abs(wrap(angle)) for angle in angles]
    forward = any(size <= _TOLERANCE for size in sizes)
    backward = any(size >= math.pi - _TOLERANCE for size in sizes)
    if forward and backward:
        return "either"
    return "forward" if forward else "backward" if backward else None
