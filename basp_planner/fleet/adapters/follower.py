"""The adapter for a vehicle that `follower_node` drives.

Each release goes out as one whole trajectory, from the command that the follower is in to a stop
at the end of the release. So a follower never has a path beyond its area, and a lost message is
made good by the next. A new route has a new id, which the follower echoes in its reports.
"""

import math
import time
import uuid
from collections.abc import Callable, Sequence

import numpy as np

from basp_planner.driving.release_follower import FollowerReport, Release
from basp_planner.fleet.adapters.adapter import UNFIT_TO_DRIVE, MovementCommand, VehicleReport
from basp_planner.fleet.adapters.tracing import trajectory_of
from basp_planner.model.drive import StopReason
from basp_planner.model.vehicle import Vehicle

_RESEND_PERIOD = 0.3  # [s]
# After these stop reasons, the follower still has its route.
_ROUTE_KEEPING_REASONS = (*UNFIT_TO_DRIVE, "PAUSED", "SPEED_CAP", "BLOCKED")
_RESTARTED = StopReason("NO_CONNECTION", "its follower has forgotten the route")


class FollowerAdapter:
    """A `VehicleAdapter` that passes releases to `send`, and gets the reports through `receive`.

    `report_topic` names where those come from. After `timeout` [s] with none, the follower counts
    as silent. `on_close` is called when the vehicle leaves the fleet.
    """

    has_actions = False

    def __init__(
        self,
        vehicle_type: Vehicle,
        send: Callable[[Release], None],
        report_topic: str,
        timeout: float,
        on_close: Callable[[], None] = lambda: None,
    ) -> None:
        self._vehicle_type = vehicle_type
        self._send = send
        self._timeout = timeout
        self._on_close = on_close
        self._silence = StopReason("NO_CONNECTION", f"no report comes on {report_topic}")
        self.finished_actions: set[str] = set()

        self._latest: FollowerReport | None = None
        self._received_at = 0.0  # [s] of time.monotonic
        self._is_latest_new = False
        self._heard_at = -math.inf  # [s] of the fleet's clock
        self._begin_route(Release(""))

    def _begin_route(self, announcement: Release) -> None:
        self._sent = announcement
        self._sent_at = -math.inf
        self._is_echoed = False  # whether a report has had this route's id
        self._commands: list[MovementCommand] = []  # from the one that the follower is in
        self._completed = 0
        self._is_at_rest = True  # at the end of what it has received

    def receive(self, report: FollowerReport) -> None:
        """Take a report that has arrived."""
        self._latest = report
        self._received_at = time.monotonic()
        self._is_latest_new = True

    def report(self, now: float) -> VehicleReport:
        """Return what the follower last said, and send again what it has not confirmed."""
        if self._is_latest_new:
            self._is_latest_new = False
            self._heard_at = now
        latest = self._latest
        if latest is None or now - self._heard_at > self._timeout:
            return VehicleReport(self._silence, completed=self._completed)

        report = VehicleReport(
            latest.trouble,
            latest.pose,
            abs(latest.speed),
            completed=self._completed,
            is_idle=latest.idle,
            received_at=self._received_at,
        )
        if self._sent.route_id and latest.route_id == self._sent.route_id:
            self._is_echoed = True
            self._follow_progress(latest, now)
            reason = report.stop_reason
            return report._replace(
                completed=self._completed,
                confirmed=int(latest.released),
                is_route_lost=bool(reason and reason.reason not in _ROUTE_KEEPING_REASONS),
                is_reset=True,
            )
        if self._is_echoed:
            return report._replace(stop_reason=_RESTARTED, is_route_lost=True, is_reset=True)
        if self._sent.route_id and now - self._sent_at >= _RESEND_PERIOD:
            self._publish(self._sent, now)
        return report

    def _follow_progress(self, latest: FollowerReport, now: float) -> None:
        """Drop the completed commands, and send the rest again if the follower lacks some."""
        newly_completed = min(max(int(latest.progress) - self._completed, 0), len(self._commands))
        self._completed += newly_completed
        del self._commands[:newly_completed]

        was_at_rest = self._is_at_rest
        self._is_at_rest = latest.progress == latest.released
        has_just_stopped = self._is_at_rest and not was_at_rest
        is_resend_due = has_just_stopped or now - self._sent_at >= _RESEND_PERIOD
        lacks_commands = latest.released < self._completed + len(self._commands)
        if lacks_commands and is_resend_due and not latest.trouble:
            self.release((), now)

    def release(self, commands: Sequence[MovementCommand], now: float) -> None:
        """Add commands to the route, and send the trajectory to their end."""
        self._commands += commands
        if not self._commands:
            return
        trajectory, progress = trajectory_of(
            self._commands, self._entry_speed(), self._vehicle_type
        )
        self._publish(Release(self._sent.route_id, trajectory, self._completed + progress), now)

    def _entry_speed(self) -> float:
        """Return the speed [m/s] that the last trajectory has where the first open command begins."""
        trajectory = self._sent.trajectory
        if trajectory is None or self._is_at_rest:
            return 0.0
        return math.sqrt(np.interp(self._completed, self._sent.progress, trajectory.speed**2))

    def reset(self, in_doubt: bool) -> None:
        """Begin a route with a new id and no trajectory, which stops the follower."""
        # A person may call `stop` while this is on its way. It clears only a stop that was seen.
        reason = self._latest.trouble if self._latest else None
        has_seen_stop = reason is not None and reason.reason == "STOPPED"
        self._begin_route(Release(f"fleet-{uuid.uuid4().hex[:12]}", keeps_stop=not has_seen_stop))

    def close(self) -> None:
        """Stop listening to the follower."""
        self._on_close()

    def _publish(self, release: Release, now: float) -> None:
        self._sent = release
        self._sent_at = now
        self._send(release)
