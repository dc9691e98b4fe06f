"""Decide when to plan, drive, reroute and stop."""

from collections.abc import Callable

from basp_planner.driving import checks
from basp_planner.driving.base_state import BaseState
from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.path_constraints import PathConstraints
from basp_planner.driving.route_changes import changed_edges
from basp_planner.driving.route_execution import RouteExecution
from basp_planner.driving.route_requester import PendingRequest, RouteRequester
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.tracker import SplicePoint, TrajectoryTracker
from basp_planner.model.conditions import Conditions, EdgeChange, path_limits
from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.vehicle import Vehicle

_ODOMETRY_PATIENCE = 5.0  # [s]
_LONGEST_STEP = 0.5  # [s] a longer gap between ticks is a jump of the clock


class Follower:
    """The follower's state machine. Call `tick` regularly, and everything from one thread."""

    def __init__(
        self,
        vehicle: Vehicle,
        settings: FollowerSettings,
        ask: Callable[[PlanRequest], None],
        warn: Callable[[str], None],
    ) -> None:
        self.vehicle, self.settings, self._warn = vehicle, settings, warn
        self.base, self.inquiry, self.level = BaseState(), RouteRequester(ask), ""
        self.mission: FollowerDrive | None = None
        self.journey: RouteExecution | None = None
        self.last_journey: RouteExecution | None = None  # the same, but it stays once at rest
        self.stopping: StopReason | None = None
        self.outcome: StopReason | None = None  # of the last mission
        self.conditions, self.speed_control = Conditions(), SpeedControl()
        self.planner_startup: StopReason | None = None  # why the planner cannot answer yet
        self._now = 0.0

    @property
    def is_under_way(self) -> bool:
        """Whether it is commanding the base."""
        return self.journey is not None

    @property
    def time_remaining(self) -> float | None:
        """The time [s] to the end of the present route, if there is one."""
        return self.journey.tracker.time_remaining if self.journey else None

    def drive(self, mission: FollowerDrive) -> None:
        """Plan to the mission's goal and drive there, in place of what it was doing."""
        self._replace(mission)
        self._replan(mission)
        self.restrain(mission.restraint)

    def follow(self, mission: FollowerDrive, course: RouteTrajectory, stamp: float) -> None:
        """Drive a given trajectory, whose time 0 is `stamp` [s], if the vehicle is at its start."""
        self._replace(mission)
        if self._start(mission, course, self._now - stamp if stamp else 0.0):
            mission.origin, mission.started = 0.0, self._now
            self._heed(self.conditions.before(course.revision))

    def restrain(self, restraint: PathConstraints) -> bool:
        """Slow or hold the present mission, by the distance driven for it, in place of before.

        Returns False if it is too late to obey in full. The vehicle then brakes as hard as allowed.
        """
        if not self.mission:
            return True
        self.mission.restraint = restraint
        return not self.journey or self.journey.restrain(self.mission, self.conditions)

    def set_conditions(self, conditions: Conditions) -> None:
        """Drive under these conditions from now on."""
        old, self.conditions = self.conditions, conditions
        self._heed(old)

    def set_vehicle(self, vehicle: Vehicle) -> None:
        """Keep these limits from now on."""
        needs_other_paths = path_limits(vehicle) != path_limits(self.vehicle)
        self.vehicle = vehicle
        self.set_conditions(self.conditions.all_redrawn() if needs_other_paths else self.conditions)

    def stop(self, why: StopReason) -> None:
        """Brake to a stop, then end the mission."""
        if not self.mission:
            return
        self.inquiry.clear()
        self.stopping = self.stopping or why
        if self.journey:
            self.journey.tracker.braking = True
        else:
            self._end()

    def abandon(self, why: StopReason) -> None:
        """End the mission at once, when no more ticks will come."""
        self.journey = None
        self.stop(why)

    def planned(self, request: PlanRequest, answer: RouteTrajectory | StopReason) -> None:
        """Take the planner's answer, unless events have overtaken the request."""
        question, mission = self.inquiry.pending, self.mission
        if not (question and mission and request is question.request):
            return
        if question.joint and self.journey:
            if isinstance(answer, StopReason) or not self._can_join(
                self.journey, question.joint, answer
            ):
                self._do_without(question, self.journey)
                return
            self.journey.join(question.joint, answer, mission, self._limits, self._now)
        elif isinstance(answer, StopReason):
            self.stop(answer)
        elif self._start(mission, answer, self._now - question.asked_at):
            mission.add_route(self._now, answer.trajectory.t[-1])
            if excess := answer.fault(self.vehicle):
                self._warn(f"the route is driven slower than planned: {excess}")
        self.inquiry.clear()
        self._heed(question.conditions)

    def tick(self, now: float) -> Velocity | None:
        """Return the command for time `now` [s], or None while there is nothing to drive."""
        elapsed, self._now = now - self._now, now
        dt = min(max(elapsed, 0), _LONGEST_STEP)
        if self.planner_startup and not self.journey:
            self.inquiry.clear()  # it asks afresh once the planner serves
            return None
        if self.inquiry.pending:
            self._watch(self.inquiry.pending)
        journey, mission = self.journey, self.mission
        if mission and not journey and not self.inquiry.pending:
            mission.waited += dt
            self._replan(mission)
        if not (journey and mission):
            return None
        if dt != elapsed:
            self.stop(StopReason("TRACKING_ERROR", f"the clock jumped by {elapsed:.2f} s"))
        return self._step(journey, mission, dt)

    def _step(self, journey: RouteExecution, mission: FollowerDrive, dt: float) -> Velocity:
        tracker, here = journey.tracker, self.base.report(self._now, self.settings)
        if isinstance(here, StopReason):
            self.stop(here)
        tracker.cap_speed(self.speed_control.max_speed)
        command = tracker.step(self._now, dt, None if isinstance(here, StopReason) else here)
        mission.max_error = max(mission.max_error, abs(tracker.error.across))
        if why := checks.reason_to_stop(tracker, self.settings):
            self.stop(why)
        will_replan = tracker.braking and not self.stopping
        if tracker.finished and not (will_replan and self.base.is_moving):
            self._came_to_rest(journey, mission)
        else:
            self.inquiry.pursue(mission, journey, self.conditions, self._now)
        return command

    def _watch(self, question: PendingRequest) -> None:
        """Give up on an answer that is too late to use."""
        overdue = self._now - question.asked_at > self.settings.planner_timeout
        journey, joint = self.journey, question.joint
        if overdue and not question.optional:
            self.stop(StopReason("NO_PLANNER", "the planner did not answer, or has no roadmap"))
        elif journey and joint and (overdue or journey.has_passed(joint)):
            self._do_without(question, journey)

    def _do_without(self, question: PendingRequest, journey: RouteExecution) -> None:
        self.inquiry.pending = None
        if not question.optional:  # from rest there may be a route, or a clearer error
            journey.tracker.braking = True

    def _came_to_rest(self, journey: RouteExecution, mission: FollowerDrive) -> None:
        journey.close(mission)
        self.journey, self.level, tracker = None, journey.level, journey.tracker
        if self.stopping or not tracker.braking:
            self.stopping = self.stopping or checks.missed(tracker.error, self.settings)
            self._end()
        elif (edge := journey.course.edge_at(tracker.s)) in mission.forbidden and (
            self.conditions.is_closed(edge)
        ):
            self.stop(
                StopReason("EDGE_CLOSED", f"edge {edge!r} closed too late to stop short of it")
            )
        else:
            self._replan(mission)

    def _heed(self, old: Conditions) -> None:
        """Slow down, speed up, reroute or stop, for all that has changed since `old`."""
        journey, mission, conditions = self.journey, self.mission, self.conditions
        if not (journey and mission):
            return
        if mission.goal is None:
            old = old.as_known_to(journey.course.revision, conditions)
        changes = changed_edges(journey.course, journey.tracker.s, conditions, old)
        self._repace(journey, mission, changes[EdgeChange.SLOWED])
        closed, redrawn = changes[EdgeChange.CLOSED], changes[EdgeChange.REDRAWN]
        mission.forbidden.update(closed)
        if mission.goal is None:
            if closed:
                self.stop(StopReason("EDGE_CLOSED", f"edge {closed[0]!r} on the route is closed"))
            elif redrawn:
                self.stop(
                    StopReason("EDGE_CLOSED", f"edge {redrawn[0]!r} on the route has changed")
                )
        elif closed or redrawn:
            if not self.stopping:
                self._replan(mission)
        elif any(changes.values()) or conditions.may_favour_another_route(old):
            # Only the planner knows how fast a reopened edge is, or of a way round a slowed one.
            self.inquiry.wish()

    def _repace(self, journey: RouteExecution, mission: FollowerDrive, slowed: list[str]) -> None:
        """Fit the speeds along the present course to the vehicle's and the edges' limits."""
        if not journey.tracker.set_vehicle(self._limits):
            self._warn("too fast for the vehicle's new limits; the old hold until it has slowed")
        if not journey.restrain(mission, self.conditions) and slowed:
            edges = ", ".join(f"{e!r} to {self.conditions.speed_limit(e):g} m/s" for e in slowed)
            self._warn(f"too late to slow down for edge {edges}; braking as hard as allowed")

    @property
    def _limits(self) -> Vehicle:
        return self.conditions.applied_to(self.vehicle)

    def _can_join(
        self, journey: RouteExecution, joint: SplicePoint, onward: RouteTrajectory
    ) -> bool:
        return not self._refusal(onward) and journey.meets(joint, onward)

    def _refusal(self, course: RouteTrajectory) -> StopReason | None:
        """Check a course. One that is too fast for a goal is just driven slower."""
        is_for_goal = self.mission is not None and self.mission.goal is not None
        return checks.bad_course(course, self.vehicle, may_slow=is_for_goal)

    def _replan(self, mission: FollowerDrive) -> None:
        """Ask for a route from a moving state just ahead, or else from rest."""
        self.inquiry.clear()
        if self.journey:
            if not self.inquiry.from_ahead(mission, self.journey, self.conditions, self._now):
                self.journey.tracker.braking = True
        elif not isinstance(here := self.base.report(self._now, self.settings), StopReason):
            self.inquiry.from_rest(mission, here, self.level, self.conditions, self._now)
        elif mission.waited > _ODOMETRY_PATIENCE:  # until then `tick` tries again, as after launch
            self.stop(here)

    def _start(self, mission: FollowerDrive, course: RouteTrajectory, age: float) -> bool:
        """Start on a course that began `age` [s] ago, or else stop and return False."""
        now, path, here = self._now, course.trajectory, self.base.report(self._now, self.settings)
        refusal = self._refusal(course) or (
            here
            if isinstance(here, StopReason)
            else checks.bad_start(path, age, here, now, self.settings)
        )
        if refusal:
            self.stop(refusal)
            return False
        if self.journey:
            observer = self.journey.tracker.observer
        else:
            observer = self.base.observer(now, self.settings, rolling=bool(path.speed[0]))
        tracker = TrajectoryTracker(path, self._limits, observer, age, self.settings.goal_tolerance)
        mission.since = 0.0
        self.journey = self.last_journey = RouteExecution(course, tracker, self.level)
        return True

    def _replace(self, mission: FollowerDrive) -> None:
        if self.mission:
            mission.forbidden = set(self.mission.forbidden)
            self.stopping = self.stopping or StopReason("REPLACED", "a new goal took its place")
            self._end()
        self.mission, mission.origin = mission, self.journey.tracker.s if self.journey else 0.0

    def _end(self) -> None:
        mission, why = self.mission, self.stopping or StopReason("SUCCESS", "arrived")
        self.mission = self.stopping = None
        self.inquiry.clear()
        if why.reason == "TRACKING_ERROR":  # a slipping or pushed base teaches nothing true
            self.base.calibration = None
        if mission:
            self.outcome = why
            mission.end(self._now, why)
