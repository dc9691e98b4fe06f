"""Give the plans true times again after a delay, in the same passing order."""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.driving import drive_one
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.release import release_one
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.jit import inline, kernel


def lateness(schedule: Schedule, now: float) -> float:
    """Return by how much [s] the latest vehicle should have left the item that it is in."""
    items, progress = schedule.plans
    return float(now - items["leave"][np.arange(len(progress)), progress["current"]].min())


def retime(schedule: Schedule, now: float, tick: float) -> None:
    """Rehearse the rest of every plan, with a release each `tick` [s], and keep the times."""
    items, progress = schedule.plans
    width = progress["count"].max()
    rehearsal = Plans(items[:, :width].copy(), progress.copy())
    rehearsal.progress["halting"], rehearsal.progress["braked_for"] = False, -1
    timed = rehearsal.items.copy()
    if not _rehearse(schedule.tracks.arrays, schedule.reservations, rehearsal, timed, now, tick):
        raise BaspError("the plans wait for each other in a circle; please report this")
    for vehicle, row in enumerate(schedule.plans.progress):
        if row["count"] - row["current"] > 1:
            schedule.set_plan(vehicle, timed[vehicle, row["current"] : row["count"]])


@kernel
def _rehearse(
    net: TrackArrays,
    reservations: ReservationTable,
    plans: Plans,
    timed: Array,
    start: float,
    tick: float,
) -> bool:
    """Drive `plans` to their ends, and write the times into `timed`. Returns False on a deadlock."""
    ticks, is_stuck = 0, False
    while not is_stuck:
        now, is_over, is_stuck = start + ticks * tick, True, True
        for vehicle in range(len(timed)):
            progress = plans.progress[vehicle]
            released = progress["released"]
            release_one(reservations, plans, vehicle, now)
            for number in range(released, progress["released"]):
                timed[vehicle, number]["reserved_from"] = now
        for vehicle in range(len(timed)):
            progress, items = plans.progress[vehicle], plans.items[vehicle]
            at, odometer = progress["current"], progress["odometer"]
            if at + 1 == progress["count"]:
                continue
            drive_one(net, items, progress, now, tick)
            for number in range(at, progress["current"]):
                item = timed[vehicle, number]
                item["leave"] = now + 0.999 * tick  # before what the next tick releases
                if item["is_stationary"]:
                    item["enter"] = items[number]["done"] - item["dwell"]
            if progress["current"] + 1 == progress["count"]:
                timed[vehicle, progress["current"]]["enter"] = now + tick
            is_busy = progress["current"] > at or progress["odometer"] > odometer
            is_busy |= (
                progress["current"] + 1 < progress["released"] or 0 < progress["elapsed"] < math.inf
            )
            if progress["released"] < progress["count"]:
                is_busy |= _is_early(items, progress["released"], now)
            is_over, is_stuck = False, is_stuck and not is_busy
        if is_over:
            return True
        ticks += 1
    return False


@inline
def _is_early(items: Array, number: int, now: float) -> bool:
    """Whether any item up to the next place to stop is not due yet."""
    while items[number]["reserved_from"] <= now and not items[number]["may_stop"]:
        number += 1
    return items[number]["reserved_from"] > now
