"""Match a pose to the points of the graph at which a route can start or finish."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError, NoRouteError, RequestError, listing
from basp_planner.geometry.segments import wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.feet import ANY_EDGE, Foot, FootFinder, Search
from basp_planner.graph.footing import EXACT, Ground, Stance, appraise, write_ends
from basp_planner.graph.tables import DRIVE, END, ROUND
from basp_planner.jit import working_time
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.terminal import RestPlace, Terminal
from basp_planner.search.walk import connector_arcs

_MOST_LEGS = 12  # feet from which to look for a corner that the pose is rounding
_MOST_LADDERS = 256  # that are remembered
_GRACE = 0.02  # [s] past a deadline, so that even a time limit of 0 finds a pose on a rounding
_SAME_PLACE = 0.25  # [m] levels this nearly as close as the closest are ambiguous


class MatchRequest(NamedTuple):
    """A pose to match. Points up to `slack` [m] further than the nearest will do too."""

    pose: Pose
    speed: float
    is_start: bool
    slack: float
    deadline: float = math.inf  # a `working_time`, after which no more roundings are laid

    @property
    def stance(self) -> Stance:
        """The same, as kernels take it."""
        x, y, yaw, _ = self.pose
        yaw = math.nan if yaw is None else yaw
        return Stance(complex(x, y), yaw, self.speed, self.slack, self.is_start)

    def __str__(self) -> str:
        return f"the {'start' if self.is_start else 'goal'} ({self.pose.x:.2f}, {self.pose.y:.2f})"


class _OnRung(NamedTuple):
    """A start on a rounding that is no part of the graph, and how far [m] the pose is from it."""

    terminal: Terminal
    distance: float


class Surroundings(NamedTuple):
    """What a noisy start pose may be on, other than a drawn edge."""

    roundings: Terminal | None
    nodes: list[int]


class _Ladder(NamedTuple):
    """Every rung of a corner as the END record of a start, and what finds feet on their arcs."""

    rungs: Array
    finder: FootFinder


class PoseMatcher:
    """Finds where poses lie on one graph."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_distance: float
    ) -> None:
        self._graph, self._roadmap, self._vehicle = graph, roadmap, vehicle
        self._max_distance, self._end_nodes = max_distance, graph.places.edge_ends
        self._finder = FootFinder(graph.chain)
        self._by_level: dict[str, Array] = {}
        self._ladders: dict[int, _Ladder] = {}

    @cached_property
    def _levels(self) -> Array:
        return np.array([node.level for node in self._roadmap.nodes.values()], object)

    @cached_property
    def _has_levels(self) -> bool:
        return len(set(self._levels)) > 1

    @cached_property
    def _end_levels(self) -> Array:
        return self._levels[self._end_nodes]

    @cached_property
    def _ground(self) -> Ground:
        lanes, places = self._graph.lanes, self._graph.places
        edge_lengths = np.zeros(len(places.edge_ids))
        np.maximum.at(edge_lengths, lanes["edge"], lanes["along"] + lanes["span"])
        on_edges = places.edge_ends, places.edge_barred, edge_lengths, places.xy.copy()
        return Ground(self._graph.network.arcs, self._finder.lengths, *on_edges)

    def match(self, wish: MatchRequest) -> list[int] | Terminal:
        """Return the nodes that a pose at rest stands on, or else its ends on edges, yet unturned."""
        stance = wish.stance
        feet = self._finder.near(
            Search(stance.point, self._max_distance, self._edges_on(wish.pose.level), wish.is_start)
        )
        if not len(feet):
            raise RequestError(f"there is no edge that {wish} could lie on", "OFF_ROADMAP")
        found = appraise(feet, stance, self._ground)
        self._check_place(wish, feet, found.nearest)
        if not wish.speed and found.to_node <= wish.slack and (nodes := self._nodes_at(wish, feet)):
            return nodes
        rungs = [] if found.is_under else list(self._rungs(wish, feet))
        best = min(found.firm, *(r.distance for r in rungs if r.distance <= EXACT), math.inf)
        if best == math.inf:
            best = min(found.loose, *(rung.distance for rung in rungs), math.inf)
        if best == math.inf:
            raise self._misfit(wish)
        only_under = bool(wish.speed) and wish.slack == EXACT and found.is_under
        ends = np.zeros(len(feet), END)
        count = write_ends(feet, stance, self._ground, best, only_under, ends)
        near = [rung.terminal for rung in rungs if rung.distance <= best + wish.slack]
        return self._terminal(wish, feet[:count], ends[:count], near)

    def surroundings(self, wish: MatchRequest, node_reach: float, may_turn: bool) -> Surroundings:
        """Return the starts on roundings within a pose's slack, and the nodes within reach [m]."""
        stance = wish.stance
        reach = max(self._vehicle.max_corner_deviation + wish.slack, node_reach)
        feet = self._finder.near(Search(stance.point, reach, self._edges_on(wish.pose.level)))
        nodes = [] if wish.speed else self._nodes_within(wish, feet, node_reach)
        if not self._is_near_corner(feet):
            return Surroundings(None, nodes)
        parts = [
            self._on_rungs(wish, corner)
            for corner in self._corners_beside(wish, feet)
            if (not may_turn or self._forbids_turning(corner)) and self._has_time(wish, corner)
        ]
        feet = feet[(feet["kind"] == ROUND) & (feet["distance"] <= wish.slack)]
        if len(feet):
            appraise(feet, stance, self._ground)
            ends = np.zeros(len(feet), END)
            count = write_ends(feet, stance, self._ground, math.inf, False, ends)
            parts.append(Terminal(ends[:count]))
        parts = [part for part in parts if len(part.ends)]
        return Surroundings(Terminal.any_of(parts) if parts else None, nodes)

    def nearest_foot(self, pose: Pose) -> Any:
        """Return the FOOT record of the point of a drawn edge that is nearest to a pose."""
        search = Search(complex(pose.x, pose.y), 0.0, self._edges_on(pose.level), False)
        feet = self._finder.near(search)
        return feet[feet["distance"].argmin()]

    def _forbids_turning(self, number: int) -> bool:
        """Whether any rule stands against turning on the spot at a corner."""
        places, lanes = self._graph.places, self._graph.lanes
        corner = self._graph.spur_layer.layout.corners[number]
        before, after = lanes[corner["before"]], lanes[corner["after"]]
        node = before["node"]
        there = places.barred[node] if node >= 0 else places.edge_barred[before["edge"]]
        return bool(there or before["barred_out"] or after["barred_in"] or corner["middle_count"])

    def _is_near_corner(self, feet: Array) -> bool:
        layer = self._graph.spur_layer
        return any(
            kind == ROUND or layer.is_covered(arc, offset)
            for arc, kind, offset in feet[["arc", "kind", "offset"]].tolist()
        )

    def _nodes_within(self, wish: MatchRequest, feet: Array, reach: float) -> list[int]:
        """Return the ends of the feet's edges that lie within `reach` [m] of the pose."""
        pose, xy = wish.pose, self._ground.xy
        return [
            node
            for node in sorted({*self._end_nodes[feet["edge"]].ravel().tolist()})
            if math.hypot(xy[node, 0] - pose.x, xy[node, 1] - pose.y) <= reach
            and (not pose.level or self._levels[node] == pose.level)
        ]

    def _edges_on(self, level: str | None) -> Array:
        """Return which edges have an end on a level, if one is named."""
        if not level:
            return ANY_EDGE
        if level not in self._by_level:
            if level not in (levels := set(self._levels)):
                known = listing(sorted(levels - {""}), 12) or "none"
                raise RequestError(
                    f"unknown level {level!r}; the roadmap has {known}", "UNKNOWN_ID"
                )
            self._by_level[level] = (self._end_levels == level).any(axis=1)
        return self._by_level[level]

    def _check_place(self, wish: MatchRequest, feet: Array, nearest: float) -> None:
        """Raise if a pose is too far from its `nearest` foot, or could be on several levels."""
        if nearest > self._max_distance:
            raise RequestError(
                f"{wish} is {nearest:.2f} m from the nearest edge that this vehicle can drive; "
                f"the limit is {self._max_distance:g} m",
                "OFF_ROADMAP",
            )
        if not wish.pose.level and self._has_levels:
            ends = self._end_levels[feet["edge"][feet["distance"] <= nearest + _SAME_PLACE]]
            if len(levels := {source for source, target in ends if source == target}) > 1:
                raise RequestError(f"{wish} could be on level {listing(sorted(levels))}; say which")

    def _nodes_at(self, wish: MatchRequest, feet: Array) -> list[int]:
        """Return the nearest nodes within the slack of the pose, or of its nearest point."""
        pose, nearest = wish.pose, feet[np.argmin(feet["distance"])]
        nodes = self._end_nodes[feet["edge"]].ravel()
        if pose.level:
            nodes = nodes[self._levels[nodes] == pose.level]
        points = self._ground.xy[nodes] @ (1, 1j)
        gap = np.minimum(
            abs(points - wish.stance.point), abs(points - complex(nearest["x"], nearest["y"]))
        )
        return sorted({*nodes[gap <= min(gap.min(initial=math.inf) + EXACT, wish.slack)].tolist()})

    def _misfit(self, wish: MatchRequest) -> BaspError:
        verb = "moves" if wish.speed else "faces"
        why = f"no edge within {self._max_distance:g} m of {wish} runs the way that the vehicle {verb}"
        if wish.speed == 0 and self._vehicle.turn_in_place:
            return NoRouteError(f"no route: {why}, and those edges forbid turning on the spot")
        return RequestError(why, "OFF_ROADMAP")

    def _rungs(self, wish: MatchRequest, feet: Array) -> Iterator[_OnRung]:
        """Yield for each corner near a start the narrower rounding that fits the pose best."""
        reach = self._vehicle.max_corner_deviation + wish.slack
        for corner in self._corners_beside(wish, feet):
            if not self._has_time(wish, corner):
                continue
            found = self._feet_on_rungs(wish, corner)
            found = found[found["distance"] <= reach]
            if len(found):
                foot = found[[np.argmin(found["distance"])]]
                start = self._starts_on_rungs(wish, corner, foot)
                rest = start.spurs.part(np.array(connector_arcs(start.ends[0])))
                start.ends["spur"] = 0
                yield _OnRung(Terminal(start.ends, (), rest), foot["distance"][0])

    def _on_rungs(self, wish: MatchRequest, corner: int) -> Terminal:
        """Return a start on each rung of a corner that passes within the pose's slack."""
        found = self._feet_on_rungs(wish, corner)
        found = np.sort(found[found["distance"] <= wish.slack], order="distance")
        rung = np.searchsorted(self._ladder(corner).rungs["spur"], found["arc"], side="right")
        return self._starts_on_rungs(wish, corner, found[np.unique(rung, return_index=True)[1]])

    def _has_time(self, wish: MatchRequest, corner: int) -> bool:
        """Whether a corner's rungs are at hand, or may still be laid."""
        return corner in self._ladders or working_time() < wish.deadline + _GRACE

    def _ladder(self, corner: int) -> _Ladder:
        if (ladder := self._ladders.get(corner)) is None:
            if len(self._ladders) >= _MOST_LADDERS:
                self._ladders.clear()
            rungs, chain = self._graph.spur_layer.ladder(corner)
            ladder = self._ladders[corner] = _Ladder(rungs, FootFinder(chain))
        return ladder

    def _ground_of(self, ladder: _Ladder) -> Ground:
        return self._ground._replace(arcs=ladder.finder.chain.arcs, lengths=ladder.finder.lengths)

    def _feet_on_rungs(self, wish: MatchRequest, corner: int) -> Array:
        """Return the feet on a corner's rungs that fit a pose: within its slack, or the nearest."""
        ladder = self._ladder(corner)
        found = ladder.finder.near(Search(wish.stance.point, wish.slack))
        if len(found):
            appraise(found, wish.stance, self._ground_of(ladder))
        return found[found["fits"]]

    def _starts_on_rungs(self, wish: MatchRequest, corner: int, feet: Array) -> Terminal:
        """Return a start at each of these fitting feet, whose spur is the rest of its rung."""
        ladder, ends = self._ladder(corner), np.zeros(len(feet), END)
        write_ends(feet, wish.stance, self._ground_of(ladder), math.inf, False, ends)
        rungs = ladder.rungs[np.searchsorted(ladder.rungs["spur"], feet["arc"], side="right") - 1]
        for name in ("vertex", "arc", "offset"):
            ends[name] = rungs[name]
        ends["node"], ends["spur"], ends["spur_offset"] = -1, feet["arc"], feet["offset"]
        ends["spur_count"] = rungs["spur"] + rungs["spur_count"] - feet["arc"]
        return Terminal(ends, (), ladder.finder.chain)

    def _corners_beside(self, wish: MatchRequest, feet: Array) -> list[int]:
        """Return the corners that a start with a yaw may be rounding."""
        pose, layer = wish.pose, self._graph.spur_layer
        if not wish.is_start or pose.yaw is None:
            return []
        reach = self._vehicle.max_corner_deviation + wish.slack
        legs = feet[(feet["kind"] == DRIVE) & (feet["distance"] <= reach)]
        legs = legs[abs(wrap(legs["yaw"] - pose.yaw)) <= math.pi / 2]
        legs = np.sort(legs, order="distance")[:_MOST_LEGS]
        corners = {
            int(near["corner"])
            for foot in legs
            for ahead in (True, False)
            for near in layer.corners_near(layer.foothold(foot["arc"], foot["offset"], ahead))
            if near["gap"] <= layer.layout.corners["widest"][near["corner"]]
        }
        return sorted(corners)

    def _terminal(
        self, wish: MatchRequest, feet: Array, ends: Array, rungs: list[Terminal]
    ) -> Terminal:
        """Return the terminal with these ends at these feet, with their spurs, and then `rungs`."""
        rows, is_start = list(map(Foot._make, feet.tolist())), wish.is_start
        places = [
            (index, foot.arc, foot.offset)
            for index, (foot, node) in enumerate(zip(rows, ends["node"].tolist(), strict=True))
            # From a node, the next lane's foot lays the same spurs.
            if node < 0 or (foot.offset > 1e-9) != is_start
        ]
        stays = [RestPlace(-1, wish.pose.yaw, f.edge, f.x, f.y) for f in rows if not wish.speed]
        ends, chain = self._graph.spur_layer.with_spurs(ends, places, is_start)
        return Terminal.any_of([Terminal(ends, stays, chain), *rungs])
