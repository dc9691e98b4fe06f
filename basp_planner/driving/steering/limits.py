"""Fit a command to the steering limits, after `limit_velocity` has fitted it to all the others.

At a steering angle δ, the speed v and the yaw rate ω are tied: L ω = v tan δ. So where the two have
been limited apart, the wheel first turns less far. Only if that is not enough does the speed change.
Under a limit on jerk the speed cannot change at once, so the wheel may even turn the other way.
"""

import math

from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.steering.wheel import (
    LARGEST_ROLLING_ANGLE,
    RIGHT_ANGLE,
    WheelMotion,
    body_velocity,
    steering_limit,
)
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

    The wanted `angle` [rad] must be within reach of `last` in `dt` [s].
    """
    last_velocity = body_velocity(last, wheelbase)
    lowest, highest = _yaw_rate_range(vehicle, limited.speed, last_velocity.angular_speed, dt)
    if abs(limited.speed) > _TINY_SPEED:
        allowed = sorted(math.atan(wheelbase * rate / limited.speed) for rate in (lowest, highest))
        angle = clip(clip(angle, *allowed), *_angle_range(vehicle, last.angle, angle, dt))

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


def _angle_range(vehicle: Vehicle, last: float, wanted: float, dt: float) -> tuple[float, float]:
    """Return the lowest and the highest angle [rad] to take in place of the `wanted` one."""
    lowest, highest = sorted((last, wanted))
    if vehicle.max_jerk is None:
        return lowest, highest
    step = max_steering_step(vehicle, dt)
    # In a handover, the limits for the commands may still be those with no wheelbase.
    limit = RIGHT_ANGLE if vehicle.wheelbase is None else steering_limit(vehicle)
    return min(lowest, max(last - step, -limit)), max(highest, min(last + step, limit))


def _yaw_rate_range(
    vehicle: Vehicle, speed: float, last_yaw_rate: float, dt: float
) -> tuple[float, float]:
    """Return the lowest and the highest yaw rate [rad/s] that may follow the last at `speed` [m/s]."""
    lateral_limit = vehicle.max_lateral_acceleration / max(abs(speed), _TINY_SPEED)
    limit = min(vehicle.max_angular_speed, lateral_limit)
    change = vehicle.max_angular_acceleration * dt
    return clip(last_yaw_rate - change, -limit, limit), clip(last_yaw_rate + change, -limit, limit)
