"""Saturate velocity commands, as the last step before they go to the base.

Whatever feedforward and feedback ask for, the result keeps all of the vehicle's limits at once.
"""

import math

from basp_planner.driving.kinematics import Velocity
from basp_planner.model.vehicle import Vehicle, can_turn_in_place, turning_radius

_SMALLEST_RADIUS = 1e-3  # [m] stands in for a turning radius of zero
_TINY_SPEED = 1e-9  # [m/s] guards a division


def clip(value: float, low: float, high: float) -> float:
    """Return the nearest to `value` from `low` to `high`."""
    return min(max(value, low), high)


def speed_range(vehicle: Vehicle, speed: float, dt: float) -> tuple[float, float]:
    """Return the lowest and highest signed speed [m/s] that can follow `speed` within `dt` [s]."""
    unsigned = abs(speed)
    highest = unsigned + vehicle.max_acceleration * dt
    if unsigned > vehicle.max_deceleration * dt:
        lowest = unsigned - vehicle.max_deceleration * dt
    else:  # it can stop, and spend the rest of the time speeding up in the other gear
        lowest = -vehicle.max_acceleration * (dt - unsigned / vehicle.max_deceleration)
    return (lowest, highest) if speed >= 0 else (-highest, -lowest)


def limit_velocity(vehicle: Vehicle, wanted: Velocity, last: Velocity, dt: float) -> Velocity:
    """Return the nearest command to `wanted` that may follow `last` after `dt` [s]."""
    max_reverse_speed = min(vehicle.max_reverse_speed, vehicle.max_speed)
    speed = clip(wanted.speed, -max_reverse_speed, vehicle.max_speed)
    # The yaw rate can fall only so far in this step, and the speed must suit what is left of it.
    yaw_rate_left = abs(last.angular_speed) - vehicle.max_angular_acceleration * dt
    if yaw_rate_left > 0:
        fastest = vehicle.max_lateral_acceleration / yaw_rate_left
        speed = clip(speed, -fastest, fastest)
        if not can_turn_in_place(vehicle):
            slowest = yaw_rate_left * tightest_radius(vehicle)
            direction = math.copysign(1, last.speed)
            if direction * speed < slowest:
                speed = direction * slowest
    speed = clip(speed, *speed_range(vehicle, last.speed, dt))
    return limit_yaw_rate(vehicle, Velocity(speed, wanted.angular_speed), last, dt)


def limit_yaw_rate(vehicle: Vehicle, wanted: Velocity, last: Velocity, dt: float) -> Velocity:
    """Return the speed of `wanted`, with the nearest yaw rate that may follow `last` after `dt` [s]."""
    speed = wanted.speed
    lateral_limit = vehicle.max_lateral_acceleration / max(abs(speed), _TINY_SPEED)
    max_yaw_rate = min(vehicle.max_angular_speed, lateral_limit)
    if not can_turn_in_place(vehicle):
        max_yaw_rate = min(max_yaw_rate, abs(speed) / tightest_radius(vehicle))
    max_yaw_change = vehicle.max_angular_acceleration * dt
    yaw_rate = clip(
        wanted.angular_speed,
        last.angular_speed - max_yaw_change,
        last.angular_speed + max_yaw_change,
    )
    return Velocity(speed, clip(yaw_rate, -max_yaw_rate, max_yaw_rate))


def tightest_radius(vehicle: Vehicle) -> float:
    """Return the turning radius [m], or a very small one in place of zero."""
    return max(turning_radius(vehicle), _SMALLEST_RADIUS)
