"""The highest pace, at each point of a plan, from which all that lies ahead can be kept.

At pace r the plan's clock runs r times as fast as real time, so its speed V and yaw rate W become
r V and r W on the same path. Turns on the spot, changes of gear and waits need no cases of their own.
The yaw acceleration, κ′v² + κa, is then r² W′ + ṙ W, and the acceleration is r² V′ + ṙ V.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.path_constraints import PathConstraints
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

# A time-optimal plan rides its limits. These leave feedback some room.
MAX_TIME_SCALE = 0.994
_YAW_RATE_SHARE, _LATERAL_SHARE = 0.99, 0.98
_YAW_ACCELERATION_SHARES = 0.8, 0.95  # the least and the most
_STEERING_RESERVE = 0.04  # [rad/s^2] disturbances are no smaller for a sluggish vehicle

_STOP_MARGIN = 0.01  # [m] for the error in stopping
_STOP_SHARE = 0.95  # of the brakes, for a stop that must not be passed
_TINY = 1e-12


def steering_acceleration(vehicle: Vehicle, grip: float) -> float:
    """Return the yaw acceleration [rad/s^2] that following the plan may use, beside feedback."""
    agility = vehicle.max_angular_acceleration
    return grip * agility * clip(1 - _STEERING_RESERVE / agility, *_YAW_ACCELERATION_SHARES)


class TimeScaleLimit:
    """The bound on the pace along `reference`. `grip`, up to 1, scales the limits on turning."""

    def __init__(
        self,
        reference: ReferenceTrajectory,
        vehicle: Vehicle,
        restraint: PathConstraints,
        grip: float,
    ) -> None:
        self._vehicle, self._grip = vehicle, grip
        self.yaw_acceleration = steering_acceleration(vehicle, grip)
        t, ceiling = reference.t, np.minimum(self._steady(reference), _capped(reference, restraint))
        if restraint.stop_at < reference.s[-1]:
            hold = _first_time_at(reference, restraint.stop_at - _STOP_MARGIN)
            t = np.append(t[t < hold], hold)
            halt = np.append(np.ones(len(t) - 1), 0)
            ceiling = np.minimum(
                ceiling[: len(t)], self._brakeable(reference, t, halt, _STOP_SHARE)
            )
        self._t, self._squares = t, self._brakeable(reference, t, ceiling, 1.0)

    def pace(self, clock: float) -> float:
        """Return the highest pace at `clock` [s]."""
        return MAX_TIME_SCALE * math.sqrt(np.interp(clock, self._t, self._squares))

    def _steady(self, reference: ReferenceTrajectory) -> Array:
        """Return for each sample the highest squared pace that, held steady, keeps the limits."""
        vehicle, speeds, rates = self._vehicle, reference.speed, reference.angular_speed
        is_braking = (abs(speeds[1:]) < abs(speeds[:-1])) & (speeds[1:] * speeds[:-1] >= 0)
        either = max(vehicle.max_acceleration, vehicle.max_deceleration)
        hardest = np.where(is_braking, vehicle.max_deceleration, either)
        between = np.maximum(
            abs(np.diff(speeds)) / hardest, abs(np.diff(rates)) / self.yaw_acceleration
        ) / np.diff(reference.t)
        loads = (
            np.append(between, 0),
            np.append(0, between),
            (rates / (self._grip * _YAW_RATE_SHARE * vehicle.max_angular_speed)) ** 2,
            abs(speeds * rates) / (self._grip * _LATERAL_SHARE * vehicle.max_lateral_acceleration),
        )
        return 1 / np.max(loads, axis=0, initial=1)

    def _brakeable(
        self, reference: ReferenceTrajectory, t: Array, ceiling: Array, share: float
    ) -> Array:
        """Lower each squared pace to one from which this `share` of the brakes reaches the next."""
        speeds = np.interp(t, reference.t, reference.speed)
        rates = np.interp(t, reference.t, reference.angular_speed)
        driving = _braking_line(speeds, np.diff(t), share * self._vehicle.max_deceleration)
        turning = _braking_line(rates, np.diff(t), share * self.yaw_acceleration)
        rows = np.column_stack((ceiling[:-1], *driving, *turning))[::-1].tolist()
        squares = [square := float(ceiling[-1])]
        for most, speed_slope, speed_rise, rate_slope, rate_rise in rows:
            reachable = min(speed_slope * square + speed_rise, rate_slope * square + rate_rise)
            squares.append(square := min(most, max(reachable, square)))
        return np.array(squares[::-1])


def _first_time_at(reference: ReferenceTrajectory, s: float) -> float:
    """Return the time [s] at which the plan reaches `s` [m], before any turn or wait there."""
    after = int(np.searchsorted(reference.s, s))
    around = slice(max(after - 1, 0), after + 1)
    return float(np.interp(s, reference.s[around], reference.t[around]))


def _capped(reference: ReferenceTrajectory, restraint: PathConstraints) -> Array:
    """Return for each sample the highest squared pace under the caps on either side of it."""
    most = np.full(len(reference.t), np.inf)
    for cap in restraint.caps:
        if cap.start < reference.s[-1] and cap.end > reference.s[0]:
            first = max(int(np.searchsorted(reference.s, cap.start, "right")) - 1, 0)
            inside = most[first : np.searchsorted(reference.s, cap.end) + 1]
            np.minimum(inside, cap.speed, out=inside)
    return (most / np.maximum(abs(reference.speed), _TINY)) ** 2


def _braking_line(rates: Array, steps: Array, limit: float) -> tuple[Array, Array]:
    """Return a and b of r₀² ≤ a r₁² + b for each step, from (r₀ W₀)² - (r₁ W₁)² ≤ 2 limit ∫|W|."""
    before, after = abs(rates[:-1]), abs(rates[1:])
    square = np.maximum(before**2, _TINY)
    rise = limit * (before + after) * steps / square
    return after**2 / square, np.where(before**2 > _TINY, rise, np.inf)
