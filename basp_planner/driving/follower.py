"""The follower's state machine, which decides when to plan, drive, reroute and stop.

It works on one drive at a time: a goal, for which it asks the planner for routes, or a trajectory
that it was given. `RouteExecution` and its tracker do the driving, and `RouteRequester` the asking.

    From                         To                 When
    IDLE                         PLANNING           a goal comes
    IDLE                         DRIVING            a trajectory comes
    PLANNING                     DRIVING            the planner answers
    PLANNING                     IDLE               planning fails, or the drive is stopped
    DRIVING                      DRIVING            a new route is spliced in, with no stop
    DRIVING                      BRAKING_TO_REPLAN  it needs a new route, and none can be spliced in
    DRIVING, BRAKING_TO_REPLAN   STOPPING           the drive is stopped, or a check fails
    BRAKING_TO_REPLAN            PLANNING           the vehicle is at rest
    DRIVING, STOPPING            IDLE               the vehicle is at rest

A new drive replaces the present one in any state, unless its load profile is unknown. A pause or a
blocked base is no state of its own: the tracker just waits.
"""

from collections.abc import Callable
from enum import Enum, auto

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
from basp_planner.driving.tracker import TrajectoryTracker
from basp_planner.driving.velocity_limits import clip
from basp_planner.model.conditions import Conditions, EdgeChange, path_limits
from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.drive_limits import (
    are_limits_known,
    limits_in_force,
    own_limits,
    undrivable_profile,
    unplannable_profile,
)
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.vehicle import Vehicle

_MAX_ODOMETRY_WAIT = 5.0  # [s] of a goal, as DDS can take seconds to connect after a launch
_MAX_TICK_INTERVAL = 0.5  # [s] a longer gap between ticks is a jump of the clock
_FAULTS = ("NO_ODOMETRY", "TRACKING_ERROR")  # the stops that are too urgent for a jerk limit
_ARRIVED = StopReason("SUCCESS", "arrived")
_REPLACED = StopReason("REPLACED", "a new goal took its place")
_NO_PLANNER = StopReason("NO_PLANNER", "the planner did not answer, or has no roadmap")


class FollowerState(Enum):
    """What the follower is doing. The module's description lists the transitions."""

    IDLE = auto()  # it has no drive
    PLANNING = auto()  # it waits at rest for odometry or for a route
    DRIVING = auto()
    BRAKING_TO_REPLAN = auto()  # it will plan again from rest
    STOPPING = auto()  # it brakes, and the drive then ends


