"""The eligibility rule for a task with actions, such as a pick or a drop."""

from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.model.scenario import Task


def actions_rule(vehicle: Candidate, task: Task) -> str | None:
    """Refuse a follower for a task with actions, which only VDA 5050 can pass on."""
    if vehicle.config.vda5050 is None and any(stop.actions for stop in task.stops):
        return f"it has actions, and {vehicle.config.id!r} is no VDA 5050 vehicle"
    return None
