"""Put a vehicle that was found at some pose on the tracks, and take away what it no longer needs.

A live fleet finds vehicles anywhere: after a restart, an emergency stop or a push by hand. Such a
vehicle gets a temporary vertex, with the ways on that the single-vehicle planner would offer.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError, RequestError
from basp_planner.fleet.areas import POSE_NOISE, YAW_TOLERANCE, tracking_tolerance
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.geometry.segments import wrap
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import can_turn_in_place

_ON_VERTEX = 0.02  # [m] within which a way on must begin, to be joined to a vertex
_SAME_POSE = 1e-3  # [m] or [rad]
_OTHER_LEVEL = 1e9  # [m] that are added to the distance of a node on another level


class _PoseKey(NamedTuple):
    """A vehicle type's pose between nodes, in multiples of _SAME_POSE."""

    type_graph: VehicleTypeGraph
    x: int
    y: int
    yaw: int
    level: int


class VertexMatcher:
    """The maker of the vertices for measured poses. Call `discard_unused` regularly."""

    def __init__(self, plant: PlantModel) -> None:
        self._plant = plant
        self._tracks = plant.tracks
        nodes = plant.scenario.roadmap.nodes.values()
        self._node_positions = np.array([complex(node.x, node.y) for node in nodes])
        self._between_nodes: dict[_PoseKey, int] = {}
        self._with_departures: set[int] = set()
        self._just_matched: set[int] = set()  # since `discard_unused` last ran

    def nearest_node(self, x: float, y: float, level: int) -> int:
        """Return the number of the nearest node, on this level if it has any."""
        distances = abs(self._node_positions - complex(x, y))
        distances[self._tracks.levels.of_node != level] += _OTHER_LEVEL
        return int(distances.argmin())

    def node_near(self, vertex: int) -> int:
        """Return the node that a vertex lies on, or else the nearest."""
        row = self._tracks.vertices.rows[vertex]
        if row["node"] >= 0:
            return int(row["node"])
        return self.nearest_node(row["x"], row["y"], row["level"])

    def level_of(self, pose: Pose) -> int:
        """Return the number of a pose's level, or -1 if the roadmap has no such level."""
        names = self._tracks.levels.names
        name = pose.level or ""
        return names.index(name) if name in names else -1

    def candidate_vertices(self, type_graph: VehicleTypeGraph, pose: Pose) -> Iterator[int]:
        """Yield the vertices that a pose may stand for: one on a node first, then one on an edge.

        Raises BaspError, with the reason, if there is neither.
        """
        level = self.level_of(pose)
        max_distance = tracking_tolerance(type_graph.vehicle) - POSE_NOISE
        node = self.nearest_node(pose.x, pose.y, level)
        distance = abs(self._node_positions[node] - complex(pose.x, pose.y))
        is_on_node = distance <= max_distance and level == self._tracks.levels.of_node[node]
        if is_on_node:
            yield self._vertex_on_node(type_graph, pose, node)
            if distance < _SAME_POSE:
                return
        try:
            yield self._vertex_on_edge(type_graph, pose, level, max_distance)
        except BaspError:
            if not is_on_node:
                raise

    def _vertex_on_node(self, type_graph: VehicleTypeGraph, pose: Pose, node: int) -> int:
        known = [*type_graph.rest_vertices_at(node), *type_graph.temporary_rest_vertices_at(node)]
        known_yaws = self._tracks.vertices.rows["yaw"][known]
        yaws = np.append(known_yaws, type_graph.graph.departures.at(node)["yaw"])
        vertex = type_graph.found_rest_vertex(node, _snapped_yaw(type_graph, pose, yaws))
        self._just_matched.add(vertex)
        return vertex

    def _vertex_on_edge(
        self, type_graph: VehicleTypeGraph, pose: Pose, level: int, max_distance: float
    ) -> int:
        ends = _usable_ends(type_graph.starts_at(pose, False).ends, pose, max_distance)
        if not len(ends):
            offered = type_graph.starts_at(pose, True).ends
            ends = _usable_ends(offered, pose, max_distance)
            if not len(ends):
                raise RequestError(_why_unusable(offered, pose, max_distance))
        x, y = float(ends["x"][0]), float(ends["y"][0])
        yaw = _snapped_yaw(type_graph, pose, ends["yaw"])
        x_steps, y_steps, yaw_steps = (round(value / _SAME_POSE) for value in (x, y, yaw))
        key = _PoseKey(type_graph, x_steps, y_steps, yaw_steps, level)
        if key not in self._between_nodes:
            self._between_nodes[key] = type_graph.builder.add_vertex(
                x, y, yaw, level=level, node=-1, is_temporary=True
            )
        vertex = self._between_nodes[key]
        self.add_departures(type_graph, vertex)
        self._just_matched.add(vertex)
        return vertex

    def add_departures(self, type_graph: VehicleTypeGraph, vertex: int) -> bool:
        """Let a vehicle that stands on any vertex leave as a single one would, by turning there.

        Returns whether that may have added a move.
        """
        if vertex in self._with_departures or type_graph.is_rest_vertex(vertex):
            return False
        self._with_departures.add(vertex)
        pose = self._plant.pose_of(vertex)
        for measured in (False, True):
            with suppress(BaspError):
                starts = type_graph.starts_at(pose, measured)
                ends = _usable_ends(starts.ends, pose, _ON_VERTEX)
                type_graph.add_departures(vertex, starts._replace(ends=ends))
        return True

    def discard_unused(self, plans: Iterable[Plans], vertices: Iterable[int] = ()) -> None:
        """Discard the temporary vertices, moves and zones that neither `plans` nor `vertices` need.

        Pass every plan that is in force or may be restored, and each other vertex whose number is
        kept. What was matched since the last call stays too, as a vehicle that could not be
        attached will ask for it again.
        """
        held, self._just_matched = self._just_matched, set()
        if not self._tracks.temporary_vertices:
            return
        held.update(vertices)
        for each in plans:
            held.update(self._vertices_in(each).tolist())
        discarded = self._tracks.discard_temporary(held)
        self._with_departures &= held
        if discarded.vertices or discarded.moves:
            self._between_nodes = {
                key: vertex
                for key, vertex in self._between_nodes.items()
                if vertex not in discarded.vertices
            }
            for type_graph in self._plant.types.values():
                type_graph.forget(discarded)

    def _vertices_in(self, plans: Plans) -> Array:
        """Return the vertices of all items, also of the driven ones, which keep their reservations."""
        is_in_plan = np.arange(plans.items.shape[1]) < plans.progress["count"][:, None]
        moves = plans.items["move"][is_in_plan]
        tails = self._tracks.moves.rows["tail"][moves[moves >= 0]]
        return np.union1d(plans.items["vertex"][is_in_plan], tails)


