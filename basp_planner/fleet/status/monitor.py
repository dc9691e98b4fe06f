"""Puts a live fleet's status together: each vehicle, and each task with its expected finish."""

import math

from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.controller import WAITS_FOR_A_PLAN
from basp_planner.fleet.status.planned_tasks import PlannedTask, planned_tasks, present_tasks
from basp_planner.fleet.status.records import FleetStatus, TaskStatus, VehicleStatus
from basp_planner.fleet.status.vehicles import WAITS_FOR_ITS_TURN, vehicle_status
from basp_planner.fleet.status.waits import WaitTracker
from basp_planner.fleet.tasks.record import OPEN, TaskRecord

_NO_VEHICLE = "no vehicle that may take it is available"
_PASSING_MESSAGES = ("", WAITS_FOR_ITS_TURN.message, WAITS_FOR_A_PLAN.message)


class StatusReader:
    """The status of a fleet at one moment. Make a new one after anything has changed."""

    def __init__(self, loop: ControlLoop, waits: WaitTracker) -> None:
        self._loop = loop
        self._waits = waits
        self._planned = planned_tasks(loop)
        self._present_tasks = present_tasks(loop, self._planned)
        self._vehicles: dict[str, VehicleStatus] = {}

    def fleet(self, faults: tuple[str, ...]) -> FleetStatus:
        """Return the whole status."""
        loop = self._loop
        return FleetStatus(
            vehicles=tuple(self.vehicle(vehicle.id) for vehicle in loop.vehicles),
            tasks=tuple(map(self.task, loop.pool.open.values())),
            ended=tuple(map(self.task, loop.pool.ended)),
            roadmap_error=loop.roadmap_state.error,
            faults=faults,
        )

    def vehicle(self, vehicle_id: str) -> VehicleStatus:
        """Return one vehicle's status."""
        if vehicle_id not in self._vehicles:
            vehicle = self._loop.vehicles.require(vehicle_id)
            task_id = self._present_tasks.get(vehicle_id, "")
            self._vehicles[vehicle_id] = vehicle_status(vehicle, task_id, self._loop, self._waits)
        return self._vehicles[vehicle_id]

    def task(self, record: TaskRecord) -> TaskStatus:
        """Return one task's status."""
        status = TaskStatus(
            id=record.task.id,
            state=record.state,
            vehicle=record.vehicle,
            stops=tuple(stop.to for stop in record.task.stops),
            stops_done=record.done,
            expected_finish=record.ended or None,
            promised_finish=record.promised or None,
            message=record.message,
        )
        if record.state != OPEN:
            return status

        unplanned = PlannedTask(record.vehicle, finish=None, is_first=bool(record.vehicle))
        plan = self._planned.get(record.task.id, unplanned)
        finish = self._forecast_finish(record) if plan.finish is None else plan.finish
        message = self._why_it_waits(record, plan, finish)
        clock = self._loop.clock
        return status._replace(
            state="ACTIVE" if plan.is_first else "QUEUED",
            vehicle=plan.vehicle,
            expected_finish=None if message else float(clock.to_stamp(max(finish, clock.now))),
            message=message,
        )

    def _forecast_finish(self, record: TaskRecord) -> float:
        """Return when [s] a task may finish that no plan completes, which can be never."""
        finishes = self._loop.schedule.proposal.forecast.finishes
        return finishes.get(record.task.id, self._loop.clock.from_stamp(record.promised))

    def _why_it_waits(self, record: TaskRecord, plan: PlannedTask, finish: float) -> str:
        """Return what keeps an open task from having a finish time, or ""."""
        only_vehicle = plan.vehicle or record.task.vehicle
        if only_vehicle:
            if not self._loop.vehicles.get(only_vehicle):
                return f"its vehicle {only_vehicle!r} is not in the fleet"
            message = self.vehicle(only_vehicle).message
            if message not in _PASSING_MESSAGES:
                return f"{only_vehicle!r} cannot go on: {message}"
        if obstacle := self._loop.schedule.proposal.blocked_tasks.get(record.task.id):
            return obstacle.message
        return _NO_VEHICLE if finish == math.inf else ""
