"""Measure how fast the base moves, so that `OverrideMonitor` can tell when it is held back.

The twist in the odometry is quick, and ignores a jump of the localisation. But some bases report
one that is too low, or never fill it in, so the speed between recent poses makes up for it.

Speeds here are magnitudes, as in `Velocity.magnitude`, so that turns on the spot count too.
"""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from basp_planner.driving.kinematics import Odometry, Velocity
from basp_planner.driving.noise import INITIAL_NOISE, NoiseFilter

_WINDOW = 0.15  # [s] over which a speed is read from poses, and a deceleration from speeds
_MAX_FORECAST_DECELERATION = 2.0  # [m/s^2] a base that brakes harder needs no forecast
_MAX_STEADY_SPAN = 0.5  # [s] over which the base moves nearly steadily
_SIGNIFICANT_SIGMAS = 5.0  # of the noise, beyond which a position has truly changed
_NOISE_FILTER = NoiseFilter(memory=20, outlier_sigmas=_SIGNIFICANT_SIGMAS)
_NO_TWIST_ALLOWANCE = 0.4  # of a significant change, added to the motion where there is no twist
_PROOF_OF_MOTION = 0.05  # [m] beyond a significant change


class _TwistSupport(Enum):
    """Whether the base fills in the twist of its odometry."""

    UNKNOWN = auto()  # it has not moved yet
    PROVIDED = auto()  # it has reported a twist other than zero
    MISSING = auto()  # it has moved, and every twist so far was zero


class _SpeedSample(NamedTuple):
    """A report, with the speeds that were read from it."""

    odometry: Odometry
    twist_speed: float  # [m/s] as reported
    speed: float  # [m/s] as estimated


class SpeedEstimator:
    """An estimator of the base's speed from both the twist and the poses of its odometry.

    Attributes:
        speed: The estimate [m/s].
        speed_from_poses: The mean speed [m/s] over the window, by the poses alone.
        deceleration: The rate [m/s^2] at which `speed` has fallen over the window.
        position_noise: The standard deviation [m] of a reported coordinate.
    """

    def __init__(self) -> None:
        self.speed = 0.0
        self.speed_from_poses = 0.0
        self.deceleration = 0.0
        self.position_noise = INITIAL_NOISE
        self._window: deque[_SpeedSample] = deque()  # the oldest first
        self._last_two_reports: deque[Odometry] = deque(maxlen=2)
        self._first_report: Odometry | None = None
        self._twist_support = _TwistSupport.UNKNOWN

    def update(self, odometry: Odometry) -> None:
        """Take a report."""
        twist_speed = Velocity(odometry.speed, odometry.angular_speed).magnitude
        self._update_noise(odometry)
        self._update_twist_support(odometry, twist_speed)
        self._trim_window(odometry.stamp)
        self.speed = twist_speed
        self.speed_from_poses = 0.0
        self.deceleration = 0.0
        if self._window and odometry.stamp > self._window[0].odometry.stamp:
            self._compare_with(self._window[0], odometry, twist_speed)
        self._window.append(_SpeedSample(odometry, twist_speed, self.speed))

    def final_speed(self, lag: float) -> float:
        """Return the speed [m/s] that a slowing base is heading for, if it lags by `lag` [s]."""
        if self.deceleration <= 0:
            return self.speed
        span = self._window[-1].odometry.stamp - self._window[0].odometry.stamp
        fraction_left = math.exp(-span / lag)  # of the gap to that speed at the window's start
        still_to_lose = self.deceleration * span * fraction_left / (1 - fraction_left)
        return max(self.speed - min(still_to_lose, _MAX_FORECAST_DECELERATION * lag), 0.0)

    @property
    def _significant_change(self) -> float:
        """The distance [m] between two reports that noise cannot explain."""
        return _SIGNIFICANT_SIGMAS * self.position_noise

    def _compare_with(self, oldest: _SpeedSample, odometry: Odometry, twist_speed: float) -> None:
        """Raise the speed by what the poses show beyond the twist, and find the deceleration."""
        span = odometry.stamp - oldest.odometry.stamp
        self.speed_from_poses = _distance(oldest.odometry, odometry) / span
        if self._twist_support is _TwistSupport.MISSING:
            allowance = _NO_TWIST_ALLOWANCE * self._significant_change  # noise must feign no stop
        else:
            allowance = -self._significant_change  # noise must hide no stop
        highest_twist = max(oldest.twist_speed, twist_speed)
        self.speed += max(self.speed_from_poses + allowance / span - highest_twist, 0.0)
        self.deceleration = (oldest.speed - self.speed) / span

    def _update_twist_support(self, odometry: Odometry, twist_speed: float) -> None:
        if self._first_report is None:
            self._first_report = odometry
        if twist_speed > 0:
            self._twist_support = _TwistSupport.PROVIDED
        elif self._twist_support is _TwistSupport.UNKNOWN:
            moved = _distance(self._first_report, odometry)
            if moved > _PROOF_OF_MOTION + self._significant_change:
                self._twist_support = _TwistSupport.MISSING

    def _update_noise(self, new: Odometry) -> None:
        if len(self._last_two_reports) == 2:
            old, middle = self._last_two_reports
            if old.stamp < middle.stamp < new.stamp <= old.stamp + _MAX_STEADY_SPAN:
                residual = _squared_residual(old, middle, new)
                variance = _NOISE_FILTER.updated(self.position_noise**2, residual)
                self.position_noise = math.sqrt(variance)
        self._last_two_reports.append(new)

    def _trim_window(self, now: float) -> None:
        """Drop every sample that the window can reach back far enough without."""
        window = self._window
        while len(window) > 1 and abs(now - window[1].odometry.stamp) >= _WINDOW:
            window.popleft()


def _squared_residual(old: Odometry, middle: Odometry, new: Odometry) -> float:
    """Return a sample [m^2] of one coordinate's variance, from three reports of a steady motion."""
    fraction = (middle.stamp - old.stamp) / (new.stamp - old.stamp)
    interpolated = old.x + fraction * (new.x - old.x), old.y + fraction * (new.y - old.y)
    miss = math.dist(interpolated, (middle.x, middle.y))
    # The miss holds the noise of two coordinates, each from all three reports.
    return miss**2 / (2 * (1 + fraction**2 + (1 - fraction) ** 2))


def _distance(start: Odometry, end: Odometry) -> float:
    """Return how far [m] the base has moved, with its turn counted as in `Velocity.magnitude`."""
    ahead = (end.x - start.x) * math.cos(end.yaw) + (end.y - start.y) * math.sin(end.yaw)
    turned = math.remainder(end.yaw - start.yaw, math.tau)
    return Velocity(ahead, turned).magnitude
