"""Choose how a route begins, where the start pose is not exactly on the graph.

Each way to begin is searched by itself, and has a handicap [s] for how far it departs from the
pose. The quickest wins, handicap included. Most poses have only one.
"""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError, RequestError
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import DRIVE
from basp_planner.jit import working_time
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.request_solver import CheckedRequest, RequestSolver, Solution
from basp_planner.planning.starts.merges import MergeBuilder
from basp_planner.planning.starts.recent import RecentLeadIns
from basp_planner.planning.starts.straight_moves import after_move, straight_move
from basp_planner.planning.terminal import Terminal
from basp_planner.planning.terminal_resolver import MEASURED_SLACK, ON_ROADMAP, TerminalResolver

LARGEST_START_GAP = 0.25  # [m] that a follower is left to close, if no way onto the lane exists
_WELL_ON = MEASURED_SLACK / 2  # [m] from an edge or a node
_MOST_ASKEW = 0.25  # [rad] for a pose that counts as on an edge
_LEVER = 0.3  # [m/rad] weighs an error in yaw against one in position
_AS_GOOD = 0.015  # [m] of such error, by which a match may be worse than the best
_LOOSE_MATCH = 1.0  # [s] the handicap of a match that is worse still
_LAST_RESORT = 1e6  # [s] a handicap


class _Option(NamedTuple):
    """An answer for one way to begin, and its handicap [s]."""

    answer: Solution
    handicap: float = 0.0

    @property
    def cost(self) -> float:
        walk = self.answer.outcome.walk
        return walk.duration + self.handicap if walk else math.inf


class _PoseRequest(NamedTuple):
    """A trip from a pose with a yaw, and what answers it."""

    pose: Pose
    trip: CheckedRequest
    trips: RequestSolver

    @property
    def point(self) -> complex:
        return complex(self.pose.x, self.pose.y)

    def answer_from(self, start: Terminal) -> Solution:
        return self.trips.best(self.trip._replace(start=start))

    def gaps(self, ends: Array) -> Array:
        """Return how far [m] END records are from the pose."""
        return np.hypot(ends["x"] - self.pose.x, ends["y"] - self.pose.y)

    def askew(self, ends: Array) -> Array:
        """Return by how much [rad] the yaw jumps if a route begins with these END records."""
        return abs(wrap(ends["yaw"] - ends["turn"] - self.pose.yaw))


