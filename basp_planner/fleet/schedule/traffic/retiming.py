"""Give the plans true times again after a delay, in the same passing order.

Releases need only the order, but a search for a new plan needs to know when each zone will really
be free. So the rest of all plans is *rehearsed*: released and driven on a copy, tick by tick.

Where nothing happens for long, as in a wait of a day or on a very slow edge, the rehearsal leaps to
just before the next event. So its work is bounded by the size of the plans, and not by their times.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.driving import drive_one, is_under_way, time_in_item
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.release import release_one
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.jit import inline, kernel, routine

# Ticks with no event before the first leap. A leap rounds differently from the ticks that a
# simulated fleet drives, so an ordinary rehearsal makes none.
_QUIET_TICKS = 600
_LONGEST_LEAP = 1e15  # ticks
_BEFORE_NEXT_TICK = 0.999  # of a tick: an item is left before what the next tick releases
_DEADLOCK = -1


def lateness(schedule: Schedule, now: float) -> float:
    """Return by how much [s] the latest vehicle should have left the item that it is in."""
    items, progress = schedule.plans
    planned_ends = items["leave"][np.arange(len(progress)), progress["current"]]
    return float(now - planned_ends.min(initial=math.inf))


def retime(schedule: Schedule, now: float, tick: float) -> int:
    """Rehearse the rest of every plan, with a release each `tick` [s], and keep the times.

    Returns the number of steps that this took.
    """
    items, progress = schedule.plans
    rehearsal = Plans(items[:, : progress["count"].max(initial=0)].copy(), progress.copy())
    rehearsal.progress["halting"] = False
    rehearsal.progress["braked_for"] = -1
    retimed = rehearsal.items.copy()
    steps = _rehearse(schedule.tracks.arrays, schedule.reservations, rehearsal, retimed, now, tick)
    if steps == _DEADLOCK:
        raise BaspError("the plans wait for each other in a circle; please report this")
    for vehicle, own in enumerate(progress):
        if own["current"] + 1 < own["count"]:
            schedule.set_plan(vehicle, retimed[vehicle, own["current"] : own["count"]])
    return steps


@kernel
def _rehearse(
    tracks: TrackArrays,
    table: ReservationTable,
    plans: Plans,
    retimed: Array,
    start: float,
    tick: float,
) -> int:
    """Drive `plans` to their ends, and write the times into the `retimed` copy of their items.

    Returns the number of steps, or _DEADLOCK.
    """
    steps = ticks = quiet_ticks = 0
    has_leapt = False
    while not _have_all_ended(plans):
        now = start + ticks * tick
        has_event = _release_all(table, plans, retimed, now)
        step_ticks = 1
        if not has_event and quiet_ticks >= (1 if has_leapt else _QUIET_TICKS):
            step_ticks = _ticks_without_event(tracks, plans, now, tick)
            has_leapt = True
        has_event |= _drive_all(tracks, plans, retimed, now, step_ticks, tick)
        if not has_event and _is_deadlocked(tracks, plans, now):
            return _DEADLOCK
        quiet_ticks = 0 if has_event else quiet_ticks + 1
        ticks += step_ticks
        steps += 1
    return steps


@inline
def _has_ended(plans: Plans, vehicle: int) -> bool:
    progress = plans.progress[vehicle]
    return progress["current"] + 1 == progress["count"]


@inline
def _have_all_ended(plans: Plans) -> bool:
    for vehicle in range(len(plans.progress)):  # noqa: SIM110 (a kernel has no generators)
        if not _has_ended(plans, vehicle):
            return False
    return True


@inline
def _release_all(table: ReservationTable, plans: Plans, retimed: Array, now: float) -> bool:
    """Release what is due, and note the time. Returns whether anything was."""
    has_released = False
    for vehicle in range(len(plans.progress)):
        progress = plans.progress[vehicle]
        released_before = progress["released"]
        release_one(table, plans, vehicle, now)
        for number in range(released_before, progress["released"]):
            retimed[vehicle, number]["reserved_from"] = now
            has_released = True
    return has_released


@inline
def _drive_all(
    tracks: TrackArrays, plans: Plans, retimed: Array, now: float, ticks: int, tick: float
) -> bool:
    """Drive for some ticks from `now` [s], and note the times. Returns whether an item was left."""
    last_tick = now + (ticks - 1) * tick
    has_left_item = False
    for vehicle in range(len(plans.progress)):
        if _has_ended(plans, vehicle):
            continue
        progress, items = plans.progress[vehicle], plans.items[vehicle]
        current_before = progress["current"]
        drive_one(tracks, items, progress, now, ticks * tick)
        for number in range(current_before, progress["current"]):
            item = retimed[vehicle, number]
            item["leave"] = last_tick + _BEFORE_NEXT_TICK * tick
            if item["is_stationary"]:
                item["enter"] = items[number]["done"] - item["dwell"]
            has_left_item = True
        if _has_ended(plans, vehicle):
            retimed[vehicle, progress["current"]]["enter"] = last_tick + tick
    return has_left_item


@inline
def _next_due_time(plans: Plans, vehicle: int, now: float) -> float:
    """Return the time [s] for which a vehicle's next release has yet to wait, or else infinity."""
    progress = plans.progress[vehicle]
    for number in range(progress["released"], progress["count"]):
        item = plans.items[vehicle, number]
        if item["reserved_from"] > now:
            return item["reserved_from"]
        if item["may_stop"]:
            break
    return math.inf


@inline
def _is_deadlocked(tracks: TrackArrays, plans: Plans, now: float) -> bool:
    """Whether every vehicle that has not ended its plan waits for another, and none for a time."""
    for vehicle in range(len(plans.progress)):
        if _has_ended(plans, vehicle):
            continue
        if is_under_way(tracks, plans.items[vehicle], plans.progress[vehicle]):
            return False
        if _next_due_time(plans, vehicle, now) < math.inf:
            return False
    return True


@routine
def _ticks_without_event(tracks: TrackArrays, plans: Plans, now: float, tick: float) -> int:
    """Return how many ticks can be taken at once, with no item left or released; at least one."""
    quiet_time = math.inf
    for vehicle in range(len(plans.progress)):
        if not _has_ended(plans, vehicle):
            stays_for = time_in_item(tracks, plans.items[vehicle], plans.progress[vehicle], now)
            quiet_time = min(quiet_time, stays_for, _next_due_time(plans, vehicle, now) - now)
    if quiet_time == math.inf:
        return 1
    return max(int(min(quiet_time / tick, _LONGEST_LEAP)) - 1, 1)
