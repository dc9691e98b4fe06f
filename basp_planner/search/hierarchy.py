"""A customizable contraction hierarchy (Dibbelt, Strasser and Wagner): the costs of its links.

`elimination.py` has ranked the vertices, and joined them by links. Here each link gets the least cost
between its ends, in both directions: *rising* to the higher rank, and *falling* from it. Every shortest
path then has an equal that first only rises and then only falls, which `distances.py` finds quickly.

This step is called customization. Other costs, such as those with closed edges, need only it again.
It works on triangles: a `link` and an `other` link up from one rank, and the link `across` their tops.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, offsets, record, table
from basp_planner.graph.tables import Network
from basp_planner.jit import inline, kernel
from basp_planner.search.elimination import Elimination

_RISING = 0
_FALLING = 1

_unsigned: Any = np.uint64  # such an index needs no check of its sign
_ONE = _unsigned(1)

_TIE = 1 - 1e-14  # sums that differ by rounding alone
_LEAST_ROUND_TRIP = 1e-6  # [s] two ranks nearer than this could each seem to replace the other

# A search waits for memory more than it computes, so a link is small. Its cost is rounded down.
LINK = record(upper="u4", cost="f4")  # the rank at its upper end, and its cost [s]
_ROUND_DOWN = 1 - 2**-23
_LARGEST_COST = 1e38  # that single precision holds


class HierarchyLinks(NamedTuple):
    """The links in one direction between each rank and higher ones."""

    first: Array  # (vertices + 1,) where each rank's links begin
    links: Array  # LINK records


class Hierarchy(NamedTuple):
    """A contraction hierarchy under one set of costs, with only the links that shortest paths need."""

    rank: Array  # of each vertex
    parent: Array  # of each rank, in the elimination tree. A root has itself
    rising: HierarchyLinks  # from each rank up to its ancestors
    falling: HierarchyLinks  # from its ancestors down to each rank


_NO_RANKS = np.empty(0, np.uint32)
_NO_LINKS = HierarchyLinks(_NO_RANKS, np.empty(0, LINK))
NO_HIERARCHY = Hierarchy(_NO_RANKS, _NO_RANKS, _NO_LINKS, _NO_LINKS)


def hierarchy_of(elimination: Elimination, network: Network, arc_costs: Array) -> Hierarchy:
    """Return the hierarchy under these costs [s] of the network's arcs."""
    rank, first, upper = elimination
    cost = np.full((len(upper), 2), math.inf)  # by link and direction
    is_needed = np.empty(cost.shape, bool)
    _customize(elimination, network.arcs, arc_costs, cost, is_needed)

    def needed_links(direction: int) -> HierarchyLinks:
        kept = is_needed[:, direction]
        rounded = np.minimum(cost[kept, direction] * _ROUND_DOWN, _LARGEST_COST)
        links = table(LINK, len(rounded), upper=upper[kept], cost=rounded)
        return HierarchyLinks(offsets(kept)[first].astype(np.uint32), links)

    parent = np.arange(len(rank), dtype=np.uint32)
    has_links = first[1:] > first[:-1]
    parent[has_links] = upper[first[:-1][has_links]]
    return Hierarchy(rank, parent, needed_links(_RISING), needed_links(_FALLING))


@inline
def lesser(one: float, other: float) -> float:
    """Return `min` in one instruction, which it can be as neither is NaN."""
    return one if one < other else other


@kernel
def _customize(
    elimination: Elimination, arcs: Array, arc_costs: Array, cost: Array, is_needed: Array
) -> None:
    """Write each link's least `cost` in each direction, and mark those that no others can replace."""
    rank, first, upper = elimination
    for arc in range(len(arcs)):
        tail, head = rank[arcs[arc]["tail"]], rank[arcs[arc]["head"]]
        if tail != head:
            direction = _RISING if tail < head else _FALLING
            link = _find_link(upper, _unsigned(first[min(tail, head)]), max(tail, head))
            cost[link, direction] = min(cost[link, direction], arc_costs[arc])
    # Upwards, each link learns of the paths through lower ranks.
    for low in range(len(rank)):
        for link in range(first[low], first[low + 1]):
            _relax_across(elimination, cost, link, first[low + 1])
            for direction in (_RISING, _FALLING):
                is_needed[link, direction] = cost[link, direction] < math.inf
    # Downwards, it learns of those through higher ranks. If one is as good, the link is not needed.
    for low in range(len(rank) - 1, -1, -1):
        for link in range(first[low], first[low + 1]):
            _relax_by_detours(elimination, cost, is_needed, link, first[low + 1])


@inline
def _find_link(upper: Array, link: int, rank: int) -> int:
    """Return the first link from `link` on that ends at `rank`."""
    while upper[link] != rank:
        link += _ONE
    return link


@inline
def _relax_across(elimination: Elimination, cost: Array, link: int, end: int) -> None:
    """In each triangle of `link` with a later link before `end`, offer `across` the way through the bottom."""
    _, first, upper = elimination
    up, down = cost[link, _RISING], cost[link, _FALLING]
    across = _unsigned(first[upper[link]])
    for other in range(_unsigned(link) + _ONE, _unsigned(end)):
        across = _find_link(upper, across, upper[other])
        cost[across, _RISING] = lesser(cost[across, _RISING], down + cost[other, _RISING])
        cost[across, _FALLING] = lesser(cost[across, _FALLING], up + cost[other, _FALLING])
        across += _ONE


@inline
def _relax_by_detours(
    elimination: Elimination, cost: Array, is_needed: Array, link: int, end: int
) -> None:
    """In the same triangles, offer each of the two lower links the detour along the other and `across`."""
    _, first, upper = elimination
    across = _unsigned(first[upper[link]])
    up, down = cost[link, _RISING], cost[link, _FALLING]
    detour_up = detour_down = math.inf
    for other in range(_unsigned(link) + _ONE, _unsigned(end)):
        across = _find_link(upper, across, upper[other])
        across_up, across_down = cost[across, _RISING], cost[across, _FALLING]
        other_up, other_down = cost[other, _RISING], cost[other, _FALLING]
        cost[other, _RISING] = lesser(other_up, up + across_up)
        cost[other, _FALLING] = lesser(other_down, down + across_down)
        if across_up + across_down > _LEAST_ROUND_TRIP:
            detour_up = lesser(detour_up, other_up + across_down)
            detour_down = lesser(detour_down, other_down + across_up)
            is_needed[other, _RISING] &= (up + across_up) * _TIE > other_up
            is_needed[other, _FALLING] &= (down + across_down) * _TIE > other_down
        else:  # the costs improve, but both links stay
            cost[link, _RISING] = lesser(cost[link, _RISING], other_up + across_down)
            cost[link, _FALLING] = lesser(cost[link, _FALLING], other_down + across_up)
        across += _ONE
    for direction, detour in ((_RISING, detour_up), (_FALLING, detour_down)):
        is_needed[link, direction] &= detour * _TIE > cost[link, direction]
        cost[link, direction] = lesser(cost[link, direction], detour)
