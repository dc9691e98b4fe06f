"""Resolve the start and goal of a request."""

import math
from typing import Any

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.graph.build import Graph
from basp_planner.graph.footing import ALIGNED, EXACT
from basp_planner.graph.tables import arcs_from, arcs_into
from basp_planner.graph.turning import Turner, turn_ends
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.arguments import checked_pose, names, number_of
from basp_planner.planning.matching import MatchRequest, PoseMatcher, Surroundings
from basp_planner.planning.terminal import RestPlace, Terminal

MEASURED_SLACK = 0.05  # [m] by which a measured position may be wrong
ON_ROADMAP = 0.1  # [m] a measured pose this near an edge, or at rest a node, counts as on it
_MOST_KEPT = 4096  # nodes whose spurs are remembered


class TerminalResolver:
    """Resolves the start and goal of requests on one graph."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_pose_distance: float
    ) -> None:
        self._graph, self._roadmap, self._turner = graph, roadmap, Turner.of(vehicle)
        self._matcher = PoseMatcher(graph, roadmap, vehicle, max_pose_distance)
        required = graph.places.required_heading
        self._required = {
            int(node): float(required[node]) for node in np.flatnonzero(~np.isnan(required))
        }
        lanes, covered = graph.lanes, graph.spur_layer.covered
        self._near_corner = {
            True: set(lanes["tail"][covered[:, 0]].tolist()),
            False: set(lanes["head"][covered[:, 1]].tolist()),
        }
        self._with_spurs: dict[tuple[int, bool], Terminal] = {}

    def resolve(
        self,
        place: Any,
        heading: float | None,
        speed: float,
        is_start: bool,
        measured: bool = False,
        deadline: float = math.inf,
    ) -> Terminal:
        """Return the terminal for an id, a station, a pose or a list of those."""
        numbers = self._graph.places.node_number
        if isinstance(place, str) and place in numbers:
            nodes = [node := numbers[place]]
            if heading is None and not speed and node not in self._required:
                ways = self.at_node(node, is_start)
                return Terminal(ways.ends, [RestPlace(node, None)], ways.spurs)
        elif isinstance(place, Pose):
            pose = checked_pose(place, heading, "start" if is_start else "goal")
            slack = MEASURED_SLACK if measured else EXACT
            found = self._matcher.match(MatchRequest(pose, speed, is_start, slack, deadline))
            if isinstance(found, Terminal):
                return self._turned(found, pose.yaw, speed, is_start, ALIGNED)._replace(pose=pose)
            nodes, heading = found, pose.yaw
        elif isinstance(place, str) and place in self._roadmap.stations:
            nodes = [numbers[name] for name in self._roadmap.stations[place]]
            if is_start and len(nodes) > 1:
                raise RequestError(f"station {place!r} has several nodes; start from one of them")
        elif is_start or isinstance(place, str):
            nodes = [number_of(place, numbers, "node", self._roadmap.stations)]
        else:
            goals = _goal_list(place)
            return Terminal.any_of([self.resolve(item, heading, speed, False) for item in goals])
        if isinstance(place, Pose):
            return self._on_nodes(nodes, heading, speed, is_start, ALIGNED)._replace(pose=pose)
        return self._on_nodes(nodes, heading, speed, is_start, 0.0)

    def surroundings(
        self, pose: Pose, speed: float, deadline: float, may_turn: bool = False
    ) -> Surroundings:
        """Return the starts on roundings, and the nodes, that a start pose may be on, given noise.

        With `may_turn`, the narrower roundings are left out at corners that allow a turn on the spot.
        """
        wish = MatchRequest(pose, speed, True, MEASURED_SLACK, deadline)
        around = self._matcher.surroundings(wish, ON_ROADMAP, may_turn)
        if around.roundings is None:
            return around
        turned = self._turned(around.roundings, pose.yaw, speed, True, ALIGNED)
        return around._replace(roundings=turned if len(turned.ends) else None)

    def nearest_foot(self, pose: Pose) -> Any:
        """Return the FOOT record of the point of a drawn edge that is nearest to a pose."""
        return self._matcher.nearest_foot(pose)

    def on_nodes(self, nodes: list[int], yaw: float | None) -> Terminal:
        """Return the starts of a vehicle at rest on any of these nodes, with a measured yaw."""
        return self._on_nodes(nodes, yaw, 0.0, True, ALIGNED)

    def _on_nodes(
        self, nodes: list[int], heading: float | None, speed: float, is_start: bool, leeway: float
    ) -> Terminal:
        parts = []
        for node in nodes:
            yaw = self._required.get(node) if heading is None else heading
            ways = self.at_node(node, is_start)
            ends = ways.ends[ways.ends["reverse"] == (speed < 0)] if speed else ways.ends
            terminal = Terminal(ends, [RestPlace(node, yaw)], ways.spurs)
            parts.append(self._turned(terminal, yaw, speed, is_start, leeway))
        return Terminal.any_of(parts)

    def at_node(self, node: int, is_start: bool) -> Terminal:
        """Return the ways to leave or to reach a node, with no turns."""
        graph = self._graph
        ends = (graph.departures if is_start else graph.arrivals).at(node)
        if node not in self._near_corner[is_start]:
            return Terminal(ends)
        if (known := self._with_spurs.get((node, is_start))) is None:
            arcs, offset = (arcs_from, 0.0) if is_start else (arcs_into, math.inf)
            places = [
                (index, arc, offset)
                for index, vertex in enumerate(ends["vertex"].tolist())
                for arc in arcs(graph.network, vertex)
            ]
            ends, chain = graph.spur_layer.with_spurs(ends, places, is_start)
            if len(self._with_spurs) >= _MOST_KEPT:
                self._with_spurs.clear()
            known = self._with_spurs[node, is_start] = Terminal(ends.copy(), (), chain)
        return known

    def _turned(
        self, terminal: Terminal, yaw: float | None, speed: float, is_start: bool, leeway: float
    ) -> Terminal:
        """Return the terminal with the turns between `yaw` and the graph, where they can be made."""
        if yaw is None:
            return terminal
        ends = terminal.ends.copy()
        count = turn_ends(ends, self._turner, float(yaw), leeway, is_start, speed != 0)
        return Terminal(ends[:count], terminal.stays, terminal.spurs)


def _goal_list(place: Any) -> list[Any]:
    items = names(place, "goal")
    if not items or not all(isinstance(item, str | Pose) for item in items):
        raise RequestError(
            "goal must be an id, a station, a Pose, or a list of those that is not empty"
        )
    return items
