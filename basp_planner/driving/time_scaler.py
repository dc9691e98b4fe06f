"""Run a plan's clock as fast as the envelope allows, changing pace within the vehicle's limits."""

import math
from typing import NamedTuple

from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.path_constraints import PathConstraints
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.time_scale_limit import (
    MAX_TIME_SCALE,
    TimeScaleLimit,
    steering_acceleration,
)
from basp_planner.driving.velocity_limits import speed_range
from basp_planner.model.vehicle import Vehicle

_TOO_FAST = 0.02  # [m/s] above the envelope
_FORECAST_STEP = 0.02  # [s]
_STANDSTILL = 1e-9  # [m/s]


class ReferenceState(NamedTuple):
    """A time [s] of the plan, the pace at which it passes, and the rates that this gives."""

    clock: float
    pace: float
    rates: Velocity


class TimeScaleCaps(NamedTuple):
    """What limits the pace at one moment, beside the envelope."""

    throttle: float = 1.0  # the share of the highest pace to aim at
    max_speed: float = math.inf  # [m/s]
    max_magnitude: float = math.inf  # [m/s] as in Command.magnitude


class TimeScaler:
    """Chooses the pace along `reference`, for a base that turns by `grip` times what it is told."""

    def __init__(
        self,
        reference: ReferenceTrajectory,
        vehicle: Vehicle,
        restraint: PathConstraints,
        grip: float,
    ) -> None:
        self.reference, self.restraint, self.grip = reference, restraint, grip
        self._vehicle = vehicle
        self.envelope = TimeScaleLimit(reference, vehicle, restraint, grip)

    def paced(
        self, progress: ReferenceState, dt: float, allowance: TimeScaleCaps, limits: Vehicle
    ) -> ReferenceState:
        """Return the pace for the next `dt` [s]: the highest allowed, or the nearest within `limits`."""
        clock, pace, last = progress
        # A command holds until the next, so it aims at the middle of that interval.
        middle = clock + pace * dt / 2
        planned = self.reference.rates(middle)
        wanted = self._allowed(middle, planned, allowance) if clock < self.reference.end else 0.0
        change = steering_acceleration(limits, self.grip) * dt
        driving = _paces(planned.speed, *speed_range(limits, last.speed, dt))
        turning = _paces(
            planned.angular_speed, last.angular_speed - change, last.angular_speed + change
        )
        # Under the envelope a steady pace keeps every limit, so none can force it up.
        least = min(max(driving.least, turning.least, 0.0), pace)
        pace = max(min(wanted, driving.most, turning.most), least)
        return ReferenceState(
            clock, pace, Velocity(pace * planned.speed, pace * planned.angular_speed)
        )

    def _allowed(self, clock: float, planned: Velocity, allowance: TimeScaleCaps) -> float:
        """Return the pace to aim at. A limit that is the same everywhere needs no look ahead."""
        top_speed = min(allowance.max_speed, self._vehicle.max_speed)
        if planned.speed < -_STANDSTILL:
            top_speed = min(top_speed, self._vehicle.max_reverse_speed)
        if top_speed == 0:
            return 0.0
        capped = MAX_TIME_SCALE * top_speed / max(abs(planned.speed), _STANDSTILL)
        held_back = allowance.max_magnitude / max(planned.magnitude, _STANDSTILL)
        return min(allowance.throttle * min(self.envelope.pace(clock), capped), held_back)

    def forecast(
        self, progress: ReferenceState, duration: float, allowance: TimeScaleCaps
    ) -> ReferenceState:
        """Return the progress after `duration` [s] of driving undisturbed."""
        for _ in range(round(duration / _FORECAST_STEP)):
            progress = progress._replace(clock=progress.clock + progress.pace * _FORECAST_STEP)
            progress = self.paced(progress, _FORECAST_STEP, allowance, self._vehicle)
        return progress

    def is_too_fast(self, progress: ReferenceState) -> bool:
        """Whether even the hardest braking will not keep all that lies ahead."""
        excess = progress.pace - self.envelope.pace(progress.clock)
        return excess * abs(self.reference.rates(progress.clock).speed) > _TOO_FAST


class _Range(NamedTuple):
    least: float
    most: float


def _paces(planned: float, low: float, high: float) -> _Range:
    """Return the paces at which a `planned` rate lies from `low` to `high`."""
    if abs(planned) < 1e-9:
        return _Range(0.0, math.inf)
    return _Range(*sorted((low / planned, high / planned)))
