"""Drive the pieces of route that a fleet manager releases, and report how far the vehicle has got.

The fleet cuts a route into steps, and releases them as the way ahead becomes free. Each release is
a trajectory that ends at rest, so the vehicle stops by itself if no further one comes. One that
comes in time extends the trajectory, and the vehicle drives on without slowing.

Progress is counted in steps: 2.5 is half-way through the route's third step.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving import checks
from basp_planner.driving.follower import Follower
from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.route_execution import RouteExecution
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.status import reason_to_wait
from basp_planner.model.drive import Drive, StopReason
from basp_planner.model.pose import Pose
from basp_planner.model.trajectory import Trajectory

_STOPPED_BY_HAND = StopReason("STOPPED", "stop was called on its follower")
_OWN_GOAL = StopReason("MANUAL_MODE", "its follower drives a goal or a trajectory of its own")
_WITHDRAWN = StopReason("CANCELLED", "the fleet has withdrawn the route")
_MALFORMED = StopReason("BAD_TRAJECTORY", "a release must progress, and end at rest")
_SETTLING_MARGIN = 1e-3  # [steps] short of the end, reported until the vehicle has settled there


class Release(NamedTuple):
    """All that the vehicle may still drive of a route, as in the message Release."""

    route_id: str
    trajectory: Trajectory | None = None  # None announces a new route, and withdraws the old
    progress: Array = np.zeros(0)  # (n,) [steps] at each sample of the trajectory
    keeps_stop: bool = False  # the new route does not clear a stop by hand


class FollowerReport(NamedTuple):
    """What a follower tells its fleet, as in the message VehicleReport."""

    route_id: str
    progress: float  # [steps] that the vehicle has driven
    released: float  # [steps] to the end of the last release that it has accepted
    idle: bool  # it has no drive, and stands
    pose: Pose | None  # None without fresh odometry
    speed: float  # [m/s]
    trouble: StopReason | None  # why it has given up the route, or waits


class ReleaseFollower:
    """The adapter that turns a fleet's releases into drives of a `Follower`.

    A route is announced, and then released piece by piece. After any failure the route is aborted:
    no more of it is accepted, until the fleet announces a new one.
    """

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._drive: FollowerDrive | None = None  # the last that was started for the fleet
        self._release = Release("")  # the last that was accepted
        self._abort_reason: StopReason | None = None
        self._progress = 0.0  # [steps]
        self._released = 0.0  # [steps]

    def take(self, release: Release) -> None:
        """Take a release. One that repeats another, or cannot be joined, is ignored."""
        is_present_route = release.route_id == self._release.route_id
        if release.trajectory is None:
            if not is_present_route:
                self._begin_route(release)
        elif is_present_route and not self._abort_reason:
            self._take_trajectory(release, release.trajectory)

    def hold(self) -> None:
        """Refuse the rest of the route, because a person has stopped the vehicle."""
        if self._release.route_id:
            self._abort_reason = _STOPPED_BY_HAND

    def report(self, now: float) -> FollowerReport:
        """Bring the progress up to date, and return the report for time `now` [s]."""
        follower = self._follower
        self._track_progress()
        trouble = self._abort_reason
        if follower.active_drive and not self._is_driving:
            trouble = trouble or _OWN_GOAL
        odometry = follower.base.fresh_odometry(now, follower.settings)
        if isinstance(odometry, StopReason):
            pose = None
            speed = 0.0
            trouble = trouble or odometry
        else:
            pose = Pose(odometry.x, odometry.y, odometry.yaw)
            speed = odometry.speed
        return FollowerReport(
            route_id=self._release.route_id,
            progress=self._progress,
            released=self._released,
            idle=not (follower.active_drive or follower.base.is_moving),
            pose=pose,
            speed=speed,
            trouble=trouble or reason_to_wait(follower),
        )

    @property
    def _is_driving(self) -> bool:
        """Whether the follower's active drive is the fleet's."""
        return self._drive is not None and self._follower.active_drive is self._drive

    def _begin_route(self, announcement: Release) -> None:
        self._release = announcement
        if not (announcement.keeps_stop and self._abort_reason is _STOPPED_BY_HAND):
            self._abort_reason = None
        self._progress = 0.0
        self._released = 0.0
        if self._is_driving:
            self._follower.stop(_WITHDRAWN)

    def _abort_route(self, reason: StopReason) -> None:
        self._abort_reason = reason
        if self._is_driving:
            self._follower.stop(reason)

    def _take_trajectory(self, release: Release, trajectory: Trajectory) -> None:
        follower = self._follower
        if not _is_well_formed(release.progress, trajectory):
            self._abort_route(_MALFORMED)
            return
        if release.progress[-1] <= self._released or follower.stop_reason:
            return
        route = RouteTrajectory(release.route_id, trajectory, nodes=[], edges=[])
        if refusal := checks.check_trajectory(trajectory, follower.vehicle):
            self._abort_route(refusal)
        elif self._is_driving and follower.execution:
            self._extend_drive(follower.execution, release, route)
        elif follower.active_drive:
            self._abort_route(_OWN_GOAL)
        else:
            self._start_drive(release, route)

    def _start_drive(self, release: Release, route: RouteTrajectory) -> None:
        """Set off, if the release starts from rest where the vehicle stands."""
        if release.progress[0] == self._progress and route.trajectory.speed[0] == 0:
            self._accept(release)
            self._drive = FollowerDrive(goal=None, via=[], on_end=self._on_drive_end)
            self._follower.follow(self._drive, route, stamp=0.0)

    def _extend_drive(
        self, execution: RouteExecution, release: Release, route: RouteTrajectory
    ) -> None:
        """Drive on into the release, if it reaches back to where the commands have got to."""
        progress = self._progress_at(execution.tracker.plan_time)
        if progress >= release.progress[0]:
            self._accept(release)
            plan_time = float(np.interp(progress, release.progress, route.trajectory.t))
            execution.extend(route, plan_time)

    def _accept(self, release: Release) -> None:
        self._release = release
        self._released = float(release.progress[-1])

    def _on_drive_end(self, drive: Drive, outcome: StopReason) -> None:
        if self._release.trajectory is None:  # the drive was for a route that has been withdrawn
            return
        if outcome.reason == "SUCCESS":
            self._progress = self._released
        elif not self._abort_reason:
            self._abort_reason = _OWN_GOAL if outcome.reason == "REPLACED" else outcome

    def _track_progress(self) -> None:
        """Follow the vehicle along the release, and abort the route if the follower is stopping."""
        execution = self._follower.execution
        if self._is_driving and execution and self._release.trajectory:
            reached = self._progress_at(execution.tracker.vehicle_plan_time)
            reached = min(reached, self._released - _SETTLING_MARGIN)
            self._progress = max(reached, self._progress)
            self._abort_reason = self._abort_reason or self._follower.stop_reason

    def _progress_at(self, plan_time: float) -> float:
        """Return the progress [steps] at a time [s] of the accepted release's trajectory."""
        trajectory = self._release.trajectory
        if trajectory is None:
            return 0.0
        return float(np.interp(plan_time, trajectory.t, self._release.progress))


def _is_well_formed(progress: Array, trajectory: Trajectory) -> bool:
    """Whether each sample has a progress that never falls, and the trajectory ends at rest."""
    if len(progress) != len(trajectory.t):
        return False
    return bool((np.diff(progress) >= 0).all()) and not trajectory.speed[-1:].any()
