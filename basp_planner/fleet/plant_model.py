"""A scenario, laid out on the tracks."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario


class PlantModel:
    """Vehicles go by their place in the scenario, and nodes by theirs in the roadmap."""

    def __init__(self, scenario: Scenario, needs_vehicles: bool = True) -> None:
        if not isinstance(scenario, Scenario):
            raise RequestError("this takes a scenario, from load_scenario")
        if needs_vehicles and not scenario.vehicles:
            raise RequestError("the scenario has no vehicles")
        self.scenario, self.tracks = scenario, TrackNetwork(scenario.roadmap)
        used = {member.type for member in scenario.vehicles} or scenario.types
        self.types = {
            name: VehicleTypeGraph(self.tracks, scenario.roadmap, vehicle)
            for name, vehicle in scenario.types.items()
            if name in used
        }
        self.ids = [member.id for member in scenario.vehicles]
        self.type_graphs = [self.types[member.type] for member in scenario.vehicles]
        self.node_ids, self.edge_ids = list(scenario.roadmap.nodes), list(scenario.roadmap.edges)
        self._numbers = {name: number for number, name in enumerate(self.node_ids)}
        self.starts = [self.goal(member.start).nodes[0] for member in scenario.vehicles]

    def goal(self, name: str, heading: float | None = None) -> NodeGoal:
        """Return the goal for a node or a station."""
        return NodeGoal(
            tuple(self._numbers[node] for node in self.scenario.nodes_of(name, "")), heading
        )

    @property
    def parking(self) -> list[int]:
        """The nodes on which vehicles may stay."""
        listed = (node for name in self.scenario.parking for node in self.goal(name).nodes)
        return list(dict.fromkeys(listed)) or list(dict.fromkeys(self.starts))

    @cached_property
    def stops(self) -> dict[str, NodeGoal]:
        """The places of the tasks' stops by id, or with no tasks the roadmap's stations."""
        names = dict.fromkeys(call.to for task in self.scenario.tasks for call in task.stops)
        return {name: self.goal(name) for name in names or self.scenario.roadmap.stations}

    @cached_property
    def stop_nodes(self) -> list[int]:
        """The nodes of those."""
        return sorted({node for goal in self.stops.values() for node in goal.nodes})

    def start_vertices(self, yaws: Sequence[float | None] | None = None) -> list[int]:
        """Return where each vehicle stands at first. Raises RequestError if two overlap there."""
        members = self.scenario.vehicles
        rest_vertices = [
            kind.rest_vertex(node, kind.default_yaw(node) if yaw is None else yaw)
            for kind, node, yaw in zip(
                self.type_graphs, self.starts, yaws or [m.heading for m in members], strict=True
            )
        ]
        if pair := self.always_overlapping([(rest_vertex,) for rest_vertex in rest_vertices]):
            one, other = (members[vehicle] for vehicle in pair)
            raise RequestError(
                f"vehicles {one.id!r} and {other.id!r} overlap at their starts, {one.start!r} and "
                f"{other.start!r}, with their clearance"
            )
        return rest_vertices

    def pose_of(self, vertex: int) -> Pose:
        """Return the pose of a vertex."""
        row = self.tracks.vertices.rows[vertex]
        level = self.tracks.levels.names[row["level"]]
        return Pose(float(row["x"]), float(row["y"]), float(row["yaw"]), level)

    def zones_of(self, rest_vertices: tuple[int, ...]) -> list[int]:
        """Return the zones of the bodies at rest on vertices."""
        return sorted(set(self.tracks.vertices.rows["zone"][list(rest_vertices)].tolist()))

    def always_overlapping(self, choices: list[tuple[int, ...]]) -> tuple[int, int] | None:
        """Return two vehicles that overlap, whichever of its stances each takes."""
        zones = [self.zones_of(rest_vertices) for rest_vertices in choices]
        users: dict[int, list[int]] = {}
        for vehicle, own in enumerate(zones):
            barred: Array | None = None
            for near in self.tracks.zones.conflicts_of(own):
                barred = near if barred is None else np.intersect1d(barred, near)
            blocked = set(() if barred is None else barred.tolist())
            for zone in sorted(blocked.intersection(users)):
                for other in users[zone]:
                    if blocked.issuperset(zones[other]):
                        return other, vehicle
            for zone in own:
                users.setdefault(zone, []).append(vehicle)
        return None
