"""Which vehicles are out of service. That is kept on disk."""

from collections.abc import Sequence

from basp_planner.errors import RequestError, quoted, suggestion
from basp_planner.fleet.execution.controller import UNPLANNED, VehicleController
from basp_planner.fleet.tasks.store import TaskStore
from basp_planner.model.drive import Stop

_OUT = Stop("OUT_OF_SERVICE", "it has been taken out of service")


class Roster:
    """Methods that change anything raise StoreError."""

    def __init__(self, store: TaskStore) -> None:
        self._store, self._out = store, store.fact("service") or {}

    def is_removed(self, name: str) -> bool:
        """Whether a vehicle is off the floor."""
        return bool(name in self._out and self._out[name]["removed"])

    def apply(self, unit: VehicleController) -> VehicleController:
        """Tell a unit how it stands, and return it."""
        unit.out_for = Stop(*self._out[unit.id]["why"]) if unit.id in self._out else None
        unit.is_removed, unit.wants_out = self.is_removed(unit.id), None
        return unit

    def request(
        self, units: Sequence[VehicleController], name: str, in_service: bool, removed: bool
    ) -> VehicleController:
        """Do as a user asks, and return the vehicle. Raises RequestError."""
        known = {unit.id: unit for unit in units}
        if name not in known:
            raise RequestError(
                f"unknown vehicle {quoted(name)}{suggestion(name, known)}", "UNKNOWN_ID"
            )
        if in_service and removed:
            raise RequestError("a vehicle cannot be both in service and removed")
        self.put(known[name], None if in_service else _OUT, removed)
        return known[name]

    def put(self, unit: VehicleController, why: Stop | None, removed: bool = False) -> None:
        """Take a vehicle out, which aborts an action that it stands for. With no `why`, put it back."""
        out = {name: value for name, value in self._out.items() if name != unit.id}
        out |= {unit.id: {"removed": removed, "why": why[:2]}} if why else {}
        self._store.put_fact("service", out)
        self._out = out
        self.apply(unit)
        if why:
            unit.detach(UNPLANNED, halt=bool(unit.report.running_action and not unit.report.speed))
