"""List the ways in which a route may begin from a measured pose, and solve the request for each.

Each way is an *option*, with a *handicap* [s] for how far it departs from the pose. `choice.py` takes the
option whose duration plus handicap is least. They are yielded lazily, the likeliest first, so that it can
stop at its deadline.

| The pose | Its options |
|---|---|
| Within noise of the graph | The best matches; looser ones; and if it moves, a point a little further back |
| Beside the roadmap | A merge onto a lane; at rest a straight move; and last, leaving a small gap open |
| At rest, either way | Also the nodes, and the goal, that it may just have overshot |
"""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.graph.build import Graph
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.request_solver import Solution
from basp_planner.planning.starts.merges import MergeBuilder
from basp_planner.planning.starts.pose_request import (
    LARGEST_START_GAP,
    LARGEST_YAW_JUMP,
    PoseRequest,
)
from basp_planner.planning.starts.recent import RecentLeadIns
from basp_planner.planning.starts.straight_moves import straight_move, with_move_before
from basp_planner.planning.terminal import Terminal
from basp_planner.planning.terminal_resolver import MEASURED_SLACK, ON_ROADMAP, TerminalResolver
from basp_planner.search.walk import duration_of

# Handicaps [s].
_LOOSE_MATCH = 1.0  # for a match that is clearly worse than the best
_FURTHER_BACK = 2.0  # for a start behind the pose
LAST_RESORT = 1e6  # for a start that leaves the vehicle a gap to close

_STEP_BACK = 0.7 * MEASURED_SLACK  # [m] how far behind the pose that start is
_LEAST_YAW_TOLERANCE = 1e-6  # [rad]


class StartOption(NamedTuple):
    """The solution for one way to begin."""

    solution: Solution
    handicap: float = 0.0  # [s]

    @property
    def cost(self) -> float:
        """The route's duration [s] plus the handicap, or infinity if there is no route."""
        return duration_of(self.solution.outcome.walk) + self.handicap


