"""The task store: a live fleet's tasks, its vehicles' areas, and a few named facts.

A *fact* is any value that JSON can hold, such as the closed edges. The module that owns a fact
gives it its name and its form.
"""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

from basp_planner.fleet.areas import Area
from basp_planner.fleet.store.area_table import AreaTable
from basp_planner.fleet.store.database import StoreError, explaining_read_errors, open_database
from basp_planner.fleet.tasks.record import OPEN, TaskRecord
from basp_planner.model.action import Action
from basp_planner.model.scenario import Task, TaskStop

REMEMBERED_TASKS = 100_000  # an ended task is deleted once this many have been submitted after it
_SELECT_TASKS = "SELECT id, request, promised, state, done, vehicle, ended, message FROM tasks"
_PUT_TASK = """
    INSERT INTO tasks VALUES (NULL, :id, :request, :promised, :state, :done, :vehicle, :ended, :message)
    ON CONFLICT (id) DO UPDATE
    SET (state, done, vehicle, ended, message) = (:state, :done, :vehicle, :ended, :message)"""
# The plus sign keeps SQLite from using the index on `state`, which would read every ended task.
_FORGET_OLD_TASKS = """
    DELETE FROM tasks WHERE number <= (SELECT max(number) FROM tasks) - ? AND +state != ?"""


class TaskStore:
    """A live fleet's file. One process at a time holds it, and a write is durable when it returns.

    fault: Why the last write failed, or "" if it succeeded.

    Every method raises StoreError if the file cannot be read or written.
    """

    def __init__(self, file: Path) -> None:
        self.file = file
        self.fault = ""
        self._database = open_database(file)
        try:
            with explaining_read_errors(file):
                self._area_table = AreaTable(self._database)
        except StoreError:
            self.close()
            raise

    def close(self) -> None:
        """Let go of the file."""
        self._database.close()

    def open_tasks(self) -> list[TaskRecord]:
        """Return the open tasks, the oldest first."""
        return self._select_tasks("WHERE state = ? ORDER BY number", OPEN)

    def ended_tasks(self, count: int) -> list[TaskRecord]:
        """Return the `count` tasks that ended last, the newest last."""
        newest_first = self._select_tasks(
            "WHERE state != ? ORDER BY ended DESC, number DESC LIMIT ?", OPEN, count
        )
        return newest_first[::-1]

    def task(self, task_id: str) -> TaskRecord | None:
        """Return the task with this id."""
        return next(iter(self._select_tasks("WHERE id = ?", task_id)), None)

    def _select_tasks(self, clause: str, *values: Any) -> list[TaskRecord]:
        with explaining_read_errors(self.file):
            rows = self._database.execute(f"{_SELECT_TASKS} {clause}", values)
            return [
                TaskRecord(_task_from(task_id, request), *progress)
                for task_id, request, *progress in rows
            ]

    def fact(self, name: str) -> Any:
        """Return the fact with this name, or None."""
        with explaining_read_errors(self.file):
            query = "SELECT value FROM facts WHERE name = ?"
            row = self._database.execute(query, (name,)).fetchone()
            return json.loads(row[0]) if row else None

    def areas(self) -> dict[str, Area]:
        """Return each vehicle's area, as it was last written."""
        return self._area_table.areas

    def has_areas(self, areas: Mapping[str, Area]) -> bool:
        """Whether exactly these areas are stored."""
        return not self._area_table.differs_from(areas)

    def write(
        self,
        *,
        tasks: Iterable[TaskRecord] = (),
        facts: Mapping[str, Any] | None = None,
        areas: Mapping[str, Area] | None = None,
    ) -> None:
        """Write all of this or none of it. `areas` replaces the areas of all vehicles."""
        try:
            with self._database:
                for record in tasks:
                    self._put_task(record)
                for name, value in (facts or {}).items():
                    self._database.execute(
                        "INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value))
                    )
                area_change = None if areas is None else self._area_table.write(areas)
        except sqlite3.Error as error:
            self.fault = f"the task store {self.file} cannot be written: {error}"
            raise StoreError(self.fault) from None
        self.fault = ""
        if area_change:
            self._area_table.note_committed(area_change)

    def count_up(self, name: str) -> int:
        """Add one to a fact that is a counter, and return it. That always writes to the disk."""
        count = (self.fact(name) or 0) + 1
        self.write(facts={name: count})
        return count

    def _put_task(self, record: TaskRecord) -> None:
        columns = record._asdict() | {"id": record.task.id, "request": _request_of(record.task)}
        self._database.execute(_PUT_TASK, columns)
        self._database.execute(_FORGET_OLD_TASKS, (REMEMBERED_TASKS, OPEN))


def _request_of(task: Task) -> str:
    """Return a task as JSON. A stop is [to, wait, action, ...], an action [type, blocking, parameters]."""
    stops = [[stop.to, stop.wait, *map(astuple, stop.actions)] for stop in task.stops]
    return json.dumps({"stops": stops, "vehicle": task.vehicle, "type": task.type})


def _task_from(task_id: str, request: str) -> Task:
    values = json.loads(request)
    stops = tuple(
        TaskStop(to, float(wait), tuple(Action(*action) for action in actions))
        for to, wait, *actions in values["stops"]
    )
    return Task(task_id, stops, vehicle=values["vehicle"], type=values["type"])
