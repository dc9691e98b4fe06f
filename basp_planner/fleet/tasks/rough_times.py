"""Rough driving times between all nodes, for ranking many vehicles or parking places at once.

TaskTimes hands these out. They take every lane at its speed bound, with no accelerating and no
turns, so one run of Dijkstra's algorithm gives the times from or to every node. A lane is a smooth
part of an edge, in one direction and one gear.
"""

from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from basp_planner.arrays import Array, least_in_groups
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import ROUND
from basp_planner.search.dijkstra import free_flow_times
from basp_planner.search.query import NO_CAPS

_CACHED_RESULTS = 1024  # for each direction
_LEAST_TIME = 1e-6  # [s] added to each lane, as a sparse matrix takes 0 for no link
_AVOIDED_LANE_PENALTY = 1000.0  # [s]


class RoughTimes:
    """One vehicle type's rough times between nodes, which are identified by number. It never changes.

    Each of `avoided_lanes` counts as a long way round. `links` is the sparse matrix
    (nodes, nodes) of the time [s] along the quickest lane from one node to a neighbour.
    """

    def __init__(self, graph: Graph, avoided_lanes: Array | None = None) -> None:
        self._graph = graph
        tails = graph.lanes["tail"]
        heads = graph.lanes["head"]
        # A corner inside an edge ends a lane too, and is numbered after the nodes.
        node_count = max(len(graph.places.xy), tails.max(initial=0) + 1, heads.max(initial=0) + 1)
        lane_times = _lane_times(graph)
        if avoided_lanes is not None:
            lane_times[avoided_lanes] += _AVOIDED_LANE_PENALTY
        node_pairs, pair_of_lane = np.unique(
            tails * np.int64(node_count) + heads, return_inverse=True
        )
        quickest = least_in_groups(pair_of_lane, [lane_times], len(node_pairs))
        times = lane_times[quickest] + _LEAST_TIME
        self.links = csr_matrix(
            (times, (tails[quickest], heads[quickest])), shape=(node_count, node_count)
        )
        self._forward = lru_cache(_CACHED_RESULTS)(partial(_times_from, self.links))
        self._backward = lru_cache(_CACHED_RESULTS)(partial(_times_from, self.links.T.tocsr()))

    def avoiding(self, lanes: Array) -> "RoughTimes":
        """Return the times for the same graph, with these lanes avoided and no others."""
        return RoughTimes(self._graph, lanes)

    def to_nearest(self, nodes: tuple[int, ...]) -> Array:
        """Return the time [s] from each node to the nearest of these."""
        return self._backward(nodes)

    def from_nearest(self, nodes: tuple[int, ...]) -> Array:
        """Return the time [s] to each node from the nearest of these."""
        return self._forward(nodes)


def _times_from(links: csr_matrix, nodes: tuple[int, ...]) -> Array:
    times = dijkstra(links, indices=nodes, min_only=True).astype(np.float32)
    times.flags.writeable = False
    return times


def _lane_times(graph: Graph) -> Array:
    """Return the time [s] along each lane from end to end, as if no corner were rounded."""
    arcs = graph.network.arcs
    is_drawn = (arcs["edge"] >= 0) & (arcs["kind"] != ROUND)
    arc_times = free_flow_times(graph.network, NO_CAPS)
    return np.bincount(arcs["lane"][is_drawn], arc_times[is_drawn], len(graph.lanes))
