"""`Planner`, the public entry to planning for one vehicle.

It builds a configuration graph once for each load profile (`prepared.py`), and then takes each request
through the steps that this package's docstring lists.
"""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import (
    BaspError,
    NoRouteError,
    PlanningTimeoutError,
    RequestError,
    listing,
)
from basp_planner.graph.build import Graph
from basp_planner.jit import working_time
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle, check_profile_name
from basp_planner.planning import arguments
from basp_planner.planning.matrix import MAX_ENTRIES, core_count, time_matrix
from basp_planner.planning.prepared import PreparedProfile, prepare_profiles
from basp_planner.planning.request_solver import (
    CheckedRequest,
    RequestSolver,
    Solution,
)
from basp_planner.planning.route import Route, route_from
from basp_planner.planning.terminal_resolver import TerminalResolver
from basp_planner.search.query import NO_VIA

Id = str | int | np.integer[Any]  # an integer is the id that it spells
Goal = Id | Pose | Iterable[Id | Pose]

MEMORY_LIMIT = 512 * 2**20  # [bytes]
MAX_POSE_DISTANCE = 1.0  # [m]
_SPEED_MARGIN = 1.05  # the factor by which a measured speed may be too high
_STANDSTILL = 0.02  # [m/s] a measured speed below this is noise


