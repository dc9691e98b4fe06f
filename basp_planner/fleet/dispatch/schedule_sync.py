"""Keep the planner's timetable in step with the plans in force, and with where the vehicles are."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.errors import BaspError
from basp_planner.fleet.areas import AllocatedAreas, SweptFootprint
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, Obstacle, VehicleSnapshot
from basp_planner.fleet.dispatch.parking import NO_HOME
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher
from basp_planner.fleet.schedule.routing.router import TourStage
from basp_planner.fleet.schedule.traffic.driving import place
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.model.pose import Pose

_NEARLY = 0.95  # of a turn or a wait that has not been reported as over


class _Checkpoint(NamedTuple):
    plans: Plans
    absent: set[int]
    routes: list[int]
    destinations: list[TourStage]


class ScheduleSync:
    """`routes` has the number of each vehicle's route, or 0 while it is absent, as all are at first.

    `unseated` says why vehicles that have been found cannot be planned from there.
    """

    def __init__(
        self, plant: PlantModel, tour_planner: TourPlanner, matcher: VertexMatcher
    ) -> None:
        self._plant, self._tour_planner, self._matcher = plant, tour_planner, matcher
        self._schedule, self._homes = (
            tour_planner.router.schedule,
            tour_planner.parking.destinations,
        )
        self.routes = [0] * len(plant.ids)
        self.unseated: dict[int, Obstacle] = {}
        for vehicle in range(len(plant.ids)):
            self._remove(vehicle)
        self._save()

    def _by_row(self, snapshot: FleetSnapshot) -> list[VehicleSnapshot]:
        return [snapshot.vehicles[name] for name in self._plant.ids]

    def _save(self) -> None:
        plans, absent = Plans(*map(np.copy, self._schedule.plans)), set(self._schedule.absent)
        self._checkpoint = _Checkpoint(plans, absent, self.routes[:], self._homes[:])

    def take(self, snapshot: FleetSnapshot) -> None:
        """Go back if the last proposal was refused, and put each vehicle where it is."""
        if snapshot.was_rejected:
            plans, absent, self.routes, self._homes[:] = self._checkpoint
            self._schedule.restore(plans, absent)
        for vehicle, seen in enumerate(self._by_row(snapshot)):
            if seen.is_attached:
                self._move(vehicle, seen, snapshot.now)
            elif self.routes[vehicle]:
                self._remove(vehicle)
        self._save()

    def _move(self, vehicle: int, seen: VehicleSnapshot, now: float) -> None:
        items, progress = (part[vehicle] for part in self._schedule.plans)
        progress["current"] = seen.current_item - progress["first"]
        progress["released"] = seen.released_items - progress["first"]
        item, net = items[progress["current"]], self._plant.tracks.net
        length = net.arcs["length"][item["move"]] if item["move"] >= 0 else 0.0
        w = 0.0 if seen.share == 1 else math.inf if seen.speed is None else seen.speed**2
        place(net, items, progress, seen.share * length, w)
        is_over = seen.elapsed == math.inf
        progress["elapsed"] = math.inf if is_over else min(seen.elapsed, _NEARLY * item["dwell"])
        if item["is_stationary"] and item["dwell"]:
            item["enter"] = now - min(seen.elapsed, item["dwell"])
            item["done"] = item["enter"] + item["dwell"]

    def _remove(self, vehicle: int) -> None:
        self._schedule.remove(vehicle)
        self.routes[vehicle], self._homes[vehicle] = 0, NO_HOME

    def attach(self, snapshot: FleetSnapshot) -> list[int]:
        """Put in the vehicles that have been found, and return them. The others must make way."""
        wishes = {
            v: seen.replan_pose for v, seen in enumerate(self._by_row(snapshot)) if seen.replan_pose
        }
        ground = AllocatedAreas([seen.area for seen in self._by_row(snapshot)] if wishes else [])
        self.unseated = {}
        for vehicle, pose in wishes.items():
            if why := self._seat(vehicle, pose, ground):
                self.unseated[vehicle] = why
            else:
                self.routes[vehicle] = self._by_row(snapshot)[vehicle].route
        return [vehicle for vehicle in wishes if vehicle not in self.unseated]

    def _seat(self, vehicle: int, pose: Pose, ground: AllocatedAreas) -> Obstacle | None:
        tracks, holders = self._plant.tracks, [vehicle]
        try:
            for vertex in self._matcher.vertices(self._plant.type_graphs[vehicle], pose):
                outline = tracks.zones.polygons[tracks.vertices.rows["zone"][vertex]]
                patch = SweptFootprint(outline, frozenset([pose.level or ""]), pose)
                if not (holders := ground.holders(vehicle, patch)):
                    ground.add(vehicle, patch)
                    self._schedule.attach(vehicle, vertex)
                    self._tour_planner.parking.settle(
                        vehicle, self._matcher.node_near(vertex), vertex
                    )
                    self._tour_planner.stops[vehicle] = []
                    return None
        except BaspError as error:
            return Obstacle(str(error))
        words = f"it is too near {self._plant.ids[holders[0]]!r}, with their clearance"
        return Obstacle(words, self._plant.ids[holders[0]])
