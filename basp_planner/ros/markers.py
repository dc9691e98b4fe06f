"""Build markers for RViz and Foxglove. The planner and the fleet node both draw the roadmap so."""

from itertools import islice

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.arrays import Array
from basp_planner.model.roadmap import Roadmap
from basp_planner.planner_state.restrictions import ActiveRestrictions
from basp_planner.plots.sketch import Sketch

# Red, green and blue, from 0 to 1.
GREY = (0.6, 0.6, 0.6)
RED = (0.85, 0.1, 0.1)
AMBER = (0.95, 0.65, 0.1)
GREEN = (0.1, 0.7, 0.3)
VIOLET = (0.55, 0.3, 0.85)

# Sizes [m].
_THIN_LINE = 0.05
_THICK_LINE = 0.15
_ARROW_SIZE = 0.3
_NODE_SIZE = 0.18
_STATION_SIZE = 0.35
_TEXT_HEIGHT = 0.6

_MAX_STATION_NAMES = 100  # each needs a marker of its own, and many markers slow a viewer down
_NO_POINTS = np.empty((0, 2))


def new_marker(
    frame: str,
    namespace: str,
    marker_type: int,
    points: Array,
    colour: tuple[float, ...],
    size: float,
) -> Marker:
    """Return a marker of `points` [m], shape (n, 2), with lines, spots or text of this `size` [m]."""
    marker = Marker(ns=namespace, type=marker_type)
    marker.header.frame_id = frame
    marker.points = [Point(x=x, y=y) for x, y in points.astype(float).tolist()]
    red, green, blue = colour
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    scale = marker.scale
    if marker_type == Marker.TEXT_VIEW_FACING:
        scale.z = size
    elif marker_type in (Marker.LINE_LIST, Marker.LINE_STRIP):
        scale.x = size
    else:
        scale.x = scale.y = scale.z = size
    return marker


def replacing_marker_array(markers: list[Marker]) -> MarkerArray:
    """Return an array that clears the topic's earlier markers, and shows these. Empty ones are left out."""
    visible = [marker for marker in markers if marker.points or marker.text]
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL), *visible])


def roadmap_markers(roadmap: Roadmap, restrictions: ActiveRestrictions) -> list[Marker]:
    """Return the edges coloured by state, the arrows of one-way edges, the nodes and the stations."""
    sketch = Sketch(roadmap)
    frame = roadmap.frame_id
    arrows = sketch.chevrons(_ARROW_SIZE).reshape(-1, 2)
    nodes = np.array([(node.x, node.y) for node in roadmap.nodes.values()])
    stations = sketch.station_points()
    return [
        *_edge_markers(roadmap, restrictions, sketch),
        new_marker(frame, "directions", Marker.LINE_LIST, arrows, GREY, _THIN_LINE),
        new_marker(frame, "nodes", Marker.SPHERE_LIST, nodes, GREY, _NODE_SIZE),
        new_marker(frame, "stations", Marker.CUBE_LIST, stations, GREEN, _STATION_SIZE),
        *_station_name_markers(roadmap),
    ]


def _edge_markers(
    roadmap: Roadmap, restrictions: ActiveRestrictions, sketch: Sketch
) -> list[Marker]:
    """Return one marker each for the unrestricted, the penalized, the slowed and the closed edges."""
    unrestricted = [_NO_POINTS]
    penalized = [_NO_POINTS]
    slowed = [_NO_POINTS]
    closed = [_NO_POINTS]
    for edge in roadmap.edges.values():
        # A LINE_LIST takes both ends of every segment, so the inner points come twice.
        segment_ends = np.repeat(sketch.lines[edge.id], 2, axis=0)[1:-1]
        if not edge.is_open or edge.id in restrictions.closed:
            closed.append(segment_ends)
        elif edge.id in restrictions.slowed:
            slowed.append(segment_ends)
        elif restrictions.penalized.get(edge.id, edge.penalty):
            penalized.append(segment_ends)
        else:
            unrestricted.append(segment_ends)
    frame = roadmap.frame_id
    return [
        new_marker(frame, "edges", Marker.LINE_LIST, np.vstack(unrestricted), GREY, _THIN_LINE),
        new_marker(frame, "penalized", Marker.LINE_LIST, np.vstack(penalized), VIOLET, _THICK_LINE),
        new_marker(frame, "slowed", Marker.LINE_LIST, np.vstack(slowed), AMBER, _THICK_LINE),
        new_marker(frame, "closed", Marker.LINE_LIST, np.vstack(closed), RED, _THICK_LINE),
    ]


def _station_name_markers(roadmap: Roadmap) -> list[Marker]:
    """Return each station's name, floating above its first node."""
    frame = roadmap.frame_id
    markers = []
    for index, (name, node_ids) in enumerate(islice(roadmap.stations.items(), _MAX_STATION_NAMES)):
        node = roadmap.nodes[node_ids[0]]
        marker = new_marker(
            frame, "station names", Marker.TEXT_VIEW_FACING, _NO_POINTS, GREEN, _TEXT_HEIGHT
        )
        marker.id = index
        marker.text = name
        marker.pose.position = Point(x=float(node.x), y=float(node.y), z=_TEXT_HEIGHT)
        markers.append(marker)
    return markers
