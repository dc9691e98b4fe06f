"""Convert between Nav2's messages and the types of this folder."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav2_msgs import msg
from nav_msgs.msg import Path
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.errors import BaspError
from basp_planner.planner_state.restrictions import ActiveRestrictions
from basp_planner.ros.frames import FrameConverter
from basp_planner.ros.markers import GREEN, RED, new_marker, replacing_marker_array, roadmap_markers
from basp_planner.ros.nav2.error_codes import error_code
from basp_planner.ros.nav2.route import Nav2Route, NumberedNode
from basp_planner.ros.nav2.route_graph import DynamicEdges, RouteGraph
from basp_planner.ros.nav2.router import RouteGoal

_LABEL_HEIGHT = 0.15  # [m]
_MAX_LABELS = 1000  # of each kind; each needs a marker of its own


def route_goal(request: Any, frames: FrameConverter, frame: str, keeps_yaw: bool) -> RouteGoal:
    """Return what a goal of either action asks for, in a frame. Raises RequestError.

    `keeps_yaw` says whether the orientation of a goal pose counts.
    """
    if not request.use_poses:
        return RouteGoal(int(request.start_id), int(request.goal_id))
    start = None
    if request.use_start:
        start = frames.pose(request.start.pose, request.start.header.frame_id, frame, "start")
    goal = frames.pose(request.goal.pose, request.goal.header.frame_id, frame, "goal")
    return RouteGoal(start, goal if keeps_yaw else goal._replace(yaw=None))


def route_message(route: Nav2Route, stamp: Any) -> Any:
    """Return the nav2_msgs/Route."""
    return msg.Route(
        header=Header(stamp=stamp, frame_id=route.frame),
        route_cost=float(route.cost),
        nodes=[msg.RouteNode(nodeid=node.id, position=_point(node)) for node in route.nodes],
        edges=[
            msg.RouteEdge(edgeid=edge.id, start=_point(edge.source), end=_point(edge.target))
            for edge in route.edges
        ],
    )


def dense_path(route: Nav2Route, stamp: Any) -> Path:
    """Return the route's path. As in nav2_route its poses have no stamp, so tf takes its newest."""
    samples = route.path
    columns = samples.x, samples.y, np.sin(samples.yaw / 2), np.cos(samples.yaw / 2)
    poses = []
    for x, y, z, w in zip(*(column.tolist() for column in columns), strict=True):
        stamped = PoseStamped()
        stamped.header.frame_id = route.frame
        position, orientation = stamped.pose.position, stamped.pose.orientation
        position.x, position.y = x, y
        orientation.z, orientation.w = z, w
        poses.append(stamped)
    return Path(header=Header(stamp=stamp, frame_id=route.frame), poses=poses)


def set_error(result: Any, error: BaspError) -> None:
    """Put an error in the result of either action. Humble's has no field for it."""
    if hasattr(result, "error_code"):
        result.error_code = int(error_code(error))
    set_message(result, str(error))


def set_message(result: Any, message: str) -> None:
    """Put a text in a result, if it has a field for one. Jazzy's has none."""
    if hasattr(result, "error_msg"):
        result.error_msg = message


def graph_markers(graph: RouteGraph, dynamic_edges: DynamicEdges) -> MarkerArray:
    """Return the graph with its closed edges in red, and with Nav2's ids as labels."""
    roadmap, ids = graph.roadmap, graph.ids
    closed = ActiveRestrictions(frozenset(dynamic_edges.closed_edges(graph)))
    node_labels = [
        (_label(ids.node_numbers[node.id], node.id), node.x, node.y)
        for node in roadmap.nodes.values()
    ]
    edge_labels = []
    for edge in roadmap.edges.values():
        source, target = roadmap.nodes[edge.source], roadmap.nodes[edge.target]
        text = _label(ids.edge_numbers[edge.id], edge.alias or edge.id)
        # A third of the way along, so that the two directions of a lane do not overlap.
        edge_labels.append((text, (2 * source.x + target.x) / 3, (2 * source.y + target.y) / 3))
    return replacing_marker_array(
        [
            *roadmap_markers(roadmap, closed),
            *_label_markers(roadmap.frame_id, "route_graph_node_ids", node_labels, RED),
            *_label_markers(roadmap.frame_id, "route_graph_edge_ids", edge_labels, GREEN),
        ]
    )


def _label(number: int, name: str) -> str:
    return name if name == str(number) else f"{number}:{name}"


def _label_markers(
    frame: str, namespace: str, labels: list[tuple[str, float, float]], colour: tuple[float, ...]
) -> list[Marker]:
    """Return a marker for each text, at its x and y [m]."""
    markers = []
    for index, (text, x, y) in enumerate(labels[:_MAX_LABELS]):
        marker = new_marker(
            frame, namespace, Marker.TEXT_VIEW_FACING, np.empty((0, 2)), colour, _LABEL_HEIGHT
        )
        marker.id = index
        marker.text = text
        marker.pose.position = Point(x=float(x), y=float(y), z=_LABEL_HEIGHT)
        markers.append(marker)
    return markers


def _point(node: NumberedNode) -> Point:
    return Point(x=node.x, y=node.y)
