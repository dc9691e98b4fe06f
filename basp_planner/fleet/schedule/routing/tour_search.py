"""Run the `search` kernel once: build its query from a request, and a whole plan from its result.

`router` decides which searches to run for a tour.
"""

import math

import numpy as np

from basp_planner.arrays import Array, joined, offsets, table
from basp_planner.fleet.schedule.routing.heuristic_tables import TIME_TO_GO, TourHeuristics
from basp_planner.fleet.schedule.routing.records import (
    LABEL_CAPACITY,
    SEARCH_SETTINGS,
    STAGE,
    TourQuery,
    new_workspace,
)
from basp_planner.fleet.schedule.routing.search import search
from basp_planner.fleet.schedule.routing.tours import (
    Tour,
    TourPlan,
    TourRequest,
    costed_stage_count,
    plan_cost,
)
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.model.vehicle import Vehicle

_HEURISTIC_WEIGHT = 1.02  # a little above one, which saves most of the ties
_STAGE_BIAS = 20.0  # [s] of delay further on, before the way to an earlier stop is searched anew
_PARKING_KEY_OFFSET = -1e6  # [s] the way to parking costs nothing, so its labels come first
_SPARE_LABELS = 8
_NO_MOVES = np.zeros(0, np.int32)
_NO_ESTIMATES = np.zeros(0, TIME_TO_GO)


class TourSearch:
    """The caller of the search kernel, with the memory that all its searches share.

    Attributes:
        heuristic_tables: The cache of the tables that guide it.
    """

    def __init__(self, schedule: Schedule, lead: float) -> None:
        self._schedule = schedule
        self._lead = lead
        self._workspace = new_workspace()
        self.heuristic_tables = TourHeuristics(schedule.tracks)

    @property
    def last_label_count(self) -> int:
        """How many labels the last search made, which measures its work."""
        return int(self._workspace.counts["labels"][0])

    def run(
        self,
        request: TourRequest,
        limits: Vehicle,
        now: float,
        *,
        route: Array | None = None,
        max_labels: int = LABEL_CAPACITY,
        avoids_reversing: bool = False,
    ) -> TourPlan | None:
        """Return a plan that starts with the vehicle's released items, or None if none is found.

        With a `route` of moves it keeps to those, and chooses only how long to wait where it stops.
        """
        schedule = self._schedule
        if route is None:
            tables = [self.heuristic_tables.to(stage.rest_vertices) for stage in request.tour]
        else:
            tables = [_NO_ESTIMATES] * len(request.tour)
        stages = self._stages(request, tables)
        if stages["useful_from"][-1] >= stages["deadline"][-1]:
            return None

        released = schedule.released_items(request.vehicle)
        settings = self._settings(request, released, limits, now)
        settings["follows_route"] = route is not None
        settings["avoids_reversing"] = avoids_reversing
        settings["max_labels"] = min(max_labels, LABEL_CAPACITY - len(released) - _SPARE_LABELS)
        goals = [vertex for stage in request.tour for vertex in stage.rest_vertices]
        query = TourQuery(
            settings=settings,
            stages=stages,
            goals=np.array(goals, np.int32),
            estimates=joined(tables) if len(tables) > 1 else tables[0],
            released_moves=_NO_MOVES if released["is_stationary"][-1] else released["move"].copy(),
            route=_NO_MOVES if route is None else route,
        )
        self._make_room_for_vertices()
        count = search(schedule.tracks.arrays, schedule.reservations, query, self._workspace)
        return _whole_plan(released, self._workspace.items[-count:]) if count else None

    def _make_room_for_vertices(self) -> None:
        vertices = self._schedule.tracks.vertices
        if len(self._workspace.settled) < vertices.size:
            settled = np.full(len(vertices.rows), -1, np.int32)
            self._workspace = self._workspace._replace(settled=settled)

    def _settings(
        self, request: TourRequest, released: Array, limits: Vehicle, now: float
    ) -> Array:
        schedule = self._schedule
        last = released[-1]
        progress = schedule.plans.progress[request.vehicle]
        vacate_by = math.inf
        if not request.ignores_traffic:
            vacate_by = schedule.next_visitor(request.vehicle).time
        return table(
            SEARCH_SETTINGS,
            1,
            vertex=last["vertex"],
            now=now,
            ready_at=max(now, last["enter"] + last["dwell"]),
            not_before=request.not_before,
            vacate_by=vacate_by,
            w=progress["w"],
            along=progress["along"],
            lead=self._lead,
            acceleration=limits.max_acceleration,
            top_speed=max(limits.max_speed, limits.max_reverse_speed),
            heuristic_weight=_HEURISTIC_WEIGHT,
            most_pieces=schedule.tracks.most_pieces,
            ignores_traffic=request.ignores_traffic,
        )

    def _stages(self, request: TourRequest, tables: list[Array]) -> Array:
        """Return the STAGE records of a tour, whose stages have these heuristic tables."""
        tour = request.tour
        stages = table(STAGE, len(tour), deadline=math.inf, useful_from=-math.inf)
        stages["goal_count"] = [len(stage.rest_vertices) for stage in tour]
        stages["first_goal"] = offsets(stages["goal_count"])[:-1]
        stages["estimate_count"] = [len(estimates) for estimates in tables]
        stages["first_estimate"] = offsets(stages["estimate_count"])[:-1]
        stages["stop_number"] = [stage.stop_number for stage in tour]
        stages["wait"] = [stage.wait for stage in tour]

        costed = costed_stage_count(tour)
        time_after = 0.0  # from reaching a stage's goal until the last stop is done
        for index in reversed(range(costed)):
            time_after += tour[index].wait
            stages["key_offset"][index] = time_after + _STAGE_BIAS * (costed - index)
            stages["deadline"][index] = request.max_cost - time_after
            time_after += _time_from_previous_stage(tour, tables, index)
        stages["key_offset"][costed:] = _PARKING_KEY_OFFSET
        if _time_from_previous_stage(tour, tables, len(tour) - 1) == math.inf:
            stages["deadline"][-1] = -math.inf  # no way leads on to parking

        if not request.ignores_traffic:
            zones = self._schedule.tracks.vertices.rows["zone"][list(tour[-1].rest_vertices)]
            free_times = map(self._schedule.free_from, set(zones.tolist()))
            stages["useful_from"][-1] = min(free_times, default=math.inf)
        return stages


def _time_from_previous_stage(tour: Tour, tables: list[Array], index: int) -> float:
    """Return the estimated time [s] to a stage from the one before it, or 0 if there is none."""
    if index == 0:
        return 0.0
    estimates = tables[index]
    known = [vertex for vertex in tour[index - 1].rest_vertices if vertex < len(estimates)]
    return float(estimates["rest"][known].min()) if known else 0.0


def _whole_plan(released: Array, found: Array) -> TourPlan:
    """Return the released items, with their new ends, followed by those that the search has found."""
    kept = released.copy()
    if not kept["is_stationary"][-1]:  # the search has driven the released moves again
        kept["leave"] = found["leave"][: len(kept)]
        found = found[len(kept) :]
    elif kept["move"][-1] < 0 and len(found) > 1:  # the rest that the vehicle is in lasts on
        kept["leave"][-1] = found["leave"][0]
        found = found[1:]
    else:
        kept["leave"][-1] = found["enter"][0]
    return TourPlan(joined((kept, found)), plan_cost(found))
