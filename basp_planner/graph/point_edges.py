"""Point edges: edges under 2 mm, which are too short to have a direction.

Layouts have them where two nodes are drawn on one spot, as in a lift. The vehicle keeps its heading
and gear through such an edge. So `lanes` gives it a *point lane* for every heading, gear and
curvature with which a vehicle can get there. Nodes that point edges join form a *cluster*.
"""

import numpy as np

from basp_planner.arrays import Array, classes, joined, matches
from basp_planner.geometry.segments import COINCIDENT
from basp_planner.graph.turning import SAME_HEADING, sortable_heading

_MAX_CLUSTER_RADIUS = 0.01  # [m] short edges that together reach further draw a real path
_ALWAYS_A_POINT = 1e-6  # [m] a shorter edge is a point edge even in such a path
NO_LENGTH = 1e-9  # [m] a point edge up to this long does not interrupt a curve


def find_point_edges(lengths: Array, edge_ends: Array, xy: Array) -> tuple[Array, Array]:
    """Return which edges are point edges, and the number of each node's cluster.

    The arguments are each edge's length [m], its two nodes, and the (nodes, 2) coordinates [m].
    """
    is_point = lengths < COINCIDENT
    if not is_point.any():
        return is_point, np.arange(len(xy))
    cluster = _connected_components(edge_ends[is_point], len(xy))
    _, first_node = np.unique(cluster, return_index=True)
    from_first_node = np.hypot(*(xy - xy[first_node[cluster]]).T)
    is_path = np.bincount(cluster, from_first_node > _MAX_CLUSTER_RADIUS) > 0
    is_point &= ~is_path[cluster[edge_ends[:, 0]]] | (lengths < _ALWAYS_A_POINT)
    return is_point, _connected_components(edge_ends[is_point], len(xy))


def _connected_components(edge_ends: Array, node_count: int) -> Array:
    """Return for each node a number that it shares with those that these edges join it to."""
    from scipy.sparse import coo_matrix  # slow to import, and seldom needed
    from scipy.sparse.csgraph import connected_components

    adjacency = coo_matrix((np.ones(len(edge_ends)), tuple(edge_ends.T)), (node_count, node_count))
    _, component = connected_components(adjacency, directed=False)
    return component


def interrupts_a_curve(rows: Array, curvature_tolerance: float) -> Array:
    """Return which LANE records are point lanes that have some length, in the middle of a curve.

    The heading is constant along them, so they are in effect a short straight line.
    """
    is_in_curve = abs(rows["curvature_in"]) > curvature_tolerance
    return rows["point"] & (rows["length"] > NO_LENGTH) & is_in_curve


def with_interruptions_straight(rows: Array, curvature_tolerance: float) -> Array:
    """Return LANE records in which those that interrupt a curve have no curvature.

    The curvature then steps at their ends, so the vehicle stops there unless a rounding bridges them.
    """
    interrupts = interrupts_a_curve(rows, curvature_tolerance)
    if interrupts.any():
        rows = rows.copy()
        rows["curvature_in"][interrupts] = rows["curvature_out"][interrupts] = 0
    return rows


def with_point_lanes(
    rows: Array, points: Array, cluster_of_node: Array, curvature_tolerance: float
) -> Array:
    """Return the ordinary LANE `rows`, and then the point lanes.

    `points` has a LANE record for each direction of each point edge. Each is copied for every
    *state* in which ordinary lanes meet its cluster: every distinct heading, gear and curvature.
    """
    position = np.append(rows["tail"], rows["head"])
    is_node = position < len(cluster_of_node)
    cluster = cluster_of_node[position[is_node]]
    # A cluster that no ordinary lane meets takes its states from its own point edges.
    isolated = points[~np.isin(cluster_of_node[points["tail"]], cluster)]
    cluster = np.append(cluster, cluster_of_node[isolated["tail"]])

    def column_of_states(at_tail: str, at_head: str) -> Array:
        of_lane_ends = np.append(rows[at_tail], rows[at_head])
        return np.append(of_lane_ends[is_node], isolated[at_tail])

    heading = column_of_states("heading_in", "heading_out")
    reverse = column_of_states("reverse", "reverse")
    curvature = column_of_states("curvature_in", "curvature_out")
    direction, _ = classes([cluster, reverse], sortable_heading(heading), SAME_HEADING)
    _, distinct = classes([direction], curvature, curvature_tolerance)

    point, match = matches(cluster_of_node[points["tail"]], cluster[distinct], len(cluster_of_node))
    state = distinct[match]
    point_lanes = points[point]
    point_lanes["heading_in"] = point_lanes["heading_out"] = heading[state]
    point_lanes["curvature_in"] = point_lanes["curvature_out"] = curvature[state]
    point_lanes["reverse"] = reverse[state]
    return joined((rows, point_lanes))
