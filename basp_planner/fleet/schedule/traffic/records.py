"""The records of the plans and of the reservation table. Times are in seconds."""

from typing import NamedTuple

from basp_planner.arrays import Array, record

# A move or a rest of a plan. The vehicle has its zone from `reserved_from` until `leave`.
PLAN_ITEM = record(
    move="i4",  # -1 for a rest
    vertex="i4",  # where it ends
    zone="i4",
    stop_number="i4",  # the number of the task's stop that this rest serves, or -1
    is_stationary="?",  # it is a rest, a turn on the spot or a wait
    may_stop="?",  # a release may end with it
    dwell="f8",  # the least time that a stationary item takes
    reserved_from="f8",  # when it is due for release
    enter="f8",  # when it begins; after a rest, the vehicle waits for that time
    leave="f8",  # when the next item begins
    done="f8",  # when a stationary item's `dwell` really ended, or -1
    w_end="f8",  # the highest w with which a driven item may end
)

# How far a vehicle has got in its plan. Item numbers index its row of `Plans.items`.
PROGRESS = record(
    first="i8",  # how many items it had driven before the first of its row
    count="i4",  # of the items in its row
    current="i4",  # the item that it is in; it has cleared those before
    released="i4",  # how many items it may drive
    braked_for="i4",  # the number of items for which `w_end` was worked out, or -1
    piece="i4",  # how many pieces of the current move it has finished
    halting="?",  # it stops as soon as it can
    into="f8",  # [m] into the next of those pieces
    along="f8",  # [m] into the current move
    w="f8",
    elapsed="f8",  # in a stationary item, or infinity once its `dwell` is over
    odometer="f8",  # [m]
)

# One vehicle's consecutive items, which all conflict with the zone that lists this record.
RESERVATION = record(start="f8", end="f8", vehicle="i4", first_item="i4", last_item="i4")

# Where one zone's reservations lie among the table's entries, sorted by their start.
SLOT = record(
    first="i8",
    count="i4",
    capacity="i4",  # how many fit before the slot must move
    newest="i4",  # the one that was written last, counted from `first`
)


class ReservationTable(NamedTuple):
    """When each zone is barred, and by whom."""

    slots: Array  # a SLOT record for each zone
    entries: Array  # RESERVATION records
    allotted: Array  # of shape (1,): how many of the entries have been given to slots


class Plans(NamedTuple):
    """Every vehicle's plan, by row."""

    items: Array  # PLAN_ITEM records, of shape (vehicles, room for items)
    progress: Array  # PROGRESS records, of shape (vehicles,)
