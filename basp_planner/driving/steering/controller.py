"""Steer a tricycle or a car along its reference. This is the tracker's control law for such a base.

An error is split in two. One part lies along the way that the wheel rolls, and is closed by the
wheel's speed, as `feedback` closes an error along the path. That covers turns on the spot too.
The rest is steered away, as a critically damped system over the distance driven:

    curvature = planned curvature + 2 yaw error / ℓ + sideways error / ℓ²

The yaw error changes its sign in reverse. The length ℓ grows with the speed and with the error, so
that the correction stays within the steering rate.
"""

import math

from basp_planner.driving import feedback
from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import ZERO_VELOCITY, Velocity
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.steering.limits import fit_to_wheel, max_steering_step
from basp_planner.driving.steering.reference import SteeredReference
from basp_planner.driving.steering.wheel import (
    RIGHT_ANGLE,
    WheelMotion,
    body_velocity,
    command_for,
    wheel_motion,
    wheel_speed_along,
)
from basp_planner.driving.time_scale_limit import MAX_TIME_SCALE
from basp_planner.driving.time_scaler import ReferenceState
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

# The length ℓ is at least each of these.
_MIN_LENGTH = 0.4  # [m]
_MIN_LENGTH_TIME = 0.6  # [s] of driving
# Closing an error e takes this times wheelbase * e * speed / ℓ³ of steering rate.
_RATE_DEMAND = 8.0

_FILTER_LENGTH = 0.12  # of ℓ, over which the correction is smoothed. At rest it stays as it is
_MAX_APPROACH_ANGLE = 0.4  # [rad] between the vehicle's heading and the path
_YAW_RATE_WEIGHT = 0.04  # against the speed, when the wheel points otherwise than planned

_ANGLE_TOLERANCE = 0.05  # [rad] within which the wheel points as it should
_SLOWDOWN_ANGLE = 0.3  # [rad] more than that would halve the speed
_SETTING_OFF_SPEED = 0.05  # [m/s] of the wheel, below which the vehicle waits for it to turn
_SETTING_OFF_TIME = 0.1  # [s] of plan time, within which a motion is about to begin
_MAX_CREEP_ANGLE = math.pi / 4  # [rad]
_MIN_STEERING_STEP = 1e-3  # [rad] in a cycle, below which the wheel is not being turned
_TINY_SPEED = 1e-9  # [m/s] guards a division


