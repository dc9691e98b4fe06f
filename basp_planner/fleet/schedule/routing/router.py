"""Plan one vehicle's tour among the reservations of the others, on from the end of its release.

It tries up to three ways, each through `tour_search`:

1. The free route, with waits where it stops anyway. If that loses no time, nothing is quicker.
2. A search of all the tracks, which gives up at a certain size.
3. A route for after all others have parked, which is then driven as early as it fits.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph
from basp_planner.fleet.schedule.routing.records import LABEL_CAPACITY
from basp_planner.fleet.schedule.routing.tour_search import TourSearch
from basp_planner.fleet.schedule.routing.tours import (
    Tour,
    TourPlan,
    TourRequest,
    costed_stage_count,
)
from basp_planner.fleet.schedule.traffic.schedule import Schedule

_SAME_COST = 1e-6  # [s]
_LABELS_IN_TRAFFIC = 60_000  # after which the search of all the tracks gives up
_AFTER_PARKING = 2.0  # [s] from when the last other vehicle has parked, beside the lead


class _FreeTour(NamedTuple):
    """The free routes from stage to stage."""

    moves: Array
    cost: float  # [s] with no traffic


class Router:
    """The planner of one vehicle at a time, which leaves the others' plans as they are.

    Its plans reserve each move from `lead` [s] before the vehicle would have to brake for it, or
    with BODY_ONLY just while the body is in it.

    Attributes:
        schedule: The plans that it reads and changes.
        type_graphs: Each vehicle's type graph, by row. The plant model changes this list in place.
        now: The time [s] from which it plans. Its user sets it.
        search: What runs its searches.
        heuristic_tables: The tables that guide those.
    """

    def __init__(
        self, schedule: Schedule, type_graphs: list[VehicleTypeGraph], lead: float
    ) -> None:
        self.schedule = schedule
        self.type_graphs = type_graphs
        self.now = 0.0
        self.search = TourSearch(schedule, lead)
        self.heuristic_tables = self.search.heuristic_tables
        self._lead = lead

    def can_replan(self, vehicle: int) -> bool:
        """Whether a vehicle is present, and its release ends at rest or is all one run.

        Any other release soon becomes one of those, as the vehicle drives on.
        """
        is_stationary = self.schedule.released_items(vehicle)["is_stationary"]
        is_plannable = bool(is_stationary[-1] or not is_stationary.any())
        return is_plannable and vehicle not in self.schedule.absent

    def unobstructed(self, vehicle: int, tour: Tour) -> TourPlan | None:
        """Return the plan of a vehicle that passes through the others. The schedule stays as it is."""
        request = TourRequest(vehicle, self._with_own_vertex(vehicle, tour), ignores_traffic=True)
        if free_tour := self._free_tour(request):
            return self._search_along(request, free_tour.moves)
        return self._search_anywhere(request, LABEL_CAPACITY)

    def plan(
        self, vehicle: int, tour: Tour, max_cost: float = math.inf, not_before: float = 0.0
    ) -> TourPlan | None:
        """Put a plan that costs less than `max_cost` [s] in the old one's place, if one is found.

        The vehicle sets off `not_before` a time [s].
        """
        schedule = self.schedule
        request = TourRequest(vehicle, self._with_own_vertex(vehicle, tour), max_cost, not_before)
        free_tour = self._free_tour(request)
        old_items = schedule.items(vehicle).copy()
        schedule.unreserve(vehicle)
        best = self._search_along(request, free_tour.moves) if free_tour else None
        if not best:
            best = self._search_anywhere(request, _LABELS_IN_TRAFFIC)
        elif free_tour and best.cost > free_tour.cost + _SAME_COST:
            cheaper = request._replace(max_cost=best.cost - _SAME_COST)
            best = self._search_anywhere(cheaper, _LABELS_IN_TRAFFIC) or best
        if not best and max_cost == math.inf:
            best = self._search_after_all_others(request)
        schedule.set_plan(vehicle, best.items if best else old_items)
        return best

    def _with_own_vertex(self, vehicle: int, tour: Tour) -> Tour:
        """Let a vehicle serve a stop on the temporary vertex on which it stands, which no stage lists."""
        temporary_vertices = self.schedule.tracks.temporary_vertices
        if not temporary_vertices:
            return tour
        vertex = int(self.schedule.released_items(vehicle)["vertex"][-1])
        if vertex not in temporary_vertices:
            return tour
        stages = []
        for stage in tour:
            if stage.stop_number >= 0 and self.type_graphs[vehicle].is_at_goal(vertex, stage.goal):
                stage = stage._replace(rest_vertices=(*stage.rest_vertices, vertex))
            stages.append(stage)
        return stages

    def _free_tour(self, request: TourRequest) -> _FreeTour | None:
        """Return the free routes of a tour, if the release ends on a rest vertex and all are open."""
        type_graph = self.type_graphs[request.vehicle]
        last = self.schedule.released_items(request.vehicle)[-1]
        vertex = int(last["vertex"])
        if not (last["is_stationary"] and type_graph.is_rest_vertex(vertex)):
            return None
        time = max(self.now, last["enter"] + last["dwell"], request.not_before)
        moves = []
        for index, stage in enumerate(request.tour):
            try:
                route = type_graph.free_route(vertex, stage.goal)
            except NoRouteError:
                return None
            if not route or route.rest_vertex not in stage.rest_vertices:
                return None
            if self.schedule.tracks.moves.rows["barred"][route.moves].any():
                return None
            vertex = route.rest_vertex
            moves += route.moves
            if index < costed_stage_count(request.tour):
                time = time + route.duration + stage.wait
        return _FreeTour(np.array(moves, np.int32), time)

    def _search_along(self, request: TourRequest, route: Array) -> TourPlan | None:
        limits = self.type_graphs[request.vehicle].vehicle
        return self.search.run(request, limits, self.now, route=route)

    def _search_anywhere(self, request: TourRequest, max_labels: int) -> TourPlan | None:
        """Search all the tracks. A vehicle that avoids reversing does so only if it has no other way."""
        limits = self.type_graphs[request.vehicle].vehicle
        if limits.avoid_reversing:
            plan = self.search.run(
                request, limits, self.now, max_labels=max_labels, avoids_reversing=True
            )
            if plan or request.max_cost < math.inf:
                return plan
        return self.search.run(request, limits, self.now, max_labels=max_labels)

    def _search_after_all_others(self, request: TourRequest) -> TourPlan | None:
        """Find a way round those that stay for ever, and drive that with waits along it.

        It cannot fail for a vehicle that may stay where it is, if there is such a way.
        """
        schedule = self.schedule
        released = schedule.released_items(request.vehicle)
        has_visitor = schedule.next_visitor(request.vehicle).vehicle >= 0
        if has_visitor or not released["is_stationary"][-1]:
            return None
        all_parked = max(schedule.items(other)["enter"].max() for other in range(len(schedule)))
        departure = max(all_parked, self.now) + self._lead + _AFTER_PARKING
        late_plan = self._search_anywhere(request._replace(not_before=departure), LABEL_CAPACITY)
        if not late_plan:
            return None
        moves = late_plan.items["move"][len(released) :]
        return self._search_along(request, moves[moves >= 0]) or late_plan
