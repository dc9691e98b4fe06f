"""The poses and speeds of a whole fleet at one time, as a plan or a simulated shift hands them out."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.traffic.driving import drive
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.release import find_blockers
from basp_planner.fleet.schedule.traffic.sampling import SAMPLE, sample_fleet
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.geometry.segments import wrap


class Snapshot(NamedTuple):
    """The fleet at one time. All but `t` have a value for each vehicle, in the scenario's order."""

    t: float  # [s]
    x: Array  # [m]
    y: Array  # [m]
    yaw: Array  # [rad]
    speed: Array  # [m/s] negative in reverse
    level: list[str]
    distance: Array  # [m] driven so far
    released: Array  # [m] that it may still drive
    waits_for: Array  # the index of the vehicle that holds it up, or -1


class VehicleBlockers(NamedTuple):
    """Who waits for whom. The arrays have shape (vehicles,)."""

    blockers: Array  # the row of the vehicle that holds each up, or -1
    contested_items: Array  # the number of the waiting vehicle's item at which it does


def blocking_vehicles(reservations: ReservationTable, plans: Plans, now: float) -> VehicleBlockers:
    """Return for whom each vehicle is held up at `now` [s], and where."""
    blockers, contested_items = np.empty((2, len(plans.progress)), np.int64)
    find_blockers(reservations, plans, now, blockers, contested_items)
    return VehicleBlockers(blockers, contested_items)


def snapshot(schedule: Schedule, plans: Plans, now: float, t: float) -> Snapshot:
    """Return the fleet at `t` [s], if it is as in `plans` at `now` and nothing more is released."""
    tracks = schedule.tracks
    later = plans._replace(progress=plans.progress.copy())
    if t > now:
        drive(tracks.arrays, later, now, t - now)
    samples = np.empty(len(schedule), SAMPLE)
    sample_fleet(tracks.arrays, later, samples)
    return Snapshot(
        t=t,
        x=samples["x"],
        y=samples["y"],
        yaw=wrap(samples["yaw"]),
        speed=samples["speed"] + 0.0,  # which turns -0.0 into 0.0
        level=[tracks.levels.names[level] for level in samples["level"].tolist()],
        distance=samples["odometer"],
        released=np.maximum(samples["released"], 0),
        waits_for=blocking_vehicles(schedule.reservations, plans, now).blockers,
    )
