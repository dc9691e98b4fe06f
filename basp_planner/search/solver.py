"""Run the search kernels to a deadline, with work arrays shared safely between threads."""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.jit import COMPILED, fixed_to, working_time
from basp_planner.search.astar import DONE, FULL, K_TOO_SMALL, SliceResult, search, search_each
from basp_planner.search.customization import Customization, GraphHeuristics
from basp_planner.search.distances import new_distances
from basp_planner.search.outcome import SearchOutcome, cut_short, proved_best
from basp_planner.search.records import (
    MOST_TARGETS,
    HeuristicTables,
    SearchQuery,
    SearchWorkspace,
    new_work,
)
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk

_EFFORT_RATE = 5e6 if COMPILED else 2e4  # [steps/s], roughly
_SLICE = 0.01  # [s] between looks at the clock
_PROOF_SHARE = 0.1  # of the time left, that one proof of dominance may take
_LONGEST_PROOF = 1e6  # [s] with no deadline
# SearchWorkspace arrays that were used further than either of these are given back to the system.
_KEPT_STEPS, _KEPT_STAGES = 200_000, 8


class Solver:
    """Finds the quickest walks on one graph."""

    def __init__(self, graph: Graph, memory_limit: int) -> None:
        self._graph, self._network, self._memory_limit = graph, graph.network, memory_limit
        self.guides = GraphHeuristics(graph)
        self._idle: list[SearchWorkspace] = []
        nowhere = graph.arrivals.records[:0]
        work = self._borrow(1)
        sample = self._network, self.guides.usual, SearchQuery(nowhere, nowhere), work
        self._search = fixed_to(search, *sample, 0, 0.0, 0, 0)
        self._give_back(work)

    def solve(
        self,
        query: SearchQuery,
        known: Walk | None = None,
        deadline: float = math.inf,
        algorithm: str = "adaptive",
        tuning: Customization | None = None,
    ) -> SearchOutcome:
        """Return the quickest walk, or `known` if none beats it.

        `deadline` is a `working_time`, and `tuning` is that of the query's caps.
        """
        if algorithm == "pseudo_polynomial":
            from basp_planner.search.lattice import search_lattice  # loads SciPy's graphs

            return search_lattice(self._graph, query, known, deadline, self._memory_limit)
        if query.goal_w and self._is_out_of_reach(query):
            return proved_best(known, 2, 0)
        work = self._borrow(len(query.via) + 1)
        if algorithm == "paper":
            outcome = self._run(self.guides.bare, query, known, 2, deadline, work)
        else:
            guide = tuning and tuning.guide
            outcome = self._run(guide or self.guides.usual, query, known, 0, deadline, work)
            if tuning and not guide:
                self.guides.count(tuning, 1, outcome.expansions)
        self._give_back(work)
        return outcome

    def quick_times(
        self, query: SearchQuery, tuning: Customization | None, first_goal: Array, times: Array
    ) -> None:
        """Fill in the times to each group of the query's goals, without the GIL.

        A search that turns out long is left NaN, for `solve`.
        """
        work, guide = self._borrow(1), tuning and tuning.guide
        usual = self.guides.usual
        expansions = search_each(self._network, guide or usual, query, work, first_goal, times)
        if tuning and not guide:
            self.guides.count(tuning, len(times), expansions)
        self._give_back(work)

    def _is_out_of_reach(self, query: SearchQuery) -> bool:
        """Whether the envelope shows that no route between two vertices gains the goal speed."""
        tops, starts, goals = self.guides.usual.charges.vertices["w"], query.starts, query.goals
        on_vertices = all((ends["arc"] < 0).all() for ends in (starts, goals))
        if not (len(tops) and on_vertices) or len(query.spurs.arcs):
            return False
        is_below = (query.start_w <= tops[starts["vertex"]]).all()
        return bool(is_below and (query.goal_w > tops[goals["vertex"]] + 1e-6).all())

    def _borrow(self, stages: int) -> SearchWorkspace:
        try:
            work = self._idle.pop()
        except IndexError:
            work = new_work(self._network, self.guides.usual, self._memory_limit)
        if stages > len(work.distances.size):
            return work._replace(distances=new_distances(self.guides.usual.hierarchy, stages))
        return work

    def _give_back(self, work: SearchWorkspace) -> None:
        if work.tally[0]["steps"] < _KEPT_STEPS and len(work.distances.size) <= _KEPT_STAGES:
            self._idle.append(work)

    def _run(
        self,
        guide: HeuristicTables,
        query: SearchQuery,
        best: Walk | None,
        fixed_k: int,
        deadline: float,
        work: SearchWorkspace,
    ) -> SearchOutcome:
        arrays = query.starts, query.goals, query.via, query.caps, query.spur_caps
        assert all(array.flags.c_contiguous for array in arrays), "as the kernel takes on trust"
        network, fresh = self._network, best.duration if best else math.inf
        relaxation, spent, earlier, proved = None, 0, 0, 0.0
        # A sweep of the graph sees what a guide may not: closures, and for landmarks `via`.
        can_sharpen = fixed_k or len(guide.marks) or len(query.caps)
        sweep = fixed_k or (len(guide.marks) and (len(query.via) or _has_many_targets(query.goals)))
        while True:
            if sweep and can_sharpen:
                relaxation, can_sharpen = Relaxation(network, query), False
                if relaxation.cost == math.inf:
                    return proved_best(best, 2, earlier)
                guide, proved = guide._replace(exact=relaxation.to_go), max(proved, relaxation.cost)
            effort, most_effort = _slice_efforts(deadline - working_time())
            found = self._search(network, guide, query, work, fixed_k, fresh, effort, most_effort)
            if found.start >= 0:
                best = _walk_of(found, query, work)
            k, expansions, fresh = (
                int(fixed_k or found.k),
                int(earlier + found.expansions),
                math.nan,
            )
            if found.status == DONE:
                return proved_best(best, k, expansions)
            if found.status == K_TOO_SMALL:
                fixed_k, earlier, fresh = fixed_k + 1, expansions, float(found.duration)
            elif found.expansions:
                proved = max(proved, float(work.heap[0]["key"]))
            if working_time() >= deadline or (found.status == FULL and not can_sharpen):
                break
            if found.status == FULL:  # the sharper bound may need far fewer labels
                earlier, fresh = expansions, float(found.duration)
            spent += effort
            sweep = found.status == FULL or spent > len(network.arcs)
        limit = "memory_limit" if found.status == FULL else "time_limit"
        so_far = SearchOutcome(best, proved, k, expansions, limit)
        return cut_short(so_far, relaxation or Relaxation(network, query))


def _slice_efforts(time_left: float) -> tuple[int, int]:
    """Return the steps after which a slice ends, and those after which it even gives up a proof."""
    usual = min(max(time_left, 0), _SLICE)
    longest = min(max(_PROOF_SHARE * time_left, usual), _LONGEST_PROOF)
    return int(usual * _EFFORT_RATE), int(longest * _EFFORT_RATE)


def _walk_of(found: SliceResult, query: SearchQuery, work: SearchWorkspace) -> Walk:
    first, last = query.starts[found.start], query.goals[found.goal]
    return Walk(first, work.path[: found.arc_count].copy(), last, found.duration, found.length)


def _has_many_targets(goals: Array) -> bool:
    return len(goals) > MOST_TARGETS and len(np.unique(goals["vertex"])) > MOST_TARGETS
