"""The entry to `search/`: solve a query with the chosen algorithm, within its time and memory limits.

A* is a kernel that runs in slices (`astar.py`). This module gives it a workspace and heuristic tables,
reads the clock between the slices, and sharpens the heuristic when a search turns out long.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.jit import COMPILED, fixed_to, working_time
from basp_planner.search.astar import (
    ADAPTIVE_K,
    DONE,
    FULL,
    K_TOO_SMALL,
    LEAST_K,
    RESUME,
    SliceResult,
    search_each,
    search_slice,
)
from basp_planner.search.customization import Customization, GraphHeuristics
from basp_planner.search.distances import new_distances
from basp_planner.search.heuristic_tables import HeuristicTables
from basp_planner.search.outcome import SearchOutcome, cut_short, proved_best
from basp_planner.search.query import NO_PENALTIES, SearchQuery
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk, cost_of
from basp_planner.search.workspace import MOST_TARGETS, SearchWorkspace, new_workspace

_STEPS_PER_SECOND = 5e6 if COMPILED else 2e4  # of a speed profile, that a search makes, roughly
_SLICE = 0.01  # [s] between looks at the clock
_PROOF_SHARE = 0.1  # of the time left, that one proof of dominance may take
_LONGEST_PROOF = 1e6  # [s] with no deadline

# A workspace that was used further than either of these is given back to the system.
_MOST_KEPT_STEPS = 200_000
_MOST_KEPT_STAGES = 8

_ENVELOPE_MARGIN = 1e-6  # [m^2/s^2] by which a goal must exceed the envelope, to be surely above it


class Solver:
    """The finder of the best walks on one graph. Threads may share it.

    Each search borrows a workspace of about `memory_limit` bytes, and returns it for the next.
    The heuristic is prepared for the roadmap's own `penalties`. A search counts those of its query.

    Attributes:
        heuristics: The graph's heuristic tables.
    """

    def __init__(self, graph: Graph, memory_limit: int, penalties: Array = NO_PENALTIES) -> None:
        self._graph = graph
        self._network = graph.network
        self._memory_limit = memory_limit
        self.heuristics = GraphHeuristics(graph, penalties)
        self._idle_workspaces: list[SearchWorkspace] = []

        no_ends = graph.arrivals.records[:0]
        work = self._borrow_workspace(stage_count=1)
        examples = self._network, self.heuristics.general, SearchQuery(no_ends, no_ends), work
        self._search_slice = fixed_to(search_slice, *examples, ADAPTIVE_K, RESUME, 0, 0)
        self._return_workspace(work)

    def solve(
        self,
        query: SearchQuery,
        known: Walk | None = None,
        deadline: float = math.inf,
        algorithm: str = "adaptive",
        customization: Customization | None = None,
    ) -> SearchOutcome:
        """Return the walk of least cost, or `known` if none beats it.

        `deadline` is a `working_time`. `customization` must be that of the query's caps and penalties.
        """
        if algorithm == "pseudo_polynomial":
            from basp_planner.search.lattice import search_lattice  # loads SciPy's graphs

            return search_lattice(self._graph, query, known, deadline, self._memory_limit)
        if query.goal_w and self._goal_speed_is_above_envelope(query):
            return proved_best(known, LEAST_K, 0)
        work = self._borrow_workspace(stage_count=len(query.via) + 1)
        if algorithm == "paper":
            tables = self.heuristics.without_bounds
            outcome = self._run_slices(tables, query, known, LEAST_K, deadline, work)
        else:
            tables = self.heuristics.best_at_hand(customization, query.penalties)
            outcome = self._run_slices(tables, query, known, ADAPTIVE_K, deadline, work)
            self.heuristics.record_searches(customization, 1, outcome.expansions)
        self._return_workspace(work)
        return outcome

    def quick_times(
        self,
        query: SearchQuery,
        customization: Customization | None,
        first_goal: Array,
        times: Array,
    ) -> None:
        """Write to `times` the duration [s] of the best walk to each group of the query's goals.

        It releases the GIL. Group i begins at goal `first_goal[i]`.
        A search that turns out long is left NaN, for `solve`.
        """
        work = self._borrow_workspace(stage_count=1)
        tables = self.heuristics.best_at_hand(customization, query.penalties)
        expansions = search_each(self._network, tables, query, work, first_goal, times)
        self.heuristics.record_searches(customization, len(times), expansions)
        self._return_workspace(work)

    def _goal_speed_is_above_envelope(self, query: SearchQuery) -> bool:
        """Whether the graph's speed envelope proves that no route gains the goal speed.

        A* would find that too, but only by exhausting the graph: its heuristic bounds times, and with no
        route there is no time to prune by. A request that asks for too much is an easy mistake to make,
        so it is refused at once where that is simple to prove.

        The envelope bounds the speed at vertices, for a vehicle that starts within it. It says nothing
        of a faster start, or of an end inside an arc or on a connector, so those are searched.
        """
        starts, goals = query.starts, query.goals
        envelope_w = self.heuristics.general.costs.vertices["w_in"]  # empty with landmarks
        are_on_vertices = (starts["arc"] < 0).all() and (goals["arc"] < 0).all()
        if not len(envelope_w) or not are_on_vertices or len(query.connectors.arcs):
            return False
        starts_within = (query.start_w <= envelope_w[starts["vertex"]]).all()
        ends_above = (query.goal_w > envelope_w[goals["vertex"]] + _ENVELOPE_MARGIN).all()
        return bool(starts_within and ends_above)

    def _borrow_workspace(self, stage_count: int) -> SearchWorkspace:
        tables = self.heuristics.general
        try:
            work = self._idle_workspaces.pop()  # atomic, so no two threads get the same one
        except IndexError:
            work = new_workspace(self._network, tables, self._memory_limit)
        if stage_count > len(work.distances.known_count):
            return work._replace(distances=new_distances(tables.hierarchy, stage_count))
        return work

    def _return_workspace(self, work: SearchWorkspace) -> None:
        has_few_steps = work.progress[0]["step_count"] < _MOST_KEPT_STEPS
        if has_few_steps and len(work.distances.known_count) <= _MOST_KEPT_STAGES:
            self._idle_workspaces.append(work)

    def _run_slices(
        self,
        tables: HeuristicTables,
        query: SearchQuery,
        best: Walk | None,
        fixed_k: int,
        deadline: float,
        work: SearchWorkspace,
    ) -> SearchOutcome:
        """Run A* until it ends or reaches a limit.

        It begins again whenever a `fixed_k` proves too small. It may also solve the query's relaxation
        once, which costs a pass over the whole graph, and add that to the heuristic.
        """
        arrays = query.starts, query.goals, query.via, query.caps, query.connector_caps
        assert all(array.flags.c_contiguous for array in arrays), "as the kernel takes on trust"
        network = self._network
        relaxation = None
        should_relax = _needs_relaxation(tables, query, fixed_k)
        # The relaxation sees restrictions, which the tables may not, and it is sharper than landmarks.
        is_restricted = len(query.caps) > 0 or query.penalties is not self.heuristics.penalties
        can_relax = should_relax or len(tables.landmarks) > 0 or is_restricted
        cost_to_beat = cost_of(best)
        least_cost = 0.0
        steps_spent = 0
        earlier_expansions = 0  # of the searches that were given up for a new one
        while True:
            if should_relax and can_relax:
                relaxation = Relaxation(network, query)
                can_relax = False
                if relaxation.cost == math.inf:
                    return proved_best(best, LEAST_K, earlier_expansions)
                tables = tables._replace(free_flow_to_go=relaxation.to_go)
                least_cost = max(least_cost, relaxation.cost)

            step_budget, step_limit = _slice_steps(deadline - working_time())
            result = self._search_slice(
                network, tables, query, work, fixed_k, cost_to_beat, step_budget, step_limit
            )
            if result.start >= 0:
                best = _walk_of(result, query, work)
            k = int(result.k if fixed_k == ADAPTIVE_K else fixed_k)
            expansions = int(earlier_expansions + result.expansions)
            if result.status == DONE:
                return proved_best(best, k, expansions)

            if result.status == K_TOO_SMALL:
                fixed_k += 1
            elif result.expansions:
                least_cost = max(least_cost, float(work.heap[0]["key"]))
            is_full = result.status == FULL
            if working_time() >= deadline or (is_full and not can_relax):
                break
            # A full workspace gets a second try, as the sharper bound may need far fewer labels.
            if is_full or result.status == K_TOO_SMALL:
                cost_to_beat = float(result.cost)
                earlier_expansions = expansions
            else:
                cost_to_beat = RESUME
            steps_spent += step_budget
            should_relax = is_full or steps_spent > len(network.arcs)
        limit = "memory_limit" if is_full else "time_limit"
        so_far = SearchOutcome(best, 0.0, k, expansions, limit).with_least_cost(least_cost)
        return cut_short(so_far, relaxation or Relaxation(network, query))


def _needs_relaxation(tables: HeuristicTables, query: SearchQuery, fixed_k: int) -> bool:
    """Whether a search has no useful heuristic without the query's relaxation."""
    if fixed_k != ADAPTIVE_K:  # that is the paper's own heuristic
        return True
    if not len(tables.landmarks):
        return not len(tables.hierarchy.rank)
    # Landmarks know nothing of `via` nodes, and serve only a few goals.
    goals = query.goals
    has_many_targets = len(goals) > MOST_TARGETS and len(np.unique(goals["vertex"])) > MOST_TARGETS
    return len(query.via) > 0 or has_many_targets


def _slice_steps(time_left: float) -> tuple[int, int]:
    """Return the steps after which a slice ends, and those after which it even gives up a proof."""
    usual = min(max(time_left, 0), _SLICE)
    longest = min(max(_PROOF_SHARE * time_left, usual), _LONGEST_PROOF)
    return int(usual * _STEPS_PER_SECOND), int(longest * _STEPS_PER_SECOND)


def _walk_of(result: SliceResult, query: SearchQuery, work: SearchWorkspace) -> Walk:
    """Return a slice's best route, copied out of the workspace."""
    start, goal = query.starts[result.start], query.goals[result.goal]
    arcs = work.path[: result.arc_count].copy()
    return Walk(start, arcs, goal, result.duration, result.length, result.penalty)
