"""Which actions of each task's next stop have finished, so that none is carried out twice.

A vehicle lists its finished actions only until its next order begins. So the fleet copies them
here, and stores them before each release. An action is known by a short key at the start of its
id (`adapters/action_ids.py`).
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from basp_planner.fleet.adapters.action_ids import action_key
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.fleet.tasks.pool import TaskPool
from basp_planner.fleet.tasks.record import StopId, TaskRecord
from basp_planner.model.action import Action

_FACT = "deeds"  # the name under which the store keeps {task id: [stop index, [key, ...]]}


class CompletedActions:
    """The keys of the finished actions, for each stop whose actions have been sent.

    Two keys can be equal by chance. So a key counts only for a stop that has been sent, and only
    from the vehicle that has begun its task.
    """

    def __init__(self, store: TaskStore, pool: TaskPool) -> None:
        self._pool = pool
        self._stored = store.fact(_FACT)
        self._keys: dict[StopId, set[str]] = {}
        if self._stored is None:
            # An older store does not say what was sent, so any begun task's next stop may have been.
            for task_id, record in pool.open.items():
                if record.vehicle:
                    self._keys[StopId(task_id, record.done)] = set()
        else:
            for task_id, (stop_index, keys) in self._stored.items():
                self._keys[StopId(task_id, stop_index)] = set(keys)

    def observe(self, finished_by_vehicle: Mapping[str, Collection[str]]) -> None:
        """Take the keys that each vehicle reports as finished, and forget the stops that are over."""
        for stop_id in list(self._keys):
            record = self._pool.open.get(stop_id.task)
            if record and record.done == stop_id.stop:
                self._keys[stop_id].update(finished_by_vehicle.get(record.vehicle, ()))
            else:
                del self._keys[stop_id]

    def take_unfinished(
        self, record: TaskRecord, actions: Sequence[Action]
    ) -> list[tuple[str, Action]]:
        """Return the key and the action for each of a task's next stop's `actions` that has not finished.

        From then on, that stop counts as sent.
        """
        finished = self._keys.setdefault(StopId(record.task.id, record.done), set())
        keyed = [(_key_of(record, index), action) for index, action in enumerate(actions)]
        return [(key, action) for key, action in keyed if key not in finished]

    def unstored_facts(self) -> dict[str, Any]:
        """Return the fact to write to the store, or nothing if the store is up to date."""
        value = {stop.task: [stop.stop, sorted(keys)] for stop, keys in self._keys.items()}
        return {} if value == self._stored else {_FACT: value}

    def note_stored(self, facts: Mapping[str, Any]) -> None:
        """Note that what `unstored_facts` returned has been written."""
        self._stored = facts.get(_FACT, self._stored)


def _key_of(record: TaskRecord, action_index: int) -> str:
    """Return the key of an action of a task's next stop.

    The promised finish time goes into it, to tell apart two tasks that have had the same id.
    """
    return action_key(f"{record.task.id}/{record.done}/{record.promised}/{action_index}")
