"""Test whether a vehicle with a jerk limit could still brake for all that lies ahead.

A motion is safe if the S-curve from it to a standstill stays under the envelope, and ends short of
the next stop. `SpeedGovernor` commands only safe motions, so there is always one that may follow.

Speeds here are commands, positive in the gear of the present leg.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.jerk.envelope import Place, SpeedEnvelope
from basp_planner.driving.jerk.s_curve import Motion, RampLimits, SCurve, speed_change
from basp_planner.driving.time_scale_limit import MAX_TIME_SCALE

UNLIMITED_JERK = 1e4  # [m/s^3] at which the acceleration as good as steps

# By how much a limit may be missed, before the jerk gives way for it.
_SPEED_TOLERANCE = 0.015  # [m/s]
_PLAN_TOLERANCE = 0.03  # [m] at a planned stop or a valley, for the noise of the pose
STOP_AT_TOLERANCE = 0.005  # [m] half of the margin that a stopping point has

_JERK_BISECTIONS = 10
_TARGET_HEADROOM = 1.05  # times the target's own acceleration, which a bend always allows
_MIN_BEND_FRACTION = 0.1  # of a limit on acceleration, which a bend always allows
_TINY = 1e-9  # guards a division


class Lookahead:
    """The view ahead from one place, for one control cycle."""

    def __init__(
        self,
        envelope: SpeedEnvelope,
        place: Place,
        speed: float,
        speed_gain: float,
        room: float,
    ) -> None:
        """The vehicle has `speed` [m/s], and drives `speed_gain` times as far as it is told to.

        `room` [m] is the distance to a closed edge, or infinity.
        """
        self._envelope = envelope
        self._place = place
        self._gain = max(speed_gain, 1.0)
        self._room = room
        self._to_stop = place.stop_distance - place.distance
        # A vehicle that is too fast already is slowed by tracking, and only kept from gaining.
        self._excess = max(self._gain * speed - place.target_speed / MAX_TIME_SCALE, 0.0)

    def is_safe(self, motion: Motion, limits: RampLimits) -> bool:
        """Whether braking keeps every limit ahead, with the reserve that a plan is played with."""
        reserved = RampLimits(
            limits.acceleration,
            MAX_TIME_SCALE**2 * limits.deceleration,
            MAX_TIME_SCALE**3 * limits.jerk,
        )
        stop = speed_change(motion, 0.0, reserved)
        if self._gain * stop.distance > min(self._to_stop, self._room):
            return False
        passed, speeds = self._speeds_at_samples(stop)
        envelope = self._envelope
        firm_limits = np.minimum(envelope.caps[passed], envelope.valley_ceilings[passed])
        ceilings = envelope.ceilings[passed] + self._excess
        return bool((speeds <= np.minimum(ceilings, firm_limits)).all())

    def keeps_firm_limits(self, motion: Motion, limits: RampLimits, is_braking: bool) -> bool:
        """Whether the hardest braking meets the stops, the speed caps and the valleys ahead.

        A closed edge counts only if it `is_braking`. Until then a new route may turn off before it.
        """
        is_stop_at = self._place.stop_distance >= self._envelope.stop_at - STOP_AT_TOLERANCE
        room = self._to_stop + (STOP_AT_TOLERANCE if is_stop_at else _PLAN_TOLERANCE)
        if is_braking:
            room = min(room, self._room + STOP_AT_TOLERANCE)
        stop = speed_change(motion, 0.0, limits)
        if self._gain * stop.distance > room:
            return False
        passed, speeds = self._speeds_at_samples(stop)
        if (speeds > self._envelope.caps[passed] + _SPEED_TOLERANCE).any():
            return False
        passed, speeds = self._speeds_at_samples(stop, beyond=_PLAN_TOLERANCE)
        return bool((speeds <= self._envelope.valley_ceilings[passed] + _SPEED_TOLERANCE).all())

    def least_jerk(self, start: Motion, dt: float, limits: RampLimits, is_braking: bool) -> float:
        """Return the lowest jerk [m/s^3] above that of `limits` that keeps the firm limits.

        The braking begins from `start`, which was `dt` [s] ago.
        """
        too_low = limits.jerk
        enough = max(UNLIMITED_JERK, too_low)
        for _ in range(_JERK_BISECTIONS):
            jerk = math.sqrt(too_low * enough)
            harder = limits._replace(jerk=jerk)
            motion = speed_change(start, 0.0, harder).motion_after(dt)
            if self.keeps_firm_limits(motion, harder, is_braking):
                enough = jerk
            else:
                too_low = jerk
        return enough

    def within_bends(
        self, motion: Motion, limits: RampLimits, max_yaw_acceleration: float
    ) -> RampLimits:
        """Return `limits`, lowered so that the bends ahead keep the yaw acceleration [rad/s^2].

        That is κ a + κ′ v² at the curvature κ. A bend counts once the jerk needs the time to it.
        """
        envelope = self._envelope
        speed = max(motion.speed, _TINY)
        horizon = speed * max(limits.acceleration, limits.deceleration) / limits.jerk
        near = slice(self._place.sample, self._samples_within(horizon).stop + 1)
        curvatures = envelope.curvatures[near]
        if not curvatures.any():
            return limits
        times = np.maximum(envelope.distances[near] - self._place.distance, 0) / speed
        speeds = np.clip(speed + motion.acceleration * times, 0, envelope.target_speeds[near])
        tightening = np.sign(curvatures) * envelope.curvature_slopes[near] * speeds**2
        radii = 1 / np.maximum(abs(curvatures), _TINY)
        of_target = _TARGET_HEADROOM * envelope.target_accelerations[near]

        def lowered(limit: float, sign: float) -> float:
            allowed = np.maximum((max_yaw_acceleration - sign * tightening) * radii, 0)
            allowed = np.maximum(allowed, sign * of_target) + limits.jerk * times
            return min(max(float(allowed.min()), _MIN_BEND_FRACTION * limit), limit)

        return RampLimits(
            lowered(limits.acceleration, 1.0), lowered(limits.deceleration, -1.0), limits.jerk
        )

    def _samples_within(self, distance: float) -> slice:
        """Return the samples of this leg that lie up to `distance` [m] ahead."""
        end = int(self._envelope.distances.searchsorted(self._place.distance + distance))
        first = self._place.sample + 1
        return slice(first, max(min(end, self._place.leg_end), first))

    def _speeds_at_samples(self, stop: SCurve, beyond: float = 0.0) -> tuple[slice, Array]:
        """Return the samples that it passes as it stops, and its true speeds [m/s] `beyond` [m] each."""
        distances, speeds = stop.sample()
        passed = self._samples_within(self._gain * distances.item(-1))
        ahead = (self._envelope.distances[passed] - self._place.distance + beyond) / self._gain
        return passed, self._gain * np.sqrt(np.interp(ahead, distances, speeds**2))
