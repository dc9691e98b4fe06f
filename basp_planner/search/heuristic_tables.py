"""The tables, computed ahead for a graph, from which A* reads its lower bounds.

`customization.py` fills them in, and `heuristic.py` turns them into a bound for a path. Throughout,
w is speed squared, and `up` and `down` bound dw/ds when speeding up and when braking.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record, table
from basp_planner.graph.tables import Network
from basp_planner.jit import inline
from basp_planner.search.arc_costs import ArcCostTables
from basp_planner.search.hierarchy import Hierarchy

# The extreme values in a graph.
EXTREMES = record(
    top_speed="f8",  # [m/s]
    highest_up="f8",
    has_min_speed="?",  # some piece has a minimum speed
    steps_per_expansion="i8",  # the most that expanding one label can write
    labels_per_expansion="i8",
    port_count="i8",  # the vertices below this number lie at nodes and corners
)

# The weakest acceleration depends on the speed: a tight bend allows little, but only at its own low
# speed. So the pieces are sorted into bands by their speed bound, the fastest first.
SLOPE_BAND = record(
    speed="f8",  # [m/s] the highest bound in the band
    inverse_up="f8",  # by how much its largest 1 / up exceeds that of all faster bands
    inverse_down="f8",  # the same for 1 / down
)

_BAND_WIDTH = 0.4  # in the natural logarithm of w
_TINY = 1e-12  # stands in for zero in a divisor, and for the maximum of no pieces


class NodeArrivals(NamedTuple):
    """The vertices at which a path counts as having passed each node."""

    first: Array  # (nodes + 1,) where each node's vertices begin
    vertices: Array  # the heads of the arcs that finish an edge at that node


class HeuristicTables(NamedTuple):
    """All that A* needs to bound the time from a vertex to a goal.

    There are three sources of bounds, and each may be empty. The search takes the higher of the
    hierarchy's bound and a free-flow bound, which ignores acceleration. The latter comes from
    `free_flow_to_go` if there is one, and otherwise from `landmarks`.
    """

    free_flow_to_go: Array  # [s] (stages, vertices), exact for one query
    hierarchy: Hierarchy  # gives the least sums of `costs`
    landmarks: Array  # as `build_landmarks` returns them
    costs: ArcCostTables  # empty if the hierarchy is
    node_arrivals: NodeArrivals
    extremes: Array  # one EXTREMES record
    slope_bands: Array  # SLOPE_BAND records


def extremes_of(network: Network, port_count: int) -> Array:
    """Return the one EXTREMES record of a network."""
    pieces = network.pieces
    most_exits = np.diff(network.first_arc).max(initial=0)
    # An arc takes a step for each piece, one for a stop and one for forced braking.
    steps_per_arc = network.arcs["count"].max(initial=0) + 2
    return table(
        EXTREMES,
        1,
        top_speed=math.sqrt(pieces["w_max"].max(initial=_TINY)),
        highest_up=pieces["up"].max(initial=_TINY),
        has_min_speed=pieces["w_min"].any(),
        steps_per_expansion=2 * steps_per_arc + 2,  # its own arc, and one that a goal lies in
        labels_per_expansion=most_exits + 1,
        port_count=port_count,
    )


def slope_bands_of(pieces: Array) -> Array:
    """Return the SLOPE_BAND records of these pieces, without bands that are no weaker than faster ones."""
    w_max = pieces["w_max"]
    below_top = np.log(w_max.max(initial=_TINY) / np.maximum(w_max, _TINY))
    band_of_piece = (below_top / _BAND_WIDTH).astype(np.int16)
    bands = np.zeros(band_of_piece.max(initial=0) + 1, SLOPE_BAND)

    def highest_by_band(values: Array) -> Array:
        highest = np.zeros(len(bands))
        np.maximum.at(highest, band_of_piece, values)
        return highest

    bands["speed"] = highest_by_band(np.sqrt(w_max))
    for slope in ("up", "down"):
        weakest_so_far = np.maximum.accumulate(highest_by_band(1 / pieces[slope]))
        bands[f"inverse_{slope}"] = np.diff(weakest_so_far, prepend=0)
    return bands[(bands["inverse_up"] > 0) | (bands["inverse_down"] > 0)]


@inline
def most_time_lost(slope_bands: Array, slow: float, fast: float, braking: bool) -> float:
    """Return the most time [s] lost by speeding up from, or braking to, `slow` rather than `fast` [m/s].

    Changing between v and a cruising speed V loses (V - v)^2 / (slope V), where the slope is dw/ds.
    """
    lost = 0.0
    for band in slope_bands:
        top = band["speed"]
        if top <= slow:
            break
        inverse_slope = band["inverse_down"] if braking else band["inverse_up"]
        lost += ((top - slow) ** 2 - max(top - fast, 0.0) ** 2) * inverse_slope / top
    return lost


def node_arrivals_of(network: Network, node_count: int) -> NodeArrivals:
    """Return the vertices at which each node counts as passed."""
    finishing = np.flatnonzero(network.arcs["node"] >= 0)
    nodes = network.arcs["node"][finishing]
    heads = network.arcs["head"][finishing]
    first = group_offsets(nodes, node_count).astype(np.int32)
    return NodeArrivals(first, heads[np.argsort(nodes, kind="stable")])
