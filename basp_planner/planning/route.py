"""`Route`, the public result of `Planner.plan`.

A route keeps the walk that the search found, and works out its motion (`motion.py`) only when that is
first asked for. With a `max_jerk`, it also keeps the walk's new timing (`jerk/`). The functions after the
class give the rest of this package what is not public.
"""

import math
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.graph.build import Graph
from basp_planner.model.pose import Pose
from basp_planner.model.trajectory import MAX_SAMPLES, Trajectory
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.arguments import positive
from basp_planner.planning.motion import Motion, arcs_driven, edges_driven
from basp_planner.planning.request_solver import Solution
from basp_planner.planning.terminal import Terminal
from basp_planner.search.query import SearchQuery
from basp_planner.search.walk import Walk

if TYPE_CHECKING:
    from basp_planner.planning.jerk.timing import JerkTiming

_INSTANT = 1e-9  # [s] a sample this near the end is the end


class _RouteSource(NamedTuple):
    """What a route was made from."""

    graph: Graph
    vehicle: Vehicle
    query: SearchQuery
    walk: Walk
    goal: Terminal
    on_roadmap: "Route | None"  # the rest, if the route begins with a straight move
    timing: "JerkTiming | None"  # if the vehicle has a `max_jerk`
    was_cut_short: bool  # a limit on time or memory stopped the search


@dataclass(frozen=True)
class Route:
    """A route and its timing. `Planner.plan` makes it."""

    duration: float  # [s]
    length: float  # [m]
    node_ids: list[str]  # those passed, in order; a pose in mid-edge is none
    edge_ids: list[str]  # those driven, wholly or in part
    k: int  # the most configurations that a search state had to remember
    expansions: int
    optimal: bool  # it is proved best, which a limit on the search or `max_jerk` can prevent
    # [s] No route is better by more than `duration` less this, penalties included.
    lower_bound: float
    # These two are no fields, so that `asdict`, `repr` and `==` leave them out.
    source: InitVar[_RouteSource]
    origin: InitVar[Pose | None]

    def __post_init__(self, source: _RouteSource, origin: Pose | None) -> None:
        self.__dict__.update(_source=source, _origin=origin)

    @cached_property
    def _motion(self) -> Motion:
        source = _source_of(self)
        motion = Motion(source.graph, source.vehicle, source.query, source.walk)
        if source.timing is None:
            return motion
        from basp_planner.planning.jerk.motion import JerkLimitedMotion

        return JerkLimitedMotion(motion, source.timing)

    @property
    def penalty(self) -> float:
        """The sum of the penalties [s] of `edge_ids`, which the search counts and `duration` does not."""
        return _source_of(self).walk.penalty

    @property
    def node_times(self) -> list[float]:
        """The time [s] at which each of `node_ids` is reached."""
        motion = self._motion
        return np.minimum(motion.times[motion.phases_at_nodes()], self.duration).tolist()

    @property
    def reversed_length(self) -> float:
        """How much [m] of `length` is driven backwards."""
        phases = self._motion.phases
        return float(phases["length"][phases["sign"] < 0].sum())

    @property
    def goal_distance(self) -> float:
        """How far [m] the route ends from the goal pose that was asked for; 0 for a node or station."""
        source = _source_of(self)
        return source.goal.distance_from(source.walk.goal)

    def sample(self, period: float) -> Trajectory:
        """Return the exact state at 0, `period`, 2 `period`, ... [s], and at the end."""
        count = self.duration / positive(period, "the sample period")
        if count >= MAX_SAMPLES:
            raise RequestError(
                f"sampling {self.duration:.6g} s every {period:g} s exceeds the limit of "
                f"{MAX_SAMPLES:,} samples; use a longer period"
            )
        t = period * np.arange(int(count) + 1.0)
        return self._motion.at(np.append(t[t < self.duration - _INSTANT], self.duration))


def route_from(
    graph: Graph, vehicle: Vehicle, solution: Solution, origin: Pose | None, goal: Terminal
) -> Route:
    """Return the route that follows a solution's walk. `origin` is the start, if that was a pose.

    Raises NoRouteError if the walk cannot be driven within the vehicle's `max_jerk`.
    """
    query, outcome = solution.query, solution.outcome
    walk = outcome.walk
    assert walk is not None
    places = graph.places
    arcs = arcs_driven(graph, query, walk)
    nodes = arcs["node"]
    node_ids = places.node_ids.take(nodes[nodes >= 0]).tolist()
    if walk.start["node"] >= 0:
        node_ids.insert(0, places.node_ids[walk.start["node"]])
    rest = None
    if solution.on_roadmap:
        rest = route_from(graph, vehicle, solution.on_roadmap, origin, goal)
    duration, optimal, timing = walk.duration, not outcome.stopped_by, None
    if vehicle.max_jerk is not None:
        from basp_planner.planning.jerk.proof import is_proved_quickest
        from basp_planner.planning.jerk.timing import jerk_timing

        timing = jerk_timing(graph, vehicle.max_jerk, query, walk)
        duration = timing.duration
        optimal = is_proved_quickest(vehicle, solution, duration)
    return Route(
        duration=duration,
        length=walk.length,
        node_ids=node_ids,
        edge_ids=places.edge_ids.take(edges_driven(arcs)).tolist(),
        k=outcome.k,
        expansions=outcome.expansions,
        optimal=optimal,
        lower_bound=max(outcome.lower_bound, 0.0),
        source=_RouteSource(
            graph, vehicle, query, walk, goal, rest, timing, bool(outcome.stopped_by)
        ),
        origin=origin,
    )


def motion_of(route: Route) -> Motion:
    """Return how a route is driven."""
    return route._motion


def was_cut_short(route: Route) -> bool:
    """Whether a limit on time or memory stopped the search for a route."""
    return _source_of(route).was_cut_short


def walk_of(route: Route) -> tuple[SearchQuery, Walk]:
    """Return the path that a route takes through the graph, with the query that has its connectors."""
    source = _source_of(route)
    return source.query, source.walk


def origin_of(route: Route) -> Pose | None:
    """Return the pose that a route was asked from, which may lie beside its start."""
    return route.__dict__["_origin"]


def on_roadmap(route: Route) -> Route:
    """Return a route without its straight move onto the roadmap, if it begins with one."""
    return _source_of(route).on_roadmap or route


def distance_to_roadmap(route: Route) -> float:
    """Return how far [m] the pose that a route was asked from is beside its first edge or node."""
    origin = origin_of(route)
    if origin is None:
        return 0.0
    start = _source_of(on_roadmap(route)).walk.start
    return math.hypot(start["x"] - origin.x, start["y"] - origin.y)


def _source_of(route: Route) -> _RouteSource:
    return route.__dict__["_source"]
