"""Lay one vehicle type's graph, and later its turns and spurs, onto the tracks."""

import math

import numpy as np

from basp_planner.arrays import Array, expand, group_offsets, table
from basp_planner.fleet.schedule.geometry.body import VehicleBody
from basp_planner.fleet.schedule.geometry.records import MOVE, VERTEX
from basp_planner.fleet.schedule.geometry.slicing import ArcSpans, MoveBatch, sliced
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.geometry.segments import advance
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import NO_CHAIN, PASS, STOP
from basp_planner.model.vehicle import Vehicle, peak_turn_rate, turn_time

NEW = -1  # stands for a vertex that is to be made


class TrackBuilder:
    """The graph's vertex v is `origin` + v of the tracks."""

    def __init__(self, tracks: TrackNetwork, graph: Graph, vehicle: Vehicle) -> None:
        self._tracks, self._graph, self._vehicle = tracks, graph, vehicle
        self._body, self.origin = VehicleBody(vehicle), tracks.vertices.size
        self._turns: dict[tuple[int, int, float], int] = {}
        self._chains: dict[tuple[int, int, bytes], list[int]] = {}
        self.graph_moves = self._lay_graph()

    def moves_of(self, arcs: Array) -> list[int]:
        """Return the moves of whole arcs of the graph."""
        first = self._first_move
        return expand(first[arcs], first[arcs + 1] - first[arcs])[1].tolist()

    def _lay_graph(self) -> slice:
        graph, arcs, ports = self._graph, self._graph.network.arcs, self._graph.ports
        slices = sliced(ArcSpans.whole(graph.chain), graph.lanes, self._body.step)
        moves, first = slices.moves, group_offsets(slices.owner, len(arcs))
        count = len(graph.network.first_arc) - 1
        inner = np.flatnonzero(np.diff(slices.owner) == 0)
        moves["tail"][first[:-1]], moves["head"][first[1:] - 1] = arcs["tail"], arcs["head"]
        moves["head"][inner] = moves["tail"][inner + 1] = count + np.arange(len(inner))
        vertices = self._vertices(slices, arcs, count + len(inner))
        for name in ("x", "y", "yaw"):
            vertices[name][: len(ports)] = ports[name]
        for ends in (graph.arrivals.records, graph.departures.records):
            self._put_on_nodes(vertices, ends["vertex"], ends["node"])
        junction = moves["edge"] < 0
        tail, head = moves["tail"][junction], moves["head"][junction]
        for one, other in (
            (tail, head),
            (head, tail),
        ):  # a required heading has a vertex of its own
            on_node = vertices["node"][one] >= 0
            self._put_on_nodes(vertices, other[on_node], vertices["node"][one[on_node]])
        for name in ("level", "other_level"):
            moves[name][junction] = vertices[name][tail]
        turns = junction & (moves["wait"] > 0)
        change = vertices["yaw"][moves["head"][turns]] - vertices["yaw"][moves["tail"][turns]]
        moves["angle"][turns] = (
            change % math.tau - math.tau * arcs["clockwise"][slices.owner[turns]]
        )
        moves["ramp"] = self._ramp(moves["angle"])
        moves["tail"] += self._tracks.add_vertices(vertices, self._body)
        moves["head"] += self.origin
        self._first_move = first + self._tracks.add_moves(slices, self._body)
        return slice(self._first_move[0], self._first_move[-1])

    def _vertices(self, slices: MoveBatch, arcs: Array, count: int) -> Array:
        """Return the VERTEX records at the ends of the moves along edges, and give those their levels."""
        graph, moves, vertices = self._graph, slices.moves, table(VERTEX, count, node=-1)
        driven = np.flatnonzero(moves["edge"] >= 0)
        rows, own = moves[driven], arcs[slices.owner[driven]]
        ends = self._tracks.levels.of_node[graph.places.edge_ends[rows["edge"]]]
        levels = np.where(own["flipped"][:, None], ends[:, ::-1], ends).T
        moves["level"][driven], moves["other_level"][driven] = levels
        moves["shunned"][driven] = graph.optional_reverse[rows["lane"]] & (rows["kind"] < PASS)
        last = slices.shapes[rows["first_shape"] + rows["shape_count"] - 1]
        for side, (x, y, heading) in (
            ("head", advance(last, last["length"])),
            ("tail", advance(slices.shapes[rows["first_shape"]], np.zeros(len(rows)))),
        ):
            at = rows[side]
            vertices["x"][at], vertices["y"][at] = x, y
            vertices["yaw"][at] = heading + math.pi * rows["reverse"]
            vertices["level"][at], vertices["other_level"][at] = levels
        return vertices

    def _put_on_nodes(self, vertices: Array, numbers: Array, nodes: Array) -> None:
        vertices["node"][numbers] = nodes
        for name in ("level", "other_level"):
            vertices[name][numbers] = self._tracks.levels.of_node[nodes]

    def _ramp(self, angle: Array) -> Array:
        return peak_turn_rate(self._vehicle, angle) / self._vehicle.max_angular_acceleration

    def vertex(self, node: int, x: float, y: float, yaw: float) -> int:
        """Add a vertex on a node, and return its number."""
        rows = table(VERTEX, 1, x=x, y=y, yaw=yaw)
        self._put_on_nodes(rows, np.zeros(1, int), np.array([node]))
        return self._tracks.add_vertices(rows, self._body)

    def vertex_off_node(self, x: float, y: float, yaw: float, level: int) -> int:
        """Add a vertex that lies on no node, and return its number."""
        rows = table(VERTEX, 1, x=x, y=y, yaw=yaw, node=-1, level=level, other_level=level)
        return self._tracks.add_vertices(rows, self._body)

    def turns(self, wanted: list[tuple[int, int, float]]) -> list[int]:
        """Return the moves that turn from a vertex to another by an angle [rad], adding the new ones."""
        keys = [(tail, head, round(angle, 9)) for tail, head, angle in wanted]
        fresh = {
            key: turn for key, turn in zip(keys, wanted, strict=True) if key not in self._turns
        }
        if fresh:
            tail, head, angle = map(np.array, zip(*fresh.values(), strict=True))
            moves = table(MOVE, len(tail), tail=tail, head=head, kind=STOP, angle=angle)
            moves["edge"] = moves["node"] = -1
            moves["wait"], moves["ramp"] = turn_time(self._vehicle, angle), self._ramp(angle)
            for name in ("level", "other_level"):
                moves[name] = self._tracks.vertices.rows[name][tail]
            slices = MoveBatch(moves, NO_CHAIN.pieces, NO_CHAIN.shapes, np.arange(len(tail)))
            first = self._tracks.add_moves(slices, self._body)
            self._turns.update(zip(fresh, range(first, first + len(fresh)), strict=True))
        return [self._turns[key] for key in keys]

    def chain(self, passages: ArcSpans, tail: int, head: int) -> list[int]:
        """Return the moves of passages in a row between two vertices, adding them if they are new."""
        chain, columns = passages.chain, ("lane", "wait")
        parts = chain.pieces, chain.shapes, *passages[1:], *(chain.arcs[name] for name in columns)
        key = tail, head, b"".join(part.tobytes() for part in parts)
        if key not in self._chains:
            slices = sliced(passages, self._graph.lanes, self._body.step)
            moves = slices.moves
            moves["tail"], moves["head"] = np.arange(len(moves)), np.arange(len(moves)) + 1
            vertices = self._vertices(slices, chain.arcs, len(moves) + 1)
            numbers = np.array([tail, *[NEW] * (len(moves) - 1), head])
            fresh = numbers == NEW
            first = self._tracks.add_vertices(vertices[fresh], self._body)
            numbers[fresh] = first + np.arange(fresh.sum())
            moves["tail"], moves["head"] = numbers[:-1], numbers[1:]
            first = self._tracks.add_moves(slices, self._body)
            self._chains[key] = list(range(first, first + len(moves)))
        return self._chains[key]
