"""Who waits for whom in a live fleet, and since when."""

from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.status.records import Blockage

_UPDATE_PERIOD = 0.2  # [s]
_LEAST_DRIVING_SPEED = 0.05  # [m/s]


class WaitTracker:
    """Times how long each vehicle has stood for another, and each task has waited for a vehicle."""

    def __init__(self, loop: ControlLoop) -> None:
        self._loop = loop
        self._updated_at = 0.0
        self._blockers: dict[str, str] = {}  # by the id of the vehicle that waits, or slows down
        self._standing_since: dict[str, float] = {}  # [s] by vehicle id
        self._task_blockers: dict[str, str] = {}  # by task id
        self._task_blocked_since: dict[str, float] = {}  # [s]

    def update_if_due(self) -> None:
        """Look at the fleet, a few times a second. Call it after each step."""
        now = self._loop.clock.now
        if now - self._updated_at >= _UPDATE_PERIOD:
            self._updated_at = now
            self._update_vehicles(now)
            self._update_tasks(now)

    def _update_vehicles(self, now: float) -> None:
        blockers_by_plan = self._loop.schedule.blockers(now)
        self._blockers = {}
        standing_since = {}
        for vehicle in self._loop.vehicles:
            blocker = self._blocker_of(vehicle, blockers_by_plan)
            is_standing = bool(vehicle.replan_pose or (vehicle.path and vehicle.path.is_at_end))
            is_driving = bool(vehicle.path and (vehicle.report.speed or 0) > _LEAST_DRIVING_SPEED)
            if blocker and (is_standing or is_driving):
                self._blockers[vehicle.id] = blocker
            if blocker and is_standing:
                standing_since[vehicle.id] = self._standing_since.get(vehicle.id, now)
        self._standing_since = standing_since

    def _blocker_of(self, vehicle: VehicleController, blockers_by_plan: dict[str, str]) -> str:
        refusal = self._loop.releases.refusals.get(vehicle.id)
        if refusal and refusal.waits_for:
            return refusal.waits_for
        obstacle = self._loop.schedule.proposal.blocked_vehicles.get(vehicle.id)
        if obstacle and obstacle.vehicle:
            return obstacle.vehicle
        return blockers_by_plan.get(vehicle.id, "")

    def _update_tasks(self, now: float) -> None:
        blocked_tasks = self._loop.schedule.proposal.blocked_tasks
        self._task_blockers = {
            task_id: obstacle.vehicle
            for task_id, obstacle in blocked_tasks.items()
            if obstacle.vehicle
        }
        self._task_blocked_since = {
            task_id: self._task_blocked_since.get(task_id, now) for task_id in self._task_blockers
        }

    def waits_for(self, vehicle_id: str) -> str:
        """Return the id of the vehicle that holds this one up, or ""."""
        return self._blockers.get(vehicle_id, "")

    def waited(self, vehicle_id: str) -> float:
        """Return how long [s] a vehicle has stood for another."""
        now = self._loop.clock.now
        return now - self._standing_since.get(vehicle_id, now)

    def blockages(self) -> dict[str, Blockage]:
        """Return what has waited over `blocking_time`, by the vehicle at the head of its queue."""
        found: dict[str, Blockage] = {}
        for vehicle_id, duration in self._long_waits(self._standing_since).items():
            head = self._head_of_queue(self._blockers[vehicle_id])
            vehicles, tasks, longest = found.get(head, Blockage())
            found[head] = Blockage((*vehicles, vehicle_id), tasks, max(longest, duration))
        for task_id, duration in self._long_waits(self._task_blocked_since).items():
            head = self._head_of_queue(self._task_blockers[task_id])
            vehicles, tasks, longest = found.get(head, Blockage())
            found[head] = Blockage(vehicles, (*tasks, task_id), max(longest, duration))
        return found

    def _long_waits(self, waiting_since: dict[str, float]) -> dict[str, float]:
        """Return the duration [s] of each wait that has lasted `blocking_time`."""
        durations = {name: self._loop.clock.now - since for name, since in waiting_since.items()}
        least = self._loop.settings.blocking_time
        return {name: duration for name, duration in durations.items() if duration >= least}

    def _head_of_queue(self, vehicle_id: str) -> str:
        """Follow the standing vehicles, each to the one that it waits for, as far as that leads."""
        seen = {vehicle_id}
        while vehicle_id in self._standing_since and self._blockers[vehicle_id] not in seen:
            vehicle_id = self._blockers[vehicle_id]
            seen.add(vehicle_id)
        return vehicle_id
