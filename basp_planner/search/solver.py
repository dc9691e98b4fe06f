"""Run the search kernels to a deadline, with work arrays shared safely between threads."""

import math
import time
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.jit import COMPILED
from basp_planner.search.astar import DONE, FULL, K_TOO_SMALL, search, search_each
from basp_planner.search.heuristic import launch_losses
from basp_planner.search.landmarks import build_landmarks
from basp_planner.search.records import (
    MOST_TARGETS,
    Guide,
    Query,
    Work,
    extremes_of,
    new_work,
    weakness_of,
)
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk, length_beyond, with_end_arcs

_EFFORT_RATE = 5e6 if COMPILED else 2e4  # [steps/s], roughly
_SLICE = 0.01  # [s] between looks at the clock
_KEPT_STEPS = 200_000  # work arrays used further than this are given back to the system


class Outcome(NamedTuple):
    """The best walk found, if any. `stopped_by` names the limit that cut the search short."""

    walk: Walk | None
    lower_bound: float
    k: int
    expansions: int
    stopped_by: str = ""


class Solver:
    """Finds the quickest walks on one graph."""

    def __init__(self, graph: Graph, memory_limit: int) -> None:
        self._network, self._memory_limit = graph.network, memory_limit
        extremes = extremes_of(graph.network, len(graph.ports))
        weakness = weakness_of(graph.network.pieces)
        launch = launch_losses(graph.network, extremes)
        self._guide = Guide(build_landmarks(graph), np.empty((0, 0)), extremes, weakness, launch)
        self._idle: list[Work] = []
        nowhere = graph.arrivals.records[:0]
        self.solve(Query(nowhere, nowhere), None, False, math.inf)  # compiles

    def solve(self, query: Query, known: Walk | None, as_printed: bool, deadline: float) -> Outcome:
        """Return the quickest walk, or `known` if none beats it. `deadline` is a monotonic time."""
        work = self._borrow()
        outcome = self._run(query, known, 2 if as_printed else 0, deadline, work)
        self._give_back(work)
        return outcome

    def quick_times(self, query: Query, first_goal: Array, times: Array) -> None:
        """Fill in the times to each group of the query's goals, without the GIL.

        A search that turns out long is left NaN, for `solve`.
        """
        work = self._borrow()
        search_each(self._network, self._guide, query, work, first_goal, times)
        self._give_back(work)

    def _borrow(self) -> Work:
        try:
            return self._idle.pop()
        except IndexError:
            return new_work(self._network, self._guide.extremes, self._memory_limit)

    def _give_back(self, work: Work) -> None:
        if work.tally["steps"][0] < _KEPT_STEPS:
            self._idle.append(work)

    def _run(
        self, query: Query, best: Walk | None, fixed_k: int, deadline: float, work: Work
    ) -> Outcome:
        network, guide = self._network, self._guide
        fresh = best.duration if best else math.inf
        relaxation, spent, earlier, proved = None, 0, 0, 0.0
        # Landmarks know nothing of `via` or closures. A long search sweeps the graph instead.
        sweep = fixed_k or len(query.via) or _has_many_targets(query.goals)
        while True:
            if sweep and relaxation is None:
                relaxation = Relaxation(network, query)
                if relaxation.cost == math.inf:
                    return Outcome(best, best.duration if best else math.inf, 2, earlier)
                guide, proved = guide._replace(exact=relaxation.to_go), max(proved, relaxation.cost)
            effort = int(max(min(deadline - time.monotonic(), _SLICE), 0) * _EFFORT_RATE)
            found = search(network, guide, query, work, fixed_k, fresh, effort)
            status, duration, expansions = found.status, found.duration, found.expansions
            if found.start >= 0:
                first, last = query.starts[found.start], query.goals[found.goal]
                arcs = with_end_arcs(first, work.path[: found.arc_count][::-1].copy(), last)
                length = found.length + (length_beyond(query, last) if last["arc"] >= 0 else 0)
                best = Walk(first, arcs, last, float(duration), float(length))
            k, fresh = int(fixed_k or found.k), math.nan
            if status == DONE:
                return Outcome(
                    best, best.duration if best else math.inf, k, int(earlier + expansions)
                )
            if status == K_TOO_SMALL:
                fixed_k, earlier, fresh = fixed_k + 1, earlier + expansions, float(duration)
            elif expansions:
                proved = max(proved, float(work.heap[0]["key"]))
            if time.monotonic() >= deadline or (status == FULL and relaxation):
                break
            if status == FULL:  # the exact heuristic may need far fewer labels
                earlier, fresh = earlier + expansions, float(duration)
            spent += effort
            sweep = status == FULL or spent > len(network.arcs)

        relaxation = relaxation or Relaxation(network, query)
        fallback = relaxation.walk()
        if fallback and fallback.duration < (best.duration if best else math.inf):
            best = fallback
        proved = float(max(proved, relaxation.cost))
        if proved >= (best.duration if best else math.inf):
            return Outcome(best, best.duration if best else math.inf, k, int(earlier + expansions))
        limit = "memory_limit" if status == FULL else "time_limit"
        return Outcome(best, proved, k, int(earlier + expansions), limit)


def _has_many_targets(goals: Array) -> bool:
    return len(goals) > MOST_TARGETS and len(np.unique(goals["vertex"])) > MOST_TARGETS
