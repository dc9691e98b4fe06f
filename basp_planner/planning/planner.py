"""The planner's entry points."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError, PlanningTimeoutError, RequestError, listing
from basp_planner.graph.build import Graph, build_graph
from basp_planner.jit import working_time
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning import arguments
from basp_planner.planning.explain import NoRouteExplainer
from basp_planner.planning.matrix import MAX_ENTRIES, core_count, time_matrix
from basp_planner.planning.request_solver import CheckedRequest, RequestSolver, shuns_reverse
from basp_planner.planning.restriction_cache import RestrictionCache
from basp_planner.planning.route import Route, route_from
from basp_planner.planning.starts.choice import PoseStartSolver
from basp_planner.planning.terminal_resolver import TerminalResolver
from basp_planner.search.query import NO_VIA
from basp_planner.search.solver import Solver

Id = str | int | np.integer[Any]  # an integer is the id that it spells
Goal = Id | Pose | Iterable[Id | Pose]

MEMORY_LIMIT = 512 * 2**20
MAX_POSE_DISTANCE = 1.0
_SPEED_MARGIN = 1.05  # by which a measured speed may be too high
_STANDSTILL = 0.02  # [m/s] a measured speed below this is noise


class Planner:
    """Plans for one vehicle on one roadmap. Any number of threads may use it at once.

    `memory_limit` [bytes] bounds each search. `max_pose_distance` [m] is how far from an edge
    a start or goal pose may be.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        vehicle: Vehicle | None = None,
        *,
        memory_limit: int = MEMORY_LIMIT,
        max_pose_distance: float = MAX_POSE_DISTANCE,
    ) -> None:
        self._roadmap, self._vehicle = roadmap, Vehicle() if vehicle is None else vehicle
        if not isinstance(roadmap, Roadmap) or not isinstance(self._vehicle, Vehicle):
            raise RequestError("Planner takes a Roadmap, from load_roadmap, and a Vehicle")
        distance = arguments.positive(max_pose_distance, "max_pose_distance")
        memory = int(arguments.positive(memory_limit, "memory_limit"))
        self._options: dict[str, Any] = {"memory_limit": memory, "max_pose_distance": distance}
        self._graph = build_graph(roadmap, self._vehicle)
        self._solver = Solver(self._graph, memory)
        self._terminals = TerminalResolver(self._graph, roadmap, self._vehicle, distance)
        self._pose_starts = PoseStartSolver(self._graph, self._vehicle, self._terminals)
        self._explainer = NoRouteExplainer(self._graph, roadmap, self._vehicle, self._solver)
        self._remembered = RestrictionCache(self._graph, EdgeNames(roadmap.edges))
        if shuns_reverse(self._graph, self._vehicle):
            forwards = self._remembered.none.customization(0.0)
            forwards.tables = self._solver.heuristics.tables_under(forwards.caps)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle what it was made from: a copy prepares its own graph."""
        return partial(type(self), **self._options), (self._roadmap, self._vehicle)

    @property
    def roadmap(self) -> Roadmap:
        """The roadmap that it plans on."""
        return self._roadmap

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle that it plans for."""
        return self._vehicle

    def plan(
        self,
        start: Id | Pose,
        goal: Goal,
        *,
        via: Iterable[Id] | None = None,
        start_heading: float | None = None,
        goal_heading: float | None = None,
        start_speed: float = 0.0,
        goal_speed: float = 0.0,
        closed_edges: Iterable[Id] | None = None,
        speed_limits: Mapping[Any, float] | None = None,
        objective: str = "time",
        algorithm: str = "adaptive",
        time_limit: float | None = None,
        measured: bool = False,
    ) -> Route:
        """Return the best route from `start` to `goal`, or to the best of several goals.

        Headings [rad] are the body's yaw, and speeds [m/s] are negative in reverse. `via` nodes
        are passed in order. `speed_limits` slows edges, by id. At `time_limit` [s] the best route
        so far is returned. `measured` says that the start pose and speed come from sensors:
        from such a pose beside the roadmap, the route begins with a way onto it.

        Raises RequestError, NoRouteError or PlanningTimeoutError.
        """
        deadline = _deadline(time_limit)
        arguments.choice(objective, arguments.OBJECTIVES, "objective")
        arguments.choice(algorithm, arguments.ALGORITHMS, "algorithm")
        if start_heading is not None:
            start_heading = arguments.finite(start_heading, "start_heading")
        if goal_heading is not None:
            goal_heading = arguments.finite(goal_heading, "goal_heading")
        margin = _SPEED_MARGIN if measured else 1.0
        if measured and abs(arguments.finite(start_speed, "start_speed")) < _STANDSTILL:
            start_speed = 0.0
        start_speed = arguments.checked_speed(start_speed, self._vehicle, "start_speed", margin)
        goal_speed = arguments.checked_speed(goal_speed, self._vehicle, "goal_speed")
        start, goal = arguments.as_id(start), arguments.as_id(goal)
        if not isinstance(goal, str | Pose):
            goal = arguments.names(goal, "goal")
        first = None
        if isinstance(start, Pose) and start_speed and not measured:
            first = self._pose_starts.recent.rest_from(start, start_heading, start_speed)
        first = first or self._terminals.resolve(
            start, start_heading, start_speed, True, measured, deadline
        )
        last = self._terminals.resolve(goal, goal_heading, goal_speed, False)
        passing = NO_VIA if via is None else arguments.via_numbers(self._graph, via)
        trip = CheckedRequest(
            first, last, passing, start_speed, margin, goal_speed, objective, algorithm
        )
        trips = self._trips(closed_edges, speed_limits, deadline)
        if (pose := first.pose) is None or pose.yaw is None:
            answer = trips.best(trip)
        elif measured:
            answer = self._pose_starts.measured(pose, trip, trips)
        else:
            answer = self._pose_starts.given(pose, trip, trips)
        query, outcome = answer.query, answer.outcome
        if outcome.walk is not None and outcome.walk.duration == math.inf:
            raise NoRouteError(
                f"the {objective} route {_trip(start, goal)} cannot keep the start, goal or minimum "
                "speeds; objective 'time' looks for a route that can"
            )
        if outcome.walk is not None:
            return route_from(self._graph, self._vehicle, answer, start, last)
        if outcome.stopped_by:
            raise PlanningTimeoutError(
                f"the search {_trip(start, goal)} reached its {outcome.stopped_by} before it found "
                f"a route; if there is one, it takes at least {outcome.lower_bound:.4g} s"
            )
        raise self._explainer.no_route(query, first, last, _trip(start, goal))

    def travel_times(
        self,
        starts: Iterable[Id | Pose],
        goals: Iterable[Goal],
        *,
        closed_edges: Iterable[Id] | None = None,
        speed_limits: Mapping[Any, float] | None = None,
        time_limit: float | None = None,
        workers: int | None = None,
    ) -> Array:
        """Return the optimal rest-to-rest times [s], a row a start; infinity where there is no route.

        It uses `workers` threads, by default one a core. `time_limit` [s] is for the whole matrix,
        and raises PlanningTimeoutError.
        """
        deadline = _deadline(time_limit)
        threads = (
            core_count() if workers is None else math.ceil(arguments.positive(workers, "workers"))
        )
        rows, columns = arguments.names(starts, "starts"), arguments.names(goals, "goals")
        if len(rows) * len(columns) > MAX_ENTRIES:
            raise RequestError(
                f"the matrix would have more than {MAX_ENTRIES:,} entries, the limit"
            )
        trips = self._trips(closed_edges, speed_limits, deadline)
        firsts = [self._terminals.resolve(start, None, 0.0, True) for start in rows]
        lasts = [self._terminals.resolve(goal, None, 0.0, False) for goal in columns]
        return time_matrix(trips, firsts, lasts, threads)

    def _trips(self, closed_edges: Any, speed_limits: Any, deadline: float) -> RequestSolver:
        restrictions = self._remembered.restrictions(closed_edges, speed_limits)
        return RequestSolver(self._graph, self._vehicle, self._solver, restrictions, deadline)


def graph_of(planner: Planner) -> Graph:
    """Return a planner's configuration graph, for this package's own tools."""
    return planner._graph


def _deadline(time_limit: float | None) -> float:
    if time_limit is None or time_limit == math.inf:
        return math.inf
    if arguments.finite(time_limit, "time_limit") < 0:
        raise RequestError(f"time_limit must not be negative, and is {time_limit}")
    return working_time() + time_limit


def _trip(start: Any, goal: Any) -> str:
    def name(place: Any) -> str:
        if isinstance(place, Pose):
            return f"({place.x:.2f}, {place.y:.2f})"
        return repr(place) if isinstance(place, str) else f"any of {listing(place)}"

    return f"from {name(start)} to {name(goal)}"


def parts_of(planner: Planner) -> tuple[Graph, TerminalResolver]:
    """Return what a planner has prepared, for fleets."""
    return planner._graph, planner._terminals
