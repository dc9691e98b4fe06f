"""Shortest paths with acceleration unbounded: the paper's 1-BASP, and its heuristic."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, blocks
from basp_planner.graph.tables import Chain, Network
from basp_planner.jit import inline, kernel, prefetch
from basp_planner.search.heap import ENTRY, pop, push
from basp_planner.search.profile import arc_cap


def free_flow_times(network: Network | Chain, caps: Array) -> Array:
    """Return each arc's time [s] at its speed bound, with its wait; infinity if it is closed."""
    times = np.empty(len(network.arcs))
    _free_times(network.arcs, network.pieces, caps, times)
    return times


@kernel
def _free_times(arcs: Array, pieces: Array, caps: Array, times: Array) -> None:
    for arc in range(len(times)):
        times[arc] = free_time(arcs, pieces, caps, arc)


@inline
def free_time(arcs: Array, pieces: Array, caps: Array, arc: int) -> float:
    """Return one entry of `free_flow_times`."""
    row, cap = arcs[arc], arc_cap(caps, arc)
    if not cap:
        return math.inf
    time = row["wait"]
    for index in range(row["first"], row["first"] + row["count"]):
        time += pieces[index]["length"] / math.sqrt(min(pieces[index]["w_max"], cap))
    return time


class Adjacency(NamedTuple):
    """Where each vertex's links begin, and each link's far end and cost."""

    first: Array
    far_end: Array
    cost: Array


class _Marks(NamedTuple):
    """For each vertex: its distance, the link that gave that, and whether it must be `queued`."""

    distance: Array
    link: Array
    queued: Array


class Dijkstra:
    """Shortest distances under fixed arc costs, from a set of vertices or to one."""

    def __init__(self, links: Adjacency) -> None:
        self._links = links
        self._merges = np.bincount(links.far_end, minlength=len(links.first) - 1) > 1

    @staticmethod
    def over(network: Network, costs: Array, backward: bool) -> "Dijkstra":
        """Return the sweep along a network's arcs, or against them."""
        if backward:
            order = network.incoming
            tails, ordered = np.empty(len(order), np.int32), np.empty(len(order))
            for part in blocks(len(order)):
                tails[part], ordered[part] = network.arcs["tail"][order[part]], costs[order[part]]
            return Dijkstra(Adjacency(network.first_incoming, tails, ordered))
        return Dijkstra(Adjacency(network.first_arc, network.arcs["head"].copy(), costs))

    def run(self, vertices: Array, initial: Array | float = 0.0) -> tuple[Array, Array]:
        """Return each vertex's distance, and the link that gave it, or -1.

        Going backward, a link is a position in `Network.incoming`.
        """
        count = len(self._links.first) - 1
        distance, link = np.full(count, np.inf), np.full(count, -1, np.int32)
        np.minimum.at(distance, vertices, initial)
        heap = np.empty(len(self._links.cost) + len(vertices) + 1, ENTRY)
        sources, queued = np.unique(vertices).astype(np.int32), self._merges.copy()
        queued[sources] = True
        _dijkstra(
            self._links, sources, _Marks(distance, link, queued), heap, np.empty(count, np.int32)
        )
        return distance, link


def reached_vertices(network: Network, vertices: Array, backward: bool = False) -> Array:
    """Return which vertices can be reached from `vertices`, or can reach them."""
    return np.isfinite(
        Dijkstra.over(network, np.zeros(len(network.arcs)), backward).run(vertices)[0]
    )


@kernel
def _dijkstra(links: Adjacency, sources: Array, marks: _Marks, heap: Array, stack: Array) -> None:
    """A vertex with one way in is settled along with the one before it, and skips the heap."""
    (first, far_end, cost), distance = links, marks.distance
    size = 0
    for source in sources:
        size = push(heap, size, distance[source], source)
    while size > 0:
        key, stack[0] = heap[0]["key"], heap[0]["item"]
        size = pop(heap, size)
        waiting = int(key <= distance[stack[0]])
        while waiting:
            waiting -= 1
            vertex = stack[waiting]
            for index in range(first[vertex], first[vertex + 1]):
                other, reached = far_end[index], distance[vertex] + cost[index]
                if reached < distance[other]:
                    distance[other], marks.link[other] = reached, index
                    prefetch(far_end, first[other], 0)
                    prefetch(cost, first[other], 0)
                    if marks.queued[other]:
                        size = push(heap, size, reached, other)
                    else:
                        stack[waiting], waiting = other, waiting + 1


free_times = free_flow_times  # RENAMED
