"""The tasks that have not ended, and which vehicle's plan holds each of their stops.

A plan knows a stop only by its stop number, and this module knows what each number stands for.
Who has which task follows from the plans alone. So when a plan is cut, or the planner goes back to
earlier plans, `compare_with_plans` finds the tasks that must be queued again.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.fleet.dispatch.eligibility import why_none_is_eligible
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.tour_planner import TaskEnd
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.tours import TourStage
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.tasks.record import StopId, TaskRecord
from basp_planner.model.scenario import Task


@dataclass(eq=False)
class Assignment:
    """A task, or the rest of one, that has been planned for a vehicle."""

    task: Task
    type_name: str  # the vehicle's
    origin: TaskEnd  # when and where the vehicle was to set off for it
    started: float  # [s]
    promised: float  # [s] its finish, as first planned


class _PlannedStop(NamedTuple):
    id: StopId
    stage: TourStage
    assignment: Assignment
    is_last: bool  # of its task


class UnplannedTasks(NamedTuple):
    """What is left of the open tasks that no plan completes."""

    tasks: list[Task]  # those that have begun come first, and name their vehicle
    committed_rows: set[int]  # the vehicles of those that have begun


class OpenTasks:
    """The record of a fleet's open tasks, and of their stops in the plans.

    Attributes:
        records: The open tasks by id, the oldest first.
        assignments: The tasks that each working vehicle's plan completes, by row and in order.
            There can be several, as the next is planned once the last stop has been released.
        unfit: Why tasks do not fit the roadmap or the fleet, by id. They are kept out of the queue.
        needs_requeue: Whether the tasks or the plans have changed behind the queue's back.
        next_stop_number: The first that has not been used.
    """

    def __init__(self, plant: PlantModel, schedule: Schedule) -> None:
        self._plant = plant
        self._schedule = schedule
        self._planned_stops: dict[int, _PlannedStop] = {}  # by stop number
        self._known_since: dict[str, float] = {}  # [s] by task id
        self._fit_checks: dict[str, str] = {}  # why each checked task is unfit, or ""
        self.records: dict[str, TaskRecord] = {}
        self.assignments: dict[int, list[Assignment]] = {}
        self.unfit: dict[str, str] = {}
        self.needs_requeue = False
        self.next_stop_number = 0

    def add(self, task: Task) -> None:
        """Open a task that has become known at its time `at`. The caller queues it."""
        self.records[task.id] = TaskRecord(task, promised=0.0)
        self._known_since[task.id] = task.at

    def close(self, task_id: str) -> None:
        """Forget a task that has ended."""
        del self.records[task_id]
        self._known_since.pop(task_id, None)

    def replace(self, records: Iterable[TaskRecord]) -> None:
        """Take these open tasks in place of all others."""
        self.records = {record.task.id: record for record in records}
        self.needs_requeue = True

    def assign(self, row: int, assignment: Assignment, stops: list[TourStage]) -> None:
        """Note that a vehicle's plan now has these stops, which are the last ones of a task."""
        task_id = assignment.task.id
        first_index = len(self.records[task_id].task.stops) - len(stops)
        for index, stage in enumerate(stops, first_index):
            self._planned_stops[stage.stop_number] = _PlannedStop(
                StopId(task_id, index), stage, assignment, is_last=stage is stops[-1]
            )
        self.next_stop_number = stops[-1].stop_number + 1
        self.assignments.setdefault(row, []).append(assignment)

    def complete_stop(self, row: int, stop_number: int) -> Assignment | None:
        """Note that a vehicle has served a stop. If that finishes a task, close it and return it.

        Noting a stop again does nothing.
        """
        stop = self._planned_stops.pop(stop_number, None)
        if stop is None:
            return None
        task_id = stop.id.task
        if not stop.is_last:
            record = self.records[task_id]
            vehicle_id = self._plant.ids[row]
            self.records[task_id] = record._replace(done=stop.id.stop + 1, vehicle=vehicle_id)
            return None
        self.close(task_id)
        self.assignments[row].remove(stop.assignment)
        if not self.assignments[row]:
            del self.assignments[row]
        return stop.assignment

    def stages_in_plan(self, row: int) -> list[TourStage]:
        """Return the stops in a vehicle's plan."""
        return [stop.stage for stop in self._stops_in_plan(row)]

    def stop_ids(self) -> dict[int, StopId]:
        """Return the stops of all plans, by their stop number."""
        return {
            stop.stage.stop_number: stop.id
            for row in range(len(self._schedule))
            for stop in self._stops_in_plan(row)
        }

    def forget_past_stops(self) -> None:
        """Forget the stops that no plan holds. Call it only when no earlier plans can come back."""
        self._planned_stops = {number: self._planned_stops[number] for number in self.stop_ids()}

    def withdraw_ended_tasks(self) -> list[int]:
        """Turn the stops of tasks that are no longer open into plain rests, with no wait.

        Returns the rows of the vehicles that had yet to serve one of them.
        """
        freed = []
        for row in range(len(self._schedule)):
            items = self._schedule.items(row)
            ended_numbers = [
                stop.stage.stop_number
                for stop in self._stops_in_plan(row)
                if stop.id.task not in self.records
            ]
            if not ended_numbers:
                continue
            has_ended = np.isin(items["stop_number"], ended_numbers)
            items["stop_number"][has_ended] = -1
            items["dwell"][has_ended] = 0.0
            has_done_current_item = self._schedule.plans.progress["elapsed"][row] == math.inf
            if has_ended[1:].any() or not has_done_current_item:
                freed.append(row)
        return freed

    def forget_fit_checks(self) -> None:
        """Check again whether each task fits the fleet, as a vehicle has joined or left."""
        self._fit_checks = {}

    def compare_with_plans(self, now: float, vehicles: Sequence[Candidate]) -> UnplannedTasks:
        """Work out `assignments` and `unfit` afresh, and return what must be in the queue.

        A task that is seen for the first time has waited since `now` [s].
        """
        self.needs_requeue = False
        self._known_since = {
            task_id: self._known_since.get(task_id, now) for task_id in self.records
        }
        self.assignments = {}
        planned_records = dict(self.records)  # as they will be when all plans have been driven
        for row in range(len(self._schedule)):
            for stop in self._stops_in_plan(row):
                record = planned_records[stop.id.task]
                if stop.id.stop >= record.done:
                    planned_records[stop.id.task] = record._replace(
                        done=stop.id.stop + 1, vehicle=self._plant.ids[row]
                    )
                if stop.is_last:
                    self.assignments.setdefault(row, []).append(stop.assignment)
        unfinished = [
            record for record in planned_records.values() if record.done < len(record.task.stops)
        ]
        self._check_fit(unfinished, vehicles)

        fitting = [record for record in unfinished if record.task.id not in self.unfit]
        begun = [record for record in fitting if record.vehicle]
        not_begun = [record for record in fitting if not record.vehicle]
        tasks = [
            replace(record.left, at=self._known_since[record.task.id])
            for record in begun + not_begun
        ]
        return UnplannedTasks(tasks, {self._plant.row_of(record.vehicle) for record in begun})

    def _stops_in_plan(self, row: int) -> list[_PlannedStop]:
        numbers = self._schedule.items(row)["stop_number"]
        stops = map(self._planned_stops.get, numbers[numbers >= 0].tolist())
        return [stop for stop in stops if stop]

    def _check_fit(self, records: list[TaskRecord], vehicles: Sequence[Candidate]) -> None:
        scenario = self._plant.scenario
        configs = {vehicle.config.id: vehicle.config for vehicle in vehicles}
        stateless = [Candidate.of(config, scenario) for config in configs.values()]

        def why_unfit(task: Task) -> str:
            try:
                scenario.check_task(task, configs)
            except RequestError as error:
                return str(error)
            return why_none_is_eligible(stateless, task)

        checks = {}
        for record in records:
            known = self._fit_checks.get(record.task.id)
            checks[record.task.id] = why_unfit(record.left) if known is None else known
        self._fit_checks = checks
        self.unfit = {task_id: reason for task_id, reason in checks.items() if reason}
