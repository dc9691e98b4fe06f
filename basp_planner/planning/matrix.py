"""Many searches at once, on all cores."""

import math
import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from basp_planner.arrays import Array, offsets
from basp_planner.errors import PlanningTimeoutError
from basp_planner.jit import working_time
from basp_planner.planning.request_solver import CheckedRequest, RequestSolver
from basp_planner.planning.terminal import Terminal

MAX_ENTRIES = 10_000_000
_BATCH = 64  # searches between two looks at the clock


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Batch:
    """Several goals as one terminal, in which the END records of each start at `first`."""

    def __init__(self, goals: list[Terminal]) -> None:
        self.goals = Terminal.any_of(goals)
        self.first = offsets(np.array([len(goal.ends) for goal in goals]))
        self._at: dict[tuple[str, int], list[int]] = {}
        for column, goal in enumerate(goals):
            for key in _whereabouts(goal):
                self._at.setdefault(key, []).append(column)

    def beside(self, start: Terminal) -> list[int]:
        """Return the goals that share a node or an arc with `start`, which no search sees."""
        return [column for key in _whereabouts(start) for column in self._at.get(key, ())]


def _whereabouts(terminal: Terminal) -> set[tuple[str, int]]:
    arcs = {("arc", arc) for arc in terminal.ends["arc"].tolist() if arc >= 0}
    return arcs | {("node", stay.node) for stay in terminal.stays}


def time_matrix(
    trips: RequestSolver, starts: list[Terminal], goals: list[Terminal], workers: int
) -> Array:
    """Return the rest-to-rest time [s] from each start to each goal."""
    times = np.full((len(starts), len(goals)), math.nan)
    if not times.size:
        return times
    batches = {at: _Batch(goals[at : at + _BATCH]) for at in range(0, len(goals), _BATCH)}

    def fill(task: tuple[int, int]) -> None:
        if working_time() >= trips.deadline:
            raise PlanningTimeoutError("the travel times were not all found within the time_limit")
        row, column = task
        start, part, batch = starts[row], times[row, column : column + _BATCH], batches[column]
        trips.quick_times(start, batch.goals, batch.first, part)
        part[batch.beside(start)] = math.nan
        for at in np.flatnonzero(np.isnan(part)):
            outcome = trips.best(CheckedRequest(start, goals[column + at])).outcome
            if outcome.stopped_by:
                raise PlanningTimeoutError(
                    f"a travel time was not found within the {outcome.stopped_by}"
                )
            part[at] = outcome.lower_bound

    tasks = iter(
        [(row, column) for row in range(len(starts)) for column in range(0, len(goals), _BATCH)]
    )

    def work() -> None:
        try:
            for task in tasks:
                fill(task)
        finally:
            deque(tasks, maxlen=0)  # after a failure or Ctrl-C, the others find nothing left

    with ThreadPoolExecutor(workers) as pool:
        helpers = [pool.submit(work) for _ in range(workers - 1)]
        work()
        for helper in helpers:
            helper.result()
    return times
