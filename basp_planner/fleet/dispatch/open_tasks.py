"""Match a live fleet's open tasks with the stops that its plans hold."""

import math
from collections.abc import Sequence
from dataclasses import replace

from basp_planner.errors import RequestError
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.router import TourStage
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.tasks.record import StopId, TaskRecord
from basp_planner.model.scenario import Task


class OpenTasks:
    """All of it follows from the plans and the open tasks, so that going back to old plans is enough.

    After `read`, `waiting` has what is left of the tasks that no plan completes, and `unfit` says
    why others do not fit the roadmap or the fleet.
    """

    def __init__(self, plant: PlantModel, schedule: Schedule) -> None:
        self._plant, self._schedule = plant, schedule
        self._members = {member.id: member for member in plant.scenario.vehicles}
        self._calls: dict[int, tuple[StopId, QueuedTask, TourStage]] = {}
        self._known: dict[str, tuple[float, str]] = {}  # since when [s], and why it is unfit
        self._entries: dict[str, TaskRecord] = {}
        self.waiting: list[Task] = []
        self.unfit: dict[str, str] = {}
        self.bound: set[int] = set()  # vehicles that have begun one of the waiting tasks

    def note(self, job: QueuedTask, stops: list[TourStage]) -> None:
        """Remember the stops of a job that has been planned."""
        done = len(self._entries[job.task.id].task.stops) - len(stops)
        for index, stage in enumerate(stops):
            self._calls[stage.stop_number] = StopId(job.task.id, done + index), job, stage

    def calls(self, vehicle: int) -> list[int]:
        """Return the numbers of the stops in a vehicle's plan."""
        calls = self._schedule.items(vehicle)["stop_number"]
        return calls[calls >= 0].tolist()

    def visits(self) -> dict[int, StopId]:
        """Return the stops of all plans."""
        vehicles = range(len(self._schedule))
        return {call: self._calls[call][0] for v in vehicles for call in self.calls(v)}

    def stages(self, vehicle: int) -> list[TourStage]:
        """Return the stops in a vehicle's plan."""
        return [self._calls[call][2] for call in self.calls(vehicle)]

    def jobs(self, vehicle: int) -> list[QueuedTask]:
        """Return the open tasks that a vehicle's plan completes."""
        found = ((call, self._calls[call][1]) for call in self.calls(vehicle))
        return [
            job for call, job in found if call == job.last_call and job.task.id in self._entries
        ]

    def forget_the_past(self) -> None:
        """Drop the stops that no plan holds, once there is no going back."""
        self._calls = {call: self._calls[call] for call in self.visits()}

    def drop_cancelled(self, entries: Sequence[TaskRecord]) -> list[int]:
        """Take the stops of ended tasks out of the plans. Returns who was still to drive to one."""
        self._entries, freed = {entry.task.id: entry for entry in entries}, []
        for vehicle in range(len(self._schedule)):
            items = self._schedule.items(vehicle)
            is_over = self._schedule.plans.progress["elapsed"][vehicle] == math.inf
            for index in (items["stop_number"] >= 0).nonzero()[0].tolist():
                if self._calls[items["stop_number"][index]][0].task not in self._entries:
                    freed += [vehicle] * bool(index or not is_over)
                    items["stop_number"][index], items["dwell"][index] = -1, 0.0
        return list(dict.fromkeys(freed))

    def read(self, now: float) -> None:
        """Work out which tasks wait."""
        planned = {
            (visit := self._calls[call][0]).task: (visit.stop + 1, name)
            for vehicle, name in enumerate(self._plant.ids)
            for call in self.calls(vehicle)
        }
        self._known = {
            name: self._known.get(name) or (now, self._misfit(entry))
            for name, entry in self._entries.items()
        }
        self.unfit = {name: why for name, (_, why) in self._known.items() if why}
        begun, fresh, self.bound = [], [], set()
        for name, entry in self._entries.items():
            done, vehicle = max(planned.get(name, (0, "")), (entry.done, entry.vehicle))
            task, since = entry.task, self._known[name][0]
            if name in self.unfit or done == len(task.stops):
                continue
            if vehicle:
                begun.append(Task(name, task.stops[done:], since, vehicle))
                self.bound.add(self._plant.ids.index(vehicle))
            else:
                fresh.append(replace(task, at=since, type=None if task.vehicle else task.type))
        self.waiting = begun + fresh

    def _misfit(self, entry: TaskRecord) -> str:
        try:
            self._plant.scenario.check_task(entry.left, self._members)
        except RequestError as error:
            return str(error)
        return ""
