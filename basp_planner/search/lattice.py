"""The pseudo-polynomial method of the paper's section 8.3: shortest paths over points and speeds.

With one acceleration, one deceleration and whole lengths, an optimal profile has few values of w at
each point. The paper lists them all, on edges cut into units. Here a state is made only when it is
reached, and speeds up for as long as no bound is in its way. Where one is, it branches into that
bound and the values from which braking leads on to the goal.
"""

import heapq
import math
from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.arrays import Array, expand, joined, record, table
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.build import Graph
from basp_planner.jit import inline, kernel, working_time
from basp_planner.search.lattice_graph import LatticeGraph, LatticeLink
from basp_planner.search.outcome import SearchOutcome, cut_short, proved_best
from basp_planner.search.profile import W_TOLERANCE
from basp_planner.search.records import TIME_TOLERANCE, SearchQuery, stage_after
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.walk import Walk, timed

# The vehicle has sped up as hard as it may from `w_from` to `w`, and is here after `time` [s].
_STATE = record(w_from="f8", w="f8", time="f8", parent="i4", link="i4")
_NO_STATES = np.empty(0, _STATE)
_DIGITS = 10  # to which two values of w are one
_BYTES = 6 * _STATE.itemsize  # a state, with the copies that sorting it makes

Place = tuple[int, int]  # a point, and how many `via` nodes have been passed


class _LimitError(Exception):
    """The search has reached the limit that its argument names."""


