"""Measures how quickly a live fleet answers its vehicles' progress, for its diagnostics."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.released_path import ReleasedPath

_RECENT_DELAYS = 10_000


class _Unconfirmed(NamedTuple):
    """A release that its vehicle has not confirmed yet."""

    command_count: int  # of the route, up to and with this release
    cause_time: float  # [s] of the real-time clock


class ReleaseDelays:
    """The delays [s] from a report of progress to the releases that follow it.

    sent: Recent delays until a release was passed to its adapter.
    confirmed: Recent delays until the vehicle had confirmed it.
    """

    def __init__(self, real_time: Callable[[], float]) -> None:
        self._real_time = real_time
        self.sent = deque[float](maxlen=_RECENT_DELAYS)
        self.confirmed = deque[float](maxlen=_RECENT_DELAYS)
        self._cause_time: float | None = None  # of the oldest progress that is not answered yet
        self._unconfirmed: dict[ReleasedPath, deque[_Unconfirmed]] = {}

    def note_progress(self, received_at: float) -> None:
        """Note a report that shows progress, with the time [s] at which it arrived."""
        if self._cause_time is None or received_at < self._cause_time:
            self._cause_time = received_at

    def note_sent(self, path: ReleasedPath) -> None:
        """Note that commands have just been added to a path, and sent."""
        if self._cause_time is not None:
            self.sent.append(self._real_time() - self._cause_time)
            release = _Unconfirmed(path.command_count, self._cause_time)
            self._unconfirmed.setdefault(path, deque()).append(release)

    def note_answered(self) -> None:
        """Note that all releases which the progress so far allows have been sent."""
        self._cause_time = None

    def note_confirmations(self, vehicles: Iterable[VehicleController]) -> None:
        """Time the releases that the latest reports confirm, and forget the routes that have ended."""
        unconfirmed = self._unconfirmed
        self._unconfirmed = {}
        for vehicle in vehicles:
            if vehicle.path and (releases := unconfirmed.get(vehicle.path)):
                while releases and releases[0].command_count <= vehicle.report.confirmed:
                    self.confirmed.append(
                        vehicle.report.received_at - releases.popleft().cause_time
                    )
                self._unconfirmed[vehicle.path] = releases
