"""What a live fleet is doing, in the terms of FleetStatus."""

import math
from typing import NamedTuple

from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.controller import UNPLANNED, VehicleController
from basp_planner.fleet.tasks.record import OPEN, TaskRecord
from basp_planner.model.drive import Stop
from basp_planner.model.pose import Pose

ITS_TURN = Stop("TRAFFIC", "it waits for its turn in the plan")
_NOBODY = "no vehicle that may take it is available"
_STANDING = 0.05  # [m/s]


class VehicleState(NamedTuple):
    """One vehicle, with the name of a FleetVehicle state."""

    id: str
    state: str
    why: Stop | None
    task: str
    waits_for: str
    waited: float  # [s]
    pose: Pose
    speed: float  # [m/s]
    released: float  # [m]


class TaskState(NamedTuple):
    """One task, with the name of a FleetTask state. `finish` is a stamp [s], or 0."""

    entry: TaskRecord
    state: str
    vehicle: str
    finish: float
    message: str


class Blockage(NamedTuple):
    """The vehicles and tasks that have long waited for one vehicle, and the longest wait [s]."""

    vehicles: list[str]
    tasks: list[str]
    time: float


class _Planned(NamedTuple):
    vehicle: str
    finish: float  # [s], or NaN if the plan lacks its last stop
    is_first: bool  # of that plan's tasks


