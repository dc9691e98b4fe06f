"""Publish each planned route on `trajectory`, `multi_dof_trajectory`, `itinerary` and `path`."""

import threading
from typing import NamedTuple

from nav_msgs.msg import Path
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from basp_planner import msg
from basp_planner.planning.route import Route
from basp_planner.ros.path_messages import multi_dof_bytes, path_bytes
from basp_planner.ros.planner.planned_route import PlannedRoute
from basp_planner.ros.qos import LATCHED, RELIABLE
from basp_planner.ros.threaded_spinner import after_callback


class PublishedRoute(NamedTuple):
    """A route that has been published."""

    route: Route
    frame: str


class RoutePublisher:
    """The publisher of the four topics. `newest` is the last route that went out, if any has.

    Requests run on several threads, so a lock makes the topics agree on which route is the newest.
    """

    def __init__(self, node: Node) -> None:
        self.newest: PublishedRoute | None = None
        self._path = node.create_publisher(Path, "path", LATCHED)
        # These are not latched: a controller that restarts must not drive an old route.
        self._trajectory = node.create_publisher(msg.SpeedTrajectory, "trajectory", RELIABLE)
        self._multi_dof = node.create_publisher(
            MultiDOFJointTrajectory, "multi_dof_trajectory", RELIABLE
        )
        self._itinerary = node.create_publisher(msg.Itinerary, "itinerary", RELIABLE)
        self._lock = threading.Lock()
        self._route_count = 0
        self._newest_path_number = 0  # the route whose path is latched, counted from 1

    def publish(self, planned: PlannedRoute) -> None:
        """Publish a route. Its path is the slowest to build, so that follows the service's response."""
        messages = {self._trajectory: planned.trajectory_message}
        if self._multi_dof.get_subscription_count():
            messages[self._multi_dof] = multi_dof_bytes(
                planned.trajectory_samples, planned.header, planned.settings.base_frame
            )
        if self._itinerary.get_subscription_count():
            messages[self._itinerary] = planned.itinerary_message
        with self._lock:
            for publisher, message in messages.items():
                publisher.publish(message)
            self.newest = PublishedRoute(planned.route, planned.header.frame_id)
            self._route_count += 1
            route_number = self._route_count
        after_callback(lambda: self._publish_path(planned, route_number))

    def _publish_path(self, planned: PlannedRoute, route_number: int) -> None:
        """Publish a route's path, unless that of a newer route is already out."""
        data = path_bytes(planned.path_samples, planned.header, planned.settings.timed_path)
        with self._lock:
            if route_number > self._newest_path_number:
                self._newest_path_number = route_number
                self._path.publish(data)
