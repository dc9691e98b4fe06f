"""The parking places, and which vehicle holds each.

Every plan ends at a destination, where its vehicle may stay for ever. A vehicle holds a parking
place for as long as that is its destination. One with any other destination is stranded.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from basp_planner.errors import RequestError
from basp_planner.fleet.parking_reach import (
    BlockedZones,
    ParkingReachability,
    zones_blocked_by_parking,
)
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.fleet.schedule.routing.tours import TourStage
from basp_planner.fleet.tasks.rough_times import RoughTimes


def check_parking_count(plant: PlantModel) -> None:
    """Raise RequestError if there are fewer parking places than vehicles."""
    vehicle_count = len(plant.present_rows)
    if len(plant.parking) < vehicle_count:
        raise RequestError(
            f"there are {vehicle_count} vehicles and only {len(plant.parking)} parking places; "
            "`basp fleet check` suggests more"
        )


def zones_blocked_by_places(plant: PlantModel) -> BlockedZones:
    """Return the zones that another vehicle may block from each parking place, by its node."""
    if len(plant.present_rows) < 2:
        return {}
    return {node: zones_blocked_by_parking(plant, node) for node in plant.parking}


class _ParkingPlace(NamedTuple):
    """A parking place, as one vehicle type can use it."""

    stage: TourStage
    can_be_left: bool


class _SurveyBasis(NamedTuple):
    """What the use of the parking places depends on. Each can change when a vehicle joins."""

    place_count: int
    type_count: int
    has_several_vehicles: bool


class ParkingPlaces:
    """The destination of every attached vehicle, and the parking places that it could take instead.

    `destinations` has the last stage of each tour, by row. At first that is the vehicle's start.
    `rough_times` returns a type's times by its name. Raises RequestError if the places are too few.
    """

    def __init__(
        self, plant: PlantModel, start_vertices: list[int], rough_times: Callable[[str], RoughTimes]
    ) -> None:
        check_parking_count(plant)
        self._plant = plant
        self._rough_times = rough_times
        self._nodes: set[int] = set()
        self._places: dict[str, dict[int, _ParkingPlace]] = {}  # by type name, and then by node
        self._survey_basis: _SurveyBasis | None = None
        self.survey()
        self.destinations: dict[int, TourStage] = {}
        for row, vertex in enumerate(start_vertices):
            self.stay_at(row, plant.starts[row], vertex)

    def survey(self) -> None:
        """Work out how each type can use each place, if vehicles that joined have changed that."""
        plant = self._plant
        basis = _SurveyBasis(len(plant.parking), len(plant.types), len(plant.present_rows) > 1)
        if basis == self._survey_basis:
            return
        self._nodes = set(plant.parking)
        blocked_zones = zones_blocked_by_places(plant)
        self._places = {
            type_name: self._usable_places(type_graph, blocked_zones)
            for type_name, type_graph in plant.types.items()
        }
        self._survey_basis = basis

    def _usable_places(
        self, type_graph: VehicleTypeGraph, blocked_zones: BlockedZones
    ) -> dict[int, _ParkingPlace]:
        """Return the places that a type can reach, each with the best rest vertices that it has.

        The best can be reached and left while all other places are taken, and the next best while
        all are empty.
        """
        plant = self._plant
        arrivals = {node: type_graph.rest_vertices(NodeGoal((node,))) for node in plant.parking}
        with_all_taken = ParkingReachability(plant, type_graph, blocked_zones)
        with_all_empty = ParkingReachability(plant, type_graph, {})
        places = {}
        for node, rest_vertices in arrivals.items():
            round_trip = with_all_taken.round_trip_vertices(rest_vertices, node)
            round_trip = round_trip or with_all_empty.round_trip_vertices(rest_vertices, None)
            if rest_vertices:
                stage = TourStage(NodeGoal((node,)), round_trip or rest_vertices)
                places[node] = _ParkingPlace(stage, can_be_left=bool(round_trip))
        return places

    def stranded_rows(self) -> list[int]:
        """Return the vehicles whose plans end outside a parking place, in order."""
        node_of = self._plant.tracks.vertices.rows["node"].item
        return sorted(
            row
            for row, destination in self.destinations.items()
            if node_of(destination.rest_vertices[0]) not in self._nodes
        )

    def stay_at(self, row: int, node: int, vertex: int) -> None:
        """Make a vertex a vehicle's destination. It lies on `node`, or that is the nearest."""
        goal = NodeGoal((node,))
        rest_vertices = {vertex}
        if self._plant.tracks.vertices.rows["node"][vertex] == node:
            # A vehicle that steps aside may come back facing another way.
            if place := self._places[self._plant.configs[row].type].get(node):
                rest_vertices.update(place.stage.rest_vertices)
            else:
                rest_vertices.update(self._plant.type_graphs[row].rest_vertices(goal))
        self.destinations[row] = TourStage(goal, tuple(rest_vertices))

    def free_places(self, row: int, origin: NodeGoal) -> list[TourStage]:
        """Return the places that no other vehicle holds, the quickest to reach from `origin` first.

        Those that the vehicle could not leave again count only if there is no other.
        """
        type_name = self._plant.configs[row].type
        places = self._places[type_name]
        times = self._rough_times(type_name).from_nearest(origin.nodes)
        held = {stage.goal.nodes[0] for other, stage in self.destinations.items() if other != row}
        free = [node for node in places if node not in held and times[node] < math.inf]
        preferred = [node for node in free if places[node].can_be_left]
        return [places[node].stage for node in sorted(preferred or free, key=times.__getitem__)]
