"""Order a graph's vertices for a contraction hierarchy, and find the links that this order needs.

Vertices are eliminated one by one, and each links up all its neighbours that are left. None of this
depends on costs.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, offsets
from basp_planner.graph.tables import Network
from basp_planner.jit import COMPILED, kernel

# Past any of these, a graph is too large or too tangled, and is left to the landmarks.
MOST_ARCS = 2**20 if COMPILED else 200
_MOST_DEGREE = 256
_MOST_LINKS = 2**23
_MOST_TRIANGLES = 2**29

_FEW_VERTICES = 500  # for which a good order saves less than it takes to load SuperLU


class Elimination(NamedTuple):
    """Each vertex's rank, and links between ranks. Those of a rank begin at `first`.

    They are sorted by their `upper` end. The lowest is its parent, and the others are ancestors.
    """

    rank: Array
    first: Array
    upper: Array


def eliminate(network: Network) -> Elimination | None:
    """Return the elimination of a network's vertices, unless it would cost too much."""
    count, arcs = len(network.first_arc) - 1, network.arcs
    if not 0 < len(arcs) <= MOST_ARCS or np.diff(network.first_arc).max() > _MOST_DEGREE:
        return None
    rank = _by_least_degree(arcs, count)
    tail, head = rank[arcs["tail"]], rank[arcs["head"]]
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    neighbours = group_offsets(high, count), low[np.argsort(high)].astype(np.int32)
    degree, scratch = (
        np.zeros(count, np.int64),
        (np.empty(count, np.int32), np.empty(count, np.int32)),
    )
    is_small = _link_up(*neighbours, scratch, degree, np.empty(0, np.uint32))
    if not is_small or (degree**2).sum() // 2 > _MOST_TRIANGLES:
        return None
    first = offsets(degree)
    upper = np.empty(first[-1], np.uint32)
    _link_up(*neighbours, scratch, first[:-1].copy(), upper)
    return Elimination(rank, first.astype(np.uint32), upper)


def _by_least_degree(arcs: Array, count: int) -> Array:
    """Return each vertex's rank in SuperLU's minimum-degree order.

    SciPy gives that only with a factorisation, so this asks for one that drops nearly everything.
    """
    if count <= _FEW_VERTICES:
        degree = np.bincount(np.append(arcs["tail"], arcs["head"]), minlength=count)
        return np.argsort(np.argsort(degree, kind="stable")).astype(np.uint32)
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import spilu

    rows, columns = (np.append(arcs[end], np.arange(count)) for end in ("tail", "head"))
    matrix = csc_matrix((np.ones(len(rows)), (rows, columns)), (count, count))
    matrix.setdiag(1e9)
    factors = spilu(
        matrix, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}, panel_size=1
    )
    return factors.perm_c.astype(np.uint32)


@kernel
def _link_up(
    first: Array, lower: Array, scratch: tuple[Array, Array], slot: Array, upper: Array
) -> bool:
    """Advance each rank's `slot` by its links, and write them to `upper` unless that is empty.

    `lower` lists each rank's lower neighbours from `first`. Returns whether the links are few enough.
    """
    (parent, seen_by), links = scratch, 0
    for rank in range(len(slot)):
        parent[rank], seen_by[rank] = -1, rank
        for index in range(first[rank], first[rank + 1]):
            at = lower[index]
            while seen_by[at] != rank:
                if len(upper):
                    upper[slot[at]] = rank
                slot[at] += 1
                links += 1
                seen_by[at] = rank
                if parent[at] < 0:
                    parent[at] = rank
                at = parent[at]
        if links > _MOST_LINKS:
            return False
    return True
