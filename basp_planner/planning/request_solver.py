"""Solve a checked request: turn it into queries for `search/`, and try them in order of preference.

Most requests take one search. Two of the vehicle's preferences give way only if there is no route with
them, and each adds further searches:

- A vehicle with `avoid_reversing` first tries with *optional* reversing barred, which is reversing along
  an edge that it could drive forwards. Then it reverses as little as it can, and last as it likes.
- A measured start that is too fast for a new speed limit first tries to keep the limit all the same.
  Then it may *brake late*: exceed the limit while it brakes to it as hard as it may.

Throughout, w is speed squared, and a cap is a bound on w over an arc.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError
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
from basp_planner.search.walk import Walk, connector_arcs, cost_of, duration_of, timed_walk

# The caps on optional reversing that are tried.
NO_OPTIONAL_REVERSE = 0.0
_LEAST_REVERSE = 0.001**2  # at such a crawl, the quickest route is the one that reverses least
_ANY_REVERSE = math.inf


class CheckedRequest(NamedTuple):
    """A request whose arguments are valid, and whose places have been found on the graph."""

    start: Terminal
    goal: Terminal
    via: Array = NO_VIA  # node numbers
    start_speed: float = 0.0  # [m/s] negative in reverse
    speed_margin: float = 1.0  # a measured start speed may be divided by up to this
    goal_speed: float = 0.0
    objective: str = "time"
    algorithm: str = "adaptive"


class Solution(NamedTuple):
    """The outcome of a request, with the query whose limits and connectors its walk refers to."""

    query: SearchQuery
    outcome: SearchOutcome
    on_roadmap: "Solution | None" = None  # the rest, if the walk begins with a straight move


def avoids_reversing(graph: Graph, vehicle: Vehicle) -> bool:
    """Whether each request is first searched with optional reversing barred."""
    return vehicle.avoid_reversing and bool(graph.optional_reverse.any())


class RequestSolver:
    """The search as one call of the planner sees it: under that call's restrictions and deadline.

    Attributes:
        deadline: The `working_time` at which searches stop.
    """

    def __init__(
        self,
        graph: Graph,
        vehicle: Vehicle,
        solver: Solver,
        restrictions: ArcRestrictions,
        deadline: float,
    ) -> None:
        self._graph = graph
        self._vehicle = vehicle
        self._solver = solver
        self._restrictions = restrictions
        self.deadline = deadline
        self._reverse_caps = [_ANY_REVERSE]
        if avoids_reversing(graph, vehicle):
            self._reverse_caps = [NO_OPTIONAL_REVERSE, _LEAST_REVERSE, _ANY_REVERSE]

    def solve(self, request: CheckedRequest) -> Solution:
        """Return the first solution that has a route or reached a limit, or else the last one tried."""
        for unrestricted in self._queries(request):
            for reverse_cap in self._reverse_caps:
                if reverse_cap == _LEAST_REVERSE:
                    solution = self._solve_reversing_least(request, unrestricted)
                else:
                    query = self._restrictions.applied_to(unrestricted, reverse_cap)
                    customization = self._restrictions.customization_for(query, reverse_cap)
                    solution = Solution(query, self._search(request, query, customization))
                if solution.outcome.has_route or solution.outcome.stopped_by:
                    return solution
        return solution

    def quick_times(
        self, start: Terminal, goals: Terminal, first_goal: Array, times: Array
    ) -> None:
        """Write to `times` the time [s] to each group of `goals`. Those that need `solve` are left NaN.

        Group i begins at END record `first_goal[i]`.
        """
        if self._vehicle.max_jerk is not None:  # its times need the walks, which are not kept here
            times[:] = math.nan
            return
        reverse_cap = self._reverse_caps[0]
        query = self._restrictions.applied_to(_query_of(CheckedRequest(start, goals)), reverse_cap)
        customization = self._restrictions.customization_for(query, reverse_cap)
        self._solver.quick_times(query, customization, first_goal, times)
        if reverse_cap != _ANY_REVERSE:  # there may be a route with more reversing
            times[np.isinf(times)] = math.nan

    def duration(self, solution: Solution) -> float:
        """Return the `duration` [s] that a solution's `Route` would have, or infinity if it has none."""
        walk, max_jerk = solution.outcome.walk, self._vehicle.max_jerk
        if walk is None or max_jerk is None or not solution.outcome.has_route:
            return duration_of(walk)
        from basp_planner.planning.jerk.timing import jerk_timing  # few vehicles need it

        try:
            return jerk_timing(self._graph, max_jerk, solution.query, walk).duration
        except NoRouteError:  # the jerk puts a minimum speed out of reach
            return math.inf

    def _queries(self, request: CheckedRequest) -> Iterator[SearchQuery]:
        """Yield the request's queries without restrictions, the strictest first."""
        query = _query_of(request)
        yield query
        is_measured = request.speed_margin > 1
        if is_measured and self._restrictions.lowest_speed < abs(request.start_speed):
            yield query._replace(brakes_late=True, start_w_low=query.start_w)
            yield query._replace(brakes_late=True)

    def _solve_reversing_least(
        self, request: CheckedRequest, unrestricted: SearchQuery
    ) -> Solution:
        """Find a walk with optional reversing at a crawl, and then time it at the true speeds."""
        brakes_late = unrestricted.brakes_late or request.start_speed < 0
        crawling = unrestricted._replace(brakes_late=brakes_late)
        crawling = self._restrictions.applied_to(crawling, _LEAST_REVERSE)
        if request.objective == "distance":  # which takes no notice of speeds, and so of the crawl
            request = request._replace(objective="time")
        outcome = self._search(request, crawling, None)

        network = self._graph.network
        query = self._restrictions.applied_to(unrestricted, _ANY_REVERSE)
        walk = outcome.walk
        if walk:
            walk = timed_walk(network, query, walk.start, walk.arcs, walk.goal)
        outcome = outcome._replace(walk=walk, lower_bound=duration_of(walk))
        if outcome.stopped_by:
            outcome = outcome.with_least_cost(Relaxation(network, query).cost)
        return Solution(query, outcome)

    def _search(
        self, request: CheckedRequest, query: SearchQuery, customization: Customization | None
    ) -> SearchOutcome:
        """Return the best walk of one query, by the request's objective."""
        trivial = trivial_walk(self._graph, self._vehicle, query, request.start, request.goal)
        if request.objective == "time":
            algorithm = request.algorithm
            return self._solver.solve(query, trivial, self.deadline, algorithm, customization)
        by_distance = request.objective == "distance"
        penalty_weight = self._vehicle.max_speed if by_distance else 1.0
        relaxation = Relaxation(self._graph.network, query, by_distance, penalty_weight)
        is_trivial = trivial and relaxation.cost_within_arc(trivial) <= relaxation.cost
        walk = trivial if is_trivial else relaxation.walk()
        if walk and len(walk.arcs) and self._vehicle.max_corner_deviation:
            walk = self._quickest_on_same_edges(query, walk, trivial if is_trivial else None)
        return SearchOutcome(walk, duration_of(walk), k=1, expansions=0)

    def _quickest_on_same_edges(self, query: SearchQuery, walk: Walk, trivial: Walk | None) -> Walk:
        """Return the quickest way to drive a walk's edges: costs without acceleration pick poor roundings."""
        graph = self._graph
        edges = edges_driven(arcs_driven(graph, query, walk))
        edge_caps = np.zeros(len(graph.places.edge_ids) + 1)  # the last is for arcs on no edge
        edge_caps[edges] = edge_caps[-1] = math.inf

        def confined_caps(arcs: Array, caps: Array) -> Array:
            on_edges = edge_caps[arcs["edge"]]
            return np.minimum(on_edges, caps) if len(caps) else on_edges

        start_edges = graph.network.arcs["edge"][query.starts["arc"]]
        confined = query._replace(
            starts=query.starts[(query.starts["arc"] < 0) | (edge_caps[start_edges] > 0)],
            caps=confined_caps(graph.network.arcs, query.caps),
            connector_caps=confined_caps(query.connectors.arcs, query.connector_caps),
        )
        quickest = self._solver.solve(confined, trivial, self.deadline).walk
        if quickest is None or cost_of(quickest) >= cost_of(walk):
            return walk
        has_same_edges = np.array_equal(edges_driven(arcs_driven(graph, query, quickest)), edges)
        return quickest if has_same_edges else walk


