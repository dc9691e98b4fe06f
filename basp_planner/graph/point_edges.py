"""Edges too short to have a direction. The vehicle keeps its heading and gear through them."""

import numpy as np

from basp_planner.arrays import Array, classes, joined, matches
from basp_planner.geometry.segments import COINCIDENT
from basp_planner.graph.turning import SAME_HEADING, on_circle

_CLUSTER_SIZE = 0.01  # [m] tiny edges that together reach further draw a real path
_NO_LENGTH = 1e-9  # [m]


def point_edges(length: Array, ends: Array, xy: Array) -> tuple[Array, Array]:
    """Return which edges are points, and for each node a number that those it so joins share."""
    point = length < COINCIDENT
    if not point.any():
        return point, np.arange(len(xy))
    from scipy.sparse import coo_matrix  # slow to import, and seldom needed
    from scipy.sparse.csgraph import connected_components

    def clusters() -> Array:
        links = np.ones(point.sum()), tuple(ends[point].T)
        return connected_components(coo_matrix(links, (len(xy), len(xy))), directed=False)[1]

    cluster = clusters()
    member = np.unique(cluster, return_index=True)[1][cluster]
    wide = np.bincount(cluster, np.hypot(*(xy - xy[member]).T) > _CLUSTER_SIZE) > 0
    point &= ~wide[cluster[ends[:, 0]]] | (length < 1e-6)
    return point, clusters()


def interrupts_a_curve(lanes: Array, step: float) -> Array:
    """Return which lanes hold the heading over some length, at a curvature above `step` [1/m]."""
    return lanes["point"] & (lanes["length"] > _NO_LENGTH) & (abs(lanes["curvature_in"]) > step)


def as_driven(lanes: Array, step: float) -> Array:
    """Return the lanes with no curvature on those that interrupt a curve.

    The yaw rate is 0 on them. So the vehicle stops at their ends, unless a rounding bridges them.
    """
    straight = interrupts_a_curve(lanes, step)
    if straight.any():
        lanes = lanes.copy()
        lanes["curvature_in"][straight] = lanes["curvature_out"][straight] = 0
    return lanes


def with_point_lanes(lanes: Array, through: Array, cluster: Array, step: float) -> Array:
    """Add a lane over each of the legs `through` for every state in which lanes meet its cluster.

    A state is a direction, a gear and a curvature, to within `step` [1/m].
    """
    position = np.append(lanes["tail"], lanes["head"])
    at_node = position < len(cluster)
    met = cluster[position[at_node]]
    # A cluster that no other edge meets still needs some direction.
    lonely = through[~np.isin(cluster[through["tail"]], met)]
    met = np.append(met, cluster[lonely["tail"]])

    def states(at_tail: str, at_head: str) -> Array:
        return np.append(np.append(lanes[at_tail], lanes[at_head])[at_node], lonely[at_tail])

    heading, reverse = states("heading_in", "heading_out"), states("reverse", "reverse")
    curvature = states("curvature_in", "curvature_out")
    direction, _ = classes([met, reverse], on_circle(heading), SAME_HEADING)
    _, distinct = classes([direction], curvature, step)
    leg, state = matches(cluster[through["tail"]], met[distinct], len(cluster))
    points, state = through[leg], distinct[state]
    points["heading_in"] = points["heading_out"] = heading[state]
    points["curvature_in"] = points["curvature_out"] = curvature[state]
    points["reverse"] = reverse[state]
    return joined((lanes, points))
