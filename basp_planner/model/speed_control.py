"""What an operator, or a scanner's warning field, has asked of a vehicle's speed.

`ros/speed_inputs.py` sets it from `pause`, `resume` and `speed_cap`.
The follower and the VDA 5050 master obey it.
"""

import math
from dataclasses import dataclass

from basp_planner.errors import RequestError
from basp_planner.model.drive import StopReason

PAUSED = StopReason("PAUSED", "pause was called; the drive goes on after resume")
CAPPED = StopReason("SPEED_CAP", "speed_cap is zero; the drive goes on when it is raised")


@dataclass(frozen=True)
class SpeedControl:
    """A pause and a speed cap [m/s]. Each outlasts a goal, and neither lifts the other."""

    is_paused: bool = False
    cap: float = math.inf

    def __post_init__(self) -> None:
        if not self.cap >= 0:
            raise RequestError(
                f"speed_cap must be 0 or more, or infinity to lift it, not {self.cap:g}"
            )

    @property
    def hold(self) -> StopReason | None:
        """Why the vehicle must stand, if it must."""
        if self.is_paused:
            return PAUSED
        return CAPPED if self.cap == 0 else None

    @property
    def max_speed(self) -> float:
        """The highest speed [m/s] that is allowed now."""
        return 0.0 if self.hold else self.cap
