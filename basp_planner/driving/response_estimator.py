"""Identify the base's `ResponseModel` while it drives, with an extended Kalman filter.

The filter's state is the model's six parameters, then two residuals: the distance and the angle
by which the base should be ahead of its last report. Each report adds the commanded motion to the
residuals and subtracts the reported motion. The measurement is that both residuals are zero.

Only the poses are read. A reported twist is often filtered, and so lags more than the base does.
`PosePredictor` feeds the filter, except while a safety controller overrides the commands.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.noise import INITIAL_NOISE, NoiseFilter
from basp_planner.driving.response_model import CommandHistory, ResponseModel
from basp_planner.geometry.segments import wrap

# Indices into the state. The parameters are in the order of ResponseModel.
_DELAY, _SPEED_LAG, _TURN_LAG, _SPEED_GAIN, _TURN_GAIN, _BIAS, _DISTANCE, _ANGLE = range(8)
_PARAMETERS = slice(_DISTANCE)
_RESIDUALS = slice(_DISTANCE, None)
_LAGS = slice(_SPEED_LAG, _SPEED_GAIN)
_GAINS = slice(_SPEED_GAIN, _BIAS)

_LOWER_BOUNDS = ResponseModel(0.0, 0.005, 0.005, 0.8, 0.7, -0.1)
_UPPER_BOUNDS = ResponseModel(0.6, 2.0, 2.0, 1.2, 1.3, 0.1)
_INITIAL_DELAY = 0.02  # [s] about one control period

# The standard deviations of the first guess. The two lags also share an error.
_INITIAL_SIGMA = np.array(ResponseModel(0.15, 0.03, 0.03, 0.015, 0.03, 0.01))
_SHARED_LAG_SIGMA = 0.07  # [s]
# The process noise of the parameters, as when a load shifts: a standard deviation after 1 s.
_DRIFT_SIGMA = np.array(ResponseModel(0.002, 0.003, 0.003, 0.0005, 0.002, 0.0005))
# That of the residuals, from wheel slip: distance [m] and angle [rad] by row, after 1 m and 1 rad.
_SLIP_SIGMA = np.array([[0.004, 0.002], [0.002, 0.008]])

_OUTLIER_SIGMAS = 4.0  # a larger innovation is a push or a relocalisation
_NOISE_FILTER = NoiseFilter(memory=30, outlier_sigmas=_OUTLIER_SIGMAS)
_MAX_REPORT_GAP = 1.0  # [s] across which two reports are compared
_OVERRIDE_DETECTION_TIME = 0.7  # [s] within which an override of the commands is noticed

_NORMAL_GAIN_DEFICIT = 0.015  # by which slip alone lowers the speed gain
_DEFICIT_DRIFT = 0.4  # the gains' drift after 1 s at 1 m/s, as a multiple of any further deficit
_DEFICIT_MEMORY = 2.0  # [s] the time constant with which a deficit is forgotten


class _FilterCheckpoint(NamedTuple):
    """A copy of the filter from before the report of time `stamp` [s]."""

    stamp: float
    response: ResponseModel
    covariance: Array
    measurement_variance: dict[int, float]


class ResponseEstimator:
    """The Kalman filter that estimates the base's response.

    Attributes:
        initial_lag: The first guess of the time constants [s].
        response: The present estimate.
        gain_deficit: The amount by which the speed gain has lately been abnormally low.
            The cause may be a safety controller that scales the commands, and can stop doing so.
    """

    def __init__(self, initial_lag: float) -> None:
        self.initial_lag = initial_lag
        lag = max(initial_lag, _LOWER_BOUNDS.speed_lag)
        self.response = ResponseModel(_INITIAL_DELAY, lag, lag)
        self.gain_deficit = 0.0
        self._state = np.array([*self.response, 0.0, 0.0])  # (8,)
        self._covariance = np.diag(np.append(_INITIAL_SIGMA, [0.0, 0.0]) ** 2)  # (8, 8)
        self._covariance[_LAGS, _LAGS] += _SHARED_LAG_SIGMA**2
        self._measurement_variance = dict.fromkeys((_DISTANCE, _ANGLE), INITIAL_NOISE**2)
        self._last_report: Odometry | None = None
        self._checkpoints: deque[_FilterCheckpoint] = deque()  # the oldest first

    @property
    def confirmed_response(self) -> ResponseModel:
        """The estimate from before the newest reports, which an unnoticed override may have spoilt."""
        return self._checkpoints[0].response if self._checkpoints else self.response

    def roll_back(self) -> None:
        """Return to the confirmed estimate, because the base was not following the commands."""
        if self._checkpoints:
            checkpoint = self._checkpoints[0]
            self.response = checkpoint.response
            self._covariance = checkpoint.covariance
            self._measurement_variance = checkpoint.measurement_variance
            self._state[_PARAMETERS] = self.response
        self.interrupt()

    def interrupt(self) -> None:
        """Learn nothing from how the base has moved since the last report."""
        self._last_report = None
        self._checkpoints.clear()

    def update(self, odometry: Odometry, history: CommandHistory) -> None:
        """Compare the motion since the last report with what was commanded."""
        self._add_checkpoint(odometry.stamp)
        last = self._last_report
        self._last_report = odometry
        if last is None or not 0 < odometry.stamp - last.stamp <= _MAX_REPORT_GAP:
            self._reset_residual(_DISTANCE)
            self._reset_residual(_ANGLE)
            return
        self._predict(history, last.stamp, odometry.stamp)
        self._state[_RESIDUALS] -= _reported_motion(last, odometry)
        self._correct(_DISTANCE)
        self._correct(_ANGLE)
        self._project_into_bounds()
        self.response = ResponseModel(*self._state[_PARAMETERS].tolist())

    def _add_checkpoint(self, stamp: float) -> None:
        variances = dict(self._measurement_variance)
        checkpoint = _FilterCheckpoint(stamp, self.response, self._covariance.copy(), variances)
        self._checkpoints.append(checkpoint)
        while abs(stamp - self._checkpoints[0].stamp) > _OVERRIDE_DETECTION_TIME:
            self._checkpoints.popleft()

    def _predict(self, history: CommandHistory, start: float, end: float) -> None:
        """Add the motion that is due from time `start` to `end` [s], and propagate the covariance."""
        response = self.response
        elapsed = end - start
        executed = history.executed(start, end, response)
        gains = np.array([response.speed_gain, response.turn_gain])
        distance, angle = gains * executed.motion
        self._state[_RESIDUALS] += distance, angle + response.curvature_bias * distance

        jacobian = np.eye(len(self._state))
        jacobian[_RESIDUALS, _DELAY] = gains * executed.by_delay
        jacobian[_DISTANCE, _SPEED_LAG], jacobian[_ANGLE, _TURN_LAG] = gains * executed.by_lag
        jacobian[_DISTANCE, _SPEED_GAIN], jacobian[_ANGLE, _TURN_GAIN] = executed.motion
        jacobian[_ANGLE, _BIAS] = distance

        # No parameter becomes less certain than its first guess was.
        may_drift = self._covariance.diagonal()[_PARAMETERS] < _INITIAL_SIGMA**2
        drift = np.where(may_drift, _DRIFT_SIGMA**2 * elapsed, 0.0)
        slip = _SLIP_SIGMA**2 @ abs(executed.motion)
        process_noise = np.diag(np.concatenate((drift, slip)))
        self._covariance = jacobian @ self._covariance @ jacobian.T + process_noise
        self._loosen_low_gains(elapsed, float(distance) / elapsed)

    def _loosen_low_gains(self, elapsed: float, speed: float) -> None:
        """Track the gain deficit, and add process noise so that both gains can recover quickly.

        At a low `speed` [m/s] that matters little, and the gains would only follow the noise.
        """
        present_deficit = 1 - self.response.speed_gain - _NORMAL_GAIN_DEFICIT
        remembered_deficit = self.gain_deficit * math.exp(-elapsed / _DEFICIT_MEMORY)
        self.gain_deficit = max(present_deficit, remembered_deficit)
        if self._covariance[_SPEED_GAIN, _SPEED_GAIN] < self.gain_deficit**2:
            drift = _DEFICIT_DRIFT * self.gain_deficit * speed**2
            self._covariance[_GAINS, _GAINS] += drift**2 * elapsed

    def _correct(self, residual: int) -> None:
        """Apply the measurement that the state's entry at the index `residual` is zero."""
        innovation = -float(self._state[residual])
        noise = self._measurement_variance[residual]
        cross_covariance = self._covariance[residual].copy()
        innovation_variance = float(cross_covariance[residual]) + noise
        self._measurement_variance[residual] = _NOISE_FILTER.updated(noise, innovation**2)
        if innovation**2 > _OUTLIER_SIGMAS**2 * innovation_variance:
            self._reset_residual(residual)
        else:
            self._state += cross_covariance * (innovation / innovation_variance)
            self._covariance -= cross_covariance[:, None] * cross_covariance / innovation_variance

    def _project_into_bounds(self) -> None:
        """Move the parameters into their bounds, in the direction that the covariance favours.

        The delay and the lags stand in for each other, so clipping one alone would bias their sum.
        """
        parameters = self._state[_PARAMETERS]  # a view, which changes with the state
        is_pinned = np.zeros(len(parameters), bool)
        while True:
            excess = parameters - np.clip(parameters, _LOWER_BOUNDS, _UPPER_BOUNDS)
            if not excess[~is_pinned].any():
                break
            is_pinned |= excess != 0
            rows = self._covariance[_PARAMETERS][is_pinned]
            pinned_covariance = rows[:, _PARAMETERS][:, is_pinned]
            self._state -= np.linalg.solve(pinned_covariance, excess[is_pinned]) @ rows
        parameters -= excess  # what rounding has left

    def _reset_residual(self, residual: int) -> None:
        """Take the report as it is, and blame none of the difference on the parameters."""
        self._state[residual] = 0
        self._covariance[residual, :] = 0
        self._covariance[:, residual] = 0
        self._covariance[residual, residual] = self._measurement_variance[residual]


def _reported_motion(start: Odometry, end: Odometry) -> Array:
    """Return the signed length [m] and the angle [rad] of the circular arc between two reports."""
    angle = float(wrap(end.yaw - start.yaw))
    mean_yaw = start.yaw + angle / 2
    chord = complex(end.x - start.x, end.y - start.y) * cmath.exp(-1j * mean_yaw)
    arc_over_chord = angle / 2 / math.sin(angle / 2) if angle else 1
    return np.array([chord.real * arc_over_chord, angle])