class Follower:
    """The logic of the follower node. Call `tick` regularly, and everything from one thread.

    Attributes that the node sets:
        settings: Its tolerances and time-outs.
        speed_control: The pause and the speed cap.
        planner_startup: Why the planner cannot answer yet, or None if it can.
        base: The node passes each odometry report to it.

    Attributes to read:
        vehicle: The follower's own limits and load profiles.
        conditions: What the planner has announced, for the load profile of the newest drive.
        level: The level of the roadmap on which the vehicle last came to rest.
        requester: Holds the request that the planner has yet to answer.
        active_drive: The drive that it works on, or None when IDLE.
        execution: The route that it drives, or None when IDLE or PLANNING.
        last_execution: The same, but it stays when the vehicle has come to rest.
        stop_reason: Why it is STOPPING, or None.
        last_outcome: How the last drive ended.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        settings: FollowerSettings,
        send_request: Callable[[PlanRequest], None],
        warn: Callable[[str], None],
    ) -> None:
        """The answer to each `send_request` must come later, through `planned`."""
        self.settings = settings
        self.speed_control = SpeedControl()
        self.planner_startup: StopReason | None = None
        self.base = BaseState()
        self.vehicle = vehicle
        self.conditions = Conditions()
        self.level = ""
        self.requester = RouteRequester(send_request)
        self.active_drive: FollowerDrive | None = None
        self.execution: RouteExecution | None = None
        self.last_execution: RouteExecution | None = None
        self.stop_reason: StopReason | None = None
        self.last_outcome: StopReason | None = None
        self._warn = warn
        self._now = 0.0  # [s] of the last tick

    @property
    def state(self) -> FollowerState:
        """What it is doing. This is derived, so it cannot disagree with the tracker."""
        if self.active_drive is None:
            return FollowerState.IDLE
        if self.execution is None:
            return FollowerState.PLANNING
        if self.stop_reason:
            return FollowerState.STOPPING
        if self.execution.tracker.is_braking:
            return FollowerState.BRAKING_TO_REPLAN
        return FollowerState.DRIVING

    @property
    def is_under_way(self) -> bool:
        """Whether it is commanding the base."""
        return self.execution is not None

    @property
    def time_remaining(self) -> float | None:
        """The time [s] to the end of the present route, if there is one."""
        return self.execution.tracker.time_remaining if self.execution else None

    # Inputs

    def drive_to_goal(self, drive: FollowerDrive) -> None:
        """Plan to the drive's goal and go there, in place of what it was doing."""
        if refusal := unplannable_profile(self.conditions, drive.profile):
            self._refuse(drive, refusal)
            return
        old = self.conditions
        self._begin_drive(drive)
        if self.execution and drive.profile != old.profile:
            self._change_profile(self.execution, drive, old)
        self._request_route(drive)
        self.set_constraints(drive.constraints)

    def follow(self, drive: FollowerDrive, route: RouteTrajectory, stamp: float) -> None:
        """Drive a given route in place of what it was doing, if the vehicle is at its start.

        `stamp` [s] is when the route's trajectory begins, where zero means now.
        """
        if refusal := undrivable_profile(self.vehicle, self.conditions, drive.profile):
            self._refuse(drive, refusal)
            return
        old = self.conditions
        self._begin_drive(drive)
        age = self._now - stamp if stamp else 0.0
        if self._start_execution(drive, route, age):
            drive.start_s = 0.0
            drive.started = self._now
            self._react_to_changes(self.conditions.before(route.revision))
        else:
            self.conditions = old  # a refused route changes no profile, as the vehicle brakes

    def stop(self, reason: StopReason) -> None:
        """Brake to a stop, then end the drive. Of several reasons, the first is reported."""
        if not self.active_drive:
            return
        self.requester.cancel_all()
        self.stop_reason = self.stop_reason or reason
        if self.execution:
            self.execution.tracker.brake(is_urgent=reason.reason in _FAULTS)
        else:
            self._end_drive(self.stop_reason)

    def abandon(self, reason: StopReason) -> None:
        """End the drive at once, with no braking, because no more ticks will come."""
        self.execution = None
        self.stop(reason)

    def set_constraints(self, constraints: PathConstraints) -> bool:
        """Slow or hold the active drive, by the distance driven for it. Each call replaces the last.

        Returns False if it is too late to obey in full. The vehicle then brakes as hard as allowed.
        """
        if not self.active_drive:
            return True
        self.active_drive.constraints = constraints
        if not self.execution:
            return True
        return self.execution.apply_constraints(self.active_drive, self.conditions)

    def set_conditions(self, conditions: Conditions) -> None:
        """Drive under these conditions from now on."""
        old = self.conditions
        self.conditions = conditions
        if self.active_drive and (reason := self._lost_profile(self.active_drive)):
            self.stop(reason)
        self._react_to_changes(old)

    def set_vehicle(self, vehicle: Vehicle) -> None:
        """Keep these limits from now on."""
        old_path_limits = path_limits(self._own_limits)
        self.vehicle = vehicle
        needs_other_paths = path_limits(self._own_limits) != old_path_limits
        self.set_conditions(self.conditions.all_redrawn() if needs_other_paths else self.conditions)

    def planned(self, request: PlanRequest, answer: RouteTrajectory | StopReason) -> None:
        """Take the planner's answer to `request`, unless events have overtaken that."""
        pending = self.requester.pending
        drive = self.active_drive
        if not (pending and drive and request is pending.request):
            return
        if pending.splice_point and self.execution:
            if not self._try_splice(pending, answer, self.execution, drive):
                if not self.requester.retry_further_ahead(
                    pending, drive, self.execution, self._now
                ):
                    self._go_on_without(pending, self.execution)
                return
        elif isinstance(answer, StopReason):
            self.stop(answer)
        elif self._start_execution(drive, answer, self._now - pending.sent_at):
            drive.add_route(self._now, answer.trajectory.t[-1])
            if excess := checks.trajectory_fault(answer.trajectory, self._own_limits):
                self._warn(f"the route is driven slower than planned: {excess}")
        self.requester.cancel_all()
        self._react_to_changes(pending.conditions)  # those that came while it was planned

    def tick(self, now: float) -> Velocity | None:
        """Return the command for time `now` [s], or None while there is nothing to drive."""
        elapsed = now - self._now
        self._now = now
        dt = clip(elapsed, 0, _MAX_TICK_INTERVAL)
        if self.planner_startup and not self.execution:
            self.requester.cancel_all()  # it asks afresh once the planner serves
            return None
        if self.requester.pending:
            self._check_deadline(self.requester.pending)

        drive = self.active_drive
        if drive is None:
            return None
        if self.execution is None:
            if not self.requester.pending:
                drive.waited += dt
                self._request_route(drive)
            return None
        if dt != elapsed:
            self.stop(StopReason("TRACKING_ERROR", f"the clock jumped by {elapsed:.2f} s"))
        return self._control_cycle(self.execution, drive, dt)

    # Transitions

    def _begin_drive(self, drive: FollowerDrive) -> None:
        """Make `drive` the active one. A moving vehicle keeps its route until it has a new one."""
        if self.active_drive:
            drive.closed_ahead = set(self.active_drive.closed_ahead)
            self._end_drive(self.stop_reason or _REPLACED)
        self.active_drive = drive
        self.conditions = self.conditions.for_profile(drive.profile)
        drive.start_s = self.execution.tracker.s if self.execution else 0.0

    def _refuse(self, drive: FollowerDrive, reason: StopReason) -> None:
        """End a drive that has not begun. The active one goes on."""
        if self.active_drive:
            self._warn(f"the present drive goes on, and a new one is refused: {reason.message}")
        else:
            self.last_outcome = reason
        drive.end(self._now, reason)

    def _start_execution(self, drive: FollowerDrive, route: RouteTrajectory, age: float) -> bool:
        """Go to DRIVING on a route that began `age` [s] ago, or else stop and return False."""
        if refusal := self._check_trajectory(drive, route) or self._check_start(route, age):
            self.stop(refusal)
            return False
        trajectory = route.trajectory
        if self.execution:
            predictor = self.execution.tracker.predictor  # it knows the commands still in flight
        else:
            starts_moving = bool(trajectory.speed[0])
            predictor = self.base.new_predictor(self._now, self.settings, starts_moving)
        tolerance = self.settings.goal_tolerance
        tracker = TrajectoryTracker(trajectory, self._limits, predictor, age, tolerance)
        drive.planned_from_s = 0.0
        self.execution = RouteExecution(route, tracker, self.level)
        self.last_execution = self.execution
        return True

    def _brake_to_replan(self, execution: RouteExecution) -> None:
        """Go to BRAKING_TO_REPLAN. From rest there may be a route, or else a clearer error."""
        execution.tracker.brake()

    def _finish_execution(self, execution: RouteExecution, drive: FollowerDrive) -> None:
        """Go to IDLE or to PLANNING, now that the vehicle is at rest."""
        state = self.state
        execution.finish(drive)
        self.level = execution.level
        self.execution = None
        if self.stop_reason:
            self._end_drive(self.stop_reason)
        elif state is FollowerState.DRIVING:
            miss = checks.check_arrival(execution.tracker.error, self.settings)
            self._end_drive(miss or _ARRIVED)
        else:
            self._replan_from_rest(drive, execution.route.edge_at(execution.tracker.s))

    def _replan_from_rest(self, drive: FollowerDrive, edge: str) -> None:
        """Plan again, unless braking has carried the vehicle into an `edge` that it had to avoid."""
        if edge in drive.closed_ahead and self.conditions.is_closed(edge):
            message = f"edge {edge!r} closed too late to stop short of it"
            self.stop(StopReason("EDGE_CLOSED", message))
        else:
            self._request_route(drive)

    def _end_drive(self, outcome: StopReason) -> None:
        """Go to IDLE, and tell whoever asked for the drive how it ended."""
        drive = self.active_drive
        assert drive is not None
        self.active_drive = None
        self.stop_reason = None
        self.last_outcome = outcome
        self.requester.cancel_all()
        if outcome.reason == "TRACKING_ERROR":  # a slipping or pushed base teaches nothing true
            self.base.forget_response()
        drive.end(self._now, outcome)

    # Driving

    @property
    def _own_limits(self) -> Vehicle:
        """The limits that the follower's own parameters give it in the present profile."""
        return own_limits(self.vehicle, self.conditions.profile)

    @property
    def _limits(self) -> Vehicle:
        """The follower's own limits, within those that the planner imposes."""
        return limits_in_force(self.vehicle, self.conditions)

    @property
    def _are_limits_known(self) -> bool:
        return are_limits_known(self.vehicle, self.conditions, self.conditions.profile)

    def _control_cycle(
        self, execution: RouteExecution, drive: FollowerDrive, dt: float
    ) -> Velocity:
        tracker = execution.tracker
        tracker.cap_speed(self.speed_control.max_speed)
        odometry = self.base.fresh_odometry(self._now, self.settings)
        if isinstance(odometry, StopReason):
            self.stop(odometry)
            command = tracker.step(self._now, dt, None)
        else:
            command = tracker.step(self._now, dt, odometry)
        drive.max_error = max(drive.max_error, abs(tracker.error.across))
        if reason := checks.check_tracking(tracker, self.settings):
            self.stop(reason)

        if tracker.is_finished and not self._is_too_early_to_replan():
            self._finish_execution(execution, drive)
        else:
            self.requester.send_optional_request(drive, execution, self.conditions, self._now)
        return command

    def _is_too_early_to_replan(self) -> bool:
        return self.state is FollowerState.BRAKING_TO_REPLAN and self.base.is_moving

    def _check_trajectory(self, drive: FollowerDrive, route: RouteTrajectory) -> StopReason | None:
        """Check a route's trajectory. One for a goal is just driven slower, if it is too fast."""
        return checks.check_trajectory(
            route.trajectory, self._own_limits, may_drive_slower=drive.has_goal
        )

    def _check_start(self, route: RouteTrajectory, age: float) -> StopReason | None:
        odometry = self.base.fresh_odometry(self._now, self.settings)
        if isinstance(odometry, StopReason):
            return odometry
        return checks.check_start(route.trajectory, age, odometry, self._now, self.settings)

    # Planning

    def _request_route(self, drive: FollowerDrive) -> None:
        """Ask for a route from just ahead of a moving vehicle, or else from rest."""
        requester = self.requester
        requester.cancel_all()
        if self.execution:
            is_requested = self._are_limits_known and requester.request_from_ahead(
                drive, self.execution, self.conditions, self._now
            )
            if not is_requested:
                self._brake_to_replan(self.execution)
            return
        # While something is missing, `tick` tries again.
        odometry = self.base.fresh_odometry(self._now, self.settings)
        if isinstance(odometry, StopReason):
            if drive.waited > _MAX_ODOMETRY_WAIT:
                self.stop(odometry)
        elif self._are_limits_known:
            requester.request_from_rest(drive, odometry, self.level, self.conditions, self._now)
        elif drive.waited > self.settings.planner_timeout:
            self.stop(_NO_PLANNER)

    def _try_splice(
        self,
        pending: PendingRequest,
        answer: RouteTrajectory | StopReason,
        execution: RouteExecution,
        drive: FollowerDrive,
    ) -> bool:
        """Splice the planner's answer into the route. Return False if it is of no use."""
        point = pending.splice_point
        assert point is not None
        if isinstance(answer, StopReason) or self._check_trajectory(drive, answer):
            return False
        if not execution.is_continued_by(answer.trajectory, point):
            return False
        execution.splice(point, answer, drive, self._limits, self._now)
        return True

    def _check_deadline(self, pending: PendingRequest) -> None:
        """Give up on an answer that would come too late to use."""
        is_overdue = self._now - pending.sent_at > self.settings.planner_timeout
        execution = self.execution
        point = pending.splice_point
        if is_overdue and not pending.is_optional:
            self.stop(_NO_PLANNER)
        elif execution and point and (is_overdue or execution.has_passed(point)):
            self._go_on_without(pending, execution)

    def _go_on_without(self, pending: PendingRequest, execution: RouteExecution) -> None:
        """Drop a request from a splice point, and brake if the vehicle needed its answer."""
        self.requester.drop_pending()
        if not pending.is_optional:
            self._brake_to_replan(execution)

    # Changes under a running drive

    def _change_profile(
        self, execution: RouteExecution, drive: FollowerDrive, old: Conditions
    ) -> None:
        """Keep a new goal's profile on the old route already, until there is a route for it."""
        changes = changed_edges(execution.route, execution.tracker.s, self.conditions, old)
        drive.closed_ahead.update(changes[EdgeChange.CLOSED])
        self._apply_speed_limits(execution, drive, [])

    def _lost_profile(self, drive: FollowerDrive) -> StopReason | None:
        """Return why a drive cannot go on, if its load profile has been removed."""
        if drive.has_goal:
            return unplannable_profile(self.conditions, drive.profile)
        return undrivable_profile(self.vehicle, self.conditions, drive.profile)

    def _react_to_changes(self, old: Conditions) -> None:
        """Slow down, speed up, reroute or stop, for all that has changed since `old`."""
        execution = self.execution
        drive = self.active_drive
        if not (execution and drive):
            return
        if not drive.has_goal:
            old = old.as_known_to(execution.route.revision, self.conditions)
        changes = changed_edges(execution.route, execution.tracker.s, self.conditions, old)
        self._apply_speed_limits(execution, drive, changes[EdgeChange.SLOWED])
        closed = changes[EdgeChange.CLOSED]
        redrawn = changes[EdgeChange.REDRAWN]
        drive.closed_ahead.update(closed)
        if closed or redrawn:
            tracker = execution.tracker
            tracker.note_closure(execution.route.first_entry(closed + redrawn, tracker.s))

        if not drive.has_goal:
            self._stop_if_invalid(closed, redrawn)
        elif closed or redrawn:
            if self.state is not FollowerState.STOPPING:
                self._request_route(drive)
        elif any(changes.values()) or self.conditions.may_favour_another_route(old):
            # Only the planner knows how fast a reopened edge is, or of a way round a slowed one.
            self.requester.schedule_optional_request()

    def _stop_if_invalid(self, closed: list[str], redrawn: list[str]) -> None:
        """Stop on a given route, which cannot be planned again, if it has such edges."""
        if closed:
            self.stop(StopReason("EDGE_CLOSED", f"edge {closed[0]!r} on the route is closed"))
        elif redrawn:
            self.stop(StopReason("EDGE_CLOSED", f"edge {redrawn[0]!r} on the route has changed"))

    def _apply_speed_limits(
        self, execution: RouteExecution, drive: FollowerDrive, newly_slowed: list[str]
    ) -> None:
        """Fit the speeds along the present route to the vehicle's and the edges' limits."""
        # A profile that has been removed leaves its limits in force, for the vehicle to brake with.
        if self._are_limits_known and not execution.tracker.set_vehicle(self._limits):
            self._warn("too fast for the vehicle's new limits; the old hold until it has slowed")
        is_in_time = execution.apply_constraints(drive, self.conditions)
        if newly_slowed and not is_in_time:
            edges = ", ".join(
                f"{edge!r} to {self.conditions.speed_limit(edge):g} m/s" for edge in newly_slowed
            )
            self._warn(f"too late to slow down for edge {edges}; braking as hard as allowed")
