"""One vehicle of a live fleet, as a state machine. `vehicle_state.py` has its states and events.

The controller reads its adapter's reports. While the vehicle is attached, a `RouteSupervisor`
watches it. Once it is detached, the controller works to get it back: it waits until the vehicle
is idle, resets it, and asks the planner for a plan from where it stands.
"""

import itertools
import logging
import math
import traceback
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from basp_planner.fleet.adapters.adapter import VehicleAdapter, VehicleReport
from basp_planner.fleet.areas import POSE_NOISE, Area, SweptFootprint, is_near, tracking_tolerance
from basp_planner.fleet.execution.obstacle_area import ObstacleArea
from basp_planner.fleet.execution.released_path import ReleasedItem, ReleasedPath
from basp_planner.fleet.execution.route_supervisor import RouteSupervisor, route_ending_reason
from basp_planner.fleet.execution.vehicle_state import TRANSITIONS, ControllerEvent, ControllerState
from basp_planner.fleet.runtime import Log
from basp_planner.model.drive import StopReason
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import VehicleConfig
from basp_planner.model.vehicle import Vehicle

WAITS_FOR_A_PLAN = StopReason("NO_PLAN", "it waits to be planned")
_NOT_HEARD_YET = StopReason("NO_CONNECTION", "it has not been heard yet")
# These stop reasons take a vehicle out of service at once.
_NEEDS_AN_OPERATOR = ("STOPPED", "ACTION_FAILED")
# These do so once they have ended several routes in a row.
_ROUTE_FAULTS = (
    "TRACKING_ERROR",
    "BAD_TRAJECTORY",
    "REJECTED",
    "NOT_SENT",
    "OFF_ROUTE",
    "INTERNAL_ERROR",
)
_MOST_FAILED_ROUTES = 3
_COMMANDS_THAT_PROVE_A_ROUTE = 3  # after these, a route has worked and the count starts again

# Shared by all vehicles, so that one which leaves and joins again cannot get an old number.
_route_numbers = itertools.count(1)


class OutOfService(NamedTuple):
    """Why a vehicle is out of service, and whether it is off the floor."""

    reason: StopReason
    is_removed: bool = False  # it is off the floor, so it keeps no area once it reports no position


