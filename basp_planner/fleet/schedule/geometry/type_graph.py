"""One vehicle type on the tracks: where it can stand, and its quickest routes with no traffic.

The configuration graph has no vertex for a vehicle that stands on a node, as that may have any
yaw. So rest vertices are added on demand, each with turns on the spot that join it to the graph.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

from basp_planner.fleet.schedule.geometry.terminal_moves import (
    TerminalMoves,
    with_widest_connectors,
)
from basp_planner.fleet.schedule.geometry.track_builder import SpotTurn, TrackBuilder
from basp_planner.fleet.schedule.geometry.tracks import DiscardedTracks, TrackNetwork
from basp_planner.fleet.schedule.geometry.type_planner import type_planner
from basp_planner.geometry.segments import wrap
from basp_planner.graph.turning import heading_tolerance, is_barred, shortest_turn
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.planner import parts_of
from basp_planner.planning.route import walk_of
from basp_planner.planning.terminal import Terminal

_KEPT_ROUTES = 4096
_YAW_DIGITS = 6  # to which two rest vertices must agree to be the same


class NodeGoal(NamedTuple):
    """A goal that is reached on any of some nodes."""

    nodes: tuple[int, ...]
    heading: float | None = None  # [rad] if one is wanted


class FreeRoute(NamedTuple):
    """The single-vehicle planner's quickest route, as moves."""

    moves: list[int]
    rest_vertex: int  # on which it ends
    duration: float  # [s]


class _RestConfiguration(NamedTuple):
    """What tells the rest vertices of one node apart."""

    yaw: float  # [rad] rounded, from 0 to 2 pi
    barred_turns: int  # the senses in which the edge that it came by forbids turning, as bits

    @staticmethod
    def rounded(yaw: float, barred_turns: int) -> "_RestConfiguration":
        rounded_yaw = round(float(yaw) % math.tau, _YAW_DIGITS) % round(math.tau, _YAW_DIGITS)
        return _RestConfiguration(rounded_yaw, barred_turns)


_RestVertices = dict[int, dict[_RestConfiguration, int]]  # by node


