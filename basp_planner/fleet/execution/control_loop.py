"""One step of a live fleet, from the vehicles' reports to their next releases.

`ControlLoop.step` lists the stages in their order. `FleetManager` calls it, under its lock.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from types import MappingProxyType

from basp_planner.fleet.areas import AllocatedAreas, footprint_at
from basp_planner.fleet.clock import FleetClock
from basp_planner.fleet.execution.active_schedule import ActiveSchedule
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.planning_rounds import PlanningRounds
from basp_planner.fleet.execution.registry import VehicleRegistry
from basp_planner.fleet.execution.release_delays import ReleaseDelays
from basp_planner.fleet.execution.release_manager import ReleaseManager, Releases
from basp_planner.fleet.execution.restrictions import FleetRestrictions
from basp_planner.fleet.execution.roadmap_change import Commitments
from basp_planner.fleet.execution.roadmap_state import RoadmapState
from basp_planner.fleet.execution.stop_progress import StopChanges, StopProgress
from basp_planner.fleet.runtime import Runtime
from basp_planner.fleet.settings import FleetSettings
from basp_planner.fleet.store.database import StoreError
from basp_planner.fleet.store.task_store import TaskStore
from basp_planner.fleet.store.write_budget import WriteBudget
from basp_planner.fleet.tasks.completed_actions import CompletedActions
from basp_planner.fleet.tasks.pool import TaskPool
from basp_planner.model.drive import StopReason
from basp_planner.model.scenario import Scenario, penalty_warnings

_SAVE_PERIOD = 1.0  # [s] between writes of the areas while nothing is released
_NEW_ROADMAP = StopReason("NO_PLAN", "it stops, and goes on by the new roadmap")


class ControlLoop:
    """A live fleet's state, and the step that moves it on. One thread at a time may use it.

    Its parts are public, for the manager's commands and for the status.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: FleetSettings,
        store: TaskStore,
        vehicles: VehicleRegistry,
        clock: FleetClock,
        runtime: Runtime,
    ) -> None:
        self.settings = settings
        self.store = store
        self.vehicles = vehicles
        self.clock = clock
        self._log = runtime.log

        self.pool = TaskPool(store, settings.max_open_tasks, runtime.log)
        self._completed_actions = CompletedActions(store, self.pool)
        self._stops = StopProgress(self.pool, self._completed_actions, clock)
        self.releases = ReleaseManager(vehicles, self._stops, clock)
        real_time: Callable[[], float] = runtime.real_time or (lambda: clock.now)
        self.delays = ReleaseDelays(real_time)
        self._write_budget = WriteBudget()
        self._saved_at = 0.0

        self.roadmap_state = RoadmapState(scenario, settings.release_lead, store, runtime)
        planner = self.roadmap_state.start(vehicles.configs)
        self.restrictions = FleetRestrictions(self.roadmap_state.roadmap, store, runtime.log)
        self.planning = PlanningRounds(vehicles, self.pool, clock, runtime)
        self.planning.use(planner, self.restrictions.speed_limits)

    @property
    def schedule(self) -> ActiveSchedule:
        """The plans in force."""
        return self.planning.schedule

    def step(self) -> None:
        """Do all that is due at the clock's present time."""
        self._read_reports()
        self._change_roadmap()
        # While the store cannot be written, nothing is released. Its `fault` says why.
        with suppress(StoreError):
            self._adopt_plans()
            self.vehicles.withdraw_faulty()
            has_served_a_stop = self._serve_stops_and_release()
            if has_served_a_stop:
                self._serve_stops_and_release()  # so that its vehicle leaves in this very step
        self.planning.start_if_due(self.restrictions.speed_limits)

    def _read_reports(self) -> None:
        strays = []
        for vehicle in self.vehicles:
            completed_before = vehicle.report.completed
            route_before = (vehicle.state, vehicle.route)
            pose_before = vehicle.obstacle_pose
            vehicle.observe(self.clock.now, self.roadmap_state.levels)

            if vehicle.path and vehicle.report.completed > completed_before:
                self.delays.note_progress(vehicle.report.received_at)
            if (vehicle.state, vehicle.route) != route_before:
                self.planning.wake()
            if vehicle.report.pose and vehicle.obstacle_pose not in (None, pose_before):
                strays.append(vehicle)
        if strays:
            self._halt_those_in_the_way_of(strays)
        self.delays.note_confirmations(self.vehicles)
        self._completed_actions.observe(
            {vehicle.id: vehicle.adapter.finished_actions for vehicle in self.vehicles}
        )

    def _halt_those_in_the_way_of(self, strays: list[VehicleController]) -> None:
        """Stop each vehicle into whose release a detached one has moved. It may be too late."""
        ahead = {vehicle.id: vehicle.area[1:] for vehicle in self.vehicles if vehicle.path}
        releases = AllocatedAreas(ahead)
        for stray in strays:
            body = footprint_at(stray.vehicle_type, stray.pose, is_bare=True)
            message = f"{stray.id!r} has strayed into what was released to it"
            for vehicle in map(self.vehicles.require, releases.owners_of(body)):
                if vehicle.path:
                    self._log(logging.ERROR, f"{vehicle.id!r} is told to stop: {message}")
                    vehicle.detach(StopReason("OBSTRUCTED", message), halt=True)

    def _change_roadmap(self) -> None:
        if not self.roadmap_state.is_changing:
            return
        if planner := self.roadmap_state.poll(self._commitments()):
            for vehicle in self.vehicles:
                vehicle.detach(_NEW_ROADMAP if vehicle.path else vehicle.detach_reason)
            for warning in penalty_warnings(self.roadmap_state.roadmap):
                self._log(logging.WARNING, warning)
            self.restrictions.use(self.roadmap_state.roadmap)
            self.planning.use(planner, self.restrictions.speed_limits)

    def _commitments(self) -> Commitments:
        ends = {name: area[-1].end for name, area in self.vehicles.areas.items() if area}
        tasks = tuple(record.left for record in self.pool.open.values())
        return Commitments(self.vehicles.configs, MappingProxyType(ends), tasks)

    def _adopt_plans(self) -> None:
        """Take up the planner's newest proposal: attach whom it has planned, and fail what it gave up."""
        proposal = self.planning.collect()
        if proposal is None:
            return
        for vehicle in self.vehicles:
            if vehicle.replan_pose and self.schedule.has_plan_for(vehicle):
                first_item = self.schedule.remaining_items(vehicle.id)[0]
                start = self.roadmap_state.item_reader.footprint(proposal, first_item)
                vehicle.attach(start, self.clock.now)
        for task_id, why in proposal.failed.items():
            self.pool.fail(task_id, why, self.clock.stamp)

    def _serve_stops_and_release(self) -> bool:
        """Store what has happened at the stops and what is to be released, and only then act on it.

        Returns whether any stop has been served.
        """
        now = self.clock.now
        stop_changes = self._stops.follow(self.vehicles)
        self.schedule.update_progress(self.vehicles)
        if not self._write_budget.allows_a_write(now, len(self.vehicles)):
            return False

        releases: Releases = {}
        if not self.roadmap_state.holds_releases:
            reader = self.roadmap_state.item_reader
            speed_limits = self.restrictions.speed_limits
            releases = self.releases.choose(self.schedule, reader, speed_limits)
        if releases or stop_changes.records or now - self._saved_at >= _SAVE_PERIOD:
            self._save(releases, stop_changes)

        for path in stop_changes.served:
            path.end_wait()
        for vehicle_id, items in releases.items():
            vehicle = self.vehicles.require(vehicle_id)
            vehicle.release(items, now)
            if vehicle.path and any(item.command for item in items):
                self.delays.note_sent(vehicle.path)
        self.delays.note_answered()
        return bool(stop_changes.served)

    def _save(self, releases: Releases, stop_changes: StopChanges) -> None:
        """Write one step's changes in one transaction. Raises StoreError."""
        self._saved_at = self.clock.now
        records = stop_changes.records + self._stops.begun_by_release(releases)
        facts = self._completed_actions.unstored_facts()
        areas = self.vehicles.areas
        for vehicle_id, items in releases.items():
            areas[vehicle_id] += tuple(item.footprint for item in items)

        if records or facts or not self.store.has_areas(areas):
            self._write_budget.spend()
            self.store.write(tasks=records, facts=facts, areas=areas)
            self.pool.note_stored(records)
            self._completed_actions.note_stored(facts)
        elif self.store.fault:
            self.store.count_up("recoveries")  # only a write can show that the fault has gone
