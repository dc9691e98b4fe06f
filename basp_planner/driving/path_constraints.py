"""Speed caps and a stopping point, placed by distance along the path.

They slow or hold a vehicle without a new plan. They come from slowed edges (`route_changes`) and
from `Follower.set_constraints`, and `TimeScaleLimit` brakes for them in time.
"""

import math
from dataclasses import dataclass

from basp_planner.errors import RequestError


@dataclass(frozen=True)
class SpeedCap:
    """A top `speed` [m/s] from `start` to `end` [m] along the path."""

    start: float
    end: float
    speed: float

    def __post_init__(self) -> None:
        if not (self.start <= self.end and self.speed > 0):
            raise RequestError(f"{self} needs a start up to its end, and a speed above zero")


@dataclass(frozen=True)
class PathConstraints:
    """Any number of speed caps, and a distance `stop_at` [m] along the path to wait short of."""

    caps: tuple[SpeedCap, ...] = ()
    stop_at: float = math.inf

    def __post_init__(self) -> None:
        if math.isnan(self.stop_at):
            raise RequestError("stop_at must be a distance, or infinity for no stop")

    def shifted(self, offset: float) -> "PathConstraints":
        """Return the constraints with `offset` [m] added to every distance."""
        caps = tuple(SpeedCap(cap.start + offset, cap.end + offset, cap.speed) for cap in self.caps)
        return PathConstraints(caps, self.stop_at + offset)


UNCONSTRAINED = PathConstraints()
