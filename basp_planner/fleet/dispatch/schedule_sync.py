"""Keep the planner's timetable in step with the plans in force, and with where the vehicles are."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.errors import BaspError
from basp_planner.fleet.areas import Ground, Patch
from basp_planner.fleet.dispatch.exchange import Obstacle, Picture, Seen
from basp_planner.fleet.dispatch.parking import NO_HOME
from basp_planner.fleet.dispatch.tour_planner import Crew
from basp_planner.fleet.plant_model import Site
from basp_planner.fleet.schedule.geometry.pose_matching import Footing
from basp_planner.fleet.schedule.routing.router import Stage
from basp_planner.fleet.schedule.traffic.driving import place
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.model.pose import Pose

_NEARLY = 0.95  # of a turn or a wait that has not been reported as over


class _Checkpoint(NamedTuple):
    plans: Plans
    absent: set[int]
    routes: list[int]
    homes: list[Stage]


class Mirror:
    """`routes` has the number of each vehicle's route, or 0 while it is absent, as all are at first.

    `unseated` says why vehicles that have been found cannot be planned from there.
    """

    def __init__(self, site: Site, crew: Crew, footing: Footing) -> None:
        self._site, self._crew, self._footing = site, crew, footing
        self._timetable, self._homes = crew.router.timetable, crew.parking.homes
        self.routes = [0] * len(site.ids)
        self.unseated: dict[int, Obstacle] = {}
        for vehicle in range(len(site.ids)):
            self._remove(vehicle)
        self._save()

    def _save(self) -> None:
        plans, absent = Plans(*map(np.copy, self._timetable.plans)), set(self._timetable.absent)
        self._checkpoint = _Checkpoint(plans, absent, self.routes[:], self._homes[:])

    def take(self, picture: Picture) -> None:
        """Go back if the last proposal was refused, and put each vehicle where it is."""
        if picture.was_refused:
            plans, absent, self.routes, self._homes[:] = self._checkpoint
            self._timetable.restore(plans, absent)
        for vehicle, seen in enumerate(picture.vehicles):
            if seen.is_driven:
                self._move(vehicle, seen, picture.now)
            elif self.routes[vehicle]:
                self._remove(vehicle)
        self._save()

    def _move(self, vehicle: int, seen: Seen, now: float) -> None:
        items, progress = (part[vehicle] for part in self._timetable.plans)
        progress["at"] = seen.at - progress["first"]
        progress["released"] = seen.released - progress["first"]
        item, net = items[progress["at"]], self._site.tracks.net
        length = net.arcs["length"][item["move"]] if item["move"] >= 0 else 0.0
        w = 0.0 if seen.share == 1 else math.inf if seen.speed is None else seen.speed**2
        place(net, items, progress, seen.share * length, w)
        is_over = seen.elapsed == math.inf
        progress["elapsed"] = math.inf if is_over else min(seen.elapsed, _NEARLY * item["hold"])
        if item["still"] and item["hold"]:
            item["enter"] = now - min(seen.elapsed, item["hold"])
            item["done"] = item["enter"] + item["hold"]

    def _remove(self, vehicle: int) -> None:
        self._timetable.remove(vehicle)
        self.routes[vehicle], self._homes[vehicle] = 0, NO_HOME

    def seat(self, picture: Picture) -> list[int]:
        """Put in the vehicles that have been found, and return them. The others must make way."""
        wishes = {v: seen.wish for v, seen in enumerate(picture.vehicles) if seen.wish}
        ground = Ground([seen.area for seen in picture.vehicles] if wishes else [])
        self.unseated = {}
        for vehicle, pose in wishes.items():
            if why := self._seat(vehicle, pose, ground):
                self.unseated[vehicle] = why
            else:
                self.routes[vehicle] = picture.vehicles[vehicle].route
        return [vehicle for vehicle in wishes if vehicle not in self.unseated]

    def _seat(self, vehicle: int, pose: Pose, ground: Ground) -> Obstacle | None:
        tracks, holders = self._site.tracks, [vehicle]
        try:
            for vertex in self._footing.vertices(self._site.kinds[vehicle], pose):
                outline = tracks.zones.polygons[tracks.vertices.rows["zone"][vertex]]
                patch = Patch(outline, frozenset([pose.level or ""]), pose)
                if not (holders := ground.holders(vehicle, patch)):
                    ground.add(vehicle, patch)
                    self._timetable.seat(vehicle, vertex)
                    self._crew.parking.settle(vehicle, self._footing.node_near(vertex), vertex)
                    self._crew.stops[vehicle] = []
                    return None
        except BaspError as error:
            return Obstacle(str(error))
        words = f"it is too near {self._site.ids[holders[0]]!r}, with their clearance"
        return Obstacle(words, holders[0])
