"""Put a route into a response, and on the topics."""

import threading
import uuid
from dataclasses import fields
from functools import cached_property
from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from basp_planner import msg
from basp_planner.model.trajectory import Trajectory
from basp_planner.planner_state.site import View
from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.planning.route import Route, motion_of
from basp_planner.ros.itinerary_message import itinerary_to_message
from basp_planner.ros.path_messages import multi_dof_bytes, path_bytes, path_message
from basp_planner.ros.planner.request_handler import PlannerSettings
from basp_planner.ros.qos import LATCHED, RELIABLE
from basp_planner.ros.route_messages import trajectory_to_message
from basp_planner.ros.threaded_spinner import after_callback

MAX_PATH_POSES = 20_000  # a longer path gets a wider spacing


class PlannedRoute:
    """A route in each form that a response or a topic takes, made once and only if asked for."""

    def __init__(
        self, route: Route, view: View, header: Any, route_id: str, settings: PlannerSettings
    ) -> None:
        self.route, self.header, self.settings = route, header, settings
        self.roadmap, self.revision = view.planner.roadmap, view.revision
        self.route_id = route_id or uuid.uuid4().hex[:12]

    @cached_property
    def samples(self) -> Trajectory:
        """The states of the trajectory."""
        return self.route.sample(self.settings.sample_period)

    @cached_property
    def poses(self) -> Trajectory:
        """The states of the path."""
        spacing = max(self.settings.path_spacing, self.route.length / MAX_PATH_POSES)
        return motion_of(self.route).along(spacing)

    @cached_property
    def trajectory(self) -> Any:
        """The SpeedTrajectory."""
        route = self.route
        return trajectory_to_message(
            self.samples,
            header=self.header,
            route_id=self.route_id,
            node_ids=route.node_ids,
            node_times=route.node_times,
            node_levels=[self.roadmap.nodes[name].level for name in route.node_ids],
            edge_ids=route.edge_ids,
            revision=self.revision,
        )

    @cached_property
    def itinerary(self) -> Any:
        """The Itinerary."""
        whole, split = (itinerary_of(self.route, self.roadmap, split) for split in (False, True))
        return itinerary_to_message(whole, split, self.header, self.route_id, self.revision)

    def fill(self, response: Any, request: Any) -> None:
        """Fill in the response to a PlanRoute request."""
        route = self.route
        for field in fields(Route):
            setattr(response, field.name, getattr(route, field.name))
        response.reversed_length = route.reversed_length
        response.goal_distance = route.goal_distance
        if not route.optimal:
            response.message = (
                f"a limit cut the search short; the optimum is at least {route.lower_bound:.4g} s"
            )
        if request.summary_only:
            response.trajectory.header, response.trajectory.route_id = self.header, self.route_id
        else:
            response.trajectory = self.trajectory
            response.path = path_message(self.poses, self.header, self.settings.timed_path)
        if request.with_itinerary:
            response.itinerary = self.itinerary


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
        self._routes = self._newest_path = 0
        self.newest: tuple[Route, str] | None = None

    def publish(self, output: PlannedRoute) -> None:
        """Publish a route. Its path is only for show, and follows once the caller has its answer."""
        header, settings = output.header, output.settings
        messages = [(self._trajectory, output.trajectory)]
        if self._multi_dof.get_subscription_count():
            data = multi_dof_bytes(output.samples, header, settings.base_frame)
            messages.append((self._multi_dof, data))
        if self._itinerary.get_subscription_count():
            messages.append((self._itinerary, output.itinerary))
        with self._lock:
            for publisher, message in messages:
                publisher.publish(message)
            self.newest = output.route, header.frame_id
            number = self._routes = self._routes + 1
        after_callback(lambda: self._publish_path(output, number))

    def _publish_path(self, output: PlannedRoute, number: int) -> None:
        """Publish the path of the route with this number, unless a newer one is out."""
        data = path_bytes(output.poses, output.header, output.settings.timed_path)
        with self._lock:
            if number > self._newest_path:
                self._newest_path = number
                self._path.publish(data)
