"""The whole fleet at one time."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.traffic.driving import SAMPLE, drive, sample
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.release import find_waits
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.geometry.segments import wrap


class Snapshot(NamedTuple):
    """At time `t` [s], a value for each vehicle, in the scenario's order."""

    t: float
    x: Array
    y: Array
    yaw: Array
    speed: Array  # [m/s] negative in reverse
    level: list[str]
    distance: Array  # [m] driven so far
    released: Array  # [m] that it may still drive
    waits_for: Array  # the place of the vehicle that holds it up, or -1


def blocking_vehicles(
    reservations: ReservationTable, plans: Plans, now: float
) -> tuple[Array, Array]:
    """Return for whom each vehicle is held up, or -1, and the number of the item that they contest."""
    whom, where = np.empty((2, len(plans.progress)), np.int64)
    find_waits(reservations, plans, now, whom, where)
    return whom, where


def snapshot(schedule: Schedule, plans: Plans, now: float, t: float) -> Snapshot:
    """Return the fleet at `t` [s], if it is as in `plans` at `now` and nothing more is released."""
    tracks, ahead = schedule.tracks, plans._replace(progress=plans.progress.copy())
    if t > now:
        drive(tracks.arrays, ahead, now, t - now)
    rows = np.empty(len(schedule), SAMPLE)
    sample(tracks.arrays, ahead, rows)
    return Snapshot(
        t,
        rows["x"],
        rows["y"],
        wrap(rows["yaw"]),
        rows["speed"] + 0.0,
        [tracks.levels.names[level] for level in rows["level"].tolist()],
        rows["odometer"],
        np.maximum(rows["granted"], 0),
        blocking_vehicles(schedule.reservations, plans, now)[0],
    )


waits = blocking_vehicles  # RENAMED
