"""Compute the highest time scale at each point of a plan from which every limit ahead can be kept.

At time scale r the plan is played r times as fast as it was planned. Its speed V and yaw rate W
become r V and r W on the same path, so turns on the spot, changes of gear and waits need no cases
of their own. The acceleration is r² V′ + ṙ V, and the yaw acceleration is r² W′ + ṙ W.

As in time-optimal path parameterisation, the work is done on r², in two steps:

1. At each sample, find the highest r² that keeps the limits and the speed caps if it is held steady.
2. In a backward pass, lower each to one from which the brakes can reach the next.

`TimeScaler` is the forward pass, and runs while the vehicle drives.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.path_constraints import PathConstraints
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.vehicle import Vehicle

# A time-optimal plan rides its limits. These fractions of them leave feedback some room.
MAX_TIME_SCALE = 0.994
_YAW_RATE_FRACTION = 0.99
_LATERAL_ACCELERATION_FRACTION = 0.98
_MIN_YAW_ACCELERATION_FRACTION = 0.8
_MAX_YAW_ACCELERATION_FRACTION = 0.95
_STEERING_RESERVE = 0.04  # [rad/s^2] fixed, as disturbances are no smaller for a sluggish vehicle

_STOP_MARGIN = 0.01  # [m] short of a stopping point, for the error in stopping
_STOP_BRAKING_FRACTION = 0.95  # of the brakes, for a stopping point that must not be passed
_TINY = 1e-12  # guards a division


def feedforward_yaw_acceleration(vehicle: Vehicle, curvature_gain: float) -> float:
    """Return the yaw acceleration [rad/s^2] that the plan may use. The rest is for feedback."""
    limit = vehicle.max_angular_acceleration
    fraction = clip(
        1 - _STEERING_RESERVE / limit,
        _MIN_YAW_ACCELERATION_FRACTION,
        _MAX_YAW_ACCELERATION_FRACTION,
    )
    return curvature_gain * limit * fraction


class TimeScaleLimit:
    """The upper bound on the time scale along a reference, as a function of plan time.

    A base with a `curvature_gain` below 1 must be told to turn more than planned,
    so the limits on turning shrink by that factor.

    Attributes:
        stop_time: The plan time [s] at which the constraints stop the vehicle, or infinity.
    """

    def __init__(
        self,
        reference: ReferenceTrajectory,
        vehicle: Vehicle,
        constraints: PathConstraints,
        curvature_gain: float,
    ) -> None:
        self._reference = reference
        self._vehicle = vehicle
        self._curvature_gain = curvature_gain
        self._max_yaw_acceleration = feedforward_yaw_acceleration(vehicle, curvature_gain)
        t = reference.t
        bounds = np.minimum(self._steady_bounds(), _speed_cap_bounds(reference, constraints))
        self.stop_time = math.inf
        if constraints.stop_at < reference.s[-1]:
            t, bounds = self._cut_at_stop(bounds, constraints.stop_at)
            self.stop_time = float(t[-1])
        self._t = t  # (n,) [s]
        self._squared_scales = self._backward_pass(t, bounds, braking_fraction=1.0)  # (n,)

    def at(self, plan_time: float) -> float:
        """Return the highest time scale at `plan_time` [s]."""
        return MAX_TIME_SCALE * math.sqrt(np.interp(plan_time, self._t, self._squared_scales))

    def along(self, plan_times: Array) -> Array:
        """Return the highest time scale at each of `plan_times` [s]."""
        return MAX_TIME_SCALE * np.sqrt(np.interp(plan_times, self._t, self._squared_scales))

    def _steady_bounds(self) -> Array:
        """Return for each sample the highest r², up to 1, that keeps the limits if held steady.

        A load is the fraction of a limit that the plan uses, in a form that is proportional to r².
        """
        vehicle = self._vehicle
        speeds = self._reference.speed
        yaw_rates = self._reference.angular_speed
        max_yaw_rate = self._curvature_gain * _YAW_RATE_FRACTION * vehicle.max_angular_speed
        max_lateral_acceleration = (
            self._curvature_gain * _LATERAL_ACCELERATION_FRACTION * vehicle.max_lateral_acceleration
        )
        step_loads = self._acceleration_loads()
        loads = (
            np.append(step_loads, 0),  # of the step after each sample
            np.append(0, step_loads),  # and of the step before it
            (yaw_rates / max_yaw_rate) ** 2,
            abs(speeds * yaw_rates) / max_lateral_acceleration,
            *self._reference.steering_loads(vehicle),
        )
        return 1 / np.max(loads, axis=0, initial=1)

    def _acceleration_loads(self) -> Array:
        """Return for each step (n - 1,) the larger load of the linear and the yaw acceleration."""
        vehicle = self._vehicle
        speeds = self._reference.speed
        keeps_gear = speeds[1:] * speeds[:-1] >= 0
        is_braking = (abs(speeds[1:]) < abs(speeds[:-1])) & keeps_gear
        # Speeding up too hard needs no look ahead: the forward pass simply falls behind the plan.
        wider_limit = max(vehicle.max_acceleration, vehicle.max_deceleration)
        limits = np.where(is_braking, vehicle.max_deceleration, wider_limit)
        driving_time = abs(np.diff(speeds)) / limits
        turning_time = abs(np.diff(self._reference.angular_speed)) / self._max_yaw_acceleration
        return np.maximum(driving_time, turning_time) / np.diff(self._reference.t)

    def _cut_at_stop(self, bounds: Array, stop_at: float) -> tuple[Array, Array]:
        """Return the times and the bounds on r² up to a standstill just short of `stop_at` [m]."""
        t = self._reference.t
        stop_time = _first_time_at(self._reference, stop_at - _STOP_MARGIN)
        t = np.append(t[t < stop_time], stop_time)
        zero_at_the_end = np.append(np.ones(len(t) - 1), 0)
        stopping = self._backward_pass(t, zero_at_the_end, _STOP_BRAKING_FRACTION)
        return t, np.minimum(bounds[: len(t)], stopping)

    def _backward_pass(self, t: Array, bounds: Array, braking_fraction: float) -> Array:
        """Lower each bound on r² to one from which this fraction of the brakes reaches the next."""
        reference = self._reference
        speeds = np.interp(t, reference.t, reference.speed)
        yaw_rates = np.interp(t, reference.t, reference.angular_speed)
        steps = np.diff(t)
        driving = _braking_line(speeds, steps, braking_fraction * self._vehicle.max_deceleration)
        turning = _braking_line(yaw_rates, steps, braking_fraction * self._max_yaw_acceleration)
        rows = np.column_stack((bounds[:-1], *driving, *turning)).tolist()
        square = float(bounds[-1])
        squares = [square]
        for bound, speed_slope, speed_offset, yaw_slope, yaw_offset in reversed(rows):
            brakeable = min(speed_slope * square + speed_offset, yaw_slope * square + yaw_offset)
            square = min(bound, max(brakeable, square))  # a steady scale is always possible
            squares.append(square)
        return np.array(squares[::-1])


def _first_time_at(reference: ReferenceTrajectory, s: float) -> float:
    """Return the plan time [s] at which `s` [m] is reached, before any turn or wait there."""
    after = int(np.searchsorted(reference.s, s))
    around = slice(max(after - 1, 0), after + 1)
    return float(np.interp(s, reference.s[around], reference.t[around]))


def capped_speeds(s: Array, constraints: PathConstraints) -> Array:
    """Return for each sample at `s` [m] the lowest speed cap [m/s] on either side of it."""
    max_speeds = np.full(len(s), np.inf)
    for cap in constraints.caps:
        if cap.start < s[-1] and cap.end > s[0]:
            first = max(int(np.searchsorted(s, cap.start, "right")) - 1, 0)
            last = int(np.searchsorted(s, cap.end))
            covered = slice(first, last + 1)
            max_speeds[covered] = np.minimum(max_speeds[covered], cap.speed)
    return max_speeds


def _speed_cap_bounds(reference: ReferenceTrajectory, constraints: PathConstraints) -> Array:
    """Return for each sample the highest r² that keeps the speed caps."""
    max_speeds = capped_speeds(reference.s, constraints)
    return (max_speeds / np.maximum(abs(reference.speed), _TINY)) ** 2


def _braking_line(rates: Array, steps: Array, deceleration: float) -> tuple[Array, Array]:
    """Return for each step the slope and the offset of the bound r₀² ≤ slope r₁² + offset.

    `rates` are the planned speeds or yaw rates W, and `steps` the times [s] between them.
    The bound is the braking equation (r₀ W₀)² - (r₁ W₁)² ≤ 2 deceleration ∫|W| dt, solved for r₀².
    """
    before = abs(rates[:-1])
    after = abs(rates[1:])
    divisor = np.maximum(before**2, _TINY)
    offset = deceleration * (before + after) * steps / divisor
    return after**2 / divisor, np.where(before**2 > _TINY, offset, np.inf)
