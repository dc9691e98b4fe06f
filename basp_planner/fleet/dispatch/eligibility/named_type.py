"""The eligibility rule for a task that names a vehicle type."""

from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.model.scenario import Task


def named_type_rule(vehicle: Candidate, task: Task) -> str | None:
    """Refuse the vehicles that are not of the type that the task names."""
    if task.type is not None and task.type != vehicle.config.type:
        return f"it is for type {task.type!r}, and {vehicle.config.id!r} is of another"
    return None