class Planner:
    """The route planner for one vehicle on one roadmap. Any number of threads may use it at once.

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
        if vehicle is None:
            vehicle = Vehicle()
        if not isinstance(roadmap, Roadmap) or not isinstance(vehicle, Vehicle):
            raise RequestError("Planner takes a Roadmap, from load_roadmap, and a Vehicle")
        distance = arguments.positive(max_pose_distance, "max_pose_distance")
        memory = int(arguments.positive(memory_limit, "memory_limit"))
        self._roadmap = roadmap
        self._vehicle = vehicle
        self._options: dict[str, Any] = {"memory_limit": memory, "max_pose_distance": distance}
        self._by_profile = prepare_profiles(roadmap, vehicle, memory, distance)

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
        profile: str | None = None,
        penalties: Mapping[Any, float] | None = None,
    ) -> Route:
        """Return the best route from `start` to `goal`, or to the best of several goals.

        Headings [rad] are the body's yaw, and speeds [m/s] are negative in reverse. `via` nodes
        are passed in order. `speed_limits` slows edges, by id. At `time_limit` [s] the best route
        so far is returned. `measured` says that the start pose and speed come from sensors:
        from such a pose beside the roadmap, the route begins with a way onto it.
        `profile` names one of the vehicle's load profiles. `penalties` [s] replace those that the
        roadmap gives these edges: the best route has the least duration plus penalties.

        Raises RequestError, NoRouteError or PlanningTimeoutError.
        """
        deadline = _deadline(time_limit)
        prepared = prepared_profile(self, profile)
        arguments.choice(objective, arguments.OBJECTIVES, "objective")
        arguments.choice(algorithm, arguments.ALGORITHMS, "algorithm")
        if start_heading is not None:
            start_heading = arguments.finite(start_heading, "start_heading")
        if goal_heading is not None:
            goal_heading = arguments.finite(goal_heading, "goal_heading")
        margin = _SPEED_MARGIN if measured else 1.0
        if measured and abs(arguments.finite(start_speed, "start_speed")) < _STANDSTILL:
            start_speed = 0.0
        start_speed = arguments.checked_speed(start_speed, prepared.vehicle, "start_speed", margin)
        goal_speed = arguments.checked_speed(goal_speed, prepared.vehicle, "goal_speed")
        start, goal = arguments.as_id(start), arguments.as_id(goal)
        if not isinstance(goal, str | Pose):
            goal = arguments.as_list(goal, "goal")

        origin = None
        if isinstance(start, Pose) and start_speed and not measured:
            origin = prepared.pose_starts.recent.start_on_lead_in(start, start_heading, start_speed)
        if origin is None:
            origin = prepared.terminals.resolve(
                start, start_heading, start_speed, True, measured, deadline
            )
        request = CheckedRequest(
            start=origin,
            goal=prepared.terminals.resolve(goal, goal_heading, goal_speed, is_start=False),
            via=NO_VIA if via is None else arguments.via_numbers(prepared.graph, via),
            start_speed=start_speed,
            speed_margin=margin,
            goal_speed=goal_speed,
            objective=objective,
            algorithm=algorithm,
        )

        solver = _request_solver(prepared, closed_edges, speed_limits, penalties, deadline)
        if origin.pose is None or origin.pose.yaw is None:
            solution = solver.solve(request)
        elif measured:
            solution = prepared.pose_starts.solve_measured(origin.pose, request, solver)
        else:
            solution = prepared.pose_starts.solve_given(origin.pose, request, solver)
        if not solution.outcome.has_route:
            raise _failure(prepared, request, solution, f"from {_named(start)} to {_named(goal)}")
        asked_from = start if isinstance(start, Pose) else None
        return route_from(prepared.graph, prepared.vehicle, solution, asked_from, request.goal)

    def travel_times(
        self,
        starts: Iterable[Id | Pose],
        goals: Iterable[Goal],
        *,
        closed_edges: Iterable[Id] | None = None,
        speed_limits: Mapping[Any, float] | None = None,
        time_limit: float | None = None,
        workers: int | None = None,
        profile: str | None = None,
        penalties: Mapping[Any, float] | None = None,
    ) -> Array:
        """Return the rest-to-rest times [s], a row a start; infinity where there is no route.

        Each is the duration of the route that `plan` gives, and so includes no penalty.
        It uses `workers` threads, by default one a core. `time_limit` [s] is for the whole matrix,
        and raises PlanningTimeoutError.
        """
        deadline = _deadline(time_limit)
        prepared = prepared_profile(self, profile)
        threads = core_count()
        if workers is not None:
            threads = math.ceil(arguments.positive(workers, "workers"))
        rows, columns = arguments.as_list(starts, "starts"), arguments.as_list(goals, "goals")
        if len(rows) * len(columns) > MAX_ENTRIES:
            raise RequestError(
                f"the matrix would have more than {MAX_ENTRIES:,} entries, the limit"
            )
        solver = _request_solver(prepared, closed_edges, speed_limits, penalties, deadline)
        resolve = partial(prepared.terminals.resolve, heading=None, speed=0.0)
        origins = [resolve(start, is_start=True) for start in rows]
        destinations = [resolve(goal, is_start=False) for goal in columns]
        return time_matrix(solver, origins, destinations, threads)


def prepared_profile(planner: Planner, profile: str | None = None) -> PreparedProfile:
    """Return what a planner has prepared for a load profile, or raise RequestError."""
    check_profile_name(planner.vehicle, profile)
    return planner._by_profile[profile or ""]


def graph_of(planner: Planner) -> Graph:
    """Return a planner's configuration graph, for this package's own tools."""
    return prepared_profile(planner).graph


def parts_of(planner: Planner) -> tuple[Graph, TerminalResolver]:
    """Return what a planner has prepared, for fleets."""
    prepared = prepared_profile(planner)
    return prepared.graph, prepared.terminals


def _request_solver(
    prepared: PreparedProfile, closed_edges: Any, speed_limits: Any, penalties: Any, deadline: float
) -> RequestSolver:
    restrictions = prepared.restrictions.get(closed_edges, speed_limits, penalties)
    return RequestSolver(prepared.graph, prepared.vehicle, prepared.solver, restrictions, deadline)


def _failure(
    prepared: PreparedProfile, request: CheckedRequest, solution: Solution, from_to: str
) -> BaspError:
    """Return the error for a solution with no route. `from_to` reads "from A to B"."""
    outcome = solution.outcome
    if outcome.walk is not None:
        return NoRouteError(
            f"the {request.objective} route {from_to} cannot keep the start, goal or minimum "
            "speeds; objective 'time' looks for a route that can"
        )
    if outcome.stopped_by:
        counted = ", penalties included" if len(solution.query.penalties) else ""
        return PlanningTimeoutError(
            f"the search {from_to} reached its {outcome.stopped_by} before it found "
            f"a route; if there is one, it takes at least {outcome.lower_bound:.4g} s{counted}"
        )
    return prepared.explainer.no_route(solution.query, request.start, request.goal, from_to)


def _deadline(time_limit: float | None) -> float:
    """Return the `working_time` at which a time limit [s] that begins now is over."""
    if time_limit is None or time_limit == math.inf:
        return math.inf
    if arguments.finite(time_limit, "time_limit") < 0:
        raise RequestError(f"time_limit must not be negative, and is {time_limit}")
    return working_time() + time_limit


def _named(place: Any) -> str:
    """Return how an error names a pose, an id, or a list of those."""
    if isinstance(place, Pose):
        return f"({place.x:.2f}, {place.y:.2f})"
    return repr(place) if isinstance(place, str) else f"any of {listing(place)}"
