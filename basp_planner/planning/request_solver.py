"""Find the best walk for a trip, giving way on what the vehicle prefers only where it must."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.motion import arcs_driven, edges_driven
from basp_planner.planning.restrictions import ArcRestrictions
from basp_planner.planning.terminal import Terminal
from basp_planner.planning.trivial_walks import trivial_walk
from basp_planner.search.customization import Customization
from basp_planner.search.outcome import SearchOutcome
from basp_planner.search.query import NO_CAPS, NO_VIA, SearchQuery, stage_after
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.solver import Solver
from basp_planner.search.walk import Walk, connector_arcs, timed_walk

# Searching with reverse this slow finds the route that reverses least.
_CRAWL = 0.001**2


class CheckedRequest(NamedTuple):
    """A checked request. The start's speed [m/s] may be lowered by the factor `margin`."""

    start: Terminal
    goal: Terminal
    via: Array = NO_VIA
    start_speed: float = 0.0
    margin: float = 1.0
    goal_speed: float = 0.0
    objective: str = "time"
    algorithm: str = "adaptive"


class Solution(NamedTuple):
    """An outcome, and the query that its walk keeps."""

    query: SearchQuery
    outcome: SearchOutcome
    on_roadmap: "Solution | None" = None  # the rest, if the walk begins with a straight move


def shuns_reverse(graph: Graph, vehicle: Vehicle) -> bool:
    """Whether each search begins with optional reversing barred, by a `reverse_cap` of 0."""
    return vehicle.avoid_reversing and bool(graph.optional_reverse.any())


