"""How a base responds to commands, and what it has still to do of those that it was sent."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.kinematics import TURN_RADIUS, ComplexPose, Odometry, Velocity

_LONG_AGO = 60.0  # [s] for which the oldest command is taken to have held
_OLDEST_ODOMETRY = 1.0  # [s]
_SAMPLES = np.linspace(0.0, 1.0, 4).reshape(-1, 1, 1)  # of an interval


class ResponseModel(NamedTuple):
    """A pure delay, then a first-order lag and a gain for each of the speed and the yaw rate."""

    delay: float  # [s]
    speed_lag: float  # [s]
    turn_lag: float  # [s]
    speed_gain: float = 1.0
    turn_gain: float = 1.0
    veer: float = 0.0  # [rad/m] that it turns unasked, as with unequal wheels

    @property
    def lag(self) -> float:
        """The time [s] by which the base's position trails its commands."""
        return self.delay + self.speed_lag

    @property
    def skew(self) -> float:
        """The time [s] by which its yaw trails its position."""
        return self.turn_lag - self.speed_lag

    @property
    def grip(self) -> float:
        """The share, up to 1, of a commanded curvature that it drives."""
        return min(self.turn_gain / self.speed_gain, 1.0)

    def to(self, command: Velocity) -> Velocity:
        """Return the rates at which the base settles under `command`."""
        speed = self.speed_gain * command.speed
        return Velocity(speed, self.turn_gain * command.angular_speed + self.veer * speed)


class ExecutedMotion(NamedTuple):
    """The commanded distance and angle that are carried out in some time. Each array is (2,)."""

    done: Array  # [m, rad]
    by_delay: Array  # its derivative by the delay
    by_lag: Array  # and by each one's own lag


class CommandHistory:
    """The recent commands. Each holds until the next."""

    def __init__(self, now: float, command: Velocity) -> None:
        self._times = np.array([now - _LONG_AGO])  # (n,)
        self._rates = np.array(command, float)[:, None]  # (2, n)

    def add(self, now: float, command: Velocity, response: ResponseModel) -> None:
        """Note a command, and forget those that have had all of their effect."""
        memory = _OLDEST_ODOMETRY + response.delay + 6 * max(response.speed_lag, response.turn_lag)
        last = int(self._times.searchsorted(now))
        first = max(int(self._times.searchsorted(now - memory)) - 1, 0)
        self._times = np.concatenate((self._times[first:last], [now]))
        self._rates = np.column_stack((self._rates[:, first:last], command))
        self._times[0] = now - _LONG_AGO

    def effect(self, start: float, end: float, response: ResponseModel) -> ExecutedMotion:
        """Return what is carried out from time `start` to `end` [s], before the gains."""
        steps = self._rates.copy()
        steps[:, 1:] -= self._rates[:, :-1]
        lags = _lags(response)
        # Each step in the commands has a ramp for its response. These are (2 times, 2 rates, n).
        age = np.maximum(np.array([[[start]], [[end]]]) - response.delay - self._times, 0)
        left = np.exp(-age / lags)
        risen = 1 - left
        terms = np.array((age - lags * risen, -risen, age / lags * left - risen))
        before, after = (terms * steps).sum(axis=3).swapaxes(0, 1)
        return ExecutedMotion(*(after - before))

    def slowest(self, start: float, end: float, response: ResponseModel) -> Velocity:
        """Return the rates nearest to zero that an obedient base has from `start` to `end` [s]."""
        steps = np.diff(self._rates, prepend=0.0)
        times = start + (end - start) * _SAMPLES
        age = np.maximum(times - response.delay - self._times, 0)
        rates = (-np.expm1(-age / _lags(response)) * steps).sum(axis=2)  # (4 times, 2 rates)
        return response.to(Velocity(*np.clip(0.0, rates.min(axis=0), rates.max(axis=0)).tolist()))

    def predict(
        self, odometry: Odometry, now: float, response: ResponseModel, limit: float = math.inf
    ) -> ComplexPose:
        """Return where the commands up to `now` [s] take a base that reported `odometry`.

        The base carries out no command beyond the magnitude `limit` [m/s].
        """
        edges, lags = np.concatenate((self._times, [now])), _lags(response)
        age = np.maximum(odometry.stamp - response.delay - edges, 0)
        undone = edges + age + lags * np.expm1(-age / lags)
        driving, turning = undone[:, 1:] - undone[:, :-1]  # (n,) [s] left of each command
        speeds, rates = self._rates
        if limit < math.inf:
            magnitudes = np.hypot(speeds, TURN_RADIUS * rates)
            speeds, rates = self._rates * np.minimum(limit / np.maximum(magnitudes, 1e-9), 1.0)
        driven = response.speed_gain * speeds * driving
        turned = response.turn_gain * rates * turning + response.veer * driven
        share = driving / np.maximum(edges[1:] - edges[:-1], 1e-9)
        headings = turned.cumsum() - turned / 2 - response.skew * rates * share
        moved = (driven * np.exp(1j * headings)).sum() * cmath.exp(1j * odometry.yaw)
        return ComplexPose(
            complex(odometry.x, odometry.y) + complex(moved), odometry.yaw + float(turned.sum())
        )


def _lags(response: ResponseModel) -> Array:
    return np.array([[response.speed_lag], [response.turn_lag]])