class VehicleTypeGraph:
    """One vehicle type's part of the tracks.

    Attributes:
        vehicle: The type's limits and body.
        planner: A single-vehicle planner for it.
        graph: That planner's configuration graph.
        graph_moves: The moves into which the graph's arcs were cut, as a slice.
        builder: What adds the type's vertices and moves to the tracks.
    """

    def __init__(self, tracks: TrackNetwork, roadmap: Roadmap, vehicle: Vehicle) -> None:
        self._tracks = tracks
        self.vehicle = vehicle
        self.planner = type_planner(roadmap, vehicle)
        self.graph, self._terminals = parts_of(self.planner)
        self.builder = TrackBuilder(tracks, self.graph, vehicle)
        self.graph_moves = self.builder.graph_moves
        self._terminal_moves = TerminalMoves(tracks, self.graph, self.builder)
        self._permanent: _RestVertices = defaultdict(dict)
        self._temporary: _RestVertices = defaultdict(dict)
        self._configurations: dict[int, _RestConfiguration] = {}  # of every rest vertex
        self._joined_goals: set[tuple[int, float | None]] = set()  # a node and a heading each
        self._cached_free_route = lru_cache(_KEPT_ROUTES)(self._find_free_route)

    def is_rest_vertex(self, vertex: int) -> bool:
        """Whether a vertex is one of this type's rest vertices."""
        return vertex in self._configurations

    def default_yaw(self, node: int) -> float:
        """Return the yaw [rad] of a vehicle that starts on a node and is given none."""
        places = self.graph.places
        if not math.isnan(places.required_heading[node]):
            return float(places.required_heading[node])
        departures = self.graph.departures.at(node)
        if not len(departures):
            return float(places.heading[node])
        first_forward = departures["reverse"].argmin()
        return float(departures["yaw"][first_forward])

    def rest_vertex(self, node: int, yaw: float, barred_turns: int = 0) -> int:
        """Return the permanent rest vertex with this yaw [rad], which has its ways out."""
        configuration = _RestConfiguration.rounded(yaw, barred_turns)
        known = self._permanent[node]
        if configuration not in known:
            known[configuration] = self._add_rest_vertex(node, yaw, configuration, False)
        return known[configuration]

    def found_rest_vertex(self, node: int, yaw: float) -> int:
        """Return the rest vertex for a measured yaw [rad]: a temporary one, if no other has it."""
        configuration = _RestConfiguration.rounded(yaw, 0)
        if configuration in self._permanent[node]:
            return self._permanent[node][configuration]
        known = self._temporary[node]
        if configuration not in known:
            known[configuration] = self._add_rest_vertex(node, yaw, configuration, True)
        return known[configuration]

    def _add_rest_vertex(
        self, node: int, yaw: float, configuration: _RestConfiguration, is_temporary: bool
    ) -> int:
        departures = with_widest_connectors(self._terminals.at_node(node, True))
        ends = departures.ends
        x, y = (ends["x"][0], ends["y"][0]) if len(ends) else self.graph.places.xy[node]
        level = self._tracks.levels.of_node[node]
        vertex = self.builder.add_vertex(
            x, y, yaw, level=level, node=node, is_temporary=is_temporary
        )
        self._configurations[vertex] = configuration

        barred_turns = ends["barred"] | configuration.barred_turns
        angles = shortest_turn(self.vehicle, ends["yaw"] - yaw, barred_turns)
        turns = []
        for end, angle in zip(ends, angles.tolist(), strict=True):
            if not math.isnan(angle):
                departure = self._terminal_moves.departure(end, departures.connectors)
                turns.append(SpotTurn(vertex, departure.tail, angle))
        self.builder.turn_moves(turns)
        return vertex

    def rest_vertices(self, goal: NodeGoal) -> tuple[int, ...]:
        """Return the permanent rest vertices on which a goal is reached, and add the ways to them."""
        found = []
        for node in goal.nodes:
            heading = self._wanted_heading(goal, node)
            self._add_arrivals(node, heading)
            found += [
                vertex
                for configuration, vertex in self._permanent[node].items()
                if self._has_heading(configuration, heading)
            ]
        return tuple(found)

    def rest_vertices_at(self, node: int) -> tuple[int, ...]:
        """Return every permanent rest vertex on a node, whether a vehicle arrives or starts on it."""
        self.rest_vertices(NodeGoal((node,)))
        return tuple(self._permanent[node].values())

    def temporary_rest_vertices_at(self, node: int) -> tuple[int, ...]:
        """Return the temporary rest vertices on a node."""
        return tuple(self._temporary[node].values())

    def is_at_goal(self, vertex: int, goal: NodeGoal) -> bool:
        """Whether a vehicle that stands on a vertex has reached a goal."""
        node = int(self._tracks.vertices.rows["node"][vertex])
        return (
            self.is_rest_vertex(vertex)
            and node in goal.nodes
            and self._has_heading(self._configurations[vertex], self._wanted_heading(goal, node))
        )

    def _wanted_heading(self, goal: NodeGoal, node: int) -> float | None:
        """Return the goal's own heading [rad], or else the one that the node requires, if any."""
        required = self.graph.places.required_heading[node]
        if goal.heading is None and not math.isnan(required):
            return required
        return goal.heading

    def _has_heading(self, configuration: _RestConfiguration, heading: float | None) -> bool:
        tolerance = heading_tolerance(self.vehicle) + 10.0**-_YAW_DIGITS
        return heading is None or bool(abs(wrap(configuration.yaw - heading)) <= tolerance)

    def _add_arrivals(self, node: int, heading: float | None) -> None:
        """Add the moves by which a vehicle comes to rest on a node, with a heading [rad] or any."""
        if (node, heading) in self._joined_goals:
            return
        self._joined_goals.add((node, heading))
        node_id = self.graph.places.node_ids[node]
        arrivals = with_widest_connectors(self._terminals.resolve(node_id, heading, 0.0, False))
        turns = []
        for end in arrivals.ends:
            arrival = self._terminal_moves.arrival(end, arrivals.connectors)
            turns.append(SpotTurn(arrival.head, self._rest_vertex_after(end), float(end["turn"])))
        self.builder.turn_moves(turns)

    def _rest_vertex_after(self, goal: Any) -> int:
        """Return the rest vertex on which a goal's END record leaves the vehicle."""
        barred_turns = 0 if goal["turn"] else int(goal["barred"])
        return self.rest_vertex(int(goal["node"]), float(goal["yaw"] + goal["turn"]), barred_turns)

    def starts_at(self, pose: Pose, measured: bool) -> Terminal:
        """Return the ways to set off from a pose, as `Planner.plan` would. Raises BaspError."""
        return with_widest_connectors(self._terminals.resolve(pose, None, 0.0, True, measured))

    def add_departures(self, vertex: int, starts: Terminal) -> None:
        """Let a vehicle at rest on a vertex set off in these ways. Their paths are temporary."""
        turns = []
        for end in starts.ends:
            departure = self._terminal_moves.departure(end, starts.connectors, is_temporary=True)
            turns.append(SpotTurn(vertex, departure.tail, float(end["turn"])))
        self.builder.turn_moves(turns)

    def forget(self, discarded: DiscardedTracks) -> None:
        """Forget the vertices and moves that the tracks have discarded."""
        self.builder.forget(discarded.moves)
        for vertex in discarded.vertices:
            self._configurations.pop(vertex, None)
        remaining: _RestVertices = defaultdict(dict)
        for node, known in self._temporary.items():
            for configuration, vertex in known.items():
                if vertex not in discarded.vertices:
                    remaining[node][configuration] = vertex
        self._temporary = remaining

    def free_route(self, rest_vertex: int, goal: NodeGoal) -> FreeRoute | None:
        """Return the quickest route, or None if it begins with a turn that is barred there.

        Raises NoRouteError.
        """
        if rest_vertex in self._tracks.temporary_vertices:  # its number will go to another pose
            return self._find_free_route(rest_vertex, goal)
        return self._cached_free_route(rest_vertex, goal)

    def _find_free_route(self, rest_vertex: int, goal: NodeGoal) -> FreeRoute | None:
        vertex = self._tracks.vertices.rows[rest_vertex]
        node_ids = self.graph.places.node_ids
        route = self.planner.plan(
            node_ids[vertex["node"]],
            [node_ids[node] for node in goal.nodes],
            start_heading=float(vertex["yaw"]),
            goal_heading=goal.heading,
        )
        query, walk = walk_of(route)
        has_connector = walk.start["connector_count"] or walk.goal["connector_count"]
        stays_on_node = not (len(walk.arcs) or has_connector or walk.start["turn"])
        last_angle = float(walk.goal["turn"])
        first_angle = last_angle if stays_on_node else float(walk.start["turn"])
        if first_angle and is_barred(first_angle, self._configurations[rest_vertex].barred_turns):
            return None
        if stays_on_node and not first_angle:
            return FreeRoute([], rest_vertex, 0.0)

        last_vertex = self._rest_vertex_after(walk.goal)
        if stays_on_node:
            moves = self.builder.turn_moves([SpotTurn(rest_vertex, last_vertex, first_angle)])
            return FreeRoute(moves, last_vertex, route.duration)
        path = self._terminal_moves.whole_walk(walk, query.connectors)
        first_turn, last_turn = self.builder.turn_moves(
            [
                SpotTurn(rest_vertex, path.tail, first_angle),
                SpotTurn(path.head, last_vertex, last_angle),
            ]
        )
        return FreeRoute([first_turn, *path.moves, last_turn], last_vertex, route.duration)
