"""Repairs the plans that a closed edge or a detached vehicle has come in the way of.

Those two are *barriers*. A plan that meets one is rerouted if it can be. Otherwise it is *cut*: it
then ends where its release does, and the vehicle stays there. Outside a parking place, such a vehicle
is *stranded* until `park_stranded` finds it a way. An `Obstacle` tells the user what keeps it there:
a barrier, or a *blocker*, which is an attached vehicle that stays in its way.

A vehicle is identified by its row in the schedule.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from basp_planner.arrays import joined
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.dispatch.repair.barriers import Barriers
from basp_planner.fleet.dispatch.repair.track_walk import vertices_ahead
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher
from basp_planner.fleet.tasks.estimates import TaskTimes

_MOST_VERTICES = 2000  # around a stranded vehicle, in which a barrier is looked for
_NO_OPEN_WAY = Obstacle("no open way leads to a free parking place")


class PlanRepair:
    """The repairs that a plan may need, from a detour to a cut and the way to parking after it.

    Attributes:
        obstacles: What last kept each vehicle from parking. It counts while the vehicle is stranded.
        blockers: The other vehicles that were in the way of each one's last attempt to park.
    """

    def __init__(
        self,
        plant: PlantModel,
        tour_planner: TourPlanner,
        barriers: Barriers,
        matcher: VertexMatcher,
        task_times: TaskTimes,
    ) -> None:
        self._plant = plant
        self._tour_planner = tour_planner
        self._router = tour_planner.router
        self._schedule = tour_planner.router.schedule
        self._parking = tour_planner.parking
        self._barriers = barriers
        self._matcher = matcher
        self._task_times = task_times
        self.obstacles: dict[int, Obstacle] = {}
        self.blockers: dict[int, list[int]] = {}

    def avoid_barriers(self) -> list[int]:
        """Reroute, or else cut, each plan that meets a barrier. Returns the rows that were cut.

        `make_way_for` must follow for those.
        """
        cut_rows = []
        for row in filter(self._router.can_replan, range(len(self._schedule))):
            moves = self._schedule.unreleased_items(row)["move"]
            barrier = self._barriers.first_in(moves[moves >= 0])
            if barrier and not self._reroute(row):
                self.cut(row, barrier)
                cut_rows.append(row)
        return cut_rows

    def make_way_for(self, staying_rows: Iterable[int]) -> None:
        """Reroute, or else cut, every plan that passes where these vehicles now stay for ever."""
        staying = list(staying_rows)
        for row in staying:  # which grows by each vehicle that is cut
            for other in self._passers_by(row):
                if other not in staying and not self._reroute(other):
                    self.cut(other, Obstacle.of_vehicle(self._plant.ids[row]))
                    staying.append(other)

    def cut(self, row: int, obstacle: Obstacle) -> None:
        """Make a vehicle stay at the end of its release. Other plans may cross there, so `make_way_for` must follow."""
        items = self._schedule.released_items(row).copy()
        last = items[-1]
        vertex = int(last["vertex"])
        if last["is_stationary"]:
            last["leave"] = max(last["enter"] + last["dwell"], self._router.now)
        is_plain_rest = last["move"] < 0 and last["stop_number"] < 0
        if is_plain_rest:
            last["leave"] = math.inf
        else:
            rest = self._schedule.endless_rest(vertex, float(last["leave"]))
            rest["reserved_from"] = last["reserved_from"]
            items = joined((items, rest))
        self._schedule.set_plan(row, items)
        self._parking.stay_at(row, self._matcher.node_near(vertex), vertex)
        self.obstacles[row] = obstacle

    def park_stranded(self) -> None:
        """Send the stranded vehicles to parking places, and note what keeps those that remain.

        Each step costs more than the last. They go one by one, then with turns on the spot where they
        stand, then all together, and at last with parked vehicles moving aside.
        """
        self._park_one_by_one()
        if self._add_departures():
            self._park_one_by_one()
        if len(stranded := self._replannable_stranded()) > 1:
            self._tour_planner.park_together(stranded)
        self._park_by_clearing_the_way()

    def forget_parked(self) -> None:
        """Forget what was in the way of vehicles that are no longer stranded."""
        stranded = self._parking.stranded_rows()
        self.obstacles = {row: self.obstacles[row] for row in stranded if row in self.obstacles}
        self.blockers = {row: self.blockers[row] for row in stranded if row in self.blockers}

    def _reroute(self, row: int) -> bool:
        if not self._router.can_replan(row):
            return False
        return self._tour_planner.plan_tour(row, self._tour_planner.pending_stops(row))

    def _passers_by(self, row: int) -> list[int]:
        """Return the others whose unreleased items conflict with the end of a vehicle's plan."""
        schedule = self._schedule
        zones = schedule.tracks.zones.conflicting_with([int(schedule.items(row)["zone"][-1])])
        return [
            other
            for other in range(len(schedule))
            if other != row and np.isin(schedule.unreleased_items(other)["zone"], zones).any()
        ]

    def _replannable_stranded(self) -> list[int]:
        return list(filter(self._router.can_replan, self._parking.stranded_rows()))

    def _final_vertex(self, row: int) -> int:
        return int(self._schedule.items(row)["vertex"][-1])

    def _park_one_by_one(self) -> None:
        has_parked_any = True
        while has_parked_any:  # one that leaves may free another
            has_parked_any = False
            for row in self._replannable_stranded():
                if self._tour_planner.plan_tour(row, []):
                    has_parked_any = True

    def _add_departures(self) -> bool:
        """Let stranded vehicles set off from where they stand, as `Planner` lets a lone vehicle.

        Returns whether that gives any of them a new way.
        """
        has_new_ways = False
        for row in self._replannable_stranded():
            if self._matcher.add_departures(self._plant.type_graphs[row], self._final_vertex(row)):
                has_new_ways = True
        if has_new_ways:
            self._router.heuristic_tables.clear()
        return has_new_ways

    def _park_by_clearing_the_way(self) -> None:
        has_parked_any = True
        while has_parked_any:
            has_parked_any = False
            for row in self._replannable_stranded():
                if row not in self._parking.stranded_rows():  # it has moved aside for another
                    continue
                attempt = self._tour_planner.park(row)
                if attempt.is_planned:
                    has_parked_any = True
                else:
                    self._note_failure(row, attempt.blockers)

    def _note_failure(self, row: int, blockers: list[int]) -> None:
        self.blockers[row] = blockers
        if blockers:
            self.obstacles[row] = Obstacle.of_vehicle(self._plant.ids[blockers[0]])
        elif not self._barriers.has(self.obstacles.get(row, _NO_OPEN_WAY)):
            self.obstacles[row] = (
                self._why_no_route(row) or self._nearest_barrier(row) or _NO_OPEN_WAY
            )

    def _why_no_route(self, row: int) -> Obstacle | None:
        """Return why a stranded vehicle could not park even with nothing in its way."""
        plant = self._plant
        pose = plant.pose_of(self._final_vertex(row))
        reason = self._task_times.why_stranded(plant.configs[row].type, pose, plant.configs)
        return Obstacle(f"a person must move it: {reason}") if reason else None

    def _nearest_barrier(self, row: int) -> Obstacle | None:
        """Return the nearest barrier that a stranded vehicle could drive up to."""
        if not self._barriers.bars_any_move:
            return None
        tracks = self._plant.tracks
        vertices = vertices_ahead(tracks, self._final_vertex(row))
        for vertex in itertools.islice(vertices, _MOST_VERTICES):
            if barrier := self._barriers.first_in(np.fromiter(tracks.moves_from(vertex), int)):
                return barrier
        return None
