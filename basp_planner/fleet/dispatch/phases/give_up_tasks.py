"""The phase that fails the tasks which no vehicle can ever do.

Assignment finds them: it rules a vehicle out for a task when waiting would change nothing, and
shelves a task that has no vehicle left.
"""

from basp_planner.fleet.dispatch.eligibility import is_eligible, why_none_is_eligible
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.dispatch.task_queue import QueuedTask


def give_up_tasks(state: DispatchState) -> None:
    """Move the hopeless tasks from the queue to `state.failed_tasks`.

    While the fleet is disturbed they wait instead, as the disturbance may be what stops them.
    """
    shelved = state.queue.shelved_tasks()
    if not shelved or state.is_disturbed:
        return
    for queued in shelved:
        if reason := _why_hopeless(state, queued):
            state.queue.remove(queued)
            state.blocked_tasks.forget(queued.task.id)
            state.failed_tasks[queued.task.id] = reason
            state.should_assign = True


def _why_hopeless(state: DispatchState, queued: QueuedTask) -> str:
    """Return why no vehicle can ever do a task, or "" if one still may."""
    if queued.possible_vehicles().any():
        return ""
    # A rule may refuse a vehicle only for its present state, so ask with that left out.
    vehicles = {
        row: Candidate.of(vehicle.config, state.plant.scenario)
        for row, vehicle in state.queue.vehicles.items()
    }
    untried = (vehicle for row, vehicle in vehicles.items() if row not in queued.ruled_out)
    if any(is_eligible(vehicle, queued.task) for vehicle in untried):
        return ""
    return queued.last_failure or why_none_is_eligible(list(vehicles.values()), queued.task)
