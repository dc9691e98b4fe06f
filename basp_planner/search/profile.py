"""The exact speed profile along a path: the paper's forward, backward and meet operators.

A path is a chain of steps, one a piece, each linked to the one before. A step holds the forward
operator's result. Going back from any step with a speed applies the other two.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, routine, shared

STEP = record(
    parent="i4",  # -1 at the start
    base="i4",  # the step before its run: the last `run` metres, which have one set of bounds
    moves="?",  # not at the start, nor for a stop
    is_free="?",  # it moves, and is not forced to brake
    runs_walked="i4",  # back from it, to find its time
    length="f8",
    run="f8",
    cap="f8",  # the bounds on w and on dw/ds
    up="f8",
    down="f8",
    w_low="f8",  # the range of w with which its end can be reached
    w="f8",
    time="f8",  # [s] to its end, arriving as fast as possible
)

W_TOLERANCE = 1e-8  # lets a start exactly on a braking curve survive rounding


class ArcTraversal(NamedTuple):
    """Part of an arc, from `start` to `end` [m], under the request's bound `cap` on w."""

    arc: int
    start: float
    end: float
    cap: float
    brakes_late: bool


@shared
def arc_cap(caps: Array, arc: Any) -> Any:
    """Return the request's own bound on w over an arc, or over several. Zero closes it."""
    return caps[arc] if len(caps) else math.inf


@shared
def start_cap(caps: Array, arc: int) -> float:
    """Return `arc_cap` for the arc that a route starts in, which it may leave even if closed."""
    cap = arc_cap(caps, arc)
    return cap if cap else math.inf


@inline
def arrive(steps: Array, last: int, w: float) -> float:
    """Return the least time [s] to the end of a step, arriving there with at most `w`."""
    return counted_arrival(steps, last, w)[0]


@inline
def counted_arrival(steps: Array, last: int, w: float) -> tuple[float, int]:
    """Return the time [s] of `arrive`, and how many runs it took to find.

    It walks back a run at a time, and only until the braking line meets the forward profile.
    """
    step = steps[last]
    if w >= step["w"]:
        return step["time"], 0
    time, speed, runs = 0.0, math.sqrt(w), 0
    while w < step["w"] and step["parent"] >= 0:
        before, length = steps[step["base"]], step["run"]
        w_in, highest = w + step["down"] * length, min(before["w"], step["cap"])
        if w_in < highest:  # it brakes all along this run
            speed_in = math.sqrt(w_in)
            time += 2 * length / (speed + speed_in + 1e-300)
        else:
            w_in, speed_in = highest, math.sqrt(highest)
            time += piece_time(w_in, w, length, step["cap"], step["up"], step["down"])
        w, speed, step = w_in, speed_in, before
        runs += 1
    return time + step["time"], runs


@inline
def _rise_time(step: Any, w_in: float) -> float:
    """Return the time [s] over a step that is entered with `w_in`, and driven as fast as it may."""
    speed = math.sqrt(step["w"])
    if w_in >= step["cap"] or step["length"] <= 0:
        return step["length"] / max(speed, 1e-300)
    rising = min((step["cap"] - w_in) / step["up"], step["length"])
    return 2 * rising / (math.sqrt(w_in) + speed) + (step["length"] - rising) / speed


@inline
def link_step(step: Any, parent: int, length: float, moves: bool, is_free: bool) -> None:
    """Make a step follow `parent`, as a run of its own."""
    step["parent"] = step["base"] = parent
    step["length"] = step["run"] = length
    step["moves"], step["is_free"] = moves, is_free
    step["runs_walked"] = 0


@inline
def _join_run(step: Any, before: Any) -> None:
    """Make a step part of the run before it, if that has the same bounds."""
    if (
        before["is_free"]
        and before["cap"] == step["cap"]
        and before["up"] == step["up"]
        and before["down"] == step["down"]
    ):
        step["base"], step["run"] = before["base"], before["run"] + step["length"]


@inline
def halt(steps: Array, slot: int, parent: int, w_low: float, w: float, time: float) -> None:
    """Write a step of no length: a start, or a stop."""
    step = steps[slot]
    link_step(step, parent, 0.0, False, False)
    step["cap"], step["up"], step["down"] = w, 0.0, 0.0
    step["w_low"], step["w"], step["time"] = w_low, w, time