class PoseStartSolver:
    """Answers trips from poses with a yaw, on one graph. Threads may share it."""

    def __init__(self, graph: Graph, vehicle: Vehicle, terminals: TerminalResolver) -> None:
        self._graph, self._vehicle, self._terminals = graph, vehicle, terminals
        self._merges, self.recent = MergeBuilder(graph), RecentLeadIns()
        sluggishness = 1 / vehicle.max_acceleration + 1 / vehicle.max_deceleration
        # The time for twice the tolerance, from rest to rest: a head start alone never pays.
        self._node_handicap = math.sqrt(4 * ON_ROADMAP * sluggishness)

    def given(self, pose: Pose, trip: CheckedRequest, trips: RequestSolver) -> Solution:
        """Return the best answer from a pose that is not measured.

        One within noise of a rounding goes on along that, if it can, and not from the drawn edge.
        """
        request, gap = _PoseRequest(pose, trip, trips), _largest_gap(pose, trip.start.ends)
        if gap > MEASURED_SLACK and self._vehicle.max_corner_deviation:
            roundings = self._terminals.surroundings(
                pose, trip.start_speed, trips.deadline
            ).roundings
            if roundings and request.gaps(roundings.ends).min() + MEASURED_SLACK < gap:
                near = _only(roundings, request.askew(roundings.ends) <= _MOST_ASKEW)
                near = _only(near, self._fits_best(request, near.ends))
                if len(near.ends) and not near.ends["turn"].any():
                    option = _Option(request.answer_from(near))
                    if option.cost < math.inf:
                        return option.answer
        return trips.best(trip)

    def measured(self, pose: Pose, trip: CheckedRequest, trips: RequestSolver) -> Solution:
        """Return the best answer from a measured pose, or one with no walk.

        Raises RequestError if there is a route, but no way from the pose onto it.
        """
        request = _PoseRequest(pose, trip, trips)
        if at_door := self._at_a_door(request):
            return at_door
        if self._is_plain(request):
            answer = trips.best(trip)
            if answer.outcome.walk or answer.outcome.stopped_by:
                return answer
        best = _best_of(self._options(request), trips.deadline, self._least_time(request))
        if best.outcome.walk and best.outcome.walk.duration < math.inf:
            return best
        if best.outcome.stopped_by:
            return best
        answer = trips.best(trip)
        if (walk := answer.outcome.walk) and walk.duration < math.inf:
            gap = float(request.gaps(walk.start))
            if gap > LARGEST_START_GAP:
                raise RequestError(
                    f"the start ({pose.x:.2f}, {pose.y:.2f}) is {gap:.2f} m beside its route, and "
                    "no way onto that keeps the vehicle's limits; move the vehicle to within "
                    f"{LARGEST_START_GAP:g} m of an edge that leads to the goal",
                    "OFF_ROADMAP",
                )
        return answer

    def _at_a_door(self, request: _PoseRequest) -> Solution | None:
        """Return the answer from a node at which an edge has a dwell, if the vehicle stands there.

        Noise that puts it a little way into that edge must not save it the wait.
        """
        pose, doors = request.pose, self._door_nodes
        if request.trip.start_speed or not len(doors):
            return None
        gaps = np.hypot(*(self._graph.places.xy[doors] - (pose.x, pose.y)).T)
        if gaps.min() > ON_ROADMAP:
            return None
        nearby = self._terminals.surroundings(pose, 0.0, request.trips.deadline, True).nodes
        if not (nodes := [node for node in {*nearby, *request.trip.start.nodes} if node in doors]):
            return None  # the door is on another level
        start = self._terminals.on_nodes(sorted(nodes), pose.yaw)
        start = _only(start, request.askew(start.ends) <= _MOST_ASKEW)
        option = self._arriving(request, start, 0.0)
        return option.answer if option.cost < _LAST_RESORT else None

    @cached_property
    def _door_nodes(self) -> Array:
        """The nodes at either end of the edges with a dwell."""
        lanes = self._graph.lanes
        return np.unique(self._graph.places.edge_ends[lanes["edge"][lanes["dwell"] > 0]])

    def _least_time(self, request: _PoseRequest) -> float:
        """Return a bound [s] on any route: that of the straight line to the nearest goal."""
        gaps = request.gaps(request.trip.goal.ends)
        distance = gaps.min() - LARGEST_START_GAP if len(gaps) else 0.0
        return max(float(distance), 0.0) / self._vehicle.max_speed

    def _is_plain(self, request: _PoseRequest) -> bool:
        """Whether a pose is so well on a drawn edge or a node that it has no other way to begin.

        Most are, and this is far quicker than to look at all that lies around them.
        """
        pose, trip, graph = request.pose, request.trip, self._graph
        ends, at_rest = trip.start.ends, not trip.start_speed
        if not len(ends) or _largest_gap(pose, ends) > _WELL_ON:
            return False
        may_turn = at_rest and self._turns_anywhere
        if not may_turn and (self._is_at_corner(ends) or request.askew(ends).max() > _MOST_ASKEW):
            return False
        if not at_rest:
            return True
        goal = trip.goal
        if (goal.pose or goal.parts) and request.gaps(goal.ends).min(initial=1) <= ON_ROADMAP:
            return False
        if trip.start.nodes:
            return not self._has_neighbour[trip.start.nodes].any()
        nodes = graph.places.edge_ends[list(set(ends["edge"].tolist()))].ravel()
        places = graph.places.xy[nodes].tolist()
        return all(math.hypot(x - pose.x, y - pose.y) > ON_ROADMAP for x, y in places)

    def _is_at_corner(self, ends: Array) -> bool:
        """Whether a rounding may pass any of these END records."""
        arcs, layer = self._graph.network.arcs, self._graph.spur_layer
        return bool(self._vehicle.max_corner_deviation) and any(
            arc < 0 or spur_count or arcs["kind"][arc] != DRIVE or layer.is_covered(arc, offset)
            for arc, offset, spur_count in ends[["arc", "offset", "spur_count"]].tolist()
        )

    @cached_property
    def _turns_anywhere(self) -> bool:
        """Whether the vehicle may turn on the spot everywhere, and so needs no rounding."""
        places, lanes = self._graph.places, self._graph.lanes
        rules = places.barred, places.edge_barred, lanes["barred_in"], lanes["barred_out"]
        return not any(barred.any() for barred in rules)

    @cached_property
    def _has_neighbour(self) -> Array:
        """Whether a vehicle on each node may also count as on the other end of one of its edges."""
        places = self._graph.places
        sources, targets = places.xy[places.edge_ends.T]
        is_short = np.hypot(*(targets - sources).T) <= ON_ROADMAP + _WELL_ON
        return np.bincount(places.edge_ends[is_short].ravel(), minlength=len(places.xy)) > 0

    def _options(self, request: _PoseRequest) -> Iterator[_Option]:
        """Yield the ways to begin, the likeliest first."""
        trip = request.trip
        # A vehicle at rest on the graph needs a narrower rounding only where it cannot turn.
        ends = trip.start.ends
        may_turn = not trip.start_speed and bool(
            ((request.gaps(ends) <= MEASURED_SLACK) & (ends["barred"] == 0)).any()
        )
        around = self._terminals.surroundings(
            request.pose, trip.start_speed, request.trips.deadline, may_turn
        )
        start = Terminal.any_of([trip.start, around.roundings]) if around.roundings else trip.start
        gaps, askew = request.gaps(start.ends), request.askew(start.ends)
        is_on = (gaps <= ON_ROADMAP) & (askew <= _MOST_ASKEW)
        if is_on.any():
            yield from self._on_roadmap(request, start, is_on, bool(around.roundings))
        else:
            yield from self._beside_roadmap(request, start)
        if not trip.start_speed:
            yield from self._on_places_nearby(request, around.nodes)

    def _fits_best(self, request: _PoseRequest, ends: Array) -> Array:
        """Return which END records match the pose about as well as any does."""
        errors = request.gaps(ends) + _LEVER * request.askew(ends)
        return errors <= errors.min(initial=math.inf) + _AS_GOOD

    def _on_roadmap(
        self, request: _PoseRequest, start: Terminal, is_on: Array, is_at_corner: bool
    ) -> Iterator[_Option]:
        """Yield the starts on the graph itself, for a pose that is within noise of it."""
        close = _only(start, is_on)
        fits_best = self._fits_best(request, close.ends)
        first = self._arriving(request, _only(close, fits_best), 0.0)
        yield first
        if first.handicap == _LAST_RESORT:  # beside its goal, it may have to come round again
            yield from self._merging(request, close)
        gaps = request.gaps(start.ends)
        is_loose = gaps <= min(gaps[is_on].min() + MEASURED_SLACK, ON_ROADMAP)
        if np.count_nonzero(is_loose) > np.count_nonzero(fits_best):
            yield self._arriving(request, _only(start, is_loose), _LOOSE_MATCH)
        if request.trip.start_speed and (is_at_corner or first.cost == math.inf):
            yield from self._from_behind(request)

    def _from_behind(self, request: _PoseRequest) -> Iterator[_Option]:
        """Yield the start a little further back: noise may put a vehicle past its braking point."""
        pose, speed, deadline = request.pose, request.trip.start_speed, request.trips.deadline
        back = math.copysign(0.7 * MEASURED_SLACK, speed) * cmath.exp(1j * (pose.yaw or 0.0))
        behind = pose._replace(x=pose.x - back.real, y=pose.y - back.imag)
        try:
            start = self._terminals.resolve(behind, None, speed, True, True, deadline)
        except BaspError:
            return
        if roundings := self._terminals.surroundings(behind, speed, deadline).roundings:
            start = Terminal.any_of([start, roundings])
        start = _only(start, request.gaps(start.ends) <= ON_ROADMAP)
        yield _Option(request.answer_from(start), 2 * _LOOSE_MATCH)

    def _beside_roadmap(self, request: _PoseRequest, start: Terminal) -> Iterator[_Option]:
        """Yield the drivable ways onto the graph, and last a start that leaves the gap open."""
        trip, gaps = request.trip, request.gaps(start.ends)
        yield from self._merging(
            request, _only(start, gaps <= gaps.min(initial=math.inf) + ON_ROADMAP)
        )
        target = None if trip.start_speed else self._nearest_place(request)
        gap = math.inf if target is None else abs(target - request.point)
        is_apart = gap > MEASURED_SLACK
        if target is not None and is_apart and (moved := self._by_straight_move(request, target)):
            yield _Option(moved)
        near = _only(start, gaps <= LARGEST_START_GAP)
        answer = request.answer_from(near if gap <= LARGEST_START_GAP else near._replace(stays=()))
        walk = answer.outcome.walk
        has_arrived = walk is not None and walk.length == 0 and not is_apart
        yield _Option(answer, 0.0 if has_arrived else _LAST_RESORT)

    def _merging(self, request: _PoseRequest, feet: Terminal) -> Iterator[_Option]:
        """Yield the start that steers onto the graph beside `feet`, if the vehicle can."""
        if request.trip.algorithm == "pseudo_polynomial":  # which takes no curves
            return
        speed, deadline = request.trip.start_speed, request.trips.deadline
        if merges := self._merges.merges(request.pose, speed, feet, deadline):
            yield _Option(self._remembered(request.answer_from(merges)))

    def _remembered(self, answer: Solution) -> Solution:
        if walk := answer.outcome.walk:
            self.recent.remember(walk, answer.query.connectors)
        return answer

    def _nearest_place(self, request: _PoseRequest) -> complex | None:
        """Return the nearest point at which the vehicle could stand on a drawn edge or a node."""
        start, xy = request.trip.start, self._graph.places.xy
        places = [complex(*xy[node]) for node in start.nodes]
        places += [complex(stay.x, stay.y) for stay in start.stays if stay.node < 0]
        if not places:
            return None
        place = min(places, key=lambda place: abs(place - request.point))
        foot = self._terminals.nearest_foot(request.pose._replace(x=place.real, y=place.imag))
        return complex(foot["x"], foot["y"])

    def _on_places_nearby(self, request: _PoseRequest, nodes: list[int]) -> Iterator[_Option]:
        """Yield the starts on nodes and goals that a vehicle at rest has just overshot."""
        pose, trip = request.pose, request.trip
        if nodes := [node for node in nodes if node not in trip.start.nodes]:
            start = self._terminals.on_nodes(nodes, pose.yaw)
            start = _only(start, request.askew(start.ends) <= _MOST_ASKEW)
            yield self._arriving(request, start, self._node_handicap)
        goals = trip.goal.ends
        goals = goals[(goals["node"] < 0) & (request.gaps(goals) <= ON_ROADMAP)]
        if len(goals):
            goal = goals[request.gaps(goals).argmin()]
            if on_goal := self._exactly_at(complex(goal["x"], goal["y"]), pose.yaw, pose):
                yield self._arriving(request, on_goal, self._node_handicap)

    def _arriving(self, request: _PoseRequest, start: Terminal, handicap: float) -> _Option:
        """Return the option from a start. If that is the goal, the vehicle must truly get there."""
        answer = request.answer_from(start)
        walk = answer.outcome.walk
        if not walk or walk.length > 0 or request.gaps(walk.start) <= MEASURED_SLACK:
            return _Option(answer, handicap)
        moved = self._by_straight_move(request, complex(walk.start["x"], walk.start["y"]))
        return _Option(moved, handicap) if moved else _Option(answer, _LAST_RESORT)

    def _by_straight_move(self, request: _PoseRequest, target: complex) -> Solution | None:
        """Return the answer that begins with a straight move to a place on the graph, if any does."""
        pose = request.pose
        beside = self._terminals.nearest_foot(pose._replace(x=target.real, y=target.imag))
        may_turn = not self._graph.places.edge_barred[beside["edge"]]
        move = straight_move(pose, target, self._vehicle, may_turn)
        if not move or not (start := self._exactly_at(target, move.yaw, pose)):
            return None
        jumps = abs(wrap(start.ends["yaw"] - start.ends["turn"] - move.yaw))
        tolerated = max(self._vehicle.heading_tolerance, 1e-6)
        usable = (jumps <= tolerated) & (start.ends["spur_offset"] == 0)
        usable &= abs(start.ends["x"] + 1j * start.ends["y"] - target) <= COINCIDENT
        answer = request.answer_from(_only(start, usable))
        if _Option(answer).cost == math.inf:
            return answer if answer.outcome.stopped_by else None
        moved = after_move(move, beside, answer, self._graph, self._vehicle)
        return self._remembered(moved) if _Option(moved).cost < math.inf else None

    def _exactly_at(self, place: complex, yaw: float | None, level_of: Pose) -> Terminal | None:
        """Return the start at rest on a point of the graph, if the vehicle can have that yaw there."""
        try:
            pose = Pose(place.real, place.imag, yaw, level_of.level)
            return self._terminals.resolve(pose, None, 0.0, True)
        except BaspError:
            return None


