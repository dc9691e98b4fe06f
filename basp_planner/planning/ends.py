"""The ways in which a route can start and finish, and routes that need no search."""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array, table
from basp_planner.errors import RequestError
from basp_planner.geometry.segments import wrap
from basp_planner.graph.tables import END, NO_TURN, Graph, arcs_from
from basp_planner.graph.turning import rotation
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle, turn_time
from basp_planner.planning.arguments import checked_pose, names, number_of
from basp_planner.planning.matching import ALIGNED, EXACT, Matcher
from basp_planner.search.records import Query
from basp_planner.search.walk import Walk, timed

MEASURED_SLACK = 0.05  # [m] by which a measured position may be wrong

# Where a route may start or finish: END records, and each node with the yaw wanted there.
Terminal = tuple[Array, dict[int, float | None]]


class Terminals:
    """Resolves the start and goal of requests on one graph."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_pose_distance: float
    ) -> None:
        self._graph, self._roadmap, self._vehicle = graph, roadmap, vehicle
        self._matcher = Matcher(graph, roadmap, vehicle, max_pose_distance)
        required = graph.places.required_heading
        self._required = {
            int(node): float(required[node]) for node in np.flatnonzero(~np.isnan(required))
        }

    def resolve(
        self,
        place: Any,
        heading: float | None,
        speed: float,
        is_start: bool,
        measured: bool = False,
    ) -> Terminal:
        """Return the terminal for an id, a station, a pose or a list of those."""
        numbers = self._graph.places.node_number
        if isinstance(place, str) and place in numbers:
            nodes = [numbers[place]]
        elif isinstance(place, Pose):
            pose = checked_pose(place, heading, "start" if is_start else "goal")
            found = self._matcher.match(
                pose, speed, is_start, MEASURED_SLACK if measured else EXACT
            )
            if not isinstance(found, list):
                return found, {}
            nodes, heading = found, pose.yaw
        elif isinstance(place, str) and place in self._roadmap.stations:
            nodes = [numbers[name] for name in self._roadmap.stations[place]]
            if is_start and len(nodes) > 1:
                raise RequestError(f"station {place!r} has several nodes; start from one of them")
        elif is_start or isinstance(place, str):
            nodes = [number_of(place, numbers, "node", self._roadmap.stations)]
        else:
            parts = [self.resolve(item, heading, speed, False) for item in _goal_list(place)]
            ends = np.concatenate([ends for ends, _ in parts], dtype=END)
            return ends, {node: yaw for _, wanted in parts for node, yaw in wanted.items()}
        wanted = {node: self._required.get(node) if heading is None else heading for node in nodes}
        leeway = ALIGNED if isinstance(place, Pose) else 0.0
        each = [self._at_node(node, yaw, speed, is_start, leeway) for node, yaw in wanted.items()]
        return each[0] if len(each) == 1 else np.concatenate(each, dtype=END), wanted

    def _at_node(
        self, node: int, yaw: float | None, speed: float, is_start: bool, leeway: float
    ) -> Array:
        ends = (self._graph.departures if is_start else self._graph.arrivals).at(node)
        if speed:
            ends = ends[ends["reverse"] == (speed < 0)]
        if yaw is None:
            return ends
        ends = ends.copy()
        change = ends["yaw"] - yaw if is_start else yaw - ends["yaw"]
        turn = rotation(self._vehicle, change, NO_TURN if speed else ends["barred"])
        # A pose is never exact, so where turning is not possible, nearly right is right.
        ends["turn"] = np.where(np.isnan(turn) & (abs(wrap(change)) <= leeway), 0, turn)
        ends["wait"] = turn_time(self._vehicle, ends["turn"])
        return ends[~np.isnan(ends["turn"])]

    def shortcut(self, query: Query, start: Terminal, goal: Terminal) -> Walk | None:
        """Return the best route that stays at its node or within its arc, which no search sees."""
        best = None
        if len(query.via):
            return None
        for node, before in start[1].items():
            if node in goal[1] and query.speeds[1:] == (0, 0):
                best = _quicker(best, self._stay(node, before, goal[1][node]))
        for first in () if start[1] else query.starts[query.starts["arc"] >= 0]:
            for last in query.goals[query.goals["arc"] == first["arc"]]:
                if last["offset"] >= first["offset"] - 1e-9:
                    arcs = np.array([first["arc"]], np.int32)
                    best = _quicker(best, timed(self._graph.network, query, first, arcs, last))
        return best

    def _stay(self, node: int, before: float | None, after: float | None) -> Walk:
        places = self._graph.places
        choices = before, after, self._roadmap.nodes[places.node_ids[node]].heading, 0.0
        yaw = next(choice for choice in choices if choice is not None)
        x, y = places.xy[node]
        first, last = table(END, 2, arc=-1, node=node, x=x, y=y, yaw=yaw)
        last["turn"] = (
            0 if after is None else rotation(self._vehicle, after - yaw, places.barred[node])
        )
        last["wait"] = turn_time(self._vehicle, last["turn"])
        return Walk(first, np.empty(0, np.int32), last, float(last["wait"]), 0.0)

    def reopen_start(self, starts: Array, caps: Array) -> None:
        """Let a vehicle in the middle of a closed edge finish it, by changing `caps`."""
        network = self._graph.network
        within = starts[starts["arc"] >= 0]["arc"]
        pending = [*within]
        for vertex in starts[(starts["arc"] < 0) & (starts["node"] < 0)]["vertex"]:
            pending += arcs_from(network, vertex)
        seen = set(pending)
        for arc in pending:
            row = network.arcs[arc]
            if caps[arc] == 0:
                caps[arc] = math.inf
            if row["node"] < 0:
                onward = set(arcs_from(network, row["head"]))
                pending += onward - seen
                seen |= onward


def _goal_list(place: Any) -> list[Any]:
    items = names(place, "goal")
    if not items or not all(isinstance(item, str | Pose) for item in items):
        raise RequestError(
            "goal must be an id, a station, a Pose, or a list of those that is not empty"
        )
    return items


def _quicker(best: Walk | None, other: Walk) -> Walk | None:
    return other if other.duration < (best.duration if best else math.inf) else best
