"""Run a plan's clock as fast as the envelope allows, changing pace within the vehicle's limits."""

import math
from typing import NamedTuple

from basp_planner.driving.envelope import Envelope
from basp_planner.driving.limits import speed_range
from basp_planner.driving.reference import Reference
from basp_planner.driving.restraint import Restraint
from basp_planner.driving.state import Command
from basp_planner.model.vehicle import Vehicle

_TOO_FAST = 0.02  # [m/s] above the envelope
_FORECAST_STEP = 0.02  # [s]


class Progress(NamedTuple):
    """A time [s] of the plan, the pace at which it passes, and the rates that this gives."""

    clock: float
    pace: float
    rates: Command


class Pacer:
    """Chooses the pace along `reference`, for a base that turns by `grip` times what it is told."""

    def __init__(
        self, reference: Reference, vehicle: Vehicle, restraint: Restraint, grip: float
    ) -> None:
        self.reference, self.restraint, self.grip = reference, restraint, grip
        self._vehicle = vehicle
        self.envelope = Envelope(reference, vehicle, restraint, grip)

    def paced(self, progress: Progress, dt: float, throttle: float) -> Progress:
        """Return the pace for the next `dt` [s]: `throttle` times the envelope, or the nearest."""
        clock, pace, last = progress
        # A command holds until the next, so it aims at the middle of that interval.
        middle = clock + pace * dt / 2
        planned = self.reference.rates(middle)
        wanted = throttle * self.envelope.pace(middle) if clock < self.reference.end else 0.0
        change = self.envelope.yaw_acceleration * dt
        driving = _paces(planned.speed, *speed_range(self._vehicle, last.speed, dt))
        turning = _paces(
            planned.angular_speed, last.angular_speed - change, last.angular_speed + change
        )
        # Under the envelope a steady pace keeps every limit, so none can force it up.
        least = min(max(driving.least, turning.least, 0.0), pace)
        pace = max(min(wanted, driving.most, turning.most), least)
        return Progress(clock, pace, Command(pace * planned.speed, pace * planned.angular_speed))

    def forecast(self, progress: Progress, duration: float) -> Progress:
        """Return the progress after `duration` [s] of driving undisturbed."""
        for _ in range(round(duration / _FORECAST_STEP)):
            clock = progress.clock + progress.pace * _FORECAST_STEP
            progress = self.paced(progress._replace(clock=clock), _FORECAST_STEP, 1.0)
        return progress

    def is_too_fast(self, progress: Progress) -> bool:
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
