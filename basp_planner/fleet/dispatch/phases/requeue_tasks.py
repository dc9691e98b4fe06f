"""The phase that prepares the task queue for assignment.

A task returns to the queue when no plan completes it any more, as after a cut or a rejected
proposal. If it has begun, it returns with the stops that are left, for the same vehicle.
"""

from basp_planner.fleet.dispatch.state import DispatchState


def requeue_tasks(state: DispatchState) -> None:
    """Queue the open tasks that no plan completes, and forget failed attempts that may now succeed."""
    if state.open_tasks.needs_requeue:
        _rebuild_queue(state)
    if state.has_floor_changed:
        state.blocked_tasks.forget_outdated()
    is_fresh_start_due = state.fresh_start_timer.fire_if_due(state.now)
    if state.has_floor_changed or (is_fresh_start_due and state.is_disturbed):
        state.queue.forget_attempts()
        state.assignment_backoff.reset()
        state.should_assign = True


def _rebuild_queue(state: DispatchState) -> None:
    open_tasks = state.open_tasks
    assignments_before = open_tasks.assignments
    queued_before = state.queue.task_ids()

    unplanned = open_tasks.compare_with_plans(state.now, list(state.queue.vehicles.values()))
    state.queue.replace(unplanned.tasks, unplanned.committed_rows)
    queued = state.queue.task_ids()
    state.blocked_tasks.keep_only(queued)
    if queued != queued_before or open_tasks.assignments != assignments_before:
        state.should_assign = True
