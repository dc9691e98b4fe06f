"""One vehicle of a live fleet, and whether the fleet can go on driving it."""

import math
from collections.abc import Mapping

from basp_planner.fleet.adapters.adapter import UNFIT_TO_DRIVE, VehicleAdapter, VehicleReport
from basp_planner.fleet.areas import POSE_NOISE, Area, SweptFootprint, is_near, tolerance
from basp_planner.fleet.execution.detached import Drift
from basp_planner.fleet.execution.released_path import ReleasedPath
from basp_planner.model.drive import Stop
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle

UNPLANNED = Stop("NO_PLAN", "it waits to be planned")
_UNHEARD = Stop("NO_CONNECTION", "it has not been heard yet")
_STALLED = Stop("STALLED", "it does not drive what is released to it")
_ASKEW = 0.35  # [rad] by which a body at rest may differ from its plan
_FOR_A_PERSON = ("STOPPED", "ACTION_FAILED")  # troubles that take it out of service at once
_FAULTS = ("TRACKING_ERROR", "BAD_TRAJECTORY", "REJECTED", "NOT_SENT", "OFF_ROUTE")
_MOST_FAULTS = 3  # in a row, after which it is taken out of service
_PROVEN = 3  # steps after which a route has worked


class VehicleController:
    """With a `passage` the fleet drives it. Else it is adrift, for the reason `why`.

    Once it has been found again, `replan_pose` is the pose to plan it from, with a new `route` number.
    `pose` is the last that is known, and it has stood there since `moved_at` [s].
    """

    def __init__(
        self, name: str, vehicle: Vehicle, link: VehicleAdapter, area: Area, level: str
    ) -> None:
        self.id, self.vehicle, self.link = name, vehicle, link
        self.passage: ReleasedPath | None = None
        self._drift = Drift(vehicle, link, area)
        self.route, self.report, self.why = 0, VehicleReport(_UNHEARD), _UNHEARD
        self.replan_pose: Pose | None = None
        self.out_for: Stop | None = None  # why it is out of service
        self.wants_out: Stop | None = None  # why it should be
        self.is_removed = False
        self.pose = self._moved_to = area[-1].end if area else Pose(math.nan, math.nan, None, level)
        self.moved_at = self._well_at = 0.0
        self._faults, self._unfinished = 0, ""  # the second, a blocking action on its way
        self._checked: tuple[object, ...] = ()

    @property
    def area(self) -> Area:
        """The ground that it has."""
        return (self.passage or self._drift).area

    def attach(self, start: SweptFootprint, now: float) -> None:
        """Begin to drive it, from rest."""
        self.passage, self.replan_pose, self._well_at = ReleasedPath(start, now), None, now
        self._checked = ()

    def detach(self, why: Stop, halt: bool = False) -> None:
        """Give it no more of its route. With `halt`, it is told to stop at once."""
        if passage := self.passage:
            self._count(why)
            self._drift, self.passage = Drift(self.vehicle, self.link, passage.area), None
            self._unfinished = passage.blocking_action(self.pose, tolerance(self.vehicle))
        self.why, self.replan_pose = why, None
        if halt:
            self._note_interruption(why)
            self._drift.reset(self.pose)
            self.report = self.report._replace(is_reset=False)

    def _count(self, why: Stop) -> None:
        self._faults = self._faults * (self.report.completed < _PROVEN) + (why.reason in _FAULTS)
        if self._faults >= _MOST_FAULTS:
            words = f"{_MOST_FAULTS} routes in a row failed: {why.message}"
            self._faults, self.wants_out = 0, why._replace(message=words)

    def _note_interruption(self, why: Stop) -> None:
        """Nobody knows whether a door is open, if the action for that was cut short."""
        if self._unfinished and not (self.wants_out or self.out_for):
            words = f"the action {self._unfinished!r} was cut short: {why.message}"
            self.wants_out = Stop("ACTION_FAILED", words)
        self._unfinished = ""

    def observe(self, now: float, patience: float, levels: Mapping[str, str]) -> None:
        """Take its report. `levels` has the level of each map id that tells one."""
        was_acting, self.report = self.report.running_action, self.link.report(now)
        report, trouble = self.report, self.report.stop_reason
        if report.pose:
            known = self.passage.grants[0].patch.end if self.passage else self.pose
            self.pose = report.pose._replace(level=levels.get(report.pose.level or "", known.level))
        if report.running_action != was_acting or not is_near(
            self.pose, self._moved_to, POSE_NOISE, POSE_NOISE
        ):
            self.moved_at, self._moved_to = now, self.pose
        is_stale = not self.passage and self._drift.is_asked and not report.is_reset
        if trouble and trouble.reason in _FOR_A_PERSON and not (self.out_for or is_stale):
            self.wants_out = trouble
        if self.passage:
            self._follow(self.passage, now, patience)
        else:
            self._find(None if is_stale else trouble)

    def _follow(self, passage: ReleasedPath, now: float, patience: float) -> None:
        report, before = self.report, passage.at
        if why := _ending(report):
            # A follower remembers a `stop` until it is reset, so that must be on disk first.
            self.detach(why, halt=why.reason not in ("STOPPED", "MANUAL_MODE"))
            return
        news = report.pose, report.completed, report.is_idle, passage.released
        if report.pose and news != self._checked and (why := self._off_route(passage, now)):
            self.detach(why, halt=True)
            return
        is_due_to_stand = passage.is_through or passage.is_waiting or report.running_action
        if (
            passage.at > before
            or self.moved_at == now
            or (is_due_to_stand and not report.stop_reason)
        ):
            self._well_at = now
        elif now - self._well_at > patience + 2 * report.report_interval:
            self.detach(report.stop_reason or _STALLED)
        self._checked = news if report.pose else ()

    def _off_route(self, passage: ReleasedPath, now: float) -> Stop | None:
        pose, vehicle = self.pose, self.vehicle
        if gap := passage.advance(self.report.completed, pose, tolerance(vehicle), now):
            where = f"({pose.x:.2f}, {pose.y:.2f})"
            return Stop("OFF_ROUTE", f"it was at {where}, {gap:.2f} m off what is released to it")
        is_round = vehicle.radius > 0 and not vehicle.body_offset
        is_askew = not is_near(pose, passage.grants[0].patch.end, math.inf, _ASKEW)
        if passage.is_through and self.report.is_idle and is_askew and not is_round:
            return Stop("OFF_ROUTE", "it came to rest facing another way than planned")
        return None

    def _find(self, trouble: Stop | None) -> None:
        report, drift = self.report, self._drift
        self.why = trouble or self.why
        if why := _ending(report):
            self._note_interruption(why)
        drift.observe(report, self.pose, may_reset=not self.wants_out)
        if drift.is_found:
            self._unfinished, self.pose = "", self.pose._replace(level=drift.pose.level)
        if not drift.is_found or report.stop_reason or self.out_for or self.wants_out:
            self.replan_pose = None
        elif self.replan_pose != drift.pose:
            self.replan_pose, self.route, self.why = drift.pose, self.route + 1, UNPLANNED
        if self.is_removed and not report.pose:
            drift.clear()


def _ending(report: VehicleReport) -> Stop | None:
    """Return a trouble that the route does not outlast."""
    why = report.stop_reason
    return why if why and (report.is_route_lost or why.reason in UNFIT_TO_DRIVE) else None
