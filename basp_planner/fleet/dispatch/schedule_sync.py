"""Bring a live fleet's DispatchState up to date with a snapshot, before each round.

The planner's schedule runs ahead of the plans in force by one proposal, which the control side may
reject. So a checkpoint is saved once a snapshot's vehicles have been taken in, and before anything
is planned. After a rejection the schedule goes back to it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basp_planner.errors import BaspError
from basp_planner.fleet.areas import AllocatedAreas, SweptFootprint
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, Obstacle, VehicleSnapshot
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.tours import TourStage
from basp_planner.fleet.schedule.traffic.driving import place_vehicle
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import VehicleConfig

_MOST_UNCONFIRMED_SHARE = 0.95  # of a turn or a wait that has not been reported as over
_TOLERATED_DELAY = 0.3  # [s] beyond which the plans get true times, though nothing is to be planned


class _ScheduleCheckpoint(NamedTuple):
    """A copy of the plans in force, and of all that goes with them."""

    plans: Plans
    absent: set[int]
    routes: dict[int, int]
    destinations: dict[int, TourStage]


def placeholder_vertex(plant: PlantModel, row: int) -> int:
    """Return a vertex for the row of a vehicle that has not been attached. Any would do."""
    type_graph = plant.type_graphs[row]
    start = plant.starts[row]
    return type_graph.rest_vertex(start, type_graph.default_yaw(start))


class ScheduleSync:
    """The link from a live fleet's snapshots to its DispatchState. At first all vehicles are detached.

    Attributes:
        routes: The number of each attached vehicle's route, by row.
        attach_failures: Why vehicles that ask to be attached cannot be, by row.
    """

    def __init__(self, state: DispatchState) -> None:
        self._state = state
        self._plant = state.plant
        self._schedule = state.schedule
        self._configs = {config.id: config for config in state.plant.configs}  # as in snapshots
        self.routes: dict[int, int] = {}
        self.attach_failures: dict[int, Obstacle] = {}
        for row in state.attached_rows:
            self._detach(row)
        self._save_checkpoint()

    def follow_vehicles(self, snapshot: FleetSnapshot) -> None:
        """Begin a round with the plans in force, and with every vehicle where it is in its plan."""
        self._state.begin_round(snapshot.now)
        self.attach_failures = {}
        if snapshot.was_rejected:
            self._restore_checkpoint()
        for row in list(self.routes):
            vehicle = snapshot.vehicles.get(self._plant.ids[row])
            if vehicle and vehicle.is_attached:
                self._set_progress(row, vehicle)
            else:
                self._detach(row)
        self._update_fleet(snapshot.vehicles)
        self._save_checkpoint()
        self._discard_unused()

    def take_changes(self, snapshot: FleetSnapshot) -> None:
        """Take the open tasks, the barriers and the vehicles that ask to be attached.

        Call it after `follow_vehicles`. It leaves the plans for the phases to repair.
        """
        state = self._state
        self._take_tasks(snapshot)
        if state.freed_vehicles or state.has_detached_vehicles or snapshot.speed_limits:
            # Retiming needs plans with no conflict, so it cannot wait until vehicles have attached.
            state.retime_if_late()
        else:
            state.retime_if_late(_TOLERATED_DELAY)
        self._attach_vehicles(snapshot.vehicles)
        detached_areas = {
            vehicle_id: vehicle.area
            for vehicle_id, vehicle in snapshot.vehicles.items()
            if self._plant.row_of(vehicle_id) not in self.routes
        }
        if state.barriers.update(snapshot.speed_limits, detached_areas) or state.newly_attached:
            state.has_floor_changed = True
            state.router.heuristic_tables.clear()

    def _save_checkpoint(self) -> None:
        self._checkpoint = _ScheduleCheckpoint(
            Plans(*map(np.copy, self._schedule.plans)),
            set(self._schedule.absent),
            dict(self.routes),
            dict(self._state.parking.destinations),
        )

    def _restore_checkpoint(self) -> None:
        state = self._state
        checkpoint = self._checkpoint
        self._schedule.restore(Plans(*map(np.copy, checkpoint.plans)), set(checkpoint.absent))
        self.routes = dict(checkpoint.routes)
        state.parking.destinations = dict(checkpoint.destinations)
        state.occupied_until = {}
        state.parking_backoff.reset()
        # Releases overtook the last round, so keep the next ones short.
        state.improvement_timer.restart(state.now)

    def _discard_unused(self) -> None:
        """Keep memory flat: drop the tracks and stops that the checkpoint, just saved, does not need."""
        destinations = self._state.parking.destinations.values()
        vertices = [vertex for stage in destinations for vertex in stage.rest_vertices]
        self._state.matcher.discard_unused([self._checkpoint.plans], vertices)
        self._state.open_tasks.forget_past_stops()

    def _set_progress(self, row: int, vehicle: VehicleSnapshot) -> None:
        tracks = self._plant.tracks.arrays
        items = self._schedule.plans.items[row]
        progress = self._schedule.plans.progress[row]
        progress["current"] = vehicle.current_item - progress["first"]
        progress["released"] = vehicle.released_items - progress["first"]
        item = items[progress["current"]]
        length = tracks.arcs["length"][item["move"]] if item["move"] >= 0 else 0.0
        place_vehicle(tracks, items, progress, vehicle.share * length, _squared_speed(vehicle))
        if vehicle.elapsed == math.inf:
            progress["elapsed"] = math.inf
        else:
            progress["elapsed"] = min(vehicle.elapsed, _MOST_UNCONFIRMED_SHARE * item["dwell"])
        if item["is_stationary"] and item["dwell"]:
            item["enter"] = self._state.now - min(vehicle.elapsed, item["dwell"])
            item["done"] = item["enter"] + item["dwell"]

    def _detach(self, row: int) -> None:
        self._schedule.detach(row)
        self.routes.pop(row, None)
        del self._state.parking.destinations[row]

    def _update_fleet(self, vehicles: Mapping[str, VehicleSnapshot]) -> None:
        """Let vehicles leave and join. One whose config differs has done both since the last time."""
        state = self._state
        plant = self._plant
        configs = {vehicle_id: vehicle.config for vehicle_id, vehicle in vehicles.items()}
        if configs != self._configs:
            state.has_floor_changed = True
            state.open_tasks.forget_fit_checks()
        for vehicle_id, config in list(self._configs.items()):
            row = plant.row_of(vehicle_id)
            if row not in self.routes and configs.get(vehicle_id) != config:
                plant.remove_vehicle(row)
                del self._configs[vehicle_id]
        for vehicle_id, config in configs.items():
            if vehicle_id not in self._configs:
                self._join(config)
            self._configs[vehicle_id] = config
        if state.has_floor_changed:
            state.parking.survey()
        state.queue.set_vehicles(
            {
                row: Candidate.of(configs[plant.ids[row]], plant.scenario)
                for row in plant.present_rows
            }
        )

    def _join(self, config: VehicleConfig) -> None:
        plant = self._plant
        if plant.scenario.parking:
            # Its start then has no use, and may be a node of an earlier roadmap.
            config = replace(config, start=plant.scenario.parking[0])
        row = plant.add_vehicle(config)
        self._schedule.add_vehicle(placeholder_vertex(plant, row), row)

    def _take_tasks(self, snapshot: FleetSnapshot) -> None:
        state = self._state
        state.open_tasks.replace(snapshot.tasks)
        state.freed_vehicles = state.open_tasks.withdraw_ended_tasks()
        if state.freed_vehicles:
            state.occupied_until = {}
        state.tour_planner.task_stops = {
            row: state.open_tasks.stages_in_plan(row) for row in self.routes
        }

    def _attach_vehicles(self, vehicles: Mapping[str, VehicleSnapshot]) -> None:
        if not any(vehicle.replan_pose for vehicle in vehicles.values()):
            return
        areas = AllocatedAreas({name: vehicle.area for name, vehicle in vehicles.items()})
        for vehicle_id, vehicle in vehicles.items():
            if not vehicle.replan_pose:
                continue
            row = self._plant.row_of(vehicle_id)
            if obstacle := self._attach(row, vehicle.replan_pose, areas):
                self.attach_failures[row] = obstacle
            else:
                self.routes[row] = vehicle.route
                self._state.newly_attached.append(row)

    def _attach(self, row: int, pose: Pose, areas: AllocatedAreas[str]) -> Obstacle | None:
        """Give a vehicle the plan to stay at its pose, or else return what prevents that."""
        state = self._state
        tracks = self._plant.tracks
        vehicle_id = self._plant.ids[row]
        neighbours: list[str] = []
        try:
            for vertex in state.matcher.candidate_vertices(self._plant.type_graphs[row], pose):
                outline = tracks.zones.polygons[tracks.vertices.rows["zone"][vertex]]
                footprint = SweptFootprint(outline, frozenset([pose.level or ""]), pose)
                neighbours = areas.owners_of(footprint, besides=vehicle_id)
                if not neighbours:
                    areas.add(vehicle_id, footprint)
                    self._schedule.attach(row, vertex)
                    state.parking.stay_at(row, state.matcher.node_near(vertex), vertex)
                    return None
        except BaspError as error:
            return Obstacle(str(error))
        neighbour = neighbours[0]
        return Obstacle(f"it is too near {neighbour!r}, with their clearance", neighbour)


def _squared_speed(vehicle: VehicleSnapshot) -> float:
    """Return a vehicle's speed squared [m²/s²], or infinity for as fast as its plan allows."""
    if vehicle.share == 1:  # it stands at the end of its item
        return 0.0
    return math.inf if vehicle.speed is None else vehicle.speed**2
