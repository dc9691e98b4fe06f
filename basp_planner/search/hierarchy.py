"""A contraction hierarchy: links on which every distance is that of a path that rises, then falls.

This is Dibbelt, Strasser and Wagner's customizable hierarchy. The order of the vertices is fixed, so
other costs, such as those with closed edges, need only `hierarchy_of` again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, offsets, record, table
from basp_planner.graph.tables import Network
from basp_planner.jit import inline, kernel
from basp_planner.search.elimination import Elimination

_RISING, _FALLING = 0, 1
_unsigned: Any = np.uint64  # such an index needs no check of its sign
_ONE = _unsigned(1)
_TIE = 1 - 1e-14  # sums that differ by rounding alone
_SOME = 1e-6  # [s] ranks nearer than this could each seem to make the other's link needless

# A search waits for memory more than it computes, so a link is small. Its cost is rounded down.
LINK = record(upper="u4", cost="f4")


class HierarchyLinks(NamedTuple):
    """Links in one direction between each rank and higher ones. A rank's begin at `first`."""

    first: Array
    rows: Array  # LINK records


class Hierarchy(NamedTuple):
    """Each vertex's rank, and the links up from each rank and down to it."""

    rank: Array
    parent: Array  # of each rank; all its links are to ancestors. A root has itself
    rising: HierarchyLinks
    falling: HierarchyLinks


_NONE = np.empty(0, np.uint32)
NO_HIERARCHY = Hierarchy(_NONE, _NONE, *[HierarchyLinks(_NONE, np.empty(0, LINK))] * 2)


def hierarchy_of(elimination: Elimination, network: Network, costs: Array) -> Hierarchy:
    """Return the hierarchy under these costs of the network's arcs."""
    rank, first, upper = elimination
    cost = np.full((len(upper), 2), math.inf)  # by link and direction
    needed = np.empty(cost.shape, bool)
    _customize(elimination, network.arcs, costs, cost, needed)
    parent, has_links = np.arange(len(rank), dtype=np.uint32), first[1:] > first[:-1]
    parent[has_links] = upper[first[:-1][has_links]]
    rising, falling = (
        HierarchyLinks(offsets(kept)[first].astype(np.uint32), _rows(upper[kept], cost[kept, way]))
        for way, kept in enumerate(needed.T)
    )
    return Hierarchy(rank, parent, rising, falling)


def _rows(upper: Array, cost: Array) -> Array:
    return table(LINK, len(upper), upper=upper, cost=np.minimum(cost * (1 - 2**-23), 1e38))


@inline
def lesser(one: float, other: float) -> float:
    """Return `min` in one instruction, which it can be as neither is NaN."""
    return one if one < other else other


@kernel
def _customize(
    elimination: Elimination, arcs: Array, costs: Array, cost: Array, needed: Array
) -> None:
    """Give each link the distance between its ends, and mark those that no others can replace."""
    rank, first, upper = elimination
    for arc in range(len(arcs)):
        tail, head = rank[arcs[arc]["tail"]], rank[arcs[arc]["head"]]
        if tail != head:
            link, way = _unsigned(first[min(tail, head)]), _RISING if tail < head else _FALLING
            link = _link_to(upper, link, max(tail, head))
            cost[link, way] = min(cost[link, way], costs[arc])
    for low in range(len(rank)):
        for link in range(first[low], first[low + 1]):
            _bridge(elimination, cost, link, first[low + 1])
            for way in (_RISING, _FALLING):
                needed[link, way] = cost[link, way] < math.inf
    for low in range(len(rank) - 1, -1, -1):
        for link in range(first[low], first[low + 1]):
            _go_round(elimination, cost, needed, link, first[low + 1])


@inline
def _link_to(upper: Array, link: int, rank: int) -> int:
    """Return the first link from `link` on that ends at `rank`."""
    while upper[link] != rank:
        link += _ONE
    return link


@inline
def _bridge(elimination: Elimination, cost: Array, link: int, end: int) -> None:
    """Join a link to each later one of its rank, up to `end`, into a way across between their tops."""
    _, first, upper = elimination
    up, down = cost[link, _RISING], cost[link, _FALLING]
    across = _unsigned(first[upper[link]])
    for other in range(_unsigned(link) + _ONE, _unsigned(end)):
        across = _link_to(upper, across, upper[other])
        cost[across, _RISING] = lesser(cost[across, _RISING], down + cost[other, _RISING])
        cost[across, _FALLING] = lesser(cost[across, _FALLING], up + cost[other, _FALLING])
        across += _ONE


@inline
def _go_round(elimination: Elimination, cost: Array, needed: Array, link: int, end: int) -> None:
    """Compare a link, and each later one of its rank, with the other and the way across."""
    _, first, upper = elimination
    across = _unsigned(first[upper[link]])
    up, down = cost[link, _RISING], cost[link, _FALLING]
    up_round = down_round = math.inf
    for other in range(_unsigned(link) + _ONE, _unsigned(end)):
        across = _link_to(upper, across, upper[other])
        onward, back = cost[across, _RISING], cost[across, _FALLING]
        far_up, far_down = cost[other, _RISING], cost[other, _FALLING]
        cost[other, _RISING] = lesser(far_up, up + onward)
        cost[other, _FALLING] = lesser(far_down, down + back)
        if onward + back > _SOME:
            up_round, down_round = (
                lesser(up_round, far_up + back),
                lesser(down_round, far_down + onward),
            )
            needed[other, _RISING] &= (up + onward) * _TIE > far_up
            needed[other, _FALLING] &= (down + back) * _TIE > far_down
        else:
            cost[link, _RISING] = lesser(cost[link, _RISING], far_up + back)
            cost[link, _FALLING] = lesser(cost[link, _FALLING], far_down + onward)
        across += _ONE
    for way, round_about in ((_RISING, up_round), (_FALLING, down_round)):
        needed[link, way] &= round_about * _TIE > cost[link, way]
        cost[link, way] = lesser(cost[link, way], round_about)
