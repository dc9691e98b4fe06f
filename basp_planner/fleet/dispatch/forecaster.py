"""Make a live fleet's Forecast from its plans, and from how much traffic has slowed its tasks.

The LivePlanner updates it after each round. The plans say when and where each vehicle comes free.
The traffic factor compares how long recent and present tasks take with their times in TaskTimes.
"""

import itertools
import math
from collections import deque
from collections.abc import Container
from typing import NamedTuple

from basp_planner.fleet.dispatch.exchange import FleetSnapshot, VehicleSnapshot
from basp_planner.fleet.dispatch.open_tasks import Assignment
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.dispatch.timers import PeriodicTimer
from basp_planner.fleet.schedule.routing.tours import plan_cost
from basp_planner.fleet.tasks.estimates import total_wait
from basp_planner.fleet.tasks.forecast import Availability, Forecast

_PERIOD = 2.0  # [s] between two forecasts, while nothing happens
_REMEMBERED_TASKS = 40  # from which the effect of traffic is learnt
_LEAST_PLAUSIBLE_SHARE = 0.8  # of its time alone; a task that ends sooner was cancelled


class _TrafficSample(NamedTuple):
    """How long [s] the driving for one task took or is planned to, and would with no traffic."""

    in_traffic: float
    alone: float


class Forecaster:
    """The keeper of a live fleet's latest `forecast`, which it renews when that is out of date."""

    def __init__(self, state: DispatchState) -> None:
        self._state = state
        self._timer = PeriodicTimer(_PERIOD)
        self._assignments: list[Assignment] = []  # as they were at the last update
        self._samples = deque([_TrafficSample(1.0, 1.0)], _REMEMBERED_TASKS)
        self.forecast = Forecast(state.task_times, ())

    def update(
        self, snapshot: FleetSnapshot, blocked_rows: Container[int], has_floor_changed: bool
    ) -> None:
        """Take note of a round. The forecast does not count on the vehicles in `blocked_rows`."""
        state = self._state
        assignments = list(itertools.chain.from_iterable(state.open_tasks.assignments.values()))
        current = set(assignments)
        is_outdated = has_floor_changed or not current.issubset(self._assignments)
        for assignment in self._assignments:
            if assignment not in current:
                self._learn_from(assignment)
        self._assignments = assignments
        if self._timer.fire_if_due(state.now) or is_outdated:
            self._timer.restart(state.now)
            self.forecast = self._new_forecast(snapshot, blocked_rows)

    def _learn_from(self, ended: Assignment) -> None:
        sample = self._sample(ended, self._state.now)
        if sample.in_traffic >= _LEAST_PLAUSIBLE_SHARE * sample.alone:
            self._samples.append(sample)

    def _sample(self, assignment: Assignment, finish: float) -> _TrafficSample:
        task = assignment.task
        origin = assignment.origin
        alone = self._state.task_times.driving(assignment.type_name, origin.node, task)
        return _TrafficSample(finish - origin.time - total_wait(task), alone.duration)

    def _new_forecast(self, snapshot: FleetSnapshot, blocked_rows: Container[int]) -> Forecast:
        state = self._state
        vehicles = {row: snapshot.vehicles[state.plant.ids[row]] for row in state.queue.vehicles}
        able_rows = [row for row in vehicles if vehicles[row].is_able and row not in blocked_rows]
        availabilities = (self._availability(row, vehicles[row]) for row in able_rows)
        forecast = Forecast(
            state.task_times, tuple(filter(None, availabilities)), self._traffic_factor(able_rows)
        )
        blocked = state.blocked_tasks.reasons
        waiting = (task for task in state.queue.tasks() if task.id not in blocked)
        return forecast.with_tasks(waiting, state.now)

    def _availability(self, row: int, vehicle: VehicleSnapshot) -> Availability | None:
        """Return when and where a vehicle can begin a task, or None if it is not on the floor."""
        state = self._state
        candidate = state.queue.vehicles[row]
        if row not in state.schedule.absent:
            task_end = state.tour_planner.end_of_task(row)
            return Availability(candidate, task_end.time, task_end.node)
        if not vehicle.area:
            return None
        pose = vehicle.area[-1].end
        node = state.matcher.nearest_node(pose.x, pose.y, state.matcher.level_of(pose))
        return Availability(candidate, state.now, node)

    def _traffic_factor(self, rows: list[int]) -> float:
        """Return how many times as long traffic makes the last tasks, and those of these vehicles."""
        state = self._state
        samples = list(self._samples)
        for row in rows:
            if assignments := state.open_tasks.assignments.get(row):
                samples.append(self._sample(assignments[-1], plan_cost(state.schedule.items(row))))
        samples = [sample for sample in samples if sample.alone < math.inf]
        in_traffic = sum(sample.in_traffic for sample in samples)
        alone = sum(sample.alone for sample in samples)
        return max(in_traffic / max(alone, 1.0), 1.0)
