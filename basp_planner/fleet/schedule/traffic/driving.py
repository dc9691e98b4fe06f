"""Drive each vehicle as quickly as it can while it can still stop within what is released."""

import math
from typing import Any

from basp_planner.arrays import Array, record
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.geometry.transitions import state_of
from basp_planner.graph.bounds import peak, piece_time
from basp_planner.jit import inline, kernel, routine

# `granted` [m] is how far its release reaches beyond it.
SAMPLE = record(x="f8", y="f8", yaw="f8", speed="f8", odometer="f8", granted="f8", level="i8")


@kernel
def drive(net: TrackArrays, plans: Plans, now: float, period: float) -> None:
    """Move every vehicle on from `now` by `period` [s]."""
    for vehicle in range(len(plans.progress)):
        drive_one(net, plans.items[vehicle], plans.progress[vehicle], now, period)


@routine
def drive_one(net: TrackArrays, items: Array, progress: Any, now: float, period: float) -> None:
    """Move one vehicle on."""
    limit = _nearest_stop(net, items, progress) if progress["halting"] else progress["released"]
    if limit != progress["braked_for"]:
        _brake_for(net, items, progress, limit)
    end, left = now + period, period
    while True:
        item = items[progress["current"]]
        if not item["is_stationary"]:
            left = _drive_move(net, item, progress, left)
        elif progress["elapsed"] <= item["dwell"]:
            spent = item["dwell"] - progress["elapsed"]
            progress["elapsed"] = math.inf if spent <= left else progress["elapsed"] + left
            left -= spent
            if left >= 0:
                item["done"] = end - left
        if left < 0 or progress["current"] + 1 >= limit:
            return
        if item["move"] < 0:
            left = min(left, end - items[progress["current"] + 1]["enter"])
            if left < 0:
                return
        progress["current"], progress["piece"] = progress["current"] + 1, 0
        progress["into"] = progress["along"] = progress["elapsed"] = 0.0


@inline
def _nearest_stop(net: TrackArrays, items: Array, progress: Any) -> int:
    """Return the least number of items within which the vehicle can stop."""
    w, piece, into = progress["w"], progress["piece"], progress["into"]
    for number in range(progress["current"], progress["released"]):
        if items[number]["is_stationary"]:
            return number + 1
        move = net.arcs[items[number]["move"]]
        for index in range(move["first"] + piece, move["first"] + move["count"]):
            w, into = w - net.pieces[index]["down"] * (net.pieces[index]["length"] - into), 0.0
        piece = 0
        if w <= 1e-9 and items[number]["may_stop"]:
            return number + 1
    return progress["released"]


@inline
def _brake_for(net: TrackArrays, items: Array, progress: Any, limit: int) -> None:
    w, progress["braked_for"] = 0.0, limit
    for number in range(limit - 1, progress["current"] - 1, -1):
        item = items[number]
        item["w_end"] = w
        w = 0.0 if item["is_stationary"] else _w_before(net, net.arcs[item["move"]], 0, w)


@inline
def _w_before(net: TrackArrays, move: Any, piece: int, w: float) -> float:
    """Return the most w at the start of a move's `piece` that allows `w` at the move's end."""
    for index in range(move["first"] + move["count"] - 1, move["first"] + piece - 1, -1):
        row = net.pieces[index]
        w = min(w + row["down"] * row["length"], row["w_max"])
    return w


@inline
def _drive_move(net: TrackArrays, item: Any, progress: Any, left: float) -> float:
    """Drive for up to `left` [s]. Returns the time that is left at the move's end, or -1."""
    move = net.arcs[item["move"]]
    while progress["piece"] < move["count"]:
        piece = net.pieces[move["first"] + progress["piece"]]
        cap, up, down = piece["w_max"], piece["up"], piece["down"]
        length, w = max(piece["length"] - progress["into"], 0.0), min(progress["w"], cap)
        w_out = min(
            _w_before(net, move, progress["piece"] + 1, item["w_end"]), w + up * length, cap
        )
        time = piece_time(w, w_out, length, cap, up, down)
        if time > left:
            length, w_out = _within_piece(w, w_out, length, piece, left, time)
        progress["w"], progress["into"] = w_out, progress["into"] + length
        progress["along"] += length
        progress["odometer"] += length
        if time > left:
            return -1.0
        progress["piece"], progress["into"], left = progress["piece"] + 1, 0.0, left - time
    return left


@inline
def _within_piece(
    w_in: float, w_out: float, length: float, piece: Any, time: float, whole: float
) -> tuple[float, float]:
    """Return the distance [m] and w after `time` of the `whole` time [s] over a piece."""
    first, last = math.sqrt(w_in), math.sqrt(w_out)
    top = math.sqrt(peak(w_in, w_out, length, piece["w_max"], piece["up"], piece["down"]))
    rising, falling = first + piece["up"] / 2 * time, last + piece["down"] / 2 * (whole - time)
    if rising <= top:
        return min((first + rising) / 2 * time, length), rising**2
    if falling <= top:
        return max(length - (falling + last) / 2 * (whole - time), 0.0), falling**2
    return top * time - (top - first) ** 2 / piece["up"], top**2


