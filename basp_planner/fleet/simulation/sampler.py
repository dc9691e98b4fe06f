"""Take snapshots of a simulated fleet at a period of the caller's choice, whatever the tick is."""

from collections.abc import Callable

from basp_planner.fleet.arguments import checked_period
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.snapshot import Snapshot, snapshot

_ROUNDING = 1e-9  # [s]


class ShiftSampler:
    """The source of a shift's snapshots. It passes one to `on_sample` at each multiple of `period` [s].

    Raises RequestError for a bad period.
    """

    def __init__(self, period: float, on_sample: Callable[[Snapshot], None] | None) -> None:
        self._period = checked_period(period)
        self._on_sample = on_sample
        self._count = 0

    def sample_until(self, schedule: Schedule, now: float, end: float) -> None:
        """Pass on the snapshots before `end` [s], by driving a copy of the fleet on from `now` [s]."""
        if not self._on_sample:
            return
        while (time := self._count * self._period) < end - _ROUNDING:
            self._on_sample(snapshot(schedule, schedule.plans, now, time))
            self._count += 1

    def sample_last(self, schedule: Schedule, now: float) -> None:
        """Pass on one more snapshot, of a fleet that has come to rest by `now` [s]."""
        self.sample_until(schedule, now, (self._count + 0.5) * self._period)
