"""Kernels that work out a vehicle's pose and speed from its PROGRESS record, which `driving` moves on."""

import math
from typing import Any

from basp_planner.arrays import Array, record
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.geometry.transitions import state_of
from basp_planner.jit import inline, kernel, routine

SAMPLE = record(
    x="f8",  # [m]
    y="f8",  # [m]
    yaw="f8",  # [rad] not wrapped
    speed="f8",  # [m/s] negative in reverse
    odometer="f8",  # [m] driven so far
    released="f8",  # [m] by which its release reaches beyond it
    level="i8",
)


@kernel
def sample_fleet(tracks: TrackArrays, plans: Plans, samples: Array) -> None:
    """Write each vehicle's present state to its SAMPLE record."""
    for vehicle in range(len(samples)):
        _sample_vehicle(tracks, plans.items[vehicle], plans.progress[vehicle], samples[vehicle])


@routine
def _sample_vehicle(tracks: TrackArrays, items: Array, progress: Any, sample: Any) -> None:
    """Write one vehicle's present state to a SAMPLE record."""
    sample["speed"] = 0.0
    sample["odometer"] = progress["odometer"]
    sample["released"] = _released_distance(tracks, items, progress)
    item = items[progress["current"]]
    if item["move"] < 0:
        _put_on_vertex(tracks.vertices[item["vertex"]], sample)
        return
    move = tracks.arcs[item["move"]]
    _put_on_vertex(tracks.vertices[move["tail"]], sample)
    sample["level"] = move["level"]
    if item["is_stationary"]:
        sample["yaw"] += _turned_angle(move, progress["elapsed"])
    else:
        _put_on_move(tracks, move, progress["along"], sample)
        speed = math.sqrt(progress["w"])
        sample["speed"] = -speed if move["reverse"] else speed


@inline
def _released_distance(tracks: TrackArrays, items: Array, progress: Any) -> float:
    distance = -progress["along"]
    for number in range(progress["current"], progress["released"]):
        if items[number]["move"] >= 0:
            distance += tracks.arcs[items[number]["move"]]["length"]
    return distance


@inline
def _turned_angle(move: Any, elapsed: float) -> float:
    """Return how far [rad] a turn on the spot has got after `elapsed` [s].

    Its rate rises evenly for the move's `ramp` time, holds, and falls again in the same time.
    """
    ramp = move["ramp"]
    time_left = move["wait"] - elapsed
    if time_left <= 0 or ramp == 0:
        return move["angle"]
    top_rate = move["angle"] / (move["wait"] - ramp)
    if elapsed < ramp:
        return top_rate * elapsed**2 / (2 * ramp)
    if time_left < ramp:
        return move["angle"] - top_rate * (time_left**2 / (2 * ramp))
    return move["angle"] - top_rate * (time_left - ramp / 2)


@inline
def _put_on_vertex(vertex: Any, sample: Any) -> None:
    sample["x"] = vertex["x"]
    sample["y"] = vertex["y"]
    sample["yaw"] = vertex["yaw"]
    sample["level"] = vertex["level"]


@inline
def _put_on_move(tracks: TrackArrays, move: Any, along: float, sample: Any) -> None:
    last_shape = move["first_shape"] + move["shape_count"] - 1
    for index in range(move["first_shape"], last_shape + 1):
        shape = tracks.shapes[index]
        if along <= shape["length"] or index == last_shape:
            state = state_of(shape, along)
            sample["x"] = state.point.real
            sample["y"] = state.point.imag
            sample["yaw"] = state.heading + (math.pi if move["reverse"] else 0.0)
            return
        along -= shape["length"]
