"""Which actions of each task's next stop have finished. That is kept on disk."""

from collections.abc import Iterable, Sequence

from basp_planner.fleet.adapters import action_ids as marks
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.tasks.pool import TaskPool
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.fleet.tasks.store import TaskStore
from basp_planner.model.action import Action


class CompletedActions:
    """A new order clears the actions in a vehicle's state, so `save` before each release.

    Marks are short, and may be alike by chance. So they count only for a stop that has been sent.
    """

    def __init__(self, store: TaskStore, ledger: TaskPool) -> None:
        self._store, self._open = store, ledger.open
        self._saved = saved = store.fact("deeds")
        if saved is None:  # any stop of a task that is under way may have been sent
            saved = {name: [entry.done, []] for name, entry in self._open.items() if entry.vehicle}
        self._finished = {(name, stop): set(own) for name, (stop, own) in saved.items()}

    def observe(self, units: Iterable[VehicleController]) -> None:
        """Take the marks of what the vehicles have finished, and forget the stops that are over."""
        finished = {unit.id: unit.link.finished_actions for unit in units}
        for name, stop in list(self._finished):
            if (entry := self._open.get(name)) and entry.done == stop:
                self._finished[name, stop].update(finished.get(entry.vehicle, ()))
            else:
                del self._finished[name, stop]

    def to_send(self, entry: TaskRecord, actions: Sequence[Action]) -> list[tuple[str, Action]]:
        """Return those of the next stop's `actions` that are still to do, each after its mark."""
        name, stop = entry.task.id, entry.done
        finished = self._finished.setdefault((name, stop), set())
        own = (marks.mark(f"{name}/{stop}/{entry.promised}/{n}") for n in range(len(actions)))
        return [pair for pair in zip(own, actions, strict=True) if pair[0] not in finished]

    def save(self) -> None:
        """Write what has changed. Raises StoreError."""
        now = {name: [stop, sorted(own)] for (name, stop), own in self._finished.items()}
        if now != self._saved:
            self._store.put_fact("deeds", now)
            self._saved = now
