"""Describes what one vehicle of a live fleet is doing, and why, as users see it.

These states are not the controller's (`execution/vehicle_state.py`). An attached vehicle is IDLE,
DRIVING, SERVING or WAITING, and a detached one is an OBSTACLE or UNKNOWN.
"""

import math
from typing import NamedTuple

from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.status.records import VehicleStatus
from basp_planner.fleet.status.waits import WaitTracker
from basp_planner.model.drive import StopReason

WAITS_FOR_ITS_TURN = StopReason("TRAFFIC", "it waits for its turn in the plan")


class _Activity(NamedTuple):
    """The name of a vehicle's state, and why it is in it, where that needs saying."""

    state: str
    reason: StopReason | None = None


def vehicle_status(
    vehicle: VehicleController, task_id: str, loop: ControlLoop, waits: WaitTracker
) -> VehicleStatus:
    """Return a vehicle's status. `task_id` names the task that it is at work on, or is ""."""
    waits_for = waits.waits_for(vehicle.id)
    state, reason = _activity(vehicle, task_id, bool(waits_for), loop)
    pose = vehicle.pose
    is_pose_known = math.isfinite(pose.x)
    return VehicleStatus(
        id=vehicle.id,
        state=state,
        reason=reason.reason if reason else "",
        message=reason.message if reason else "",
        task=task_id,
        waits_for=waits_for,
        waited=waits.waited(vehicle.id),
        x=float(pose.x) if is_pose_known else None,
        y=float(pose.y) if is_pose_known else None,
        yaw=float(pose.yaw or 0.0),
        level=pose.level or "",
        speed=float(vehicle.report.speed or 0.0),
        released=float(vehicle.path.length) if vehicle.path else 0.0,
    )


def _activity(
    vehicle: VehicleController, task_id: str, has_blocker: bool, loop: ControlLoop
) -> _Activity:
    report = vehicle.report
    path = vehicle.path
    if vehicle.out_of_service:
        return _Activity("OUT_OF_SERVICE", vehicle.out_of_service.reason)
    if not report.pose:
        return _Activity("UNKNOWN", report.stop_reason or vehicle.detach_reason)

    long_action = _long_action(vehicle, loop)
    if report.stop_reason or not path:
        unplanned = _planning_obstacle(vehicle, loop) if vehicle.replan_pose else None
        reason = report.stop_reason or long_action or unplanned or vehicle.detach_reason
        return _Activity("OBSTACLE", reason)
    if path.items[0].task_stop and not path.is_current_finished:
        return _Activity("SERVING", long_action or _store_fault(loop))
    if not path.is_at_end:
        return _Activity("DRIVING", long_action or _planning_obstacle(vehicle, loop))
    return _activity_at_end_of_release(vehicle, task_id, has_blocker, loop)


def _activity_at_end_of_release(
    vehicle: VehicleController, task_id: str, has_blocker: bool, loop: ControlLoop
) -> _Activity:
    reason = _planning_obstacle(vehicle, loop)
    if not reason and (obstacle := loop.schedule.proposal.blocked_tasks.get(task_id)):
        reason = StopReason("NO_PLAN", obstacle.message)
    has_more_to_drive = len(loop.schedule.remaining_items(vehicle.id)) > 1
    if not (reason or task_id or has_more_to_drive):
        return _Activity("IDLE")

    refusal = loop.releases.refusals.get(vehicle.id)
    reason = _store_fault(loop) or reason or (refusal.reason if refusal else None)
    if not (reason or has_blocker):
        reason = WAITS_FOR_ITS_TURN
    return _Activity("WAITING", reason)


def _planning_obstacle(vehicle: VehicleController, loop: ControlLoop) -> StopReason | None:
    """Return why the planner can give a vehicle no plan, or none that ends on a parking place."""
    obstacle = loop.schedule.proposal.blocked_vehicles.get(vehicle.id)
    return StopReason("NO_PLAN", obstacle.message) if obstacle else None


def _store_fault(loop: ControlLoop) -> StopReason | None:
    return StopReason("STORE_ERROR", loop.store.fault) if loop.store.fault else None


def _long_action(vehicle: VehicleController, loop: ControlLoop) -> StopReason | None:
    action = vehicle.report.running_action
    duration = loop.clock.now - vehicle.moved_at
    if not action or duration < loop.settings.blocking_time:
        return None
    return StopReason("LONG_ACTION", f"it has stood for {duration:.0f} s in the action {action!r}")
