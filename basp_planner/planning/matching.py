"""Match a pose to the points of the graph at which a route can start or finish."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, table
from basp_planner.errors import BaspError, NoRouteError, RequestError, listing
from basp_planner.geometry.segments import wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.feet import ANY_EDGE, FootFinder, Search
from basp_planner.graph.tables import DRIVE, END
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.terminal import Stay, Terminal, with_spurs

ALIGNED = 0.5  # [rad] a pose this near an edge's direction counts as lying along it
EXACT = 1e-6  # [m]
_MOST_LEGS = 12  # feet from which to look for a corner that the pose is rounding
_SAME_PLACE = 0.25  # [m] levels this nearly as close as the closest are ambiguous


class Wish(NamedTuple):
    """A pose to match. Points up to `slack` [m] further than the nearest will do too."""

    pose: Pose
    speed: float
    is_start: bool
    slack: float

    @property
    def point(self) -> complex:
        """The pose's position."""
        return complex(self.pose.x, self.pose.y)

    def __str__(self) -> str:
        return f"the {'start' if self.is_start else 'goal'} ({self.pose.x:.2f}, {self.pose.y:.2f})"


class _OnRung(NamedTuple):
    """A start on a rounding that is no part of the graph, and how far [m] the pose is from it."""

    terminal: Terminal
    distance: float


def _lie_under(wish: Wish, feet: Array) -> Array:
    """Return which feet are the pose itself, as nearly as it is known."""
    askew = 0.0 if wish.pose.yaw is None else abs(wrap(feet["yaw"] - wish.pose.yaw))
    if wish.slack > EXACT:
        return (feet["distance"] <= wish.slack / 2) & (askew <= ALIGNED / 4)
    return (feet["distance"] <= 1e-9) & (askew <= 1e-7)


