"""A model of how the base responds to velocity commands, and predictions from that model.

A command takes effect after a pure delay. The speed and the yaw rate then each approach it with a
first-order lag, and settle at a gain times the command. The model is linear, so the response to a
series of commands is the sum of the responses to the steps between them.

`ResponseEstimator` fits the parameters, and `PosePredictor` uses the predictions.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.kinematics import MAGNITUDE_RADIUS, ComplexPose, Odometry, Velocity

_LONG_AGO = 60.0  # [s] for which the oldest command is taken to have held
_MAX_ODOMETRY_AGE = 1.0  # [s] that the history must reach back for
_LAGS_TO_SETTLE = 6  # time constants, after which a step has had all of its effect
_SAMPLE_FRACTIONS = np.linspace(0.0, 1.0, 4).reshape(-1, 1, 1)  # of an interval
_TINY = 1e-9  # guards a division


class ResponseModel(NamedTuple):
    """The parameters of the base's response."""

    delay: float  # [s] until a command begins to act
    speed_lag: float  # [s] the time constant of the speed
    turn_lag: float  # [s] the time constant of the yaw rate
    speed_gain: float = 1.0  # the true speed over the commanded one
    turn_gain: float = 1.0  # the true yaw rate over the commanded one
    curvature_bias: float = 0.0  # [rad/m] that it turns uncommanded, as with unequal wheels

    @property
    def total_lag(self) -> float:
        """The time [s] by which the base's position trails its commands."""
        return self.delay + self.speed_lag

    @property
    def extra_turn_lag(self) -> float:
        """The time [s] by which its yaw trails its position."""
        return self.turn_lag - self.speed_lag

    @property
    def curvature_gain(self) -> float:
        """The fraction, up to 1, of a commanded curvature that it drives."""
        return min(self.turn_gain / self.speed_gain, 1.0)

    def steady_state(self, command: Velocity) -> Velocity:
        """Return the velocity at which the base settles under `command`."""
        speed = self.speed_gain * command.speed
        return Velocity(speed, self.turn_gain * command.angular_speed + self.curvature_bias * speed)


class ExecutedMotion(NamedTuple):
    """The commanded motion that the base carries out in some interval, before its gains.

    Each array has the shape (2,): an entry for the distance [m], and one for the angle [rad].
    """

    motion: Array
    by_delay: Array  # the derivative of `motion` by the delay
    by_lag: Array  # the derivative of the distance by speed_lag, and of the angle by turn_lag


class CommandHistory:
    """The recent velocity commands, each of which holds until the next."""

    def __init__(self, now: float, command: Velocity) -> None:
        self._times = np.array([now - _LONG_AGO])  # (n,) [s] at which each was sent
        self._commands = np.array(command, float)[:, None]  # (2, n) speeds and yaw rates

    def add(self, now: float, command: Velocity, response: ResponseModel) -> None:
        """Record a command, and forget those that have had all of their effect."""
        longest_lag = max(response.speed_lag, response.turn_lag)
        memory = _MAX_ODOMETRY_AGE + response.delay + _LAGS_TO_SETTLE * longest_lag
        first = max(int(self._times.searchsorted(now - memory)) - 1, 0)
        end = int(self._times.searchsorted(now))
        self._times = np.concatenate((self._times[first:end], [now]))
        self._commands = np.column_stack((self._commands[:, first:end], command))
        self._times[0] = now - _LONG_AGO

    def last_acceleration(self) -> float:
        """Return the change [m/s^2] of the speed from the last command but one to the last."""
        if len(self._times) < 2:
            return 0.0
        return float(np.diff(self._commands[0, -2:]).item() / np.diff(self._times[-2:]).item())

    def executed(self, start: float, end: float, response: ResponseModel) -> ExecutedMotion:
        """Return the motion that the base carries out from time `start` to `end` [s].

        A unit step that has acted for a time t has moved the base by t - lag (1 - exp(-t / lag)).
        """
        steps = self._commands.copy()
        steps[:, 1:] -= self._commands[:, :-1]
        lags = _lags(response)
        age = np.maximum(np.array([[[start]], [[end]]]) - response.delay - self._times, 0)
        # From here on the shape is (start and end, speed and yaw rate, n).
        remaining = np.exp(-age / lags)
        risen = 1 - remaining
        motion = age - lags * risen
        by_delay = -risen
        by_lag = age / lags * remaining - risen
        totals = (np.array((motion, by_delay, by_lag)) * steps).sum(axis=3)
        until_start, until_end = totals.swapaxes(0, 1)
        return ExecutedMotion(*(until_end - until_start))

    def slowest_velocity(self, start: float, end: float, response: ResponseModel) -> Velocity:
        """Return the speed and yaw rate nearest to zero that are due from `start` to `end` [s]."""
        steps = np.diff(self._commands, prepend=0.0)
        times = start + (end - start) * _SAMPLE_FRACTIONS
        age = np.maximum(times - response.delay - self._times, 0)
        velocities = (-np.expm1(-age / _lags(response)) * steps).sum(axis=2)  # (times, 2)
        nearest_to_zero = np.clip(0.0, velocities.min(axis=0), velocities.max(axis=0))
        return response.steady_state(Velocity(*nearest_to_zero.tolist()))

    def predict_pose(
        self,
        odometry: Odometry,
        now: float,
        response: ResponseModel,
        max_magnitude: float = math.inf,
    ) -> ComplexPose:
        """Return where the commands up to `now` [s] take a base that reported `odometry`.

        A base that is held back carries out no command beyond `max_magnitude` [m/s].
        """
        boundaries = np.concatenate((self._times, [now]))  # (n + 1,) [s] between the commands
        lags = _lags(response)
        age = np.maximum(odometry.stamp - response.delay - boundaries, 0)
        outstanding = boundaries + age + lags * np.expm1(-age / lags)
        # How much [s] of each command the base had yet to carry out when it reported. Each is (n,).
        driving_time, turning_time = outstanding[:, 1:] - outstanding[:, :-1]
        speeds, yaw_rates = self._capped_commands(max_magnitude)
        distances = response.speed_gain * speeds * driving_time
        angles = response.turn_gain * yaw_rates * turning_time + response.curvature_bias * distances
        fraction_left = driving_time / np.maximum(boundaries[1:] - boundaries[:-1], _TINY)
        # Each distance is driven at the heading of its middle, less what the yaw trails by.
        trailing = response.extra_turn_lag * yaw_rates * fraction_left
        headings = angles.cumsum() - angles / 2 - trailing
        moved = (distances * np.exp(1j * headings)).sum() * cmath.exp(1j * odometry.yaw)
        position = complex(odometry.x, odometry.y) + complex(moved)
        return ComplexPose(position, odometry.yaw + float(angles.sum()))

    def _capped_commands(self, max_magnitude: float) -> Array:
        """Return the commands (2, n), each scaled down as by `Velocity.capped`."""
        if max_magnitude < math.inf:
            speeds, yaw_rates = self._commands
            magnitudes = np.hypot(speeds, MAGNITUDE_RADIUS * yaw_rates)
            return self._commands * np.minimum(max_magnitude / np.maximum(magnitudes, _TINY), 1.0)
        return self._commands


def _lags(response: ResponseModel) -> Array:
    """Return the two time constants [s] as a column (2, 1), to go with the rows of the commands."""
    return np.array([[response.speed_lag], [response.turn_lag]])
