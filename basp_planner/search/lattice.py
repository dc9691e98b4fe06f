"""The pseudo-polynomial algorithm of the paper's section 8.3: shortest paths over points and speeds.

`Solver` runs it for `algorithm="pseudo_polynomial"`, on the links of `lattice_graph.py`. With one
acceleration, one deceleration and whole lengths, an optimal profile has few values of w, which is speed
squared, at each point. The paper lists them all, on edges cut into units. Here a *state*, which is a
point with a speed, is made only when it is reached. It speeds up for as long as no bound is in its way.
Where one is, it branches into that bound and the values from which braking leads on to the goal.

`up` and `down` bound dw/ds, and a stage is the number of `via` nodes passed.
"""

import heapq
import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.arrays import Array, expand, joined, record, table
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.build import Graph
from basp_planner.jit import inline, kernel, working_time
from basp_planner.search.lattice_graph import LatticeGraph, LatticeLink
from basp_planner.search.outcome import SearchOutcome, cut_short, proved_best
from basp_planner.search.profile import TINY, W_TOLERANCE
from basp_planner.search.query import SearchQuery, stage_after
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk, cost_of, timed_walk
from basp_planner.search.workspace import TIME_TOLERANCE

# The vehicle has sped up as hard as it may from `w_from` to `w`. A later bound may undo part of that.
_STATE = record(
    w_from="f8",
    w="f8",
    time="f8",  # [s] since the start, plus penalties
    parent="i4",  # the number of the expanded state that it comes from, or -1 - i for start i
    link="i4",  # by which it came
)
_NO_STATES = np.empty(0, _STATE)

_K = 1  # a state remembers one configuration
_W_DIGITS = 10  # to which two values of w are one
_W_NOISE = 1e-12  # by which rounding may lift w above a cap
_BYTES_PER_STATE = 6 * _STATE.itemsize  # with the copies that sorting it makes
_SPEEDS_PER_STATE = 8  # bare values of w that count as one state against the memory limit

_PointAndStage = tuple[int, int]


class _LimitReachedError(Exception):
    """The search has reached the limit that its argument names."""


class _BestFinish(NamedTuple):
    """The end of the best route so far."""

    state: int  # the number of its last expanded state
    goal: int  # the number of its goal in the query


def search_lattice(
    graph: Graph, query: SearchQuery, known: Walk | None, deadline: float, memory_limit: int
) -> SearchOutcome:
    """Return the best walk, or `known` if none beats it.

    `deadline` is a `working_time`, and `memory_limit` is in bytes. Raises RequestError if the algorithm
    does not apply.
    """
    most_states = memory_limit // _BYTES_PER_STATE
    lattice = LatticeGraph(graph, query)
    search = _LatticeSearch(lattice, query, cost_of(known), deadline, most_states)
    stopped_by = ""
    try:
        search.run()
    except _LimitReachedError as limit:
        stopped_by = str(limit)
    best = known
    if path := search.best_path():
        start, arcs, goal = path
        best = timed_walk(graph.network, query, query.starts[start], arcs, query.goals[goal])
    if not stopped_by:
        return proved_best(best, _K, search.expansions)
    so_far = SearchOutcome(best, 0.0, _K, search.expansions, stopped_by).with_least_cost(0.0)
    return cut_short(so_far, Relaxation(graph.network, query))


