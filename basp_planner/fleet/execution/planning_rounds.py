"""The control side's end of the planning thread: it starts each round, and collects its result.

A round takes an immutable `FleetSnapshot`, and returns an immutable `Proposal`. The vehicles drive
on meanwhile, so a proposal may be overtaken by releases. It is then rejected, and made again.
"""

import logging
import math
import traceback
from collections.abc import Mapping
from concurrent.futures import Future
from types import MappingProxyType
from typing import NamedTuple

from basp_planner.fleet.clock import FleetClock
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, Proposal, VehicleSnapshot
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.execution.active_schedule import ActiveSchedule
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.registry import VehicleRegistry
from basp_planner.fleet.execution.roadmap_change import config_on_roadmap
from basp_planner.fleet.runtime import Runtime
from basp_planner.fleet.tasks.pool import TaskPool

_ROUND_PERIOD = 0.5  # [s] between two rounds, when nothing has changed


class _RoundResult(NamedTuple):
    """What comes back from the planning thread."""

    proposal: Proposal
    error: str = ""  # a traceback, if the proposal is only the fallback


class PlanningRounds:
    """Keeps one round of planning running at a time, on one roadmap.

    It hands `planner` over to the planning thread. Nothing else may call that from then on.

    schedule: The plans in force.
    finished, rejected: How many rounds have ended, and how many of those were overtaken.
    """

    def __init__(
        self, vehicles: VehicleRegistry, pool: TaskPool, clock: FleetClock, runtime: Runtime
    ) -> None:
        self._vehicles = vehicles
        self._pool = pool
        self._clock = clock
        self._runtime = runtime
        self._running: Future[_RoundResult] | None = None
        self._started_at = -math.inf
        self._has_news = True
        self._was_rejected = False
        self.finished = 0
        self.rejected = 0

    def use(self, planner: LivePlanner, speed_limits: Mapping[str, float]) -> None:
        """Go over to a new planner, and drop the old one's round. No vehicle may be attached."""
        self._planner = planner
        self._roadmap = planner.scenario.roadmap
        self._running = None
        self._was_rejected = False
        self._has_news = True
        self.schedule = ActiveSchedule(
            planner.propose(self._snapshot(speed_limits)._replace(tasks=()))
        )

    def wake(self) -> None:
        """Have the next round start soon, as something has changed."""
        self._has_news = True

    def start_if_due(self, speed_limits: Mapping[str, float]) -> None:
        """Start a round if none is running, and there is news or the last was a while ago."""
        now = self._clock.now
        if self._running is None and (self._has_news or now - self._started_at >= _ROUND_PERIOD):
            self._started_at = now
            self._has_news = False
            snapshot = self._snapshot(speed_limits)
            self._running = self._runtime.planning.submit(_run_round, self._planner, snapshot)

    def collect(self) -> Proposal | None:
        """Put a finished round's plans in force and return them, unless they have been overtaken."""
        if self._running is None or not self._running.done():
            return None
        running = self._running
        self._running = None
        self._was_rejected = True  # until it is known to be good
        self.finished += 1
        try:
            result = running.result()
        except Exception:  # even the fallback has failed, so the old plans stay in force
            self._runtime.log(logging.ERROR, traceback.format_exc())
            return None
        if result.error:
            self._runtime.log(logging.ERROR, result.error)

        schedule = ActiveSchedule(result.proposal)
        if not schedule.can_replace(self.schedule, self._vehicles):
            self.rejected += 1
            self._has_news = True
            return None
        self.schedule = schedule
        self._was_rejected = False
        return result.proposal

    def _snapshot(self, speed_limits: Mapping[str, float]) -> FleetSnapshot:
        vehicles = {vehicle.id: self._vehicle_snapshot(vehicle) for vehicle in self._vehicles}
        return FleetSnapshot(
            now=self._clock.now,
            vehicles=MappingProxyType(vehicles),
            tasks=tuple(self._pool.open.values()),
            speed_limits=speed_limits,
            was_rejected=self._was_rejected,
        )

    def _vehicle_snapshot(self, vehicle: VehicleController) -> VehicleSnapshot:
        report = vehicle.report
        snapshot = VehicleSnapshot(
            config=config_on_roadmap(vehicle.config, self._roadmap),
            area=vehicle.area,
            is_able=not (vehicle.out_of_service or report.stop_reason),
            route=vehicle.route,
            replan_pose=vehicle.replan_pose,
        )
        if not (path := vehicle.path):
            return snapshot
        return snapshot._replace(
            is_attached=True,
            current_item=path.current_item,
            released_items=path.released_items,
            share=path.share,
            speed=0.0 if report.stop_reason else report.speed,
            elapsed=path.elapsed(self._clock.now),
        )


def _run_round(planner: LivePlanner, snapshot: FleetSnapshot) -> _RoundResult:
    """Plan, on the planning thread."""
    try:
        return _RoundResult(planner.propose(snapshot))
    except Exception:  # the vehicles must not be left with half-made plans
        error = traceback.format_exc()
        return _RoundResult(planner.fall_back(snapshot), error)
