"""Fit a command to the steering limits, after `limit_velocity` has fitted it to all the others.

At a steering angle δ, the speed v and the yaw rate ω are tied: L ω = v tan δ. So where the two have
been limited apart, the wheel first turns less far. Only if that is not enough does the speed change.
"""

import math

from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.steering.wheel import LARGEST_ROLLING_ANGLE, WheelMotion, body_velocity
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

_TINY_SPEED = 1e-9  # [m/s] guards a division
_ROUNDING = 1e-9  # [rad/s]


def max_steering_step(vehicle: Vehicle, dt: float) -> float:
    """Return the angle [rad] by which the wheel can turn in `dt` [s]."""
    return math.inf if vehicle.max_steering_rate is None else vehicle.max_steering_rate * dt


def fit_to_wheel(
    vehicle: Vehicle,
    wheelbase: float,
    limited: Velocity,
    angle: float,
    last: WheelMotion,
    dt: float,
) -> WheelMotion:
    """Return the wheel's motion that is nearest to the `limited` velocity, and keeps every limit.

    Its angle lies from that of `last` to `angle` [rad], which must be within reach in `dt` [s].
    """
    last_velocity = body_velocity(last, wheelbase)
    lowest, highest = _yaw_rate_range(vehicle, limited.speed, last_velocity.angular_speed, dt)
    if abs(limited.speed) > _TINY_SPEED:
        allowed = sorted(math.atan(wheelbase * rate / limited.speed) for rate in (lowest, highest))
        angle = clip(clip(angle, *allowed), *sorted((last.angle, angle)))

    def motion_at(angle: float) -> WheelMotion:
        if abs(angle) > LARGEST_ROLLING_ANGLE:
            return WheelMotion(wheelbase * limited.angular_speed / math.sin(angle), angle)
        speed = limited.speed
        if angle != 0:
            # The speed only moves back towards its last, which breaks no limit on acceleration.
            turning = sorted(wheelbase * rate / math.tan(angle) for rate in (lowest, highest))
            speed = clip(clip(speed, *turning), *sorted((speed, last_velocity.speed)))
        return WheelMotion(speed / math.cos(angle), angle)

    motion = motion_at(angle)
    yaw_rate = body_velocity(motion, wheelbase).angular_speed
    if lowest - _ROUNDING <= yaw_rate <= highest + _ROUNDING:
        return motion
    return motion_at(last.angle)


def _yaw_rate_range(
    vehicle: Vehicle, speed: float, last_yaw_rate: float, dt: float
) -> tuple[float, float]:
    """Return the lowest and the highest yaw rate [rad/s] that may follow the last at `speed` [m/s]."""
    lateral_limit = vehicle.max_lateral_acceleration / max(abs(speed), _TINY_SPEED)
    limit = min(vehicle.max_angular_speed, lateral_limit)
    change = vehicle.max_angular_acceleration * dt
    return clip(last_yaw_rate - change, -limit, limit), clip(last_yaw_rate + change, -limit, limit)
