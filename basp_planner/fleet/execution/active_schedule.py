"""The plans in force: the planner's latest accepted proposal, with each vehicle's progress in it.

Plans fix the *passing order*: who comes first wherever two vehicles need the same floor. An item
is *due* once its planned time has come and nobody has yet to pass there first. The release
conditions then have the last word (`release_manager.py`).
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.dispatch.exchange import Proposal
from basp_planner.fleet.execution.controller import VehicleController
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.fleet.schedule.traffic.release import is_first_in_order, release
from basp_planner.fleet.snapshot import blocking_vehicles

_ITEM_IDENTITY = ("move", "vertex", "stop_number")  # the fields that say what an item is
_NO_ITEMS = slice(0, 0)


class DueItems(NamedTuple):
    """What a vehicle may have next by the plans."""

    vehicle_id: str
    items: Array  # the PLAN_ITEM records of all that has not been released to it
    due_count: int  # how many of them are due


class ActiveSchedule:
    """A proposal, and a PROGRESS record for each vehicle that follows the reports and the releases.

    The proposal itself is immutable. Only those records, which are a copy, change.
    """

    def __init__(self, proposal: Proposal) -> None:
        self.proposal = proposal
        self._items = proposal.plans.items
        self._progress = proposal.plans.progress.copy()
        self._plans = Plans(self._items, self._progress)
        self._ids = {row: vehicle_id for vehicle_id, row in proposal.rows.items()}

    def has_plan_for(self, vehicle: VehicleController) -> bool:
        """Whether it has a plan for the route that a vehicle drives, or waits to begin."""
        has_route = bool(vehicle.path or vehicle.replan_pose)
        return has_route and self.proposal.routes.get(vehicle.id) == vehicle.route

    def remaining_items(self, vehicle_id: str) -> Array:
        """Return a vehicle's PLAN_ITEM records, from the one that it is in."""
        row = self.proposal.rows.get(vehicle_id)
        if row is None:
            return self._items[0, _NO_ITEMS]
        progress = self._progress[row]
        return self._items[row, progress["current"] : progress["count"]]

    def update_progress(self, vehicles: Iterable[VehicleController]) -> None:
        """Note what each vehicle has left behind, and what has been released to it."""
        for vehicle in vehicles:
            if (path := vehicle.path) and self.has_plan_for(vehicle):
                progress = self._progress[self.proposal.rows[vehicle.id]]
                progress["current"] = path.current_item - progress["first"]
                progress["released"] = path.released_items - progress["first"]
                progress["elapsed"] = math.inf if path.is_current_finished else 0.0

    def can_replace(self, old: "ActiveSchedule", vehicles: Iterable[VehicleController]) -> bool:
        """Whether these new plans agree with all that the `old` ones released while they were made.

        Each such item must be in the new plan too, and be first in its passing order there.
        """
        overtaking = [vehicle for vehicle in vehicles if self._released_meanwhile(vehicle)]
        for vehicle in overtaking:
            numbers = self._released_meanwhile(vehicle)
            if not _are_same_items(
                self._items_of(vehicle, numbers), old._items_of(vehicle, numbers)
            ):
                return False
        self.update_progress(vehicles)
        return all(map(self._is_first_in_order, overtaking))

    def _released_meanwhile(self, vehicle: VehicleController) -> range:
        """Return the numbers of the items that a vehicle got after the proposal's snapshot."""
        if not vehicle.path:
            return range(0)
        proposed = self.proposal.plans.progress[self.proposal.rows[vehicle.id]]
        return range(proposed["first"] + proposed["released"], vehicle.path.released_items)

    def _items_of(self, vehicle: VehicleController, numbers: range) -> Array:
        """Return those of a route's items, by their numbers, that this schedule has."""
        row = self.proposal.rows[vehicle.id]
        progress = self._progress[row]
        plan = self._items[row, : progress["count"]]
        return plan[numbers.start - progress["first"] : numbers.stop - progress["first"]]

    def _is_first_in_order(self, vehicle: VehicleController) -> bool:
        row = self.proposal.rows[vehicle.id]
        first_new = self.proposal.plans.progress["released"][row]
        first_held = max(first_new, self._progress["current"][row])
        return is_first_in_order(self.proposal.reservations, self._plans, row, int(first_held))

    def due(self, vehicles: Iterable[VehicleController], now: float) -> Iterator[DueItems]:
        """Yield what is due to each vehicle at `now` [s]. This releases nothing."""
        trial = Plans(self._items, self._progress.copy())
        release(self.proposal.reservations, trial, now)
        for vehicle in vehicles:
            if (interval := vehicle.report.report_interval) and vehicle.path:
                self._look_ahead(trial, self.proposal.rows[vehicle.id], now, interval)
        released = self._progress["released"]
        due_counts = trial.progress["released"] - released
        for row in np.flatnonzero(due_counts > 0).tolist():
            unreleased = self._items[row, released[row] : self._progress["count"][row]]
            yield DueItems(self._ids[row], unreleased, int(due_counts[row]))

    def _look_ahead(self, trial: Plans, row: int, now: float, interval: float) -> None:
        """Count as due what a slow reporter will need before its next report, in `interval` [s]."""
        progress = trial.progress[row]
        items = trial.items[row]
        current = items[progress["current"]]
        # Between its reports it seems late and its plan is put off, so the clock tells nothing.
        leaves_at = min(now, current["leave"]) if current["is_stationary"] else current["leave"]
        due_count = int(progress["released"])
        for number in range(due_count, progress["count"]):
            if items[number]["reserved_from"] > leaves_at + interval:
                break
            progress["released"] = number + 1
            if not is_first_in_order(self.proposal.reservations, trial, row, number):
                break
            if items[number]["may_stop"]:
                due_count = number + 1
        progress["released"] = due_count

    def blockers(self, now: float) -> dict[str, str]:
        """Return, for each vehicle that the passing order holds up, the one that it waits for."""
        blocker_rows, _ = blocking_vehicles(self.proposal.reservations, self._plans, now)
        return {
            self._ids[row]: self._ids[blocker]
            for row, blocker in enumerate(blocker_rows.tolist())
            if blocker >= 0
        }


def _are_same_items(one: Array, other: Array) -> bool:
    return all(np.array_equal(one[field], other[field]) for field in _ITEM_IDENTITY)
