"""The first half of a customizable contraction hierarchy: an order of the vertices, and its links.

Vertices are eliminated one by one, as in a sparse Cholesky factorisation. A vertex's *rank* is its
place in that order. When it goes, all its remaining neighbours are joined to each other by *links*,
which are the graph's own arcs and the shortcuts past it. A rank's lowest higher neighbour is its
parent in the *elimination tree*, and its other higher neighbours are its ancestors there.

None of this depends on costs, so it is done once for a graph. `hierarchy.py` adds the costs.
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
_MOST_TRIANGLES = 2**29  # of links, each of which `hierarchy_of` must visit

_FEW_VERTICES = 500  # for which a good order saves less than it takes to load SuperLU
_DOMINANT_DIAGONAL = 1e9  # so that SuperLU never pivots


class Elimination(NamedTuple):
    """An order of a graph's vertices, with the links from each rank to higher ones."""

    rank: Array  # (vertices,)
    first: Array  # (vertices + 1,) where each rank's links begin
    upper: Array  # (links,) the rank at each link's upper end; ascending within one rank's links


class _LowerNeighbours(NamedTuple):
    """For each rank, the lower ranks that an arc joins it to, in either direction."""

    first: Array  # (vertices + 1,) where each rank's neighbours begin
    ranks: Array


def eliminate(network: Network) -> Elimination | None:
    """Return the elimination of a network's vertices, or None if it would cost too much."""
    arcs = network.arcs
    vertex_count = len(network.first_arc) - 1
    if not 0 < len(arcs) <= MOST_ARCS or np.diff(network.first_arc).max() > _MOST_DEGREE:
        return None
    rank = _minimum_degree_ranks(arcs, vertex_count)
    tail, head = rank[arcs["tail"]], rank[arcs["head"]]
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    neighbours = _LowerNeighbours(
        first=group_offsets(high, vertex_count), ranks=low[np.argsort(high)].astype(np.int32)
    )
    scratch = np.empty((2, vertex_count), np.int32)

    # The first pass only counts each rank's links, and the second writes them.
    degree = np.zeros(vertex_count, np.int64)
    has_few_links = _find_links(neighbours, scratch, degree, np.empty(0, np.uint32))
    if not has_few_links or (degree**2).sum() // 2 > _MOST_TRIANGLES:
        return None
    first = offsets(degree)
    upper = np.empty(first[-1], np.uint32)
    _find_links(neighbours, scratch, first[:-1].copy(), upper)
    return Elimination(rank, first.astype(np.uint32), upper)


def _minimum_degree_ranks(arcs: Array, vertex_count: int) -> Array:
    """Return each vertex's rank in SuperLU's minimum-degree order. Few vertices are just sorted by degree.

    SciPy gives that order only with a factorisation, so this asks for one that drops nearly everything.
    """
    if vertex_count <= _FEW_VERTICES:
        degree = np.bincount(np.append(arcs["tail"], arcs["head"]), minlength=vertex_count)
        return np.argsort(np.argsort(degree, kind="stable")).astype(np.uint32)
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import spilu

    diagonal = np.arange(vertex_count)
    rows, columns = np.append(arcs["tail"], diagonal), np.append(arcs["head"], diagonal)
    matrix = csc_matrix((np.ones(len(rows)), (rows, columns)), (vertex_count, vertex_count))
    matrix.setdiag(_DOMINANT_DIAGONAL)
    factors = spilu(
        matrix,
        drop_tol=1.0,
        fill_factor=1.0,
        permc_spec="MMD_AT_PLUS_A",
        options={"SymmetricMode": True},
        panel_size=1,
    )
    return factors.perm_c.astype(np.uint32)


@kernel
def _find_links(
    neighbours: _LowerNeighbours, scratch: Array, next_slot: Array, upper: Array
) -> bool:
    """Advance each rank's `next_slot` by its links, and write them to `upper` unless that is empty.

    A rank is linked to its lower neighbours, and to all their ancestors below it in the elimination
    tree. Returns False as soon as the links are too many.
    """
    parent, last_linked_to = scratch[0], scratch[1]
    link_count = 0
    for rank in range(len(next_slot)):
        parent[rank] = -1
        last_linked_to[rank] = rank
        for index in range(neighbours.first[rank], neighbours.first[rank + 1]):
            lower = neighbours.ranks[index]
            while last_linked_to[lower] != rank:
                if len(upper):
                    upper[next_slot[lower]] = rank
                next_slot[lower] += 1
                link_count += 1
                last_linked_to[lower] = rank
                if parent[lower] < 0:
                    parent[lower] = rank
                lower = parent[lower]
        if link_count > _MOST_LINKS:
            return False
    return True
