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
from basp_planner.graph.tables import DRIVE, END, Chain
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.terminal import Stay, Terminal

_MOST_LEGS = 12  # feet from which to look for a corner that the pose is rounding
_SAME_PLACE = 0.25  # [m] levels this nearly as close as the closest are ambiguous


class Wish(NamedTuple):
    """A pose to match. Points up to `slack` [m] further than the nearest will do too."""

    pose: Pose
    speed: float
    is_start: bool
    slack: float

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


class Matcher:
    """Finds where poses lie on one graph."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_distance: float
    ) -> None:
        self._graph, self._roadmap, self._vehicle = graph, roadmap, vehicle
        self._max_distance, self._end_nodes = max_distance, graph.places.edge_ends
        self._finder = FootFinder(graph.chain)
        self._by_level: dict[str, Array] = {}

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

    def match(self, wish: Wish) -> list[int] | Terminal:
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

    def _check_place(self, wish: Wish, feet: Array, nearest: float) -> None:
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

    def _nodes_at(self, wish: Wish, feet: Array) -> list[int]:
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

    def _misfit(self, wish: Wish) -> BaspError:
        verb = "moves" if wish.speed else "faces"
        why = f"no edge within {self._max_distance:g} m of {wish} runs the way that the vehicle {verb}"
        if wish.speed == 0 and self._vehicle.turn_in_place:
            return NoRouteError(f"no route: {why}, and those edges forbid turning on the spot")
        return RequestError(why, "OFF_ROADMAP")

    def _rungs(self, wish: Wish, feet: Array) -> Iterator[_OnRung]:
        """Yield for each corner near a start the narrower rounding that fits the pose best."""
        pose, layer = wish.pose, self._graph.spur_layer
        if not wish.is_start or pose.yaw is None:
            return
        reach = self._vehicle.max_corner_deviation + wish.slack
        legs = feet[(feet["kind"] == DRIVE) & (feet["distance"] <= reach)]
        legs = legs[abs(wrap(legs["yaw"] - pose.yaw)) <= math.pi / 2]
        legs = np.sort(legs, order="distance")[:_MOST_LEGS]
        corners = {
            near["corner"]
            for foot in legs
            for ahead in (True, False)
            for near in layer.corners_near(layer.foothold(foot["arc"], foot["offset"], ahead))
            if near["gap"] <= layer.layout.corners["widest"][near["corner"]]
        }
        for corner in sorted(corners):
            ends, chain = layer.ladder(int(corner))
            finder = FootFinder(chain)
            found = finder.near(Search(wish.stance.point, wish.slack))
            if not len(found):
                continue
            ground = self._ground._replace(arcs=chain.arcs, lengths=finder.lengths)
            appraise(found, wish.stance, ground)
            found = found[found["fits"] & (found["distance"] <= reach)]
            if len(found):
                foot, end = found[[np.argmin(found["distance"])]], np.zeros(1, END)
                write_ends(foot, wish.stance, ground, math.inf, False, end)
                yield _OnRung(_on_rung(end, foot[0], ends, chain), foot["distance"][0])

    def _terminal(self, wish: Wish, feet: Array, ends: Array, rungs: list[Terminal]) -> Terminal:
        """Return the terminal with these ends at these feet, with their spurs, and then `rungs`."""
        rows, is_start = list(map(Foot._make, feet.tolist())), wish.is_start
        places = [
            (index, foot.arc, foot.offset)
            for index, (foot, node) in enumerate(zip(rows, ends["node"].tolist(), strict=True))
            # From a node, the next lane's foot lays the same spurs.
            if node < 0 or (foot.offset > 1e-9) != is_start
        ]
        stays = [Stay(-1, wish.pose.yaw, f.edge, f.x, f.y) for f in rows if not wish.speed]
        ends, chain = self._graph.spur_layer.with_spurs(ends, places, is_start)
        return Terminal.any_of([Terminal(ends, stays, chain), *rungs])


def _on_rung(end: Array, foot: Any, rungs: Array, chain: Chain) -> Terminal:
    """Return the start at a foot on one of a ladder's `rungs`, whose spur is the rest of that rung."""
    rung = rungs[np.searchsorted(rungs["spur"], foot["arc"], side="right") - 1]
    end[["vertex", "arc", "offset"]] = rung[["vertex", "arc", "offset"]]
    rest = np.arange(foot["arc"], rung["spur"] + rung["spur_count"])
    end["node"], end["spur_count"], end["spur_offset"] = -1, len(rest), foot["offset"]
    return Terminal(end, (), chain.part(rest))
