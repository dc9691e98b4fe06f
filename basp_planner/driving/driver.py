"""Decide when to plan, drive, reroute and stop."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from basp_planner.driving.course import Course
from basp_planner.driving.state import STILL, Command, Odometry
from basp_planner.driving.tracker import Tracker
from basp_planner.geometry.segments import wrap
from basp_planner.model.pose import Pose
from basp_planner.model.settings import check, setting
from basp_planner.model.vehicle import Vehicle

_LEAD = 0.6  # [s] ahead of the vehicle at which a new route takes over
_ROLLING = 0.05  # [m/s] slower than this, it stops and plans from rest
_START_YAW, _START_SPEED = 0.55, 0.15  # [rad], [m/s] by which a trajectory's start may differ
_ODOMETRY_PATIENCE = 5.0  # [s]
_MAX_YAW_ERROR = 0.8  # [rad]
_LONGEST_STEP = 0.5  # [s] a longer gap between ticks is a jump of the clock


@dataclass(frozen=True)
class DriverSettings:
    """How closely the vehicle must follow."""

    actuator_lag: float = setting(0.1, "Time constant of the base's response to cmd_vel [s]", 0, 2)
    odom_timeout: float = setting(0.5, "Odometry older than this stops the vehicle [s]")
    max_tracking_error: float = setting(0.3, "Being further than this from the plan stops it [m]")
    goal_tolerance: float = setting(0.05, "Ending further than this from the goal is a failure [m]")
    planner_timeout: float = setting(15.0, "How long to wait for a route [s]")

    def __post_init__(self) -> None:
        check(self)


class Stop(NamedTuple):
    """Why a drive ends: a name from DriveRoute's error codes, and what to tell the user."""

    reason: str
    message: str
    plan_error: int = 0


class PlanRequest(NamedTuple):
    """Asks for a route to `goal`. The answer goes to `Driver.planned`, with this very object."""

    goal: Any
    via: list[str]
    start: Pose
    speed: float
    measured: bool


@dataclass
class Mission:
    """One goal, or one given trajectory if `goal` is None, and how driving it went."""

    goal: Any
    via: list[str]
    on_end: Callable[["Mission", Stop], None]
    since: float = math.inf  # [m] along the course from which it serves this mission
    started: float | None = None
    planned_time: float = 0.0
    driven_time: float = 0.0
    max_error: float = 0.0
    routes: int = 0
    waited: float = 0.0  # [s] for odometry
    forbidden: set[str] = field(default_factory=set)  # edges that closed before it entered them


