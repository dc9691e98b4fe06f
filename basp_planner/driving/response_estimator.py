"""Learn a base's response from its odometry, with an extended Kalman filter.

It reads poses alone: a reported twist is often filtered, and so lags more than the base does.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.response_model import CommandHistory, ResponseModel
from basp_planner.geometry.segments import wrap

# The state is a Response, then how far the base has driven and turned beyond what it reported.
_DELAY, _SPEED_LAG, _TURN_LAG, _SPEED_GAIN, _TURN_GAIN, _VEER, _DISTANCE, _ANGLE = range(8)
_RESPONSE, _POSE = slice(_DISTANCE), slice(_DISTANCE, None)
_LAGS, _GAINS = slice(_SPEED_LAG, _SPEED_GAIN), slice(_SPEED_GAIN, _VEER)

_LEAST = ResponseModel(0.0, 0.005, 0.005, 0.8, 0.7, -0.1)
_MOST = ResponseModel(0.6, 2.0, 2.0, 1.2, 1.3, 0.1)
# Standard deviations: of the first guess, and of the change in a second, as when a load shifts.
_DOUBT = np.array(ResponseModel(0.15, 0.03, 0.03, 0.015, 0.03, 0.01))
_COMMON_LAG_DOUBT = 0.07  # [s]
_DRIFT = np.array(ResponseModel(0.002, 0.003, 0.003, 0.0005, 0.002, 0.0005))
_SLIP = np.array([[0.004, 0.002], [0.002, 0.008]])  # [m, rad] by row, in a metre and in a radian
_FIRST_NOISE, _LEAST_NOISE = 0.005, 0.001  # [m or rad] of a reported pose
_NOISE_MEMORY = 30  # reports
_OUTLIER = 4.0  # standard deviations, beyond which a surprise is a push or a relocalisation
_LONGEST_GAP = 1.0  # [s]
_USUAL_DELAY = 0.02  # [s] about one control period
_USUAL_SHORTFALL = 0.015  # of the speed gain, as from slip
_SHORTFALL_DRIFT = 0.4  # the gains' drift in a second at 1 m/s, over any further shortfall
_SHORTFALL_MEMORY = 2.0  # [s]
_PROBATION = 0.7  # [s] within which an override of the commands is noticed


class _Checkpoint(NamedTuple):
    """The filter as it was before the report of time `stamp` [s]."""

    stamp: float
    response: ResponseModel
    covariance: Array
    noise: dict[int, float]


class ResponseEstimator:
    """The estimate of a base's `response`, from a first guess of its `actuator_lag` [s]."""

    def __init__(self, actuator_lag: float) -> None:
        self.first_guess, lag = actuator_lag, max(actuator_lag, _LEAST.speed_lag)
        self.response = ResponseModel(_USUAL_DELAY, lag, lag)
        self._state = np.array([*self.response, 0.0, 0.0])
        self._covariance = np.diag(np.append(_DOUBT, [0.0, 0.0]) ** 2)
        self._covariance[_LAGS, _LAGS] += _COMMON_LAG_DOUBT**2
        self._noise = dict.fromkeys((_DISTANCE, _ANGLE), _FIRST_NOISE**2)
        self.shortfall = 0.0  # by which the speed gain has lately been unusually low
        self._last: Odometry | None = None
        self._checkpoints: deque[_Checkpoint] = deque()

    @property
    def confirmed_response(self) -> ResponseModel:
        """The response without what the newest reports taught, which an override may have spoilt."""
        return self._checkpoints[0].response if self._checkpoints else self.response

    def roll_back(self) -> None:
        """Forget what the newest reports taught, as the base was not following the commands."""
        if self._checkpoints:
            _, self.response, self._covariance, self._noise = self._checkpoints[0]
            self._state[_RESPONSE] = self.response
        self.interrupt()

    def interrupt(self) -> None:
        """Draw nothing from how the base has moved since the last report."""
        self._last = None
        self._checkpoints.clear()

    def learn(self, odometry: Odometry, log: CommandHistory) -> None:
        """Compare the motion since the last report with what was commanded."""
        self._add_checkpoint(odometry.stamp)
        last, self._last = self._last, odometry
        if last is None or not 0 < odometry.stamp - last.stamp <= _LONGEST_GAP:
            for index in self._noise:
                self._restart(index)
            return
        self._predict(log, last.stamp, odometry.stamp)
        self._state[_POSE] -= _motion(last, odometry)
        for index in self._noise:
            self._correct(index)
        self._confine()
        self.response = ResponseModel(*self._state[_RESPONSE].tolist())

    def _add_checkpoint(self, stamp: float) -> None:
        self._checkpoints.append(
            _Checkpoint(stamp, self.response, self._covariance.copy(), dict(self._noise))
        )
        while abs(stamp - self._checkpoints[0].stamp) > _PROBATION:
            self._checkpoints.popleft()

    def _predict(self, log: CommandHistory, start: float, end: float) -> None:
        response = self.response
        effect = log.effect(start, end, response)
        gains = np.array([response.speed_gain, response.turn_gain])
        distance, angle = gains * effect.done
        self._state[_POSE] += distance, angle + response.veer * distance
        jacobian = np.eye(len(self._state))
        jacobian[_POSE, _DELAY] = gains * effect.by_delay
        jacobian[_DISTANCE, _SPEED_LAG], jacobian[_ANGLE, _TURN_LAG] = gains * effect.by_lag
        jacobian[_DISTANCE, _SPEED_GAIN], jacobian[_ANGLE, _TURN_GAIN] = effect.done
        jacobian[_ANGLE, _VEER] = distance
        drift = _DRIFT**2 * (end - start) * (self._covariance.diagonal()[_RESPONSE] < _DOUBT**2)
        growth = np.concatenate((drift, _SLIP**2 @ abs(effect.done)))
        self._covariance = jacobian @ self._covariance @ jacobian.T + np.diag(growth)
        self._doubt_a_low_gain(end - start, float(distance) / (end - start))

    def _doubt_a_low_gain(self, elapsed: float, speed: float) -> None:
        """Let both gains rise quickly from a low value, which may be a controller that scales.

        At a low `speed` [m/s] that matters little, and the gains would only follow the noise.
        """
        fading = self.shortfall * math.exp(-elapsed / _SHORTFALL_MEMORY)
        self.shortfall = max(1 - self.response.speed_gain - _USUAL_SHORTFALL, fading)
        if self._covariance[_SPEED_GAIN, _SPEED_GAIN] < self.shortfall**2:
            drift = _SHORTFALL_DRIFT * self.shortfall * speed**2
            self._covariance[_GAINS, _GAINS] += drift**2 * elapsed

    def _correct(self, index: int) -> None:
        surprise, noise = -float(self._state[index]), self._noise[index]
        column = self._covariance[index].copy()
        variance = float(column[index]) + noise
        seen = min(surprise**2, _OUTLIER**2 * noise)
        self._noise[index] = max(noise + (seen - noise) / _NOISE_MEMORY, _LEAST_NOISE**2)
        if surprise**2 > _OUTLIER**2 * variance:
            self._restart(index)
        else:
            self._state += column * (surprise / variance)
            self._covariance -= column[:, None] * column / variance

    def _confine(self) -> None:
        """Move the response into its bounds by the likeliest way.

        The delay and the lags stand in for each other, so clipping one alone would bias their sum.
        """
        response = self._state[_RESPONSE]
        outside = np.zeros(len(response), bool)
        while ((excess := response - np.clip(response, _LEAST, _MOST)) * ~outside).any():
            outside |= excess != 0
            rows = self._covariance[_RESPONSE][outside]
            self._state -= np.linalg.solve(rows[:, _RESPONSE][:, outside], excess[outside]) @ rows
        response -= excess

    def _restart(self, index: int) -> None:
        """Take the report as it is, and blame none of the surprise on the response."""
        self._state[index] = self._covariance[index] = self._covariance[:, index] = 0
        self._covariance[index, index] = self._noise[index]


def _motion(start: Odometry, end: Odometry) -> Array:
    """Return the signed length [m] and the angle [rad] of the arc between two reports."""
    angle = float(wrap(end.yaw - start.yaw))
    chord = complex(end.x - start.x, end.y - start.y) * cmath.exp(-1j * (start.yaw + angle / 2))
    return np.array([chord.real * (angle / 2 / math.sin(angle / 2) if angle else 1), angle])
