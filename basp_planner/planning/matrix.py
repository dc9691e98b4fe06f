"""The matrix of `Planner.travel_times`: many searches at once, on all cores.

Python around a search takes as long as a short search itself, and holds the GIL. So one call of a kernel
searches from a start to a whole batch of goals. Only the entries that it cannot settle are then solved
one by one, as `Planner.plan` would. So are all entries for a vehicle with a `max_jerk`.
"""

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
_BATCH_SIZE = 64  # searches between two looks at the clock

_Location = tuple[str, int]  # "arc" or "node", and its number


def core_count() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def time_matrix(
    solver: RequestSolver, starts: list[Terminal], goals: list[Terminal], workers: int
) -> Array:
    """Return the rest-to-rest time [s] from each start to each goal, using `workers` threads."""
    times = np.full((len(starts), len(goals)), math.nan)
    if not times.size:
        return times
    batches = [_GoalBatch(goals, first) for first in range(0, len(goals), _BATCH_SIZE)]
    jobs = iter([(row, batch) for row in range(len(starts)) for batch in batches])

    def work() -> None:
        try:
            for row, batch in jobs:
                batch.write_times(solver, starts[row], times[row, batch.columns])
        finally:
            deque(jobs, maxlen=0)  # after a failure or Ctrl-C, the other threads find nothing left

    with ThreadPoolExecutor(workers) as pool:
        others = [pool.submit(work) for _ in range(workers - 1)]
        work()
        for other in others:
            other.result()
    return times


class _GoalBatch:
    """The goals of some neighbouring `columns` of the matrix, joined for one call of the kernel."""

    def __init__(self, all_goals: list[Terminal], first_column: int) -> None:
        self.columns = slice(first_column, first_column + _BATCH_SIZE)
        self._goals = all_goals[self.columns]
        self._joined = Terminal.any_of(self._goals)
        self._first_end = offsets(np.array([len(goal.ends) for goal in self._goals]))
        self._goals_at: dict[_Location, list[int]] = {}
        for index, goal in enumerate(self._goals):
            for location in _locations(goal):
                self._goals_at.setdefault(location, []).append(index)

    def write_times(self, solver: RequestSolver, start: Terminal, times: Array) -> None:
        """Write the time [s] from `start` to each goal. Raises PlanningTimeoutError."""
        if working_time() >= solver.deadline:
            raise PlanningTimeoutError("the travel times were not all found within the time_limit")
        solver.quick_times(start, self._joined, self._first_end, times)
        # A goal on the start's own node or arc may have a trivial walk, which the kernel does not see.
        for location in _locations(start):
            if location in self._goals_at:
                times[self._goals_at[location]] = math.nan
        for index in np.flatnonzero(np.isnan(times)):
            solution = solver.solve(CheckedRequest(start, self._goals[index]))
            if limit := solution.outcome.stopped_by:
                raise PlanningTimeoutError(f"a travel time was not found within the {limit}")
            times[index] = solver.duration(solution)


def _locations(terminal: Terminal) -> set[_Location]:
    """Return the arcs that a terminal lies inside, and the nodes that it rests on (-1 inside an edge)."""
    arcs = {("arc", arc) for arc in terminal.ends["arc"].tolist() if arc >= 0}
    return arcs | {("node", place.node) for place in terminal.rest_places}
