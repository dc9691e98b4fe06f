"""Release what the plans allow, where no other vehicle has the ground, once that is on disk."""

import time
from collections import deque
from collections.abc import Mapping, Sequence

from basp_planner.fleet.areas import AllocatedAreas
from basp_planner.fleet.execution.active_schedule import ActiveSchedule, Due
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.released_path import ReleasedItem, ReleasedPath
from basp_planner.fleet.execution.stop_progress import StopProgress
from basp_planner.fleet.tasks.store import TaskStore

_SAVING = 1.0  # [s] between writes while nothing is released
_RECENT = 10_000  # delays that are kept


class ReleaseManager:
    """`vetoes` has the vehicle whose ground each other one waits for, whatever the plans say.

    `sent` and `confirmed` have recent delays [s] from a report of progress to the releases that
    followed it: until they were passed to the link, and until the vehicle had confirmed them.
    """

    def __init__(
        self, units: Sequence[VehicleController], store: TaskStore, stops: StopProgress
    ) -> None:
        self._units, self._store, self._stops = units, store, stops
        self._saved_at = 0.0
        self.vetoes: dict[int, int] = {}
        self.sent, self.confirmed = deque[float](maxlen=_RECENT), deque[float](maxlen=_RECENT)
        self._awaited: dict[ReleasedPath, deque[tuple[int, float]]] = {}

    def release(
        self, board: ActiveSchedule, limits: Mapping[str, float], now: float, cause: float | None
    ) -> None:
        """Release all that is due at `now` [s]. `cause` is when the oldest new report of progress came.

        Raises StoreError, and then releases nothing.
        """
        units, ground, chosen = self._units, None, dict[int, list[ReleasedItem]]()
        self.vetoes = {}
        for due in board.due(now, [unit.report.report_interval for unit in units]):
            unit = units[due.vehicle]
            if unit.passage and unit.passage.takes_more and not unit.report.stop_reason:
                ground = ground or AllocatedAreas([other.area for other in units])
                if grants := self._grants(board, due, ground, limits):
                    chosen[due.vehicle] = grants
        if chosen or now - self._saved_at >= _SAVING:
            self._save(chosen, now)
        for vehicle, grants in chosen.items():
            self._send(units[vehicle], grants, now, cause)

    def _grants(
        self, board: ActiveSchedule, due: Due, ground: AllocatedAreas, limits: Mapping[str, float]
    ) -> list[ReleasedItem]:
        """Return the items up to the first wait or obstacle, and to where the vehicle may stop."""
        (vehicle, items, count), grants, whole = due, list[ReleasedItem](), 0
        unit = self._units[vehicle]
        from_rest = bool(unit.passage and unit.passage.must_stand)
        for index, item in enumerate(items[:count]):
            if (grant := board.grant(items[index:], from_rest, limits)) is None:
                break
            if holders := ground.holders(vehicle, grant.patch):
                self.vetoes[vehicle] = holders[0]
                break
            grants.append(grant := self._stops.prepared(unit, grant))
            from_rest = grant.leaves_at_rest(from_rest)
            whole = len(grants) if item["may_stop"] or grant.waits else whole
            if grant.waits:
                break
        for grant in grants[:whole]:
            ground.add(vehicle, grant.patch)
        return grants[:whole]

    def _save(self, chosen: dict[int, list[ReleasedItem]], now: float) -> None:
        areas = {
            unit.id: (*unit.area, *(grant.patch for grant in chosen.get(vehicle, ())))
            for vehicle, unit in enumerate(self._units)
        }
        self._saved_at = now
        self._stops.deeds.save()
        self._store.put_areas(areas)

    def _send(
        self, unit: VehicleController, grants: list[ReleasedItem], now: float, cause: float | None
    ) -> None:
        assert unit.passage
        unit.passage.add(grants)
        if steps := [grant.step for grant in grants if grant.step]:
            unit.link.release(steps, now)
            if cause is not None:
                self.sent.append(time.monotonic() - cause)
                self._awaited.setdefault(unit.passage, deque()).append((unit.passage.steps, cause))

    def note_confirmations(self) -> None:
        """Time the releases that the newest reports confirm."""
        awaited, self._awaited = self._awaited, {}
        for unit in self._units:
            if unit.passage and (releases := awaited.get(unit.passage)):
                while releases and releases[0][0] <= unit.report.confirmed:
                    self.confirmed.append(unit.report.received_at - releases.popleft()[1])
                self._awaited[unit.passage] = releases