class VehicleController:
    """Follows one vehicle through its states, and knows what area it may occupy in each.

    Others may read the attributes. Only the controller's own methods change them.

    path: What is released to it while it is attached, and else None.
    route: The number of its route. A plan is valid only for the route that it was made for.
    replan_pose: The pose to plan it from while it awaits a plan, and else None.
    report: Its latest report.
    pose: Its last known pose, on a level of the roadmap. It has stood there since `moved_at` [s].
    unlocated_since: Since when [s] it has reported no position, or None while it reports one.
    detach_reason: Why it is not attached.
    operator_fault: A fault for which the registry is to take it out of service.
    """

    def __init__(
        self,
        config: VehicleConfig,
        vehicle_type: Vehicle,
        adapter: VehicleAdapter,
        area: Area,
        start_level: str | None,
        patience: float,
        log: Log,
    ) -> None:
        self.id = config.id
        self.config = config
        self.vehicle_type = vehicle_type
        self.adapter = adapter
        self._patience = patience
        self._log = log

        self.state = ControllerState.DETACHED
        self.path: ReleasedPath | None = None
        self.route = 0
        self.replan_pose: Pose | None = None
        self.report = VehicleReport(_NOT_HEARD_YET)
        self.pose = area[-1].end if area else Pose(math.nan, math.nan, None, start_level)
        self.moved_at = 0.0
        self.unlocated_since: float | None = None
        self.detach_reason = _NOT_HEARD_YET
        self.out_of_service: OutOfService | None = None
        self.operator_fault: StopReason | None = None

        self._supervisor: RouteSupervisor | None = None
        self._obstacle = ObstacleArea(vehicle_type, area)
        self._pose_at_last_move = self.pose
        self._failed_routes = 0
        self._open_action = ""  # a roadmap's blocking action that it was in when it was detached
        self._must_abort_action = False
        self._last_error = ""

    @property
    def area(self) -> Area:
        """The area that is allocated to it."""
        return self.path.area if self.path else self._obstacle.area

    @property
    def obstacle_pose(self) -> Pose | None:
        """Where the others must go round its body. It is None while attached, or off the floor."""
        return None if self.path else self._obstacle.observed_pose

    def _on(self, event: ControllerEvent) -> None:
        self.state = TRANSITIONS[self.state, event]
        if self.state is not ControllerState.AWAITING_PLAN:
            self.replan_pose = None

    # What the fleet tells it.

    def attach(self, start: SweptFootprint, now: float) -> None:
        """Begin to drive it from rest, by the plan that has arrived for its `replan_pose`."""
        self._on(ControllerEvent.PLAN_ARRIVED)
        self.path = ReleasedPath(start, now)
        self._supervisor = RouteSupervisor(self.path, self.vehicle_type, self._patience, now)
        where = f"({start.end.x:.2f}, {start.end.y:.2f})"
        self._log(logging.INFO, f"{self.id!r} is under the fleet's control, at {where}")

    def release(self, items: Sequence[ReleasedItem], now: float) -> None:
        """Let the vehicle drive further items. Their area must be on disk already."""
        assert self.path, "only an attached vehicle gets a release"
        self.path.extend(items)
        if commands := [item.command for item in items if item.command]:
            try:
                self.adapter.release(commands, now)
            except Exception as error:
                self.fail(error)

    def detach(self, reason: StopReason, halt: bool = False) -> None:
        """Give it no more of its route. With `halt`, also tell it to stop at once."""
        if self.path:
            self._count_route(reason)
            tolerance = tracking_tolerance(self.vehicle_type)
            self._open_action = self.path.open_blocking_action(self.pose, tolerance)
            self._obstacle = ObstacleArea(self.vehicle_type, self.path.area)
            self.path = None
            self._supervisor = None
            self._on(ControllerEvent.ROUTE_ENDED)
        elif self.state is ControllerState.AWAITING_PLAN:
            self._on(ControllerEvent.BECAME_UNAVAILABLE)
        self.detach_reason = reason
        if halt:
            self._note_cut_short_action(reason)
            self._reset()

    def abort_action(self) -> None:
        """Abort the action of a detached vehicle, now or as soon as it reports one."""
        self._must_abort_action = self.state is ControllerState.DETACHED

    def set_service(self, out_of_service: OutOfService | None) -> None:
        """Take it out of service, which aborts an action that it stands for. None puts it back."""
        was_out = self.out_of_service is not None
        self.out_of_service = out_of_service
        self.operator_fault = None
        if was_out and not out_of_service and _needs_an_operator(self.report.stop_reason):
            self._reset()  # that clears the fault, even if the vehicle is still braking for it
        if out_of_service:
            stands_for_an_action = bool(self.report.running_action and not self.report.speed)
            self.detach(WAITS_FOR_A_PLAN, halt=stands_for_an_action)

    def fail(self, error: Exception) -> None:
        """Stop this vehicle, and no other, after an exception in work that was done for it."""
        reason = self._logged(error)
        self.report = VehicleReport(reason, completed=self.report.completed)
        self.detach(reason, halt=True)

    # What the vehicle reports.

    def observe(self, now: float, levels: Mapping[str, str]) -> None:
        """Read the vehicle's report, and act on it. `levels` has the level for each map id."""
        try:
            has_moved = self._take_report(now, levels)
            if self._supervisor:
                self._supervise(self._supervisor, has_moved, now)
            else:
                self._recover()
        except Exception as error:
            self.fail(error)
        if self.report.pose:
            self.unlocated_since = None
        elif self.unlocated_since is None:
            self.unlocated_since = now
        is_removed = self.out_of_service and self.out_of_service.is_removed
        if is_removed and not self.report.pose:
            self._obstacle.free_all()

    def _take_report(self, now: float, levels: Mapping[str, str]) -> bool:
        """Return whether the vehicle has moved, or has begun or ended an action."""
        action_before = self.report.running_action
        self.report = report = self.adapter.report(now)
        if report.pose:
            # A follower reports no level, and a map id may serve several.
            expected = self.path.items[0].footprint.end if self.path else self.pose
            level = levels.get(report.pose.level or "", expected.level)
            self.pose = report.pose._replace(level=level)

        reason = self._current_stop_reason()
        if _needs_an_operator(reason) and not self.out_of_service:
            self.operator_fault = reason

        is_in_place = is_near(self.pose, self._pose_at_last_move, POSE_NOISE, POSE_NOISE)
        if is_in_place and report.running_action == action_before:
            return False
        self.moved_at = now
        self._pose_at_last_move = self.pose
        return True

    def _current_stop_reason(self) -> StopReason | None:
        """Return the report's stop reason, unless a reset is on its way that will clear it."""
        is_reset_sent = self.state not in (ControllerState.ATTACHED, ControllerState.DETACHED)
        if is_reset_sent and not self.report.is_reset:
            return None
        return self.report.stop_reason

    def _supervise(self, supervisor: RouteSupervisor, has_moved: bool, now: float) -> None:
        if end := supervisor.check(self.report, self.pose, has_moved, now):
            self._log(logging.WARNING, f"{self.id!r} is an obstacle: {end.reason.message}")
            self.detach(end.reason, end.must_halt)

    def _recover(self) -> None:
        """Take a detached vehicle as far towards AWAITING_PLAN as its report allows."""
        report = self.report
        self.detach_reason = self._current_stop_reason() or self.detach_reason
        if reason := route_ending_reason(report):
            self._note_cut_short_action(reason)
        if report.pose:
            self._obstacle.follow(self.pose)

        is_active_after_reset = report.is_reset and (report.is_route_lost or not report.is_idle)
        if is_active_after_reset and self.state is not ControllerState.DETACHED:
            self._on(ControllerEvent.MOVED_BY_ITSELF)

        if self.state is ControllerState.DETACHED:
            if self._is_ready_for_reset():
                self._reset()
        elif report.is_reset and report.pose:
            self._locate()
        elif self.state is not ControllerState.RESETTING:
            self._on(ControllerEvent.CONTACT_LOST)

    def _is_ready_for_reset(self) -> bool:
        report = self.report
        if self.operator_fault:  # a reset would clear it before it is on disk
            return False
        is_manual = report.stop_reason and report.stop_reason.reason == "MANUAL_MODE"
        has_unwanted_action = self._must_abort_action and report.running_action and not is_manual
        return report.is_idle or bool(has_unwanted_action)

    def _reset(self) -> None:
        """Tell the vehicle to stop and to forget its route, unless it has been told."""
        if self.state is not ControllerState.DETACHED:
            return
        try:
            self.adapter.reset(in_doubt=self._obstacle.is_release_unfinished(self.pose))
        except Exception as error:  # it keeps its area, and the reset is tried again
            self.detach_reason = self._logged(error)
        else:
            self._must_abort_action = False
            self._on(ControllerEvent.RESET_SENT)

    def _locate(self) -> None:
        """Free all but the body of a vehicle that stands reset, and ask for a plan if it can work."""
        if self.state is ControllerState.RESETTING:
            self._on(ControllerEvent.RESET_CONFIRMED)
        self._obstacle.free_release()
        self._open_action = ""
        body_pose = self._obstacle.body_pose
        self.pose = self.pose._replace(level=body_pose.level)

        if self.report.stop_reason or self.out_of_service or self.operator_fault:
            if self.state is ControllerState.AWAITING_PLAN:
                self._on(ControllerEvent.BECAME_UNAVAILABLE)
            return
        if self.state is ControllerState.LOCATED:
            self._on(ControllerEvent.BECAME_AVAILABLE)
        if self.replan_pose != body_pose:
            self.replan_pose = body_pose
            self.route = next(_route_numbers)
            self.detach_reason = WAITS_FOR_A_PLAN

    # Faults.

    def _count_route(self, reason: StopReason) -> None:
        """Count a route that ends, and call for an operator after too many failures in a row."""
        if self.report.completed >= _COMMANDS_THAT_PROVE_A_ROUTE:
            self._failed_routes = 0
        if reason.reason in _ROUTE_FAULTS:
            self._failed_routes += 1
        if self._failed_routes >= _MOST_FAILED_ROUTES:
            self._failed_routes = 0
            message = f"{_MOST_FAILED_ROUTES} routes in a row failed: {reason.message}"
            self.operator_fault = reason._replace(message=message)

    def _note_cut_short_action(self, reason: StopReason) -> None:
        """Call for an operator if a blocking action was cut short: nobody knows if its door is open."""
        if self._open_action and not (self.operator_fault or self.out_of_service):
            message = f"the action {self._open_action!r} was cut short: {reason.message}"
            self.operator_fault = StopReason("ACTION_FAILED", message)
        self._open_action = ""

    def _logged(self, error: Exception) -> StopReason:
        """Return an exception as a stop reason. It is logged unless it repeats the last one."""
        message = f"internal error: {error!r}"
        if message != self._last_error:
            self._last_error = message
            details = "".join(traceback.format_exception(error))
            self._log(logging.ERROR, f"{self.id!r} is stopped by an internal error:\n{details}")
        return StopReason("INTERNAL_ERROR", message)


def _needs_an_operator(reason: StopReason | None) -> bool:
    return reason is not None and reason.reason in _NEEDS_AN_OPERATOR
