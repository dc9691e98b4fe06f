"""Decide when to plan, drive, reroute and stop."""

from collections.abc import Callable, Mapping

from basp_planner.driving import checks
from basp_planner.driving.base import Base
from basp_planner.driving.course import Course
from basp_planner.driving.edge_limits import EdgeLimits
from basp_planner.driving.inquiry import Inquiry, Question
from basp_planner.driving.journey import Journey
from basp_planner.driving.mission import Mission
from basp_planner.driving.restraint import Restraint
from basp_planner.driving.settings import DriverSettings
from basp_planner.driving.state import Command
from basp_planner.driving.tracker import Tracker
from basp_planner.model.drive import PlanRequest, Stop
from basp_planner.model.vehicle import Vehicle

_ODOMETRY_PATIENCE = 5.0  # [s]
_LONGEST_STEP = 0.5  # [s] a longer gap between ticks is a jump of the clock


class Driver:
    """The follower's state machine. Call `tick` regularly, and everything from one thread."""

    def __init__(
        self,
        vehicle: Vehicle,
        settings: DriverSettings,
        ask: Callable[[PlanRequest], None],
        warn: Callable[[str], None],
    ) -> None:
        self.vehicle, self.settings, self._warn = vehicle, settings, warn
        self.base, self.inquiry, self.level = Base(), Inquiry(ask), ""
        self.mission: Mission | None = None
        self.journey: Journey | None = None
        self.last_journey: Journey | None = None  # the same, but it stays once at rest
        self.stopping: Stop | None = None
        self.outcome: Stop | None = None  # of the last mission
        self._now, self._limits = 0.0, EdgeLimits({})

    @property
    def is_under_way(self) -> bool:
        """Whether it is commanding the base."""
        return self.journey is not None

    @property
    def time_remaining(self) -> float | None:
        """The time [s] to the end of the present route, if there is one."""
        return self.journey.tracker.time_remaining if self.journey else None

    def drive(self, mission: Mission) -> None:
        """Plan to the mission's goal and drive there, in place of what it was doing."""
        self._replace(mission)
        self._replan(mission)
        self.restrain(mission.restraint)

    def follow(self, mission: Mission, course: Course, stamp: float) -> None:
        """Drive a given trajectory, whose time 0 is `stamp` [s], if the vehicle is at its start."""
        self._replace(mission)
        if self._start(mission, course, self._now - stamp if stamp else 0.0):
            mission.origin, mission.started = 0.0, self._now
            self._heed(EdgeLimits({}))

    def restrain(self, restraint: Restraint) -> bool:
        """Slow or hold the present mission, by the distance driven for it, in place of before.

        Returns False if it is too late to obey in full. The vehicle then brakes as hard as allowed.
        """
        if not self.mission:
            return True
        self.mission.restraint = restraint
        return not self.journey or self.journey.restrain(self.mission, self._limits)

    def restrict(self, limits: Mapping[str, float]) -> None:
        """Take the present speed limits of edges, where 0 is a closure."""
        old, self._limits = self._limits, EdgeLimits(limits)
        self._heed(old)

    def stop(self, why: Stop) -> None:
        """Brake to a stop, then end the mission."""
        if not self.mission:
            return
        self.inquiry.clear()
        self.stopping = self.stopping or why
        if self.journey:
            self.journey.tracker.braking = True
        else:
            self._end()

    def abandon(self, why: Stop) -> None:
        """End the mission at once, when no more ticks will come."""
        self.journey = None
        self.stop(why)

    def planned(self, request: PlanRequest, answer: Course | Stop) -> None:
        """Take the planner's answer, unless events have overtaken the request."""
        question, mission = self.inquiry.pending, self.mission
        if not (question and mission and request is question.request):
            return
        if question.joint and self.journey:
            if isinstance(answer, Stop) or answer.fault(self.vehicle):
                self._do_without(question, self.journey)
                return
            self.journey.join(question.joint, answer, mission, self._now)
        elif isinstance(answer, Stop):
            self.stop(answer)
        elif self._start(mission, answer, self._now - question.asked_at):
            mission.add_route(self._now, answer.trajectory.t[-1])
        self.inquiry.clear()
        self._heed(question.limits)

    def tick(self, now: float) -> Command | None:
        """Return the command for time `now` [s], or None while there is nothing to drive."""
        elapsed, self._now = now - self._now, now
        dt = min(max(elapsed, 0), _LONGEST_STEP)
        if self.inquiry.pending:
            self._watch(self.inquiry.pending)
        journey, mission = self.journey, self.mission
        if mission and not journey and not self.inquiry.pending:
            mission.waited += dt
            self._replan(mission)
        if not (journey and mission):
            return None
        if dt != elapsed:
            self.stop(Stop("TRACKING_ERROR", f"the clock jumped by {elapsed:.2f} s"))
        return self._step(journey, mission, dt)

    def _step(self, journey: Journey, mission: Mission, dt: float) -> Command:
        tracker, here = journey.tracker, self.base.report(self._now, self.settings)
        if isinstance(here, Stop):
            self.stop(here)
        command = tracker.step(self._now, dt, None if isinstance(here, Stop) else here)
        mission.max_error = max(mission.max_error, abs(tracker.error.across))
        if astray := checks.astray(tracker.reported_error, self.settings):
            self.stop(astray)
        will_replan = tracker.braking and not self.stopping
        if tracker.finished and not (will_replan and self.base.is_moving):
            self._came_to_rest(journey, mission)
        else:
            self.inquiry.pursue(mission, journey, self._limits, self._now)
        return command

    def _watch(self, question: Question) -> None:
        """Give up on an answer that is too late to use."""
        overdue = self._now - question.asked_at > self.settings.planner_timeout
        journey, joint = self.journey, question.joint
        if overdue and not question.optional:
            self.stop(Stop("NO_PLANNER", "the planner did not answer, or has no roadmap"))
        elif journey and joint and (overdue or journey.has_passed(joint)):
            self._do_without(question, journey)

    def _do_without(self, question: Question, journey: Journey) -> None:
        self.inquiry.pending = None
        if not question.optional:  # from rest there may be a route, or a clearer error
            journey.tracker.braking = True

    def _came_to_rest(self, journey: Journey, mission: Mission) -> None:
        journey.close(mission)
        self.journey, self.level, tracker = None, journey.level, journey.tracker
        if self.stopping or not tracker.braking:
            self.stopping = self.stopping or checks.missed(tracker.error, self.settings)
            self._end()
        elif (edge := journey.course.edge_at(tracker.s)) in mission.forbidden & self._limits.closed:
            self.stop(Stop("EDGE_CLOSED", f"edge {edge!r} closed too late to stop short of it"))
        else:
            self._replan(mission)

    def _heed(self, old: EdgeLimits) -> None:
        """Slow down, speed up, reroute or stop, for the limits that have changed since `old`."""
        journey, mission, limits = self.journey, self.mission, self._limits
        if not (journey and mission):
            return
        news = limits.news_for(journey.course, journey.tracker.s, old)
        if not journey.restrain(mission, limits) and news.slowed:
            edges = ", ".join(f"{edge!r} to {limits.of(edge):g} m/s" for edge in news.slowed)
            self._warn(f"too late to slow down for edge {edges}; braking as hard as allowed")
        mission.forbidden.update(news.blocked)
        if news.blocked and mission.goal is None:
            self.stop(Stop("EDGE_CLOSED", f"edge {news.blocked[0]!r} on the route is closed"))
        elif news.blocked and not self.stopping:
            self._replan(mission)
        elif (news.slowed or news.eased) and mission.goal is not None:
            # Only the planner knows how fast a reopened edge is, or of a way round a slowed one.
            self.inquiry.wish()

    def _replan(self, mission: Mission) -> None:
        """Ask for a route from a moving state just ahead, or else from rest."""
        self.inquiry.clear()
        if self.journey:
            if not self.inquiry.from_ahead(mission, self.journey, self._limits, self._now):
                self.journey.tracker.braking = True
        elif not isinstance(here := self.base.report(self._now, self.settings), Stop):
            self.inquiry.from_rest(mission, here, self.level, self._limits, self._now)
        elif mission.waited > _ODOMETRY_PATIENCE:  # until then `tick` tries again, as after launch
            self.stop(here)

    def _start(self, mission: Mission, course: Course, age: float) -> bool:
        """Start on a course that began `age` [s] ago, or else stop and return False."""
        now, path, here = self._now, course.trajectory, self.base.report(self._now, self.settings)
        refusal = checks.bad_course(course, self.vehicle) or (
            here
            if isinstance(here, Stop)
            else checks.bad_start(path, age, here, now, self.settings)
        )
        if refusal:
            self.stop(refusal)
            return False
        if self.journey:
            observer = self.journey.tracker.observer
        else:
            observer = self.base.observer(now, self.settings, rolling=bool(path.speed[0]))
        tracker, mission.since = Tracker(path, self.vehicle, observer, age), 0.0
        self.journey = self.last_journey = Journey(course, tracker, self.level)
        return True

    def _replace(self, mission: Mission) -> None:
        if self.mission:
            mission.forbidden = set(self.mission.forbidden)
            self.stopping = self.stopping or Stop("REPLACED", "a new goal took its place")
            self._end()
        self.mission, mission.origin = mission, self.journey.tracker.s if self.journey else 0.0

    def _end(self) -> None:
        mission, why = self.mission, self.stopping or Stop("SUCCESS", "arrived")
        self.mission = self.stopping = None
        self.inquiry.clear()
        if why.reason == "TRACKING_ERROR":  # a blocked or pushed base teaches nothing true
            self.base.calibration = None
        if mission:
            self.outcome = why
            mission.end(self._now, why)
