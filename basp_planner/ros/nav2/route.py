"""A planned route in Nav2's terms: numbered nodes and edges, a dense path, and a speed profile."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.model.roadmap import Edge, Node
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.route import Route, motion_of
from basp_planner.ros.nav2.route_graph import RouteGraph

_MAX_POSES = 20_000  # a longer path gets a wider spacing, and a longer profile a longer period
_SAMPLE_PERIOD = 0.05  # [s]
_ENTRY_MARGIN = 0.1  # [m] a vehicle this far into an edge is still at its start


class NumberedNode(NamedTuple):
    """A node, with Nav2's id."""

    id: int
    x: float  # [m]
    y: float  # [m]


class DrivenEdge(NamedTuple):
    """An edge of a route, in the direction in which it is driven."""

    id: int
    source: NumberedNode
    target: NumberedNode
    entry: float  # [m] along the route; minus infinity if the route starts within the edge
    max_speed: float  # [m/s] the lowest limit that the roadmap and the vehicle set anywhere on it


class Nav2Route:
    """A route, as Nav2's messages and the tracker need it.

    Attributes:
        frame: The frame of its coordinates.
        vehicle: The limits that it was planned for.
        cost: Its duration and its penalties [s].
        length: [m]
        nodes: Those that it passes. If it passes none, the one that its edge leads to.
        edges: The edges between `nodes`.
        driven_edges: Those, and any that it starts or ends within.
        path: Its poses, at equal distances and on both sides of each stop.
    """

    def __init__(self, route: Route, graph: RouteGraph, vehicle: Vehicle, spacing: float) -> None:
        self._route = route
        self._graph = graph
        self.frame = graph.roadmap.frame_id
        self.vehicle = vehicle
        self.cost = route.duration + route.penalty
        self.length = route.length
        self.path = motion_of(route).along(max(spacing, route.length / _MAX_POSES))

        edges = [graph.roadmap.edges[edge] for edge in route.edge_ids]
        node_ids = list(route.node_ids)
        entries = np.interp(route.node_times, self.samples.t, self.samples.s).tolist()
        starts_within_edge = _starts_within_edge(route, edges)
        if not node_ids:
            node_ids = [self._node_ahead(edges[0] if edges else None)]
        self.nodes = [self._numbered(node) for node in node_ids]
        if starts_within_edge:
            node_ids.insert(0, _other_end(edges[0], node_ids[0]))
            entries.insert(0, -math.inf)
        self.driven_edges = [
            DrivenEdge(
                graph.ids.edge_numbers[edge.id],
                self._numbered(source),
                self._numbered(_other_end(edge, source)),
                entry,
                _lowest_speed_limit(edge, vehicle),
            )
            for edge, source, entry in zip(edges, node_ids, entries, strict=False)
        ]
        self.edges = self.driven_edges[int(starts_within_edge) :][: len(self.nodes) - 1]

    @cached_property
    def samples(self) -> Trajectory:
        """The vehicle's planned states, at equal steps of time."""
        return self._route.sample(max(_SAMPLE_PERIOD, self._route.duration / _MAX_POSES))

    def edges_entered(self, s: float) -> int:
        """Return how many of `driven_edges` have begun by `s` [m]."""
        return sum(edge.entry <= s for edge in self.driven_edges)

    def first_closed_edge(self, s: float, closed: Collection[int]) -> DrivenEdge | None:
        """Return the first closed edge that is yet to be entered at `s` [m]."""
        ahead = (edge for edge in self.driven_edges if not has_entered(edge, s))
        return next((edge for edge in ahead if edge.id in closed), None)

    def _numbered(self, node_id: str) -> NumberedNode:
        node = self._graph.roadmap.nodes[node_id]
        return NumberedNode(self._graph.ids.node_numbers[node_id], float(node.x), float(node.y))

    def _node_ahead(self, edge: Edge | None) -> str:
        """Return the node for a route that passes none: where its edge leads, or else the nearest."""
        nodes = self._graph.roadmap.nodes

        def distance(node: Node, sample: int) -> float:
            return math.hypot(node.x - self.path.x[sample], node.y - self.path.y[sample])

        if edge is None:
            return min(nodes.values(), key=lambda node: distance(node, 0)).id
        target = nodes[edge.target]
        leads_back = edge.two_way and distance(target, -1) > distance(target, 0)
        return edge.source if leads_back else edge.target


def has_entered(edge: DrivenEdge, s: float) -> bool:
    """Whether a vehicle at `s` [m] along the route has left the edge's start behind."""
    return s > edge.entry + _ENTRY_MARGIN


def _starts_within_edge(route: Route, edges: list[Edge]) -> bool:
    """Whether the route's first edge comes before its first node."""
    return bool(edges) and not (route.node_ids and route.node_times[0] == 0)


def _lowest_speed_limit(edge: Edge, vehicle: Vehicle) -> float:
    limits = [part.max_speed for part in (edge, *edge.zones) if part.max_speed]
    return min([edge.max_speed_fraction * vehicle.max_speed, *limits])


def _other_end(edge: Edge, node_id: str) -> str:
    return edge.source if edge.target == node_id else edge.target
