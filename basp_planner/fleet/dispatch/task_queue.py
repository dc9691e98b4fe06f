"""The tasks that are known and not finished, and who should take which."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.fleet.tasks.rough_times import RoughTimes
from basp_planner.model.scenario import Task

_CHOICE = 2, 8  # the oldest tasks that are weighed: for each vehicle, and further
_AGEING = 0.2  # [s] of driving that each second of a task's waiting outweighs
_NEVER = 1e9


@dataclass(eq=False)
class QueuedTask:
    """A task in hand. Its stops are the calls from `first_call` on. Times are in seconds."""

    task: Task
    goals: list[NodeGoal]
    first_call: int
    eligible: Array  # whether each vehicle may take it, and is not known to be unable to
    started: float = 0.0
    promised: float = 0.0  # its finish, as first planned
    alone: float = 0.0  # that driving it would take with no traffic
    retry_at: Array = field(init=False)  # for each vehicle that was blocked
    tries: Array = field(init=False)  # how often each was
    why_not: str = ""
    is_shelved: bool = False  # no vehicle can take it until something changes

    def __post_init__(self) -> None:
        self.retry_at = np.zeros(len(self.eligible))
        self.tries = np.zeros(len(self.eligible), np.int32)

    @property
    def last_call(self) -> int:
        """The number of its last stop."""
        return self.first_call + len(self.goals) - 1


def broken_link(kind: VehicleTypeGraph, places: list[str]) -> str:
    """Return why no vehicle of a type can get from one of these nodes or stations to the next, or ""."""
    stations = kind.planner.roadmap.stations
    for one, other in itertools.pairwise(places):
        errors = []
        for start in stations.get(one, (one,)):
            try:
                kind.planner.plan(start, other)
                break
            except NoRouteError as error:
                errors.append(str(error))
        else:
            return errors[0]
    return ""


class TaskQueue:
    """The tasks that wait for a vehicle, in a queue for each restriction on who may take them.

    A vehicle that is `reserved` takes only those that name it.
    """

    def __init__(self, plant: PlantModel, estimates: dict[VehicleTypeGraph, RoughTimes]) -> None:
        self._plant, self._estimates = plant, estimates
        self._waiting: dict[tuple[str | None, str | None], dict[str, Task]] = {}
        self._weighed: dict[str, QueuedTask] = {}
        self._next_call = 0
        self.reserved = np.zeros(len(plant.ids), bool)

    def __len__(self) -> int:
        return sum(map(len, self._waiting.values()))

    def add(self, task: Task) -> None:
        """Take a task that has become known."""
        self._waiting.setdefault((task.vehicle, task.type), {})[task.id] = task

    def replace(self, tasks: list[Task], forget: bool) -> None:
        """Take these tasks in place of all others. With `forget`, every vehicle tries them afresh."""
        weighed, self._waiting = {} if forget else self._weighed, {}
        self._weighed = {
            t.id: weighed[t.id] for t in tasks if t.id in weighed and weighed[t.id].task == t
        }
        for task in tasks:
            self.add(task)

    def remove(self, job: QueuedTask) -> None:
        """Forget a task that has been assigned, or given up."""
        task = job.task
        del self._waiting[task.vehicle, task.type][task.id], self._weighed[task.id]

    def oldest(self) -> Iterator[QueuedTask]:
        """Yield the tasks among which vehicles choose."""
        for (vehicle, _), tasks in self._waiting.items():
            count = _CHOICE[0] * (1 if vehicle else len(self._plant.ids)) + _CHOICE[1]
            # Where one vehicle is named, whoever named it expects the order to hold.
            left = 1 if vehicle else count
            for task in tasks.values():
                if task.id not in self._weighed:
                    self._weighed[task.id] = self._job(task)
                yield (job := self._weighed[task.id])
                left -= bool(vehicle) or not job.is_shelved
                if not left:
                    break

    def _job(self, task: Task) -> QueuedTask:
        eligible = [task.allows(member) for member in self._plant.scenario.vehicles]
        first, self._next_call = self._next_call, self._next_call + len(task.stops)
        return QueuedTask(
            task, [self._plant.goal(call.to) for call in task.stops], first, np.array(eligible)
        )

    def matches(self, now: float, free_at: Array, nodes: Array) -> list[tuple[int, QueuedTask]]:
        """Pair vehicles and tasks so that the first stops are reached soonest in sum, soonest first.

        Each vehicle is free from `free_at` [s] on one of `nodes`. A task may wait for a busy one.
        """
        jobs = list(self.oldest())
        costs = np.full((len(nodes), len(jobs)), _NEVER)
        for kind, estimates in self._estimates.items():
            own = np.array([other is kind for other in self._plant.type_graphs])
            for column, job in enumerate(jobs):
                able = own & job.eligible & (job.retry_at <= now)
                able &= ~self.reserved | (job.task.vehicle is not None)
                if able.any():
                    # A task that seems out of reach is tried last, which finds the reason.
                    times = np.minimum(estimates.to(job.goals[0].nodes)[nodes[able]], 1e6)
                    costs[able, column] = (
                        free_at[able] - now + times - _AGEING * (now - job.task.at)
                    )
        pairs = zip(*linear_sum_assignment(costs), strict=True)
        chosen = sorted((costs[pair], *pair) for pair in pairs if costs[pair] < _NEVER)
        return [(int(vehicle), jobs[column]) for _, vehicle, column in chosen]
