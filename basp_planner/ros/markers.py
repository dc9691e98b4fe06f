"""Markers for RViz and Foxglove: the roadmap's, and one of any kind."""

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.arrays import Array
from basp_planner.model.roadmap import Roadmap
from basp_planner.planner_state.restrictions import Restrictions
from basp_planner.plots.sketch import Sketch

GREY, RED, AMBER, GREEN = (0.6, 0.6, 0.6), (0.85, 0.1, 0.1), (0.95, 0.65, 0.1), (0.1, 0.7, 0.3)
_MOST_LABELS = 100  # each is a marker of its own


def replacing_marker_array(markers: list[Marker]) -> MarkerArray:
    """Return those that show anything, after one that clears the view."""
    shown = [marker for marker in markers if marker.points or marker.text]
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL), *shown])


def roadmap_markers(roadmap: Roadmap, restrictions: Restrictions) -> list[Marker]:
    """Return the edges by state, the arrows of one-way edges, the nodes and the stations."""
    sketch, frame = Sketch(roadmap), roadmap.frame_id
    groups: dict[str, list[Array]] = {"edges": [], "slowed": [], "closed": []}
    for edge in roadmap.edges.values():
        closed = not edge.is_open or edge.id in restrictions.closed
        line = sketch.lines[edge.id]
        group = "closed" if closed else "slowed" if edge.id in restrictions.slowed else "edges"
        groups[group].append(np.repeat(line, 2, axis=0)[1:-1])
    styles = {"edges": (GREY, 0.05), "slowed": (AMBER, 0.15), "closed": (RED, 0.15)}
    markers = [
        new_marker(
            frame, name, Marker.LINE_LIST, np.vstack([np.empty((0, 2)), *lines]), *styles[name]
        )
        for name, lines in groups.items()
    ]
    markers.append(
        new_marker(
            frame, "directions", Marker.LINE_LIST, sketch.chevrons(0.3).reshape(-1, 2), GREY, 0.05
        )
    )
    nodes = np.array([(node.x, node.y) for node in roadmap.nodes.values()])
    markers.append(new_marker(frame, "nodes", Marker.SPHERE_LIST, nodes, GREY, 0.18))
    markers.append(
        new_marker(frame, "stations", Marker.CUBE_LIST, sketch.station_points(), GREEN, 0.35)
    )
    for index, (name, members) in enumerate(list(roadmap.stations.items())[:_MOST_LABELS]):
        label = new_marker(
            frame, "station names", Marker.TEXT_VIEW_FACING, np.empty((0, 2)), GREEN, 0.6
        )
        node = roadmap.nodes[members[0]]
        label.id, label.text, label.pose.position = (
            index,
            name,
            Point(x=float(node.x), y=float(node.y), z=0.6),
        )
        markers.append(label)
    return markers


def new_marker(
    frame: str, name: str, kind: int, points: Array, colour: tuple[float, ...], size: float
) -> Marker:
    """Return a marker of `points` [m], with lines, spots or letters of this `size` [m]."""
    marker = Marker(
        ns=name, type=kind, points=[Point(x=x, y=y) for x, y in points.astype(float).tolist()]
    )
    marker.header.frame_id = frame
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    scale = marker.scale
    if kind == Marker.TEXT_VIEW_FACING:
        scale.z = size
    elif kind in (Marker.LINE_LIST, Marker.LINE_STRIP):
        scale.x = size
    else:
        scale.x = scale.y = scale.z = size
    return marker


in_place_of_all = replacing_marker_array  # RENAMED
