"""Show the roadmap and the route in RViz and Foxglove, in a few batched markers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.arrays import Array
from basp_planner.model.roadmap import Roadmap
from basp_planner.planning.route import Route, motion_of
from basp_planner.plots.sketch import SPEED_COLOURS, Sketch
from basp_planner.ros.planner.outputs import RoutePublisher
from basp_planner.ros.runner import LATCHED
from basp_planner.service.restrictions import Restrictions
from basp_planner.service.site import Site

_GREY, _RED, _AMBER, _GREEN = (0.6, 0.6, 0.6), (0.85, 0.1, 0.1), (0.95, 0.65, 0.1), (0.1, 0.7, 0.3)
_MOST_LABELS = 100  # each is a marker of its own


class Markers:
    """Publishes both arrays latched. They cost more than planning, so only while someone looks."""

    def __init__(self, node: Node, site: Site, routes: RoutePublisher) -> None:
        self._site, self._routes = site, routes
        self._publishers = {
            topic: node.create_publisher(MarkerArray, topic, LATCHED)
            for topic in ("roadmap_markers", "route_markers")
        }
        self._shown: dict[str, tuple[Any, ...]] = {}
        node.create_timer(
            0.25,
            self._refresh,
            MutuallyExclusiveCallbackGroup(),
            Clock(clock_type=ClockType.STEADY_TIME),
        )

    def _refresh(self) -> None:
        if planner := self._site.planner:
            self._show("roadmap_markers", roadmap_markers, planner.roadmap, self._site.restrictions)
        if newest := self._routes.newest:
            self._show("route_markers", route_markers, *newest)

    def _show(self, topic: str, draw: Callable[..., list[Marker]], *subject: Any) -> None:
        publisher, shown = self._publishers[topic], self._shown.get(topic, (None,) * len(subject))
        if publisher.get_subscription_count() and any(
            a is not b for a, b in zip(shown, subject, strict=True)
        ):
            self._shown[topic] = subject
            markers = [marker for marker in draw(*subject) if marker.points or marker.text]
            publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *markers]))


def roadmap_markers(roadmap: Roadmap, restrictions: Restrictions) -> list[Marker]:
    """Return the edges by state, the arrows of one-way edges, the nodes and the stations."""
    sketch, frame = Sketch(roadmap), roadmap.frame_id
    groups: dict[str, list[Array]] = {"edges": [], "slowed": [], "closed": []}
    for edge in roadmap.edges.values():
        closed = not edge.is_open or edge.id in restrictions.closed
        line = sketch.lines[edge.id]
        group = "closed" if closed else "slowed" if edge.id in restrictions.slowed else "edges"
        groups[group].append(np.repeat(line, 2, axis=0)[1:-1])
    styles = {"edges": (_GREY, 0.05), "slowed": (_AMBER, 0.15), "closed": (_RED, 0.15)}
    markers = [
        _marker(frame, name, Marker.LINE_LIST, np.vstack([np.empty((0, 2)), *lines]), *styles[name])
        for name, lines in groups.items()
    ]
    markers.append(
        _marker(
            frame, "directions", Marker.LINE_LIST, sketch.chevrons(0.3).reshape(-1, 2), _GREY, 0.05
        )
    )
    nodes = np.array([(node.x, node.y) for node in roadmap.nodes.values()])
    markers.append(_marker(frame, "nodes", Marker.SPHERE_LIST, nodes, _GREY, 0.18))
    markers.append(
        _marker(frame, "stations", Marker.CUBE_LIST, sketch.station_points(), _GREEN, 0.35)
    )
    for index, (name, members) in enumerate(list(roadmap.stations.items())[:_MOST_LABELS]):
        label = _marker(
            frame, "station names", Marker.TEXT_VIEW_FACING, np.empty((0, 2)), _GREEN, 0.6
        )
        node = roadmap.nodes[members[0]]
        label.id, label.text, label.pose.position = (
            index,
            name,
            Point(x=float(node.x), y=float(node.y), z=0.6),
        )
        markers.append(label)
    return markers


def route_markers(route: Route, frame: str) -> list[Marker]:
    """Return the route as a line coloured by speed, from dark at rest to yellow at top speed."""
    motion = motion_of(route)
    samples = motion.along(max(0.1, route.length / 5000))
    if len(samples.t) < 2:
        return []
    line = _marker(
        frame, "route", Marker.LINE_STRIP, np.column_stack((samples.x, samples.y)), _GREY, 0.2
    )
    line.pose.position.z = 0.05
    share = abs(samples.speed) / motion.vehicle.max_speed
    stops = np.linspace(0, 1, len(SPEED_COLOURS))
    channels = [
        np.interp(share, stops, channel).tolist() for channel in zip(*SPEED_COLOURS, strict=True)
    ]
    line.colors = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in zip(*channels, strict=True)]
    return [line]


def _marker(
    frame: str, name: str, kind: int, points: Array, colour: tuple[float, ...], size: float
) -> Marker:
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