class SteeringController:
    """The steering of one reference. In each cycle, call `aim`, `wanted_velocity` and `fit`.

    Attributes:
        reference: What is steered along.
        overdue_for: The time [s] for which the vehicle has waited for a measured wheel, since
            the commanded angle was reached.
    """

    def __init__(
        self,
        reference: SteeredReference,
        wheelbase: float,
        predictor: PosePredictor,
        previous: "SteeringController | None",
    ) -> None:
        """Take over from the `previous` controller, if the reference continues its own."""
        self.reference = reference
        self._is_waiting = False
        self.overdue_for = 0.0
        self._wheelbase = wheelbase
        self._limit = reference.steering_limit
        self._predictor = predictor
        self._wheel = predictor.wheel
        if not self._wheel.is_steered and predictor.last_command != ZERO_VELOCITY:
            self._wheel.assume(wheel_motion(predictor.last_command, wheelbase).angle)
        self._correction: float = previous._correction if previous else 0.0  # [1/m]
        self._angle = self._wheel.commanded  # [rad] for this cycle
        self._excess_gap = 0.0  # [rad] by which the wheel is too far from its target

    def wheel_error(self, error: PoseError, plan_time: float) -> PoseError:
        """Return `error` with `along` as far as the wheel must roll, and the yaw that this leaves."""
        angle = self.reference.angle(plan_time)
        turn = self._wheelbase * error.yaw  # [m] at the wheel
        lead = error.along * math.cos(angle) + turn * math.sin(angle)
        turn_left = turn * math.cos(angle) - error.along * math.sin(angle)
        return PoseError(lead, error.across, turn_left / self._wheelbase)

    def plan_time_correction(self, error: PoseError, state: ReferenceState) -> float:
        """Return the fraction by which the reference runs fast, to stay abreast of the wheel."""
        wheel_error = self.wheel_error(error, state.plan_time)
        return feedback.plan_time_correction(wheel_error, self._wheel_speed(state))

    def aim(
        self, now: float, dt: float, state: ReferenceState, error: PoseError, limits: Vehicle
    ) -> None:
        """Choose the steering angle for a cycle of `dt` [s] that begins at `now` [s]."""
        self._update_correction(dt, state, error, limits)
        target = self._target_angle(dt, state)
        last = self._wheel.commanded
        step = max_steering_step(limits, dt)
        self._angle = clip(target, last - step, last + step)

        tolerance = _ANGLE_TOLERANCE
        is_measured = self._wheel.measured(now) is not None
        if is_measured:  # a wheel that keeps up trails by the base's lag
            rate = limits.max_steering_rate or limits.max_angular_speed
            tolerance += rate * self._predictor.response.total_lag
        self._excess_gap = max(self._wheel.largest_gap(now, target) - step - tolerance, 0.0)
        self._is_waiting = self._excess_gap > 0 and self._is_setting_off(state)
        is_overdue = self._is_waiting and is_measured and self._angle == target
        self.overdue_for = self.overdue_for + dt if is_overdue else 0.0

    def keep_angle(self) -> None:
        """Leave the wheel as it is for this cycle, in place of `aim`."""
        self._angle = self._wheel.commanded
        self._excess_gap = 0.0
        self._is_waiting = False
        self.overdue_for = 0.0

    @property
    def speed_fraction(self) -> float:
        """The fraction of the speed to keep, for a wheel that is behind. At a stop it is zero."""
        return 0.0 if self._is_waiting else 1 / (1 + self._excess_gap / _SLOWDOWN_ANGLE)

    def wanted_velocity(
        self, state: ReferenceState, error: PoseError, vehicle: Vehicle, crawl_speed: float | None
    ) -> Velocity:
        """Return feedforward plus feedback, at this cycle's angle.

        Feedback may creep at `crawl_speed` [m/s], or with None leaves the speed alone.
        """
        speed = self._feedforward_speed(state.velocity)
        if crawl_speed is not None and not self._is_steering_at_rest(state):
            max_speed = max(abs(speed) / MAX_TIME_SCALE, crawl_speed)
            wheel_error = self.wheel_error(error, state.plan_time)
            speed += feedback.speed_correction(wheel_error, speed, vehicle)
            speed = clip(speed, -max_speed, max_speed)
        if not self.can_back_up(vehicle):
            speed = max(speed, 0.0)
        return body_velocity(WheelMotion(speed, self._angle), self._wheelbase)

    def can_creep(self, state: ReferenceState) -> bool:
        """Whether the wheel stands straight enough to close an error along the path by speed alone."""
        return abs(self._angle) <= _MAX_CREEP_ANGLE and not self._is_steering_at_rest(state)

    def can_back_up(self, vehicle: Vehicle) -> bool:
        """Whether the wheel may roll backwards. At a right angle, no Twist can tell it to."""
        return vehicle.max_reverse_speed > 0 and abs(self._angle) < RIGHT_ANGLE

    def fit(self, limited: Velocity, last: Velocity, limits: Vehicle, dt: float) -> Velocity:
        """Return the nearest to `limited` that the wheel can drive after `last`, and record it."""
        last_angle = self._wheel.commanded
        last_motion = WheelMotion(wheel_speed_along(last, last_angle, self._wheelbase), last_angle)
        motion = fit_to_wheel(limits, self._wheelbase, limited, self._angle, last_motion, dt)
        step = max_steering_step(limits, dt)
        self._wheel.record_command(motion.angle, self._wheelbase, step, self._limit)
        return body_velocity(motion, self._wheelbase)

    def for_base(self, velocity: Velocity) -> Velocity:
        """Return the command for a velocity from `fit`. It points the wheel even at rest."""
        angle = self._wheel.commanded
        speed = wheel_speed_along(velocity, angle, self._wheelbase)
        return command_for(WheelMotion(speed, angle), self._wheelbase)

    def _wheel_speed(self, state: ReferenceState) -> float:
        """Return the speed [m/s] at which the reference's wheel rolls."""
        angle = self.reference.angle(state.plan_time)
        return wheel_speed_along(state.velocity, angle, self._wheelbase)

    def _is_setting_off(self, state: ReferenceState) -> bool:
        """Whether the reference stands or crawls, and the plan has no wait ahead to steer in."""
        if state.plan_time >= self.reference.duration:
            return False
        will_move = self.reference.velocity(state.plan_time + _SETTING_OFF_TIME) != ZERO_VELOCITY
        return will_move and abs(self._wheel_speed(state)) < _SETTING_OFF_SPEED

    def _is_steering_at_rest(self, state: ReferenceState) -> bool:
        is_turning_wheel = abs(self._angle - self._wheel.commanded) > _MIN_STEERING_STEP
        return self._is_waiting or (is_turning_wheel and state.velocity == ZERO_VELOCITY)

    def _update_correction(
        self, dt: float, state: ReferenceState, error: PoseError, limits: Vehicle
    ) -> None:
        """Move the correction of the curvature towards what `error` asks for."""
        _, across, yaw = self.wheel_error(error, state.plan_time)
        speed = state.velocity.speed
        length = self._correction_length(abs(speed), across, yaw, limits)
        approach = clip(across / (2 * length), -_MAX_APPROACH_ANGLE, _MAX_APPROACH_ANGLE)
        approach *= math.cos(self.reference.angle(state.plan_time))
        wanted = 2 / length * (math.copysign(1.0, speed) * yaw + approach)
        rolled = abs(self._wheel_speed(state)) * dt
        weight = -math.expm1(-rolled / (_FILTER_LENGTH * length))
        self._correction += weight * (wanted - self._correction)

    def _correction_length(self, speed: float, across: float, yaw: float, limits: Vehicle) -> float:
        """Return the length ℓ [m], for a `speed` [m/s] and the errors `across` [m] and `yaw` [rad]."""
        length = max(_MIN_LENGTH, _MIN_LENGTH_TIME * speed)
        # At speed, it may be the yaw acceleration that limits how fast the wheel is turned.
        rate = limits.max_angular_acceleration * self._wheelbase / max(speed, _TINY_SPEED)
        rate = min(rate, limits.max_steering_rate or math.inf)
        size = abs(across) + length * abs(yaw)
        return max(length, (_RATE_DEMAND * self._wheelbase * size * speed / rate) ** (1 / 3))

    def _target_angle(self, dt: float, state: ReferenceState) -> float:
        """Return the planned angle [rad] plus feedback, corrected for the base's gains and bias."""
        response = self._predictor.response
        lookahead = state.time_scale * (dt / 2 + response.extra_turn_lag)
        planned = self.reference.angle(state.plan_time + lookahead)
        if abs(planned) == RIGHT_ANGLE:
            angle = planned
        else:
            curvature = math.tan(planned) / self._wheelbase - response.curvature_bias
            angle = math.atan(self._wheelbase * curvature * self._turn_compensation)
            angle += self._wheelbase * self._correction * math.cos(planned)
        return clip(angle, -self._limit, self._limit)

    @property
    def _turn_compensation(self) -> float:
        """The factor on a yaw rate that makes the base turn as much as it drives."""
        response = self._predictor.response
        return response.speed_gain / response.turn_gain

    def _feedforward_speed(self, planned: Velocity) -> float:
        """Return the wheel speed [m/s] that keeps the planned speed, or in a tight turn its yaw rate."""
        cosine = math.cos(self._angle)
        sine = math.sin(self._angle)
        sideways = self._wheelbase * planned.angular_speed * self._turn_compensation
        weighted = planned.speed * cosine + _YAW_RATE_WEIGHT * sideways * sine
        return weighted / (cosine**2 + _YAW_RATE_WEIGHT * sine**2)
