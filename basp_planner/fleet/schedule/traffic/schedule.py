"""Every vehicle's whole plan, and the book that says when each zone is barred."""

import math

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
    mark_overlaps,
    next_visitor,
    write,
)


class Schedule:
    """Each vehicle starts with the plan to stay on its stance for ever.

    The `absent` ones are in nobody's way, and cannot be planned.
    """

    def __init__(self, tracks: TrackNetwork, rest_vertices: list[int]) -> None:
        self.tracks, count = tracks, len(rest_vertices)
        self.plans = Plans(np.zeros((count, 64), PLAN_ITEM), table(PROGRESS, count, released=1))
        self._reservations = ReservationTable(
            np.zeros(0, SLOT), np.zeros(4096, RESERVATION), np.zeros(1, np.int64)
        )
        self._touched = [np.zeros(0, np.int32)] * count
        self.absent: set[int] = set()
        tracks.zones.on_growth = self._book_again
        for vehicle, rest_vertex in enumerate(rest_vertices):
            self.attach(vehicle, rest_vertex)

    def __len__(self) -> int:
        return len(self._touched)

    @property
    def reservations(self) -> ReservationTable:
        """The book, with a slot for every zone that there is now."""
        slots, needed = self._reservations.slots, len(self.tracks.zones)
        if len(slots) < needed:
            wider = np.zeros(needed + needed // 8, SLOT)
            wider[: len(slots)] = slots
            self._reservations = self._reservations._replace(slots=wider)
        return self._reservations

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
        """Replace a vehicle's `items` by others that start with those that it owns."""
        if len(items) > (room := self.plans.items.shape[1]):
            wider = np.zeros((len(self), len(items) + len(items) // 2), PLAN_ITEM)
            wider[:, :room] = self.plans.items
            self.plans = self.plans._replace(items=wider)
        progress = self.plans.progress[vehicle]
        self.plans.items[vehicle, : len(items)] = items
        progress["first"] += progress["current"]
        progress["released"] -= progress["current"]
        progress["current"], progress["count"], progress["braked_for"] = 0, len(items), -1
        self._write(vehicle)

    def add_vehicle(self, vertex: int, row: int | None = None) -> int:
        """Put an absent vehicle, at rest on a vertex, in a vacant `row` or a new last one.

        Returns the row. The PlantModel chooses rows, so pass what its `add_vehicle` returned.
        """
        if row is None or row == len(self):
            row = len(self)
            self.plans = Plans(_with_new_row(self.plans.items), _with_new_row(self.plans.progress))
            self._touched.append(np.zeros(0, np.int32))
        self.attach(row, vertex)
        self.detach(row)
        return row

    def attach(self, vehicle: int, vertex: int) -> None:
        """Start a vehicle afresh, with the plan to stay on a vertex for ever."""
        self.plans.progress[vehicle] = table(PROGRESS, 1, released=1)[0]
        self.absent.discard(vehicle)
        self.set_plan(vehicle, self.endless_rest(vertex, 0.0))

    def detach(self, vehicle: int) -> None:
        """Make a vehicle absent."""
        self.attach(vehicle, int(self.items(vehicle)["vertex"][0]))
        self.unreserve(vehicle)
        self.absent.add(vehicle)

    def restore(self, plans: Plans, absent: set[int]) -> None:
        """Go back to a copy of earlier plans. Vehicles in rows that were added since become absent."""
        added = [int(self.items(row)["vertex"][0]) for row in range(len(plans.progress), len(self))]
        for vehicle in range(len(self)):
            self.unreserve(vehicle)
        del self._touched[len(plans.progress) :]
        self.plans, self.absent = plans, absent
        for vehicle in range(len(self)):
            if vehicle not in absent:
                self._write(vehicle)
        for vertex in added:
            self.add_vehicle(vertex)

    def endless_rest(self, vertex: int, since: float) -> Array:
        """Return the one item of a rest on a vertex, from `since` [s] for ever."""
        zone = self.tracks.vertices.rows["zone"][vertex]
        stay = table(
            PLAN_ITEM, 1, move=-1, vertex=vertex, zone=zone, stop_number=-1, leave=math.inf
        )
        stay["is_stationary"], stay["may_stop"], stay["reserved_from"], stay["enter"] = (
            True,
            True,
            since,
            since,
        )
        return stay

    def truncate_to_release(self, vehicle: int, until: float) -> None:
        """Cut a plan down to what the vehicle owns, and keep the last of that at least `until` [s].

        This is no whole plan: `put` must follow before anything is released.
        """
        released_items = self.released_items(vehicle).copy()
        last = released_items[-1]
        last["leave"] = max(
            last["enter"] + last["dwell"] if last["is_stationary"] else last["leave"], until
        )
        self.set_plan(vehicle, released_items)

    def unreserve(self, vehicle: int) -> None:
        """Take a vehicle out of the book, so that its own search does not see it. `put` undoes that."""
        erase(self._reservations, vehicle, self._touched[vehicle])
        self._touched[vehicle] = self._touched[vehicle][:0]

    def _write(self, vehicle: int) -> None:
        items = self.plans.items[vehicle, : self.plans.progress[vehicle]["count"]]
        lists = self.tracks.zones.conflicts_of(items["zone"].tolist())
        counts, near = np.fromiter(map(len, lists), np.int64, len(lists)), np.concatenate(lists)
        while True:
            self.unreserve(vehicle)
            touched = np.empty(len(near), np.int32)
            listed = write(self.reservations, vehicle, items, counts, near, touched)
            self._touched[vehicle] = touched[: max(listed, -1 - listed)].copy()
            if listed >= 0:
                return
            bookings = self._reservations.bookings
            self._reservations = self._reservations._replace(
                bookings=np.append(bookings, np.zeros_like(bookings))
            )

    def _book_again(self, grown: Array) -> None:
        is_grown = np.zeros(len(self.tracks.zones), bool)
        is_grown[grown] = True
        for vehicle, touched in enumerate(self._touched):
            if len(touched) and is_grown[self.items(vehicle)["zone"]].any():
                self._write(vehicle)

    def next_visitor(self, vehicle: int) -> tuple[float, int]:
        """Return when [s] another vehicle needs the last item that this one owns, and which does."""
        return next_visitor(
            self.reservations, self.plans, int(self.released_items(vehicle)["zone"][-1]), vehicle
        )

    def conflicting_vehicles(self, vehicle: int, items: Array, forever: bool = False) -> list[int]:
        """Return the others that would meet a vehicle on these items, or that stay there `forever`."""
        marks = np.zeros(len(self), bool)
        mark_overlaps(self.reservations, items, forever, marks)
        marks[vehicle] = False
        return np.flatnonzero(marks).tolist()

    def free_from(self, zone: int) -> float:
        """Return the time [s] after which nobody has a zone."""
        slot = self.reservations.slots[zone]
        ends = self._reservations.bookings["end"][slot["first"] : slot["first"] + slot["count"]]
        return float(ends.max(initial=-math.inf))

    put = set_plan  # RENAMED
    remove = detach  # RENAMED
    lift = truncate_to_release  # RENAMED
    stay = endless_rest  # RENAMED
    in_the_way = conflicting_vehicles  # RENAMED


def _with_new_row(rows: Array) -> Array:
    """Return a copy of an array, with one more row of zeros."""
    longer = np.zeros((len(rows) + 1, *rows.shape[1:]), rows.dtype)
    longer[:-1] = rows
    return longer
