"""A route while it is driven, and the splicing of new routes into it without a stop.

To reroute a moving vehicle, `Follower` picks a splice point a little way ahead, and asks the
planner for a route from the state there. If the answer comes in time, it replaces all that lay
beyond that point.
"""

import math
from dataclasses import replace

import numpy as np

from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.route_changes import edge_speed_caps
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.tracker import SplicePoint, TrajectoryTracker
from basp_planner.geometry.segments import wrap
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest
from basp_planner.model.pose import Pose
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_HISTORY_KEPT = 3.0  # [s] of the past that stay in a spliced trajectory, for a base that lags
_CLOSURE_MARGIN = 0.02  # [m] by which a splice point must lie short of a closed edge
# By how much the start of a new route may miss its splice point.
_MAX_SPLICE_GAP = 0.03  # [m]
_MAX_SPLICE_KINK = 0.05  # [rad]


class RouteExecution:
    """A route and the tracker that drives it, from setting off until the tracker has finished.

    Attributes:
        route: The route, with any that have been spliced into it.
        tracker: The controller, which always has the trajectory of `route`.
    """

    def __init__(
        self, route: RouteTrajectory, tracker: TrajectoryTracker, start_level: str
    ) -> None:
        self.route = route
        self.tracker = tracker
        self._start_level = start_level

    @property
    def level(self) -> str:
        """The level of the roadmap that the vehicle is on."""
        return self.route.level_at(self.tracker.s, self._start_level)

    def apply_constraints(self, drive: FollowerDrive, conditions: Conditions) -> bool:
        """Obey the drive's constraints and the slowed edges. Return False if that is too late."""
        constraints = drive.constraints.shifted(drive.start_s)
        caps = (*constraints.caps, *edge_speed_caps(self.route, conditions))
        return self.tracker.set_constraints(replace(constraints, caps=caps))

    def splice_point(
        self, lookahead: float, min_speed: float, conditions: Conditions
    ) -> SplicePoint | None:
        """Return the splice point `lookahead` [s] ahead.

        There is none if the vehicle would be no faster than `min_speed` [m/s] there,
        or would have entered a closed edge.
        """
        point = self.tracker.splice_point(lookahead)
        if point is None:
            return None
        trajectory = self.route.trajectory
        if abs(trajectory.speed[point.sample]) * point.time_scale <= min_speed:
            return None
        edges_beyond = self.route.edges_ahead(trajectory.s[point.sample] + _CLOSURE_MARGIN)
        entered_by_then = self.route.edges_ahead(self.tracker.s) - edges_beyond
        return None if any(map(conditions.is_closed, entered_by_then)) else point

    def has_passed(self, point: SplicePoint) -> bool:
        """Whether the commands have got beyond `point`, so that it is too late to splice there."""
        return bool(self.tracker.plan_time >= self.route.trajectory.t[point.sample])

    def request_from(self, point: SplicePoint, drive: FollowerDrive) -> PlanRequest:
        """Return the request for the rest of `drive` from the planned state at `point`."""
        trajectory = self.route.trajectory
        sample = point.sample
        s = float(trajectory.s[sample])
        start = Pose(
            float(trajectory.x[sample]),
            float(trajectory.y[sample]),
            float(trajectory.yaw[sample]),
            self.route.level_at(s, self._start_level),
        )
        speed = float(trajectory.speed[sample]) * point.time_scale
        via = drive.via_after(self.route, s)
        return PlanRequest(drive.goal, via, start, speed, measured=False, profile=drive.profile)

    def is_continued_by(self, onward: Trajectory, point: SplicePoint) -> bool:
        """Whether `onward` starts at `point`. It does not where the lane has been moved."""
        old = self.route.trajectory
        gap = math.hypot(onward.x[0] - old.x[point.sample], onward.y[0] - old.y[point.sample])
        kink = abs(wrap(onward.yaw[0] - old.yaw[point.sample]))
        return gap <= _MAX_SPLICE_GAP and kink <= _MAX_SPLICE_KINK

    def splice(
        self,
        point: SplicePoint,
        onward: RouteTrajectory,
        drive: FollowerDrive,
        vehicle: Vehicle,
        now: float,
    ) -> None:
        """Drive `onward` from `point` on, and count it among the routes of `drive`."""
        old = self.route.trajectory
        plan_time = self.tracker.plan_time
        drive.planned_from_s = min(drive.planned_from_s, old.s[point.sample])
        # A drive that has just taken over has counted none of the old route's time.
        counted_until = old.t[-1] if drive.routes else plan_time
        drive.add_route(now, old.t[point.sample] - counted_until + onward.trajectory.t[-1])

        kept_since = plan_time - _HISTORY_KEPT * point.time_scale
        first = max(int(np.searchsorted(old.t, kept_since)) - 1, 0)
        self.route = self.route.spliced(first, point.sample, point.time_scale, onward)
        start_time = float(old.t[first])
        self.tracker.switch_to_spliced(self.route.trajectory, start_time, point.time_scale, vehicle)

    def extend(self, route: RouteTrajectory, plan_time: float) -> None:
        """Drive a longer route along the same path, whose `plan_time` [s] the commands have got to."""
        self.route = route
        self.tracker.switch_to_extended(route.trajectory, plan_time)

    def finish(self, drive: FollowerDrive) -> None:
        """Update `drive` now that the vehicle is at rest, so that its next route can start here."""
        s = self.tracker.s
        drive.via = drive.via_after(self.route, s)
        drive.planned_from_s = math.inf
        drive.start_s -= s
        if drive.routes:
            drive.planned_time -= self.route.trajectory.t[-1] - self.tracker.plan_time
