"""Show the roadmap and the route in RViz and Foxglove, in a few batched markers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.planner_state.site import Site
from basp_planner.planning.route import Route, motion_of
from basp_planner.plots.sketch import SPEED_COLOURS
from basp_planner.ros.markers import GREY, new_marker, replacing_marker_array, roadmap_markers
from basp_planner.ros.planner.route_publisher import RoutePublisher
from basp_planner.ros.qos import LATCHED


class PlannerMarkers:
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
            publisher.publish(replacing_marker_array(draw(*subject)))


def route_markers(route: Route, frame: str) -> list[Marker]:
    """Return the route as a line coloured by speed, from dark at rest to yellow at top speed."""
    motion = motion_of(route)
    samples = motion.along(max(0.1, route.length / 5000))
    if len(samples.t) < 2:
        return []
    line = new_marker(
        frame, "route", Marker.LINE_STRIP, np.column_stack((samples.x, samples.y)), GREY, 0.2
    )
    line.pose.position.z = 0.05
    share = abs(samples.speed) / motion.vehicle.max_speed
    stops = np.linspace(0, 1, len(SPEED_COLOURS))
    channels = [
        np.interp(share, stops, channel).tolist() for channel in zip(*SPEED_COLOURS, strict=True)
    ]
    line.colors = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in zip(*channels, strict=True)]
    return [line]
