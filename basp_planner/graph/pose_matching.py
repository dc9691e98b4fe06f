"""Match a pose to the graph: choose among its projections, and make END records of them.

`projection` finds the points of arcs that are nearest to a pose. A projection *fits* the pose if a
route can start or finish there: the arc runs the vehicle's way and in its gear, or else the vehicle
is at rest and may turn on the spot. These are the kernels of the planner's pose matcher, which
calls `match_projections` to see what there is, and then `write_ends` for the best.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array
from basp_planner.graph.tables import DRIVE
from basp_planner.graph.turning import angle_between
from basp_planner.jit import inline, kernel

ALIGNED_ANGLE = 0.5  # [rad] a pose this near an edge's direction counts as lying along it
EXACT_DISTANCE = 1e-6  # [m] a pose this near a path was taken from it, and not measured

_SAME_DISTANCE = 1e-9  # [m] a smaller difference is numerical noise
_SAME_YAW = 1e-7  # [rad]


class PoseQuery(NamedTuple):
    """A start or a goal to match, in a form that kernels can take."""

    point: complex  # [m]
    yaw: float  # [rad] NaN if any will do
    speed: float  # [m/s] negative in reverse
    slack: float  # [m] the pose's uncertainty: a point this much further than the nearest will do
    is_start: bool


class ArcContext(NamedTuple):
    """The arcs that projections refer to, with the edges and nodes that those arcs lie on."""

    arcs: Array  # ARC records
    lengths: Array  # (arcs,) [m]
    edge_ends: Array  # (edges, 2) the numbers of each edge's source and target
    edge_barred: Array  # (edges,) the turns on the spot that are forbidden inside each edge
    edge_lengths: Array  # (edges,) [m] as drawn
    xy: Array  # (nodes, 2) [m]


class MatchSummary(NamedTuple):
    """How well a pose matches its projections. A distance [m] is infinite if there is none."""

    nearest: float  # to the nearest projection, whether it fits or not
    to_node: float  # from the pose or its nearest projection, to a node of any projection's edge
    is_on_arc: bool  # a fitting projection is the pose itself, as nearly as that is known
    # To the nearest fitting projection onto a lane. A rounding commits the vehicle to a turn, so
    # one counts here only if the pose is exactly on it.
    preferred: float
    fallback: float  # to the nearest fitting projection of any kind


@kernel
def match_projections(projections: Array, pose: PoseQuery, context: ArcContext) -> MatchSummary:
    """Set `fits` in each of a pose's PROJECTION records, of which there must be some, and sum them up."""
    nearest = projections[0]
    is_on_arc = False
    preferred = fallback = math.inf
    for projection in projections:
        distance = projection["distance"]
        if distance < nearest["distance"]:
            nearest = projection
        projection["fits"] = _fits(projection, pose, context)
        if projection["fits"]:
            is_on_arc |= _coincides(projection, pose)
            fallback = min(fallback, distance)
            if projection["kind"] == DRIVE or distance <= EXACT_DISTANCE:
                preferred = min(preferred, distance)

    nearest_point = complex(nearest["x"], nearest["y"])
    to_node = math.inf
    for projection in projections:
        for node in context.edge_ends[projection["edge"]]:
            node_point = complex(context.xy[node, 0], context.xy[node, 1])
            to_node = min(to_node, abs(node_point - pose.point), abs(node_point - nearest_point))
    return MatchSummary(nearest["distance"], to_node, is_on_arc, preferred, fallback)


@kernel
def write_ends(
    projections: Array,
    pose: PoseQuery,
    context: ArcContext,
    max_distance: float,
    only_coinciding: bool,
    ends: Array,
) -> int:
    """Write an END for each fitting projection within `max_distance` [m], and return their number.

    One that is abeam of the pose may be further by the pose's slack. With `only_coinciding`, only
    those count that are the pose itself. The projections that are used are moved to the front, in
    the order of their ends. `ends` must be zeroed.
    """
    count = 0
    for projection in projections:
        margin = pose.slack if projection["abeam"] else _SAME_DISTANCE
        if not (projection["fits"] and projection["distance"] <= max_distance + margin):
            continue
        if only_coinciding and not _coincides(projection, pose):
            continue
        _write_pose(ends[count], projection, context)
        _write_attachment(ends[count], projection, context, pose.is_start)
        projections[count] = projection
        count += 1
    return count


@inline
def _yaw_error(projection: Any, pose: PoseQuery) -> float:
    return 0.0 if math.isnan(pose.yaw) else angle_between(projection["yaw"], pose.yaw)


@inline
def _fits(projection: Any, pose: PoseQuery, context: ArcContext) -> bool:
    is_aligned = _yaw_error(projection, pose) <= ALIGNED_ANGLE
    if pose.speed:
        return is_aligned and projection["reverse"] == (pose.speed < 0)
    may_turn = projection["kind"] == DRIVE and not context.edge_barred[projection["edge"]]
    return is_aligned or may_turn


@inline
def _coincides(projection: Any, pose: PoseQuery) -> bool:
    """Whether a projection is the pose itself: exactly, or well within a measured pose's slack."""
    yaw_error = _yaw_error(projection, pose)
    if pose.slack > EXACT_DISTANCE:
        return projection["distance"] <= pose.slack / 2 and yaw_error <= ALIGNED_ANGLE / 4
    return projection["distance"] <= _SAME_DISTANCE and yaw_error <= _SAME_YAW


@inline
def _write_pose(end: Any, projection: Any, context: ArcContext) -> None:
    """Give an END the pose of a projection, and its place along its edge."""
    arc = context.arcs[projection["arc"]]
    end["x"], end["y"], end["yaw"] = projection["x"], projection["y"], projection["yaw"]
    end["curvature"] = projection["curvature"]
    end["edge"] = arc["edge"]
    end["reverse"] = arc["reverse"]
    end["flipped"] = arc["flipped"]
    end["barred"] = context.edge_barred[arc["edge"]]
    along = arc["along"] + arc["span"] * projection["offset"] / context.lengths[projection["arc"]]
    end["to_exit"] = context.edge_lengths[arc["edge"]] - along


@inline
def _write_attachment(end: Any, projection: Any, context: ArcContext, is_start: bool) -> None:
    """Write where an END meets the graph: at the tail of the projection's arc, inside it, or at its head."""
    arc = context.arcs[projection["arc"]]
    offset = projection["offset"]
    end["arc"] = -1
    end["node"] = -1
    if offset <= _SAME_DISTANCE:
        end["vertex"] = arc["tail"]
        if arc["along"] == 0:
            source, target = context.edge_ends[arc["edge"], 0], context.edge_ends[arc["edge"], 1]
            end["node"] = target if arc["flipped"] else source
    elif offset < context.lengths[projection["arc"]] - _SAME_DISTANCE:
        end["arc"] = projection["arc"]
        end["offset"] = offset
        end["vertex"] = arc["head"] if is_start else arc["tail"]
    else:
        end["vertex"] = arc["head"]
        end["node"] = arc["node"]