def _distances(ends: Array, pose: Pose) -> Array:
    return np.hypot(ends["x"] - pose.x, ends["y"] - pose.y)


def _usable_ends(ends: Array, pose: Pose, max_distance: float) -> Array:
    """Return the END records within `max_distance` [m] that begin with the pose's yaw, nearest first."""
    distances = _distances(ends, pose)
    yaws_before_turn = ends["yaw"] - ends["turn"]
    is_aligned = abs(wrap(yaws_before_turn - pose.yaw)) <= YAW_TOLERANCE
    is_usable = is_aligned & (distances <= max_distance)
    order = np.argsort(distances, kind="stable")
    return ends[order[is_usable[order]]]


def _why_unusable(ends: Array, pose: Pose, max_distance: float) -> str:
    distances = _distances(ends, pose)
    if len(ends) and distances.min() > max_distance:
        return f"it stands {distances.min():.2f} m off the roadmap, and must be within {max_distance:.2f} m"
    return "it does not face along an edge, and cannot turn here"


def _snapped_yaw(type_graph: VehicleTypeGraph, pose: Pose, yaws: Array) -> float:
    """Return the one of `yaws` [rad] that the pose has, as nearly as can be told, or else its own."""
    yaw = pose.yaw or 0.0
    errors = abs(wrap(yaws - yaw))
    max_error = 2 * POSE_NOISE if can_turn_in_place(type_graph.vehicle) else YAW_TOLERANCE
    if errors.min(initial=math.inf) <= max_error:
        return float(yaws[errors.argmin()])
    return float(yaw)
