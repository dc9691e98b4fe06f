"""Write plans into the book, and read who is in whose way."""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.jit import inline, kernel

TOUCH = 1e-7  # [s] intervals that overlap by less are apart


@kernel
def write(
    reservations: ReservationTable,
    vehicle: int,
    items: Array,
    counts: Array,
    near: Array,
    touched: Array,
) -> int:
    """Book each item in its `counts` zones of `near`, and list those zones in `touched`.

    Returns how many it lists, or -1 less that if the book is full.
    """
    listed, position = 0, 0
    for number in range(len(items)):
        item = items[number]
        for index in range(position, position + counts[number]):
            slot = reservations.slots[near[index]]
            if slot["newest"] < slot["count"]:
                newest = reservations.bookings[slot["first"] + slot["newest"]]
                if newest["vehicle"] == vehicle and newest["last"] == number - 1:
                    newest["last"], newest["end"] = number, max(item["leave"], newest["end"])
                    continue
            if slot["count"] == slot["room"] and not _widen(reservations, slot):
                return -1 - listed
            _insert(reservations, slot, vehicle, number, item)
            touched[listed] = near[index]
            listed += 1
        position += counts[number]
    return listed


@inline
def _widen(reservations: ReservationTable, slot: Any) -> bool:
    first, room = reservations.fill[0], max(2 * slot["room"], 4)
    if first + room > len(reservations.bookings):
        return False
    for index in range(slot["count"]):
        reservations.bookings[first + index] = reservations.bookings[slot["first"] + index]
    slot["first"], slot["room"], reservations.fill[0] = first, room, first + room
    return True


@inline
def _insert(
    reservations: ReservationTable, slot: Any, vehicle: int, number: int, item: Any
) -> None:
    index = slot["first"] + slot["count"]
    while (
        index > slot["first"] and reservations.bookings[index - 1]["start"] > item["reserved_from"]
    ):
        reservations.bookings[index] = reservations.bookings[index - 1]
        index -= 1
    booking = reservations.bookings[index]
    booking["start"], booking["end"] = item["reserved_from"], item["leave"]
    booking["vehicle"], booking["first"], booking["last"] = vehicle, number, number
    slot["count"], slot["newest"] = slot["count"] + 1, index - slot["first"]


@kernel
def erase(reservations: ReservationTable, vehicle: int, touched: Array) -> None:
    """Take a vehicle's bookings out of these zones."""
    for zone in touched:
        slot = reservations.slots[zone]
        kept = slot["first"]
        for index in range(slot["first"], slot["first"] + slot["count"]):
            if reservations.bookings[index]["vehicle"] != vehicle:
                reservations.bookings[kept] = reservations.bookings[index]
                kept += 1
        slot["count"] = kept - slot["first"]


@inline
def is_open(plans: Plans, booking: Any, vehicle: int) -> bool:
    """Whether a booking is another vehicle's, which has yet to clear it."""
    other = booking["vehicle"]
    return other != vehicle and booking["last"] >= plans.progress[other]["current"]


@kernel
def next_visitor(
    reservations: ReservationTable, plans: Plans, zone: int, vehicle: int
) -> tuple[float, int]:
    """Return when another vehicle next has a zone, and which; or infinity and -1."""
    slot = reservations.slots[zone]
    for index in range(slot["first"], slot["first"] + slot["count"]):
        booking = reservations.bookings[index]
        if is_open(plans, booking, vehicle):
            return booking["start"], booking["vehicle"]
    return math.inf, -1


@kernel
def mark_overlaps(
    reservations: ReservationTable, items: Array, forever: bool, marks: Array
) -> None:
    """Mark the vehicles whose bookings overlap these items, or if `forever` those that stay in their way."""
    for item in items:
        slot = reservations.slots[item["zone"]]
        for index in range(slot["first"], slot["first"] + slot["count"]):
            booking = reservations.bookings[index]
            overlaps = booking["start"] < item["leave"] and booking["end"] > item["reserved_from"]
            if booking["end"] == math.inf if forever else overlaps:
                marks[booking["vehicle"]] = True
