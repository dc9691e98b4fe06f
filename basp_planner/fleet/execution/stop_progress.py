"""Serve the tasks' stops: first their actions, and then their waits."""

from collections.abc import Callable

from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.released_path import ReleasedItem
from basp_planner.fleet.tasks.completed_actions import CompletedActions
from basp_planner.fleet.tasks.pool import TaskPool
from basp_planner.model.drive import Stop

_CANCELLED = Stop("NO_PLAN", "its task was cancelled")


class StopProgress:
    """Its methods raise StoreError."""

    def __init__(
        self, ledger: TaskPool, deeds: CompletedActions, stamp: Callable[[], float]
    ) -> None:
        self._ledger, self.deeds, self._stamp = ledger, deeds, stamp

    def prepared(self, unit: VehicleController, grant: ReleasedItem) -> ReleasedItem:
        """Return a grant as this vehicle is to get it. A stop has a step only if it has actions."""
        visit, step = grant.visit, grant.step
        if not (step and (visit or step.actions)):
            return grant
        if not unit.link.has_actions or (visit and not self._ledger.is_next(visit, unit.id)):
            return grant._replace(step=None if visit else step._replace(actions=()), blocks=False)
        if visit is None:
            return grant
        entry = self._ledger.open[visit.task]
        wanted = (*step.actions, *entry.task.stops[visit.stop].actions)
        if not (wanted and (left := self.deeds.to_send(entry, wanted))):
            return grant._replace(step=None)
        self._ledger.begin(visit, unit.id)  # from here on it may have the load
        marks, actions = zip(*left, strict=True)
        return grant._replace(step=step._replace(actions=actions, action_keys=marks))

    def serve(self, unit: VehicleController, now: float) -> None:
        """End a vehicle's wait if it is over, and abort the actions of a task that has ended."""
        if not (passage := unit.passage) or passage.is_finished:
            return
        grant = passage.grants[0]
        is_wanted = grant.visit is None or self._ledger.is_next(grant.visit, unit.id)
        if not (passage.is_waiting or is_wanted):
            unit.detach(_CANCELLED, halt=True)
        if not passage.is_waiting or unit.report.stop_reason:
            return
        is_over = now - passage.entered >= grant.hold
        if grant.visit and is_wanted:
            self._ledger.begin(grant.visit, unit.id)
            if is_over:
                self._ledger.serve(grant.visit, self._stamp())
        if is_over or not is_wanted:
            passage.end_wait()
