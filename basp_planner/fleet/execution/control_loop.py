"""A live fleet: its vehicles, its tasks, and the threads that work for it."""

import logging
import math
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future

from basp_planner.fleet.adapters.adapter import VehicleAdapter
from basp_planner.fleet.areas import AllocatedAreas, Area, footprint_at
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, Proposal, VehicleSnapshot
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.execution.active_schedule import ActiveSchedule
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.registry import Roster
from basp_planner.fleet.execution.release_manager import ReleaseManager
from basp_planner.fleet.execution.roadmap_state import RoadmapState
from basp_planner.fleet.execution.stop_progress import StopProgress
from basp_planner.fleet.settings import FleetSettings
from basp_planner.fleet.tasks.completed_actions import CompletedActions
from basp_planner.fleet.tasks.pool import TaskPool
from basp_planner.fleet.tasks.record import FAILED
from basp_planner.fleet.tasks.store import StoreError, TaskStore
from basp_planner.model.drive import Stop
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario, VehicleConfig

_ROUND = 0.5  # [s] between rounds of planning, with no news
_NEW_ROADMAP = Stop("NO_PLAN", "it stops, and goes on by the new roadmap")


class ControlLoop:
    """Call `tick` regularly, and everything from one thread. Only `planning` and `errands` run aside.

    `log` takes a level of `logging`, and words.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: FleetSettings,
        store: TaskStore,
        links: Sequence[VehicleAdapter],
        planning: Executor,
        errands: Executor,
        log: Callable[[int, str], None],
    ) -> None:
        self.settings, self.store, self._planning, self._log = settings, store, planning, log
        self.layout = RoadmapState(scenario, settings.release_lead, store, errands, log)
        self.ledger = TaskPool(store, settings.max_open_tasks)
        areas, self.roster = store.areas(), Roster(store)
        self.units = [
            self._unit(scenario, member, link, areas.pop(member.id, ()))
            for member, link in zip(scenario.vehicles, links, strict=True)
        ]
        if areas:
            log(
                logging.WARNING,
                f"vehicles that the scenario no longer has are no obstacles: {', '.join(areas)}",
            )
            store.put_areas(dict.fromkeys(areas, ()))
        self._stops = StopProgress(
            self.ledger, CompletedActions(store, self.ledger), lambda: self.stamp
        )
        self.gate = ReleaseManager(self.units, store, self._stops)
        self.now = self.stamp = 0.0
        self.refusals = self.rounds = 0
        self._round: Future[Proposal] | None = None
        self._round_at, self._was_refused, self._has_news = -math.inf, False, True
        self._use(self.layout.planner)

    def _unit(
        self, scenario: Scenario, member: VehicleConfig, link: VehicleAdapter, area: Area
    ) -> VehicleController:
        vehicle = scenario.types[member.type]
        node = scenario.roadmap.nodes[scenario.nodes_of(member.start, "")[0]]
        if not (area or self.roster.is_removed(member.id)):
            area = (footprint_at(vehicle, Pose(node.x, node.y, member.heading, node.level)),)
        return self.roster.apply(VehicleController(member.id, vehicle, link, area, node.level))

    def _use(self, planner: LivePlanner) -> None:
        self._round, self._was_refused = None, False
        self.board = ActiveSchedule(
            planner.plant, planner.propose(self._picture()._replace(entries=[]))
        )

    def tick(self, now: float, stamp: float) -> None:
        """Read the reports, release what is due, and keep the planning going.

        `now` [s] never goes back. `stamp` [s] is the same time as users know it.
        """
        self.now, self.stamp = now, stamp
        cause = self._observe()
        if self.layout.is_changing and self.layout.poll(self._ends(), [*self.ledger.open.values()]):
            for unit in self.units:
                unit.detach(_NEW_ROADMAP if unit.passage else unit.why)
            self._use(self.layout.planner)
        fault = self.store.fault
        try:
            self._collect()
            self._serve()
            self.board.catch_up(self.units)
            if not self.layout.is_holding:
                self.gate.release(self.board, self.layout.limits, now, cause)
        except StoreError as error:
            if not fault:
                self._log(logging.ERROR, f"{error}; nothing is released until it can be")
        if not self._round and (self._has_news or now - self._round_at >= _ROUND):
            self._round_at, self._has_news = now, False
            self._round = self._planning.submit(self._propose, self.layout.planner, self._picture())

    def stamp_of(self, time: float) -> float:
        """Return a time [s] of the fleet's clock as a stamp, or 0 for never."""
        return self.stamp + time - self.now if time < math.inf else 0.0

    def wake(self) -> None:
        """Plan again soon, as something has changed."""
        self._has_news = True

    def _observe(self) -> float | None:
        """Return when the oldest of the reports came that show progress."""
        arrivals, strays = [], []
        for vehicle, unit in enumerate(self.units):
            passage, before = unit.passage, (unit.report.completed, unit.route, unit.area[:1])
            unit.observe(self.now, self.settings.patience, self.layout.levels)
            if unit.passage and unit.report.completed > before[0]:
                arrivals.append(unit.report.received_at)
            if passage and not unit.passage:
                self._log(logging.WARNING, f"{unit.id!r} is an obstacle: {unit.why.message}")
            if not unit.passage and unit.area[:1] != before[2]:
                strays.append(vehicle)
            self._has_news |= unit.passage is not passage or unit.route != before[1]
        self._halt_those_near(strays)
        self.gate.note_confirmations()
        self._stops.deeds.observe(self.units)
        return min(arrivals, default=None)

    def _halt_those_near(self, strays: list[int]) -> None:
        """Stop the vehicles into whose release another has strayed. It may be too late."""
        if not strays:
            return
        ground = AllocatedAreas([unit.area[1:] if unit.passage else () for unit in self.units])
        for stray in (self.units[vehicle] for vehicle in strays if self.units[vehicle].report.pose):
            for vehicle in ground.holders(
                -1, footprint_at(stray.vehicle, stray.pose, is_bare=True)
            ):
                why = Stop("OBSTRUCTED", f"{stray.id!r} has strayed into what was released to it")
                if (unit := self.units[vehicle]).passage:
                    self._log(logging.ERROR, f"{unit.id!r} is told to stop: {why.message}")
                    unit.detach(why, halt=True)

    def _ends(self) -> list[Pose | None]:
        return [area[-1].end if (area := unit.area) else None for unit in self.units]

    def _picture(self) -> FleetSnapshot:
        entries = list(self.ledger.open.values())
        vehicles = list(map(self._seen, self.units))
        return FleetSnapshot(self.now, vehicles, entries, self.layout.limits, self._was_refused)

    def _seen(self, unit: VehicleController) -> VehicleSnapshot:
        seen = VehicleSnapshot(
            unit.area, not (unit.out_for or unit.report.stop_reason), unit.route, unit.replan_pose
        )
        if not (passage := unit.passage):
            return seen
        return seen._replace(
            is_attached=True,
            at=passage.at,
            released=passage.released,
            share=passage.share,
            speed=0.0 if unit.report.stop_reason else unit.report.speed,
            elapsed=passage.elapsed(self.now),
        )

    def _propose(self, planner: LivePlanner, snapshot: FleetSnapshot) -> Proposal:
        try:
            return planner.propose(snapshot)
        except Exception:  # the vehicles must not be left with half-made plans
            self._log(logging.ERROR, traceback.format_exc())
            return planner.cut_all(snapshot)

    def _collect(self) -> None:
        """Put a finished round's plans in force, unless releases have overtaken them."""
        if not (self._round and self._round.done()):
            return
        finished, self._round, self._was_refused = self._round, None, True
        board, self.rounds = (
            ActiveSchedule(self.layout.planner.plant, finished.result()),
            self.rounds + 1,
        )
        if not board.follows(self.board, self.units):
            self.refusals, self._has_news = self.refusals + 1, True
            return
        self.board, self._was_refused = board, False
        for vehicle, unit in enumerate(self.units):
            if unit.replan_pose and board.has(vehicle, unit):
                unit.attach(board.patch(board.left(vehicle)[0]), self.now)
        for name, why in board.proposal.failed.items():
            if entry := self.ledger.open.get(name):
                self.ledger.put(entry._replace(state=FAILED, ended=self.stamp, message=why))
                self._log(logging.ERROR, f"task {name!r} has failed: {why}")

    def _serve(self) -> None:
        for unit in self.units:
            if why := unit.wants_out:
                self.roster.put(unit, why)
                self._log(logging.WARNING, f"{unit.id!r} is out of service: {why.message}")
            self._stops.serve(unit, self.now)

    def set_in_service(self, name: str, in_service: bool, removed: bool) -> VehicleController:
        """Take a vehicle out of service, or put it back. Raises BaspError."""
        self.wake()
        unit = self.roster.request(self.units, name, in_service, removed)
        state = "in service" if in_service else "removed" if removed else "out of service"
        self._log(logging.INFO, f"{name!r} is {state}, on request")
        return unit
