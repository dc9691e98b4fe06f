"""The tasks that wait for a vehicle, and what assignment has learnt about each.

The queue can be very long, so assignment considers only its oldest tasks. A task that no vehicle
can take at present is shelved: it stays in the queue, but makes room for a younger one.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.dispatch.eligibility import is_eligible
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.timers import Backoff
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal
from basp_planner.model.scenario import Task

# How many of a group's oldest tasks are considered.
_TASKS_PER_VEHICLE = 2
_FURTHER_TASKS = 8

# [s] before a vehicle tries a task again that it could not plan.
_FIRST_RETRY_DELAY = 5.0
_LONGEST_RETRY_DELAY = 80.0


@dataclass(eq=False)
class QueuedTask:
    """A task that assignment has considered, and how its attempts went.

    A vehicle is identified by its row in the schedule.
    """

    task: Task
    goals: list[NodeGoal]  # one for each stop
    is_eligible: Array  # (rows,) whether the eligibility rules let each vehicle take it
    ruled_out: set[int] = field(default_factory=set)  # vehicles that waiting would not help
    backoff: Backoff = field(
        default_factory=lambda: Backoff(_FIRST_RETRY_DELAY, _LONGEST_RETRY_DELAY)
    )
    not_before: float = 0.0  # [s] until which no vehicle should set off for it
    last_failure: str = ""  # why the last attempt to plan it failed

    def possible_vehicles(self) -> Array:
        """Return for each row whether the vehicle is eligible, and not ruled out."""
        return _without(self.is_eligible.copy(), self.ruled_out)


class _Group(NamedTuple):
    """What some tasks have in common. Each group has its own oldest tasks.

    So a long queue of tasks for a few vehicles does not hide the work that others could do.
    """

    vehicle: str | None  # that they name
    type: str | None  # that they name, if they name no vehicle
    eligible_rows: bytes  # who may take them, if they name no vehicle


class _Eligibility(NamedTuple):
    """What the eligibility rules have said of a task."""

    task: Task
    by_row: Array  # (rows,) whether each vehicle may take it


class TaskQueue:
    """The queue of tasks that no plan completes, the oldest first.

    `vehicles` has the fleet's vehicles by row, as the eligibility rules see them.
    """

    def __init__(self, plant: PlantModel) -> None:
        self._plant = plant
        self._tasks: dict[str, Task] = {}
        self._groups: dict[_Group, dict[str, Task]] = {}
        self._eligibilities: dict[str, _Eligibility] = {}
        self._considered: dict[str, QueuedTask] = {}
        self._shelved: dict[str, QueuedTask] = {}
        self._committed_rows: set[int] = set()
        self.vehicles: Mapping[int, Candidate] = {
            row: Candidate.of(plant.configs[row], plant.scenario) for row in plant.present_rows
        }

    def __len__(self) -> int:
        return len(self._tasks)

    def tasks(self) -> list[Task]:
        """Return all its tasks, in order."""
        return list(self._tasks.values())

    def task_ids(self) -> set[str]:
        """Return the ids of all its tasks."""
        return set(self._tasks)

    def set_vehicles(self, vehicles: Mapping[int, Candidate]) -> None:
        """Take the fleet as it is now, and ask the eligibility rules again if anything differs."""
        if vehicles != self.vehicles:
            self.vehicles = vehicles
            self._eligibilities = {}
            self.replace(self.tasks(), self._committed_rows)
            for queued in self._considered.values():
                queued.is_eligible = self._eligibility(queued.task)

    def add(self, task: Task) -> None:
        """Put a task at the end."""
        self._tasks[task.id] = task
        self._groups.setdefault(self._group_of(task), {})[task.id] = task

    def remove(self, queued: QueuedTask) -> None:
        """Take out a task that has been assigned, or given up."""
        task = queued.task
        del self._tasks[task.id]
        del self._groups[self._group_of(task)][task.id]
        self._eligibilities.pop(task.id, None)
        del self._considered[task.id]
        self._shelved.pop(task.id, None)

    def replace(self, tasks: list[Task], committed_rows: set[int]) -> None:
        """Take these tasks in place of all others, and keep what is known of the unchanged ones.

        The `committed_rows` have begun one of the tasks, and take none that does not name them.
        """
        self._committed_rows = committed_rows
        self._tasks = {}
        self._groups = {}
        considered = {}
        for task in tasks:
            self.add(task)
            queued = self._considered.get(task.id)
            if queued and queued.task == task:
                considered[task.id] = queued
        self._considered = considered
        self._eligibilities = {
            task_id: known
            for task_id, known in self._eligibilities.items()
            if task_id in self._tasks
        }
        self._shelved = {
            task_id: queued for task_id, queued in self._shelved.items() if task_id in considered
        }

    def forget_attempts(self) -> None:
        """Let every eligible vehicle try every task afresh."""
        self._considered = {}
        self._shelved = {}

    def oldest(self) -> Iterator[QueuedTask]:
        """Yield the tasks among which vehicles choose, and the shelved ones between them.

        Tasks that name one vehicle are done in their order, so only the first of them is yielded.
        """
        for group, tasks in self._groups.items():
            room = _TASKS_PER_VEHICLE * len(self.vehicles) + _FURTHER_TASKS
            for task in tasks.values():
                yield self._consider(task)
                if task.id not in self._shelved:
                    room -= 1
                if group.vehicle or room == 0:
                    break

    def ready_vehicles(self, queued: QueuedTask, now: float) -> Array:
        """Return for each row whether the vehicle may try a task at `now` [s]."""
        if now < queued.not_before:
            return np.zeros_like(queued.is_eligible)
        return _without(self._uncommitted_vehicles(queued), queued.backoff.waiting(now))

    def shelve_tasks_without_vehicle(self) -> bool:
        """Shelve exactly those oldest tasks that no vehicle can take. Returns whether any is new."""
        has_shelved = False
        for queued in self.oldest():
            task_id = queued.task.id
            if self._uncommitted_vehicles(queued).any():
                self._shelved.pop(task_id, None)
            elif task_id not in self._shelved:
                self._shelved[task_id] = queued
                has_shelved = True
        return has_shelved

    def shelved_tasks(self) -> list[QueuedTask]:
        """Return the tasks that no vehicle could take, when that was last looked at."""
        return list(self._shelved.values())

    def _consider(self, task: Task) -> QueuedTask:
        if task.id not in self._considered:
            goals = [self._plant.goal(stop.to) for stop in task.stops]
            self._considered[task.id] = QueuedTask(task, goals, self._eligibility(task))
        return self._considered[task.id]

    def _group_of(self, task: Task) -> _Group:
        if task.vehicle:
            return _Group(task.vehicle, None, b"")
        return _Group(None, task.type, self._eligibility(task).tobytes())

    def _eligibility(self, task: Task) -> Array:
        """Return for each row whether the vehicle may take a task. The rules are asked only once."""
        known = self._eligibilities.get(task.id)
        if known is None or known.task != task:
            by_row = np.zeros(len(self._plant.ids), bool)
            for row, vehicle in self.vehicles.items():
                by_row[row] = is_eligible(vehicle, task)
            known = self._eligibilities[task.id] = _Eligibility(task, by_row)
        return known.by_row

    def _uncommitted_vehicles(self, queued: QueuedTask) -> Array:
        """Return for each row whether the vehicle is possible for a task, and not kept for another."""
        if queued.task.vehicle:
            return queued.possible_vehicles()
        return _without(queued.possible_vehicles(), self._committed_rows)


def _without(mask: Array, rows: Iterable[int]) -> Array:
    """Clear these rows of a mask in place, and return it."""
    for row in rows:
        mask[row] = False
    return mask