def search_lattice(
    graph: Graph, query: SearchQuery, known: Walk | None, deadline: float, memory_limit: int
) -> SearchOutcome:
    """Return the quickest walk, or `known` if none beats it. Raises RequestError if it cannot apply."""
    search = _Search(LatticeGraph(graph, query), query, deadline, memory_limit // _BYTES)
    search.best_time, stopped_by = known.duration if known else math.inf, ""
    try:
        search.run()
    except _LimitError as limit:
        stopped_by = str(limit)
    if search.best:
        start, arcs, goal = search.best_path()
        known = timed(graph.network, query, query.starts[start], arcs, query.goals[goal])
    if not stopped_by:
        return proved_best(known, 1, search.expansions)
    so_far = SearchOutcome(known, 0.0, 1, search.expansions, stopped_by)
    return cut_short(so_far, Relaxation(graph.network, query))


class _Search:
    """Takes one place at a time, with all of its new states, until none improves."""

    def __init__(self, graph: LatticeGraph, query: SearchQuery, deadline: float, room: int) -> None:
        self._graph, self._query, self._deadline, self._room = graph, query, deadline, room
        self._order = _upstream_first(graph)
        self._queue: list[tuple[int, int, float, int]] = []
        self._new: dict[Place, Array] = {}
        self._old: dict[Place, Array] = {}
        self._log: list[Array] = []  # every expanded state; `parent` counts along these
        self._stored = self.expansions = 0
        self.best_time = math.inf
        self.best: tuple[int, ...] = ()  # the best route's last state, and its goal

    def run(self) -> None:
        """Search to the end, or raise _LimitError."""
        query = self._query
        for number, (start, point) in enumerate(zip(query.starts, self._graph.starts, strict=True)):
            w = np.array([query.start_w])
            if query.start_w_low < query.start_w:
                lower = self._braking[point]
                w = np.append(w, lower[(query.start_w_low - W_TOLERANCE <= lower) & (lower < w)])
            states = table(_STATE, len(w), w_from=w, w=w, time=start["wait"], parent=-1 - number)
            self._offer((point, int(start["stage"])), states)
        while self._queue:
            stage, _, _, point = heapq.heappop(self._queue)
            if (point, stage) in self._new:
                self._expand((point, stage))

    def best_path(self) -> tuple[int, Array, int]:
        """Return the best route's start, arcs and goal."""
        (at, goal), log, arcs = self.best, joined(self._log), []
        while log[at]["parent"] >= 0:
            arcs.append(self._graph.links[log[at]["link"]].arc)
            at = log[at]["parent"]
        return -1 - log[at]["parent"], np.array([a for a in arcs[::-1] if a >= 0], np.int32), goal

    def _expand(self, place: Place) -> None:
        (point, stage), via = place, self._query.via
        states, old = self._new.pop(place), self._old.get(place, _NO_STATES)
        both = joined((old, states))
        both["time"][: len(old)] -= TIME_TOLERANCE
        kept = _quickest_of_each(both)
        self._stored += len(kept) - len(old) - len(states)
        self._old[place] = joined((old, states))[kept]
        states = states[kept[kept >= len(old)] - len(old)]
        if not len(states):
            return
        first, self.expansions = self.expansions, self.expansions + len(states)
        self._log.append(states.copy())
        states["parent"] = np.arange(first, self.expansions)
        self._finish(point, stage, states)
        for number in self._graph.leaving[point]:
            link = self._graph.links[number]
            onward = self._driven(states, link)
            onward["link"] = number
            self._offer((link.head, stage_after(via, stage, link.node)), onward)

    def _offer(self, place: Place, states: Array) -> None:
        states = states[states["time"] < self.best_time - TIME_TOLERANCE]
        if len(states):
            waiting = self._new.get(place, _NO_STATES)
            both = joined((waiting, states))
            self._new[place] = both[_quickest_of_each(both)]
            self._stored += len(self._new[place]) - len(waiting)
            point, stage = place
            heapq.heappush(self._queue, (stage, self._order[point], states["time"].min(), point))
        self._check_limits(0)

    def _check_limits(self, more: int) -> None:
        if self._stored + self.expansions + more > self._room:
            raise _LimitError("memory_limit")
        if working_time() >= self._deadline:
            raise _LimitError("time_limit")

    def _driven(self, states: Array, link: LatticeLink) -> Array:
        """Return the states that these lead to over a link."""
        up, down = self._graph.up, self._graph.down
        is_free = states["w"] + up * link.length <= link.cap + 1e-12
        free, bound = states[is_free], states[~is_free]
        w_in, free["w"] = free["w"].copy(), free["w"] + up * link.length
        free["time"] += link.wait + 2 * link.length / (np.sqrt(w_in) + np.sqrt(free["w"]) + 1e-300)
        if not len(bound):
            return free
        speeds = np.array([link.cap])
        if link.cap:
            lower = self._braking[link.head]
            speeds = np.append(lower[lower < link.cap], speeds)
        lowest = _lowest(bound, up, down)
        bound, lowest = (a[lowest <= link.cap + W_TOLERANCE] for a in (bound, lowest))
        first = np.searchsorted(speeds, lowest - down * link.length - W_TOLERANCE)
        self._check_limits(int((len(speeds) - first).sum()))
        owner, chosen = expand(first, len(speeds) - first)
        braked = bound[owner]
        _drive_to(braked, speeds[chosen], link.length, link.cap, up, down)
        braked["time"] += link.wait
        return joined((free, braked))

    def _finish(self, point: int, stage: int, states: Array) -> None:
        """Keep the quickest route that ends here, if it is the best."""
        graph, w = self._graph, self._query.goal_w
        for number, goal in enumerate(self._query.goals):
            if graph.goals[number] == point and goal["stage"] <= stage:
                lowest = _lowest(states, graph.up, graph.down)
                ending = states[(lowest - W_TOLERANCE <= w) & (w <= states["w"] + W_TOLERANCE)]
                _drive_to(ending, np.minimum(ending["w"], w), 0.0, math.inf, graph.up, graph.down)
                times = ending["time"] + goal["wait"]
                if times.min(initial=math.inf) < self.best_time - TIME_TOLERANCE:
                    self.best_time = float(times.min())
                    self.best = int(ending["parent"][np.argmin(times)]), number

    @cached_property
    def _braking(self) -> dict[int, Array]:
        """Return by point, sorted, each w that the backward operator has on some way to a goal."""
        graph = self._graph
        found: dict[int, Array] = defaultdict(lambda: np.empty(0))
        pending = {point: np.array([self._query.goal_w]) for point in graph.goals}
        while pending:
            point = next(iter(pending))
            w = pending.pop(point)
            w = w[np.unique(w.round(_DIGITS), return_index=True)[1]]
            w = w[~np.isin(w.round(_DIGITS), found[point].round(_DIGITS))]
            found[point] = np.sort(np.append(found[point], w))
            self._stored += len(w)
            self._check_limits(sum(map(len, pending.values())) // 8)
            for number in graph.entering[point] if len(w) else ():
                link = graph.links[number]
                before = np.minimum(w + graph.down * link.length, link.cap)
                pending[link.tail] = np.union1d(pending.get(link.tail, before[:0]), before)
        return found


def _upstream_first(graph: LatticeGraph) -> list[int]:
    """Return an order of the points in which only cycles lead back. It only saves work."""
    tails, heads = [link.tail for link in graph.links], [link.head for link in graph.links]
    matrix = csr_matrix((np.ones(len(tails)), (tails, heads)), (graph.point_count,) * 2)
    return (-connected_components(matrix, connection="strong")[1]).tolist()


def _quickest_of_each(states: Array) -> Array:
    """Return the indices of the quickest states with each pair of speeds."""
    speeds = states["w"].round(_DIGITS) + 1j * states["w_from"].round(_DIGITS)
    order = np.argsort(speeds, kind="stable")
    starts = np.flatnonzero(np.diff(speeds[order], prepend=-1))
    times = states["time"][order]
    least = np.repeat(np.minimum.reduceat(times, starts), np.diff(starts, append=len(order)))
    winners = np.flatnonzero(times == least)
    return order[winners[np.searchsorted(winners, starts)]]


def _lowest(states: Array, up: float, down: float) -> Array:
    """Return the w that each state would have, had it braked instead of speeding up."""
    return states["w_from"] - (states["w"] - states["w_from"]) * down / up


@kernel
def _drive_to(
    states: Array, w_out: Array, length: float, cap: float, up: float, down: float
) -> None:
    """Drive each state over a link, to leave it with `w_out`, braking as early as that needs."""
    for index in range(len(states)):
        state, w = states[index], w_out[index]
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
