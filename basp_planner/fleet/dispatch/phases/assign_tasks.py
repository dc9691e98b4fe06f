"""The phase that gives queued tasks to idle vehicles.

All attached vehicles are matched with tasks, the busy ones too, so that a task can wait for a
vehicle that will soon be free nearby. Only the matches of idle vehicles are planned. A vehicle is
idle once the last stop of its task has been released to it.
"""

from basp_planner.fleet.dispatch.matching import best_matches
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.dispatch.task_start import LONG_WAIT, start_task

_MOST_PASSES = 4  # in one round; another follows when a pass has put a task aside


def assign_tasks(state: DispatchState) -> None:
    """Match vehicles with tasks and plan their tours, regularly and whenever there is news."""
    if state.assignment_timer.fire_if_due(state.now):
        state.should_assign = True
    for _ in range(_MOST_PASSES):
        if not state.should_assign:
            return
        state.should_assign = False
        if state.queue:
            _assign_once(state)


def _assign_once(state: DispatchState) -> None:
    rows = state.attached_rows
    backing_off = _backing_off(state)
    idle = {row for row in rows if row not in backing_off and _is_idle(state, row)}
    if not idle:
        return
    task_ends = {row: state.tour_planner.end_of_task(row) for row in rows}
    free_from = dict(task_ends)
    for row, retry_time in backing_off.items():
        free_from[row] = task_ends[row]._replace(time=max(task_ends[row].time, retry_time))

    for row, queued in best_matches(state, free_from):
        earliest_start = _earliest_useful_start(state, queued)
        if earliest_start > task_ends[row].time:
            queued.not_before = earliest_start
            state.should_assign = True
        elif row in idle and state.router.can_replan(row):
            start_task(state, row, queued)
    if state.queue.shelve_tasks_without_vehicle():
        state.should_assign = True


def _is_idle(state: DispatchState, row: int) -> bool:
    return not state.tour_planner.pending_stops(row) and state.router.can_replan(row)


def _backing_off(state: DispatchState) -> dict[int, float]:
    """Return the vehicles that found no gap in traffic of late, and when [s] each may try again.

    One that has parked since may try at once, as it can wait there for a gap.
    """
    waiting = state.assignment_backoff.waiting(state.now)
    return {row: time for row, time in waiting.items() if len(state.schedule.items(row)) > 1}


def _earliest_useful_start(state: DispatchState, queued: QueuedTask) -> float:
    """Return the time [s] before which a vehicle would only queue behind a long wait at a stop."""
    stops_free_at = max(
        min(state.occupied_until.get(node, 0.0) for node in goal.nodes) for goal in queued.goals
    )
    return stops_free_at - LONG_WAIT
