"""Keep commands inside a vehicle's limits."""

import math

from basp_planner.driving.kinematics import Velocity
from basp_planner.model.vehicle import Vehicle


def clip(value: float, low: float, high: float) -> float:
    """Return the nearest to `value` from `low` to `high`."""
    return min(max(value, low), high)


def speed_range(vehicle: Vehicle, speed: float, dt: float) -> tuple[float, float]:
    """Return the lowest and highest speed [m/s] that can follow `speed` within `dt` [s]."""
    size, up, down = abs(speed), vehicle.max_acceleration, vehicle.max_deceleration
    # Past a standstill, what is left of the time goes to speeding up in the other gear.
    least = size - down * dt if size > down * dt else -up * (dt - size / down)
    most = size + up * dt
    return (least, most) if speed >= 0 else (-most, -least)


def limit_velocity(vehicle: Vehicle, wanted: Velocity, last: Velocity, dt: float) -> Velocity:
    """Return the nearest command to `wanted` that may follow `last` after `dt` [s]."""
    backwards = min(vehicle.max_reverse_speed, vehicle.max_speed)
    speed = clip(wanted.speed, -backwards, vehicle.max_speed)
    change, radius = vehicle.max_angular_acceleration * dt, max(vehicle.min_turning_radius, 1e-3)
    # The speed waits for a yaw rate that cannot fall in time to suit it.
    if (least_rate := abs(last.angular_speed) - change) > 0:
        fastest = vehicle.max_lateral_acceleration / least_rate
        speed = clip(speed, -fastest, fastest)
        if not vehicle.turn_in_place and speed * math.copysign(1, last.speed) < least_rate * radius:
            speed = math.copysign(least_rate * radius, last.speed)
    speed = clip(speed, *speed_range(vehicle, last.speed, dt))
    most = min(vehicle.max_angular_speed, vehicle.max_lateral_acceleration / max(abs(speed), 1e-9))
    if not vehicle.turn_in_place:
        most = min(most, abs(speed) / radius)
    rate = clip(wanted.angular_speed, last.angular_speed - change, last.angular_speed + change)
    return Velocity(speed, clip(rate, -most, most))
