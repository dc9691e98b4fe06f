"""Put a route into a response, and on the topics."""

import threading
import uuid
from dataclasses import fields
from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from basp_planner import msg
from basp_planner.model.roadmap import Roadmap
from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.planning.route import Route, motion_of
from basp_planner.ros.itinerary_message import itinerary_message
from basp_planner.ros.planner.requests import PlannerSettings
from basp_planner.ros.route_messages import (
    multi_dof_message,
    path_message,
    trajectory_message,
)
from basp_planner.ros.runner import LATCHED, RELIABLE

MAX_PATH_POSES = 20_000  # a longer path gets a wider spacing


def fill_response(
    response: Any,
    route: Route,
    roadmap: Roadmap,
    header: Any,
    route_id: str,
    settings: PlannerSettings,
) -> None:
    """Fill in a PlanRoute response."""
    trajectory = trajectory_message(
        route.sample(settings.sample_period),
        header=header,
        route_id=route_id or uuid.uuid4().hex[:12],
        node_ids=route.node_ids,
        node_times=route.node_times,
        node_levels=[roadmap.nodes[name].level for name in route.node_ids],
        edge_ids=route.edge_ids,
    )
    spacing = max(settings.path_spacing, route.length / MAX_PATH_POSES)
    response.trajectory, response.path = (
        trajectory,
        path_message(motion_of(route).along(spacing), header, settings.timed_path),
    )
    for field in fields(Route):
        setattr(response, field.name, getattr(route, field.name))
    response.reversed_length = route.reversed_length
    if not route.optimal:
        response.message = (
            f"a limit cut the search short; the optimum is at least {route.lower_bound:.4g} s"
        )


def itinerary_for(response: Any, route: Route, roadmap: Roadmap) -> Any:
    """Return the Itinerary message of a filled response."""
    whole, split = (itinerary_of(route, roadmap, split) for split in (False, True))
    return itinerary_message(whole, split, response.trajectory.header, response.trajectory.route_id)


class RoutePublisher:
    """Publishes each route on all of its topics, so that they agree on which is newest."""

    def __init__(self, node: Node) -> None:
        self._lock = threading.Lock()
        self._path = node.create_publisher(Path, "path", LATCHED)
        # These are not latched: a controller that restarts must not drive an old route.
        self._trajectory = node.create_publisher(msg.SpeedTrajectory, "trajectory", RELIABLE)
        self._multi_dof = node.create_publisher(
            MultiDOFJointTrajectory, "multi_dof_trajectory", RELIABLE
        )
        self._itinerary = node.create_publisher(msg.Itinerary, "itinerary", RELIABLE)
        self._pending = threading.local()
        self._routes = self._newest_path = 0
        self.newest: tuple[Route, str] | None = None

    def publish(
        self, response: Any, route: Route, roadmap: Roadmap, settings: PlannerSettings
    ) -> None:
        """Publish the route of a filled response, but for its path: `publish_path` must follow."""
        header = response.trajectory.header
        messages = [(self._trajectory, response.trajectory)]
        if self._multi_dof.get_subscription_count():
            samples = route.sample(settings.sample_period)
            messages.append(
                (self._multi_dof, multi_dof_message(samples, header, settings.base_frame))
            )
        if self._itinerary.get_subscription_count():
            if not (itinerary := response.itinerary).waypoints:
                itinerary = itinerary_for(response, route, roadmap)
            messages.append((self._itinerary, itinerary))
        with self._lock:
            for publisher, message in messages:
                publisher.publish(message)
            self.newest = route, header.frame_id
            self._routes += 1
            self._pending.path = self._routes, response.path

    def publish_path(self) -> None:
        """Publish the path of this thread's last route, unless a newer one is out."""
        number, path = self._pending.__dict__.pop("path", (0, None))
        with self._lock:
            if number > self._newest_path:
                self._newest_path = number
                self._path.publish(path)

    def publish_path_after(self, service: Any) -> None:
        """Call `publish_path` after each response of `service`.

        Serialising a path costs more than all else in a request, and the caller need not wait
        for that twice. rclpy has no hook after a response, so this wraps the method that sends it.
        """
        send = service.send_response

        def send_then_publish(*arguments: Any) -> None:
            try:
                send(*arguments)
            finally:
                self.publish_path()

        service.send_response = send_then_publish
