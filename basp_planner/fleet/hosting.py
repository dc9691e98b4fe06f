"""A `FleetManager` as this package's own programs run it, such as `fleet_node`.

They need a little more than users get: their own adapters and log, a second clock, a new roadmap,
and views for diagnostics and drawing. None of these names is public.
"""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from basp_planner.fleet.areas import Area
from basp_planner.fleet.manager import FleetManager
from basp_planner.fleet.runtime import Runtime
from basp_planner.fleet.status.records import Blockage, FleetStatus
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario
from basp_planner.model.vehicle import Vehicle
from basp_planner.planner_state.restrictions import ActiveRestrictions


class RoadmapView(NamedTuple):
    """The roadmap in use. Each change of it or of its restrictions replaces `restrictions`."""

    roadmap: Roadmap
    restrictions: ActiveRestrictions


class VehicleView(NamedTuple):
    """What there is to draw of one vehicle."""

    id: str
    vehicle_type: Vehicle
    pose: Pose
    area: Area
    is_attached: bool


class FleetHealth(NamedTuple):
    """What diagnostics are made from."""

    status: FleetStatus
    blockages: Mapping[str, Blockage]  # by the vehicle at the head of each queue
    attached_vehicles: int
    planning_rounds: int
    rejected_rounds: int
    release_delays: tuple[float, ...]  # [s] from a report until the release that followed it
    confirmed_delays: tuple[float, ...]  # [s] and until the vehicle had confirmed that


class HostedFleetManager(FleetManager):
    """A fleet that runs on its host's `Runtime`. What it returns is immutable."""

    def __init__(
        self, scenario: Scenario, store: str | os.PathLike[str], runtime: Runtime, **settings: Any
    ) -> None:
        self._host_runtime = runtime
        super().__init__(scenario, store, **settings)

    def _make_runtime(self, is_repeatable: bool) -> Runtime:
        return self._host_runtime

    def step_by_clock(self, reading: float | None, stamp: float) -> None:
        """Step, with durations taken from a clock's `reading` [s] that setting the date leaves alone.

        `reading` is None while that clock has not started. `stamp` [s] is the time that users see.
        """
        self._step(reading, stamp)

    def offer_roadmap(self, read: Callable[[], Roadmap]) -> None:
        """Go over to the roadmap that `read` returns on the roadmap thread, if that strands nobody."""
        with self._locked() as loop:
            loop.roadmap_state.offer(read)

    def roadmap_view(self) -> RoadmapView:
        """Return the roadmap in use, with its closed and slowed edges."""
        with self._locked() as loop:
            return RoadmapView(loop.roadmap_state.roadmap, loop.restrictions.active)

    def vehicle_views(self) -> list[VehicleView]:
        """Return each vehicle's body and area."""
        with self._locked() as loop:
            return [
                VehicleView(v.id, v.vehicle_type, v.pose, v.area, is_attached=bool(v.path))
                for v in loop.vehicles
            ]

    def health(self) -> FleetHealth:
        """Return the status, with the queues and the fleet's own figures."""
        with self._locked() as loop:
            return FleetHealth(
                status=self._status(),
                blockages=self._waits.blockages(),
                attached_vehicles=sum(1 for vehicle in loop.vehicles if vehicle.path),
                planning_rounds=loop.planning.finished,
                rejected_rounds=loop.planning.rejected,
                release_delays=tuple(loop.delays.sent),
                confirmed_delays=tuple(loop.delays.confirmed),
            )
