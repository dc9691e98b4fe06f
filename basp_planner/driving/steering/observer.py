"""Know where the steered wheel is, from one drive to the next.

A measured angle is used while it is fresh. Without one, the wheel lies within bounds, which close in
on the commanded angle at the steering rate.
"""

import math

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.driving.steering.wheel import RIGHT_ANGLE, WheelMotion, command_for
from basp_planner.driving.velocity_limits import clip

_MEASUREMENT_TIMEOUT = 0.5  # [s]
# A vehicle that is this far from where it was left has been driven by someone else.
_MOVED_DISTANCE = 0.1  # [m]
_MOVED_YAW = 0.1  # [rad]


class WheelObserver:
    """The commanded steering angle, and what is known of the true one.

    Attributes:
        commanded: The last angle [rad] that the wheel was told to take.
    """

    def __init__(self) -> None:
        self.commanded = 0.0
        self._lowest = -RIGHT_ANGLE  # [rad]
        self._highest = RIGHT_ANGLE  # [rad]
        self._measured = 0.0  # [rad]
        self._measured_at = -math.inf  # [s]
        self._wheelbase: float | None = None  # [m] once this drive has steered
        self._last_report: Odometry | None = None  # while the follower was in command

    @property
    def is_steered(self) -> bool:
        """Whether the present drive, or the last, has commanded an angle."""
        return self._wheelbase is not None

    @property
    def stop_command(self) -> Velocity:
        """The command that stops the base, and leaves the wheel where it is."""
        if self._wheelbase is None:
            return ZERO_VELOCITY
        return command_for(WheelMotion(0.0, self.commanded), self._wheelbase)

    def measure(self, now: float, angle: float) -> None:
        """Take the angle [rad] that the base reports at `now` [s]. One that is not finite is none."""
        if math.isfinite(angle):
            self._measured = math.remainder(angle, math.tau)
            self._measured_at = now

    def measured(self, now: float) -> float | None:
        """Return the measured angle [rad], if it is fresh at `now` [s]."""
        return self._measured if abs(now - self._measured_at) <= _MEASUREMENT_TIMEOUT else None

    def resume(self, now: float, odometry: Odometry) -> None:
        """Begin a drive at `now` [s], after a time with no commands."""
        self._wheelbase = None
        measured = self.measured(now)
        if measured is not None:
            self.assume(clip(measured, -RIGHT_ANGLE, RIGHT_ANGLE))
        elif self._has_been_moved(odometry):
            self.commanded = 0.0
            self._lowest = -RIGHT_ANGLE
            self._highest = RIGHT_ANGLE
        else:  # when commands cease, some bases hold the wheel, and others straighten it
            self._lowest = min(self._lowest, 0.0)
            self._highest = max(self._highest, 0.0)

    def assume(self, angle: float) -> None:
        """Take the wheel to be at `angle` [rad], and to have been told so."""
        self.commanded = self._lowest = self._highest = angle

    def note_report(self, odometry: Odometry) -> None:
        """Note where the follower's own commands have taken the vehicle."""
        self._last_report = odometry

    def record_command(self, angle: float, wheelbase: float, max_step: float, limit: float) -> None:
        """Record a cycle's `angle`, for a wheel that turns by `max_step` in it, up to `limit` [rad]."""
        self.commanded = angle
        self._wheelbase = wheelbase
        self._lowest, self._highest = (
            clip(clip(angle, bound - max_step, bound + max_step), -limit, limit)
            for bound in (self._lowest, self._highest)
        )

    def largest_gap(self, now: float, angle: float) -> float:
        """Return how far [rad] from `angle` the wheel may be at `now` [s]."""
        measured = self.measured(now)
        if measured is not None:
            return abs(measured - angle)
        return max(abs(self._lowest - angle), abs(self._highest - angle))

    def _has_been_moved(self, odometry: Odometry) -> bool:
        last = self._last_report
        if last is None:
            return True
        moved = math.hypot(odometry.x - last.x, odometry.y - last.y)
        turned = abs(math.remainder(odometry.yaw - last.yaw, math.tau))
        return moved > _MOVED_DISTANCE or turned > _MOVED_YAW
