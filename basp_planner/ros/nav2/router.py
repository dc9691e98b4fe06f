"""Plan for a goal of Nav2's route actions.

Nav2 takes any pose for a start or a goal, and leaves the way between it and the graph to a free-space
planner. So a pose beside the roadmap is no error here: it stands for its nearest node.
"""

import math
from contextlib import suppress
from typing import NamedTuple

from basp_planner.errors import NoRouteError, RequestError
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Node
from basp_planner.planning.planner import prepared_profile
from basp_planner.ros.nav2.route import Nav2Route
from basp_planner.ros.nav2.route_graph import DynamicEdges, RouteGraph
from basp_planner.ros.nav2.settings import RouteServerSettings

STANDSTILL = 0.02  # [m/s] a measured speed below this is noise
_ON_NODE = 0.15  # [m] a goal pose this near a node means that node


class RouteGoal(NamedTuple):
    """What a goal asks for. A number is a node's id."""

    start: int | Pose | None  # None is the vehicle
    goal: int | Pose


class VehicleState(NamedTuple):
    """Where a vehicle is, and how fast it moves."""

    pose: Pose
    speed: float = 0.0  # [m/s] negative in reverse


class Router(NamedTuple):
    """The planner of goals in one state of the node. Any thread may use it.

    Its methods raise BaspError.
    """

    graph: RouteGraph
    dynamic_edges: DynamicEdges
    settings: RouteServerSettings

    def route(self, goal: RouteGoal, vehicle: VehicleState | None = None) -> Nav2Route:
        """Return the route for a goal. `vehicle` is needed if the goal has no start.

        A vehicle that is too fast for every route gets the route from rest.
        """
        if isinstance(goal.start, int):
            start = self.graph.ids.node(goal.start, "start_id")
            return self._plan(start, goal.goal)
        if goal.start is not None:
            return self._from_rest(goal.start, goal.goal)
        assert vehicle is not None
        if abs(vehicle.speed) >= STANDSTILL:
            with suppress(NoRouteError, RequestError):
                return self._plan(vehicle.pose, goal.goal, vehicle.speed, measured=True)
        return self._from_rest(vehicle.pose, goal.goal)

    def reroute(
        self, goal: int | Pose, measured: VehicleState, on_path: VehicleState
    ) -> Nav2Route | None:
        """Return a route for a vehicle that drives another, or None if it must slow down first.

        `on_path` is its place on that route. A new route from there has no step in it, whatever the
        controller's tracking error.
        """
        if abs(on_path.speed) < STANDSTILL:
            return self._from_rest(measured.pose, goal)
        with suppress(NoRouteError, RequestError):
            return self._plan(on_path.pose, goal, on_path.speed)
        with suppress(NoRouteError, RequestError):
            return self._plan(measured.pose, goal, on_path.speed, measured=True)
        self._from_rest(on_path.pose, goal)  # this raises if slowing down would not help
        return None

    def _from_rest(self, pose: Pose, goal: int | Pose) -> Nav2Route:
        """Plan from the pose itself, or else from the edge beside it, or else from the nearest node."""
        for measured in (True, False):
            try:
                return self._plan(pose, goal, measured=measured)
            except RequestError as error:
                if error.code != "OFF_ROADMAP":
                    raise
        return self._plan(self._nearest_node(pose).id, goal)

    def _plan(
        self, start: str | Pose, goal: int | Pose, speed: float = 0.0, measured: bool = False
    ) -> Nav2Route:
        graph, settings = self.graph, self.settings
        if isinstance(start, Pose):
            start = start._replace(level=settings.level)
        route = graph.planner.plan(
            start,
            self._destination(goal),
            goal_heading=goal.yaw if isinstance(goal, Pose) else None,
            start_speed=speed,
            measured=measured,
            closed_edges=self.dynamic_edges.closed_edges(graph),
            penalties=self.dynamic_edges.penalties(graph),
            time_limit=settings.max_planning_time or None,
            profile=settings.profile,
        )
        vehicle = prepared_profile(graph.planner, settings.profile).vehicle
        return Nav2Route(route, graph, vehicle, settings.path_density)

    def _destination(self, goal: int | Pose) -> str | Pose:
        """Return the node or the position on the roadmap that a goal stands for."""
        if isinstance(goal, int):
            return self.graph.ids.node(goal, "goal_id")
        node = self._nearest_node(goal)
        if math.hypot(node.x - goal.x, node.y - goal.y) <= _ON_NODE:
            return node.id
        position = Pose(goal.x, goal.y, None, self.settings.level)
        terminals = prepared_profile(self.graph.planner, self.settings.profile).terminals
        try:
            terminals.resolve(position, None, 0.0, is_start=False)
        except RequestError as error:
            if error.code != "OFF_ROADMAP":
                raise
            return node.id
        return position

    def _nearest_node(self, pose: Pose) -> Node:
        level = self.settings.level
        nodes = [node for node in self.graph.roadmap.nodes.values() if level in ("", node.level)]
        if not nodes:
            raise RequestError(f"the graph has no node on level {level!r}", "OFF_ROADMAP")
        return min(nodes, key=lambda node: math.hypot(node.x - pose.x, node.y - pose.y))
