"""Load and prepare the node's graph, and keep it with the closures and costs in force."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict
from typing import Any

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from basp_planner.errors import BaspError, RoadmapError, listing
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.reading import ReadOptions
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.ros.markers import replacing_marker_array
from basp_planner.ros.nav2.messages import graph_markers
from basp_planner.ros.nav2.route_graph import DynamicEdges, RouteGraph, prepare_graph
from basp_planner.ros.nav2.router import Router
from basp_planner.ros.nav2.settings import RouteServerSettings
from basp_planner.ros.nav2.worker import Worker
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.qos import LATCHED


class GraphKeeper:
    """The owner of the graph, and the publisher of `route_graph`. A graph that fails leaves the last.

    Attributes:
        graph: The graph in use, if there is one.
        dynamic_edges: The closures and costs in force.
    """

    def __init__(
        self,
        node: Node,
        vehicle: ParameterGroup[Vehicle],
        settings: ParameterGroup[RouteServerSettings],
    ) -> None:
        self.graph: RouteGraph | None = None
        self.dynamic_edges = DynamicEdges()
        self._node = node
        self._vehicle = vehicle
        self._settings = settings
        self._read_options = ParameterGroup(node, ReadOptions).value
        self._worker = Worker(node, threads=1)  # so that graphs arrive in the order of the requests
        self._publisher = node.create_publisher(MarkerArray, "route_graph", LATCHED)
        self._with_new_limits: Future[RouteGraph] | None = None
        self._clearings = 0  # a graph that was asked for before the last is not wanted

    @property
    def frame(self) -> str:
        """The frame that routes are planned in."""
        return self.graph.roadmap.frame_id if self.graph else self._settings.value.route_frame

    def require_graph(self) -> RouteGraph:
        """Return the graph, or raise RoadmapError."""
        if self.graph is None:
            raise RoadmapError(
                "there is no graph; set graph_filepath, or call set_route_graph", "NO_ROADMAP"
            )
        return self.graph

    def router(self) -> Callable[[], Router]:
        """Return a function that gives the planner of goals for the present state, or raise RoadmapError.

        It is for another thread, as it waits while the graph is being prepared for new limits.
        """
        graph, with_new_limits = self.require_graph(), self._with_new_limits
        state = self.dynamic_edges, self._settings.value
        return lambda: Router(with_new_limits.result() if with_new_limits else graph, *state)

    def update_vehicle(self) -> None:
        """Prepare the graph again, if the vehicle's limits are no longer those that it was made for."""
        graph = self.graph
        self._with_new_limits = None
        if graph is not None and graph.planner.vehicle != self._vehicle.value:
            self._with_new_limits = self._worker.start(lambda: self._prepare(graph.roadmap))

    def load_now(self, file: str) -> bool:
        """Load a file on this thread, and return whether it is now the graph."""
        return self._take(self._worker.outcome_of(lambda: self._prepare(self._read(file))))

    def load(self, file: str, on_done: Callable[[bool], None]) -> None:
        """Load a file in the background, and then tell `on_done` whether it is the graph."""
        clearings = self._clearings
        self._worker.submit(
            lambda: self._prepare(self._read(file)),
            lambda outcome: on_done(clearings == self._clearings and self._take(outcome)),
        )

    def clear(self) -> None:
        """Forget the graph, and its closures and costs."""
        self._clearings += 1
        self.graph = self._with_new_limits = None
        self.dynamic_edges = DynamicEdges()
        self._publisher.publish(replacing_marker_array([]))

    def adjust_edges(self, request: Any) -> bool:
        """Apply a DynamicEdges request. Return False if a part of it is wrong; the rest still holds."""
        logger = self._node.get_logger()
        costs = {int(item.edgeid): item.cost for item in request.adjust_edges}
        invalid = {edge: cost for edge, cost in costs.items() if cost < 0 or math.isnan(cost)}
        for edge, cost in invalid.items():
            logger.error(f"adjust_edges: the cost of edge {edge} must be 0 s or more, not {cost:g}")
            del costs[edge]
        closed, opened = list(request.closed_edges), list(request.opened_edges)
        before = self.dynamic_edges
        self.dynamic_edges = before.adjusted(closed, opened, costs)
        if self.dynamic_edges.closed != before.closed:
            logger.info(f"closed edges: {sorted(self.dynamic_edges.closed)}")
            self._publish()
        graph = self.graph
        unknown = [n for n in (*closed, *opened, *costs) if graph and not graph.ids.edges(n)]
        if unknown:
            logger.error(f"adjust_edges: the graph has no edge with the id {unknown}")
        return not (invalid or unknown)

    def _read(self, file: str) -> Roadmap:
        if not file:
            raise RoadmapError("graph_filepath is empty")
        roadmap = load_roadmap(file, **asdict(self._read_options))
        warnings = list(roadmap.warnings)
        route_frame = self._settings.value.route_frame
        if roadmap.frame_id.lstrip("/") != route_frame.lstrip("/"):
            warnings.append(
                f"it is in frame {roadmap.frame_id!r}, and so are its routes, "
                f"though route_frame is {route_frame!r}"
            )
        if waits := [edge.id for edge in roadmap.edges.values() if edge.dwell]:
            warnings.append(f"a Nav2 controller does NOT wait before the edges {listing(waits)}")
        for warning in warnings:
            self._node.get_logger().warning(f"{file}: {warning}")
        return roadmap

    def _prepare(self, roadmap: Roadmap) -> RouteGraph:
        return prepare_graph(roadmap, self._vehicle.value, self._settings.value)

    def _take(self, outcome: RouteGraph | BaspError) -> bool:
        if isinstance(outcome, BaspError):
            self._node.get_logger().error(f"graph refused: {outcome}")
            return False
        self.graph = outcome
        self.update_vehicle()
        roadmap = outcome.roadmap
        self._node.get_logger().info(
            f"graph ready: {len(roadmap.nodes)} nodes, {len(roadmap.edges)} edges"
        )
        self._publish()
        return True

    def _publish(self) -> None:
        graph, dynamic_edges = self.graph, self.dynamic_edges
        if graph is not None:
            self._worker.submit(
                lambda: self._publisher.publish(graph_markers(graph, dynamic_edges)), lambda _: None
            )
