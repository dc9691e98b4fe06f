"""Convert between the motion of a steered wheel and the velocity of the body.

With wheel speed w, steering angle δ and wheelbase L, the middle of the fixed axle moves at
v = w cos δ and turns at ω = w sin δ / L.

A base works this backwards, as δ = atan(L ω / v). The tricycle and steering controllers of
ros2_control both take v = 0 with a yaw rate for a right angle, and both straighten the wheel at a
command of zero. Neither has a dead band. So a velocity too small to move the vehicle can still say
where the wheel must point.
"""

import math
from typing import NamedTuple

from basp_planner.driving.kinematics import ZERO_VELOCITY, Velocity
from basp_planner.model.vehicle import Vehicle, can_turn_in_place, turning_radius

RIGHT_ANGLE = math.pi / 2  # [rad]
POINTING_SPEED = 1e-6  # [m/s] of a wheel that is only steered: under 4 mm in an hour
LARGEST_ROLLING_ANGLE = RIGHT_ANGLE - 1e-6  # [rad] beyond it, w = v / cos δ loses its precision


class WheelMotion(NamedTuple):
    """How a steered wheel rolls and points."""

    speed: float  # [m/s] over the ground, negative in reverse
    angle: float  # [rad] positive to the left, up to a right angle


def steering_limit(vehicle: Vehicle) -> float:
    """Return the largest steering angle [rad] that a steered vehicle may be told to take."""
    assert vehicle.wheelbase is not None
    if can_turn_in_place(vehicle):
        return RIGHT_ANGLE
    return math.atan2(vehicle.wheelbase, turning_radius(vehicle))


def body_velocity(wheel: WheelMotion, wheelbase: float) -> Velocity:
    """Return the velocity that a wheel gives the body."""
    speed = wheel.speed * math.cos(wheel.angle)
    return Velocity(speed, wheel.speed * math.sin(wheel.angle) / wheelbase)


def wheel_speed_along(velocity: Velocity, angle: float, wheelbase: float) -> float:
    """Return the speed [m/s] at which a wheel at `angle` [rad] comes nearest to `velocity`."""
    return velocity.speed * math.cos(angle) + wheelbase * velocity.angular_speed * math.sin(angle)


def wheel_motion(command: Velocity, wheelbase: float) -> WheelMotion:
    """Return what a base makes of a command."""
    sideways = wheelbase * command.angular_speed  # [m/s] of the wheel, across the body
    gear = -1.0 if command.speed < 0 else 1.0
    angle = math.atan2(gear * sideways, abs(command.speed))
    return WheelMotion(gear * math.hypot(command.speed, sideways), angle)


def command_for(wheel: WheelMotion, wheelbase: float) -> Velocity:
    """Return the command that a base turns into this motion, even if the wheel is not to roll."""
    if wheel.speed == 0 and wheel.angle == 0:
        return ZERO_VELOCITY
    speed = wheel.speed or POINTING_SPEED
    if abs(wheel.angle) <= LARGEST_ROLLING_ANGLE:
        return body_velocity(WheelMotion(speed, wheel.angle), wheelbase)
    if speed > 0:
        return Velocity(0.0, math.copysign(speed / wheelbase, wheel.angle))
    # With no speed, the opposite yaw rate would swing the wheel round to the other side.
    angle = math.copysign(LARGEST_ROLLING_ANGLE, wheel.angle)
    return body_velocity(WheelMotion(speed, angle), wheelbase)
