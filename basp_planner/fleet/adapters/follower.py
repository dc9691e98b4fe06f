"""The link to a follower."""

import math
import time
import uuid
from collections.abc import Callable, Sequence

import numpy as np

from basp_planner.driving.fleet_drive import Release, Tidings
from basp_planner.fleet.adapters.adapter import UNFIT_TO_DRIVE, MovementCommand, VehicleReport
from basp_planner.fleet.adapters.tracing import traced
from basp_planner.model.drive import Stop
from basp_planner.model.vehicle import Vehicle

_RESEND = 0.3  # [s]
_WAITS = ("PAUSED", "SPEED_CAP", "BLOCKED")  # after which the follower goes on by itself
_RESTARTED = Stop("NO_CONNECTION", "its follower has forgotten the route")


class FollowerAdapter:
    """Passes releases to `send`, and gets the follower's answers through `hear`.

    `topic` names where those come from. After `timeout` [s] with none, the follower is silent.
    """

    has_actions = False

    def __init__(
        self, vehicle: Vehicle, send: Callable[[Release], None], topic: str, timeout: float
    ) -> None:
        self._vehicle, self._send, self._timeout = vehicle, send, timeout
        self._silence = VehicleReport(Stop("NO_CONNECTION", f"no report comes on {topic}"))
        self._said: Tidings | None = None
        self._heard_at: float | None = -math.inf  # None until `report` has seen the newest
        self._arrival, self._sent_at = 0.0, -math.inf
        self._sent, self._is_echoed = Release(""), False
        self._steps: list[MovementCommand] = []  # from the one that it is in
        self._passed, self._is_at_rest = 0, True
        self.finished_actions: set[str] = set()

    def hear(self, said: Tidings) -> None:
        """Take a report."""
        self._said, self._heard_at, self._arrival = said, None, time.monotonic()

    def report(self, now: float) -> VehicleReport:
        """See Link."""
        said, self._heard_at = self._said, now if self._heard_at is None else self._heard_at
        if said is None or now - self._heard_at > self._timeout:
            return self._silence._replace(completed=self._passed)
        report = VehicleReport(
            said.trouble, said.pose, abs(said.speed), self._passed, received_at=self._arrival
        )
        if self._sent.route_id and said.route_id == self._sent.route_id:
            self._is_echoed = True
            self._follow(said, now)
            return report._replace(
                completed=self._passed,
                confirmed=int(said.released),
                is_route_lost=bool(
                    said.trouble and said.trouble.reason not in (*UNFIT_TO_DRIVE, *_WAITS)
                ),
                is_idle=said.idle,
                is_reset=True,
            )
        if self._is_echoed:
            return report._replace(
                stop_reason=_RESTARTED, is_route_lost=True, is_idle=said.idle, is_reset=True
            )
        if self._sent.route_id and now - self._sent_at >= _RESEND:
            self._put(self._sent, now)
        return report._replace(is_idle=said.idle)

    def _follow(self, said: Tidings, now: float) -> None:
        gained = min(max(int(said.progress) - self._passed, 0), len(self._steps))
        self._passed, self._steps = self._passed + gained, self._steps[gained:]
        was_at_rest, self._is_at_rest = self._is_at_rest, said.progress == said.released
        is_due = now - self._sent_at >= _RESEND or (self._is_at_rest and not was_at_rest)
        if said.released < self._passed + len(self._steps) and is_due and not said.trouble:
            self.release((), now)

    def release(self, steps: Sequence[MovementCommand], now: float) -> None:
        """See Link."""
        self._steps += steps
        if not self._steps:
            return
        speed, (name, path, progress) = 0.0, self._sent
        if path and not self._is_at_rest:
            speed = math.sqrt(np.interp(self._passed, progress, path.speed**2))
        path, behind = traced(self._steps, speed, self._vehicle)
        self._put(Release(name, path, self._passed + behind), now)

    def reset(self, in_doubt: bool) -> None:
        """See Link."""
        self._sent, self._sent_at = Release(f"fleet-{uuid.uuid4().hex[:12]}"), -math.inf
        self._steps, self._passed, self._is_echoed, self._is_at_rest = [], 0, False, True

    def _put(self, release: Release, now: float) -> None:
        self._sent, self._sent_at = release, now
        self._send(release)

    def close(self) -> None:
        """See VehicleAdapter."""
