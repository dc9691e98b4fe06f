"""Dijkstra's algorithm under fixed costs, and the free-flow times that are its usual costs.

An arc's *free-flow time* is that of driving it at its speed bound all along, as if acceleration were
unbounded. Shortest paths under those times are the paper's 1-BASP, and its heuristic. `relaxed.py` and
`landmarks.py` build on them, and `planning/` uses the same search to find what can be reached.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, blocks
from basp_planner.graph.tables import Chain, Network
from basp_planner.jit import inline, kernel, prefetch
from basp_planner.search.heap import ENTRY, pop, push
from basp_planner.search.profile import arc_cap


def free_flow_times(network: Network | Chain, caps: Array) -> Array:
    """Return each arc's time [s] at its speed bound, with its wait; infinity if it is closed.

    `caps` has a request's bound on speed squared for each arc, or is empty.
    """
    times = np.empty(len(network.arcs))
    _write_free_flow_times(network.arcs, network.pieces, caps, times)
    return times


@kernel
def _write_free_flow_times(arcs: Array, pieces: Array, caps: Array, times: Array) -> None:
    for arc in range(len(times)):
        times[arc] = free_flow_time(arcs, pieces, caps, arc)


@inline
def free_flow_time(arcs: Array, pieces: Array, caps: Array, arc: int) -> float:
    """Return one entry of `free_flow_times`."""
    cap = arc_cap(caps, arc)
    if not cap:
        return math.inf
    row = arcs[arc]
    time = row["wait"]
    for index in range(row["first"], row["first"] + row["count"]):
        time += pieces[index]["length"] / math.sqrt(min(pieces[index]["w_max"], cap))
    return time


class Adjacency(NamedTuple):
    """A directed graph as lists of links, sorted by the vertex that they leave."""

    first: Array  # (vertices + 1,) where each vertex's links begin
    far_end: Array  # (links,) the vertex that each leads to
    cost: Array  # (links,)


class ShortestPathTree(NamedTuple):
    """The result of Dijkstra's algorithm."""

    distance: Array  # (vertices,) infinity where there is no path
    link: Array  # (vertices,) the last link of the shortest path, or -1


class Dijkstra:
    """A graph with fixed costs, prepared for shortest-path searches from any set of vertices."""

    def __init__(self, links: Adjacency) -> None:
        self._links = links
        self._has_several_ways_in = np.bincount(links.far_end, minlength=len(links.first) - 1) > 1

    @staticmethod
    def over(network: Network, costs: Array, backward: bool) -> "Dijkstra":
        """Return the search along a network's arcs, or against them.

        Going forward, a link is an arc. Going backward, it is a position in `network.incoming`.
        """
        if not backward:
            return Dijkstra(Adjacency(network.first_arc, network.arcs["head"].copy(), costs))
        arcs = network.incoming
        tails = np.empty(len(arcs), np.int32)
        link_costs = np.empty(len(arcs))
        for block in blocks(len(arcs)):
            tails[block] = network.arcs["tail"][arcs[block]]
            link_costs[block] = costs[arcs[block]]
        return Dijkstra(Adjacency(network.first_incoming, tails, link_costs))

    def run(self, vertices: Array, initial: Array | float = 0.0) -> ShortestPathTree:
        """Return the shortest paths from any of `vertices`, which begin with `initial` distances."""
        count = len(self._links.first) - 1
        tree = ShortestPathTree(np.full(count, np.inf), np.full(count, -1, np.int32))
        np.minimum.at(tree.distance, vertices, initial)
        sources = np.unique(vertices).astype(np.int32)
        needs_heap = self._has_several_ways_in.copy()
        needs_heap[sources] = True
        heap = np.empty(len(self._links.cost) + len(vertices) + 1, ENTRY)
        _grow_tree(self._links, sources, tree, needs_heap, heap, np.empty(count, np.int32))
        return tree


def reached_vertices(network: Network, vertices: Array, backward: bool = False) -> Array:
    """Return which vertices can be reached from `vertices`, or if `backward`, can reach them."""
    dijkstra = Dijkstra.over(network, np.zeros(len(network.arcs)), backward)
    return np.isfinite(dijkstra.run(vertices).distance)


@kernel
def _grow_tree(
    links: Adjacency,
    sources: Array,
    tree: ShortestPathTree,
    needs_heap: Array,
    heap: Array,
    stack: Array,
) -> None:
    """Run Dijkstra's algorithm from `sources`, whose distances are already in the tree.

    Most vertices have one way in. Such a vertex is final as soon as the one before it is, so it goes on
    a stack and skips the heap.
    """
    first, far_end, cost = links
    distance = tree.distance
    heap_size = 0
    for source in sources:
        heap_size = push(heap, heap_size, distance[source], source)
    while heap_size > 0:
        key, nearest = heap[0]["key"], heap[0]["item"]
        heap_size = pop(heap, heap_size)
        if key > distance[nearest]:  # a shorter path was found after this entry was queued
            continue
        stack[0] = nearest
        stack_size = 1
        while stack_size:
            stack_size -= 1
            vertex = stack[stack_size]
            for link in range(first[vertex], first[vertex + 1]):
                other = far_end[link]
                through_link = distance[vertex] + cost[link]
                if through_link < distance[other]:
                    distance[other] = through_link
                    tree.link[other] = link
                    prefetch(far_end, first[other], 0)
                    prefetch(cost, first[other], 0)
                    if needs_heap[other]:
                        heap_size = push(heap, heap_size, through_link, other)
                    else:
                        stack[stack_size] = other
                        stack_size += 1
