"""Track a target speed within the limits on acceleration and jerk, with no look ahead.

`SpeedGovernor` commands what this asks for, wherever that is safe.
"""

import math

from basp_planner.driving.jerk.s_curve import Motion, RampLimits, speed_change
from basp_planner.driving.velocity_limits import clip

_SPEED_GAIN = 5.0  # [1/s] with which a small error in speed is closed
_MAX_GAIN_PER_CYCLE = 0.5  # of that error, so that a long control period stays stable
_APPROACH_JERK_FRACTION = 0.8  # with which a large one is closed


def wanted_motion(
    start: Motion, target: Motion, top_speed: float, limits: RampLimits, dt: float
) -> Motion:
    """Return the motion after `dt` [s] of tracking `target`, under `top_speed` [m/s]."""
    fastest = speed_change(start, top_speed, limits).motion_after(dt)
    slowest = speed_change(start, 0.0, limits).motion_after(dt)
    tracking = _tracking(start, target, limits, dt)
    if tracking.acceleration >= fastest.acceleration or top_speed == 0:
        return fastest
    if tracking.acceleration <= slowest.acceleration or tracking.speed <= 0:
        return slowest
    return tracking


def _tracking(start: Motion, target: Motion, limits: RampLimits, dt: float) -> Motion:
    """Return the motion after `dt` [s] at the constant jerk that steers it to `target`.

    A large error e in speed is closed at the acceleration sqrt(2 jerk e), which the jerk can end
    without an overshoot. A small one is closed in proportion.
    """
    error = target.speed - (start.speed + start.acceleration * dt)
    jerk = _APPROACH_JERK_FRACTION * limits.jerk
    knee = jerk / min(_SPEED_GAIN, _MAX_GAIN_PER_CYCLE / dt)  # [m/s^2] between the two
    closing = math.sqrt(2 * jerk * abs(error) + knee**2) - knee
    wanted = target.acceleration + math.copysign(closing, error)
    change = clip(wanted - start.acceleration, -limits.jerk * dt, limits.jerk * dt)
    return Motion(start.speed + (start.acceleration + change / 2) * dt, start.acceleration + change)
