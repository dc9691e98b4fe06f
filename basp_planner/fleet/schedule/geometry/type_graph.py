"""One vehicle type on the tracks: where it can stand, and its exact routes."""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from basp_planner.fleet.schedule.geometry.slicing import ArcSpans
from basp_planner.fleet.schedule.geometry.track_builder import NEW, TrackBuilder
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.geometry.segments import wrap
from basp_planner.graph.tables import Chain
from basp_planner.graph.turning import is_barred, rotation, tolerance
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.planner import Planner, parts_of
from basp_planner.planning.route import walk_of
from basp_planner.planning.terminal import Terminal
from basp_planner.search.walk import Walk, spur_of

_KEPT_ROUTES = 4096


class NodeGoal(NamedTuple):
    """Any of some nodes, by number, with a `heading` [rad] if one is wanted."""

    nodes: tuple[int, ...]
    heading: float | None = None


class FreeRoute(NamedTuple):
    """The planner's route as moves. It ends on the vertex `rest_vertex`."""

    moves: list[int]
    rest_vertex: int
    duration: float


class VehicleTypeGraph:
    """A stance is a vertex at rest on a node, where a vehicle starts, serves a stop or parks."""

    def __init__(self, tracks: TrackNetwork, roadmap: Roadmap, vehicle: Vehicle) -> None:
        self.vehicle, self.planner, self._tracks = vehicle, Planner(roadmap, vehicle), tracks
        self.graph, self._terminals = parts_of(self.planner)
        self.builder = TrackBuilder(tracks, self.graph, vehicle)
        self.graph_moves = self.builder.graph_moves
        self._rest_vertices: dict[int, dict[tuple[float, int], int]] = defaultdict(dict)
        self._barred: dict[int, int] = {}  # senses in which the way in forbids turning on a stance
        self._opened: set[tuple[int, float | None]] = set()
        self.free_route = lru_cache(_KEPT_ROUTES)(self._free_route)

    def is_rest_vertex(self, vertex: int) -> bool:
        """Whether a vertex is a stance."""
        return vertex in self._barred

    def default_yaw(self, node: int) -> float:
        """Return the yaw [rad] of a vehicle that starts on a node and is given none."""
        ends = self.graph.departures.at(node)
        places = self.graph.places
        if not math.isnan(required := places.required_heading[node]):
            return float(required)
        return float(ends["yaw"][ends["reverse"].argmin()] if len(ends) else places.heading[node])

    def rest_vertex(self, node: int, yaw: float, barred: int = 0) -> int:
        """Return the stance with this yaw [rad], which has its ways out."""
        key, known = (
            (round(float(yaw) % math.tau, 6) % round(math.tau, 6), barred),
            self._rest_vertices[node],
        )
        if key not in known:
            terminal = _widest(self._terminals.at_node(node, True))
            ends = terminal.ends
            x, y = (ends["x"][0], ends["y"][0]) if len(ends) else self.graph.places.xy[node]
            rest_vertex = known[key] = self.builder.vertex(node, x, y, yaw)
            self._barred[rest_vertex] = barred
            angles = rotation(self.vehicle, ends["yaw"] - yaw, ends["barred"] | barred)
            self.builder.turns(
                [
                    (rest_vertex, self._way_out(end, terminal.spurs)[0], float(angle))
                    for end, angle in zip(ends, angles, strict=True)
                    if not math.isnan(angle)
                ]
            )
        return known[key]

    def rest_vertices(self, goal: NodeGoal) -> tuple[int, ...]:
        """Return the stances on which a goal is reached, which have their ways in."""
        found = []
        for node in goal.nodes:
            required = self.graph.places.required_heading[node]
            heading = goal.heading if goal.heading is not None or math.isnan(required) else required
            if (node, heading) not in self._opened:
                self._opened.add((node, heading))
                name = self.graph.places.node_ids[node]
                terminal = _widest(self._terminals.resolve(name, heading, 0.0, False))
                self.builder.turns(
                    [
                        (self._way_in(end, terminal.spurs)[0], self._after(end), float(end["turn"]))
                        for end in terminal.ends
                    ]
                )
            found += [
                rest_vertex
                for (yaw, _), rest_vertex in self._rest_vertices[node].items()
                if heading is None or abs(wrap(yaw - heading)) <= tolerance(self.vehicle) + 1e-6
            ]
        return tuple(found)

    def rest_vertices_at(self, node: int) -> tuple[int, ...]:
        """Return every stance on a node: those that a vehicle arrives in, and those that one starts in."""
        self.rest_vertices(NodeGoal((node,)))
        return tuple(self._rest_vertices[node].values())

    def starts_at(self, pose: Pose, measured: bool) -> Terminal:
        """Return the ways to set off from a pose. Raises BaspError."""
        return _widest(self._terminals.resolve(pose, None, 0.0, True, measured))

    def add_departures(self, vertex: int, starts: Terminal) -> None:
        """Let a vehicle at rest on a vertex set off by these ways."""
        self.builder.turns(
            [
                (vertex, self._way_out(end, starts.spurs)[0], float(end["turn"]))
                for end in starts.ends
            ]
        )

    def _after(self, end: Any) -> int:
        """Return the stance in which a goal's END leaves the vehicle."""
        barred = 0 if end["turn"] else int(end["barred"])
        return self.rest_vertex(int(end["node"]), float(end["yaw"] + end["turn"]), barred)

    def _way_out(self, end: Any, spurs: Chain) -> tuple[int, list[int]]:
        """Return the vertex onto which a start's END turns, and the moves from there to the graph."""
        vertex = self.builder.origin + int(end["vertex"])
        if not end["spur_count"] and end["arc"] < 0:
            return vertex, []
        moves = self.builder.chain(self._passages(spurs, end, end["arc"], None), NEW, vertex)
        return int(self._tracks.moves.rows["tail"][moves[0]]), moves

    def _way_in(self, end: Any, spurs: Chain) -> tuple[int, list[int]]:
        """Return the vertex off which a goal's END turns, and the moves from the graph to there."""
        vertex = self.builder.origin + int(end["vertex"])
        if not end["spur_count"]:
            return vertex, []
        moves = self.builder.chain(self._passages(spurs, None, end["arc"], end), vertex, NEW)
        return int(self._tracks.moves.rows["head"][moves[-1]]), moves

    def _passages(self, spurs: Chain, start: Any, arc: int, goal: Any) -> ArcSpans:
        """Return a start's spur, the part of `arc` that it or the goal's lies on, and the goal's."""
        before, after = (
            spurs.part(np.array(spur_of(end) if end is not None else [], int))
            for end in (start, goal)
        )
        middle = self.graph.chain.part(np.array([arc] if arc >= 0 else [], int))
        passages = ArcSpans.whole(before.then(middle).then(after))
        if start is not None and arc >= 0:
            passages.begin[len(before.arcs)] = start["offset"]
        if len(before.arcs):
            passages.begin[0] = start["spur_offset"]
        if goal is not None and arc >= 0:
            passages.end[len(before.arcs)] = goal["offset"]
        return passages

    def _free_route(self, rest_vertex: int, goal: NodeGoal) -> FreeRoute | None:
        """Return the quickest route, or None if it turns as the stance forbids. Raises NoRouteError."""
        row, names = self._tracks.vertices.rows[rest_vertex], self.graph.places.node_ids
        route = self.planner.plan(
            names[row["node"]],
            [names[node] for node in goal.nodes],
            start_heading=float(row["yaw"]),
            goal_heading=goal.heading,
        )
        query, walk = walk_of(route)
        start, end = walk.start, walk.goal
        is_stay = not (len(walk.arcs) or start["spur_count"] or end["spur_count"] or start["turn"])
        first_turn = float(end["turn"] if is_stay else start["turn"])
        if first_turn and is_barred(first_turn, self._barred[rest_vertex]):
            return None
        if is_stay and not first_turn:
            return FreeRoute([], rest_vertex, 0.0)
        last = self._after(end)
        if is_stay:
            return FreeRoute(
                self.builder.turns([(rest_vertex, last, first_turn)]), last, route.duration
            )
        tail, moves, head = self._between(walk, query.spurs)
        onto, off = self.builder.turns(
            [(rest_vertex, tail, first_turn), (head, last, float(end["turn"]))]
        )
        return FreeRoute([onto, *moves, off], last, route.duration)

    def _between(self, walk: Walk, spurs: Chain) -> tuple[int, list[int], int]:
        """Return a walk's first vertex, its moves and its last vertex, without the turns at its ends."""
        start, goal = walk.start, walk.goal
        begins, ends = int(start["arc"] >= 0), int(goal["arc"] >= 0)
        if begins + ends > len(walk.arcs):  # both spurs lie on one arc
            moves = self.builder.chain(self._passages(spurs, start, start["arc"], goal), NEW, NEW)
            rows = self._tracks.moves.rows
            return int(rows["tail"][moves[0]]), moves, int(rows["head"][moves[-1]])
        (tail, out), (head, onto) = self._way_out(start, spurs), self._way_in(goal, spurs)
        middle = self.builder.moves_of(walk.arcs[begins : len(walk.arcs) - ends])
        return tail, [*out, *middle, *onto], head

    layer = property(lambda self: self)  # RENAMED


def _widest(terminal: Terminal) -> Terminal:
    """Return a terminal with only the first, and widest, spur between each yaw and each arc."""
    ends = terminal.ends
    keys = [(end["vertex"], end["arc"], end["yaw"], bool(end["spur_count"])) for end in ends]
    first = {key: index for index, key in reversed(list(enumerate(keys)))}
    return terminal._replace(ends=ends[sorted(first.values())])
