"""Pair vehicles with queued tasks at the least total cost, as a linear assignment problem.

The TaskQueue says which vehicles may try each task, and `cost.py` what each pair costs.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from basp_planner.fleet.dispatch.cost import Pairings, assignment_cost
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.dispatch.tour_planner import TaskEnd

_FORBIDDEN = 1e9  # [s] the cost of a pair that must not be chosen


def best_matches(
    state: DispatchState, free_from: Mapping[int, TaskEnd]
) -> list[tuple[int, QueuedTask]]:
    """Return pairs of a vehicle's row and a task, the cheapest first. None is in two pairs.

    `free_from` has the vehicles by row, with when and where each can begin another task.
    """
    rows = np.array(list(free_from))
    vehicles = [state.queue.vehicles[row] for row in free_from]
    free_at = np.array([end.time for end in free_from.values()])
    nodes = np.array([end.node for end in free_from.values()])
    type_names = np.array([vehicle.config.type for vehicle in vehicles])
    type_masks = {name: type_names == name for name in state.plant.types}

    tasks = list(state.queue.oldest())
    costs = np.full((len(rows), len(tasks)), _FORBIDDEN)
    for column, queued in enumerate(tasks):
        may_try = state.queue.ready_vehicles(queued, state.now)[rows]
        approach_times = np.full(len(rows), np.inf)
        for type_name, is_of_type in type_masks.items():
            if (may_try & is_of_type).any():
                times = state.barriers.rough_times(type_name).to_nearest(queued.goals[0].nodes)
                approach_times[is_of_type] = times[nodes[is_of_type]]
        pairings = Pairings(queued.task, state.now, vehicles, free_at, approach_times)
        costs[may_try, column] = assignment_cost(pairings)[may_try]

    pairs = zip(*linear_sum_assignment(costs), strict=True)
    allowed = [pair for pair in pairs if costs[pair] < _FORBIDDEN]
    allowed.sort(key=lambda pair: costs[pair])
    return [(int(rows[index]), tasks[column]) for index, column in allowed]
