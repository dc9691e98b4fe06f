"""The tasks of a live fleet, in memory. Every change is in the store before it shows here."""

import logging
from collections import deque
from collections.abc import Iterable

from basp_planner.errors import RequestError, listing, quoted, suggestion
from basp_planner.fleet.runtime import Log
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.fleet.tasks.record import CANCELLED, FAILED, FINISHED, OPEN, StopId, TaskRecord
from basp_planner.model.scenario import Task

_RECENTLY_ENDED = 100  # tasks that the status lists


class TaskPool:
    """The open tasks, and those that ended last. It logs each change of a task.

    open: The open tasks by id, the oldest first.
    ended: The tasks that ended last, the newest last.

    A method that writes raises StoreError if it cannot, and then changes nothing.
    """

    def __init__(self, store: TaskStore, max_open_tasks: int, log: Log) -> None:
        self._store = store
        self._max_open_tasks = max_open_tasks
        self._log = log
        self.open = {record.task.id: record for record in store.open_tasks()}
        self.ended = deque(store.ended_tasks(_RECENTLY_ENDED), _RECENTLY_ENDED)

    def find(self, task_id: str) -> TaskRecord | None:
        """Return the task with this id, whether it is open or ended long ago."""
        return self.open.get(task_id) or self._store.task(task_id)

    def earlier_submission(self, task: Task) -> TaskRecord | None:
        """Return the record of this very task. Raises RequestError if another task has its id."""
        known = self.find(task.id)
        if known and known.task != task:
            places = ", ".join(quoted(stop.to) for stop in known.task.stops[:4])
            raise RequestError(
                f"another task has the id {task.id!r}, with other stops, waits, actions, vehicle or type "
                f"(it goes to {places}); choose a new id",
                "DUPLICATE_ID",
            )
        return known

    def check_room(self) -> None:
        """Raise RequestError if no further task may be opened."""
        if len(self.open) >= self._max_open_tasks:
            raise RequestError(
                f"{len(self.open)} tasks are open, and max_open_tasks is {self._max_open_tasks}; "
                "submit it again when some have ended",
                "TOO_MANY_TASKS",
            )

    def is_next_stop(self, stop_id: StopId, vehicle_id: str) -> bool:
        """Whether a stop is the next one of an open task, and this vehicle may serve it."""
        record = self.open.get(stop_id.task)
        if record is None:
            return False
        return record.done == stop_id.stop and record.vehicle in ("", vehicle_id)

    def begun_by(self, vehicle_id: str) -> list[str]:
        """Return the ids of the open tasks that only this vehicle can finish."""
        return [task_id for task_id, record in self.open.items() if record.vehicle == vehicle_id]

    def cancel(self, task_id: str, stamp: float) -> TaskRecord:
        """Cancel a task, unless it is cancelled already. Raises RequestError if it has ended."""
        record = self.find(task_id)
        if record is None:
            hint = suggestion(task_id, self.open)
            raise RequestError(f"unknown task {quoted(task_id)}{hint}", "UNKNOWN_ID")
        if record.state == CANCELLED:
            return record
        if record.state != OPEN:
            raise RequestError(
                f"task {task_id!r} has {record.state.lower()} already", "ALREADY_ENDED"
            )
        return self.put(record._replace(state=CANCELLED, ended=stamp))

    def fail(self, task_id: str, why: str, stamp: float) -> None:
        """End a task that can never be done, if it is still open."""
        if record := self.open.get(task_id):
            self.put(record._replace(state=FAILED, ended=stamp, message=why))

    def put(self, record: TaskRecord) -> TaskRecord:
        """Store a new or changed record, and return it."""
        self._store.write(tasks=[record])
        self.note_stored([record])
        return record

    def note_stored(self, records: Iterable[TaskRecord]) -> None:
        """Take up records that the caller has just written to the store."""
        for record in records:
            task_id = record.task.id
            self._log_change(self.open.get(task_id), record)
            if record.state == OPEN:
                self.open[task_id] = record
            else:
                self.open.pop(task_id, None)
                self.ended.append(record)

    def _log_change(self, before: TaskRecord | None, record: TaskRecord) -> None:
        name = f"task {record.task.id!r}"
        if before is None:
            places = listing([stop.to for stop in record.task.stops])
            self._log(logging.INFO, f"{name} is accepted: it goes to {places}")
        elif record.state == FAILED:
            self._log(logging.ERROR, f"{name} has failed: {record.message}")
        elif record.state == CANCELLED:
            self._log(logging.INFO, f"{name} is cancelled")
        elif record.state == FINISHED:
            self._log(logging.INFO, f"{name} is finished, by {record.vehicle!r}")
        elif record.vehicle != before.vehicle:
            self._log(logging.INFO, f"{name} is begun, by {record.vehicle!r}")
