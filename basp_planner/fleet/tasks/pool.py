"""The tasks of a live fleet. Every change is on disk before it counts."""

from collections import deque

from basp_planner.errors import RequestError, quoted, suggestion
from basp_planner.fleet.tasks.record import CANCELLED, FINISHED, OPEN, StopId, TaskRecord
from basp_planner.fleet.tasks.store import TaskStore
from basp_planner.model.scenario import Task

_SHOWN = 100  # ended tasks


class TaskPool:
    """`open` has the open tasks by id, the oldest first. Methods that write raise StoreError."""

    def __init__(self, store: TaskStore, most_open: int) -> None:
        self._store, self._most_open = store, most_open
        self.open = {entry.task.id: entry for entry in store.open_entries()}
        self.ended = deque(store.ended_entries(_SHOWN), _SHOWN)

    def admit(self, task: Task) -> TaskRecord | None:
        """Return the entry that a task repeats, or None if there is room for it. Raises RequestError."""
        known = self.open.get(task.id) or self._store.entry(task.id)
        if known and known.task != task:
            stops = ", ".join(quoted(call.to) for call in known.task.stops[:4])
            raise RequestError(
                f"another task has the id {task.id!r}, with other stops, waits, actions, vehicle or type "
                f"(it goes to {stops}); choose a new id",
                "DUPLICATE_ID",
            )
        if not known and len(self.open) >= self._most_open:
            raise RequestError(
                f"{len(self.open)} tasks are open, and max_open_tasks is {self._most_open}; "
                "submit it again when some have ended",
                "TOO_MANY_TASKS",
            )
        return known

    def put(self, entry: TaskRecord) -> TaskRecord:
        """Write an entry, and return it."""
        self._store.put(entry)
        if entry.state == OPEN:
            self.open[entry.task.id] = entry
        else:
            self.open.pop(entry.task.id, None)
            self.ended.append(entry)
        return entry

    def is_next(self, visit: StopId, vehicle: str) -> bool:
        """Whether a stop is the next of an open task, which this vehicle may do."""
        entry = self.open.get(visit.task)
        return entry is not None and entry.done == visit.stop and entry.vehicle in ("", vehicle)

    def begin(self, visit: StopId, vehicle: str) -> None:
        """Note that a vehicle has reached a stop that `is_next`."""
        if not (entry := self.open[visit.task]).vehicle:
            self.put(entry._replace(vehicle=vehicle))

    def serve(self, visit: StopId, stamp: float) -> TaskRecord:
        """Note that the stop that was begun is done."""
        entry = self.open[visit.task]._replace(done=visit.stop + 1)
        is_last = entry.done == len(entry.task.stops)
        return self.put(entry._replace(state=FINISHED, ended=stamp) if is_last else entry)

    def cancel(self, name: str, stamp: float) -> TaskRecord:
        """End a task, unless it has been cancelled already. Raises RequestError."""
        entry = self.open.get(name) or self._store.entry(name)
        if entry is None:
            raise RequestError(
                f"unknown task {quoted(name)}{suggestion(name, self.open)}", "UNKNOWN_ID"
            )
        if entry.state not in (OPEN, CANCELLED):
            raise RequestError(f"task {name!r} has {entry.state.lower()} already", "ALREADY_ENDED")
        return (
            self.put(entry._replace(state=CANCELLED, ended=stamp)) if entry.state == OPEN else entry
        )
