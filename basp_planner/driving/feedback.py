"""The feedback laws that `TrajectoryTracker` adds to the planned velocity.

An error across the path or in yaw is steered away, and a large one also slows the vehicle.
An error along the path is closed in two ways. At speed, the reference moves to the vehicle, so that
the vehicle never has to drive faster than planned. Near a standstill, the vehicle creeps to the
reference, so that it stops in the right place.
"""

import cmath
import math
from typing import NamedTuple

from basp_planner.driving.kinematics import MAGNITUDE_RADIUS, ComplexPose, Velocity
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

# Proportional gains [1/s].
_ALONG_GAIN = 1.5
_ACROSS_GAIN = 1.6
_YAW_GAIN = 4.0
_FULL_GAIN_YAW_ACCELERATION = 1.5  # [rad/s^2] a vehicle with less steers with lower gains

_MIN_STEERING_SPEED = 0.12  # [m/s] below about this, steering cannot close a sideways error
_MAX_APPROACH_ANGLE = 0.4  # [rad] between the vehicle's heading and the path
_JERK_LIMITED_FACTOR = 0.4  # of the sideways speed (jerk * error^2)^(1/3)
_YAW_BRAKING_FACTOR = 0.7  # of yaw acceleration * error; 2 would brake the turn at the limit

_CREEP_SPEED = 0.05  # [m/s] the fastest creep, and the speed at which the two ways cross over
_ALONG_DEAD_BAND = 0.002  # [m]
_MAX_PLAN_TIME_CORRECTION = 0.5

# Errors up to these are no reason to slow down.
_TOLERATED_ACROSS = 0.02  # [m]
_TOLERATED_YAW = 0.03  # [rad]
_SLOWDOWN_PER_TOLERANCE = 0.2  # of the speed, for each further error of that size
_MIN_SLOWDOWN_FACTOR = 0.4

_TINY_SPEED = 1e-6  # [m/s] guards a division


class PoseError(NamedTuple):
    """The reference pose minus the vehicle's, in the frame of the reference."""

    along: float = 0.0  # [m] by which the reference is ahead
    across: float = 0.0  # [m] by which it is to the left
    yaw: float = 0.0  # [rad]

    @staticmethod
    def between(actual: ComplexPose, planned: ComplexPose, planned_yaw: float) -> "PoseError":
        """Return the error in the frame of `planned`, with the yaw compared to `planned_yaw`."""
        offset = (planned.position - actual.position) * cmath.exp(-1j * planned.yaw)
        yaw_error = math.remainder(planned_yaw - actual.yaw, math.tau)
        return PoseError(offset.real, offset.imag, yaw_error)

    @property
    def distance(self) -> float:
        """The error in position [m]."""
        return math.hypot(self.along, self.across)

    def lead(self, planned: Velocity) -> float:
        """Return how far [m] a reference with this velocity is ahead, turning included."""
        driving = self.along * planned.speed
        turning = MAGNITUDE_RADIUS**2 * self.yaw * planned.angular_speed
        return (driving + turning) / max(planned.magnitude, _TINY_SPEED)


def yaw_rate_correction(error: PoseError, speed: float, vehicle: Vehicle) -> float:
    """Return the yaw rate [rad/s] to add at `speed` [m/s].

    This is a cascade: the sideways error sets an angle of approach, and the yaw is steered to it.
    Both loops close large errors more gently than in proportion, so that the limit on yaw
    acceleration can end each correction without an overshoot.
    """
    max_yaw_acceleration = vehicle.max_angular_acceleration
    gain_scale = min(max_yaw_acceleration / _FULL_GAIN_YAW_ACCELERATION, 1.0) ** (1 / 3)
    turn = error.yaw + _approach_angle(error.across, speed, gain_scale, vehicle)
    proportional = gain_scale * _YAW_GAIN * abs(turn)
    stoppable = math.sqrt(_YAW_BRAKING_FACTOR * max_yaw_acceleration * abs(turn))
    return math.copysign(min(proportional, stoppable), turn)


def _approach_angle(across: float, speed: float, gain_scale: float, vehicle: Vehicle) -> float:
    """Return the angle [rad] to the path that closes a sideways error of `across` [m]."""
    distance = abs(across)
    sideways_jerk = vehicle.max_angular_acceleration * max(abs(speed), _MIN_STEERING_SPEED)
    proportional = gain_scale * _ACROSS_GAIN * distance
    stoppable = _JERK_LIMITED_FACTOR * (sideways_jerk * distance**2) ** (1 / 3)
    sideways_speed = math.copysign(min(proportional, stoppable), across)
    # The angle is sideways_speed / speed, faded out towards a standstill.
    fade_speed = min(_MIN_STEERING_SPEED, vehicle.max_speed / 2)
    angle = sideways_speed * speed / (speed**2 + fade_speed**2)
    return clip(angle, -_MAX_APPROACH_ANGLE, _MAX_APPROACH_ANGLE)


def speed_correction(error: PoseError, speed: float, vehicle: Vehicle) -> float:
    """Return the speed [m/s] to add, to creep to the reference. It fades out as `speed` rises."""
    distance = max(abs(error.along) - _ALONG_DEAD_BAND, 0.0)
    stoppable = math.sqrt(vehicle.max_deceleration * distance)
    creep = math.copysign(min(_ALONG_GAIN * distance, stoppable, _CREEP_SPEED), error.along)
    return creep * _CREEP_SPEED**2 / (speed**2 + _CREEP_SPEED**2)


def plan_time_correction(error: PoseError, speed: float) -> float:
    """Return the fraction by which the reference runs fast, to stay abreast of the vehicle."""
    correction = -_ALONG_GAIN * error.along * speed / (speed**2 + _CREEP_SPEED**2)
    return clip(correction, -_MAX_PLAN_TIME_CORRECTION, _MAX_PLAN_TIME_CORRECTION)


def slowdown_factor(error: PoseError) -> float:
    """Return the fraction of the speed to keep. Slowing down frees the limits for steering."""
    tolerances = max(abs(error.across) / _TOLERATED_ACROSS, abs(error.yaw) / _TOLERATED_YAW)
    excess = max(tolerances, 1.0) - 1
    return max(1 - _SLOWDOWN_PER_TOLERANCE * excess, _MIN_SLOWDOWN_FACTOR)
