"""Map the body orientations of LIF and openTCS onto gears.

Those formats give the angle between the vehicle's body and its direction of travel. Here a vehicle
drives only forwards, at 0, or backwards, at pi.
"""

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
    if forward:
        return "forward"
    if backward:
        return "backward"
    return None
