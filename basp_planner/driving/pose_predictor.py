"""Predict the pose that the commands already sent will take the base to, as a Smith predictor does.

A base responds late, so a new command takes hold at that pose, and not at the reported one.
`TrajectoryTracker` therefore computes its feedback there. Each report is also passed on, to the
`ResponseEstimator` that learns the base's response and to the `OverrideMonitor`.
"""

import cmath
import math

from basp_planner.driving.kinematics import ZERO_VELOCITY, ComplexPose, Odometry, Velocity
from basp_planner.driving.override import OverrideMonitor
from basp_planner.driving.response_estimator import ResponseEstimator
from basp_planner.driving.response_model import CommandHistory, ResponseModel
from basp_planner.driving.steering.observer import WheelObserver
from basp_planner.driving.velocity_limits import clip
from basp_planner.geometry.segments import wrap

# The time constants [s] of the low-pass filters against odometry noise.
_YAW_TIME_CONSTANT = 0.12
_MIN_POSITION_TIME_CONSTANT = 0.2
_MAX_POSITION_TIME_CONSTANT = 0.8
_LOW_NOISE = 0.012  # [m] a position with more noise is filtered for longer, in proportion
_AVERAGING_TIME = 1.5  # [s] at rest, over which such a position is averaged


class PosePredictor:
    """An observer of the base's pose that compensates for its delay and lag.

    In each control cycle, call `advance` and then `record_command`.

    Attributes:
        pose: The predicted pose, low-pass filtered, and dead-reckoned between reports.
        unfiltered_pose: The same prediction from the last report alone.
        last_command: The command in force.
        override: Tells whether something else holds the base back.
        wheel: Tells where its steered wheel is, if it has one.
    """

    def __init__(
        self,
        estimator: ResponseEstimator,
        override: OverrideMonitor,
        wheel: WheelObserver,
        odometry: Odometry,
        now: float,
        command: Velocity,
    ) -> None:
        """Start at time `now` [s], with a base that has long been driving at `command`."""
        estimator.interrupt()
        self._estimator = estimator
        self._history = CommandHistory(now, command)
        self._last_stamp = odometry.stamp
        self._at_rest_for = 0.0  # [s] for which the command has been zero
        self.override = override
        self.wheel = wheel
        self.last_command = command
        self.unfiltered_pose = self._history.predict_pose(odometry, now, self.response)
        self.pose = self.unfiltered_pose

    @property
    def response(self) -> ResponseModel:
        """How the base responds, as far as is known."""
        return self._estimator.response

    @property
    def gain_deficit(self) -> float:
        """The fraction by which the base may suddenly be quicker, if a controller stops scaling."""
        return self._estimator.gain_deficit

    @property
    def last_acceleration(self) -> float:
        """The rate [m/s^2] at which the commanded speed last changed."""
        return self._history.last_acceleration()

    @property
    def settling_time(self) -> float:
        """The time [s] from the last command until the base is at rest, in a known place."""
        is_noisy = self.override.speed_estimator.position_noise > _LOW_NOISE
        return self.response.total_lag + (_AVERAGING_TIME if is_noisy else 0.0)

    def advance(self, now: float, dt: float, odometry: Odometry | None) -> None:
        """Let the last command act for `dt` [s], and take in `odometry` if it is new."""
        self.pose = self._dead_reckoned(self.pose, dt)
        self.unfiltered_pose = self._dead_reckoned(self.unfiltered_pose, dt)
        self._at_rest_for = self._at_rest_for + dt if self.last_command == ZERO_VELOCITY else 0.0
        if odometry is not None and odometry.stamp != self._last_stamp:
            self._take_report(odometry, now)

    def record_command(self, now: float, command: Velocity) -> None:
        """Record the command that holds from `now` [s]."""
        self.last_command = command
        self._history.add(now, command, self.response)

    def _take_report(self, odometry: Odometry, now: float) -> None:
        interval = abs(odometry.stamp - self._last_stamp)
        self._last_stamp = odometry.stamp
        old_response = self.response
        old_limit = self.override.base_speed_limit
        was_held_back = self.override.is_active
        self._update_estimates(odometry, interval)

        limit = self.override.base_speed_limit
        measured = self._history.predict_pose(odometry, now, self.response, limit)
        self.unfiltered_pose = measured
        if was_held_back or self.override.is_active:
            # What the base will no longer drive is no noise, so that change bypasses the filter.
            outdated = self._history.predict_pose(odometry, now, old_response, old_limit)
            self.pose = ComplexPose(
                self.pose.position + measured.position - outdated.position,
                self.pose.yaw + measured.yaw - outdated.yaw,
            )
        self._filter_towards(measured, interval)

    def _update_estimates(self, odometry: Odometry, interval: float) -> None:
        """Look for an override, and learn the base's response only while there is none."""
        estimator = self._estimator
        self.override.update(odometry, interval, self._history, estimator.confirmed_response)
        if self.override.is_active:
            estimator.roll_back()
        else:
            estimator.update(odometry, self._history)

    def _filter_towards(self, measured: ComplexPose, interval: float) -> None:
        """Move `pose` towards a prediction that comes `interval` [s] after the last."""
        position_weight = -math.expm1(-interval / self._position_time_constant())
        yaw_weight = -math.expm1(-interval / _YAW_TIME_CONSTANT)
        position, yaw = self.pose
        self.pose = ComplexPose(
            position + position_weight * (measured.position - position),
            yaw + yaw_weight * float(wrap(measured.yaw - yaw)),
        )

    def _position_time_constant(self) -> float:
        """Return the time constant [s]. For a noisy base at rest it grows, which gives the mean."""
        noise_ratio = self.override.speed_estimator.position_noise / _LOW_NOISE
        time_constant = clip(
            noise_ratio * _MIN_POSITION_TIME_CONSTANT,
            _MIN_POSITION_TIME_CONSTANT,
            _MAX_POSITION_TIME_CONSTANT,
        )
        if noise_ratio > 1:
            time_constant += min(self._at_rest_for, _AVERAGING_TIME)
        return time_constant

    def _dead_reckoned(self, pose: ComplexPose, dt: float) -> ComplexPose:
        """Return `pose` after the last command has acted for `dt` [s]."""
        obeyed = self.last_command.capped(self.override.base_speed_limit)
        speed, yaw_rate = self.response.steady_state(obeyed)
        heading = pose.yaw + yaw_rate * (dt / 2 - self.response.extra_turn_lag)
        position = pose.position + speed * dt * cmath.exp(1j * heading)
        return ComplexPose(position, pose.yaw + yaw_rate * dt)
