"""The quickest change of speed within limits on acceleration and jerk, in closed form.

It has three phases, of which any may take no time: the acceleration ramps to a peak, holds it, and
ramps back to zero just as the final speed is reached.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array

_BISECTIONS = 5
_SAMPLES_PER_PHASE = 33
# (4, samples): the powers 0 to 3 of the fraction of a phase that has passed.
_POWERS = np.linspace(0, 1, _SAMPLES_PER_PHASE) ** np.arange(4)[:, None]


class Motion(NamedTuple):
    """The state of the commanded speed."""

    speed: float = 0.0  # [m/s]
    acceleration: float = 0.0  # [m/s^2]

    def times(self, factor: float) -> "Motion":
        """Return the motion scaled by `factor`. With -1, it is seen from the other gear."""
        return Motion(factor * self.speed, factor * self.acceleration)

    def eased_speed(self, jerk: float) -> float:
        """Return the speed [m/s] once this `jerk` [m/s^3] has brought the acceleration to zero."""
        return self.speed + self.acceleration * abs(self.acceleration) / (2 * jerk)

    def halfway_to(self, other: "Motion") -> "Motion":
        """Return the mean of two motions. If both can be reached within the limits, so can it."""
        return Motion((self.speed + other.speed) / 2, (self.acceleration + other.acceleration) / 2)


class RampLimits(NamedTuple):
    """How quickly the speed may change. All are above zero."""

    acceleration: float  # [m/s^2] of a rising speed
    deceleration: float  # [m/s^2] of a falling speed
    jerk: float  # [m/s^3]


class _Phase(NamedTuple):
    """A time of constant jerk, with the state at its start."""

    duration: float  # [s]
    jerk: float  # [m/s^3]
    distance: float  # [m]
    speed: float  # [m/s]
    acceleration: float  # [m/s^2]

    def motion_after(self, t: float) -> Motion:
        speed = self.speed + t * (self.acceleration + t * self.jerk / 2)
        return Motion(speed, self.acceleration + t * self.jerk)

    def followed_by(self, duration: float, jerk: float) -> "_Phase":
        t = self.duration
        driven = t * (self.speed + t * (self.acceleration / 2 + t * self.jerk / 6))
        return _Phase(duration, jerk, self.distance + driven, *self.motion_after(t))


class SCurve:
    """The quickest way from `start` to a steady `final_speed` [m/s].

    An acceleration that starts beyond its limit is ramped back to it.
    """

    def __init__(self, start: Motion, final_speed: float, limits: RampLimits) -> None:
        self._final_speed = final_speed
        jerk = limits.jerk
        sign = 1.0 if final_speed > start.eased_speed(jerk) else -1.0
        # From here on, the signs are those of a rising speed.
        gain = sign * (final_speed - start.speed)
        initial = sign * start.acceleration
        limit = limits.acceleration if sign > 0 else limits.deceleration
        peak = min(math.sqrt(max(jerk * gain + initial**2 / 2, 0.0)), limit)
        ramp_time = abs(peak - initial) / jerk
        ease_time = peak / jerk
        gain_in_ramps = (initial + peak) / 2 * ramp_time + peak / 2 * ease_time
        hold_time = max(gain - gain_in_ramps, 0.0) / limit

        ramp = _Phase(ramp_time, sign * math.copysign(jerk, peak - initial), 0.0, *start)
        hold = ramp.followed_by(hold_time, 0.0)
        self._phases = (ramp, hold, hold.followed_by(ease_time, -sign * jerk))

    @property
    def duration(self) -> float:
        """The time [s] until the final speed is reached."""
        return sum(phase.duration for phase in self._phases)

    @property
    def distance(self) -> float:
        """The distance [m] driven until the final speed is reached."""
        return self._phases[-1].followed_by(0.0, 0.0).distance

    def motion_after(self, t: float) -> Motion:
        """Return the motion `t` [s] after the start."""
        for phase in self._phases:
            if t < phase.duration:
                return phase.motion_after(t)
            t -= phase.duration
        return Motion(self._final_speed, 0.0)

    def sample(self) -> tuple[Array, Array]:
        """Return distances [m] along the curve, and the speeds [m/s] there."""
        distance_terms = []
        speed_terms = []
        for t, jerk, distance, speed, acceleration in self._phases:
            distance_terms.append((distance, speed * t, acceleration * t**2 / 2, jerk * t**3 / 6))
            speed_terms.append((speed, acceleration * t, jerk * t**2 / 2, 0.0))
        distances, speeds = (np.array(distance_terms + speed_terms) @ _POWERS).reshape(2, -1)
        return distances, speeds


def speed_change(start: Motion, final_speed: float, limits: RampLimits) -> SCurve:
    """Return the S-curve between two speeds that are not negative, which never backs up.

    A vehicle that brakes too hard to ease off before it stands gets the jerk that it needs,
    but only to stop.
    """
    if start.acceleration < 0:
        if start.speed <= 0:
            return SCurve(Motion(), final_speed, limits)
        needed = start.acceleration**2 / (2 * start.speed)
        if needed > limits.jerk:
            return SCurve(start, 0.0, limits._replace(jerk=needed))
    return SCurve(start, final_speed, limits)


def fastest_safe(safe: Motion, unsafe: Motion, is_safe: Callable[[Motion], bool]) -> Motion:
    """Return the motion between two that is nearest to `unsafe`, and still safe."""
    for _ in range(_BISECTIONS):
        middle = safe.halfway_to(unsafe)
        if is_safe(middle):
            safe = middle
        else:
            unsafe = middle
    return safe