class StartOptionFinder:
    """The source of start options on one graph. Threads may share it.

    Every lead-in (a merge or a straight move) that gives a route is stored in `recent`.
    """

    def __init__(
        self, graph: Graph, vehicle: Vehicle, terminals: TerminalResolver, recent: RecentLeadIns
    ) -> None:
        self._graph = graph
        self._vehicle = vehicle
        self._terminals = terminals
        self._recent = recent
        self._merges = MergeBuilder(graph)
        # The time for twice the tolerance, from rest to rest: a head start alone never pays.
        inverse_accelerations = 1 / vehicle.max_acceleration + 1 / vehicle.max_deceleration
        self._overshoot_handicap = math.sqrt(4 * ON_ROADMAP * inverse_accelerations)

    def options(self, request: PoseRequest) -> Iterator[StartOption]:
        """Yield the ways to begin, the likeliest first. There is always at least one."""
        start = request.checked.start
        # A vehicle at rest on the graph needs a narrower rounding only where it cannot turn.
        can_turn_at = (request.gaps(start.ends) <= MEASURED_SLACK) & (start.ends["barred"] == 0)
        may_turn = not request.speed and bool(can_turn_at.any())
        deadline = request.solver.deadline
        around = self._terminals.surroundings(request.pose, request.speed, deadline, may_turn)
        if around.roundings:
            start = Terminal.any_of([start, around.roundings])
        is_aligned = request.yaw_jumps(start.ends) <= LARGEST_YAW_JUMP
        is_on = (request.gaps(start.ends) <= ON_ROADMAP) & is_aligned
        if is_on.any():
            yield from self._on_roadmap(request, start, is_on, is_at_corner=bool(around.roundings))
        else:
            yield from self._beside_roadmap(request, start)
        if not request.speed:
            yield from self._overshot_places(request, around.nodes)

    def at_a_door(self, request: PoseRequest) -> StartOption | None:
        """Return the option from a *door*, if the vehicle stands at one and has a route from there.

        A door is a node at which an edge has a dwell. Noise that puts the vehicle a little way into that
        edge must not save it the wait, so no other option may be considered.
        """
        pose = request.pose
        doors = self._door_nodes
        if request.speed or not len(doors):
            return None
        gaps = np.hypot(*(self._graph.places.xy[doors] - (pose.x, pose.y)).T)
        if gaps.min() > ON_ROADMAP:
            return None
        around = self._terminals.surroundings(pose, 0.0, request.solver.deadline, may_turn=True)
        nodes = [node for node in {*around.nodes, *request.checked.start.nodes} if node in doors]
        if not nodes:  # the door is on another level
            return None
        start = request.aligned(self._terminals.start_on_nodes(sorted(nodes), pose.yaw))
        option = self._option_from(request, start, 0.0)
        return option if option.cost < LAST_RESORT else None

    @cached_property
    def _door_nodes(self) -> Array:
        lanes = self._graph.lanes
        return np.unique(self._graph.places.edge_ends[lanes["edge"][lanes["dwell"] > 0]])

    def _on_roadmap(
        self, request: PoseRequest, start: Terminal, is_on: Array, is_at_corner: bool
    ) -> Iterator[StartOption]:
        """Yield the starts on the graph itself. `is_on` marks the END records within noise of the pose."""
        close = start.only(is_on)
        fits_best = request.fits_best(close.ends)
        first = self._option_from(request, close.only(fits_best), 0.0)
        yield first
        if first.handicap == LAST_RESORT:  # beside its goal, it may have to come round again
            yield from self._merging(request, close)
        gaps = request.gaps(start.ends)
        fits_loosely = gaps <= min(gaps[is_on].min() + MEASURED_SLACK, ON_ROADMAP)
        if np.count_nonzero(fits_loosely) > np.count_nonzero(fits_best):
            yield self._option_from(request, start.only(fits_loosely), _LOOSE_MATCH)
        if request.speed and (is_at_corner or first.cost == math.inf):
            yield from self._from_further_back(request)

    def _from_further_back(self, request: PoseRequest) -> Iterator[StartOption]:
        """Yield the start a little further back: noise may put a vehicle past its braking point."""
        pose, speed = request.pose, request.speed
        deadline = request.solver.deadline
        step = math.copysign(_STEP_BACK, speed) * cmath.exp(1j * (pose.yaw or 0.0))
        behind = pose._replace(x=pose.x - step.real, y=pose.y - step.imag)
        try:
            start = self._terminals.resolve(
                behind, None, speed, is_start=True, measured=True, deadline=deadline
            )
        except BaspError:
            return
        if roundings := self._terminals.surroundings(behind, speed, deadline).roundings:
            start = Terminal.any_of([start, roundings])
        start = start.only(request.gaps(start.ends) <= ON_ROADMAP)
        yield StartOption(request.solve_from(start), _FURTHER_BACK)

    def _beside_roadmap(self, request: PoseRequest, start: Terminal) -> Iterator[StartOption]:
        """Yield the lead-ins onto the graph, and last a start that leaves the gap open."""
        gaps = request.gaps(start.ends)
        nearest = start.only(gaps <= gaps.min(initial=math.inf) + ON_ROADMAP)
        yield from self._merging(request, nearest)

        target = None if request.speed else self._nearest_rest_point(request)
        gap = math.inf if target is None else abs(target - request.point)
        is_apart = gap > MEASURED_SLACK
        if target is not None and is_apart and (moved := self._by_straight_move(request, target)):
            yield StartOption(moved)

        near = start.only(gaps <= LARGEST_START_GAP)
        if gap > LARGEST_START_GAP:  # too far off to count as being at its goal already
            near = near._replace(rest_places=())
        solution = request.solve_from(near)
        walk = solution.outcome.walk
        has_arrived = walk is not None and walk.length == 0 and not is_apart
        yield StartOption(solution, 0.0 if has_arrived else LAST_RESORT)

    def _merging(self, request: PoseRequest, beside: Terminal) -> Iterator[StartOption]:
        """Yield the start that steers onto the lanes of `beside`, if the vehicle can."""
        if request.checked.algorithm == "pseudo_polynomial":  # which takes no curves
            return
        merges = self._merges.merges(request.pose, request.speed, beside, request.solver.deadline)
        if merges:
            solution = request.solve_from(self._terminals.with_steering(merges, request.speed))
            self._remember_lead_in(solution)
            yield StartOption(solution)

    def _overshot_places(self, request: PoseRequest, nodes: list[int]) -> Iterator[StartOption]:
        """Yield the starts on the `nodes` nearby, and on a goal, that a vehicle at rest may have just missed."""
        pose = request.pose
        if others := [node for node in nodes if node not in request.checked.start.nodes]:
            start = request.aligned(self._terminals.start_on_nodes(others, pose.yaw))
            yield self._option_from(request, start, self._overshoot_handicap)
        goals = request.checked.goal.ends
        goals = goals[(goals["node"] < 0) & (request.gaps(goals) <= ON_ROADMAP)]
        if len(goals):
            goal = goals[request.gaps(goals).argmin()]
            if on_goal := self._start_at(complex(goal["x"], goal["y"]), pose.yaw, pose.level):
                yield self._option_from(request, on_goal, self._overshoot_handicap)

    def _option_from(self, request: PoseRequest, start: Terminal, handicap: float) -> StartOption:
        """Return the option from a start. If that is the goal itself, the vehicle must truly get there."""
        solution = request.solve_from(start)
        walk = solution.outcome.walk
        if not walk or walk.length > 0 or request.gaps(walk.start) <= MEASURED_SLACK:
            return StartOption(solution, handicap)
        moved = self._by_straight_move(request, complex(walk.start["x"], walk.start["y"]))
        return StartOption(moved, handicap) if moved else StartOption(solution, LAST_RESORT)

    def _by_straight_move(self, request: PoseRequest, target: complex) -> Solution | None:
        """Return the solution that begins with a straight move to a point of the graph, if any does.

        A search that reached a limit is returned too, although it has no route.
        """
        pose = request.pose
        projection = self._terminals.nearest_projection(target, pose.level)
        may_turn = not self._graph.places.edge_barred[projection["edge"]]
        move = straight_move(pose, target, self._vehicle, may_turn)
        if not move or not (start := self._start_at(target, move.yaw, pose.level)):
            return None
        ends = start.ends
        yaw_jumps = abs(wrap(ends["yaw"] - ends["turn"] - move.yaw))
        follows_move = yaw_jumps <= max(self._vehicle.heading_tolerance, _LEAST_YAW_TOLERANCE)
        follows_move &= abs(ends["x"] + 1j * ends["y"] - target) <= COINCIDENT
        rest = request.solve_from(start.only(follows_move & (ends["connector_offset"] == 0)))
        if not rest.outcome.has_route:
            return rest if rest.outcome.stopped_by else None
        solution = with_move_before(rest, move, projection, self._graph, self._vehicle)
        if not solution.outcome.has_route:
            return None
        self._remember_lead_in(solution)
        return solution

    def _nearest_rest_point(self, request: PoseRequest) -> complex | None:
        """Return the nearest point at which the vehicle could stand on a drawn edge or a node."""
        start = request.checked.start
        points = [complex(*self._graph.places.xy[node]) for node in start.nodes]
        points += [complex(place.x, place.y) for place in start.rest_places if place.node < 0]
        if not points:
            return None
        nearest = min(points, key=lambda point: abs(point - request.point))
        projection = self._terminals.nearest_projection(nearest, request.pose.level)
        return complex(projection["x"], projection["y"])

    def _start_at(self, point: complex, yaw: float | None, level: str | None) -> Terminal | None:
        """Return the start at rest on a point of the graph, if the vehicle can have that yaw there."""
        pose = Pose(point.real, point.imag, yaw, level)
        try:
            return self._terminals.resolve(pose, None, 0.0, is_start=True)
        except BaspError:
            return None

    def _remember_lead_in(self, solution: Solution) -> None:
        if walk := solution.outcome.walk:
            self._recent.remember(walk, solution.query.connectors)
