"""Rough times between nodes, for choosing among tasks and parking places."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from basp_planner.arrays import Array, least_in_groups
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph
from basp_planner.graph.tables import ROUND
from basp_planner.search.dijkstra import free_times
from basp_planner.search.records import NO_CAPS

_KEPT = 1024
_SHUNNED = 1000.0  # [s]


class Estimates:
    """Times [s] at the speed bounds, with no speeding up and no turns."""

    def __init__(self, kind: VehicleTypeGraph) -> None:
        graph = kind.graph
        arcs, lanes = graph.network.arcs, graph.lanes
        drawn = (arcs["edge"] >= 0) & (arcs["kind"] != ROUND)
        times = np.bincount(
            arcs["lane"][drawn], free_times(graph.network, NO_CAPS)[drawn], len(lanes)
        )
        count = max(
            len(graph.places.xy), lanes["tail"].max(initial=0) + 1, lanes["head"].max(initial=0) + 1
        )
        pairs, pair = np.unique(
            lanes["tail"] * np.int64(count) + lanes["head"], return_inverse=True
        )
        best = least_in_groups(pair, [times], len(pairs))
        ends = lanes["tail"][best], lanes["head"][best]
        self.links = csr_matrix((times[best] + 1e-6, ends), (count, count))
        self._lanes, self._ends, self._times = best, ends, times[best] + 1e-6
        self.shun(np.zeros(0, int))

    def shun(self, lanes: Array) -> None:
        """Count these lanes as a long way round, in place of those before."""
        times = self._times + _SHUNNED * np.isin(self._lanes, lanes)
        self._forward = csr_matrix((times, self._ends), self.links.shape)
        self._backward = self._forward.T.tocsr()
        self.to, self.out_of = lru_cache(_KEPT)(self._to), lru_cache(_KEPT)(self._out_of)

    def _to(self, nodes: tuple[int, ...]) -> Array:
        """Return the time from each node to any of these."""
        return dijkstra(self._backward, indices=nodes, min_only=True).astype(np.float32)

    def _out_of(self, nodes: tuple[int, ...]) -> Array:
        """Return the time to each node from any of these."""
        return dijkstra(self._forward, indices=nodes, min_only=True).astype(np.float32)
