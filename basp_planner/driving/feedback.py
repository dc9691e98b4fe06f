"""The feedback laws, from the error in the pose."""

import cmath
import math
from typing import NamedTuple

from basp_planner.driving.kinematics import TURN_RADIUS, ComplexPose, Velocity
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

_ALONG_GAIN, _ACROSS_GAIN, _YAW_GAIN = 1.5, 1.6, 4.0  # [1/s]
_AGILE = 1.5  # [rad/s^2] a vehicle with less yaw acceleration steers with lower gains
_STEERING_SPEED = 0.12  # [m/s] below about this, steering cannot fix a sideways error
_STEEPEST_AIM = 0.4  # [rad]
_CREEP = 0.05  # [m/s] below about this, the vehicle goes to the plan, and above, the plan to it
_DEAD_BAND = 0.002  # [m]
_CALM_ACROSS, _CALM_YAW = 0.02, 0.03  # [m], [rad] errors that are no reason to slow down
_SLOWING = 0.2  # of the pace, for each further error of that size
_LEAST_THROTTLE = 0.4


class PoseError(NamedTuple):
    """From the vehicle to the plan: ahead [m], to the left [m], and in yaw [rad]."""

    along: float = 0.0
    across: float = 0.0
    yaw: float = 0.0

    @staticmethod
    def between(actual: ComplexPose, planned: ComplexPose, planned_yaw: float) -> "PoseError":
        """Return the error in the frame of `planned`, with the yaw held against `planned_yaw`."""
        gap = (planned.position - actual.position) * cmath.exp(-1j * planned.yaw)
        return PoseError(gap.real, gap.imag, math.remainder(planned_yaw - actual.yaw, math.tau))

    @property
    def distance(self) -> float:
        """The error in position [m]."""
        return math.hypot(self.along, self.across)

    def lead(self, planned: Velocity) -> float:
        """Return how far [m] a plan that moves at these rates is ahead, turning included."""
        ahead = self.along * planned.speed + TURN_RADIUS**2 * self.yaw * planned.angular_speed
        return ahead / max(planned.magnitude, 1e-6)


def steering(error: PoseError, speed: float, vehicle: Vehicle) -> float:
    """Return the yaw rate [rad/s] to add at `speed` [m/s].

    Large errors are closed more gently than in proportion, so that the limit on yaw acceleration
    can end each correction without an overshoot.
    """
    agility, across = vehicle.max_angular_acceleration, abs(error.across)
    gain = min(agility / _AGILE, 1.0) ** (1 / 3)
    jerk = agility * max(abs(speed), _STEERING_SPEED)  # [m/s^3] sideways
    closing = min(gain * _ACROSS_GAIN * across, 0.4 * (jerk * across**2) ** (1 / 3))
    slow = min(_STEERING_SPEED, vehicle.max_speed / 2)
    aim = math.copysign(closing, error.across) * speed / (speed**2 + slow**2)
    turn = error.yaw + clip(aim, -_STEEPEST_AIM, _STEEPEST_AIM)
    rate = min(gain * _YAW_GAIN * abs(turn), math.sqrt(0.7 * agility * abs(turn)))
    return math.copysign(rate, turn)


def creep(error: PoseError, speed: float, vehicle: Vehicle) -> float:
    """Return the speed [m/s] to add near a standstill."""
    gap = max(abs(error.along) - _DEAD_BAND, 0.0)
    closing = min(_ALONG_GAIN * gap, math.sqrt(vehicle.max_deceleration * gap), _CREEP)
    return math.copysign(closing, error.along) * _CREEP**2 / (speed**2 + _CREEP**2)


def slip(error: PoseError, speed: float) -> float:
    """Return the share by which the plan's clock runs fast, to stay abreast of the vehicle."""
    return clip(-_ALONG_GAIN * error.along * speed / (speed**2 + _CREEP**2), -0.5, 0.5)


def throttle(error: PoseError) -> float:
    """Return the share of the pace to keep: slowing down frees the limits for steering."""
    excess = max(abs(error.across) / _CALM_ACROSS, abs(error.yaw) / _CALM_YAW, 1.0) - 1
    return max(1 - _SLOWING * excess, _LEAST_THROTTLE)
