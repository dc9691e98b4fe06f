"""A query with acceleration unbounded, which Dijkstra's algorithm solves exactly.

This *relaxation* has three uses. Its costs to go are a heuristic for A*, and the only one in the paper's
own algorithm. Its route is the fallback of a search that reaches a limit. And it answers the objectives
`speed_only` and `distance`.

A cost is a free-flow time [s], or a length [m] for `distance`, plus penalties. A stage is the number of
`via` nodes passed.
"""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import Chain, Network, pieces_of
from basp_planner.search.dijkstra import Dijkstra, ShortestPathTree, free_flow_times
from basp_planner.search.penalties import (
    arc_penalties,
    arc_penalty,
    connector_penalty,
    goal_penalty,
)
from basp_planner.search.profile import TINY, arc_cap, start_cap
from basp_planner.search.query import NO_CAPS, SearchQuery, stage_after
from basp_planner.search.walk import Walk, connector_arcs, timed_walk, with_end_arcs

_TIME_WEIGHT = 1e-7  # [m/s] among equally short routes, the quicker wins
_REVERSE_FACTOR = 1 + 1e-11  # among equals, the one that drives forwards wins


class Relaxation:
    """The solution of one query without acceleration limits, by time or `by_distance`.

    A second of penalty costs `penalty_weight`, which by distance is a speed [m/s].

    Attributes:
        to_go: (stages, vertices) The least cost from each vertex to a goal.
        cost: That of the cheapest route, or infinity if there is none.
    """

    def __init__(
        self,
        network: Network,
        query: SearchQuery,
        by_distance: bool = False,
        penalty_weight: float = 1.0,
    ) -> None:
        self._network = network
        self._query = query
        self._by_distance = by_distance
        self._penalty_weight = penalty_weight
        self._connector_costs = self._arc_costs(query.connectors, query.connector_caps)
        self._goal_costs = np.array([self._goal_cost(goal) for goal in query.goals])
        trees = self._trees_by_stage()
        self.to_go = np.array([tree.distance for tree in trees])
        self._next_links = [tree.link for tree in trees]
        route_costs = [
            self._start_cost(start) + self.to_go[self._stage_of(start), start["vertex"]]
            for start in query.starts
        ]
        self.cost = min(route_costs, default=math.inf)
        self._best_start = int(np.argmin(route_costs)) if route_costs else -1

    def walk(self) -> Walk | None:
        """Return the cheapest route, timed under the true limits, or None if there is none."""
        if self.cost == math.inf:
            return None
        network, query = self._network, self._query
        start = query.starts[self._best_start]
        vertex = start["vertex"]
        stage = self._stage_of(start)
        arcs = []
        while True:
            link = self._next_links[stage][vertex]
            if link >= 0:
                arcs.append(network.incoming[link])
                vertex, node = network.arcs[arcs[-1]][["head", "node"]].item()
                stage = stage_after(query.via, stage, node)
                continue
            # A vertex with no link is a source of its stage: a goal's, or else the next `via` node's.
            is_here = (query.goals["vertex"] == vertex) & (query.goals["stage"] <= stage)
            goal_costs = np.where(is_here, self._goal_costs, np.inf)
            if goal_costs.min() <= self.to_go[stage, vertex]:
                break
            stage = stage_after(query.via, stage, query.via[stage])
        goal = query.goals[np.argmin(goal_costs)]
        all_arcs = with_end_arcs(start, np.array(arcs, np.int32), goal)
        return timed_walk(network, query, start, all_arcs, goal)

    def cost_within_arc(self, walk: Walk) -> float:
        """Return the cost of a walk that stays where it is, or within one arc of the graph."""
        start, goal = walk.start, walk.goal
        off_graph = self._cost_off_graph(start) + self._cost_off_graph(goal)
        in_arc = self._cost_in_start_arc(start, goal["offset"])
        return off_graph + in_arc + self._penalty_weight * walk.penalty

    def _trees_by_stage(self) -> list[ShortestPathTree]:
        """Search backwards from the goals, and then from each `via` node, the last one first."""
        network, query = self._network, self._query
        goals = query.goals
        costs = self._arc_costs(network, query.caps)
        if len(query.penalties):
            costs += self._penalty_weight * arc_penalties(query.penalties, network.arcs)
        dijkstra = Dijkstra.over(network, costs, backward=True)
        trees = [dijkstra.run(goals["vertex"], self._goal_costs)]
        for stage in reversed(range(len(query.via))):
            at_node = network.arcs["head"][network.arcs["node"] == query.via[stage]]
            may_finish = goals["stage"] <= stage  # their connectors pass the remaining nodes
            sources = np.append(at_node, goals["vertex"][may_finish])
            initial = np.append(trees[-1].distance[at_node], self._goal_costs[may_finish])
            trees.append(dijkstra.run(sources, initial))
        return trees[::-1]

    def _stage_of(self, start: Any) -> int:
        """Return the stage in which a start reaches its vertex."""
        node = self._network.arcs["node"][start["arc"]] if start["arc"] >= 0 else -1
        return stage_after(self._query.via, start["stage"], node)

    def _arc_costs(self, source: Network | Chain, caps: Array) -> Array:
        """Return the cost of each whole arc, without its penalty."""
        costs = free_flow_times(source, caps)
        if self._query.brakes_late:  # it may exceed the speed limits, so only closures count
            costs = np.where(np.isinf(costs), costs, free_flow_times(source, NO_CAPS))
        if self._by_distance:  # as drawn: counting what rounding saves would favour zigzags
            costs = source.arcs["span"] + _TIME_WEIGHT * costs
        return np.multiply(costs, _REVERSE_FACTOR, out=costs, where=source.arcs["reverse"])

    def _start_cost(self, start: Any) -> float:
        """Return the cost from a start to its vertex."""
        penalty = connector_penalty(self._query, start)
        if start["arc"] >= 0:
            penalty += arc_penalty(self._query.penalties, self._network.arcs[start["arc"]])
        cost = self._cost_off_graph(start) + self._cost_in_start_arc(start, math.inf)
        return cost + self._penalty_weight * penalty

    def _goal_cost(self, goal: Any) -> float:
        """Return the cost from a goal's vertex to the goal."""
        cost = self._cost_off_graph(goal)
        if goal["arc"] >= 0:
            cap = arc_cap(self._query.caps, goal["arc"])
            cost += self._cost_of_part(self._network, goal["arc"], 0.0, goal["offset"], cap)
        return cost + self._penalty_weight * goal_penalty(self._network, self._query, goal)

    def _cost_in_start_arc(self, start: Any, end: float) -> float:
        """Return the cost from a start up to `end` [m] along the arc that it lies in, if there is one."""
        if start["arc"] < 0:
            return 0.0
        cap = start_cap(self._query.caps, start["arc"])
        return self._cost_of_part(self._network, start["arc"], start["offset"], end, cap)

    def _cost_off_graph(self, end: Any) -> float:
        """Return the cost of an END record's turn on the spot, and of its connector."""
        query = self._query
        cost = end["wait"] * _TIME_WEIGHT if self._by_distance else end["wait"]
        arcs = connector_arcs(end)
        if end["connector_offset"]:
            cap = arc_cap(query.connector_caps, arcs[0])
            cost += self._cost_of_part(
                query.connectors, arcs[0], end["connector_offset"], math.inf, cap
            )
            arcs = arcs[1:]
        return cost + self._connector_costs[arcs.start : arcs.stop].sum()

    def _cost_of_part(
        self, source: Network | Chain, arc: int, start: float, end: float, cap: float
    ) -> float:
        """Return the cost of driving an arc from `start` to `end` [m], under a cap on speed squared."""
        if cap == 0:
            return math.inf
        row = source.arcs[arc]
        pieces = pieces_of(source, arc)
        piece_ends = pieces["length"].cumsum()
        piece_starts = piece_ends - pieces["length"]
        lengths = np.maximum(np.minimum(piece_ends, end) - np.maximum(piece_starts, start), 0)
        w_max = np.minimum(pieces["w_max"], math.inf if self._query.brakes_late else cap)
        cost = (lengths / np.sqrt(w_max)).sum()
        if start == 0:
            cost += row["wait"]
        if self._by_distance:
            share = lengths.sum() / max(pieces["length"].sum(), TINY)
            cost = share * float(row["span"]) + _TIME_WEIGHT * cost
        return cost * _REVERSE_FACTOR if row["reverse"] else cost
