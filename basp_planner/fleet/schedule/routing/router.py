"""Plan one vehicle's tour, on from what it owns."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, joined, offsets, table
from basp_planner.errors import NoRouteError
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.fleet.schedule.routing.heuristic_tables import TO_GO, HeuristicTables
from basp_planner.fleet.schedule.routing.records import MOST_LABELS, STAGE, TERMS, Query, new_work
from basp_planner.fleet.schedule.routing.search import search
from basp_planner.fleet.schedule.traffic.schedule import Schedule

BODY_ONLY = -1.0  # a lead with which plans claim no braking distance
_GREED = 1.02
_STAGE_BIAS = 20.0  # [s] of delay further on, before an earlier stop is planned anew
_SPARE = 1e-6  # [s]
_LABELS = 60_000  # of a search that may fail
_NO_MOVES, _NO_GUIDES = np.zeros(0, np.int32), np.zeros(0, TO_GO)


class TourStage(NamedTuple):
    """A goal with its stances, and the number and the wait [s] of the task's stop there."""

    goal: NodeGoal
    rest_vertices: tuple[int, ...]
    stop_number: int = -1
    wait: float = 0.0


# The stops, and last where the vehicle stays.
Tour = list[TourStage]


class TourPlan(NamedTuple):
    """A whole plan. `cost` [s] is when its last stop is done; with no stops, when it ends."""

    items: Array
    cost: float


class _RoutingRequest(NamedTuple):
    vehicle: int
    tour: Tour
    bound: float = math.inf
    not_before: float = 0.0
    ghost: bool = False


def plan_cost(items: Array) -> float:
    """Return the `cost` of a plan."""
    calls = np.flatnonzero(items["stop_number"] >= 0)
    last = items[calls[-1] if len(calls) else -1]
    return float(last["enter"] + last["dwell"])


