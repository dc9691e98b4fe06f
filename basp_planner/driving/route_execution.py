"""A course while it is driven, from one standstill to the next, with the routes joined to it."""

import math
from dataclasses import replace

import numpy as np

from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.route_changes import speed_caps
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.tracker import SplicePoint, TrajectoryTracker
from basp_planner.geometry.segments import wrap
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle

_KEPT = 3.0  # [s] of the past that stay in a joined trajectory, for a base that lags
_JOINT_GAP, _JOINT_KINK = 0.03, 0.05  # [m], [rad] by which a route may miss its joint


class RouteExecution:
    """Keeps `course`, its `tracker` and a mission's accounts in step. It starts on `level`."""

    def __init__(self, course: RouteTrajectory, tracker: TrajectoryTracker, level: str) -> None:
        self.course, self.tracker, self._level = course, tracker, level

    @property
    def level(self) -> str:
        """The level that the vehicle is on."""
        return self.course.level_at(self.tracker.s, self._level)

    def restrain(self, mission: FollowerDrive, conditions: Conditions) -> bool:
        """Obey the mission's restraint and the slowed edges. Return False if that is too late."""
        own = mission.restraint.shifted(mission.origin)
        caps = (*own.caps, *speed_caps(self.course, conditions))
        return self.tracker.restrain(replace(own, caps=caps))

    def joint(self, lead: float, least_speed: float, conditions: Conditions) -> SplicePoint | None:
        """Return the joint `lead` [s] ahead, unless it is too slow [m/s] or past a closure."""
        course, tracker = self.course, self.tracker
        joint, path = None if tracker.braking else tracker.joint(lead), course.trajectory
        if joint is None or abs(path.speed[joint.sample]) * joint.pace <= least_speed:
            return None
        entered = course.edges_ahead(tracker.s) - course.edges_ahead(path.s[joint.sample] + 0.02)
        return None if any(map(conditions.is_closed, entered)) else joint

    def has_passed(self, joint: SplicePoint) -> bool:
        """Whether the commands have got beyond `joint`."""
        return bool(self.tracker.clock >= self.course.trajectory.t[joint.sample])

    def request_from(self, joint: SplicePoint, mission: FollowerDrive) -> PlanRequest:
        """Return the request for the rest of `mission` from the state at `joint`."""
        path, index = self.course.trajectory, joint.sample
        s, speed = float(path.s[index]), float(path.speed[index]) * joint.pace
        x, y, yaw = (float(values[index]) for values in (path.x, path.y, path.yaw))
        start = Pose(x, y, yaw, self.course.level_at(s, self._level))
        return PlanRequest(mission.goal, mission.via_after(self.course, s), start, speed, False)

    def meets(self, joint: SplicePoint, onward: RouteTrajectory) -> bool:
        """Whether a course starts at `joint`. It does not where the lane has been moved."""
        old, new, index = self.course.trajectory, onward.trajectory, joint.sample
        gap = math.hypot(new.x[0] - old.x[index], new.y[0] - old.y[index])
        return gap <= _JOINT_GAP and abs(wrap(new.yaw[0] - old.yaw[index])) <= _JOINT_KINK

    def join(
        self,
        joint: SplicePoint,
        onward: RouteTrajectory,
        mission: FollowerDrive,
        vehicle: Vehicle,
        now: float,
    ) -> None:
        """Drive `onward` from `joint` on."""
        path, clock = self.course.trajectory, self.tracker.clock
        mission.since = min(mission.since, path.s[joint.sample])
        counted_to = path.t[-1] if mission.routes else clock
        mission.add_route(now, path.t[joint.sample] - counted_to + onward.trajectory.t[-1])
        first = max(int(np.searchsorted(path.t, clock - _KEPT * joint.pace)) - 1, 0)
        self.course = self.course.spliced(first, joint.sample, joint.pace, onward)
        self.tracker.swap(self.course.trajectory, float(path.t[first]), joint.pace, vehicle)

    def close(self, mission: FollowerDrive) -> None:
        """Leave `mission` with what remains of it, now that the vehicle is at rest."""
        s = self.tracker.s
        mission.via, mission.since = mission.via_after(self.course, s), math.inf
        mission.origin -= s
        if mission.routes:
            mission.planned_time -= self.course.trajectory.t[-1] - self.tracker.clock