@inline
def stop_after(steps: Array, last: int, slot: int, wait: float) -> int:
    """Write to `slot` a stop of `wait` [s] after step `last`. Return the slot, or -1 if too fast."""
    if steps[last]["w_low"] > W_TOLERANCE:
        return -1
    time, runs = counted_arrival(steps, last, 0.0)
    halt(steps, slot, last, 0.0, 0.0, time + wait)
    steps[slot]["runs_walked"] = runs
    return slot


@inline
def extend(source: Any, steps: Array, last: int, free: int, passage: ArcTraversal) -> int:
    """Drive a passage of a Network or Chain after step `last`, writing steps from slot `free`.

    Returns the new last step, or -1 if it is closed or its bounds cannot be kept.
    """
    row, start, end = source.arcs[passage.arc], passage.start, passage.end
    if passage.cap == 0:
        return -1
    if row["kind"] >= STOP or (row["wait"] > 0 and start == 0):
        if stop_after(steps, last, free, row["wait"]) < 0:
            return -1
        last, free = free, free + 1
    reached = 0.0
    for index in range(row["first"], row["first"] + row["count"]):
        piece = source.pieces[index]
        length = piece["length"]
        if start > reached or end < reached + length:
            length = min(reached + length, end) - max(reached, start)
        reached += piece["length"]
        if length <= 0 and length != piece["length"]:
            continue
        w_low = max(steps[last]["w_low"], piece["w_min"])
        if (
            passage.brakes_late
            and passage.cap < steps[last]["w_low"] <= piece["w_max"] + W_TOLERANCE
        ):
            length -= _brake(steps, last, free, piece, length, passage.cap)
            last, free, w_low = free, free + 1, steps[free]["w_low"]
            if length <= 0:
                continue
        w_max = min(piece["w_max"], passage.cap)
        w_in = min(steps[last]["w"], w_max)
        if max(w_low, piece["w_min"]) > w_in + W_TOLERANCE:
            return -1
        step = steps[free]
        link_step(step, last, length, True, True)
        step["cap"], step["up"], step["down"] = w_max, piece["up"], piece["down"]
        _join_run(step, steps[last])
        step["w_low"] = max(w_low - piece["down"] * length, piece["w_min"])
        step["w"] = min(w_in + piece["up"] * length, w_max)
        time_in, step["runs_walked"] = counted_arrival(steps, last, w_in)
        step["time"] = time_in + _rise_time(step, w_in)
        last, free = free, free + 1
    return last


@routine
def _brake(steps: Array, last: int, free: int, piece: Any, length: float, cap: float) -> float:
    """Write the step that brakes towards `cap` within `length` [m], and return its own length."""
    w_in, step = steps[last]["w_low"], steps[free]
    length = min(length, (w_in - cap) / piece["down"])
    link_step(step, last, length, True, False)
    step["cap"], step["up"], step["down"] = w_in, piece["up"], piece["down"]
    step["w_low"] = step["w"] = max(w_in - piece["down"] * length, cap)
    step["time"] = arrive(steps, last, w_in) + 2 * length / (math.sqrt(w_in) + math.sqrt(step["w"]))
    return length


@routine
def extend_by_spur(query: Any, steps: Array, last: int, free: int, end: Any) -> int:
    """Drive an END's spur as `extend` does, writing steps from slot `free` on."""
    for arc in range(end["spur"], end["spur"] + end["spur_count"]):
        if last >= 0:
            start = end["spur_offset"] if arc == end["spur"] else 0.0
            passage = ArcTraversal(
                arc, start, math.inf, arc_cap(query.spur_caps, arc), query.brakes_late
            )
            last = extend(query.spurs, steps, last, max(free, last + 1), passage)
    return last


@inline
def finish(steps: Array, last: int, w: float) -> float:
    """Return the least time [s] to the end of a step with exactly `w`, or infinity."""
    if steps[last]["w_low"] - W_TOLERANCE <= w <= steps[last]["w"] + W_TOLERANCE:
        return arrive(steps, last, w)
    return math.inf


Passage = ArcTraversal  # RENAMED