class RequestSolver:
    """Answers trips under one request's restrictions, up to its `deadline` in `working_time`."""

    def __init__(
        self,
        graph: Graph,
        vehicle: Vehicle,
        solver: Solver,
        restrictions: ArcRestrictions,
        deadline: float,
    ) -> None:
        self._graph, self._vehicle, self._solver = graph, vehicle, solver
        self._restrictions, self.deadline = restrictions, deadline
        self._reverse_caps = (
            (0.0, _CRAWL, math.inf) if shuns_reverse(graph, vehicle) else (math.inf,)
        )

    def best(self, trip: CheckedRequest) -> Solution:
        """Return the first answer that has a route, or else the one with the fewest demands."""
        for query in self._queries(trip):
            for reverse_cap in self._reverse_caps:
                answer = self._answer(trip, query, reverse_cap)
                walk = answer.outcome.walk
                if answer.outcome.stopped_by or (walk and walk.duration < math.inf):
                    return answer
        return answer

    def quick_times(
        self, start: Terminal, goals: Terminal, first_goal: Array, times: Array
    ) -> None:
        """Fill in the times to each group of `goals`. Those that need `best` are left NaN."""
        query = self._restrictions.applied_to(
            _query(CheckedRequest(start, goals)), self._reverse_caps[0]
        )
        customization = self._restrictions.customization_for(query, self._reverse_caps[0])
        self._solver.quick_times(query, customization, first_goal, times)
        if len(self._reverse_caps) > 1:
            times[np.isinf(times)] = math.nan

    def _queries(self, trip: CheckedRequest) -> Iterator[SearchQuery]:
        query = _query(trip)
        yield query
        if trip.margin > 1 and self._restrictions.lowest_speed < abs(trip.start_speed):
            yield query._replace(brakes_late=True, start_w_low=query.start_w)
            yield query._replace(brakes_late=True)

    def _answer(self, trip: CheckedRequest, free: SearchQuery, reverse_cap: float) -> Solution:
        if reverse_cap != _CRAWL:
            query = self._restrictions.applied_to(free, reverse_cap)
            customization = self._restrictions.customization_for(query, reverse_cap)
            return Solution(query, self._search(trip, query, customization))
        crawling = free._replace(brakes_late=free.brakes_late or trip.start_speed < 0)
        crawling = self._restrictions.applied_to(crawling, _CRAWL)
        # The shortest route takes no notice of speeds, so for it too the time picks the gears.
        by_time = trip._replace(objective="time") if trip.objective == "distance" else trip
        outcome, query = (
            self._search(by_time, crawling, None),
            self._restrictions.applied_to(free, math.inf),
        )
        walk, network = outcome.walk, self._graph.network
        if walk:
            walk = timed_walk(network, query, walk.start, walk.arcs, walk.goal)
        least = walk.duration if walk else math.inf
        if outcome.stopped_by:
            least = min(least, Relaxation(network, query).cost)
        return Solution(query, outcome._replace(walk=walk, lower_bound=least))

    def _search(
        self, trip: CheckedRequest, query: SearchQuery, customization: Customization | None
    ) -> SearchOutcome:
        known = trivial_walk(self._graph, self._vehicle, query, trip.start, trip.goal)
        if trip.objective == "time":
            return self._solver.solve(query, known, self.deadline, trip.algorithm, customization)
        relaxation = Relaxation(
            self._graph.network, query, by_distance=trip.objective == "distance"
        )
        is_near = known and relaxation.cost_within_arc(known) <= relaxation.cost
        walk: Walk | None = known if is_near else relaxation.walk()
        if walk and len(walk.arcs) and self._vehicle.max_corner_deviation:
            walk = self._best_along(query, walk, known)
        return SearchOutcome(walk, walk.duration if walk else math.inf, 1, 0)

    def _best_along(self, query: SearchQuery, walk: Walk, known: Walk | None) -> Walk:
        """Return the quickest way to drive a walk's edges: its own costs pick poor roundings."""
        graph, edges = self._graph, edges_driven(arcs_driven(self._graph, query, walk))
        allowed = np.zeros(len(graph.places.edge_ids) + 1)
        allowed[edges] = allowed[-1] = math.inf
        caps, connector_caps = (
            np.minimum(allowed[arcs["edge"]], own) if len(own) else allowed[arcs["edge"]]
            for arcs, own in (
                (graph.network.arcs, query.caps),
                (query.connectors.arcs, query.connector_caps),
            )
        )
        within = graph.network.arcs["edge"][query.starts["arc"]]
        starts = query.starts[(query.starts["arc"] < 0) | (allowed[within] > 0)]
        confined = query._replace(starts=starts, caps=caps, connector_caps=connector_caps)
        quickest = self._solver.solve(
            confined, known if known is walk else None, self.deadline
        ).walk
        is_same = quickest and np.array_equal(
            edges_driven(arcs_driven(graph, query, quickest)), edges
        )
        return quickest if quickest and is_same and quickest.duration < walk.duration else walk


def _query(trip: CheckedRequest) -> SearchQuery:
    """Return the trip's query with no restrictions."""
    starts, goals, via = trip.start.ends, trip.goal.ends, trip.via
    spurs = trip.goal.spurs.then(trip.start.spurs)
    if len(trip.start.spurs.arcs) and len(trip.goal.spurs.arcs):
        starts = starts.copy()
        starts["spur"] += len(trip.goal.spurs.arcs)
    while len(via) and via[0] in trip.start.nodes:
        via = via[1:]
    if len(via):
        starts, goals, nodes = starts.copy(), goals.copy(), spurs.arcs["node"]
        starts["stage"] = [
            _passed(via, [end["node"], *nodes[connector_arcs(end)]]) for end in starts
        ]
        goals["stage"] = [
            len(via) - _passed(via[::-1], nodes[connector_arcs(end)][::-1]) for end in goals
        ]
    start_w = trip.start_speed**2
    speeds = start_w / trip.margin**2, start_w, trip.goal_speed**2
    return SearchQuery(starts, goals, via, NO_CAPS, spurs, NO_CAPS, *speeds)


def _passed(via: Array, nodes: Iterable[int]) -> int:
    """Return how many of `via` a route through `nodes` passes."""
    count = 0
    for node in nodes:
        count = stage_after(via, count, node)
    return count
