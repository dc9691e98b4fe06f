"""Kernels that release plan items in passing order, and say who waits for whom.

Planned times set the order, and nothing is released early. But safety rests only on what vehicles
have cleared, and on no clock: a late vehicle just makes the others wait.
"""

import math

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.reservations import (
    TIME_TOLERANCE,
    entries_of,
    is_pending,
)
from basp_planner.jit import inline, kernel, routine

_NO_SLACK = 0.2  # [s] an item that follows another vehicle more closely is waiting for that one


@inline
def _predecessor(
    table: ReservationTable, plans: Plans, vehicle: int, number: int
) -> tuple[int, float]:
    """Return the last vehicle that has yet to pass before an item, or -1, and when it plans to have."""
    item = plans.items[vehicle, number]
    predecessor = -1
    latest_end = -math.inf
    for index in entries_of(table, item["zone"]):
        reservation = table.entries[index]
        if is_pending(plans, reservation, vehicle) and reservation["end"] > latest_end:
            other = reservation["vehicle"]
            is_released = reservation["first_item"] < plans.progress[other]["released"]
            if is_released or reservation["start"] < item["reserved_from"]:
                predecessor = other
                latest_end = reservation["end"]
    return predecessor, latest_end


@inline
def _has_predecessor(table: ReservationTable, plans: Plans, vehicle: int, number: int) -> bool:
    predecessor, _ = _predecessor(table, plans, vehicle, number)
    return predecessor >= 0


@routine
def release_one(table: ReservationTable, plans: Plans, vehicle: int, now: float) -> None:
    """Release what is due to a vehicle, up to a place where it may stop."""
    progress = plans.progress[vehicle]
    # A late vehicle gets what was planned for the place where it is: more could not be taken back.
    due = min(now, plans.items[vehicle, progress["current"]]["leave"]) + TIME_TOLERANCE
    for number in range(progress["released"], progress["count"]):
        item = plans.items[vehicle, number]
        if item["reserved_from"] > due or _has_predecessor(table, plans, vehicle, number):
            return
        if item["may_stop"]:
            progress["released"] = number + 1


@kernel
def release(table: ReservationTable, plans: Plans, now: float) -> None:
    """Release what is due to each vehicle."""
    for vehicle in range(len(plans.progress)):
        release_one(table, plans, vehicle, now)


@kernel
def is_first_in_order(table: ReservationTable, plans: Plans, vehicle: int, first: int) -> bool:
    """Whether nobody has yet to pass before a vehicle's released items, from the item `first` on."""
    for number in range(first, plans.progress[vehicle]["released"]):
        if _has_predecessor(table, plans, vehicle, number):
            return False
    return True


@kernel
def find_blockers(
    table: ReservationTable, plans: Plans, now: float, blockers: Array, contested_items: Array
) -> None:
    """Write for each vehicle the one that holds it up, or -1, and the item at which it does."""
    for vehicle in range(len(plans.progress)):
        blockers[vehicle], contested_items[vehicle] = _blocker(table, plans, vehicle, now)


@inline
def _blocker(table: ReservationTable, plans: Plans, vehicle: int, now: float) -> tuple[int, int]:
    """Return the predecessor at the first due item that has one, and that item.

    A vehicle in a planned wait has no item that is due. It waits for the vehicle that leaves it the
    least time to spare further on.
    """
    progress = plans.progress[vehicle]
    current = plans.items[vehicle, progress["current"]]
    has_rested = current["move"] < 0 and progress["elapsed"] >= current["dwell"]
    has_finished = has_rested or progress["elapsed"] == math.inf
    is_waiting = has_finished and progress["released"] == progress["current"] + 1
    blocker = contested_item = -1
    least_slack = math.inf
    for number in range(progress["released"], progress["count"]):
        due_time = plans.items[vehicle, number]["reserved_from"]
        if due_time > now and not is_waiting:
            break
        predecessor, passed_at = _predecessor(table, plans, vehicle, number)
        if predecessor < 0:
            continue
        if due_time - passed_at < least_slack - TIME_TOLERANCE:
            blocker = predecessor
            contested_item = number
            least_slack = due_time - passed_at
        if due_time <= now or least_slack < _NO_SLACK:
            break
    return blocker, contested_item
