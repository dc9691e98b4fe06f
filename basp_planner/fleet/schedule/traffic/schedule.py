"""Every vehicle's plan, together with the reservations that follow from the plans.

All changes of a plan go through the Schedule, which keeps the two in step. It does not check that
plans keep clear of each other: `routing` makes them so, by reading the reservations.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, table
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.fleet.schedule.traffic.records import (
    PLAN_ITEM,
    PROGRESS,
    RESERVATION,
    SLOT,
    Plans,
    ReservationTable,
)
from basp_planner.fleet.schedule.traffic.reservations import (
    erase,
    first_visit,
    mark_conflicts,
    reserve,
)

_FIRST_ITEM_CAPACITY = 64  # of each vehicle's row
_FIRST_TABLE_CAPACITY = 4096  # reservations
_NO_ZONES = np.zeros(0, np.int32)


class ZoneVisit(NamedTuple):
    """Another vehicle's next use of a zone."""

    time: float  # [s] or infinity if there is none
    vehicle: int  # or -1


class Schedule:
    """The plans of a fleet. Each vehicle begins with the plan to stay on its rest vertex for ever.

    Attributes:
        tracks: The track network, which serves only this schedule.
        plans: Each vehicle's items and progress. Changing a plan may replace the arrays.
        absent: The rows that reserve nothing and cannot be planned: detached vehicles, and vacant rows.
    """

    def __init__(self, tracks: TrackNetwork, rest_vertices: list[int]) -> None:
        count = len(rest_vertices)
        self.tracks = tracks
        self.plans = Plans(
            np.zeros((count, _FIRST_ITEM_CAPACITY), PLAN_ITEM), table(PROGRESS, count)
        )
        self.absent: set[int] = set()
        self._table = ReservationTable(
            slots=np.zeros(0, SLOT),
            entries=np.zeros(_FIRST_TABLE_CAPACITY, RESERVATION),
            allotted=np.zeros(1, np.int64),
        )
        self._reserved_zones = [_NO_ZONES] * count  # by vehicle
        tracks.zones.on_growth = self._reserve_new_conflicts
        tracks.zones.on_discard = self._empty_slots
        for vehicle, rest_vertex in enumerate(rest_vertices):
            self.attach(vehicle, rest_vertex)

    def __len__(self) -> int:
        """Return the number of rows."""
        return len(self._reserved_zones)

    @property
    def reservations(self) -> ReservationTable:
        """The reservation table, with a slot for every zone that there is now."""
        needed = len(self.tracks.zones)
        if len(self._table.slots) < needed:
            slots = _padded(self._table.slots, needed + needed // 8)
            self._table = self._table._replace(slots=slots)
        return self._table

    def items(self, vehicle: int) -> Array:
        """Return a view of what is left of a plan, from the item that the vehicle is in."""
        progress = self.plans.progress[vehicle]
        return self.plans.items[vehicle, progress["current"] : progress["count"]]

    def released_items(self, vehicle: int) -> Array:
        """Return a view of the released part of `items`, which every later plan starts with."""
        progress = self.plans.progress[vehicle]
        return self.plans.items[vehicle, progress["current"] : progress["released"]]

    def unreleased_items(self, vehicle: int) -> Array:
        """Return a view of the rest of `items`."""
        progress = self.plans.progress[vehicle]
        return self.plans.items[vehicle, progress["released"] : progress["count"]]

    def set_plan(self, vehicle: int, items: Array) -> None:
        """Replace a vehicle's `items` by others that start with its released ones."""
        capacity = self.plans.items.shape[1]
        if len(items) > capacity:
            wider = np.zeros((len(self), len(items) + len(items) // 2), PLAN_ITEM)
            wider[:, :capacity] = self.plans.items
            self.plans = self.plans._replace(items=wider)
        self.plans.items[vehicle, : len(items)] = items
        progress = self.plans.progress[vehicle]
        progress["first"] += progress["current"]
        progress["released"] -= progress["current"]
        progress["current"] = 0
        progress["count"] = len(items)
        progress["braked_for"] = -1
        self._reserve(vehicle)

    def add_vehicle(self, vertex: int, row: int | None = None) -> int:
        """Put an absent vehicle, at rest on a vertex, in a vacant `row` or a new last one.

        Returns the row. The PlantModel chooses rows, so pass what its `add_vehicle` returned.
        """
        if row is None or row == len(self):
            row = len(self)
            self.plans = Plans(*(_padded(rows, row + 1) for rows in self.plans))
            self._reserved_zones.append(_NO_ZONES)
        self.attach(row, vertex)
        self.detach(row)
        return row

    def attach(self, vehicle: int, vertex: int) -> None:
        """Start a vehicle afresh, with the plan to stay on a vertex for ever."""
        self.plans.progress[vehicle] = table(PROGRESS, 1, released=1)[0]
        self.absent.discard(vehicle)
        self.set_plan(vehicle, self.endless_rest(vertex, 0.0))

    def detach(self, vehicle: int) -> None:
        """Make a vehicle absent. Its row keeps a rest, so that every row can still be read."""
        self.attach(vehicle, self._current_vertex(vehicle))
        self.unreserve(vehicle)
        self.absent.add(vehicle)

    def _current_vertex(self, vehicle: int) -> int:
        return int(self.items(vehicle)["vertex"][0])

    def restore(self, plans: Plans, absent: set[int]) -> None:
        """Go back to a copy of earlier plans. Vehicles in rows that were added since become absent."""
        earlier_rows = len(plans.progress)
        later_vertices = [self._current_vertex(row) for row in range(earlier_rows, len(self))]
        for vehicle in range(len(self)):
            self.unreserve(vehicle)
        del self._reserved_zones[earlier_rows:]
        self.plans = plans
        self.absent = absent
        for vehicle in range(earlier_rows):
            if vehicle not in absent:
                self._reserve(vehicle)
        for vertex in later_vertices:
            self.add_vehicle(vertex)

    def endless_rest(self, vertex: int, since: float) -> Array:
        """Return an array of one item: a rest on a vertex, from `since` [s] for ever."""
        return table(
            PLAN_ITEM,
            1,
            move=-1,
            vertex=vertex,
            zone=self.tracks.vertices.rows["zone"][vertex],
            stop_number=-1,
            is_stationary=True,
            may_stop=True,
            reserved_from=since,
            enter=since,
            leave=math.inf,
        )

    def truncate_to_release(self, vehicle: int, until: float) -> None:
        """Cut a plan down to its released items, and keep the last of them at least `until` [s].

        This is no whole plan: `set_plan` must follow before anything is released.
        """
        items = self.released_items(vehicle).copy()
        last = items[-1]
        earliest_end = last["enter"] + last["dwell"] if last["is_stationary"] else last["leave"]
        last["leave"] = max(earliest_end, until)
        self.set_plan(vehicle, items)

    def unreserve(self, vehicle: int) -> None:
        """Erase a vehicle's reservations, so that its own search does not see them.

        `set_plan` writes them again.
        """
        erase(self._table, vehicle, self._reserved_zones[vehicle])
        self._reserved_zones[vehicle] = _NO_ZONES

    def _reserve(self, vehicle: int) -> None:
        """Replace a vehicle's reservations by those of all the items in its row."""
        items = self.plans.items[vehicle, : self.plans.progress[vehicle]["count"]]
        by_item = self.tracks.zones.conflicts_of(items["zone"].tolist())
        counts = np.fromiter(map(len, by_item), np.int64, len(by_item))
        conflicts = np.concatenate(by_item)
        zones = np.empty(len(conflicts), np.int32)
        while True:
            self.unreserve(vehicle)
            written, has_fitted = reserve(
                self.reservations, vehicle, items, counts, conflicts, zones
            )
            self._reserved_zones[vehicle] = zones[:written].copy()
            if has_fitted:
                return
            entries = _padded(self._table.entries, 2 * len(self._table.entries))
            self._table = self._table._replace(entries=entries)

    def _reserve_new_conflicts(self, grown_zones: Array) -> None:
        """Reserve the zones that have just been added, for the plans that conflict with them."""
        is_grown = np.zeros(len(self.tracks.zones), bool)
        is_grown[grown_zones] = True
        for vehicle, reserved in enumerate(self._reserved_zones):
            if len(reserved) and is_grown[self.items(vehicle)["zone"]].any():
                self._reserve(vehicle)

    def _empty_slots(self, discarded_zones: Array) -> None:
        """Drop the reservations in zones whose numbers will go to other places."""
        self.reservations.slots["count"][discarded_zones] = 0

    def next_visitor(self, vehicle: int) -> ZoneVisit:
        """Return when another vehicle needs the zone of this one's last released item, and which."""
        zone = int(self.released_items(vehicle)["zone"][-1])
        return ZoneVisit(*first_visit(self.reservations, self.plans, zone, vehicle))

    def conflicting_vehicles(self, vehicle: int, items: Array, forever: bool = False) -> list[int]:
        """Return the others that would meet a vehicle on these items, or that stay there `forever`."""
        marks = np.zeros(len(self), bool)
        mark_conflicts(self.reservations, items, forever, marks)
        marks[vehicle] = False
        return np.flatnonzero(marks).tolist()

    def free_from(self, zone: int) -> float:
        """Return the time [s] after which nobody has reserved a zone."""
        slot = self.reservations.slots[zone]
        ends = self._table.entries["end"][slot["first"] : slot["first"] + slot["count"]]
        return float(ends.max(initial=-math.inf))


def _padded(rows: Array, length: int) -> Array:
    """Return a copy of an array, with rows of zeros added up to a `length`."""
    longer = np.zeros((length, *rows.shape[1:]), rows.dtype)
    longer[: len(rows)] = rows
    return longer
