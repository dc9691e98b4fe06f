"""Fit a command to the steering limits, after `limit_velocity` has fitted it to all the others.

At a steering angle δ, the speed v and the yaw rate ω are tied: L ω = v tan δ. So where the two have
been limited apart, the wheel first turns less far. Only if that is not enough does the speed change.
"""

import math

from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.steering.wheel import LARGEST_ROLLING_ANGLE, WheelMotion
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

_TINY_SPEED = 1e-9  # [m/s] guards a division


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
    speed = limited.speed
    last_yaw_rate = last.speed * math.sin(last.angle) / wheelbase
    lowest, highest = _yaw_rate_range(vehicle, speed, last_yaw_rate, dt)
    if abs(speed) > _TINY_SPEED:
        allowed = sorted(math.atan(wheelbase * rate / speed) for rate in (lowest, highest))
        angle = clip(clip(angle, *allowed), *sorted((last.angle, angle)))

    if abs(angle) <= LARGEST_ROLLING_ANGLE:
        wheel_speed = speed / math.cos(angle)
    else:
        wheel_speed = wheelbase * limited.angular_speed / math.sin(angle)
    yaw_rate = wheel_speed * math.sin(angle) / wheelbase
    if angle != 0 and not lowest <= yaw_rate <= highest:
        wheel_speed = _nearest_turning_speed(wheel_speed, (lowest, highest), angle, last, wheelbase)
    return WheelMotion(wheel_speed, angle)


def _nearest_turning_speed(
    wheel_speed: float,
    yaw_rates: tuple[float, float],
    angle: float,
    last: WheelMotion,
    wheelbase: float,
) -> float:
    """Return the wheel speed [m/s] nearest to the given one at which the yaw rate is in range.

    The body's speed only moves back towards its last, so this breaks no limit on acceleration.
    """
    allowed = sorted(wheelbase * rate / math.sin(angle) for rate in yaw_rates)
    at_last_speed = last.speed * math.cos(last.angle) / math.cos(angle)
    return clip(clip(wheel_speed, *allowed), *sorted((wheel_speed, at_last_speed)))


def _yaw_rate_range(
    vehicle: Vehicle, speed: float, last_yaw_rate: float, dt: float
) -> tuple[float, float]:
    """Return the lowest and the highest yaw rate [rad/s] that may follow the last at `speed` [m/s]."""
    lateral_limit = vehicle.max_lateral_acceleration / max(abs(speed), _TINY_SPEED)
    limit = min(vehicle.max_angular_speed, lateral_limit)
    change = vehicle.max_angular_acceleration * dt
    return clip(last_yaw_rate - change, -limit, limit), clip(last_yaw_rate + change, -limit, limit)
