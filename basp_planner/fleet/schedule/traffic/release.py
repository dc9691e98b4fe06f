"""Release items in passing order, and say who waits for whom.

Planned times set the order, and nothing is released early. Safety rests on what vehicles have
cleared, and on no clock: a late vehicle only makes the others wait.
"""

import math

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.reservations import TOUCH, is_open
from basp_planner.jit import inline, kernel, routine


@inline
def _ahead_of(
    reservations: ReservationTable, plans: Plans, vehicle: int, number: int
) -> tuple[int, float]:
    """Return the last vehicle that has yet to pass before an item, or -1, and when it plans to have."""
    item, found, latest = plans.items[vehicle, number], -1, -math.inf
    slot = reservations.slots[item["zone"]]
    for index in range(slot["first"], slot["first"] + slot["count"]):
        booking = reservations.bookings[index]
        if is_open(plans, booking, vehicle) and booking["end"] > latest:
            is_held = booking["first"] < plans.progress[booking["vehicle"]]["released"]
            if is_held or booking["start"] < item["reserved_from"]:
                found, latest = booking["vehicle"], booking["end"]
    return found, latest


@routine
def release_one(reservations: ReservationTable, plans: Plans, vehicle: int, now: float) -> None:
    """Release what is due to a vehicle, up to a place where it may stop."""
    progress = plans.progress[vehicle]
    # A late vehicle gets what was planned for the place where it is: more could not be taken back.
    due = min(now, plans.items[vehicle, progress["current"]]["leave"]) + TOUCH
    for number in range(progress["released"], progress["count"]):
        item = plans.items[vehicle, number]
        if item["reserved_from"] > due or _ahead_of(reservations, plans, vehicle, number)[0] >= 0:
            return
        if item["may_stop"]:
            progress["released"] = number + 1


@kernel
def release(reservations: ReservationTable, plans: Plans, now: float) -> None:
    """Release what is due to each vehicle."""
    for vehicle in range(len(plans.progress)):
        release_one(reservations, plans, vehicle, now)


@kernel
def is_first_in_order(
    reservations: ReservationTable, plans: Plans, vehicle: int, first: int
) -> bool:
    """Whether nobody has yet to pass before a vehicle's released items, from `first` on."""
    for number in range(first, plans.progress[vehicle]["released"]):
        if _ahead_of(reservations, plans, vehicle, number)[0] >= 0:
            return False
    return True


@kernel
def find_waits(
    reservations: ReservationTable, plans: Plans, now: float, whom: Array, where: Array
) -> None:
    """Write for whom each vehicle is held up, or -1, and the number of the item that they contest."""
    for vehicle in range(len(plans.progress)):
        progress, items = plans.progress[vehicle], plans.items[vehicle]
        present, whom[vehicle], least = items[progress["current"]], -1, math.inf
        is_resting = progress["elapsed"] >= (present["dwell"] if present["move"] < 0 else math.inf)
        for number in range(progress["released"], progress["count"]):
            item = items[number]
            if item["reserved_from"] > now and not (
                is_resting and progress["released"] == progress["current"] + 1
            ):
                break
            # A planned wait is for the vehicle that leaves the least time to spare further on.
            other, end = _ahead_of(reservations, plans, vehicle, number)
            if other >= 0 and item["reserved_from"] - end < least - TOUCH:
                whom[vehicle], where[vehicle], least = other, number, item["reserved_from"] - end
            if other >= 0 and (item["reserved_from"] <= now or least < 0.2):
                break


is_next = is_first_in_order  # RENAMED
