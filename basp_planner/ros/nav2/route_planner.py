"""Search for routes in the background, for both actions, and publish those found on `plan` and `route`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from nav2_msgs.msg import Route
from nav_msgs.msg import Path
from rclpy.node import Node

from basp_planner.errors import BaspError
from basp_planner.ros.nav2.graph_keeper import GraphKeeper
from basp_planner.ros.nav2.messages import dense_path, route_goal, route_message
from basp_planner.ros.nav2.route import Nav2Route
from basp_planner.ros.nav2.router import RouteGoal, Router, VehicleState
from basp_planner.ros.nav2.vehicle_state import VehicleStateSource
from basp_planner.ros.nav2.worker import Worker
from basp_planner.ros.qos import RELIABLE

_THREADS = 4  # so that a reroute need not wait for the searches of `compute_route`


class FoundRoute(NamedTuple):
    """A route, with its nav2_msgs/Route and its nav_msgs/Path."""

    route: Nav2Route
    message: Any
    path: Any


Search = Callable[[Router], Nav2Route | None]
SearchOutcome = FoundRoute | BaspError | None


class RoutePlanner:
    """The actions' way to the graph and to the vehicle.

    `uses_goal_orientation` says whether a route ends with the orientation of a goal pose.
    """

    def __init__(
        self,
        node: Node,
        graphs: GraphKeeper,
        vehicle: VehicleStateSource,
        uses_goal_orientation: bool,
    ) -> None:
        self._node = node
        self._graphs = graphs
        self._vehicle = vehicle
        self._uses_goal_orientation = uses_goal_orientation
        self._worker = Worker(node, _THREADS)
        self._path_publisher = node.create_publisher(Path, "plan", RELIABLE)
        self._route_publisher = node.create_publisher(Route, "route", RELIABLE)

    @property
    def frame(self) -> str:
        """The frame of the graph, and so of goals and of the vehicle's state."""
        return self._graphs.frame

    def goal_of(self, request: Any) -> RouteGoal:
        """Return what an action's goal asks for, or raise BaspError."""
        self._graphs.require_graph()
        frames = self._vehicle.frames
        return route_goal(request, frames, self._graphs.frame, self._uses_goal_orientation)

    def vehicle_state(self) -> VehicleState:
        """Return the vehicle's state in the graph's frame, or raise RequestError."""
        return self._vehicle.state(self._graphs.frame)

    def search(self, search: Search, on_outcome: Callable[[SearchOutcome], None]) -> None:
        """Run a search in the node's present state, and later call `on_outcome` on the node's thread."""
        stamp = self._node.get_clock().now().to_msg()
        self._worker.submit(partial(_found, search, self._graphs.router(), stamp), on_outcome)

    def publish(self, found: FoundRoute) -> None:
        """Log a route that a client gets, and publish it."""
        route = found.route
        self._node.get_logger().info(
            f"route from node {route.nodes[0].id} to node {route.nodes[-1].id}: "
            f"{route.length:.1f} m, at a cost of {route.cost:.1f} s"
        )
        self._route_publisher.publish(found.message)
        if self._path_publisher.get_subscription_count():
            self._path_publisher.publish(found.path)


def _found(search: Search, router: Callable[[], Router], stamp: Any) -> FoundRoute | None:
    route = search(router())
    if route is None:
        return None
    return FoundRoute(route, route_message(route, stamp), dense_path(route, stamp))