class Router:
    """`type_graphs` has each vehicle's. Plans claim the braking distance and `lead` [s] more, from `now` on."""

    def __init__(
        self, schedule: Schedule, type_graphs: list[VehicleTypeGraph], lead: float
    ) -> None:
        self.schedule, self.type_graphs, self.now, self._lead = schedule, type_graphs, 0.0, lead
        self.heuristic_tables, self._work = HeuristicTables(schedule.tracks), new_work(0)

    def can_replan(self, vehicle: int) -> bool:
        """Whether what a vehicle owns ends at rest, or is all one run. Else it soon will be."""
        still = self.schedule.released_items(vehicle)["is_stationary"]
        return bool(still[-1] or not still.any()) and vehicle not in self.schedule.absent

    def unobstructed(self, vehicle: int, tour: Tour) -> TourPlan | None:
        """Return the plan of a vehicle that passes through the others."""
        request = _RoutingRequest(vehicle, tour, ghost=True)
        if free_route := self._free_route(request):
            return self._search(request, free_route[0])
        return self._roam(request, MOST_LABELS)

    def plan(
        self, vehicle: int, tour: Tour, bound: float = math.inf, not_before: float = 0.0
    ) -> TourPlan | None:
        """Put a plan that costs less than `bound` [s] in the old one's place, if one is found."""
        schedule, request = self.schedule, _RoutingRequest(vehicle, tour, bound, not_before)
        free_route, old = self._free_route(request), schedule.items(vehicle).copy()
        schedule.unreserve(vehicle)
        best = self._search(request, free_route[0]) if free_route else None
        if not (best and free_route and best.cost <= free_route[1] + _SPARE):
            better = request._replace(bound=best.cost - _SPARE) if best else request
            best = self._roam(better, _LABELS) or best
        if not best and bound == math.inf:
            best = self._after_all_others(request)
        schedule.set_plan(vehicle, best.items if best else old)
        return best

    def _free_route(self, request: _RoutingRequest) -> tuple[Array, float] | None:
        """Return the moves of the planner's own routes from stop to stop, and their cost [s]."""
        kind, last = (
            self.type_graphs[request.vehicle],
            self.schedule.released_items(request.vehicle)[-1].copy(),
        )
        rest_vertex, moves = int(last["vertex"]), []
        if not (last["is_stationary"] and kind.is_rest_vertex(rest_vertex)):
            return None
        costs = [max(self.now, last["enter"] + last["dwell"], request.not_before)]
        for stage in request.tour:
            try:
                free_route = kind.free_route(rest_vertex, stage.goal)
            except NoRouteError:
                return None
            if not free_route or free_route.rest_vertex not in stage.rest_vertices:
                return None
            if self.schedule.tracks.moves.rows["barred"][free_route.moves].any():
                return None
            rest_vertex = free_route.rest_vertex
            moves += free_route.moves
            costs.append(costs[-1] + free_route.duration + stage.wait)
        return np.array(moves, np.int32), costs[max(len(request.tour) - 1, 1)]

    def _roam(self, request: _RoutingRequest, labels: int) -> TourPlan | None:
        shuns = self.type_graphs[request.vehicle].vehicle.avoid_reversing
        found = self._search(request, None, labels, shuns)
        if shuns and not found and request.bound == math.inf:
            return self._search(request, None, labels)
        return found

    def _after_all_others(self, request: _RoutingRequest) -> TourPlan | None:
        """Find a way round those that stay for ever, and drive that with waits along it.

        It cannot fail for a vehicle that may stay where it is, if there is such a way.
        """
        schedule = self.schedule
        if (
            schedule.next_visitor(request.vehicle)[1] >= 0
            or not schedule.released_items(request.vehicle)["is_stationary"][-1]
        ):
            return None
        calm = max(schedule.items(other)["enter"].max() for other in range(len(schedule)))
        late = self._roam(
            request._replace(not_before=max(calm, self.now) + self._lead + 2), MOST_LABELS
        )
        if not late:
            return None
        moves = late.items["move"][len(schedule.released_items(request.vehicle)) :]
        return self._search(request, moves[moves >= 0]) or late

    def _search(
        self,
        request: _RoutingRequest,
        route: Array | None,
        labels: int = MOST_LABELS,
        shuns: bool = False,
    ) -> TourPlan | None:
        schedule, released_items = self.schedule, self.schedule.released_items(request.vehicle)
        tracks, at_rest = schedule.tracks, bool(released_items["is_stationary"][-1])
        stages, heuristic_tables = self._stages(request, route is None)
        if stages["floor"][-1] >= stages["bound"][-1]:
            return None
        terms = self._terms(request, released_items)
        terms["on_route"], terms["shuns"] = route is not None, shuns
        terms["most_labels"] = min(labels, MOST_LABELS - len(released_items) - 8)
        goals = np.array(
            [rest_vertex for stage in request.tour for rest_vertex in stage.rest_vertices],
            np.int32,
        )
        driven = _NO_MOVES if at_rest else released_items["move"].copy()
        query = Query(
            terms, stages, goals, heuristic_tables, driven, _NO_MOVES if route is None else route
        )
        if len(self._work.settled) < tracks.vertices.size:
            self._work = self._work._replace(
                settled=np.full(len(tracks.vertices.rows), -1, np.int32)
            )
        count = search(tracks.arrays, schedule.reservations, query, self._work)
        if not count:
            return None
        fresh, kept = self._work.items[-count:], released_items.copy()
        if not at_rest:
            kept["leave"], fresh = fresh["leave"][: len(kept)], fresh[len(kept) :]
        elif kept["move"][-1] < 0 and count > 1:  # the rest that it is in lasts on
            kept["leave"][-1], fresh = fresh["leave"][0], fresh[1:]
        else:
            kept["leave"][-1] = fresh["enter"][0]
        return TourPlan(joined((kept, fresh)), plan_cost(fresh))

    def _terms(self, request: _RoutingRequest, released_items: Array) -> Array:
        schedule, limits, last = (
            self.schedule,
            self.type_graphs[request.vehicle].vehicle,
            released_items[-1],
        )
        progress = schedule.plans.progress[request.vehicle]
        return table(
            TERMS,
            1,
            vertex=last["vertex"],
            now=self.now,
            ready=max(self.now, last["enter"] + last["dwell"]),
            not_before=request.not_before,
            deadline=math.inf if request.ghost else schedule.next_visitor(request.vehicle)[0],
            w=progress["w"],
            along=progress["along"],
            lead=self._lead,
            acceleration=limits.max_acceleration,
            top_speed=max(limits.max_speed, limits.max_reverse_speed),
            greed=_GREED,
            most_pieces=schedule.tracks.longest,
            ghost=request.ghost,
        )

    def _stages(self, request: _RoutingRequest, is_guided: bool) -> tuple[Array, Array]:
        """Return the STAGE records, and the guides that they index."""
        tour, schedule = request.tour, self.schedule
        heuristic_tables = [
            self.heuristic_tables.to(stage.rest_vertices) if is_guided else _NO_GUIDES
            for stage in tour
        ]
        stages = table(STAGE, len(tour), bound=math.inf, floor=-math.inf)
        stages["goal_count"] = [len(stage.rest_vertices) for stage in tour]
        stages["guide_count"] = [len(guide) for guide in heuristic_tables]
        stages["first_goal"] = offsets(stages["goal_count"])[:-1]
        stages["first_guide"] = offsets(stages["guide_count"])[:-1]
        stages["stop_number"], stages["wait"] = zip(*(stage[2:] for stage in tour), strict=True)
        counted, later = max(len(tour) - 1, 1), 0.0
        for index in reversed(range(counted)):
            later += tour[index].wait
            stages["rank"][index] = later + _STAGE_BIAS * (counted - index)
            stages["bound"][index] = request.bound - later
            known = (
                [s for s in tour[index - 1].rest_vertices if s < len(heuristic_tables[index])]
                if index
                else []
            )
            later += float(heuristic_tables[index]["rest"][known].min()) if known else 0.0
        stages["rank"][counted:] = -1e6  # the way to parking costs nothing
        last = (
            [s for s in tour[-2].rest_vertices if s < len(heuristic_tables[-1])]
            if len(tour) > 1
            else []
        )
        if last and np.isinf(heuristic_tables[-1]["rest"][last]).all():
            stages["bound"][-1] = -math.inf  # no way leads on to parking
        if not request.ghost:
            zones = schedule.tracks.vertices.rows["zone"][list(tour[-1].rest_vertices)].tolist()
            stages["floor"][-1] = min(map(schedule.free_from, set(zones)), default=math.inf)
        return stages, joined(heuristic_tables) if len(heuristic_tables) > 1 else heuristic_tables[
            0
        ]
