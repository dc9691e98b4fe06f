"""When the tasks that wait for a vehicle may be expected to finish."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError, PlanningTimeoutError, RequestError
from basp_planner.fleet.dispatch.backlog import broken_link
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph
from basp_planner.fleet.tasks.estimates import Estimates
from basp_planner.model.scenario import Task

_TIME_LIMIT = 0.5  # [s] for one leg
_KEPT = 2**16


class Legs:
    """The times of one vehicle alone on the open roadmap. Any thread may use it."""

    def __init__(self, plant: PlantModel, estimates: Mapping[VehicleTypeGraph, Estimates]) -> None:
        self.plant, self.estimates = plant, estimates
        self._leg = lru_cache(_KEPT)(self._planned)

    def _planned(self, kind: VehicleTypeGraph, node: int, to: str) -> tuple[float, int]:
        plant = self.plant
        try:
            route = kind.planner.plan(
                plant.node_ids[node], plant.scenario.nodes_of(to, ""), time_limit=_TIME_LIMIT
            )
        except NoRouteError:
            return math.inf, node
        except PlanningTimeoutError:
            nodes = plant.goal(to).nodes
            return float(self.estimates[kind].to(nodes)[node]), nodes[0]
        return route.duration, plant.goal(route.node_ids[-1]).nodes[0]

    def driving(self, kind: VehicleTypeGraph, node: int, task: Task) -> tuple[float, int]:
        """Return the time [s] from a node through a task's stops, with no waits, and its last node."""
        total = 0.0
        for call in task.stops:
            time, node = self._leg(kind, node, call.to)
            total += time
        return total, node

    def check(self, task: Task) -> None:
        """Raise NoRouteError if no vehicle that may take a task could do it, even with every edge open."""
        plant = self.plant
        members = zip(plant.scenario.vehicles, plant.type_graphs, strict=True)
        type_graphs = dict.fromkeys(kind for member, kind in members if task.allows(member))
        if not type_graphs and any(call.actions for call in task.stops):
            raise RequestError(f"task {task.id!r} has actions, and may go to no VDA 5050 vehicle")
        if not type_graphs:
            raise NoRouteError(f"no vehicle is of type {task.type!r}")
        if not any(
            self._is_round_trip(kind, node, task) for kind in type_graphs for node in plant.parking
        ):
            home = plant.node_ids[plant.parking[0]]
            why = broken_link(
                next(iter(type_graphs)), [home, *(call.to for call in task.stops), home]
            )
            why = why or "no route leads through its stops and on to a parking place"
            raise NoRouteError(f"task {task.id!r} cannot be done: {why}")

    def _is_round_trip(self, kind: VehicleTypeGraph, start: int, task: Task) -> bool:
        time, _ = self.driving(kind, start, task)
        last, names = self.plant.goal(task.stops[-1].to).nodes, self.plant.node_ids
        ways_home = (
            self._leg(kind, node, names[home]) for home in self.plant.parking for node in last
        )
        return time < math.inf and any(back < math.inf for back, _ in ways_home)


class Forecast:
    """Gives each task in turn to the vehicle that reaches it soonest. `finishes` has the times [s].

    Each vehicle is free from `free_at` [s] on one of `nodes`. Traffic makes driving `slowing`
    times as long.
    """

    def __init__(self, legs: Legs, free_at: Array, nodes: Array, slowing: float) -> None:
        self._legs, self._free_at, self._nodes, self._slowing = legs, free_at, nodes, slowing
        self._barred: dict[tuple[object, ...], Array] = {}
        self._own = {
            kind: np.array([k is kind for k in legs.plant.type_graphs]) for kind in legs.estimates
        }
        self.finishes: dict[str, float] = {}

    def add(self, task: Task, now: float) -> float:
        """Return when [s] a task that comes after all before may finish, which can be never."""
        if task.id not in self.finishes:
            self.finishes[task.id] = self._finish(task, now)
        return self.finishes[task.id]

    def _finish(self, task: Task, now: float) -> float:
        plant, free_at = self._legs.plant, np.maximum(self._free_at, now)
        arrivals, first = free_at.copy(), plant.goal(task.stops[0].to).nodes
        for kind, own in self._own.items():
            arrivals[own] += self._legs.estimates[kind].to(first)[self._nodes[own]]
        key = task.vehicle, task.type, any(call.actions for call in task.stops)
        if key not in self._barred:
            self._barred[key] = ~np.array(
                [task.allows(member) for member in plant.scenario.vehicles]
            )
        arrivals[self._barred[key]] = math.inf
        for vehicle in np.argsort(arrivals)[: np.isfinite(arrivals).sum()].tolist():
            time, node = self._legs.driving(
                plant.type_graphs[vehicle], int(self._nodes[vehicle]), task
            )
            if time < math.inf:
                finish = free_at[vehicle] + self._slowing * time + sum(c.wait for c in task.stops)
                self._free_at[vehicle], self._nodes[vehicle] = finish, node
                return float(finish)
        return math.inf
