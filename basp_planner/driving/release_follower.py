"""Drive what a fleet releases, and say how far that has got."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving import checks
from basp_planner.driving.follower import Follower
from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.status import reason_to_wait
from basp_planner.model.drive import Drive, StopReason
from basp_planner.model.pose import Pose
from basp_planner.model.trajectory import Trajectory

HELD = StopReason("STOPPED", "stop was called on its follower")
_OWN_GOAL = StopReason("MANUAL_MODE", "its follower drives a goal or a trajectory of its own")
_SHORT = 1e-3  # of a step, which a vehicle that has yet to settle is short of the end


class Release(NamedTuple):
    """All that is left to drive of a route. With no `trajectory`, it names a new route.

    `progress` has for each sample the route's steps behind it, and the share of the next.
    """

    route_id: str
    trajectory: Trajectory | None = None
    progress: Array = np.zeros(0)


class FollowerReport(NamedTuple):
    """What a follower tells its fleet, as in the message VehicleReport."""

    route_id: str
    progress: float
    released: float
    idle: bool
    pose: Pose | None
    speed: float
    trouble: StopReason | None


class ReleaseFollower:
    """Each release ends at rest, so the driver has no path beyond it.

    After any trouble it takes no more of the route, until the fleet names a new one.
    """

    def __init__(self, driver: Follower) -> None:
        self._driver, self._release = driver, Release("")
        self._mission: FollowerDrive | None = None
        self._trouble: StopReason | None = None
        self._progress = self._released = 0.0

    @property
    def _is_driving(self) -> bool:
        return self._mission is not None and self._driver.mission is self._mission

    def hold(self) -> None:
        """Refuse the rest of the route, as a person has stopped the vehicle."""
        if self._release.route_id:
            self._trouble = HELD

    def take(self, release: Release) -> None:
        """Take a release. One that repeats another, or cannot be joined, is ignored."""
        is_new = release.route_id != self._release.route_id
        if release.trajectory is None and is_new:
            self._release, self._trouble, self._progress, self._released = release, None, 0.0, 0.0
            if self._is_driving:
                self._driver.stop(StopReason("CANCELLED", "the fleet has withdrawn the route"))
        elif release.trajectory is not None and not (is_new or self._trouble):
            self._extend(release, RouteTrajectory(release.route_id, release.trajectory, [], []))

    def _extend(self, release: Release, course: RouteTrajectory) -> None:
        driver, marks, path = self._driver, release.progress, course.trajectory
        if len(marks) != len(path.t) or not (np.diff(marks) >= 0).all() or path.speed[-1:].any():
            self._fail(StopReason("BAD_TRAJECTORY", "a release must progress, and end at rest"))
        elif marks[-1] <= self._released or driver.stopping:
            return
        elif refusal := checks.bad_course(course, driver.vehicle):
            self._fail(refusal)
        elif self._is_driving and (journey := driver.journey):
            place = self._progress_at(journey.tracker.clock)
            if place >= marks[0]:
                self._release, self._released, journey.course = release, float(marks[-1]), course
                journey.tracker.resume(path, float(np.interp(place, marks, path.t)))
        elif driver.mission:
            self._trouble = _OWN_GOAL
        elif marks[0] == self._progress and not path.speed[0]:
            self._release, self._released = release, float(marks[-1])
            self._mission = FollowerDrive(None, [], self._ended)
            driver.follow(self._mission, course, 0.0)

    def _fail(self, why: StopReason) -> None:
        self._trouble = why
        if self._is_driving:
            self._driver.stop(why)

    def _ended(self, mission: Drive, why: StopReason) -> None:
        if self._release.trajectory is None:  # it was of the route before
            return
        if why.reason == "SUCCESS":
            self._progress = self._released
        else:
            self._trouble = self._trouble or (_OWN_GOAL if why.reason == "REPLACED" else why)

    def _progress_at(self, clock: float) -> float:
        path = self._release.trajectory
        return float(np.interp(clock, path.t, self._release.progress)) if path else 0.0

    def report(self, now: float) -> FollowerReport:
        """Return how things stand at `now` [s]."""
        driver, journey = self._driver, self._driver.journey
        if self._is_driving and journey and self._release.trajectory:
            place = min(self._progress_at(journey.tracker.reached), self._released - _SHORT)
            self._progress, self._trouble = (
                max(place, self._progress),
                self._trouble or driver.stopping,
            )
        trouble = self._trouble or (_OWN_GOAL if driver.mission and not self._is_driving else None)
        here = driver.base.report(now, driver.settings)
        if isinstance(here, StopReason):
            pose, speed, trouble = None, 0.0, trouble or here
        else:
            pose, speed = Pose(here.x, here.y, here.yaw), here.speed
        trouble = trouble or reason_to_wait(driver)
        idle = not (driver.mission or driver.base.is_moving)
        name = self._release.route_id
        return FollowerReport(name, self._progress, self._released, idle, pose, speed, trouble)

    tidings = report  # RENAMED
