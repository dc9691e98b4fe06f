"""Which parking place each vehicle holds, and which it may take."""

from basp_planner.errors import RequestError
from basp_planner.fleet.parking_reach import Covers, Reach, cover_of
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.fleet.schedule.routing.router import TourStage
from basp_planner.fleet.tasks.rough_times import RoughTimes

NO_HOME = TourStage(NodeGoal((-1,)), ())


def covers_of(plant: PlantModel) -> Covers:
    """Return what the parking places bar. Raises RequestError if they are too few."""
    places, count = plant.parking, len(plant.ids)
    if len(places) < count:
        raise RequestError(
            f"there are {count} vehicles and only {len(places)} parking places; "
            "`basp fleet check` suggests more"
        )
    return {node: cover_of(plant, node) for node in places} if count > 1 else {}


class ParkingPlaces:
    """`destinations` has the stage in which each vehicle's plan ends. At first that is its start."""

    def __init__(
        self, plant: PlantModel, starts: list[int], estimates: dict[VehicleTypeGraph, RoughTimes]
    ) -> None:
        self._plant, self._estimates, places = plant, estimates, plant.parking
        self.destinations = [NO_HOME] * len(starts)
        self._is_place, covers = set(places), covers_of(plant)
        self._stages: dict[VehicleTypeGraph, dict[int, tuple[bool, TourStage]]] = {}
        for kind in plant.types.values():
            rest_vertices = {node: kind.rest_vertices(NodeGoal((node,))) for node in places}
            parked, empty = Reach(plant, kind, covers), Reach(plant, kind, {})
            self._stages[kind] = stages = {}
            for node in places:
                sound = parked.sound(rest_vertices[node], node)
                usable = sound or empty.sound(rest_vertices[node], None)
                if usable or rest_vertices[node]:
                    stages[node] = (
                        not usable,
                        TourStage(NodeGoal((node,)), usable or rest_vertices[node]),
                    )
        for vehicle, start in enumerate(starts):
            self.settle(vehicle, plant.starts[vehicle], start)

    def is_parked(self, vehicle: int) -> bool:
        """Whether a vehicle's plan ends on a parking place."""
        nodes = self._plant.tracks.vertices.rows["node"]
        return any(
            nodes[rest_vertex] in self._is_place
            for rest_vertex in self.destinations[vehicle].rest_vertices[:1]
        )

    def settle(self, vehicle: int, node: int, vertex: int) -> None:
        """Note that a vehicle's plan ends on a vertex, which is on or near a node."""
        rest_vertices = {vertex}
        if self._plant.tracks.vertices.rows["node"][vertex] == node:
            # A vehicle that steps aside may come back facing another way.
            kind = self._plant.type_graphs[vehicle]
            place = self._stages[kind].get(node)
            rest_vertices.update(
                place[1].rest_vertices if place else kind.rest_vertices(NodeGoal((node,)))
            )
        self.destinations[vehicle] = TourStage(NodeGoal((node,)), tuple(rest_vertices))

    def choices(self, vehicle: int, after: NodeGoal) -> list[TourStage]:
        """Return the places that no other vehicle holds, nearest to `after` first.

        Those that it could not leave again count only if there is no other.
        """
        kind = self._plant.type_graphs[vehicle]
        taken = {
            home.goal.nodes[0] for other, home in enumerate(self.destinations) if other != vehicle
        }
        times, stages = self._estimates[kind].out_of(after.nodes), self._stages[kind]
        free = [n for n in stages if n not in taken and times[n] < float("inf")]
        sound = [node for node in free if not stages[node][0]]
        return [stages[node][1] for node in sorted(sound or free, key=times.__getitem__)]
