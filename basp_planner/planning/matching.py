"""Match a pose to the points of the graph at which a route can start or finish."""

import math
from functools import cached_property

import numpy as np

from basp_planner.arrays import Array, expand, record, table
from basp_planner.errors import RequestError, listing
from basp_planner.geometry.segments import advance, nearest_distance_along, wrap
from basp_planner.graph.tables import DRIVE, END, NO_TURN, ROUND, Graph, pieces_of
from basp_planner.graph.turning import rotation
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle, turn_time

ALIGNED = 0.5  # [rad] a pose this near an edge's direction counts as lying along it
EXACT = 1e-6  # [m]
_SAME_PLACE = 0.25  # [m] levels this nearly as close as the closest are ambiguous

# The point of a piece that is nearest to the pose. It is `abeam` unless it is just the end.
_FOOT = record(arc="i4", piece="i4", into="f8", x="f8", y="f8", yaw="f8", distance="f8", abeam="?")


class Matcher:
    """Finds where poses lie on one graph."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_distance: float
    ) -> None:
        self._graph, self._roadmap, self._vehicle = graph, roadmap, vehicle
        self._max_distance, self._end_nodes = max_distance, graph.places.edge_ends

    @cached_property
    def _piece_arc(self) -> Array:
        arcs = self._graph.network.arcs
        owner, piece = expand(arcs["first"], arcs["count"])
        result = np.empty(len(piece), np.int32)
        result[piece] = owner
        return result

    @cached_property
    def _levels(self) -> Array:
        return np.array([node.level for node in self._roadmap.nodes.values()], object)

    def match(self, pose: Pose, speed: float, is_start: bool, slack: float) -> list[int] | Array:
        """Return the nodes that a pose at rest stands on, or else END records on edges.

        Points up to `slack` [m] further than the nearest are offered too, and the search picks.
        """
        name = "start" if is_start else "goal"
        feet = self._feet(pose, is_start, name)
        nearest = feet[np.argmin(feet["distance"])]
        if nearest["distance"] > self._max_distance:
            raise RequestError(
                f"the {name} ({pose.x:.2f}, {pose.y:.2f}) is {nearest['distance']:.2f} m from the "
                f"nearest edge that this vehicle can drive; the limit is {self._max_distance:g} m",
                "OFF_ROADMAP",
            )
        feet = feet[feet["distance"] <= self._max_distance]
        if speed == 0 and (nodes := self._nodes_at(pose, nearest, feet, slack)):
            return nodes

        arcs = self._graph.network.arcs[feet["arc"]]
        fits = np.ones(len(feet), bool) if speed == 0 else arcs["reverse"] == (speed < 0)
        if pose.yaw is not None:
            fits &= abs(wrap(feet["yaw"] - pose.yaw)) <= ALIGNED
        must_turn = not fits.any()
        if must_turn and not (speed == 0 and self._vehicle.turn_in_place):
            raise RequestError(
                f"no edge within {self._max_distance:g} m of the {name} ({pose.x:.2f}, {pose.y:.2f}) "
                f"runs the way that the vehicle {'moves' if speed else 'faces'}",
                "OFF_ROADMAP",
            )
        fits |= must_turn
        # A rounded corner commits to a turn, so only a pose exactly on one excludes the edges.
        on_edge = fits & ((arcs["kind"] == DRIVE) | (feet["distance"] <= EXACT))
        best = feet["distance"][on_edge if on_edge.any() else fits].min()
        feet = feet[fits & (feet["distance"] <= best + np.where(feet["abeam"], slack, 1e-9))]
        ends = np.concatenate([self._end(foot, is_start) for foot in feet], dtype=END)
        if must_turn:
            change = ends["yaw"] - pose.yaw
            ends["turn"] = rotation(self._vehicle, change if is_start else -change, 0)
            ends["wait"] = turn_time(self._vehicle, ends["turn"])
        return ends

    def _feet(self, pose: Pose, is_start: bool, name: str) -> Array:
        """Return the nearest point of each piece that could matter, on the pose's level."""
        network, shapes = self._graph.network, self._graph.shapes
        length = network.pieces["length"]
        kind = network.arcs["kind"][self._piece_arc]
        usable = ((kind == DRIVE) | ((kind == ROUND) & is_start)) & (length > 0)
        if pose.level:
            if pose.level not in (levels := set(self._levels)):
                known = listing(sorted(levels - {""}), 12) or "none"
                raise RequestError(
                    f"unknown level {pose.level!r}; the roadmap has {known}", "UNKNOWN_ID"
                )
            usable &= (self._end_levels == pose.level).any(axis=1)[
                network.arcs["edge"][self._piece_arc]
            ]
        if not usable.any():
            raise RequestError(f"there is no edge that the {name} pose could lie on", "OFF_ROADMAP")
        to_start = np.hypot(shapes["x"] - pose.x, shapes["y"] - pose.y)
        reach = max(to_start[usable].min(), self._max_distance)
        piece = np.flatnonzero(usable & (to_start - length <= reach))

        into = nearest_distance_along(shapes[piece], length[piece], pose.x, pose.y)
        x, y, heading = advance(shapes[piece], into)
        arc = self._piece_arc[piece]
        feet = table(_FOOT, len(piece), arc=arc, piece=piece, into=into, x=x, y=y)
        feet["yaw"] = heading + math.pi * network.arcs["reverse"][arc]
        feet["distance"] = np.hypot(x - pose.x, y - pose.y)
        feet["abeam"] = (into > 0) & (into < length[piece])
        close = feet["distance"] <= min(feet["distance"].min() + _SAME_PLACE, self._max_distance)
        if not pose.level:
            ends = self._end_levels[network.arcs["edge"][arc[close]]]
            if len(levels := {source for source, target in ends if source == target}) > 1:
                raise RequestError(
                    f"the {name} could be on level {listing(sorted(levels))}; say which"
                )
        return feet

    @cached_property
    def _end_levels(self) -> Array:
        return self._levels[self._end_nodes]

    def _nodes_at(self, pose: Pose, nearest: Array, feet: Array, slack: float) -> list[int]:
        """Return the nearest nodes within `slack` of the pose, or of its nearest point."""
        nodes = np.unique(self._end_nodes[self._graph.network.arcs["edge"][feet["arc"]]])
        if pose.level:
            nodes = nodes[self._levels[nodes] == pose.level]
        xy = self._graph.places.xy[nodes]
        gap = np.minimum(
            np.hypot(*(xy - (pose.x, pose.y)).T), np.hypot(*(xy - (nearest["x"], nearest["y"])).T)
        )
        return nodes[gap <= min(gap.min(initial=math.inf) + EXACT, slack)].tolist()

    def _end(self, foot: Array, is_start: bool) -> Array:
        network = self._graph.network
        row = network.arcs[foot["arc"]]
        lengths = pieces_of(network, int(foot["arc"]))["length"]
        offset = lengths[: foot["piece"] - row["first"]].sum() + foot["into"]
        end = table(END, 1, arc=-1, x=foot["x"], y=foot["y"], yaw=foot["yaw"], barred=NO_TURN)
        end["reverse"] = row["reverse"]
        if 1e-9 < offset < lengths.sum() - 1e-9:
            end["arc"], end["offset"] = foot["arc"], offset
            at_head = is_start
        else:
            at_head = offset > 1e-9
        entered_from = (
            self._end_nodes[row["edge"], int(row["flipped"])] if row["along"] == 0 else -1
        )
        end["vertex"], end["node"] = (
            (row["head"], row["node"]) if at_head else (row["tail"], entered_from)
        )
        return end