class _LatticeSearch:
    """A label-correcting search. It expands all the new states of one point at once, until none improves.

    Attributes:
        expansions: How many states it has expanded.
    """

    def __init__(
        self,
        graph: LatticeGraph,
        query: SearchQuery,
        cost_to_beat: float,
        deadline: float,
        most_states: int,
    ) -> None:
        self._graph = graph
        self._query = query
        self._deadline = deadline
        self._most_states = most_states
        self._order = _upstream_first(graph)
        self._queue: list[tuple[int, int, float, int]] = []  # stage, order, least time and point
        self._waiting: dict[_PointAndStage, Array] = {}
        self._settled: dict[_PointAndStage, Array] = {}
        self._history: list[Array] = []  # every expanded state; `parent` counts along these
        self._stored = 0  # states that wait or are settled, and braking speeds
        self._best_cost = cost_to_beat
        self._best: _BestFinish | None = None
        self.expansions = 0

    def run(self) -> None:
        """Search to the end, or raise _LimitReachedError."""
        query = self._query
        for number, (start, point) in enumerate(zip(query.starts, self._graph.starts, strict=True)):
            w = np.array([query.start_w])
            if query.start_w_low < query.start_w:
                lower = self._braking_w[point]
                w = np.append(w, lower[(query.start_w_low - W_TOLERANCE <= lower) & (lower < w)])
            states = table(_STATE, len(w), w_from=w, w=w, time=start["wait"], parent=-1 - number)
            self._enqueue(point, int(start["stage"]), states)
        while self._queue:
            stage, _, _, point = heapq.heappop(self._queue)
            if (point, stage) in self._waiting:
                self._expand(point, stage)

    def best_path(self) -> tuple[int, Array, int] | None:
        """Return the numbers of the best route's start, arcs and goal, or None if it has found none."""
        if self._best is None:
            return None
        history = joined(self._history)
        state = history[self._best.state]
        arcs = []
        while state["parent"] >= 0:
            arc = self._graph.links[state["link"]].arc
            if arc >= 0:
                arcs.append(arc)
            state = history[state["parent"]]
        return -1 - state["parent"], np.array(arcs[::-1], np.int32), self._best.goal

    def _expand(self, point: int, stage: int) -> None:
        states = self._settle(point, stage)
        if not len(states):
            return
        self._history.append(states.copy())
        # From here on, these records are the drafts of their own successors.
        states["parent"] = np.arange(self.expansions, self.expansions + len(states))
        self.expansions += len(states)
        self._try_goals(point, stage, states)
        for number in self._graph.leaving[point]:
            link = self._graph.links[number]
            successors = self._successors(states, link)
            successors["link"] = number
            successors["time"] += link.penalty
            self._enqueue(link.head, stage_after(self._query.via, stage, link.node), successors)

    def _settle(self, point: int, stage: int) -> Array:
        """Merge a point's waiting states into its settled ones, and return those that improve on them."""
        new = self._waiting.pop((point, stage))
        old = self._settled.get((point, stage), _NO_STATES)
        ranked = joined((old, new))
        ranked["time"][: len(old)] -= TIME_TOLERANCE  # an old state wins a tie
        kept = _quickest_of_each(ranked)
        self._stored += len(kept) - len(old) - len(new)
        self._settled[point, stage] = joined((old, new))[kept]
        return new[kept[kept >= len(old)] - len(old)]

    def _enqueue(self, point: int, stage: int, states: Array) -> None:
        """Let those states wait at a point that may still beat the best route."""
        states = states[states["time"] < self._best_cost - TIME_TOLERANCE]
        if len(states):
            earlier = self._waiting.get((point, stage), _NO_STATES)
            both = joined((earlier, states))
            waiting = both[_quickest_of_each(both)]
            self._waiting[point, stage] = waiting
            self._stored += len(waiting) - len(earlier)
            heapq.heappush(self._queue, (stage, self._order[point], states["time"].min(), point))
        self._check_limits(0)

    def _check_limits(self, more_states: int) -> None:
        if self._stored + self.expansions + more_states > self._most_states:
            raise _LimitReachedError("memory_limit")
        if working_time() >= self._deadline:
            raise _LimitReachedError("time_limit")

    def _successors(self, states: Array, link: LatticeLink) -> Array:
        """Return the states that these lead to over a link."""
        gain = self._graph.up * link.length
        stays_below_cap = states["w"] + gain <= link.cap + _W_NOISE
        rising = states[stays_below_cap]
        speed_in = np.sqrt(rising["w"])
        rising["w"] += gain
        rising["time"] += link.wait + 2 * link.length / (speed_in + np.sqrt(rising["w"]) + TINY)
        if stays_below_cap.all():
            return rising
        return joined((rising, self._branches(states[~stays_below_cap], link)))

    def _branches(self, states: Array, link: LatticeLink) -> Array:
        """Return a successor for each useful w with which states that meet a link's cap can leave it."""
        up, down = self._graph.up, self._graph.down
        choices = np.array([link.cap])
        if link.cap:
            lower = self._braking_w[link.head]
            choices = np.append(lower[lower < link.cap], choices)
        lowest_in = _lowest_w(states, up, down)
        can_enter = lowest_in <= link.cap + W_TOLERANCE
        lowest_out = lowest_in[can_enter] - down * link.length
        first_choice = np.searchsorted(choices, lowest_out - W_TOLERANCE)
        choice_counts = len(choices) - first_choice
        self._check_limits(int(choice_counts.sum()))
        owner, choice = expand(first_choice, choice_counts)
        branches = states[can_enter][owner]
        _drive_to(branches, choices[choice], link.length, link.cap, up, down)
        branches["time"] += link.wait
        return branches

    def _try_goals(self, point: int, stage: int, states: Array) -> None:
        """Keep the cheapest route that ends here, if it is the best so far."""
        up, down = self._graph.up, self._graph.down
        goal_w = self._query.goal_w
        for number, goal in enumerate(self._query.goals):
            if self._graph.goals[number] != point or goal["stage"] > stage:
                continue
            can_brake = _lowest_w(states, up, down) - W_TOLERANCE <= goal_w
            ending = states[can_brake & (goal_w <= states["w"] + W_TOLERANCE)]
            _drive_to(ending, np.minimum(ending["w"], goal_w), 0.0, math.inf, up, down)
            times = ending["time"] + goal["wait"] + self._graph.goal_penalties[number]
            if times.min(initial=math.inf) < self._best_cost - TIME_TOLERANCE:
                self._best_cost = float(times.min())
                self._best = _BestFinish(int(ending["parent"][np.argmin(times)]), number)

    @cached_property
    def _braking_w(self) -> dict[int, Array]:
        """For each point, sorted, each w from which the latest braking leads on to a goal by some path."""
        graph = self._graph
        found: dict[int, Array] = defaultdict(lambda: np.empty(0))
        pending = {point: np.array([self._query.goal_w]) for point in graph.goals}
        while pending:
            point = next(iter(pending))
            w = pending.pop(point)
            _, distinct = np.unique(w.round(_W_DIGITS), return_index=True)
            w = w[distinct]
            w = w[~np.isin(w.round(_W_DIGITS), found[point].round(_W_DIGITS))]
            found[point] = np.sort(np.append(found[point], w))
            self._stored += len(w)
            self._check_limits(sum(map(len, pending.values())) // _SPEEDS_PER_STATE)
            if not len(w):
                continue
            for number in graph.entering[point]:
                link = graph.links[number]
                at_tail = np.minimum(w + graph.down * link.length, link.cap)
                pending[link.tail] = np.union1d(pending.get(link.tail, np.empty(0)), at_tail)
        return found


def _upstream_first(graph: LatticeGraph) -> list[int]:
    """Return a sort key for each point, by which only cycles lead back. It only saves work."""
    tails = [link.tail for link in graph.links]
    heads = [link.head for link in graph.links]
    shape = graph.point_count, graph.point_count
    matrix = csr_matrix((np.ones(len(tails)), (tails, heads)), shape)
    _, component = connected_components(matrix, connection="strong")  # numbered from downstream
    return (-component).tolist()


def _quickest_of_each(states: Array) -> Array:
    """Return the indices of the quickest states with each pair of `w` and `w_from`."""
    pairs = states["w"].round(_W_DIGITS) + 1j * states["w_from"].round(_W_DIGITS)  # one sort key
    order = np.argsort(pairs, kind="stable")
    group_starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    group_sizes = np.diff(group_starts, append=len(order))
    times = states["time"][order]
    least_of_group = np.repeat(np.minimum.reduceat(times, group_starts), group_sizes)
    quickest = np.flatnonzero(times == least_of_group)
    return order[quickest[np.searchsorted(quickest, group_starts)]]


def _lowest_w(states: Array, up: float, down: float) -> Array:
    """Return the w that each state would have, had it braked instead of speeding up."""
    return states["w_from"] - (states["w"] - states["w_from"]) * down / up


@kernel
def _drive_to(
    states: Array, w_out: Array, length: float, cap: float, up: float, down: float
) -> None:
    """Drive each state over a link, to leave it with its `w_out`, braking as early as that needs."""
    for index in range(len(states)):
        state = states[index]
        w = w_out[index]
        w_in = min(state["w"], cap, w + down * length)
        state["time"] += _time_lost(state["w_from"], state["w"], w_in, up, down)
        state["time"] += piece_time(w_in, w, length, cap, up, down)
        state["w_from"] = state["w"] = w


@inline
def _time_lost(w_from: float, w: float, w_in: float, up: float, down: float) -> float:
    """Return what a rise from `w_from` to `w` loses [s] by ending with `w_in` instead."""
    length = (w - w_from) / up
    unbraked = piece_time(w_from, w, length, math.inf, up, down)
    return piece_time(w_from, w_in, length, math.inf, up, down) - unbraked
