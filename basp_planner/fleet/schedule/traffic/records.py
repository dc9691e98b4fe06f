"""The arrays of the plans and the timetable. Times are in seconds, and w is speed squared."""

from typing import NamedTuple

from basp_planner.arrays import Array, record

# A step of a plan. A vehicle has its zone from `claim` until `leave`, when it is in the next.
PLAN_ITEM = record(
    move="i4",  # -1 for a rest
    vertex="i4",  # where it ends
    zone="i4",
    stop_number="i4",  # the number of the task's stop that this rest serves, or -1
    is_stationary="?",  # a rest, a turn or a wait
    may_stop="?",  # a release may end with it
    dwell="f8",  # the least time that a still one takes
    reserved_from="f8",
    enter="f8",  # one that follows a rest begins no sooner
    leave="f8",
    done="f8",  # when a still one's `hold` really ended, or -1
    w_end="f8",  # the most with which a driven one may end
)

PROGRESS = record(
    first="i8",  # how many items it had driven before the first of its row
    count="i4",  # of its items
    current="i4",  # the item that it is in; it has cleared those before
    released="i4",  # how many items it may drive
    braked_for="i4",  # the number of items for which `w_end` was worked out
    piece="i4",  # of the present move
    halting="?",  # it stops as soon as it can
    into="f8",  # [m] of that piece
    along="f8",  # [m] of the present move
    w="f8",
    elapsed="f8",  # in a still item
    odometer="f8",  # [m]
)

# One vehicle's consecutive items `first` to `last`, which all conflict with a zone.
RESERVATION = record(start="f8", end="f8", vehicle="i4", first="i4", last="i4")

# A zone's `count` bookings lie from `first`, sorted by start. `newest` is the last one written.
SLOT = record(first="i8", count="i4", room="i4", newest="i4")


class ReservationTable(NamedTuple):
    """When each zone is barred, and by whom. `fill` holds how many bookings have been handed out."""

    slots: Array
    bookings: Array
    fill: Array


class Plans(NamedTuple):
    """A row of ITEM records, and a PROGRESS record, for each vehicle."""

    items: Array
    progress: Array
