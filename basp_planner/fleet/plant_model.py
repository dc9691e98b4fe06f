"""A scenario by numbers: its roadmap as a track network, and its vehicles by row.

Everything that plans a fleet starts from a PlantModel. Nodes and edges go by their place in the
roadmap. Vehicles go by their row, which at first is their place in the scenario.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from basp_planner.errors import RequestError, listing
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario, VehicleConfig


class PlantModel:
    """The plant that a fleet drives in, and the vehicles that are in the fleet now.

    Vehicles may join and leave. The lists by row are changed in place, so others may keep them.

    Attributes:
        scenario: The scenario as it was given.
        tracks: The track network of all the vehicle types that are in use.
        node_ids, edge_ids: The roadmap's ids, by number.
        types: The graph of each of those types, by its name. With no vehicles, it has all types.
        configs, ids, type_graphs: Each vehicle's configuration, id and type graph, by row.
        starts: The node on which each vehicle starts, by row.
    """

    def __init__(self, scenario: Scenario, needs_vehicles: bool = True) -> None:
        if not isinstance(scenario, Scenario):
            raise RequestError("this takes a scenario, from load_scenario")
        if needs_vehicles and not scenario.vehicles:
            raise RequestError("the scenario has no vehicles")
        self.scenario = scenario
        self.tracks = TrackNetwork(scenario.roadmap)
        self.node_ids = list(scenario.roadmap.nodes)
        self.edge_ids = list(scenario.roadmap.edges)
        self._node_numbers = {name: number for number, name in enumerate(self.node_ids)}

        self.types: dict[str, VehicleTypeGraph] = {}
        used_types = {config.type for config in scenario.vehicles} or scenario.types
        for name in scenario.types:
            if name in used_types:
                self._type_graph(name)

        self.configs: list[VehicleConfig] = []
        self.ids: list[str] = []
        self.type_graphs: list[VehicleTypeGraph] = []
        self.starts: list[int] = []
        self._rows: dict[str, int] = {}
        self._vacant_rows: list[int] = []  # a heap
        self._every_start: dict[int, None] = {}  # an ordered set, with those of vehicles that left
        for config in scenario.vehicles:
            self.add_vehicle(config)

    def _type_graph(self, name: str) -> VehicleTypeGraph:
        """Return a vehicle type's graph, which is built at its first use."""
        if name not in self.types:
            vehicle = self.scenario.types[name]
            self.types[name] = VehicleTypeGraph(self.tracks, self.scenario.roadmap, vehicle)
        return self.types[name]

    def add_vehicle(self, config: VehicleConfig) -> int:
        """Give a vehicle the lowest vacant row, or else a new one, and return it.

        Raises RequestError, and changes nothing, if the id is taken or the type or start unknown.
        """
        if config.id in self._rows:
            raise RequestError(f"vehicle {config.id!r} is in the fleet already")
        if config.type not in self.scenario.types:
            raise RequestError(
                f"vehicle {config.id!r} has the unknown type {config.type!r}; "
                f"the types are {listing(list(self.scenario.types))}"
            )
        start = self.goal(config.start).nodes[0]
        type_graph = self._type_graph(config.type)
        row = heapq.heappop(self._vacant_rows) if self._vacant_rows else len(self.configs)
        entry = slice(row, row + 1)  # assigning to it appends, if the row is new
        self.configs[entry] = [config]
        self.ids[entry] = [config.id]
        self.type_graphs[entry] = [type_graph]
        self.starts[entry] = [start]
        self._rows[config.id] = row
        self._every_start[start] = None
        return row

    def remove_vehicle(self, row: int) -> None:
        """Vacate a present vehicle's row. The lists by row keep its entries until the row is reused."""
        if self._rows.get(self.ids[row]) != row:
            raise ValueError(f"row {row} is vacant")
        del self._rows[self.ids[row]]
        heapq.heappush(self._vacant_rows, row)

    def row_of(self, vehicle_id: str) -> int:
        """Return the row of a vehicle. Raises KeyError if it is not in the fleet."""
        return self._rows[vehicle_id]

    @property
    def present_rows(self) -> list[int]:
        """The rows that are not vacant, in order."""
        return sorted(self._rows.values())

    def goal(self, name: str, heading: float | None = None) -> NodeGoal:
        """Return the goal for the id of a node or a station."""
        node_ids = self.scenario.nodes_of(name, "")
        return NodeGoal(tuple(self._node_numbers[node_id] for node_id in node_ids), heading)

    @property
    def parking(self) -> list[int]:
        """The nodes on which vehicles may stay: the scenario's, or else every start so far."""
        listed = (node for name in self.scenario.parking for node in self.goal(name).nodes)
        return list(dict.fromkeys(listed)) or list(self._every_start)

    @cached_property
    def stops(self) -> dict[str, NodeGoal]:
        """The goals of the scenario's task stops by id, or with no tasks the roadmap's stations."""
        names = dict.fromkeys(stop.to for task in self.scenario.tasks for stop in task.stops)
        return {name: self.goal(name) for name in names or self.scenario.roadmap.stations}

    @cached_property
    def stop_nodes(self) -> list[int]:
        """The nodes of the `stops`, sorted."""
        return sorted({node for goal in self.stops.values() for node in goal.nodes})

    def start_vertices(self, yaws: Sequence[float | None] | None = None) -> list[int]:
        """Return the rest vertex on which each vehicle starts, with these yaws [rad] or else its own.

        Raises RequestError if two vehicles overlap there.
        """
        if yaws is None:
            yaws = [config.heading for config in self.configs]
        vertices = [
            type_graph.rest_vertex(node, type_graph.default_yaw(node) if yaw is None else yaw)
            for type_graph, node, yaw in zip(self.type_graphs, self.starts, yaws, strict=True)
        ]
        if pair := self.always_overlapping([(vertex,) for vertex in vertices]):
            one, other = (self.configs[row] for row in pair)
            raise RequestError(
                f"vehicles {one.id!r} and {other.id!r} overlap at their starts, {one.start!r} and "
                f"{other.start!r}, with their clearance"
            )
        return vertices

    def pose_of(self, vertex: int) -> Pose:
        """Return the pose of a vertex."""
        row = self.tracks.vertices.rows[vertex]
        level = self.tracks.levels.names[row["level"]]
        return Pose(float(row["x"]), float(row["y"]), float(row["yaw"]), level)

    def zones_of(self, vertices: Sequence[int]) -> list[int]:
        """Return the zones of bodies at rest on vertices, sorted."""
        return sorted(set(self.tracks.vertices.rows["zone"][list(vertices)].tolist()))

    def always_overlapping(self, choices: list[tuple[int, ...]]) -> tuple[int, int] | None:
        """Return two vehicles that overlap whichever of its `choices` of vertex each takes, or None."""
        zones = [self.zones_of(vertices) for vertices in choices]
        earlier_users: dict[int, list[int]] = defaultdict(list)  # the vehicles, by zone
        for vehicle, own_zones in enumerate(zones):
            conflicts = [set(each.tolist()) for each in self.tracks.zones.conflicts_of(own_zones)]
            always_blocked = set.intersection(*conflicts) if conflicts else set()
            for zone in sorted(earlier_users.keys() & always_blocked):
                for other in earlier_users[zone]:
                    if always_blocked.issuperset(zones[other]):
                        return other, vehicle
            for zone in own_zones:
                earlier_users[zone].append(vehicle)
        return None
