"""Chooses what to release: the items that are due by the plans, as far as every condition agrees.

It sends nothing. The control loop first stores its choice, and then passes it to the vehicles.
"""

from collections.abc import Mapping

from basp_planner.fleet.areas import AllocatedAreas
from basp_planner.fleet.clock import FleetClock
from basp_planner.fleet.execution.active_schedule import ActiveSchedule, DueItems
from basp_planner.fleet.execution.conditions import RELEASE_CONDITIONS
from basp_planner.fleet.execution.conditions.request import FleetAllocation, Refusal, ReleaseRequest
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.execution.plan_items import PlanItemReader
from basp_planner.fleet.execution.registry import VehicleRegistry
from basp_planner.fleet.execution.released_path import ReleasedItem
from basp_planner.fleet.execution.stop_progress import StopProgress

# The items that each vehicle is to get, by its id.
Releases = dict[str, list[ReleasedItem]]


class ReleaseManager:
    """Asks the `RELEASE_CONDITIONS` about each item that is due.

    refusals: Why each vehicle, by id, did not get all that was due to it when that was last asked.
    """

    def __init__(self, vehicles: VehicleRegistry, stops: StopProgress, clock: FleetClock) -> None:
        self._vehicles = vehicles
        self._stops = stops
        self._clock = clock
        self.refusals: dict[str, Refusal] = {}

    def choose(
        self,
        schedule: ActiveSchedule,
        reader: PlanItemReader,
        speed_limits: Mapping[str, float],
    ) -> Releases:
        """Return what may be released now. `speed_limits` [m/s] are by edge id."""
        self.refusals = {}
        releases: Releases = {}
        fleet: FleetAllocation | None = None  # most steps have no need of it
        for due in schedule.due(self._vehicles, self._clock.now):
            vehicle = self._vehicles.get(due.vehicle_id)
            if vehicle is None or not _can_take_more(vehicle):
                continue
            fleet = fleet or self._allocation(speed_limits)
            try:
                items = self._agreed_items(vehicle, due, schedule, reader, fleet)
            except Exception as error:
                vehicle.fail(error)
                continue
            for item in items:
                fleet.areas.add(vehicle.id, item.footprint)
                fleet.items[vehicle.id].append(item)
            if items:
                releases[vehicle.id] = items
        return releases

    def _allocation(self, speed_limits: Mapping[str, float]) -> FleetAllocation:
        items = {vehicle.id: list(vehicle.path.items) for vehicle in self._vehicles if vehicle.path}
        areas = AllocatedAreas(self._vehicles.areas)
        return FleetAllocation(self._clock.now, self._clock.stamp, areas, items, speed_limits)

    def _agreed_items(
        self,
        vehicle: VehicleController,
        due: DueItems,
        schedule: ActiveSchedule,
        reader: PlanItemReader,
        fleet: FleetAllocation,
    ) -> list[ReleasedItem]:
        """Return the due items up to the first refusal or wait, cut back to where it may stop."""
        assert vehicle.path
        items: list[ReleasedItem] = []
        count_to_last_stop = 0
        from_rest = vehicle.path.must_stand
        for index in range(due.due_count):
            remaining = due.items[index:]
            item = reader.first_of(schedule.proposal, remaining, from_rest, fleet.speed_limits)
            planned_at = float(remaining[0]["enter"])
            request = ReleaseRequest(vehicle.config, vehicle.vehicle_type, item, planned_at, fleet)
            if refusal := _first_refusal(request):
                self.refusals[vehicle.id] = refusal
                break
            item = self._stops.with_actions_to_do(vehicle, item)
            items.append(item)
            if item.ends_release:
                return items
            if remaining[0]["may_stop"]:
                count_to_last_stop = len(items)
            from_rest = item.leaves_at_rest(from_rest)
        return items[:count_to_last_stop]


def _can_take_more(vehicle: VehicleController) -> bool:
    return bool(vehicle.path and vehicle.path.can_be_extended and not vehicle.report.stop_reason)


def _first_refusal(request: ReleaseRequest) -> Refusal | None:
    for condition in RELEASE_CONDITIONS:
        if (refusal := condition(request)) is not None:
            return refusal
    return None
