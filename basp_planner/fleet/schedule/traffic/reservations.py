"""Kernels that write plans into the reservation table, and read who is in whose way.

An item is reserved in every zone that conflicts with its own. So whoever wants to enter a zone has
to read only that zone's slot. `schedule` owns the table and calls these.
"""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.jit import inline, kernel

TIME_TOLERANCE = 1e-7  # [s] spans of time that overlap by less are apart
_FIRST_CAPACITY = 4  # of a slot


@inline
def entries_of(table: ReservationTable, zone: int) -> range:
    """Return the indices of a zone's reservations in `table.entries`, the earliest first."""
    slot = table.slots[zone]
    return range(slot["first"], slot["first"] + slot["count"])


@inline
def is_pending(plans: Plans, reservation: Any, vehicle: int) -> bool:
    """Whether a reservation is another vehicle's, which has yet to clear it."""
    other = reservation["vehicle"]
    return other != vehicle and reservation["last_item"] >= plans.progress[other]["current"]


@kernel
def reserve(
    table: ReservationTable,
    vehicle: int,
    items: Array,
    conflict_counts: Array,
    conflicts: Array,
    reserved_zones: Array,
) -> tuple[int, bool]:
    """Reserve for each item its `conflict_counts` zones, which follow each other in `conflicts`.

    Writes the zone of each new reservation to `reserved_zones`. Returns how many those are, and
    whether all fitted into the table.
    """
    written = 0
    first_conflict = 0
    for number in range(len(items)):
        item = items[number]
        for index in range(first_conflict, first_conflict + conflict_counts[number]):
            slot = table.slots[conflicts[index]]
            if _extend_newest(table, slot, vehicle, number, item):
                continue
            if slot["count"] == slot["capacity"] and not _enlarge(table, slot):
                return written, False
            _insert(table, slot, vehicle, number, item)
            reserved_zones[written] = conflicts[index]
            written += 1
        first_conflict += conflict_counts[number]
    return written, True


@inline
def _extend_newest(
    table: ReservationTable, slot: Any, vehicle: int, number: int, item: Any
) -> bool:
    """Add an item to the slot's newest reservation, if that ends with the item before it."""
    if slot["newest"] >= slot["count"]:
        return False
    newest = table.entries[slot["first"] + slot["newest"]]
    if newest["vehicle"] != vehicle or newest["last_item"] != number - 1:
        return False
    newest["last_item"] = number
    newest["end"] = max(item["leave"], newest["end"])
    return True


@inline
def _enlarge(table: ReservationTable, slot: Any) -> bool:
    """Move a slot to twice as many unused entries. Returns False if the table has too few."""
    first = table.allotted[0]
    capacity = max(2 * slot["capacity"], _FIRST_CAPACITY)
    if first + capacity > len(table.entries):
        return False
    for index in range(slot["count"]):
        table.entries[first + index] = table.entries[slot["first"] + index]
    slot["first"] = first
    slot["capacity"] = capacity
    table.allotted[0] = first + capacity
    return True


@inline
def _insert(table: ReservationTable, slot: Any, vehicle: int, number: int, item: Any) -> None:
    """Put an item's reservation into a slot that has room, in the order of their starts."""
    index = slot["first"] + slot["count"]
    while index > slot["first"] and table.entries[index - 1]["start"] > item["reserved_from"]:
        table.entries[index] = table.entries[index - 1]
        index -= 1
    reservation = table.entries[index]
    reservation["start"] = item["reserved_from"]
    reservation["end"] = item["leave"]
    reservation["vehicle"] = vehicle
    reservation["first_item"] = reservation["last_item"] = number
    slot["count"] += 1
    slot["newest"] = index - slot["first"]


@kernel
def erase(table: ReservationTable, vehicle: int, zones: Array) -> None:
    """Take a vehicle's reservations out of these zones."""
    for zone in zones:
        slot = table.slots[zone]
        end_of_kept = slot["first"]
        for index in entries_of(table, zone):
            if table.entries[index]["vehicle"] != vehicle:
                table.entries[end_of_kept] = table.entries[index]
                end_of_kept += 1
        slot["count"] = end_of_kept - slot["first"]


@kernel
def first_visit(
    table: ReservationTable, plans: Plans, zone: int, vehicle: int
) -> tuple[float, int]:
    """Return when [s] another vehicle next has a zone, and which; or else infinity and -1."""
    for index in entries_of(table, zone):
        reservation = table.entries[index]
        if is_pending(plans, reservation, vehicle):
            return reservation["start"], reservation["vehicle"]
    return math.inf, -1


@kernel
def mark_conflicts(table: ReservationTable, items: Array, forever: bool, marks: Array) -> None:
    """Mark the vehicles that have an item's zone at the same time, or else that keep it `forever`."""
    for item in items:
        for index in entries_of(table, item["zone"]):
            reservation = table.entries[index]
            if forever:
                is_conflict = reservation["end"] == math.inf
            else:
                begins_in_time = reservation["start"] < item["leave"]
                is_conflict = begins_in_time and reservation["end"] > item["reserved_from"]
            if is_conflict:
                marks[reservation["vehicle"]] = True
