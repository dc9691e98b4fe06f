"""The paper's bound (8) on k, the number of configurations that a search state may have to remember.

`basp check` prints it. The search does not need it, as it finds each state's own k.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import expand
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import POINT

_LEAST_LENGTH = 1e-9  # [m] of an arc that moves
_ROUND_DOWN = 1 - 1e-12  # keeps rounding from lifting a whole number to the next


class KBound(NamedTuple):
    """The bound on k for one graph."""

    k: float  # infinite if an edge has no length
    edge: str  # the id of the edge that sets it, or "" if there are no edges


def k_bound(graph: Graph) -> KBound:
    """Return 1 + ceil(2 max(w / (slope length))), over the arcs that stand for an edge.

    For each arc, w is its highest bound on speed squared, and the slope its weakest bound on dw/ds.
    """
    arcs, pieces = graph.network.arcs, graph.network.pieces
    lengths = graph.chain.lengths()
    on_edges = np.flatnonzero((lengths > _LEAST_LENGTH) | (arcs["kind"] == POINT))
    if not len(on_edges):
        return KBound(1, "")
    owner, piece = expand(arcs["first"][on_edges], arcs["count"][on_edges])
    highest_w = np.zeros(len(on_edges))
    np.maximum.at(highest_w, owner, pieces["w_max"][piece])
    weakest_slope = np.full(len(on_edges), math.inf)
    np.minimum.at(weakest_slope, owner, np.minimum(pieces["up"], pieces["down"])[piece])
    with np.errstate(divide="ignore"):
        ratios = highest_w / (weakest_slope * lengths[on_edges])
    worst = np.argmax(ratios)
    k = 1 + np.ceil(2 * ratios[worst] * _ROUND_DOWN)
    return KBound(float(k), graph.places.edge_ids[arcs["edge"][on_edges[worst]]])
