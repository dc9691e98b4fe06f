"""Kernels that drive a vehicle along its plan, by changing its PROGRESS record.

A vehicle drives as quickly as it can while it can still stop within its release. Each piece has
constant bounds, so the motion is exact for any period, at a cost that does not depend on that.
Simulated fleets, the rehearsal of `retiming` and the followers' trajectories all move this way.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.graph.bounds import peak_w, piece_time
from basp_planner.jit import inline, kernel, routine

_AT_REST = 1e-9  # a w that counts as zero
_UNFINISHED = -1.0  # in place of the time that is left at an item's end


class _PieceCrossing(NamedTuple):
    """The quickest way over what is left of a piece."""

    length: float  # [m]
    w_in: float
    w_out: float
    time: float  # [s]


@kernel
def drive(tracks: TrackArrays, plans: Plans, now: float, period: float) -> None:
    """Move every vehicle on from `now` [s] by `period` [s]."""
    for vehicle in range(len(plans.progress)):
        drive_one(tracks, plans.items[vehicle], plans.progress[vehicle], now, period)


@routine
def drive_one(tracks: TrackArrays, items: Array, progress: Any, now: float, period: float) -> None:
    """Move the vehicle with these `items` on from `now` [s] by `period` [s]."""
    limit = _nearest_stop(tracks, items, progress) if progress["halting"] else progress["released"]
    if limit != progress["braked_for"]:
        _brake_for(tracks, items, progress, limit)
    end_time = now + period
    time_left = period
    while True:
        item = items[progress["current"]]
        if item["is_stationary"]:
            time_left = _dwell(item, progress, time_left, end_time)
        else:
            time_left = _drive_move(tracks, item, progress, time_left)
        if time_left < 0 or progress["current"] + 1 >= limit:
            return
        if item["move"] < 0:  # a rest lasts until its planned end
            time_left = min(time_left, end_time - items[progress["current"] + 1]["enter"])
            if time_left < 0:
                return
        progress["current"] += 1
        progress["piece"] = 0
        progress["into"] = progress["along"] = progress["elapsed"] = 0.0


@inline
def _dwell(item: Any, progress: Any, time_left: float, end_time: float) -> float:
    """Spend up to `time_left` [s] in a stationary item, and return what is left at its end."""
    if progress["elapsed"] > item["dwell"]:
        return time_left
    needed = item["dwell"] - progress["elapsed"]
    if needed > time_left:
        progress["elapsed"] += time_left
        return _UNFINISHED
    time_left -= needed
    progress["elapsed"] = math.inf
    item["done"] = end_time - time_left
    return time_left


@inline
def _nearest_stop(tracks: TrackArrays, items: Array, progress: Any) -> int:
    """Return the least number of items within which the vehicle can stop."""
    w = progress["w"]
    pieces_behind = progress["piece"]
    into_piece = progress["into"]
    for number in range(progress["current"], progress["released"]):
        if items[number]["is_stationary"]:
            return number + 1
        move = tracks.arcs[items[number]["move"]]
        for index in range(move["first"] + pieces_behind, move["first"] + move["count"]):
            piece = tracks.pieces[index]
            w -= piece["down"] * (piece["length"] - into_piece)
            into_piece = 0.0
        pieces_behind = 0
        if w <= _AT_REST and items[number]["may_stop"]:
            return number + 1
    return progress["released"]


@inline
def _brake_for(tracks: TrackArrays, items: Array, progress: Any, limit: int) -> None:
    """Set each item's `w_end`, so that the vehicle stops at the end of the first `limit` items."""
    progress["braked_for"] = limit
    w = 0.0
    for number in range(limit - 1, progress["current"] - 1, -1):
        item = items[number]
        item["w_end"] = w
        w = 0.0 if item["is_stationary"] else _w_before(tracks, tracks.arcs[item["move"]], 0, w)


@inline
def _w_before(tracks: TrackArrays, move: Any, first_piece: int, w_end: float) -> float:
    """Return the highest w at the start of a move's `first_piece` that allows `w_end` at its end."""
    w = w_end
    for index in range(move["first"] + move["count"] - 1, move["first"] + first_piece - 1, -1):
        piece = tracks.pieces[index]
        w = min(w + piece["down"] * piece["length"], piece["w_max"])
    return w


