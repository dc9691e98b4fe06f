"""The eligibility rule for a task that names its vehicle."""

from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.model.scenario import Task


def named_vehicle_rule(vehicle: Candidate, task: Task) -> str | None:
    """Refuse every vehicle but the one that the task names."""
    if task.vehicle is not None and task.vehicle != vehicle.config.id:
        return f"it is for vehicle {task.vehicle!r}"
    return None
