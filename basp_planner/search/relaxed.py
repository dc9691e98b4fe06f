"""Routes that ignore acceleration: the exact heuristic, and the two baseline objectives."""

import math
from typing import Any

import numpy as np

from basp_planner.graph.tables import Network, pieces_of
from basp_planner.search.dijkstra import Sweep, free_times
from basp_planner.search.records import Query
from basp_planner.search.walk import Walk, timed, with_end_arcs

_TIE_BREAK = 1e-7  # [m/s] among equally short routes, the quicker wins


class Relaxation:
    """The least cost to go from every vertex, for each number of `via` nodes passed."""

    def __init__(self, network: Network, query: Query, by_distance: bool = False) -> None:
        self._network, self._query, self._by_distance = network, query, by_distance
        costs = free_times(network, query.caps)
        if by_distance:  # as drawn: counting what rounding saves would favour zigzags
            costs = network.arcs["span"] + _TIE_BREAK * costs
        sweep = Sweep.over(network, costs, backward=True)
        del costs
        self._goal_costs = np.array([self._end_cost(goal, is_start=False) for goal in query.goals])
        stages = [sweep.run(query.goals["vertex"], self._goal_costs)]
        for node in query.via[::-1]:
            at_node = network.arcs["head"][network.arcs["node"] == node]
            stages.append(sweep.run(at_node, stages[-1][0][at_node]))
        del sweep
        self.to_go = np.array([distance for distance, _ in reversed(stages)])
        self._links = [link for _, link in reversed(stages)]
        costs_from = [
            self._end_cost(start, is_start=True)
            + self.to_go[self._passed(0, start["node"]), start["vertex"]]
            for start in query.starts
        ]
        self.cost = min(costs_from, default=math.inf)
        self._start = int(np.argmin(costs_from)) if costs_from else -1

    def cost_within_arc(self, walk: Walk) -> float:
        """Return the cost of a walk that stays at its node, or within one arc."""
        start, goal = walk.start, walk.goal
        return self._cost_on(
            start["arc"], start["offset"], goal["offset"], start["wait"] + goal["wait"]
        )

    def _cost_on(self, arc: int, start: float, end: float, wait: float) -> float:
        """Return the cost of `wait` [s] and of driving `arc` from `start` to `end` [m]."""
        length = 0.0
        if arc >= 0:
            row = self._network.arcs[arc]
            cap = self._query.caps[arc] if len(self._query.caps) else math.inf
            if cap == 0:
                return math.inf
            pieces = pieces_of(self._network, arc)
            lengths = np.diff(np.clip(np.cumsum(pieces["length"]), start, end), prepend=start)
            length = lengths.sum()
            wait += (lengths / np.sqrt(np.minimum(pieces["w_max"], cap))).sum()
            wait += row["wait"] * (start == 0)
        return length + _TIE_BREAK * wait if self._by_distance else wait

    def _end_cost(self, end: Any, is_start: bool) -> float:
        start, stop = (end["offset"], math.inf) if is_start else (0.0, end["offset"])
        return self._cost_on(end["arc"], start, stop, end["wait"])

    def _passed(self, stage: int, node: int) -> int:
        via = self._query.via
        while stage < len(via) and via[stage] == node:
            stage += 1
        return stage

    def walk(self) -> Walk | None:
        """Return the cheapest route, timed under the true limits, or None if there is none."""
        if self.cost == math.inf:
            return None
        network, query = self._network, self._query
        start = query.starts[self._start]
        vertex, stage = start["vertex"], self._passed(0, start["node"])
        arcs = []
        while True:
            link = self._links[stage][vertex]
            if link >= 0:
                arcs.append(network.incoming[link])
                vertex, node = network.arcs[arcs[-1]][["head", "node"]].item()
            elif stage < len(query.via):
                node = query.via[stage]  # only its vertices have no link
            else:
                break
            stage = self._passed(stage, node)
        goal = query.goals[
            np.argmin(np.where(query.goals["vertex"] == vertex, self._goal_costs, np.inf))
        ]
        return timed(
            network, query, start, with_end_arcs(start, np.array(arcs, np.int32), goal), goal
        )
