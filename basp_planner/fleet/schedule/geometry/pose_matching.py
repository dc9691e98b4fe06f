"""Find the vertex of a vehicle that stands anywhere on the roadmap, and its ways on from there."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError, RequestError
from basp_planner.fleet.areas import POSE_NOISE, YAW_TOLERANCE, tolerance
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph
from basp_planner.geometry.segments import wrap
from basp_planner.model.pose import Pose
from basp_planner.planning.route import distance_to_roadmap
from basp_planner.planning.terminal import Terminal

_SAME_FOOT = 0.02  # [m]


class VertexMatcher:
    """Adds a vertex for a pose between nodes, with turns on the spot where its edge allows them."""

    def __init__(self, plant: PlantModel) -> None:
        self._plant, self._tracks = plant, plant.tracks
        self._xy = next(iter(plant.types.values())).graph.places.xy @ (1, 1j)
        self._known: dict[tuple[VehicleTypeGraph, int, int, int, int], int] = {}
        self._opened: set[int] = set()

    def nearest_node(self, x: float, y: float, level: int) -> int:
        """Return the number of the nearest node, on this level if it has any."""
        elsewhere = self._tracks.levels.of_node != level
        return int((abs(self._xy - complex(x, y)) + 1e9 * elsewhere).argmin())

    def node_near(self, vertex: int) -> int:
        """Return the node that a vertex lies on, or else the nearest."""
        row = self._tracks.vertices.rows[vertex]
        return (
            int(row["node"])
            if row["node"] >= 0
            else self.nearest_node(row["x"], row["y"], row["level"])
        )

    def level_of(self, pose: Pose) -> int:
        """Return the number of a pose's level, or -1."""
        names = self._tracks.levels.names
        return names.index(pose.level or "") if (pose.level or "") in names else -1

    def candidate_vertices(self, kind: VehicleTypeGraph, pose: Pose) -> Iterator[int]:
        """Yield the vertices that a pose may stand for, the best first. Raises BaspError if none does."""
        level, reach = self.level_of(pose), tolerance(kind.vehicle) - POSE_NOISE
        node = self.nearest_node(pose.x, pose.y, level)
        is_on_node = (
            abs(self._xy[node] - complex(pose.x, pose.y)) <= reach
            and level == self._tracks.levels.of_node[node]
        )
        if is_on_node:
            rest_vertices = list(
                kind.rest_vertices_at(node)
            )  # this may replace the array of vertices
            yaws = self._tracks.vertices.rows["yaw"][rest_vertices]
            yield kind.rest_vertex(
                node, _snapped(kind, pose, np.append(yaws, kind.graph.departures.at(node)["yaw"]))
            )
            if abs(self._xy[node] - complex(pose.x, pose.y)) < 1e-3:
                return
        try:
            yield self._off_node(kind, pose, level, reach)
        except BaspError:
            if not is_on_node:
                raise

    def _off_node(self, kind: VehicleTypeGraph, pose: Pose, level: int, reach: float) -> int:
        ends = _usable(kind.starts_at(pose, False), pose, reach)
        if not len(ends):
            ends = _usable(kind.starts_at(pose, True), pose, reach, must=True)
        x, y, yaw = float(ends["x"][0]), float(ends["y"][0]), _snapped(kind, pose, ends["yaw"])
        key = kind, round(x * 1e3), round(y * 1e3), round(yaw * 1e3), level
        if key not in self._known:
            self._known[key] = kind.builder.vertex_off_node(x, y, yaw, level)
            self.add_departures(kind, self._known[key])
        return self._known[key]

    def add_departures(self, kind: VehicleTypeGraph, vertex: int) -> bool:
        """Let a vehicle that stands on a vertex leave as a single one would. Returns whether that is new."""
        if vertex in self._opened or kind.is_rest_vertex(vertex):
            return False
        self._opened.add(vertex)
        pose = self._plant.pose_of(vertex)
        for is_measured in (False, True):
            with suppress(BaspError):
                starts = kind.starts_at(pose, is_measured)
                kind.add_departures(vertex, starts._replace(ends=_usable(starts, pose, _SAME_FOOT)))
        return True

    vertices = candidate_vertices  # RENAMED
    open_ways = add_departures  # RENAMED


def why_stranded(plant: PlantModel, vehicle: int, pose: Pose) -> str:
    """Return why a vehicle alone on the open roadmap could not park from a pose, or ""."""
    kind = plant.type_graphs[vehicle]
    try:
        route = kind.planner.plan(
            pose, [plant.node_ids[node] for node in plant.parking], measured=True
        )
    except BaspError as error:
        return str(error)
    gap = distance_to_roadmap(route)
    return f"that is {gap:.2f} m from the nearest edge" if gap > tolerance(kind.vehicle) else ""


def _usable(starts: Terminal, pose: Pose, reach: float, must: bool = False) -> Array:
    """Return the ends within `reach` [m] that the body is turned onto or lies along, the nearest first."""
    ends = starts.ends
    gaps = np.hypot(ends["x"] - pose.x, ends["y"] - pose.y)
    fits = abs(wrap(ends["yaw"] - ends["turn"] - pose.yaw)) <= YAW_TOLERANCE
    if must and not (fits & (gaps <= reach)).any():
        if len(gaps) and gaps.min() > reach:
            raise RequestError(
                f"it stands {gaps.min():.2f} m off the roadmap, and must be within {reach:.2f} m"
            )
        raise RequestError("it does not face along an edge, and cannot turn here")
    order = np.argsort(gaps, kind="stable")
    return ends[order[(fits & (gaps <= reach))[order]]]


def _snapped(kind: VehicleTypeGraph, pose: Pose, yaws: Array) -> float:
    """Return the one of `yaws` that the pose has, as nearly as can be told, or else its own."""
    yaw = pose.yaw or 0.0
    errors = abs(wrap(yaws - yaw))
    is_near = errors.min(initial=math.inf) <= (
        2 * POSE_NOISE if kind.vehicle.turn_in_place else YAW_TOLERANCE
    )
    return float(yaws[errors.argmin()] if is_near else yaw)
