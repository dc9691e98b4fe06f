"""List the roundings that the graph lacks, and that a start or a goal near a corner may get.

These are the *candidates* of `graph/rounding/candidates.py`: a fixed series for each corner, from its
widest rounding down to one that is almost a turn on the spot. A corner has over a hundred, so they are
made only for the corners near which the body can reach anything.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from basp_planner.arrays import Array, blocks, joined, table
from basp_planner.geometry.segments import advance
from basp_planner.graph.arc_writer import LANE_PART
from basp_planner.graph.build import Graph
from basp_planner.graph.connectors import ConnectorBuilder
from basp_planner.graph.rounding.candidates import MAX_CANDIDATES
from basp_planner.graph.rounding.records import HEAD, SMALLEST_TRIM
from basp_planner.walls.motions import Manoeuvre, rounding_motions
from basp_planner.walls.sweep import SPACING

# `candidates_of` lists twelve trims an octave, for a start and for a goal. This is the ratio of the
# widest that it lists to the widest that it leaves out.
_LISTED_RATIO = 2.0 ** (MAX_CANDIDATES // 24)
_CORNERS_AT_ONCE = 100


def narrow_roundings(graph: Graph, tight_places: Array) -> Iterator[Array]:
    """Yield the motions of every candidate of the corners that reach any of `tight_places`.

    Those are points [m] on the lanes. Any other place that matters is within `SPACING` of one.
    """
    if not (len(tight_places) and len(graph.corners)):
        return
    lanes = graph.lanes
    last = graph.segments.take((lanes["first"] + lanes["count"] - 1)[graph.corners["before"]])
    x, y, _ = advance(last, last["length"])
    tree = KDTree(np.column_stack((tight_places.real, tight_places.imag)))
    distance, _ = tree.query(np.column_stack((x, y)))
    # A compound corner has lanes in its middle, and a pad can carry a rounding past a slight kink.
    distance -= _middle_lengths(graph) + 2 * graph.connectors.layout.links["kink_trim"].max()

    corners = graph.corners.copy()
    while True:
        is_wanted = corners["widest"] > np.maximum(corners["min_trim"], SMALLEST_TRIM)
        is_wanted &= distance <= corners["widest"] + SPACING
        wanted = np.flatnonzero(is_wanted)
        if not len(wanted):
            return
        builder = _builder_with(graph, corners)
        for block in blocks(len(wanted), _CORNERS_AT_ONCE):
            chains = [builder.candidates_of(corner).chain for corner in wanted[block].tolist()]
            yield joined([rounding_motions(chain, Manoeuvre.NARROW_ROUNDING) for chain in chains])
        # A start very near the corner is offered trims below those listed. They come next.
        corners["widest"] /= _LISTED_RATIO


def _middle_lengths(graph: Graph) -> Array:
    """Return the length [m] of each corner's middle lanes, which only a compound corner has."""
    corners = graph.corners
    lengths = np.zeros(len(corners))
    lane = corners["middle"].copy()
    for count in range(corners["middle_count"].max()):
        has_more = corners["middle_count"] > count
        lengths[has_more] += graph.lanes["length"][lane[has_more]]
        lane[has_more] = graph.connectors.layout.links["lane"][lane[has_more], HEAD]
    return lengths


def _builder_with(graph: Graph, corners: Array) -> ConnectorBuilder:
    """Return a maker of candidates for these CORNER records, in place of the graph's own.

    Only the candidates' shapes are wanted, and not where they meet the graph. So each lane is one part.
    """
    lanes = graph.lanes
    parts = table(LANE_PART, len(lanes), lane=np.arange(len(lanes)), end=lanes["length"])
    layout = graph.connectors.layout._replace(corners=corners)
    return ConnectorBuilder(layout, parts, graph.network.arcs)
