"""The ways of changing a vehicle's tour that leave every vehicle a whole plan.

A tour is the stops of a task, and then a destination, which is normally a parking place. Each of
those is a `TourStage`. A plan is whole if it ends where its vehicle may stay for ever.

The Router plans one given tour. This module
chooses the destination, and plans several vehicles together where one alone does not get through.
A vehicle is identified by its row in the schedule.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from basp_planner.fleet.dispatch.parking import ParkingPlaces
from basp_planner.fleet.dispatch.repair.track_walk import vertices_ahead
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal
from basp_planner.fleet.schedule.routing.improvement import replan_group, vehicles_met
from basp_planner.fleet.schedule.routing.insertion import PrioritizedPlanner
from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import Tour, TourPlan, TourStage, plan_cost

_NEAREST_PLACES = 2  # parking places that are tried, before the one that the vehicle holds
_FAILURES_PER_VEHICLE = 8  # searches that may fail, where several vehicles are planned together
_DELAY_WORTH_REPLANNING = 1.0  # [s]
_MOST_OVERTAKEN = 3  # vehicles that are planned again with a delayed one
_MOST_LATENESS = 20.0  # [s] by which letting others pass may put a task behind its promise
_ROUNDING = 1e-6  # [s]


class TaskEnd(NamedTuple):
    """When, and near which node, a vehicle can begin another task."""

    time: float  # [s] never before the present
    node: int


class TourAttempt(NamedTuple):
    """Whether a tour could be planned, and if not, the rows of any vehicles that are to blame."""

    is_planned: bool
    blockers: list[int]


class TourPlanner:
    """The planner of whole tours. Each of its methods either succeeds, or changes no plan.

    `task_stops` has the stops of the task that was last planned for each vehicle, by row.
    """

    def __init__(self, router: Router, parking: ParkingPlaces, random: np.random.Generator) -> None:
        self.router = router
        self.parking = parking
        self._random = random
        self._schedule = router.schedule
        self.task_stops: dict[int, list[TourStage]] = {}

    def pending_stops(self, row: int) -> list[TourStage]:
        """Return the stops in a vehicle's plan that have not been released to it."""
        stop_numbers = self._schedule.unreleased_items(row)["stop_number"]
        count = np.count_nonzero(stop_numbers >= 0)
        return self.task_stops[row][-count:] if count else []

    def remaining_tour(self, row: int) -> Tour:
        """Return the part of a vehicle's tour that can still be planned again."""
        return [*self.pending_stops(row), self.parking.destinations[row]]

    def end_of_task(self, row: int) -> TaskEnd:
        """Return the end of the last stop in a vehicle's plan, or with none the end of its release.

        If that lies between nodes, the next node of the plan counts.
        """
        items = self._schedule.items(row)
        stops = np.flatnonzero(items["stop_number"] >= 0)
        end = stops[-1] if len(stops) else len(self._schedule.released_items(row)) - 1
        nodes = self._schedule.tracks.vertices.rows["node"][items["vertex"][end:]]
        first_on_node = int((nodes >= 0).argmax())
        item = items[end + first_on_node]
        node = int(nodes[first_on_node])
        if node < 0:
            node = self.parking.destinations[row].goal.nodes[0]
        if not item["is_stationary"]:
            time = float(item["leave"])
        elif len(stops):
            time = float(item["enter"] + item["dwell"])
        else:
            time = self.router.now
        return TaskEnd(max(time, self.router.now), node)

    def parking_options(self, row: int, origin: NodeGoal | None = None) -> list[TourStage]:
        """Return the destinations to try for a vehicle: the nearest free places, and then its own.

        Distances count from `origin`, or else from its present destination.
        """
        destination = self.parking.destinations[row]
        places = self.parking.free_places(row, origin or destination.goal)
        own_place = [place for place in places[_NEAREST_PLACES:] if place.goal == destination.goal]
        return places[:_NEAREST_PLACES] + own_place

    def plan_tour(
        self, row: int, stops: list[TourStage], park_near: NodeGoal | None = None
    ) -> bool:
        """Plan a vehicle through `stops` to a parking place, around the plans of all others.

        It parks near its last stop, or with none near `park_near`. Returns whether it found a way.
        """
        for destination in self.parking_options(row, stops[-1].goal if stops else park_near):
            if self.router.plan(row, [*stops, destination]):
                self.task_stops[row] = stops
                self.parking.destinations[row] = destination
                return True
        return False

    def park(self, row: int) -> TourAttempt:
        """Send a vehicle with no stops to a parking place, and move others aside if need be."""
        if self.plan_tour(row, []):
            return TourAttempt(True, [])
        for destination in self.parking_options(row):
            if unobstructed := self.router.unobstructed(row, [destination]):
                return self.clear_the_way(row, [destination], unobstructed)
        return TourAttempt(False, [])

    def clear_the_way(self, row: int, tour: Tour, unobstructed: TourPlan) -> TourAttempt:
        """Plan a tour together with the vehicles that stay for ever on its `unobstructed` plan.

        That is its plan as if it were alone. They move on to other parking places, or else step
        aside and come back.
        """
        blockers = self._schedule.conflicting_vehicles(row, unobstructed.items, forever=True)
        if not blockers or not all(map(self.router.can_replan, blockers)):
            return TourAttempt(False, blockers)
        zones = self._schedule.tracks.zones.conflicting_with(unobstructed.items["zone"].tolist())
        way = set(zones.tolist())
        if trapped := [blocker for blocker in blockers if not self._can_leave(blocker, way)]:
            return TourAttempt(False, trapped)

        destinations = self.parking.destinations
        old_destinations = dict(destinations)
        destinations[row] = tour[-1]
        for blocker in blockers:
            destinations[blocker] = self._place_clear_of(blocker, way) or destinations[blocker]
        any_moves_on = any(destinations[other] != old_destinations[other] for other in blockers)
        is_planned = self._plan_with_blockers(row, tour, blockers)
        if not is_planned and any_moves_on:
            destinations.update({blocker: old_destinations[blocker] for blocker in blockers})
            is_planned = self._plan_with_blockers(row, tour, blockers)
        if not is_planned:
            destinations.update(old_destinations)
            return TourAttempt(False, blockers)
        self.task_stops[row] = tour[:-1]
        return TourAttempt(True, [])

    def park_together(self, rows: list[int]) -> None:
        """Try to send several vehicles to parking places at once, so that they make way in turn."""
        destinations = self.parking.destinations
        old_destinations = dict(destinations)
        tours: dict[int, Tour] = {}
        for row in self._random.permutation(rows).tolist():
            for destination in self.parking_options(row):
                if self.router.unobstructed(row, [destination]):
                    destinations[row] = destination
                    tours[row] = [destination]
                    break
        planner = PrioritizedPlanner(self.router, tours, self._random)
        if len(tours) < 2 or not planner.run(_FAILURES_PER_VEHICLE * len(tours)):
            destinations.update(old_destinations)

    def improve(self, row: int, promised: Mapping[int, float]) -> None:
        """Plan a delayed vehicle again, ahead of a few that it meets, if the sum of their times falls.

        `promised` has when [s] each working vehicle's task was first planned to end.
        """
        router = self.router
        if not self.pending_stops(row) or not router.can_replan(row):
            return
        tours = {row: self.remaining_tour(row)}
        unobstructed = router.unobstructed(row, tours[row])
        finishes = {row: self._planned_finish(row)}  # of the vehicles that have stops left
        if not unobstructed or finishes[row] < unobstructed.cost + _DELAY_WORTH_REPLANNING:
            return
        earliest = {row: unobstructed.cost}

        met = list(filter(router.can_replan, vehicles_met(router, row, unobstructed, self._random)))
        overtaken = met[: self._random.integers(_MOST_OVERTAKEN, endpoint=True)]
        working = [other for other in overtaken if self.pending_stops(other)]
        for other in working:
            tours[other] = self.remaining_tour(other)
            alone = router.unobstructed(other, tours[other])
            finishes[other] = self._planned_finish(other)
            earliest[other] = alone.cost if alone else finishes[other]
        # Those that only drive to parking are planned last.
        tours |= {other: self.remaining_tour(other) for other in overtaken if other not in working}
        latest = {
            other: max(finish, promised[other] + _MOST_LATENESS) + _ROUNDING
            for other, finish in finishes.items()
        }
        replan_group(router, tours, finishes, earliest, latest)

    def _planned_finish(self, row: int) -> float:
        return plan_cost(self._schedule.items(row))

    def _plan_with_blockers(self, row: int, tour: Tour, blockers: list[int]) -> bool:
        tours = {row: tour} | {blocker: self.remaining_tour(blocker) for blocker in blockers}
        most_failures = _FAILURES_PER_VEHICLE * (len(tours) + 1)
        return PrioritizedPlanner(self.router, tours, self._random).run(most_failures)

    def _can_leave(self, row: int, zones: set[int]) -> bool:
        """Whether any way at all leads a vehicle out of these zones."""
        tracks = self._schedule.tracks
        zone_of = tracks.vertices.rows["zone"]
        release_end = int(self._schedule.released_items(row)["vertex"][-1])
        return any(zone_of[vertex] not in zones for vertex in vertices_ahead(tracks, release_end))

    def _place_clear_of(self, row: int, zones: set[int]) -> TourStage | None:
        """Return the nearest free parking place on which a vehicle stands in none of these zones."""
        zone_of = self._schedule.tracks.vertices.rows["zone"]
        for place in self.parking.free_places(row, self.parking.destinations[row].goal):
            if zones.isdisjoint(zone_of[list(place.rest_vertices)].tolist()):
                return place
        return None