class Driver:
    """The follower's state machine. Call `tick` regularly, and everything from one thread."""

    def __init__(
        self, vehicle: Vehicle, settings: DriverSettings, ask: Callable[[PlanRequest], None]
    ) -> None:
        self.vehicle, self.settings, self._ask = vehicle, settings, ask
        self.odometry: Odometry | None = None
        self.odometry_fault = "no odometry has arrived"
        self.mission: Mission | None = None
        self.course: Course | None = None
        self.tracker: Tracker | None = None
        self.stopping: Stop | None = None
        self.outcome: Stop | None = None  # of the last mission
        self.level = ""
        self._s = 0.0  # [m] along the course, as of the last tick
        self._now = 0.0
        self._limits: Mapping[str, float] = {}
        self._request: PlanRequest | None = None
        self._asked_at = 0.0
        self._splice: int | None = None
        self._tightened: set[str] = set()  # since the pending request was made

    def drive(self, mission: Mission) -> None:
        """Plan to the mission's goal and drive there, in place of what it was doing."""
        self._replace(mission)
        self._replan()

    def follow(self, mission: Mission, course: Course, stamp: float) -> None:
        """Drive a given trajectory, whose time 0 is `stamp` [s], if the vehicle is at its start."""
        fault = self._start(course, self._now - stamp if stamp else 0.0)
        self._replace(mission)
        if fault:
            self.stop(fault)
        else:
            mission.since, mission.started = 0.0, self._now
            self._avoid(self._closed())

    def stop(self, why: Stop) -> None:
        """Brake to a stop, then end the mission."""
        self._request = None
        self.stopping = self.stopping or why
        if self.tracker:
            self.tracker.braking = True
        else:
            self._end()

    def abandon(self, why: Stop) -> None:
        """End the mission at once, when no more ticks will come."""
        self.tracker = None
        self.stop(why)

    def restrict(self, limits: Mapping[str, float]) -> None:
        """Take the present speed limits of edges, where 0 is a closure."""
        tightened = {
            edge for edge, limit in limits.items() if limit < self._limits.get(edge, math.inf)
        }
        self._limits = limits
        self._tightened |= tightened
        self._avoid(tightened)

    def planned(self, request: PlanRequest, answer: Course | Stop) -> None:
        """Take the planner's answer, unless events have overtaken the request."""
        if request is not self._request or not self.mission:
            return
        self._request, mission = None, self.mission
        if self._splice is not None and self.tracker and self.course:
            if isinstance(answer, Stop) or answer.fault(self.vehicle):
                self.tracker.braking = True  # from rest there may be a route, or a clearer error
                return
            mission.since = min(mission.since, self.course.trajectory.s[self._splice])
            times = self.course.trajectory.t
            counted_to = times[-1] if mission.routes else self.tracker.clock
            mission.planned_time += times[self._splice] - counted_to
            self.course = self.course.spliced(self._splice, answer)
            self.tracker.swap(self.course.trajectory)
        elif isinstance(answer, Stop):
            self.stop(answer)
            return
        elif fault := self._start(answer, self._now - self._asked_at):
            self.stop(fault)
            return
        else:
            mission.since = 0.0
        mission.started = self._now if mission.started is None else mission.started
        mission.planned_time += answer.trajectory.t[-1]
        mission.routes += 1
        self._avoid(self._tightened)

    def tick(self, now: float) -> Command | None:
        """Return the command for time `now` [s], or None while there is nothing to drive."""
        dt, self._now = now - self._now, now
        if self._request and now - self._asked_at > self.settings.planner_timeout:
            self.stop(Stop("NO_PLANNER", "the planner did not answer, or has no roadmap"))
        tracker, course, mission = self.tracker, self.course, self.mission
        if mission and not tracker and not self._request:
            mission.waited += min(max(dt, 0), _LONGEST_STEP)
            self._replan()
        if not (tracker and course and mission):
            return None
        if not 0 <= dt <= _LONGEST_STEP:
            self.stop(Stop("TRACKING_ERROR", f"the clock jumped by {dt:.2f} s"))
        if stale := self._stale():
            self.stop(stale)
        lost = self.stopping is not None and self.stopping.reason == "TRACKING_ERROR"
        command = tracker.step(
            now, min(max(dt, 0), _LONGEST_STEP), None if stale or lost else self.odometry
        )
        self._s = tracker.s
        mission.max_error = max(mission.max_error, abs(tracker.across))
        if (
            tracker.distance_error > self.settings.max_tracking_error
            or abs(tracker.yaw_error) > _MAX_YAW_ERROR
        ):
            off = f"{tracker.distance_error:.2f} m and {abs(tracker.yaw_error):.2f} rad"
            self.stop(Stop("TRACKING_ERROR", f"the vehicle is {off} off its trajectory"))
        if (
            self._request
            and self._splice is not None
            and tracker.clock >= course.trajectory.t[self._splice]
        ):
            self._request, tracker.braking = None, True  # the answer is too late to join
        if tracker.finished and self._at_rest(stale, tracker):
            self._came_to_rest(tracker, course, mission)
        return command

    def _at_rest(self, stale: Stop | None, tracker: Tracker) -> bool:
        """Whether the vehicle has caught up with the last command, where a new plan needs that."""
        if stale or self.stopping or not tracker.braking or not self.odometry:
            return True
        return abs(self.odometry.speed) < 0.015 and abs(self.odometry.angular_speed) < 0.05

    def _came_to_rest(self, tracker: Tracker, course: Course, mission: Mission) -> None:
        passed = course.passed(tracker.s)
        self.level = passed[-1].level if passed else self.level
        mission.via, mission.since = self._via_after(tracker.s), math.inf
        if mission.routes:
            mission.planned_time -= max(course.trajectory.t[-1] - tracker.clock, 0)
        self.tracker = None
        miss = math.hypot(tracker.along, tracker.across)
        if self.stopping:
            self._end()
        elif not tracker.braking and miss > self.settings.goal_tolerance:
            self.stop(Stop("TRACKING_ERROR", f"the vehicle stopped {miss:.2f} m from the goal"))
        elif not tracker.braking:
            self._end()
        elif (edge := course.edge_at(tracker.s)) in mission.forbidden & self._closed():
            self.stop(Stop("EDGE_CLOSED", f"edge {edge!r} closed too late to stop short of it"))
        else:
            self._replan()

    def _closed(self) -> set[str]:
        return {edge for edge, limit in self._limits.items() if limit == 0}

    def _avoid(self, edges: set[str]) -> None:
        """Reroute, or stop, if the course meets any of these newly closed or slowed edges."""
        if not (self.tracker and self.course and self.mission):
            return
        s, closed = self.tracker.s, self._closed()
        hit = edges & (self.course.edges_ahead(s) | ({self.course.edge_at(s)} - closed))
        self.mission.forbidden |= hit & closed
        if hit and self.mission.goal is None:
            self.stop(Stop("EDGE_CLOSED", f"edge {min(hit)!r} on the route is closed or slowed"))
        elif hit and not self.stopping:
            self._replan()

    def _replan(self) -> None:
        """Ask for a route from a moving state just ahead, or else from rest."""
        mission, tracker, course = self.mission, self.tracker, self.course
        assert mission is not None
        self._request = self._splice = None
        if tracker and course:
            path = course.trajectory
            index = int(np.searchsorted(path.t, tracker.clock + _LEAD))
            rolling = index < len(path.t) and abs(path.speed[index]) > _ROLLING
            if rolling:
                s = float(path.s[index])
                entered = course.edges_ahead(tracker.s) - course.edges_ahead(s + 0.02)
                rolling = entered.isdisjoint(self._closed())
            if tracker.braking or not rolling:
                tracker.braking = True
                return
            passed = course.passed(s)
            level = passed[-1].level if passed else self.level
            start = Pose(float(path.x[index]), float(path.y[index]), float(path.yaw[index]), level)
            self._splice = index
            request = PlanRequest(
                mission.goal, self._via_after(s), start, float(path.speed[index]), False
            )
        elif stale := self._stale():
            # A goal may come moments before the first odometry does, so `tick` tries again.
            if mission.waited > _ODOMETRY_PATIENCE:
                self.stop(stale)
            return
        else:
            assert self.odometry is not None
            _, x, y, yaw, speed, _ = self.odometry
            request = PlanRequest(
                mission.goal, mission.via, Pose(x, y, yaw, self.level), speed, True
            )
        self._request, self._asked_at, self._tightened = request, self._now, set()
        self._ask(request)

    def _via_after(self, s: float) -> list[str]:
        assert self.mission is not None and self.course is not None
        via = self.mission.via
        for node in self.course.passed(s):
            while via and node.id == via[0] and node.s >= self.mission.since:
                via = via[1:]
        return via

    def _stale(self) -> Stop | None:
        if self.odometry is None:
            return Stop("NO_ODOMETRY", self.odometry_fault)
        age = self._now - self.odometry.stamp
        if abs(age) > self.settings.odom_timeout:
            hint = "; do all nodes agree on use_sim_time?" if abs(age) > 1000 else ""
            return Stop("NO_ODOMETRY", f"the odometry is {age:.2f} s old{hint}")
        return None

    def _start(self, course: Course, age: float) -> Stop | None:
        """Start tracking a course that began `age` [s] ago, or return why not."""
        if fault := course.fault(self.vehicle):
            return Stop("BAD_TRAJECTORY", f"the trajectory is refused: {fault}")
        if stale := self._stale():
            return stale
        if age > self.settings.planner_timeout:
            return Stop("BAD_TRAJECTORY", f"the trajectory is {age:.1f} s old")
        assert self.odometry is not None
        path, here = course.trajectory, self.odometry
        # From rest it can start now. A moving start has moved on since it was planned.
        clock = max(age, 0.0) if path.speed[0] else 0.0
        then = max(clock - (self._now - here.stamp), 0.0)
        x, y, speed = (np.interp(then, path.t, values) for values in (path.x, path.y, path.speed))
        gap = math.hypot(x - here.x, y - here.y)
        turn = abs(wrap(np.interp(then, path.t, np.unwrap(path.yaw)) - here.yaw))
        surge = abs(speed - here.speed)
        if gap > self.settings.max_tracking_error or turn > _START_YAW or surge > _START_SPEED:
            off = f"{gap:.2f} m, {turn:.2f} rad and {surge:.2f} m/s"
            return Stop("BAD_TRAJECTORY", f"the trajectory starts {off} from the vehicle")
        rolling = Command(here.speed, here.angular_speed) if path.speed[0] else STILL
        command = self.tracker.command if self.tracker else rolling
        self.course, self._s = course, 0.0
        self.tracker = Tracker(path, self.vehicle, self.settings.actuator_lag, clock, command)
        return None

    def _replace(self, mission: Mission) -> None:
        if self.mission:
            mission.forbidden = set(self.mission.forbidden)
            self.stopping = self.stopping or Stop("REPLACED", "a new goal took its place")
            self._end()
        self.mission, self._request = mission, None

    def _end(self) -> None:
        mission, why = self.mission, self.stopping or Stop("SUCCESS", "arrived")
        self.mission = self.stopping = self._request = None
        if mission:
            self.outcome = why
            mission.driven_time = 0.0 if mission.started is None else self._now - mission.started
            mission.on_end(mission, why)

    @property
    def is_planning(self) -> bool:
        """Whether it waits for the planner."""
        return self._request is not None

    def state(self) -> tuple[str, Stop | None]:
        """Return the name of a DriveStatus state, and why it stops or stopped short."""
        if self.tracker:
            return "BRAKING" if self.tracker.braking else "DRIVING", self.stopping
        if self.mission or self.outcome is None:
            return "PLANNING" if self.mission else "IDLE", None
        return ("ARRIVED", None) if self.outcome.reason == "SUCCESS" else ("STOPPED", self.outcome)

    def whereabouts(self) -> tuple[str, str]:
        """Return the last node passed and the next one, where there are such."""
        nodes = self.course.nodes if self.course else []
        count = len(self.course.passed(self._s)) if self.course else 0
        return nodes[count - 1].id if count else "", nodes[count].id if count < len(nodes) else ""
