"""Hand a moving vehicle over from its old limits to new ones.

A vehicle that is in a bend when its limits on turning or braking are lowered cannot keep both the
new limits and its path. So `TrajectoryTracker` aims at the new limits at once, but its commands may
use the old ones until the vehicle has slowed enough. The same goes for a lower limit on jerk, for a
vehicle that could not stop speeding up in time with that.
"""

from dataclasses import replace
from typing import Any

from basp_planner.model.conditions import RATE_LIMITS
from basp_planner.model.vehicle import Vehicle

_PATH_KEEPING_LIMITS = (
    "max_deceleration",
    "max_lateral_acceleration",
    "max_angular_speed",
    "max_angular_acceleration",
    "max_steering_rate",
    "max_jerk",
)


class ActiveLimits:
    """The two sets of limits of a running drive, which differ only during a handover.

    Attributes:
        target: The limits that the vehicle is to keep.
        for_commands: The limits at which the commands saturate.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self.target = vehicle
        self.for_commands = vehicle

    @property
    def is_in_handover(self) -> bool:
        """Whether the commands still use other limits than the target."""
        return self.for_commands is not self.target and self.for_commands != self.target

    def change_rate_limits(self, vehicle: Vehicle) -> bool:
        """Begin a handover to the speeds and accelerations of `vehicle`. Return whether they differ.

        A limit that needs another path, such as a ban on reversing, waits for `change_with_path`.
        """
        rates = {name: getattr(vehicle, name) for name in RATE_LIMITS}
        if vehicle.max_reverse_speed == 0:
            rates["max_reverse_speed"] = self.target.max_reverse_speed
        if self.target.wheelbase is None and rates.get("max_steering_rate") is not None:
            rates["wheelbase"] = vehicle.wheelbase  # a steering rate has no meaning without it
        target = replace(self.target, **rates)
        if target == self.target:
            return False
        old = self.for_commands
        wider: dict[str, Any] = {
            name: _wider(getattr(target, name), getattr(old, name)) for name in _PATH_KEEPING_LIMITS
        }
        self.target = target
        self.for_commands = replace(target, **wider)
        return True

    def change_with_path(self, vehicle: Vehicle) -> None:
        """Begin a handover to all limits of `vehicle`, now that there is a path that suits them."""
        self.target = vehicle

    def complete_handover(self) -> None:
        """Saturate the commands at the target, now that the vehicle is slow enough."""
        self.for_commands = self.target


def _wider(first: float | None, second: float | None) -> float | None:
    """Return the higher of two limits, where None is no limit."""
    return None if first is None or second is None else max(first, second)
