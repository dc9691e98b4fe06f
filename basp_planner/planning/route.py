"""A planned route."""

import math
from dataclasses import InitVar, dataclass
from functools import cached_property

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


@dataclass(frozen=True)
class Route:
    """A route and its timing. `Planner.plan` makes it."""

    duration: float  # [s]
    length: float  # [m]
    node_ids: list[str]  # those passed, in order; a pose in mid-edge is none
    edge_ids: list[str]  # those driven, wholly or in part
    k: int  # the most configurations that a search state had to remember
    expansions: int
    optimal: bool  # false if a limit cut the search short
    lower_bound: float  # [s] the best route for the objective takes at least this
    source: InitVar[tuple[Graph, Vehicle, SearchQuery, Walk]]
    origin: InitVar[Pose | None]

    def __post_init__(
        self, source: tuple[Graph, Vehicle, SearchQuery, Walk], origin: Pose | None
    ) -> None:
        self.__dict__.update(_source=source, _origin=origin)

    @cached_property
    def _motion(self) -> Motion:
        return Motion(*self.__dict__["_source"])

    @property
    def node_times(self) -> list[float]:
        """The time [s] at which each of `node_ids` is reached."""
        return np.minimum(self._motion.times[self._motion.node_marks()], self.duration).tolist()

    @property
    def reversed_length(self) -> float:
        """How much [m] of `length` is driven backwards."""
        phases = self._motion.phases
        return float(phases["length"][phases["sign"] < 0].sum())

    @property
    def goal_distance(self) -> float:
        """How far [m] the route ends from the goal pose that was asked for; 0 for a node or station."""
        goal: Terminal | None = self.__dict__.get("_goal")
        return goal.distance_from(walk_of(self)[1].goal) if goal else 0.0

    def sample(self, period: float) -> Trajectory:
        """Return the exact state at 0, `period`, 2 `period`, ... [s], and at the end."""
        count = self.duration / positive(period, "the sample period")
        if count >= MAX_SAMPLES:
            raise RequestError(
                f"sampling {self.duration:.6g} s every {period:g} s exceeds the limit of "
                f"{MAX_SAMPLES:,} samples; use a longer period"
            )
        t = period * np.arange(int(count) + 1.0)
        return self._motion.at(np.append(t[t < self.duration - 1e-9], self.duration))


def motion_of(route: Route) -> Motion:
    """Return how a route is driven, for this package's own shells."""
    return route._motion


def walk_of(route: Route) -> tuple[SearchQuery, Walk]:
    """Return the path that a route takes through the graph, for fleets."""
    return route.__dict__["_source"][2:]


def origin_of(route: Route) -> Pose | None:
    """Return the pose that a route was asked from, which may lie beside its start."""
    return route.__dict__["_origin"]


def on_roadmap(route: Route) -> Route:
    """Return a route without its straight move onto the roadmap, if it begins with one."""
    return route.__dict__.get("_on_roadmap", route)


def distance_to_roadmap(route: Route) -> float:
    """Return how far [m] the pose that a route was asked from is beside its first edge or node."""
    origin, start = origin_of(route), walk_of(on_roadmap(route))[1].start
    return math.hypot(start["x"] - origin.x, start["y"] - origin.y) if origin else 0.0


def route_from(
    graph: Graph, vehicle: Vehicle, answer: Solution, start: object, goal: Terminal
) -> Route:
    """Return the route that follows an answer's walk, for a request from `start` to `goal`."""
    query, outcome, walk = answer.query, answer.outcome, answer.outcome.walk
    assert walk is not None
    places = graph.places
    arcs = arcs_driven(graph, query, walk)
    nodes = arcs["node"]
    node_ids = places.node_ids.take(nodes[nodes >= 0]).tolist()
    if walk.start["node"] >= 0:
        node_ids.insert(0, places.node_ids[walk.start["node"]])
    route = Route(
        walk.duration,
        walk.length,
        node_ids,
        places.edge_ids.take(edges_driven(arcs)).tolist(),
        outcome.k,
        outcome.expansions,
        not outcome.stopped_by,
        outcome.lower_bound,
        (graph, vehicle, query, walk),
        start if isinstance(start, Pose) else None,
    )
    route.__dict__["_goal"] = goal
    if answer.on_roadmap:
        route.__dict__["_on_roadmap"] = route_from(graph, vehicle, answer.on_roadmap, start, goal)
    return route
