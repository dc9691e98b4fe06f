"""Reads from the plans in force which vehicle does which task, and when it will have finished."""

from typing import NamedTuple

from basp_planner.fleet.execution.control_loop import ControlLoop


class PlannedTask(NamedTuple):
    """An open task of which some plan has a stop."""

    vehicle: str
    finish: float | None  # [s] of the fleet's clock; None if the plan lacks the task's last stop
    is_first: bool  # whether it comes first in that plan, so that the vehicle is at work on it


def planned_tasks(loop: ControlLoop) -> dict[str, PlannedTask]:
    """Return the planned tasks, by id."""
    planned = {}
    for vehicle in loop.vehicles:
        if not vehicle.path:
            continue
        items = loop.schedule.remaining_items(vehicle.id)
        first_task = ""
        for item in items[items["stop_number"] >= 0]:
            stop_id = loop.schedule.proposal.stops[item["stop_number"]]
            record = loop.pool.open.get(stop_id.task)
            if record is None:
                continue
            first_task = first_task or stop_id.task
            is_last_stop = stop_id.stop + 1 == len(record.task.stops)
            finish = float(item["enter"] + item["dwell"]) if is_last_stop else None
            planned[stop_id.task] = PlannedTask(vehicle.id, finish, stop_id.task == first_task)
    return planned


def present_tasks(loop: ControlLoop, planned: dict[str, PlannedTask]) -> dict[str, str]:
    """Return the id of the task that each vehicle is at work on, by vehicle id."""
    first_in_plan = {plan.vehicle: task_id for task_id, plan in planned.items() if plan.is_first}
    begun = {
        record.vehicle: task_id for task_id, record in loop.pool.open.items() if record.vehicle
    }
    return first_in_plan | begun