def _largest_gap(pose: Pose, ends: Array) -> float:
    """Return how far [m] the furthest of these END records is from a pose."""
    places = zip(ends["x"].tolist(), ends["y"].tolist(), strict=True)
    return max((math.hypot(x - pose.x, y - pose.y) for x, y in places), default=0.0)


def _only(start: Terminal, kept: Array) -> Terminal:
    """Return a terminal with some of its ends."""
    return start if kept.all() else start._replace(ends=start.ends[kept])


def _best_of(options: Iterator[_Option], deadline: float, least_time: float) -> Solution:
    """Return the answer of the least cost. Past the deadline, the first with a route will do.

    No option takes under `least_time` [s].
    """
    best = next(options)
    tried = [best.answer.outcome]
    while best.cost >= _LAST_RESORT or working_time() < deadline:
        if (option := next(options, None)) is None:
            break
        tried.append(option.answer.outcome)
        best = option if option.cost < best.cost else best
    limit = next((outcome.stopped_by for outcome in tried if outcome.stopped_by), "")
    bound = min(outcome.lower_bound for outcome in tried)
    if working_time() >= deadline:  # some ways may not have been laid, or not tried
        limit, bound = "time_limit", min(bound, least_time)
    if not limit:
        return best.answer
    outcome = best.answer.outcome._replace(stopped_by=limit, lower_bound=bound)
    return best.answer._replace(outcome=outcome)
