"""What holds a vehicle below its plan."""

import math
from dataclasses import dataclass

from basp_planner.errors import RequestError


@dataclass(frozen=True)
class SpeedCap:
    """Drive no faster than `speed` [m/s] from `start` to `end` [m] along the path."""

    start: float
    end: float
    speed: float

    def __post_init__(self) -> None:
        if not (self.start <= self.end and self.speed > 0):
            raise RequestError(f"{self} needs a start up to its end, and a speed above zero")


@dataclass(frozen=True)
class PathConstraints:
    """Speed caps, and a distance [m] along the path to wait short of."""

    caps: tuple[SpeedCap, ...] = ()
    stop_at: float = math.inf

    def __post_init__(self) -> None:
        if math.isnan(self.stop_at):
            raise RequestError("stop_at must be a distance, or infinity for no stop")

    def shifted(self, by: float) -> "PathConstraints":
        """Return it with every distance `by` [m] larger."""
        caps = tuple(SpeedCap(cap.start + by, cap.end + by, cap.speed) for cap in self.caps)
        return PathConstraints(caps, self.stop_at + by)


UNCONSTRAINED = PathConstraints()
