"""When the tasks that wait for a vehicle may be expected to finish.

Each proposal has a forecast. The fleet reads the expected finishes from it, and extends it to
promise a finish to a task that has just been submitted.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import NamedTuple

from basp_planner.fleet.dispatch.eligibility import is_eligible
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.tasks.estimates import TaskTimes, total_wait
from basp_planner.model.scenario import Task


class Availability(NamedTuple):
    """When and where a vehicle can begin another task."""

    vehicle: Candidate
    time: float  # [s]
    node: int


@dataclass(frozen=True, eq=False)
class Forecast:
    """An immutable forecast, in which each task in turn goes to the vehicle that reaches it soonest.

    Attributes:
        task_times: The driving times with no traffic.
        availabilities: One for each vehicle that can work, after the tasks forecast so far.
        traffic_factor: How many times as long traffic makes driving, at least 1.
        finishes: When [s] each task may finish, by its id. That is infinity if no vehicle can do it.
    """

    task_times: TaskTimes
    availabilities: tuple[Availability, ...]
    traffic_factor: float = 1.0
    finishes: MappingProxyType[str, float] = field(default_factory=lambda: MappingProxyType({}))

    def with_task(self, task: Task, now: float) -> "Forecast":
        """Return the forecast with one more task, which starts no sooner than `now` [s].

        If it has the task already, it returns itself. Raises RequestError for an unknown stop.
        """
        return self.with_tasks([task], now)

    def with_tasks(self, tasks: Iterable[Task], now: float) -> "Forecast":
        """Return the forecast with these tasks added in order, as `with_task` would add each."""
        new_tasks = {task.id: task for task in tasks if task.id not in self.finishes}
        if not new_tasks:
            return self
        availabilities = list(self.availabilities)
        finishes = self.finishes.copy()
        for task in new_tasks.values():
            finishes[task.id] = self._assign(task, now, availabilities)
        return replace(
            self, availabilities=tuple(availabilities), finishes=MappingProxyType(finishes)
        )

    def _assign(self, task: Task, now: float, availabilities: list[Availability]) -> float:
        """Return a task's finish [s], and make the vehicle that takes it busy until then."""
        for index in self._by_arrival(task, now, availabilities):
            vehicle, free_at, node = availabilities[index]
            if not is_eligible(vehicle, task):
                continue
            driving = self.task_times.driving(vehicle.config.type, node, task)
            if driving.duration < math.inf:
                start = max(free_at, now)
                finish = start + self.traffic_factor * driving.duration + total_wait(task)
                availabilities[index] = Availability(vehicle, finish, driving.end_node)
                return finish
        return math.inf

    def _by_arrival(self, task: Task, now: float, availabilities: list[Availability]) -> list[int]:
        """Return the indices of the vehicles that can reach a task's first stop, soonest first."""
        first_stop = self.task_times.nodes_of(task.stops[0].to)
        type_names = {availability.vehicle.config.type for availability in availabilities}
        approach_times = {
            name: self.task_times.rough(name).to_nearest(first_stop) for name in type_names
        }
        arrivals = [
            max(free_at, now) + approach_times[vehicle.config.type].item(node)
            for vehicle, free_at, node in availabilities
        ]
        order = sorted(range(len(arrivals)), key=arrivals.__getitem__)
        return [index for index in order if arrivals[index] < math.inf]
