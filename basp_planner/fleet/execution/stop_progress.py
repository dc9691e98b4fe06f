"""Tracks vehicles through the actions and the wait at their tasks' stops.

A stop is served once the vehicle has finished its actions there, and has then stood for its wait.
A task is *begun*, and bound to its vehicle, from its first stop on: the vehicle may have the load.
This module only works out the changed task records. The control loop stores them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from basp_planner.fleet.clock import FleetClock
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.released_path import ReleasedItem, ReleasedPath
from basp_planner.fleet.tasks.completed_actions import CompletedActions
from basp_planner.fleet.tasks.pool import TaskPool
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.model.drive import StopReason

_TASK_CANCELLED = StopReason("NO_PLAN", "its task was cancelled")


class StopChanges(NamedTuple):
    """What has happened at the stops, and must be stored before it counts."""

    records: list[TaskRecord]
    served: list[ReleasedPath]  # whose wait is to be ended once the records are stored


class StopProgress:
    """Gives a stop's actions to the vehicle, times the waits, and aborts the stops of ended tasks."""

    def __init__(self, pool: TaskPool, actions: CompletedActions, clock: FleetClock) -> None:
        self._pool = pool
        self._actions = actions
        self._clock = clock

    def with_actions_to_do(self, vehicle: VehicleController, item: ReleasedItem) -> ReleasedItem:
        """Return an item with the actions that this vehicle is to carry out in it.

        A task's stop keeps its command only if there are any.
        """
        command = item.command
        if command is None:
            return item
        if item.task_stop is None:
            if vehicle.adapter.has_actions or not command.actions:
                return item
            return item._replace(command=command._replace(actions=()), has_blocking_action=False)

        if not (vehicle.adapter.has_actions and self._is_wanted(vehicle, item)):
            return item._replace(command=None)
        record = self._pool.open[item.task_stop.task]
        all_actions = (*command.actions, *record.task.stops[item.task_stop.stop].actions)
        to_do = self._actions.take_unfinished(record, all_actions) if all_actions else []
        if not to_do:
            return item._replace(command=None)
        keys, actions = zip(*to_do, strict=True)
        return item._replace(command=command._replace(actions=actions, action_keys=keys))

    def begun_by_release(self, releases: Mapping[str, Sequence[ReleasedItem]]) -> list[TaskRecord]:
        """Return the records of the tasks whose first actions these items would send."""
        records = []
        for vehicle_id, items in releases.items():
            last = items[-1]  # a stop ends its release
            if last.task_stop and last.command:
                record = self._pool.open[last.task_stop.task]
                if not record.vehicle:
                    records.append(record._replace(vehicle=vehicle_id))
        return records

    def follow(self, vehicles: Iterable[VehicleController]) -> StopChanges:
        """End the waits that need no record, and return the changes that do."""
        changes = StopChanges([], [])
        for vehicle in vehicles:
            if vehicle.path and not vehicle.path.is_current_finished:
                self._follow_one(vehicle, vehicle.path, changes)
        return changes

    def _follow_one(
        self, vehicle: VehicleController, path: ReleasedPath, changes: StopChanges
    ) -> None:
        item = path.items[0]
        is_wanted = self._is_wanted(vehicle, item)
        if not path.is_waiting:
            if not is_wanted:  # its actions are running
                vehicle.detach(_TASK_CANCELLED, halt=True)
            return
        if vehicle.report.stop_reason:
            return

        is_wait_over = path.elapsed(self._clock.now) >= item.dwell
        if item.task_stop is None or not is_wanted:
            if is_wait_over or not is_wanted:
                path.end_wait()
            return

        stored = self._pool.open[item.task_stop.task]
        record = stored._replace(vehicle=vehicle.id)
        if is_wait_over:
            changes.records.append(record.after_next_stop(self._clock.stamp))
            changes.served.append(path)
        elif not stored.vehicle:
            changes.records.append(record)

    def _is_wanted(self, vehicle: VehicleController, item: ReleasedItem) -> bool:
        """Whether an item is no task's stop, or one that this vehicle is still to serve."""
        return item.task_stop is None or self._pool.is_next_stop(item.task_stop, vehicle.id)
