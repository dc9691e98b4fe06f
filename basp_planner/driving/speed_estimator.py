"""Measure how fast the base moves. Speeds are magnitudes, as in `Command.magnitude`."""

import math
from collections import deque
from typing import NamedTuple

from basp_planner.driving.kinematics import Odometry, Velocity

_WINDOW = 0.15  # [s] over which a speed is read from poses, and a deceleration from speeds
_HARDEST_BRAKING = 2.0  # [m/s^2] a base that is quicker needs no forecast
_FIRST_NOISE, _LEAST_NOISE = 0.005, 0.001  # [m]
_LONGEST_SPAN = 0.5  # [s] over which the base moves nearly steadily
_NOISE_MEMORY = 20  # reports
_DOUBT = 5.0  # standard deviations of the noise, beyond which a position has truly changed
_PROOF_OF_MOTION = 0.05  # [m] beyond the noise


class _Reading(NamedTuple):
    """A report, the magnitude [m/s] of its twist, and the speed [m/s] that was measured with it."""

    odometry: Odometry
    twist: float
    speed: float


class SpeedEstimator:
    """Reads the base's speed from the twist and the poses of its odometry.

    The twist is quick, and ignores a jump of the localisation.
    The poses make up for a twist that is too low, or never filled in.
    """

    def __init__(self) -> None:
        self.speed = 0.0  # [m/s]
        self.mean_speed = 0.0  # [m/s] over the last moments, by the poses alone
        self.deceleration = 0.0  # [m/s^2] over the same time
        self._readings: deque[_Reading] = deque()
        self.position_noise = _FIRST_NOISE  # [m] the standard deviation of a coordinate
        self._last_two: deque[Odometry] = deque(maxlen=2)
        self._first: Odometry | None = None
        self._has_moved = self._has_reported_a_twist = False

    def update(self, odometry: Odometry) -> None:
        """Take a report."""
        self._measure_noise(odometry)
        twist = Velocity(odometry.speed, odometry.angular_speed).magnitude
        doubt = _DOUBT * self.position_noise
        self._first = self._first or odometry
        self._has_moved |= _distance(self._first, odometry) > _PROOF_OF_MOTION + doubt
        self._has_reported_a_twist |= twist > 0
        lacks_twist = self._has_moved and not self._has_reported_a_twist
        self.speed, self.mean_speed, self.deceleration = twist, 0.0, 0.0
        oldest = self._oldest_reading(odometry.stamp)
        if oldest and (span := odometry.stamp - oldest.odometry.stamp) > 0:
            self.mean_speed = _distance(oldest.odometry, odometry) / span
            # Noise must neither hide a stop, nor feign one where the poses are all there is.
            margin = (0.4 * doubt if lacks_twist else -doubt) / span
            self.speed += max(self.mean_speed + margin - max(oldest.twist, twist), 0.0)
            self.deceleration = (oldest.speed - self.speed) / span
        self._readings.append(_Reading(odometry, twist, self.speed))

    def final_speed(self, lag: float) -> float:
        """Return the speed [m/s] that a slowing base is heading for, if it lags by `lag` [s]."""
        if self.deceleration <= 0:
            return self.speed
        span = self._readings[-1].odometry.stamp - self._readings[0].odometry.stamp
        left = math.exp(-span / lag)  # of the gap to that speed
        still_to_lose = self.deceleration * span * left / (1 - left)
        return max(self.speed - min(still_to_lose, _HARDEST_BRAKING * lag), 0.0)

    def _measure_noise(self, new: Odometry) -> None:
        """Learn from how far the last position lies from the line between its neighbours."""
        if len(self._last_two) == 2:
            old, middle = self._last_two
            if old.stamp < middle.stamp < new.stamp <= old.stamp + _LONGEST_SPAN:
                share = (middle.stamp - old.stamp) / (new.stamp - old.stamp)
                between = old.x + share * (new.x - old.x), old.y + share * (new.y - old.y)
                miss = math.dist(between, (middle.x, middle.y))
                seen = miss**2 / (2 * (1 + share**2 + (1 - share) ** 2))
                variance = self.position_noise**2
                variance += (min(seen, _DOUBT**2 * variance) - variance) / _NOISE_MEMORY
                self.position_noise = max(math.sqrt(variance), _LEAST_NOISE)
        self._last_two.append(new)

    def _oldest_reading(self, now: float) -> _Reading | None:
        readings = self._readings
        while len(readings) > 1 and abs(now - readings[1].odometry.stamp) >= _WINDOW:
            readings.popleft()
        return readings[0] if readings else None


def _distance(start: Odometry, end: Odometry) -> float:
    """Return how far [m] the base has moved, with its turn counted as in `Command.magnitude`."""
    ahead = (end.x - start.x) * math.cos(end.yaw) + (end.y - start.y) * math.sin(end.yaw)
    return Velocity(ahead, math.remainder(end.yaw - start.yaw, math.tau)).magnitude
