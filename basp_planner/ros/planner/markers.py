"""Publish `roadmap_markers` and `route_markers`, which show the planner's work in RViz and Foxglove.

Building markers takes longer than planning. So a timer builds them, and not the request, and only
while their topic has a subscriber.
"""

import numpy as np
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.arrays import Array
from basp_planner.model.roadmap import Roadmap
from basp_planner.planner_state.restrictions import ActiveRestrictions
from basp_planner.planner_state.state import PlannerState
from basp_planner.planning.route import Route, motion_of
from basp_planner.plots.sketch import SPEED_COLOURS
from basp_planner.ros.clock import steady_clock
from basp_planner.ros.markers import GREY, new_marker, replacing_marker_array, roadmap_markers
from basp_planner.ros.planner.route_publisher import RoutePublisher
from basp_planner.ros.qos import LATCHED

_PERIOD = 0.25  # [s]
_POINT_SPACING = 0.1  # [m] along the route
_MAX_POINTS = 5000  # a longer route gets a wider spacing
_ROUTE_WIDTH = 0.2  # [m]
_ROUTE_HEIGHT = 0.05  # [m] so that it is drawn over the roadmap


class PlannerMarkers:
    """The publisher of both topics. It draws each again when what it shows has been replaced."""

    def __init__(self, node: Node, state: PlannerState, routes: RoutePublisher) -> None:
        self._state = state
        self._routes = routes
        self._roadmap_publisher = node.create_publisher(MarkerArray, "roadmap_markers", LATCHED)
        self._route_publisher = node.create_publisher(MarkerArray, "route_markers", LATCHED)
        self._shown_roadmap: Roadmap | None = None
        self._shown_restrictions: ActiveRestrictions | None = None
        self._shown_route: Route | None = None
        node.create_timer(_PERIOD, self._refresh, MutuallyExclusiveCallbackGroup(), steady_clock())

    def _refresh(self) -> None:
        if self._roadmap_publisher.get_subscription_count():
            self._refresh_roadmap()
        if self._route_publisher.get_subscription_count():
            self._refresh_route()

    def _refresh_roadmap(self) -> None:
        planner = self._state.planner
        restrictions = self._state.restrictions
        if planner is None:
            return
        if planner.roadmap is self._shown_roadmap and restrictions is self._shown_restrictions:
            return
        self._shown_roadmap = planner.roadmap
        self._shown_restrictions = restrictions
        markers = roadmap_markers(planner.roadmap, restrictions)
        self._roadmap_publisher.publish(replacing_marker_array(markers))

    def _refresh_route(self) -> None:
        newest = self._routes.newest
        if newest is None or newest.route is self._shown_route:
            return
        self._shown_route = newest.route
        markers = route_markers(newest.route, newest.frame)
        self._route_publisher.publish(replacing_marker_array(markers))


def route_markers(route: Route, frame: str) -> list[Marker]:
    """Return the route as a line coloured by speed, from dark at rest to yellow at top speed."""
    motion = motion_of(route)
    samples = motion.along(max(_POINT_SPACING, route.length / _MAX_POINTS))
    if len(samples.t) < 2:
        return []
    points = np.column_stack((samples.x, samples.y))
    line = new_marker(frame, "route", Marker.LINE_STRIP, points, GREY, _ROUTE_WIDTH)
    line.pose.position.z = _ROUTE_HEIGHT
    line.colors = _speed_colours(abs(samples.speed) / motion.vehicle.max_speed)
    return [line]


def _speed_colours(fractions: Array) -> list[ColorRGBA]:
    """Return the colour of each fraction of the top speed."""
    scale = np.linspace(0, 1, len(SPEED_COLOURS))
    reds, greens, blues = (
        np.interp(fractions, scale, channel).tolist() for channel in np.transpose(SPEED_COLOURS)
    )
    return [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in zip(reds, greens, blues, strict=True)]
