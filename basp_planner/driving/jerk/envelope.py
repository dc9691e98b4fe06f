"""The speeds that a vehicle with a jerk limit aims at and must keep, along one reference.

`TimeScaleLimit` gives the highest speed at each point for a vehicle whose acceleration may step.
The envelope lays that out by distance, and divides it into legs, each of which is driven in one
gear and ends at rest. Where the speed falls to a valley, as at a bend or a speed cap, the envelope
eases the braking off, so that the vehicle need not fall below the valley's speed.

Speeds here have no sign, and distances are the integral of the planned speed.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.jerk.s_curve import Motion, RampLimits, SCurve
from basp_planner.driving.time_scale_limit import MAX_TIME_SCALE, capped_speeds
from basp_planner.driving.time_scaler import TimeScaler

CRAWL_SPEED = 0.02  # [m/s] that is allowed even where the plan is slower

_STANDING_SPEED = 1e-6  # [m/s] below which the plan stands
_SPOT_TURN_RADIUS = 0.01  # [m] a tighter bend is a turn on the spot
_LEVEL = 1e-9  # [m/s] by which two speeds may differ and count as equal
_CEILING_RATIO = 1.003  # of the highest speed to the target; half of what MAX_TIME_SCALE leaves
# [s] of plan time before a stopping point: more samples, as the speed falls steeply there.
_BEFORE_STOP = 0.1 * 0.7 ** np.arange(20)
_MIN_STEP = 1e-7  # [s] between samples


class Place(NamedTuple):
    """A point of the envelope."""

    sample: int  # the index of the last before it
    distance: float  # [m]
    direction: float  # 1 or -1 for the gear of its leg, and 0 where the plan does not drive
    leg_end: int  # the index of the sample at which its leg ends
    stop_distance: float  # [m] of that sample, or infinity if the plan ends in motion
    target_speed: float  # [m/s]
    target_slope: float  # [m/s^2] the change of the target speed with plan time


class SpeedEnvelope:
    """The envelope for one `TimeScaler`. Every array has the shape (n,).

    Attributes:
        scaler: What it was made for.
        distances: Of the samples [m].
        target_speeds: To aim at [m/s].
        target_accelerations: Of a vehicle that drives at those [m/s^2].
        ceilings: The speeds [m/s] that the vehicle is kept under, within its jerk.
        caps: The constraints' speed caps [m/s], or infinity.
        valley_ceilings: The ceilings [m/s] at the valleys, and infinity elsewhere.
            These and the caps are the firm limits, which matter more than the jerk.
        curvatures: The yaw [rad/m] by distance.
        curvature_slopes: Its change [rad/m^2] with distance.
        stop_at: The distance [m] of the constraints' stopping point, or infinity.
    """

    def __init__(self, scaler: TimeScaler, limits: RampLimits, spliced_at: float) -> None:
        """Valleys short of `spliced_at` [m along the trajectory] are not firm.

        A splice replays that part at one time scale, which may be lower than its limits need.
        """
        self.scaler = scaler
        reference = scaler.reference
        stop_time = scaler.limit.stop_time
        t = self._t = _sample_times(reference.t, reference.speed, stop_time)
        signed_speeds = np.interp(t, reference.t, reference.speed)
        yaw_rates = np.interp(t, reference.t, reference.angular_speed)
        planned = self._planned_speeds = abs(signed_speeds)
        self.distances = np.append(0, np.cumsum(np.diff(t) * (planned[1:] + planned[:-1]) / 2))
        self.stop_at = math.inf
        if stop_time < math.inf:
            self.stop_at = float(np.interp(stop_time, t, self.distances))

        is_driving = _is_driving(planned, yaw_rates) & (t < stop_time - _MIN_STEP)
        gears = np.sign(signed_speeds) * is_driving
        self._directions = np.sign(gears[1:] + gears[:-1])  # (n - 1,) of each step
        self._stops = np.flatnonzero(~is_driving)

        highest = scaler.limit.along(t) * planned
        valleys = np.flatnonzero(_is_valley(highest) & is_driving)
        self.target_speeds = _eased(self.distances, highest, valleys, limits)
        self._target_slopes = np.gradient(self.target_speeds, t)
        time_scales = self.target_speeds / np.maximum(planned, _STANDING_SPEED)
        self.target_accelerations = self._target_slopes * time_scales
        self.ceilings = np.maximum(_CEILING_RATIO * self.target_speeds, CRAWL_SPEED)

        s = np.interp(t, reference.t, reference.s)
        self.caps = capped_speeds(s, scaler.constraints)
        firm = valleys[s[valleys] > spliced_at]
        self.valley_ceilings = np.full(len(t), math.inf)
        self.valley_ceilings[firm] = self.ceilings[firm]

        steerable = np.maximum(planned, CRAWL_SPEED)
        self.curvatures = np.where(planned > CRAWL_SPEED, yaw_rates / steerable, 0.0)
        self.curvature_slopes = np.gradient(self.curvatures, t) / steerable

    def place_at(self, plan_time: float) -> Place:
        """Return the point at `plan_time` [s]."""
        last = len(self._t) - 1
        index = min(max(int(self._t.searchsorted(plan_time, "right")) - 1, 0), last - 1)
        step = self._t.item(index + 1) - self._t.item(index)
        fraction = min(max((plan_time - self._t.item(index)) / step, 0.0), 1.0)

        def interpolated(values: Array) -> float:
            before = values.item(index)
            return before + fraction * (values.item(index + 1) - before)

        mean_speed = (self._planned_speeds.item(index) + interpolated(self._planned_speeds)) / 2
        next_stop = int(self._stops.searchsorted(index, "right"))
        ends_at_rest = next_stop < len(self._stops)
        leg_end = self._stops.item(next_stop) if ends_at_rest else last
        return Place(
            sample=index,
            distance=self.distances.item(index) + mean_speed * fraction * step,
            direction=self._directions.item(index),
            leg_end=leg_end,
            stop_distance=self.distances.item(leg_end) if ends_at_rest else math.inf,
            target_speed=interpolated(self.target_speeds),
            target_slope=interpolated(self._target_slopes),
        )


def _sample_times(t: Array, speeds: Array, stop_time: float) -> Array:
    """Return the times `t` [s], with one more at each change of gear, and some at `stop_time`."""
    before = np.flatnonzero(speeds[1:] * speeds[:-1] < 0)
    fractions = speeds[before] / (speeds[before] - speeds[before + 1])
    t = np.union1d(t, t[before] + fractions * (t[before + 1] - t[before]))
    if stop_time < math.inf:
        t = np.union1d(t, np.maximum(stop_time - np.append(_BEFORE_STOP, 0), 0))
    return t[np.diff(t, prepend=-math.inf) > _MIN_STEP]


def _is_driving(speeds: Array, yaw_rates: Array) -> Array:
    """Return which samples are neither at rest, nor the nearest to a stop between two samples."""
    is_driving = speeds > np.maximum(_STANDING_SPEED, _SPOT_TURN_RADIUS * abs(yaw_rates))
    middle = speeds[1:-1]
    is_dip = (middle <= speeds[:-2]) & (middle <= speeds[2:])
    is_driving[1:-1] &= ~(is_dip & (2 * middle < np.maximum(speeds[:-2], speeds[2:])))
    return is_driving


def _is_valley(speeds: Array) -> Array:
    """Return at which samples the speed has fallen, and falls no further."""
    is_falling = np.diff(speeds) < -_LEVEL
    return np.append(False, is_falling) & np.append(~is_falling, True)


def _eased(distances: Array, speeds: Array, valleys: Array, limits: RampLimits) -> Array:
    """Return the speeds [m/s], lowered so that braking has eased off at each of the `valleys`."""
    deceleration = MAX_TIME_SCALE**2 * limits.deceleration
    backwards = RampLimits(deceleration, deceleration, MAX_TIME_SCALE**3 * limits.jerk)
    # So far above every speed that the curve is still at full braking where it passes them.
    final_speed = float(speeds.max()) + deceleration**2 / backwards.jerk
    eased = speeds.copy()
    for valley in valleys.tolist():
        before, curve = SCurve(Motion(speeds.item(valley)), final_speed, backwards).sample()
        first = int(distances.searchsorted(distances[valley] - before[-1]))
        to_valley = distances[valley] - distances[first:valley]
        allowed = np.sqrt(np.interp(to_valley, before, curve**2))
        eased[first:valley] = np.minimum(eased[first:valley], allowed)
    return eased
