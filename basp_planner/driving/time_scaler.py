"""Choose, in each control cycle, how fast to play the plan. This is the follower's feedforward.

Plan time is the time on the trajectory's own axis. The time scale is the rate at which it passes:
1 drives as planned, 0.5 drives the same path at half the speed, and 0 stands still.

`TimeScaleLimit` has looked ahead, and knows the highest scale at each point. `TimeScaler` moves
towards that as quickly as the vehicle's accelerations allow.
"""

import math
from typing import NamedTuple

from basp_planner.driving.active_limits import ActiveLimits
from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.path_constraints import PathConstraints
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.time_scale_limit import (
    MAX_TIME_SCALE,
    TimeScaleLimit,
    feedforward_yaw_acceleration,
)
from basp_planner.driving.velocity_limits import speed_range
from basp_planner.model.vehicle import Vehicle

_OVERSPEED_TOLERANCE = 0.02  # [m/s] above the limit, before the vehicle counts as too fast
_FORECAST_STEP = 0.02  # [s]
_TINY_RATE = 1e-9  # [m/s or rad/s] below which the plan stands still


class ReferenceState(NamedTuple):
    """The point that the reference has reached, and how fast it moves."""

    plan_time: float  # [s]
    time_scale: float
    velocity: Velocity  # the planned velocity times the time scale


class TimeScaleCaps(NamedTuple):
    """The limits on the time scale that hold at this moment, wherever the vehicle is."""

    fraction: float = 1.0  # of the highest scale, to aim at
    max_speed: float = math.inf  # [m/s] zero stops turns on the spot too
    max_magnitude: float = math.inf  # [m/s] as in Velocity.magnitude


class TimeScaler:
    """The rate limiter of the time scale along one reference.

    It never changes: new limits or constraints need a new one.

    Attributes:
        reference: What is played.
        constraints: The speed caps and the stopping point that it brakes for.
        curvature_gain: The fraction of a commanded curvature that the base is taken to drive.
        limit: The highest time scale at each plan time.
    """

    def __init__(
        self,
        reference: ReferenceTrajectory,
        vehicle: Vehicle,
        constraints: PathConstraints,
        curvature_gain: float,
    ) -> None:
        self.reference = reference
        self.constraints = constraints
        self.curvature_gain = curvature_gain
        self.limit = TimeScaleLimit(reference, vehicle, constraints, curvature_gain)
        self._vehicle = vehicle

    def rescaled(
        self, state: ReferenceState, dt: float, caps: TimeScaleCaps, limits: Vehicle
    ) -> ReferenceState:
        """Return `state` with the time scale for the next `dt` [s].

        That is the highest allowed, or the nearest that the accelerations of `limits` can reach.
        """
        plan_time, last_scale, last = state
        # A command holds until the next, so it aims at the middle of that interval.
        middle = plan_time + last_scale * dt / 2
        planned = self.reference.velocity(middle)
        has_ended = plan_time >= self.reference.duration
        target = 0.0 if has_ended else self._target_scale(middle, planned, caps)

        max_yaw_change = feedforward_yaw_acceleration(limits, self.curvature_gain) * dt
        driving = _scales_between(planned.speed, *speed_range(limits, last.speed, dt))
        turning = _scales_between(
            planned.angular_speed,
            last.angular_speed - max_yaw_change,
            last.angular_speed + max_yaw_change,
        )
        # Under the limit a steady scale keeps every acceleration, so none can force the scale up.
        lowest = min(max(driving.lowest, turning.lowest, 0.0), last_scale)
        scale = max(min(target, driving.highest, turning.highest), lowest)
        velocity = Velocity(scale * planned.speed, scale * planned.angular_speed)
        return ReferenceState(plan_time, scale, velocity)

    def forecast(
        self, state: ReferenceState, duration: float, caps: TimeScaleCaps
    ) -> ReferenceState:
        """Return the state after `duration` [s] of driving undisturbed."""
        for _ in range(round(duration / _FORECAST_STEP)):
            state = state._replace(plan_time=state.plan_time + state.time_scale * _FORECAST_STEP)
            state = self.rescaled(state, _FORECAST_STEP, caps, self._vehicle)
        return state

    def is_too_fast(self, state: ReferenceState) -> bool:
        """Whether even the hardest braking will not keep every limit ahead."""
        excess_scale = state.time_scale - self.limit.at(state.plan_time)
        planned_speed = abs(self.reference.velocity(state.plan_time).speed)
        return excess_scale * planned_speed > _OVERSPEED_TOLERANCE

    def _target_scale(self, plan_time: float, planned: Velocity, caps: TimeScaleCaps) -> float:
        """Return the scale to aim at. Top speeds are the same everywhere, and need no look ahead."""
        top_speed = min(caps.max_speed, self._vehicle.max_speed)
        if planned.speed < -_TINY_RATE:
            top_speed = min(top_speed, self._vehicle.max_reverse_speed)
        if top_speed == 0:
            return 0.0
        at_top_speed = MAX_TIME_SCALE * top_speed / max(abs(planned.speed), _TINY_RATE)
        at_max_magnitude = caps.max_magnitude / max(planned.magnitude, _TINY_RATE)
        highest = min(self.limit.at(plan_time), at_top_speed)
        return min(caps.fraction * highest, at_max_magnitude)


class Cycle(NamedTuple):
    """What holds in one control cycle, for a `SpeedGovernor`."""

    scaler: TimeScaler
    limits: ActiveLimits
    caps: TimeScaleCaps
    speed_gain: float  # the fraction of a commanded speed that the base drives
    is_braking: bool  # to a standstill, for good


class _ScaleRange(NamedTuple):
    """An interval of time scales."""

    lowest: float
    highest: float


def _scales_between(planned: float, low: float, high: float) -> _ScaleRange:
    """Return the time scales at which a `planned` speed or yaw rate lies from `low` to `high`."""
    if abs(planned) < _TINY_RATE:
        return _ScaleRange(0.0, math.inf)
    return _ScaleRange(*sorted((low / planned, high / planned)))
