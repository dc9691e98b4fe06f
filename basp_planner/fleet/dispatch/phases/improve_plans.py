"""The phase that looks for quicker plans for vehicles that traffic has delayed.

Tasks are planned one after another, each around all that came before. Planning a few again, in
another order and from where they are now, wins some of that loss back.
"""

from basp_planner.fleet.dispatch.state import DispatchState

_MOST_VEHICLES = 16  # that are tried in one round


def improve_plans(state: DispatchState) -> None:
    """Regularly try to improve the plans of a random half of the vehicles that have a task."""
    if not state.improvement_timer.fire_if_due(state.now):
        return
    assignments = state.open_tasks.assignments
    if not assignments or len(state.attached_rows) < 2:
        return
    state.retime_if_late()
    promised = {row: assignments[row][-1].promised for row in sorted(assignments)}
    count = min(len(promised) // 2 + 1, _MOST_VEHICLES)
    for row in state.random.permutation(list(promised))[:count].tolist():
        state.tour_planner.improve(row, promised)
