"""Each vehicle's tour, and the ways of changing it that leave every vehicle a whole plan."""

import numpy as np

from basp_planner.fleet.dispatch.parking import ParkingPlaces
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal
from basp_planner.fleet.schedule.routing.improvement import related, replan
from basp_planner.fleet.schedule.routing.insertion import Insertion
from basp_planner.fleet.schedule.routing.router import Router, Tour, TourPlan, TourStage, plan_cost

_PLACES = 2  # nearest parking places that are tried, before the one that the vehicle holds
_FAILURES = 8  # of an insertion, and as many more for each vehicle in it
_LATE = 1.0  # [s] of delay that is worth planning again
_GROUP = 3
_SLIP = 20.0  # [s] by which letting others pass may put a task behind its promise


class TourPlanner:
    """`stops` has the stages of each vehicle's present task."""

    def __init__(self, router: Router, parking: ParkingPlaces, random: np.random.Generator) -> None:
        self.router, self.parking, self._random = router, parking, random
        self._schedule = router.schedule
        self.stops: list[list[TourStage]] = [[] for _ in router.type_graphs]

    def pending_stops(self, vehicle: int) -> list[TourStage]:
        """Return the stops that have not been released to a vehicle."""
        calls = self._schedule.unreleased_items(vehicle)["stop_number"]
        count = int((calls >= 0).sum())
        return self.stops[vehicle][-count:] if count else []

    def tour(self, vehicle: int) -> Tour:
        """Return what is left to plan for a vehicle."""
        return [*self.pending_stops(vehicle), self.parking.destinations[vehicle]]

    def parking_options(self, vehicle: int, stops: list[TourStage]) -> list[TourStage]:
        """Return the places to try for a vehicle after these stops."""
        home = self.parking.destinations[vehicle]
        choices = self.parking.choices(vehicle, stops[-1].goal if stops else home.goal)
        own = [stage for stage in choices[_PLACES:] if stage.goal == home.goal]
        return choices[:_PLACES] + own

    def plan_tour(self, vehicle: int, stops: list[TourStage]) -> TourPlan | None:
        """Plan a vehicle through new stops to parking, and leave the others as they are."""
        for home in self.parking_options(vehicle, stops):
            if found := self.router.plan(vehicle, [*stops, home]):
                self.stops[vehicle], self.parking.destinations[vehicle] = stops, home
                return found
        return None

    def clear_the_way(self, vehicle: int, tour: Tour, free: TourPlan) -> list[int]:
        """Plan a tour together with those that stay in the way of its `free` plan, who move aside.

        Returns those vehicles if that fails, and else nothing.
        """
        destinations, others = (
            self.parking.destinations,
            self._schedule.in_the_way(vehicle, free.items, True),
        )
        if not others or not all(map(self.router.can_replan, others)):
            return others or [vehicle]
        used = set(self._schedule.tracks.zones.barred_by(free.items["zone"].tolist()).tolist())
        if stuck := [other for other in others if not self._can_leave(other, used)]:
            return stuck
        before = destinations[:]
        for moves_on in (True, False):  # to another place, or else back to their own
            destinations[:], destinations[vehicle] = before, tour[-1]
            for other in others if moves_on else ():
                destinations[other] = self._aside(other, used) or destinations[other]
            tours = {vehicle: tour} | {other: self.tour(other) for other in others}
            if Insertion(self.router, tours, self._random).run(_FAILURES * (len(tours) + 1)):
                self.stops[vehicle] = tour[:-1]
                return []
            if (
                destinations[:vehicle] + destinations[vehicle + 1 :]
                == before[:vehicle] + before[vehicle + 1 :]
            ):
                break
        destinations[:] = before
        return others

    def _can_leave(self, vehicle: int, zones: set[int]) -> bool:
        """Whether any way at all leads a vehicle out of these zones."""
        tracks, start = (
            self._schedule.tracks,
            int(self._schedule.released_items(vehicle)["vertex"][-1]),
        )
        seen, pending = {start}, [start]
        while pending:
            vertex = pending.pop()
            if tracks.vertices.rows["zone"][vertex] not in zones:
                return True
            fresh = (
                set(tracks.moves.rows["head"][list(tracks.beside(vertex, True))].tolist()) - seen
            )
            seen |= fresh
            pending += fresh
        return False

    def _aside(self, vehicle: int, used: set[int]) -> TourStage | None:
        """Return a parking place that is clear of the `used` zones."""
        tracks = self._schedule.tracks
        for stage in self.parking.choices(vehicle, self.parking.destinations[vehicle].goal):
            if used.isdisjoint(tracks.vertices.rows["zone"][list(stage.rest_vertices)].tolist()):
                return stage
        return None

    def park(self, vehicle: int) -> list[int]:
        """Send an idle vehicle to a parking place. Returns who prevents that, or nothing."""
        if self.plan_tour(vehicle, []):
            return []
        for home in self.parking_options(vehicle, []):
            if free := self.router.unobstructed(vehicle, [home]):
                return self.clear_the_way(vehicle, [home], free)
        return [vehicle]

    def improve(self, seed: int, promised: dict[int, float]) -> None:
        """Plan a delayed vehicle again, perhaps ahead of some that it waits for.

        `promised` has when [s] each working vehicle's task was first planned to end.
        """
        router, tours = self.router, {seed: self.tour(seed)}
        if len(tours[seed]) < 2 or not router.can_replan(seed):
            return
        free, costs = router.unobstructed(seed, tours[seed]), {seed: self._cost(seed)}
        if not free or costs[seed] < free.cost + _LATE:
            return
        least = {seed: free.cost}
        others = filter(router.can_replan, related(router, seed, free, self._random))
        for other in list(others)[: self._random.integers(_GROUP, endpoint=True)]:
            tours[other] = tour = self.tour(other)
            if len(tour) > 1:
                alone = router.unobstructed(other, tour)
                costs[other] = self._cost(other)
                least[other] = alone.cost if alone else costs[other]
        latest = {v: max(cost, promised[v] + _SLIP) + 1e-6 for v, cost in costs.items()}
        working_first = dict(sorted(tours.items(), key=lambda item: item[0] not in costs))
        replan(router, working_first, costs, least, latest)

    def _cost(self, vehicle: int) -> float:
        return plan_cost(self._schedule.items(vehicle))

    def free_from(self, vehicle: int) -> tuple[float, NodeGoal]:
        """Return when [s] and about where a vehicle can begin another task."""
        items, vertices = self._schedule.items(vehicle), self._schedule.tracks.vertices.rows
        calls = np.flatnonzero(items["stop_number"] >= 0)
        first = calls[-1] if len(calls) else len(self._schedule.released_items(vehicle)) - 1
        nodes = vertices["node"][items["vertex"][first:]]
        item = items[first + int((nodes >= 0).argmax())]
        time = item["enter"] + item["dwell"] if item["is_stationary"] else item["leave"]
        if not len(calls) and item["is_stationary"]:
            time = 0.0
        node = int(vertices["node"][item["vertex"]])
        place = NodeGoal((node,)) if node >= 0 else self.parking.destinations[vehicle].goal
        return max(float(time), self.router.now), place