def _query_of(request: CheckedRequest) -> SearchQuery:
    """Return a request's query with no restrictions."""
    start, goal = request.start, request.goal
    starts, goals = start.ends, goal.ends
    connectors = goal.connectors.then(start.connectors)
    if len(start.connectors.arcs) and len(goal.connectors.arcs):
        starts = starts.copy()
        starts["connector"] += len(goal.connectors.arcs)

    via = request.via
    while len(via) and via[0] in start.nodes:
        via = via[1:]
    if len(via):  # a connector may pass some of them: a start's the first, and a goal's the last
        starts, goals = starts.copy(), goals.copy()
        nodes = connectors.arcs["node"]
        for end in starts:
            end["stage"] = _count_passed(via, [end["node"], *nodes[connector_arcs(end)]])
        for end in goals:
            end["stage"] = len(via) - _count_passed(via[::-1], nodes[connector_arcs(end)][::-1])

    start_w = request.start_speed**2
    start_w_low = start_w / request.speed_margin**2
    goal_w = request.goal_speed**2
    return SearchQuery(
        starts, goals, via, NO_CAPS, connectors, NO_CAPS, start_w_low, start_w, goal_w
    )


def _count_passed(via: Array, nodes: Iterable[int]) -> int:
    """Return how many of `via` a route through `nodes` passes, in order."""
    count = 0
    for node in nodes:
        count = stage_after(via, count, node)
    return count