class FleetMonitor:
    """Call `look` regularly, from the control's thread: it times the waits."""

    def __init__(self, control: ControlLoop) -> None:
        self._control = control
        self._standing_since: dict[int, float] = {}
        self._held_since: dict[str, float] = {}
        self._whom: list[int] = []
        self.vehicles: list[VehicleState] = []

    def look(self) -> None:
        """Bring `vehicles` up to date."""
        control = self._control
        board, units, now = control.board, control.units, control.now
        self._whom, tasks = board.waits(now), self._present_tasks()
        for vehicle, unit in enumerate(units):
            stuck = board.proposal.stuck.get(vehicle, Obstacle(""))
            whom = control.gate.vetoes.get(vehicle, max(self._whom[vehicle], stuck.vehicle))
            is_standing = bool(unit.replan_pose or (unit.passage and unit.passage.is_through))
            self._whom[vehicle] = (
                whom
                if is_standing or (unit.passage and (unit.report.speed or 0) > _STANDING)
                else -1
            )
            if is_standing and whom >= 0:
                self._standing_since.setdefault(vehicle, now)
            else:
                self._standing_since.pop(vehicle, None)
        held = [name for name, why in board.proposal.held_up.items() if why.vehicle >= 0]
        self._held_since = {name: self._held_since.get(name, now) for name in held}
        self.vehicles = [
            self._vehicle(v, unit, tasks.get(unit.id, "")) for v, unit in enumerate(units)
        ]

    def _planned(self) -> dict[str, _Planned]:
        """Return the open tasks of which a plan has a stop."""
        control, found = self._control, dict[str, _Planned]()
        for vehicle, unit in enumerate(control.units):
            items, first = control.board.left(vehicle), ""
            for item in items[(items["stop_number"] >= 0) & bool(unit.passage)]:
                visit = control.board.proposal.visits[item["stop_number"]]
                if entry := control.ledger.open.get(visit.task):
                    is_last, first = visit.stop + 1 == len(entry.task.stops), first or visit.task
                    finish = float(item["enter"] + item["dwell"]) if is_last else math.nan
                    found[visit.task] = _Planned(unit.id, finish, visit.task == first)
        return found

    def _present_tasks(self) -> dict[str, str]:
        begun = {e.vehicle: name for name, e in self._control.ledger.open.items() if e.vehicle}
        return {
            plan.vehicle: name for name, plan in self._planned().items() if plan.is_first
        } | begun

    def _vehicle(self, vehicle: int, unit: VehicleController, task: str) -> VehicleState:
        control, whom = self._control, self._whom[vehicle]
        state, why = self._state(vehicle, unit, task)
        return VehicleState(
            unit.id,
            state,
            why,
            task,
            control.units[whom].id if whom >= 0 else "",
            control.now - self._standing_since.get(vehicle, control.now),
            unit.pose,
            unit.report.speed or 0.0,
            unit.passage.length if unit.passage else 0.0,
        )

    def _state(self, vehicle: int, unit: VehicleController, task: str) -> tuple[str, Stop | None]:
        board, passage, trouble = self._control.board, unit.passage, unit.report.stop_reason
        stuck = board.proposal.stuck.get(vehicle)
        why = stuck and Stop("NO_PLAN", stuck.words)
        if unit.out_for:
            return "OUT_OF_SERVICE", unit.out_for
        if not unit.report.pose:
            return "UNKNOWN", trouble or unit.why
        if trouble or not passage:
            return "OBSTACLE", trouble or self._long_action(unit) or (
                why if unit.replan_pose else None
            ) or unit.why
        if passage.grants[0].visit and not passage.is_finished:
            return "SERVING", self._long_action(unit)
        if not passage.is_through:
            return "DRIVING", self._long_action(unit) or why
        if held := board.proposal.held_up.get(task):
            why = why or Stop("NO_PLAN", held.words)
        if why or task or len(board.left(vehicle)) > 1:
            return "WAITING", why or (ITS_TURN if self._whom[vehicle] < 0 else None)
        return "IDLE", None

    def _long_action(self, unit: VehicleController) -> Stop | None:
        time = self._control.now - unit.moved_at
        if not unit.report.running_action or time < self._control.settings.blocking_time:
            return None
        return Stop(
            "LONG_ACTION",
            f"it has stood for {time:.0f} s in the action {unit.report.running_action!r}",
        )

    def tasks(self) -> list[TaskState]:
        """Return the open tasks, the oldest first."""
        planned = self._planned()
        return [self._task(entry, planned) for entry in self._control.ledger.open.values()]

    def task(self, entry: TaskRecord) -> TaskState:
        """Return how a task stands."""
        return self._task(entry, self._planned() if entry.state == OPEN else {})

    def _task(self, entry: TaskRecord, planned: dict[str, _Planned]) -> TaskState:
        if entry.state != OPEN:
            return TaskState(entry, entry.state, entry.vehicle, entry.ended, entry.message)
        control, name = self._control, entry.task.id
        proposal = control.board.proposal
        vehicle, finish, is_active = planned.get(
            name, (entry.vehicle, math.nan, bool(entry.vehicle))
        )
        lack, held = self._lack(vehicle or entry.task.vehicle), proposal.held_up.get(name)
        if math.isnan(finish):
            promised = control.now + entry.promised - control.stamp if entry.promised else math.inf
            finish = math.inf if held else proposal.forecast.finishes.get(name, promised)
        words = lack or (held.words if held else _NOBODY if finish == math.inf else "")
        stamp = 0.0 if words else control.stamp_of(max(finish, control.now))
        return TaskState(entry, "ACTIVE" if is_active else "QUEUED", vehicle, stamp, words)

    def _lack(self, name: str | None) -> str:
        """Return why the one vehicle that may do a task does not, unless that is about to pass."""
        for state in self.vehicles if name else ():
            if state.id == name and state.why and state.why not in (ITS_TURN, UNPLANNED):
                return f"{name!r} cannot go on: {state.why.message}"
        return ""

    def blockages(self) -> dict[str, Blockage]:
        """Return the vehicles at the head of queues that have stood for over `blocking_time`."""
        control, found = self._control, dict[str, Blockage]()
        held = control.board.proposal.held_up
        waits = [
            (self._whom[v], since, 0, control.units[v].id)
            for v, since in self._standing_since.items()
        ]
        waits += [
            (held[n].vehicle, since, 1, n) for n, since in self._held_since.items() if n in held
        ]
        for whom, since, column, name in waits:
            if (time := control.now - since) >= control.settings.blocking_time and whom >= 0:
                head = control.units[self._head(whom)].id
                blockage = found.setdefault(head, Blockage([], [], 0.0))
                (blockage.tasks if column else blockage.vehicles).append(name)
                found[head] = blockage._replace(time=max(time, blockage.time))
        return found

    def _head(self, vehicle: int) -> int:
        seen = {vehicle}
        while vehicle in self._standing_since and (ahead := self._whom[vehicle]) not in seen:
            seen.add(vehicle := ahead)
        return vehicle