class Matcher:
    """Finds where poses lie on one graph."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_distance: float
    ) -> None:
        self._graph, self._roadmap, self._vehicle = graph, roadmap, vehicle
        self._max_distance, self._end_nodes = max_distance, graph.places.edge_ends
        self._finder = FootFinder(graph.chain)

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
    def _node_points(self) -> Array:
        return self._graph.places.xy @ (1, 1j)

    @cached_property
    def _edge_lengths(self) -> Array:
        lanes, lengths = self._graph.lanes, np.zeros(len(self._end_nodes))
        np.maximum.at(lengths, lanes["edge"], lanes["along"] + lanes["span"])
        return lengths

    def match(self, wish: Wish) -> list[int] | Terminal:
        """Return the nodes that a pose at rest stands on, or else its ends on edges, yet unturned."""
        feet = self._feet(wish)
        if wish.speed == 0 and (nodes := self._nodes_at(wish, feet)):
            return nodes
        fitting = feet[self._fits(wish, feet)]
        on_graph = _lie_under(wish, fitting)
        rungs = [] if on_graph.any() else list(self._rungs(wish, feet))
        if wish.speed and wish.slack == EXACT and on_graph.any():
            fitting = fitting[on_graph]
        if not (len(fitting) or rungs):
            raise self._misfit(wish)
        # A rounding commits to a turn, so only a pose exactly on one excludes the edges.
        firm = fitting["distance"][(fitting["kind"] == DRIVE) | (fitting["distance"] <= EXACT)]
        loose = [*fitting["distance"], *(rung.distance for rung in rungs)]
        best = min([*firm, *(d for d in loose if d <= EXACT)] or loose)
        fitting = fitting[
            fitting["distance"] <= best + np.where(fitting["abeam"], wish.slack, 1e-9)
        ]
        parts = [self._terminal(foot, wish.is_start) for foot in fitting]
        parts += [rung.terminal for rung in rungs if rung.distance <= best + wish.slack]
        stays = [Stay(-1, wish.pose.yaw, foot["edge"], foot["x"], foot["y"]) for foot in fitting]
        return Terminal.any_of(parts)._replace(stays=stays if wish.speed == 0 else ())

    def _feet(self, wish: Wish) -> Array:
        """Return the feet within `max_distance` of the pose, on its level."""
        pose, edges = wish.pose, ANY_EDGE
        if pose.level:
            if pose.level not in (levels := set(self._levels)):
                known = listing(sorted(levels - {""}), 12) or "none"
                raise RequestError(
                    f"unknown level {pose.level!r}; the roadmap has {known}", "UNKNOWN_ID"
                )
            edges = (self._end_levels == pose.level).any(axis=1)
        feet = self._finder.near(Search(wish.point, self._max_distance, edges, wish.is_start))
        if not len(feet):
            raise RequestError(f"there is no edge that {wish} could lie on", "OFF_ROADMAP")
        nearest = feet["distance"].min()
        if nearest > self._max_distance:
            raise RequestError(
                f"{wish} is {nearest:.2f} m from the nearest edge that this vehicle can drive; "
                f"the limit is {self._max_distance:g} m",
                "OFF_ROADMAP",
            )
        if not pose.level and self._has_levels:
            ends = self._end_levels[feet["edge"][feet["distance"] <= nearest + _SAME_PLACE]]
            if len(levels := {source for source, target in ends if source == target}) > 1:
                raise RequestError(f"{wish} could be on level {listing(sorted(levels))}; say which")
        return feet

    def _nodes_at(self, wish: Wish, feet: Array) -> list[int]:
        """Return the nearest nodes within the slack of the pose, or of its nearest point."""
        pose, nearest = wish.pose, feet[np.argmin(feet["distance"])]
        nodes = self._end_nodes[feet["edge"]].ravel()
        if pose.level:
            nodes = nodes[self._levels[nodes] == pose.level]
        points = self._node_points[nodes]
        gap = np.minimum(
            abs(points - wish.point), abs(points - complex(nearest["x"], nearest["y"]))
        )
        return sorted({*nodes[gap <= min(gap.min(initial=math.inf) + EXACT, wish.slack)].tolist()})

    def _fits(self, wish: Wish, feet: Array) -> Array:
        """Return which feet are in the pose's gear, and run its way or can be turned onto."""
        fits = np.ones(len(feet), bool) if wish.speed == 0 else feet["reverse"] == (wish.speed < 0)
        if wish.pose.yaw is None:
            return fits
        can_turn = (self._graph.places.edge_barred[feet["edge"]] == 0) & (feet["kind"] == DRIVE)
        aligned = abs(wrap(feet["yaw"] - wish.pose.yaw)) <= ALIGNED
        return fits & (aligned | (can_turn & (wish.speed == 0)))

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
            found = finder.near(Search(wish.point, wish.slack))
            found = found[self._fits(wish, found) & (found["distance"] <= reach)]
            if len(found):
                foot = found[np.argmin(found["distance"])]
                spur = ends[np.searchsorted(ends["spur"], foot["arc"], side="right") - 1]
                yield _OnRung(self._on_rung(finder, foot, spur), foot["distance"])

    def _on_rung(self, finder: FootFinder, foot: Any, spur: Any) -> Terminal:
        end = self._end(finder, foot)
        end[["vertex", "arc", "offset"]] = spur[["vertex", "arc", "offset"]]
        rest = np.arange(foot["arc"], spur["spur"] + spur["spur_count"])
        end["spur_count"], end["spur_offset"] = len(rest), foot["offset"]
        return Terminal(end, (), finder.chain.part(rest))

    def _end(self, finder: FootFinder, foot: Any) -> Array:
        """Return one END record with the pose of a foot, and its place along its edge."""
        row = finder.chain.arcs[foot["arc"]]
        end = table(END, 1, arc=-1, node=-1, x=foot["x"], y=foot["y"], yaw=foot["yaw"])
        end["edge"], end["reverse"], end["flipped"] = row["edge"], row["reverse"], row["flipped"]
        end["barred"] = self._graph.places.edge_barred[row["edge"]]
        along = row["along"] + row["span"] * foot["offset"] / finder.lengths[foot["arc"]]
        end["to_exit"] = self._edge_lengths[row["edge"]] - along
        return end

    def _terminal(self, foot: Any, is_start: bool) -> Terminal:
        """Return the ends at a foot on the graph: its own, and those of its spurs."""
        end, row = self._end(self._finder, foot), self._graph.network.arcs[foot["arc"]]
        if 1e-9 < foot["offset"] < self._finder.lengths[foot["arc"]] - 1e-9:
            end["arc"], end["offset"] = foot["arc"], foot["offset"]
            end["vertex"] = row["head"] if is_start else row["tail"]
        elif foot["offset"] > 1e-9:
            end["vertex"], end["node"] = row["head"], row["node"]
        else:
            end["vertex"] = row["tail"]
            if row["along"] == 0:
                end["node"] = self._end_nodes[row["edge"], int(row["flipped"])]
        if row["kind"] != DRIVE:
            return Terminal(end)
        layer = self._graph.spur_layer
        # From a node, the next lane's foot lays the same spurs.
        if end["node"][0] >= 0 and (foot["offset"] > 1e-9) == is_start:
            return Terminal(end)
        spurs = layer.spurs(layer.foothold(foot["arc"], foot["offset"], is_start))
        return with_spurs(end, spurs.ends, spurs.chain) if len(spurs.ends) else Terminal(end)
