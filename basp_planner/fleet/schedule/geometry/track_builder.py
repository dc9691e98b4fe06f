"""Add one vehicle type's vertices and moves to the tracks.

The whole configuration graph is added at once. Turns on the spot, and the connectors between a
node or a pose and the graph, are added when `type_graph` first asks for them.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, group_offsets, table
from basp_planner.fleet.schedule.geometry.body import VehicleBody
from basp_planner.fleet.schedule.geometry.records import MOVE, VERTEX
from basp_planner.fleet.schedule.geometry.slicing import ArcSpans, MoveBatch, slice_into_moves
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.geometry.segments import advance
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import NO_CHAIN, PASS, STOP
from basp_planner.model.vehicle import Vehicle, peak_turn_rate, turn_time

NEW_VERTEX = -1  # stands for a vertex that is to be made
_ANGLE_DIGITS = 9  # to which two turns must agree to be the same
_LEVEL_FIELDS = ("level", "other_level")


class SpotTurn(NamedTuple):
    """A turn on the spot between two vertices. One of no angle only joins them."""

    tail: int
    head: int
    angle: float  # [rad]


class TrackBuilder:
    """The one writer of a vehicle type's part of the tracks. It adds nothing twice.

    Attributes:
        first_vertex: The graph's vertex v is this number plus v in the tracks.
        graph_moves: The moves into which the graph's arcs were cut.
    """

    def __init__(self, tracks: TrackNetwork, graph: Graph, vehicle: Vehicle) -> None:
        self._tracks = tracks
        self._graph = graph
        self._vehicle = vehicle
        self._body = VehicleBody(vehicle)
        self._turns: dict[SpotTurn, int] = {}
        self._paths: dict[tuple[int, int, bool, bytes], list[int]] = {}
        self.first_vertex = tracks.vertices.size
        self._first_move_of_arc = self._add_graph()
        self.graph_moves = slice(self._first_move_of_arc[0], self._first_move_of_arc[-1])

    def moves_of(self, arcs: Array) -> list[int]:
        """Return the moves of whole arcs of the graph, in order."""
        first = self._first_move_of_arc
        _, moves = expand(first[arcs], first[arcs + 1] - first[arcs])
        return moves.tolist()

    def _add_graph(self) -> Array:
        """Add the graph, and return each arc's first move, with one more entry for the end."""
        graph = self._graph
        arcs = graph.network.arcs
        batch = slice_into_moves(ArcSpans.whole(graph.chain), graph.lanes, self._body.move_length)
        moves = batch.moves
        first_move = group_offsets(batch.arc, len(arcs))

        # An arc keeps its two vertices, and gets a new one between each two of its moves.
        graph_vertex_count = len(graph.network.first_arc) - 1
        before_inner = np.flatnonzero(np.diff(batch.arc) == 0)
        inner_vertices = graph_vertex_count + np.arange(len(before_inner))
        moves["tail"][first_move[:-1]] = arcs["tail"]
        moves["head"][first_move[1:] - 1] = arcs["head"]
        moves["head"][before_inner] = inner_vertices
        moves["tail"][before_inner + 1] = inner_vertices

        vertices = self._describe_drives(batch, arcs, graph_vertex_count + len(inner_vertices))
        self._place_ports(vertices, moves[moves["edge"] < 0])
        self._describe_junctions(moves, vertices, arcs["clockwise"][batch.arc])

        self._tracks.add_vertices(vertices, self._body, is_temporary=False)
        moves["tail"] += self.first_vertex
        moves["head"] += self.first_vertex
        first_move += self._tracks.moves.size
        self._tracks.add_moves(batch, self._body, is_temporary=False)
        return first_move

    def _describe_drives(self, batch: MoveBatch, arcs: Array, vertex_count: int) -> Array:
        """Give the moves along edges their levels, and return VERTEX records for their ends."""
        graph, moves = self._graph, batch.moves
        on_edge = np.flatnonzero(moves["edge"] >= 0)
        drives = moves[on_edge]
        edge_levels = self._tracks.levels.of_node[graph.places.edge_ends[drives["edge"]]]
        is_flipped = arcs["flipped"][batch.arc[on_edge]]
        level, other_level = np.where(is_flipped[:, None], edge_levels[:, ::-1], edge_levels).T
        moves["level"][on_edge] = level
        moves["other_level"][on_edge] = other_level
        is_optional_reverse = graph.optional_reverse[drives["lane"]] & (drives["kind"] < PASS)
        moves["is_optional_reverse"][on_edge] = is_optional_reverse

        first_shapes = batch.shapes[drives["first_shape"]]
        last_shapes = batch.shapes[drives["first_shape"] + drives["shape_count"] - 1]
        vertices = table(VERTEX, vertex_count, node=-1)
        for numbers, (x, y, heading) in (
            (drives["head"], advance(last_shapes, last_shapes["length"])),
            (drives["tail"], advance(first_shapes, np.zeros(len(drives)))),
        ):
            vertices["x"][numbers] = x
            vertices["y"][numbers] = y
            vertices["yaw"][numbers] = heading + np.where(drives["reverse"], math.pi, 0.0)
            vertices["level"][numbers] = level
            vertices["other_level"][numbers] = other_level
        return vertices

    def _place_ports(self, vertices: Array, junction_moves: Array) -> None:
        """Give the graph's ports, its vertices at nodes and corners, their poses and their nodes."""
        graph = self._graph
        for field in ("x", "y", "yaw"):
            vertices[field][: len(graph.ports)] = graph.ports[field]
        for ends in (graph.arrivals.records, graph.departures.records):
            self._put_on_nodes(vertices, ends["vertex"], ends["node"])
        # A required heading has a vertex of its own, which only a junction joins to the node.
        tails, heads = junction_moves["tail"], junction_moves["head"]
        for known, joined in ((tails, heads), (heads, tails)):
            is_on_node = vertices["node"][known] >= 0
            self._put_on_nodes(vertices, joined[is_on_node], vertices["node"][known[is_on_node]])

    def _describe_junctions(self, moves: Array, vertices: Array, is_clockwise: Array) -> None:
        """Give the moves between edges their levels, and the turns among them their angles."""
        is_junction = moves["edge"] < 0
        for field in _LEVEL_FIELDS:
            moves[field][is_junction] = vertices[field][moves["tail"][is_junction]]
        is_turn = is_junction & (moves["wait"] > 0)
        yaws = vertices["yaw"]
        counter_clockwise = (yaws[moves["head"][is_turn]] - yaws[moves["tail"][is_turn]]) % math.tau
        moves["angle"][is_turn] = counter_clockwise - np.where(is_clockwise[is_turn], math.tau, 0.0)
        moves["ramp"] = self._ramp_times(moves["angle"])

    def _put_on_nodes(self, vertices: Array, numbers: Array, nodes: Array) -> None:
        vertices["node"][numbers] = nodes
        for field in _LEVEL_FIELDS:
            vertices[field][numbers] = self._tracks.levels.of_node[nodes]

    def _ramp_times(self, angles: Array) -> Array:
        """Return the time [s] in which each turn reaches its top rate."""
        return peak_turn_rate(self._vehicle, angles) / self._vehicle.max_angular_acceleration

    def add_vertex(
        self, x: float, y: float, yaw: float, *, level: int, node: int, is_temporary: bool
    ) -> int:
        """Add a vertex with no moves, on a node or else with -1 for that, and return its number."""
        vertex = table(VERTEX, 1, x=x, y=y, yaw=yaw, node=node, level=level, other_level=level)
        return int(self._tracks.add_vertices(vertex, self._body, is_temporary)[0])

    def turn_moves(self, turns: list[SpotTurn]) -> list[int]:
        """Return the move of each turn, and add the new ones. One is temporary if a vertex of it is."""
        keys = [turn._replace(angle=round(turn.angle, _ANGLE_DIGITS)) for turn in turns]
        temporary_vertices = self._tracks.temporary_vertices
        permanent: dict[SpotTurn, SpotTurn] = {}
        temporary: dict[SpotTurn, SpotTurn] = {}
        for key, turn in zip(keys, turns, strict=True):
            if key not in self._turns:
                is_temporary = turn.tail in temporary_vertices or turn.head in temporary_vertices
                (temporary if is_temporary else permanent)[key] = turn
        self._add_turns(permanent, is_temporary=False)
        self._add_turns(temporary, is_temporary=True)
        return [self._turns[key] for key in keys]

    def _add_turns(self, turns_by_key: dict[SpotTurn, SpotTurn], is_temporary: bool) -> None:
        if not turns_by_key:
            return
        tails, heads, angles = map(np.array, zip(*turns_by_key.values(), strict=True))
        moves = table(MOVE, len(tails), tail=tails, head=heads, kind=STOP, edge=-1, node=-1)
        moves["angle"] = angles
        moves["wait"] = turn_time(self._vehicle, angles)
        moves["ramp"] = self._ramp_times(angles)
        for field in _LEVEL_FIELDS:
            moves[field] = self._tracks.vertices.rows[field][tails]
        batch = MoveBatch(moves, NO_CHAIN.pieces, NO_CHAIN.shapes, np.arange(len(moves)))
        numbers = self._tracks.add_moves(batch, self._body, is_temporary)
        self._turns.update(zip(turns_by_key, numbers.tolist(), strict=True))

    def path_moves(self, spans: ArcSpans, tail: int, head: int, is_temporary: bool) -> list[int]:
        """Return the moves that drive spans in a row between two vertices, and add them if they are new.

        Either vertex may be NEW_VERTEX.
        """
        chain = spans.chain
        geometry = (chain.pieces, chain.shapes, spans.begin, spans.end)
        contents = (*geometry, chain.arcs["lane"], chain.arcs["wait"])
        key = (tail, head, is_temporary, b"".join(array.tobytes() for array in contents))
        if key not in self._paths:
            self._paths[key] = self._add_path(spans, tail, head, is_temporary)
        return self._paths[key]

    def _add_path(self, spans: ArcSpans, tail: int, head: int, is_temporary: bool) -> list[int]:
        batch = slice_into_moves(spans, self._graph.lanes, self._body.move_length)
        moves = batch.moves
        moves["tail"] = np.arange(len(moves))
        moves["head"] = moves["tail"] + 1
        vertices = self._describe_drives(batch, spans.chain.arcs, len(moves) + 1)
        numbers = np.array([tail, *[NEW_VERTEX] * (len(moves) - 1), head])
        is_new = numbers == NEW_VERTEX
        numbers[is_new] = self._tracks.add_vertices(vertices[is_new], self._body, is_temporary)
        moves["tail"] = numbers[:-1]
        moves["head"] = numbers[1:]
        return self._tracks.add_moves(batch, self._body, is_temporary).tolist()

    def forget(self, discarded_moves: set[int]) -> None:
        """Forget the turns and the paths that have any of these moves."""
        self._turns = {
            key: move for key, move in self._turns.items() if move not in discarded_moves
        }
        self._paths = {
            key: moves for key, moves in self._paths.items() if discarded_moves.isdisjoint(moves)
        }