@kernel
def place_vehicle(net: TrackArrays, items: Array, progress: Any, along: float, w: float) -> None:
    """Put a vehicle `along` [m] its item, with as much of `w` as lets it stop within its release."""
    _brake_for(net, items, progress, progress["released"])
    item = items[progress["current"]]
    progress["piece"], progress["into"], progress["along"], progress["w"] = 0, 0.0, 0.0, 0.0
    if item["is_stationary"]:
        return
    move = net.arcs[item["move"]]
    progress["along"] = into = min(along, move["length"])
    for index in range(move["count"]):
        piece = net.pieces[move["first"] + index]
        if into <= piece["length"] or index + 1 == move["count"]:
            left = max(piece["length"] - into, 0.0)
            brakeable = _w_before(net, move, index + 1, item["w_end"]) + piece["down"] * left
            progress["piece"], progress["into"] = index, into
            progress["w"] = min(w, piece["w_max"], brakeable)
            return
        into -= piece["length"]


@kernel
def trace(net: TrackArrays, plans: Plans, period: float, samples: Array, places: Array) -> int:
    """Drive the first vehicle to the end of its release, with a sample each `period` [s].

    `places` gets the items behind each sample, and the share of the next. Returns the number of
    samples, or 0 if there is no room for them.
    """
    items, progress = plans.items[0], plans.progress[0]
    for count in range(len(samples)):
        _sample_one(net, items, progress, samples[count])
        item = items[progress["current"]]
        move = net.arcs[item["move"]]
        if item["is_stationary"]:
            is_over = progress["elapsed"] > item["dwell"]
            share = _turned(move, progress["elapsed"]) / move["angle"] if move["angle"] else 0.0
        else:
            is_over = progress["piece"] == move["count"] and (count > 0 or move["count"] == 0)
            share = progress["along"] / move["length"] if move["length"] else 0.0
        places[count] = progress["current"] + (1.0 if is_over else min(share, 1 - 1e-9))
        if is_over and progress["current"] + 1 == progress["released"]:
            return count + 1
        drive_one(net, items, progress, count * period, period)
    return 0


@kernel
def sample(net: TrackArrays, plans: Plans, samples: Array) -> None:
    """Write each vehicle's present state as a SAMPLE record."""
    for vehicle in range(len(samples)):
        _sample_one(net, plans.items[vehicle], plans.progress[vehicle], samples[vehicle])


@routine
def _sample_one(net: TrackArrays, items: Array, progress: Any, row: Any) -> None:
    item = items[progress["current"]]
    row["speed"], row["odometer"], row["granted"] = 0.0, progress["odometer"], -progress["along"]
    for number in range(progress["current"], progress["released"]):
        if items[number]["move"] >= 0:
            row["granted"] += net.arcs[items[number]["move"]]["length"]
    move = net.arcs[max(item["move"], 0)]
    vertex = net.vertices[item["vertex"] if item["move"] < 0 else move["tail"]]
    row["x"], row["y"], row["yaw"] = vertex["x"], vertex["y"], vertex["yaw"]
    row["level"] = vertex["level"] if item["move"] < 0 else move["level"]
    if item["move"] >= 0 and item["is_stationary"]:
        row["yaw"] += _turned(move, progress["elapsed"])
    elif item["move"] >= 0:
        _put_on_move(net, move, progress, row)


@inline
def _turned(move: Any, elapsed: float) -> float:
    """Return how far [rad] a turn has got."""
    ramp, left = move["ramp"], move["wait"] - elapsed
    if left <= 0 or ramp == 0:
        return move["angle"]
    rate = move["angle"] / (move["wait"] - ramp)
    if elapsed < ramp:
        return rate * elapsed**2 / (2 * ramp)
    return move["angle"] - rate * (left**2 / (2 * ramp) if left < ramp else left - ramp / 2)


@inline
def _put_on_move(net: TrackArrays, move: Any, progress: Any, row: Any) -> None:
    row["speed"], along = (
        math.sqrt(progress["w"]) * (-1 if move["reverse"] else 1),
        progress["along"],
    )
    for index in range(move["first_shape"], move["first_shape"] + move["shape_count"]):
        shape = net.shapes[index]
        if along <= shape["length"] or index == move["first_shape"] + move["shape_count"] - 1:
            state = state_of(shape, along)
            row["x"], row["y"] = state.point.real, state.point.imag
            row["yaw"] = state.heading + math.pi * move["reverse"]
            return
        along -= shape["length"]


place = place_vehicle  # RENAMED
