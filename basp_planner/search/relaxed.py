"""Routes that ignore acceleration: the exact heuristic, and the two baseline objectives."""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import Chain, Network, pieces_of
from basp_planner.search.dijkstra import Dijkstra, free_flow_times
from basp_planner.search.profile import arc_cap, start_cap
from basp_planner.search.records import NO_CAPS, SearchQuery, stage_after
from basp_planner.search.walk import Walk, spur_of, timed, with_end_arcs

_TIE_BREAK = 1e-7  # [m/s] among equally short routes, the quicker wins
_IN_REVERSE = 1 + 1e-11  # among equals, the one that drives forwards wins


class Relaxation:
    """The least cost to go from every vertex, for each number of `via` nodes passed."""

    def __init__(self, network: Network, query: SearchQuery, by_distance: bool = False) -> None:
        self._network, self._query, self._by_distance = network, query, by_distance
        sweep = Dijkstra.over(network, self._costs(network, query.caps), backward=True)
        self._spur_costs = self._costs(query.spurs, query.spur_caps)
        goals = query.goals
        self._goal_costs = np.array([self._end_cost(goal, is_start=False) for goal in goals])
        stages = [sweep.run(goals["vertex"], self._goal_costs)]
        for stage in reversed(range(len(query.via))):
            at_node = network.arcs["head"][network.arcs["node"] == query.via[stage]]
            ready = goals["stage"] <= stage
            vertices = np.append(at_node, goals["vertex"][ready])
            stages.append(
                sweep.run(vertices, np.append(stages[-1][0][at_node], self._goal_costs[ready]))
            )
        del sweep
        self.to_go = np.array([distance for distance, _ in reversed(stages)])
        self._links = [link for _, link in reversed(stages)]
        costs_from = [
            self._end_cost(start, is_start=True)
            + self.to_go[self._stage_of(start), start["vertex"]]
            for start in query.starts
        ]
        self.cost = min(costs_from, default=math.inf)
        self._start = int(np.argmin(costs_from)) if costs_from else -1

    def _costs(self, source: Network | Chain, caps: Array) -> Array:
        """Return the cost of each whole arc."""
        costs = free_flow_times(source, caps)
        if self._query.brakes_late:
            costs = np.where(np.isinf(costs), costs, free_flow_times(source, NO_CAPS))
        if self._by_distance:  # as drawn: counting what rounding saves would favour zigzags
            costs = source.arcs["span"] + _TIE_BREAK * costs
        return np.multiply(costs, _IN_REVERSE, out=costs, where=source.arcs["reverse"])

    def cost_within_arc(self, walk: Walk) -> float:
        """Return the cost of a walk that stays where it is, or within one arc of the graph."""
        start, goal = walk.start, walk.goal
        cost = self._cost_off_graph(start) + self._cost_off_graph(goal)
        return cost + self._cost_on_graph(start["arc"], start["offset"], goal["offset"], True)

    def _end_cost(self, end: Any, is_start: bool) -> float:
        start, stop = (end["offset"], math.inf) if is_start else (0.0, end["offset"])
        return self._cost_off_graph(end) + self._cost_on_graph(end["arc"], start, stop, is_start)

    def _cost_off_graph(self, end: Any) -> float:
        """Return the cost of an END's turn and spur."""
        query, cost = self._query, end["wait"] * (_TIE_BREAK if self._by_distance else 1)
        whole = spur_of(end)
        if end["spur_offset"]:
            cap = arc_cap(query.spur_caps, whole[0])
            cost += self._cost_on(query.spurs, whole[0], end["spur_offset"], math.inf, cap)
            whole = whole[1:]
        return cost + self._spur_costs[whole.start : whole.stop].sum()

    def _cost_on_graph(self, arc: int, start: float, end: float, is_start: bool) -> float:
        if arc < 0:
            return 0.0
        cap = (start_cap if is_start else arc_cap)(self._query.caps, arc)
        return self._cost_on(self._network, arc, start, end, cap)

    def _cost_on(
        self, source: Network | Chain, arc: int, start: float, end: float, cap: float
    ) -> float:
        """Return the cost of driving an arc from `start` to `end` [m]."""
        if cap == 0:
            return math.inf
        row, pieces = source.arcs[arc], pieces_of(source, arc)
        ends = pieces["length"].cumsum()
        lengths = np.maximum(np.minimum(ends, end) - np.maximum(ends - pieces["length"], start), 0)
        w_max = np.minimum(pieces["w_max"], math.inf if self._query.brakes_late else cap)
        cost = (lengths / np.sqrt(w_max)).sum() + row["wait"] * (start == 0)
        if self._by_distance:
            share = lengths.sum() / max(pieces["length"].sum(), 1e-300)
            cost = share * float(row["span"]) + _TIE_BREAK * cost
        return cost * (_IN_REVERSE if row["reverse"] else 1)

    def _stage_of(self, start: Any) -> int:
        node = self._network.arcs["node"][start["arc"]] if start["arc"] >= 0 else -1
        return stage_after(self._query.via, start["stage"], node)

    def walk(self) -> Walk | None:
        """Return the cheapest route, timed under the true limits, or None if there is none."""
        if self.cost == math.inf:
            return None
        network, query = self._network, self._query
        start = query.starts[self._start]
        vertex, stage = start["vertex"], self._stage_of(start)
        arcs = []
        while True:
            link = self._links[stage][vertex]
            if link >= 0:
                arcs.append(network.incoming[link])
                vertex, node = network.arcs[arcs[-1]][["head", "node"]].item()
                stage = stage_after(query.via, stage, node)
                continue
            ready = (query.goals["vertex"] == vertex) & (query.goals["stage"] <= stage)
            costs = np.where(ready, self._goal_costs, np.inf)
            if costs.min() <= self.to_go[stage, vertex]:
                break
            # Only the next node's vertices have no link either.
            stage = stage_after(query.via, stage, query.via[stage])
        goal = query.goals[np.argmin(costs)]
        return timed(
            network, query, start, with_end_arcs(start, np.array(arcs, np.int32), goal), goal
        )
