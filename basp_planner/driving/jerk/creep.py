"""Move the vehicle to a reference that does not drive, within the jerk limit.

That is final positioning, and the same at a turn on the spot or a wait. Feedback in proportion
would swing to and fro behind a jerk limit, so each move is an S-curve that ends at the reference.
"""

import math

from basp_planner.driving.jerk.s_curve import Motion, RampLimits, fastest_safe, speed_change

# The vehicle sets off only for a distance beyond one of these.
_FIRST_DEAD_BAND = 0.004  # [m]
_LATER_DEAD_BAND = 0.015  # [m] after one move, so that it does not chase the noise of its pose


class Creep:
    """The moves at one place where the reference does not drive."""

    def __init__(self) -> None:
        self._has_moved = False
        self._direction = 0.0  # of the move under way: 1, -1, or 0 for none

    def motion_after(
        self, start: Motion, dt: float, distance: float, top_speed: float, limits: RampLimits
    ) -> Motion:
        """Return the motion `dt` [s] after `start`, on the way to a point `distance` [m] ahead.

        It first comes to rest, unless it has set off towards that point itself.
        """
        if self._direction * distance <= 0 or top_speed == 0:
            self._direction = 0.0
            gear = math.copysign(1.0, start.speed)
            stop = speed_change(start.times(gear), 0.0, limits)
            dead_band = _LATER_DEAD_BAND if self._has_moved else _FIRST_DEAD_BAND
            if stop.duration >= dt or abs(distance) < dead_band or top_speed == 0:
                return stop.motion_after(dt).times(gear)
            self._has_moved = True
            self._direction = math.copysign(1.0, distance)
            start = Motion()
            dt -= stop.duration

        def is_safe(motion: Motion) -> bool:
            return speed_change(motion, 0.0, limits).distance <= abs(distance)

        direction = self._direction
        start = start.times(direction)
        motion = speed_change(start, top_speed, limits).motion_after(dt)
        if not is_safe(motion):
            motion = fastest_safe(
                speed_change(start, 0.0, limits).motion_after(dt), motion, is_safe
            )
        return motion.times(direction)
