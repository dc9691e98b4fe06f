"""Turn the start or the goal of a request into a `Terminal`: the ways in which it meets the graph.

A place may be a node, a station (a named set of nodes), a pose, or for a goal a list of those. Poses go
to `matching/`. A heading adds to each END record the turn on the spot that it needs, and drops those
whose turn the vehicle cannot make. A vehicle with a steering rate also takes time to steer at rest there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.graph.build import Graph
from basp_planner.graph.pose_matching import ALIGNED_ANGLE, EXACT_DISTANCE
from basp_planner.graph.tables import arcs_from, arcs_into
from basp_planner.graph.turning import TurnLimits, turn_ends
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.arguments import as_list, checked_pose, number_of
from basp_planner.planning.matching.matcher import PoseMatcher, Surroundings
from basp_planner.planning.matching.request import MatchRequest
from basp_planner.planning.terminal import RestPlace, Terminal

MEASURED_SLACK = 0.05  # [m] by which a measured position may be wrong
ON_ROADMAP = 0.1  # [m] a measured pose this near an edge, or at rest a node, counts as on it
_MEASURED_YAW_NOISE = 0.05  # [rad] that a vehicle with a steering rate makes up as it drives off
_MOST_CACHED = 4096  # nodes whose connectors are kept


class _Fit(NamedTuple):
    """How a start or a goal has to fit the graph."""

    speed: float  # [m/s] negative in reverse
    is_start: bool
    leeway: float = 0.0  # [rad] by which its yaw may be off, where the vehicle cannot turn
    is_measured: bool = False


class TerminalResolver:
    """The maker of terminals on one graph. Threads may share it.

    A pose may be up to `max_pose_distance` [m] from an edge. Speeds [m/s] are negative in reverse, and
    a `deadline` is a `working_time` after which no more roundings are worked out for a pose.
    """

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_pose_distance: float
    ) -> None:
        self._graph = graph
        self._stations = roadmap.stations
        self._steers_at_rest = vehicle.max_steering_rate is not None
        self._turn_limits = self._measured_turn_limits = TurnLimits.of(vehicle)
        if self._steers_at_rest:  # the least turn takes it seconds, so it makes none for noise
            tolerance = max(self._turn_limits.tolerance, _MEASURED_YAW_NOISE)
            self._measured_turn_limits = self._turn_limits._replace(tolerance=tolerance)
        self._matcher = PoseMatcher(graph, roadmap, vehicle, max_pose_distance)
        required = graph.places.required_heading
        self._required_headings = {
            int(node): float(required[node]) for node in np.flatnonzero(~np.isnan(required))
        }
        # Nodes within reach of a corner's roundings, which may need connectors.
        is_tail_covered, is_head_covered = graph.connectors.covered.T
        self._starts_near_corners = set(graph.lanes["tail"][is_tail_covered].tolist())
        self._goals_near_corners = set(graph.lanes["head"][is_head_covered].tolist())
        self._cache: dict[tuple[int, bool], Terminal] = {}  # by node and `is_start`

    def resolve(
        self,
        place: Any,
        heading: float | None,
        speed: float,
        is_start: bool,
        measured: bool = False,
        deadline: float = math.inf,
    ) -> Terminal:
        """Return the terminal for an id, a station, a pose or a list of those. Raises RequestError."""
        node = self._graph.places.node_number.get(place) if isinstance(place, str) else None
        needs_no_turn = heading is None and node not in self._required_headings
        needs_no_wait = needs_no_turn and not (is_start and self._steers_at_rest)
        if node is not None and needs_no_wait and not speed:  # the usual request, kept short
            ways = self.at_node(node, is_start)
            return Terminal(ways.ends, [RestPlace(node, None)], ways.connectors)
        if isinstance(place, Pose):
            pose = checked_pose(place, heading, "start" if is_start else "goal")
            slack = MEASURED_SLACK if measured else EXACT_DISTANCE
            return self._at_pose(MatchRequest(pose, speed, is_start, slack, deadline))
        if not (is_start or isinstance(place, str)):
            goals = [self.resolve(goal, heading, speed, False) for goal in _goal_list(place)]
            return Terminal.any_of(goals)
        return self._on_nodes(self._nodes_named(place, is_start), heading, _Fit(speed, is_start))

    def at_node(self, node: int, is_start: bool) -> Terminal:
        """Return the ways to leave or to reach a node, with no turns and no rest place."""
        graph = self._graph
        ends = (graph.departures if is_start else graph.arrivals).at(node)
        if node not in (self._starts_near_corners if is_start else self._goals_near_corners):
            return Terminal(ends)
        terminal = self._cache.get((node, is_start))
        if terminal is None:
            arcs_at = arcs_from if is_start else arcs_into
            offset = 0.0 if is_start else math.inf
            places = [
                (index, arc, offset)
                for index, vertex in enumerate(ends["vertex"].tolist())
                for arc in arcs_at(graph.network, vertex)
            ]
            ends, connectors = graph.connectors.with_connectors(ends, places, is_start)
            terminal = Terminal(ends.copy(), (), connectors)
            if len(self._cache) >= _MOST_CACHED:
                self._cache.clear()
            self._cache[node, is_start] = terminal
        return terminal

    def start_on_nodes(self, nodes: list[int], yaw: float | None) -> Terminal:
        """Return the start of a vehicle at rest on any of these nodes, with a measured yaw [rad]."""
        return self._on_nodes(nodes, yaw, _Fit(0.0, True, ALIGNED_ANGLE, is_measured=True))

    def surroundings(
        self, pose: Pose, speed: float, deadline: float, may_turn: bool = False
    ) -> Surroundings:
        """Return the starts on roundings, and the nodes, that a start pose may be on, given noise.

        With `may_turn`, the narrower roundings are left out at corners that allow a turn on the spot.
        """
        request = MatchRequest(pose, speed, True, MEASURED_SLACK, deadline)
        around = self._matcher.surroundings(request, ON_ROADMAP, may_turn)
        if around.roundings is None:
            return around
        fit = _Fit(speed, True, ALIGNED_ANGLE, is_measured=True)
        turned = self._with_turns(around.roundings, pose.yaw, fit)
        return around._replace(roundings=turned if len(turned.ends) else None)

    def with_steering(self, start: Terminal, speed: float) -> Terminal:
        """Return a start that has no turns, with the time that steering at rest takes."""
        return self._with_turns(start, None, _Fit(speed, True))

    def nearest_projection(self, point: complex, level: str | None) -> Any:
        """Return the PROJECTION record of a point onto the nearest drawn edge."""
        return self._matcher.nearest_projection(point, level)

    def _nodes_named(self, name: Any, is_start: bool) -> list[int]:
        """Return the number of the node with this id, or else those of the station's nodes."""
        numbers = self._graph.places.node_number
        if isinstance(name, str) and name not in numbers and name in self._stations:
            if is_start and len(self._stations[name]) > 1:
                raise RequestError(f"station {name!r} has several nodes; start from one of them")
            return [numbers[node] for node in self._stations[name]]
        return [number_of(name, numbers, "node", self._stations)]

    def _at_pose(self, request: MatchRequest) -> Terminal:
        match = self._matcher.match(request)
        is_measured = request.slack == MEASURED_SLACK
        fit = _Fit(request.speed, request.is_start, ALIGNED_ANGLE, is_measured)
        if isinstance(match, Terminal):
            terminal = self._with_turns(match, request.pose.yaw, fit)
        else:
            terminal = self._on_nodes(match, request.pose.yaw, fit)
        return terminal._replace(pose=request.pose)

    def _on_nodes(self, nodes: list[int], heading: float | None, fit: _Fit) -> Terminal:
        parts = []
        for node in nodes:
            yaw = self._required_headings.get(node) if heading is None else heading
            ways = self.at_node(node, fit.is_start)
            ends = ways.ends[ways.ends["reverse"] == (fit.speed < 0)] if fit.speed else ways.ends
            terminal = Terminal(ends, [RestPlace(node, yaw)], ways.connectors)
            parts.append(self._with_turns(terminal, yaw, fit))
        return Terminal.any_of(parts)

    def _with_turns(self, terminal: Terminal, yaw: float | None, fit: _Fit) -> Terminal:
        """Return the terminal with the turns between `yaw` and the graph, where they can be made."""
        if yaw is None and not self._steers_at_rest:
            return terminal
        limits = self._measured_turn_limits if fit.is_measured else self._turn_limits
        wanted = math.nan if yaw is None else float(yaw)
        ends = terminal.ends.copy()
        count = turn_ends(ends, limits, wanted, fit.leeway, fit.is_start, fit.speed != 0)
        return Terminal(ends[:count], terminal.rest_places, terminal.connectors)


def _goal_list(place: Any) -> list[Any]:
    goals = as_list(place, "goal")
    if not goals or not all(isinstance(goal, str | Pose) for goal in goals):
        raise RequestError(
            "goal must be an id, a station, a Pose, or a list of those that is not empty"
        )
    return goals
