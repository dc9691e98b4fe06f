"""The paper's bound (8) on how many configurations a search state may have to remember."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import expand
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import POINT


class KBound(NamedTuple):
    """The bound, which an edge of no length makes infinite, and the edge that sets it, if any."""

    k: float
    edge: str


def k_bound(graph: Graph) -> KBound:
    """Return 1 + ceil(2 max(w / (slope length))) over the arcs that stand for an edge."""
    arcs, pieces = graph.network.arcs, graph.network.pieces
    lengths = graph.chain.lengths()
    chosen = np.flatnonzero((lengths > 1e-9) | (arcs["kind"] == POINT))
    if not len(chosen):
        return KBound(1, "")
    owner, piece = expand(arcs["first"][chosen], arcs["count"][chosen])
    highest, weakest = np.zeros(len(chosen)), np.full(len(chosen), math.inf)
    np.maximum.at(highest, owner, pieces["w_max"][piece])
    np.minimum.at(weakest, owner, np.minimum(pieces["up"], pieces["down"])[piece])
    with np.errstate(divide="ignore"):
        ratios = highest / (weakest * lengths[chosen])
    worst = np.argmax(ratios)
    k = 1 + np.ceil(2 * ratios[worst] * (1 - 1e-12))
    return KBound(float(k), graph.places.edge_ids[arcs["edge"][chosen[worst]]])
