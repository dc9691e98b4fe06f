"""The fleet's one estimate of how long tasks take: that of a vehicle alone on the open roadmap.

Assignment ranks vehicles by its rough times. Forecasts, promises and a shift's `ghost_time` add up
its exact ones. A leg is the drive from a node to one stop. Nodes go by their number in the
roadmap, and a place is the id of a node or of a station.
"""

import itertools
import math
import threading
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from basp_planner.errors import BaspError, NoRouteError, PlanningTimeoutError, RequestError
from basp_planner.fleet.areas import tracking_tolerance
from basp_planner.fleet.dispatch.eligibility import (
    is_eligible,
    lacks_named_type,
    why_none_is_eligible,
)
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.schedule.geometry.type_planner import type_planner
from basp_planner.fleet.tasks.rough_times import RoughTimes
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario, Task, VehicleConfig
from basp_planner.planning.planner import Planner, parts_of
from basp_planner.planning.route import distance_to_roadmap

_CACHED_LEGS = 2**16


class DrivingTime(NamedTuple):
    """How long a drive takes, and where it ends."""

    duration: float  # [s], or infinity if there is no route
    end_node: int


class TaskTimes:
    """The driving times of a scenario's vehicle types, with no traffic and no closed edge.

    Any thread may use it, as it only memoises pure functions. The search for one leg stops at
    `time_limit` [s]; with None, no result depends on the clock. `planners` has those that are
    prepared already, by type name. The other types are prepared when they are first asked for.
    """

    def __init__(
        self,
        scenario: Scenario,
        time_limit: float | None,
        planners: Mapping[str, Planner] | None = None,
    ) -> None:
        self.scenario = scenario
        self._time_limit = time_limit
        self._node_ids = list(scenario.roadmap.nodes)
        self._node_numbers = {node_id: number for number, node_id in enumerate(self._node_ids)}
        self._planners = dict(planners or {})
        self._rough_times: dict[str, RoughTimes] = {}
        self._preparing = threading.RLock()
        self._cached_leg = lru_cache(_CACHED_LEGS)(self._plan_leg)

    def nodes_of(self, place: str) -> tuple[int, ...]:
        """Return the nodes of a place. Raises RequestError if the roadmap lacks it."""
        node_ids = self.scenario.nodes_of(place, "a stop")
        return tuple(self._node_numbers[node_id] for node_id in node_ids)

    def rough(self, type_name: str) -> RoughTimes:
        """Return a type's rough times, which come for all nodes at once."""
        if type_name not in self._rough_times:
            with self._preparing:
                graph, _ = parts_of(self._planner(type_name))
                self._rough_times.setdefault(type_name, RoughTimes(graph))
        return self._rough_times[type_name]

    def leg(self, type_name: str, node: int, place: str) -> DrivingTime:
        """Return the exact time from rest on a node to rest at a place."""
        return self._cached_leg(type_name, node, place)

    def driving(self, type_name: str, node: int, task: Task) -> DrivingTime:
        """Return the exact time from a node through a task's stops, without the waits there."""
        duration = 0.0
        for stop in task.stops:
            leg = self.leg(type_name, node, stop.to)
            duration += leg.duration
            node = leg.end_node
        return DrivingTime(duration, node)

    def check(self, task: Task, vehicles: Sequence[VehicleConfig]) -> None:
        """Raise an error unless one of these vehicles could do a task, with every edge open.

        That is RequestError if the eligibility rules refuse them all. It is NoRouteError if none
        is of the task's type, or no route leads from parking through the stops and back.
        """
        candidates = [Candidate.of(config, self.scenario) for config in vehicles]
        if refusal := why_none_is_eligible(candidates, task):
            if lacks_named_type(candidates, task):
                raise NoRouteError(refusal)
            raise RequestError(refusal)
        eligible = [vehicle for vehicle in candidates if is_eligible(vehicle, task)]
        type_names = list(dict.fromkeys(vehicle.config.type for vehicle in eligible))
        parking = self._parking_nodes(vehicles)
        if any(self._has_round_trip(type_name, task, parking) for type_name in type_names):
            return
        parking_id = self._node_ids[parking[0]]
        round_trip = [parking_id, *(stop.to for stop in task.stops), parking_id]
        reason = self.why_no_route(type_names[0], round_trip)
        reason = reason or "no route leads through its stops and on to a parking place"
        raise NoRouteError(f"task {task.id!r} cannot be done: {reason}")

    def why_no_route(self, type_name: str, places: Sequence[str]) -> str:
        """Return why a type cannot get from one of these places to the next, or "" if it can."""
        return why_no_route(self._planner(type_name), places)

    def why_stranded(
        self, type_name: str, pose: Pose, vehicles: Sequence[VehicleConfig] = ()
    ) -> str:
        """Return why a vehicle could not get from a pose to any parking place, or "" if it could.

        If the scenario lists no parking, the starts of `vehicles` count beside those of its own.
        """
        parking_ids = [self._node_ids[node] for node in self._parking_nodes(vehicles)]
        try:
            route = self._planner(type_name).plan(pose, parking_ids, measured=True)
        except BaspError as error:
            return str(error)
        gap = distance_to_roadmap(route)
        if gap > tracking_tolerance(self.scenario.types[type_name]):
            return f"that is {gap:.2f} m from the nearest edge"
        return ""

    def _planner(self, type_name: str) -> Planner:
        if type_name not in self._planners:
            with self._preparing:
                if type_name not in self._planners:  # another thread may have been first
                    vehicle = self.scenario.types[type_name]
                    self._planners[type_name] = type_planner(self.scenario.roadmap, vehicle)
        return self._planners[type_name]

    def _plan_leg(self, type_name: str, node: int, place: str) -> DrivingTime:
        goals = self.nodes_of(place)
        try:
            route = self._planner(type_name).plan(
                self._node_ids[node],
                [self._node_ids[goal] for goal in goals],
                time_limit=self._time_limit,
            )
        except NoRouteError:
            return DrivingTime(math.inf, node)
        except PlanningTimeoutError:
            return DrivingTime(float(self.rough(type_name).to_nearest(goals)[node]), goals[0])
        return DrivingTime(route.duration, self._node_numbers[route.node_ids[-1]])

    def _parking_nodes(self, vehicles: Sequence[VehicleConfig]) -> list[int]:
        starts = [config.start for config in (*self.scenario.vehicles, *vehicles)]
        places = self.scenario.parking or starts
        return list(dict.fromkeys(node for place in places for node in self.nodes_of(place)))

    def _has_round_trip(self, type_name: str, task: Task, parking: list[int]) -> bool:
        """Whether a route leads from a parking node through a task's stops, and on to one."""
        ways_out = (self.driving(type_name, node, task) for node in parking)
        ways_back = (
            self.leg(type_name, last_node, self._node_ids[node])
            for node in parking
            for last_node in self.nodes_of(task.stops[-1].to)
        )
        can_do_stops = any(way.duration < math.inf for way in ways_out)
        return can_do_stops and any(way.duration < math.inf for way in ways_back)


def why_no_route(planner: Planner, places: Sequence[str]) -> str:
    """Return why a planner finds no route from one of these places to the next, or "" if it does."""
    for origin, destination in itertools.pairwise(places):
        errors = []
        for start in planner.roadmap.stations.get(origin, (origin,)):
            try:
                planner.plan(start, destination)
                break
            except NoRouteError as error:
                errors.append(str(error))
        else:
            return errors[0]
    return ""


def total_wait(task: Task) -> float:
    """Return the time [s] that a task spends waiting at its stops."""
    return sum(stop.wait for stop in task.stops)