@inline
def _cross_piece(tracks: TrackArrays, item: Any, progress: Any) -> _PieceCrossing:
    """Return the quickest way from where the vehicle is to the end of its piece."""
    move = tracks.arcs[item["move"]]
    piece = tracks.pieces[move["first"] + progress["piece"]]
    length = max(piece["length"] - progress["into"], 0.0)
    w_in = min(progress["w"], piece["w_max"])
    w_allowed = _w_before(tracks, move, progress["piece"] + 1, item["w_end"])
    w_out = min(w_allowed, w_in + piece["up"] * length, piece["w_max"])
    time = piece_time(w_in, w_out, length, piece["w_max"], piece["up"], piece["down"])
    return _PieceCrossing(length, w_in, w_out, time)


@inline
def _drive_move(tracks: TrackArrays, item: Any, progress: Any, time_left: float) -> float:
    """Drive a move for up to `time_left` [s], and return what is left at its end."""
    move = tracks.arcs[item["move"]]
    while progress["piece"] < move["count"]:
        crossing = _cross_piece(tracks, item, progress)
        if crossing.time > time_left:
            piece = tracks.pieces[move["first"] + progress["piece"]]
            distance, w = _state_within(crossing, piece, time_left)
            _advance(progress, distance, w)
            return _UNFINISHED
        _advance(progress, crossing.length, crossing.w_out)
        progress["piece"] += 1
        progress["into"] = 0.0
        time_left -= crossing.time
    return time_left


@inline
def _advance(progress: Any, distance: float, w: float) -> None:
    progress["w"] = w
    progress["into"] += distance
    progress["along"] += distance
    progress["odometer"] += distance


@inline
def _state_within(crossing: _PieceCrossing, piece: Any, time: float) -> tuple[float, float]:
    """Return the distance [m] and w after `time` [s] of a crossing: speeding up, braking or between."""
    length, w_in, w_out, whole_time = crossing
    speed_in = math.sqrt(w_in)
    speed_out = math.sqrt(w_out)
    top_speed = math.sqrt(peak_w(w_in, w_out, length, piece["w_max"], piece["up"], piece["down"]))

    rising_speed = speed_in + piece["up"] / 2 * time
    if rising_speed <= top_speed:
        return min((speed_in + rising_speed) / 2 * time, length), rising_speed**2
    time_to_end = whole_time - time
    falling_speed = speed_out + piece["down"] / 2 * time_to_end
    if falling_speed <= top_speed:
        return max(length - (falling_speed + speed_out) / 2 * time_to_end, 0.0), falling_speed**2
    return top_speed * time - (top_speed - speed_in) ** 2 / piece["up"], top_speed**2


@inline
def is_under_way(tracks: TrackArrays, items: Array, progress: Any) -> bool:
    """Whether a vehicle will get on with no further release."""
    if progress["current"] + 1 < progress["released"]:
        return True
    item = items[progress["current"]]
    if item["is_stationary"]:
        return progress["elapsed"] < math.inf
    return progress["piece"] < tracks.arcs[item["move"]]["count"]


@routine
def time_in_item(tracks: TrackArrays, items: Array, progress: Any, now: float) -> float:
    """Return a time [s] for which a vehicle is sure to stay in its item, if nothing is released.

    It must have been driven since its last release.
    """
    if not is_under_way(tracks, items, progress):
        return math.inf
    item = items[progress["current"]]
    if not item["is_stationary"]:
        has_pieces_left = progress["piece"] < tracks.arcs[item["move"]]["count"]
        return _cross_piece(tracks, item, progress).time if has_pieces_left else 0.0
    if progress["elapsed"] <= item["dwell"]:
        return item["dwell"] - progress["elapsed"]
    return items[progress["current"] + 1]["enter"] - now if item["move"] < 0 else 0.0


@kernel
def place_vehicle(tracks: TrackArrays, items: Array, progress: Any, along: float, w: float) -> None:
    """Put a vehicle `along` [m] its item, with as much of `w` as lets it stop within its release."""
    _brake_for(tracks, items, progress, progress["released"])
    progress["piece"] = 0
    progress["into"] = progress["along"] = progress["w"] = 0.0
    item = items[progress["current"]]
    if item["is_stationary"]:
        return
    move = tracks.arcs[item["move"]]
    progress["along"] = into = min(along, move["length"])
    for index in range(move["count"]):
        piece = tracks.pieces[move["first"] + index]
        if into <= piece["length"] or index + 1 == move["count"]:
            w_at_piece_end = _w_before(tracks, move, index + 1, item["w_end"])
            w_brakeable = w_at_piece_end + piece["down"] * max(piece["length"] - into, 0.0)
            progress["piece"] = index
            progress["into"] = into
            progress["w"] = min(w, piece["w_max"], w_brakeable)
            return
        into -= piece["length"]
