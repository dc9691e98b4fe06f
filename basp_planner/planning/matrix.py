"""Many searches at once, on all cores."""

import math
import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from basp_planner.arrays import Array, offsets
from basp_planner.errors import PlanningTimeoutError
from basp_planner.graph.tables import END, Ends
from basp_planner.planning.ends import Terminal
from basp_planner.search.solver import Solver

MAX_ENTRIES = 10_000_000
_BATCH = 64  # searches between two looks at the clock


def core_count() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def time_matrix(
    solver: Solver,
    starts: list[Terminal],
    goals: list[Terminal],
    caps: Array,
    solve_one: Callable[[Terminal, Terminal], float],
    deadline: float,
    workers: int,
) -> Array:
    """Return the time from each start to each goal. `solve_one` takes the pairs that need care."""
    times = np.full((len(starts), len(goals)), math.nan)
    if not times.size:
        return times
    first = offsets(np.array([len(records) for records, _ in goals]))
    records = np.concatenate([records for records, _ in goals], dtype=END)
    goals_at: dict[int, list[int]] = {}
    for column, (_, nodes) in enumerate(goals):
        for node in nodes:
            goals_at.setdefault(node, []).append(column)

    def fill(task: tuple[int, int]) -> None:
        if time.monotonic() >= deadline:
            raise PlanningTimeoutError("the travel times were not all found within the time_limit")
        row, column = task
        start, part = starts[row], times[row, column : column + _BATCH]
        if start[1]:
            solver.quick_times(
                start[0], Ends(first[column : column + _BATCH + 1], records), caps, part
            )
        staying = (at - column for node in start[1] for at in goals_at.get(node, ()))
        part[[at for at in staying if 0 <= at < len(part)]] = math.nan
        for at in np.flatnonzero(np.isnan(part)):
            part[at] = solve_one(start, goals[column + at])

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
