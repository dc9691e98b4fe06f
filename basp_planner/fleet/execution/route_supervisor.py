"""Compares an attached vehicle's reports with its route, and tells when the route must end."""

import math
from typing import NamedTuple

from basp_planner.fleet.adapters.adapter import UNFIT_TO_DRIVE, VehicleReport
from basp_planner.fleet.areas import POSE_NOISE, is_near, tracking_tolerance
from basp_planner.fleet.execution.released_path import ReleasedPath
from basp_planner.model.drive import StopReason
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle

_STALLED = StopReason("STALLED", "it does not drive what is released to it")
_WRONG_YAW = StopReason("OFF_ROUTE", "it came to rest facing another way than planned")
_MOST_YAW_ERROR = 0.35  # [rad] by which a body at rest may differ from its plan
# A person has the vehicle in these cases, and the fleet sends it nothing. A follower remembers a
# `stop` only until its next reset, so the fleet must first store that it is out of service.
_IN_A_PERSONS_HANDS = ("STOPPED", "MANUAL_MODE")


class RouteEnd(NamedTuple):
    """Why a route ends, and whether the vehicle must be told to stop at once."""

    reason: StopReason
    must_halt: bool


def route_ending_reason(report: VehicleReport) -> StopReason | None:
    """Return a report's stop reason, if it is one that a route does not outlast."""
    reason = report.stop_reason
    if reason and (report.is_route_lost or reason.reason in UNFIT_TO_DRIVE):
        return reason
    return None


class RouteSupervisor:
    """Moves one route's `ReleasedPath` on with the reports, and notices a deviation or a stall.

    A vehicle has stalled once it has made no progress for `patience` [s] with no reason to stand.
    """

    def __init__(
        self, path: ReleasedPath, vehicle_type: Vehicle, patience: float, now: float
    ) -> None:
        self._path = path
        self._vehicle_type = vehicle_type
        self._patience = patience
        self._progressed_at = now
        self._last_checked: tuple[object, ...] = ()

    def check(
        self, report: VehicleReport, pose: Pose, has_moved: bool, now: float
    ) -> RouteEnd | None:
        """Take a report, with its `pose` on a level of the roadmap. Returns None while all is well."""
        if reason := route_ending_reason(report):
            return RouteEnd(reason, must_halt=reason.reason not in _IN_A_PERSONS_HANDS)

        path = self._path
        item_before = path.current_item
        if self._has_news(report) and (reason := self._advance(report, pose, now)):
            return RouteEnd(reason, must_halt=True)

        is_meant_to_stand = path.is_at_end or path.is_waiting or report.running_action
        has_progressed = has_moved or path.current_item > item_before
        if has_progressed or (is_meant_to_stand and not report.stop_reason):
            self._progressed_at = now
        elif now - self._progressed_at > self._patience + 2 * report.report_interval:
            # Left to itself, one under a tiny speed limit would crawl on after that was lifted.
            is_crawling = path.speed_limit * self._patience < 2 * POSE_NOISE
            return RouteEnd(report.stop_reason or _STALLED, must_halt=is_crawling)
        return None

    def _has_news(self, report: VehicleReport) -> bool:
        """Whether there is a pose, and anything has changed since the path was last moved on."""
        if not report.pose:
            self._last_checked = ()
            return False
        inputs = (report.pose, report.completed, report.is_idle, self._path.released_items)
        has_news = inputs != self._last_checked
        self._last_checked = inputs
        return has_news

    def _advance(self, report: VehicleReport, pose: Pose, now: float) -> StopReason | None:
        """Move the path on. Returns why the vehicle is off it, if it is."""
        path = self._path
        tolerance = tracking_tolerance(self._vehicle_type)
        if deviation := path.advance(report.completed, pose, tolerance, now):
            where = f"({pose.x:.2f}, {pose.y:.2f})"
            return StopReason(
                "OFF_ROUTE", f"it was at {where}, {deviation:.2f} m off what is released to it"
            )
        is_round = self._vehicle_type.radius > 0 and not self._vehicle_type.body_offset
        if path.is_at_end and report.is_idle and not is_round:
            planned = path.items[0].footprint.end
            if not is_near(pose, planned, math.inf, _MOST_YAW_ERROR):
                return _WRONG_YAW
        return None
