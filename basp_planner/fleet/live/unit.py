"""One vehicle of a live fleet: whether the fleet drives it, and the ground that it has meanwhile."""

import math
from collections.abc import Mapping

from basp_planner.fleet.live.ground import NOISE, Area, Patch, body_at, is_near, tolerance
from basp_planner.fleet.live.links.link import UNFIT, Link, Report
from basp_planner.fleet.live.passage import Passage
from basp_planner.model.drive import Stop
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle

_UNHEARD = Stop("NO_CONNECTION", "it has not been heard yet")
UNPLANNED = Stop("NO_PLAN", "it waits to be planned")
_ASKEW = 0.35  # [rad] by which a body at rest may differ from its plan
_FAULTS = ("TRACKING_ERROR", "BAD_TRAJECTORY", "REJECTED", "ACTION_FAILED", "OFF_ROUTE")
_MOST_FAULTS = 3  # in a row, after which it is taken out of service
_PROVEN = 3  # steps after which a route has worked


class Unit:
    """With a `passage` the fleet drives it. Else it is adrift, for the reason `why`.

    A vehicle that is adrift keeps what it was given, until it is known to be at rest with nothing
    left to drive. Then it has only its body's ground, and `wish` is the pose to plan it from.
    Each wish has a new `route` number.
    """

    def __init__(self, name: str, vehicle: Vehicle, link: Link, area: Area, level: str) -> None:
        self.id, self.vehicle, self.link = name, vehicle, link
        self.passage: Passage | None = None
        self.why, self.since = _UNHEARD, 0.0
        self.in_service, self.is_removed = True, False
        self.out_for = _UNHEARD  # why it is not in service
        self.wants_out: Stop | None = None  # why it should be taken out of service
        self.route, self.report = 0, Report(_UNHEARD)
        self.wish: Pose | None = None
        self.pose = (
            area[-1].end if area else Pose(math.nan, math.nan, None, level)
        )  # the last known
        self._kept = tuple(patch for patch in area if not patch.is_seen)
        self._body = tuple(patch for patch in area if patch.is_seen)
        self._is_asked, self._faults = False, 0  # whether its link has been reset
        self._moved_at, self._moved_to = 0.0, self.pose
        self._checked: tuple[object, ...] = ()

    @property
    def area(self) -> Area:
        """The ground that it has."""
        return self.passage.area if self.passage else (*self._body, *self._kept)

    def seat(self, start: Patch, now: float) -> None:
        """Begin to drive it, from rest."""
        self.passage, self.wish, self._moved_at = Passage(start, now), None, now
        self._kept = self._body = ()

    def cast_off(self, why: Stop, now: float, halt: bool = False) -> None:
        """Give it no more of its route. With `halt`, it is told to stop at once."""
        if passage := self.passage:
            self._faults = 0 if self.report.passed >= _PROVEN else self._faults
            self._faults += why.reason in _FAULTS
            self._kept, self.passage, self.since, self._is_asked = passage.area, None, now, False
        self.why, self.wish = why, None
        if self._faults >= _MOST_FAULTS:
            self._faults, self.wants_out = (
                0,
                why._replace(message=f"{_MOST_FAULTS} routes in a row failed: {why.message}"),
            )
        if halt and not self._is_asked:
            self._reset()

    def observe(self, now: float, patience: float, levels: Mapping[str, str]) -> None:
        """Take its report. `levels` has the level of each map id that tells one."""
        self.report = report = self.link.report(now)
        if report.pose:
            on_route = self.passage.grants[0].patch.end if self.passage else self.pose
            self.pose = report.pose._replace(
                level=levels.get(report.pose.level or "", on_route.level)
            )
        if (
            report.trouble
            and report.trouble.reason == "STOPPED"
            and self.in_service
            and not self._is_resetting
        ):
            self.wants_out = report.trouble
        if self.passage:
            self._follow(self.passage, now, patience)
        if not self.passage:
            self._find()

    @property
    def _is_resetting(self) -> bool:
        return self._is_asked and not self.report.is_reset

    def _follow(self, passage: Passage, now: float, patience: float) -> None:
        report, before = self.report, passage.at
        if (why := report.trouble) and (report.is_lost or why.reason in UNFIT):
            # A follower remembers a `stop` until it is reset, so that must be on disk first.
            self.cast_off(why, now, halt=not self.wants_out and why.reason != "MANUAL_MODE")
            return
        if (
            report.pose
            and (news := (report.pose, report.passed, passage.released)) != self._checked
        ):
            self._checked = news
            if why := self._off_route(passage, now):
                self.cast_off(why, now, halt=True)
                return
        has_moved = passage.at > before or not is_near(self.pose, self._moved_to, NOISE, NOISE)
        is_due_to_stand = passage.is_through or passage.is_waiting or report.is_acting
        if has_moved or (is_due_to_stand and not report.trouble):
            self._moved_at, self._moved_to = now, self.pose
        elif now - self._moved_at > patience:
            self.cast_off(
                report.trouble or Stop("STALLED", "it does not drive what is released to it"), now
            )

    def _off_route(self, passage: Passage, now: float) -> Stop | None:
        pose, vehicle = self.pose, self.vehicle
        if gap := passage.advance(self.report.passed, pose, tolerance(vehicle), now):
            where = f"({pose.x:.2f}, {pose.y:.2f})"
            return Stop("OFF_ROUTE", f"it was at {where}, {gap:.2f} m off what is released to it")
        patch, is_round = passage.grants[0].patch, vehicle.radius > 0 and not vehicle.body_offset
        is_resting = passage.is_through and self.report.is_idle
        if (
            is_resting
            and not is_near(pose._replace(level=patch.end.level), patch.end, math.inf, _ASKEW)
            and not is_round
        ):
            return Stop("OFF_ROUTE", "it came to rest facing another way than planned")
        return None

    def _find(self) -> None:
        """Narrow down where a vehicle that is adrift may be."""
        report = self.report
        self._follow_body()
        if report.trouble and not self._is_resetting:
            self.why = report.trouble
        if not report.is_idle or (report.is_lost and report.is_reset):
            self._is_asked = self._is_asked and not report.is_reset
        if report.is_idle and report.is_reset and report.pose and self._is_asked:
            self._kept = ()
        if report.is_idle and not (self._is_asked or self.wants_out):
            self._reset()
        is_ready = self._is_asked and self.report.is_reset and report.is_idle and report.pose
        if not (is_ready and self.in_service) or report.trouble or self.wants_out:
            self.wish = None
        elif self.wish != self._body[0].end:
            self.wish, self.route, self.why = self._body[0].end, self.route + 1, UNPLANNED
        if self.is_removed and not report.pose:
            self._kept = self._body = ()

    def _follow_body(self) -> None:
        if not (seen := self.report.pose and self.pose):
            return
        # Bodies may touch as planned, so that the least error would make them overlap.
        for patch in self._kept:
            if is_near(patch.end, self.pose._replace(level=patch.end.level), NOISE, NOISE):
                seen = patch.end
        last = self._body[0].end if self._body else None
        if last is None or last.yaw is None or not is_near(last, seen, NOISE, NOISE):
            self._body, self.pose = (
                (body_at(self.vehicle, seen),),
                self.pose._replace(level=seen.level),
            )

    def _reset(self) -> None:
        end, pose = self._kept[-1].end if self._kept else None, self.pose
        is_there = end is None or is_near(
            end, pose._replace(level=end.level), tolerance(self.vehicle)
        )
        self.link.reset(in_doubt=not is_there)
        self._is_asked, self.report = True, self.report._replace(is_reset=False, passed=0, taken=0)
