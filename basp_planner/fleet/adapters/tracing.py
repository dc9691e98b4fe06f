"""Turns movement commands into the quickest trajectory through them that ends at rest.

It drives the commands with the simulation's own kernel, and samples the result. So a follower is
asked for exactly the motion that the plans assume.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from basp_planner.arrays import Array, joined, offsets, table
from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.fleet.schedule.geometry.records import MOVE, VERTEX, TrackArrays
from basp_planner.fleet.schedule.traffic.driving import drive, place_vehicle
from basp_planner.fleet.schedule.traffic.records import PLAN_ITEM, PROGRESS, Plans
from basp_planner.fleet.schedule.traffic.sampling import SAMPLE, sample_fleet
from basp_planner.geometry.segments import wrap
from basp_planner.jit import inline, kernel
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_PERIOD = 0.05  # [s] between samples
# At a steady crawl, samples are this far apart [m] and not a period. That bounds their number by
# the length of the release, however low a speed limit is.
_CRAWL_SPACING = 0.005
_FIRST_CAPACITY = 512  # samples
_NEARLY_ONE = 1 - 1e-9


def trajectory_of(
    commands: Sequence[MovementCommand], entry_speed: float, vehicle: Vehicle
) -> tuple[Trajectory, Array]:
    """Return the trajectory from `entry_speed` [m/s], and the progress at each of its samples.

    Progress is the number of commands that lie behind, plus the share of the next.
    """
    tracks = _tracks_of(commands)
    plans, commands_before_item = _plan_of(commands)
    place_vehicle(tracks, plans.items[0], plans.progress[0], 0.0, entry_speed**2)

    capacity = _FIRST_CAPACITY
    count = 0
    while not count:
        samples = np.empty(capacity, SAMPLE)
        times = np.empty(capacity)
        item_progress = np.empty(capacity)
        count = _trace(tracks, Plans(*map(np.copy, plans)), samples, times, item_progress)
        capacity *= 4

    item_numbers = np.arange(len(commands_before_item))
    progress = np.interp(item_progress[:count], item_numbers, commands_before_item)
    return _trajectory_through(samples[:count], times[:count], vehicle), progress


def _trajectory_through(samples: Array, times: Array, vehicle: Vehicle) -> Trajectory:
    speed = samples["speed"] + 0.0  # a copy, with no negative zero
    speed[-1] = 0.0
    most = vehicle.max_angular_speed
    angular_speed = np.gradient(np.unwrap(samples["yaw"]), times).clip(-most, most)
    angular_speed[-1] = 0.0
    if speed[0] == 0:
        angular_speed[0] = 0.0
    return Trajectory(
        t=times,
        s=samples["odometer"].copy(),
        x=samples["x"].copy(),
        y=samples["y"].copy(),
        yaw=wrap(samples["yaw"]),
        speed=speed,
        acceleration=np.gradient(speed, times),
        angular_speed=angular_speed,
    )


def _tracks_of(commands: Sequence[MovementCommand]) -> TrackArrays:
    """Return a track network in which command n is move n, and starts on vertex n."""
    moves = np.array([command.move for command in commands], MOVE)
    moves["tail"] = np.arange(len(commands))
    moves["first"] = offsets(moves["count"])[:-1]
    moves["first_shape"] = offsets(moves["shape_count"])[:-1]
    vertices = table(VERTEX, len(commands))
    for name in ("x", "y", "yaw"):
        vertices[name] = [getattr(command.start, name) for command in commands]
    pieces = joined([command.pieces for command in commands])
    shapes = joined([command.shapes for command in commands])
    return TrackArrays(moves, pieces, shapes, vertices)


def _plan_of(commands: Sequence[MovementCommand]) -> tuple[Plans, Array]:
    """Return the commands as one wholly released plan, with a rest before each that starts from rest.

    The second result has the number of commands before each item, and last that of all.
    """
    command_of_item = np.repeat(
        np.arange(len(commands)), [2 if command.from_rest else 1 for command in commands]
    )
    is_rest = np.append(np.diff(command_of_item) == 0, False)
    is_turn = np.array([command.edge is None for command in commands])[command_of_item]
    durations = np.array([command.move["wait"] for command in commands])[command_of_item]
    items = table(
        PLAN_ITEM,
        len(command_of_item),
        move=np.where(is_rest, -1, command_of_item),
        vertex=command_of_item,
        is_stationary=is_rest | is_turn,
        dwell=np.where(is_rest, 0.0, durations),
    )
    progress = table(PROGRESS, 1, count=len(items), released=len(items))
    return Plans(items[None], progress), np.append(command_of_item, len(commands))


@kernel
def _trace(
    tracks: TrackArrays, plans: Plans, samples: Array, times: Array, item_progress: Array
) -> int:
    """Drive a plan to its end, and write each sample with its time [s] and the items behind it.

    Returns the number of samples, or 0 if the arrays are too short.
    """
    progress = plans.progress[0]
    time = 0.0
    for index in range(len(samples)):
        sample_fleet(tracks, plans, samples[index : index + 1])
        times[index] = time
        item = plans.items[0, progress["current"]]
        share = _share_of_item(tracks, item, progress, samples[index]["yaw"], index == 0)
        item_progress[index] = progress["current"] + share
        if share == 1.0 and progress["current"] + 1 == progress["released"]:
            return index + 1
        period = _next_period(tracks, item, progress)
        drive(tracks, plans, time, period)
        time += period
    return 0


@inline
def _share_of_item(
    tracks: TrackArrays, item: Any, progress: Any, yaw: float, is_first_sample: bool
) -> float:
    """Return how much of its item the vehicle has done. That is 1 only once the item is over."""
    move = tracks.arcs[item["move"]]
    share = 0.0
    if item["is_stationary"]:
        if progress["elapsed"] > item["dwell"]:
            return 1.0
        if item["move"] >= 0 and move["angle"]:
            share = (yaw - tracks.vertices[move["tail"]]["yaw"]) / move["angle"]
    else:
        if progress["piece"] == move["count"] and (move["count"] == 0 or not is_first_sample):
            return 1.0
        if move["length"]:
            share = progress["along"] / move["length"]
    return min(share, _NEARLY_ONE)


@inline
def _next_period(tracks: TrackArrays, item: Any, progress: Any) -> float:
    """Return the time [s] to the next sample. It is long only where the speed cannot change."""
    move = tracks.arcs[item["move"]]
    if item["is_stationary"] or progress["piece"] == move["count"]:
        return _PERIOD
    piece = tracks.pieces[move["first"] + progress["piece"]]
    w = progress["w"]  # the square of the speed
    if w <= 0 or w < piece["w_max"] * _NEARLY_ONE:
        return _PERIOD
    braking_distance = w / piece["down"]
    steady_distance = piece["length"] - progress["into"] - braking_distance
    return max(_PERIOD, min(steady_distance, _CRAWL_SPACING) / math.sqrt(w))
