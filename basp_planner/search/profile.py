"""The exact speed profile along a path: the paper's forward, backward and meet operators.

The quickest profile is the lower of two. The forward one speeds up as hard as it may from the start,
and the backward one brakes as late as it may for the end. Both are straight lines in w, which is
speed squared, against distance.

A path is stored as a chain of *steps*, one for each piece of its arcs, each linked to the one before.
A step holds the forward profile, which does not depend on what follows. `arrive` goes back from any
step with a speed, and so applies the other two operators. Consecutive steps with equal bounds form a
*run*, which it crosses at once. A*, `walk.py` and the fleet's router all time paths with this module.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, routine, shared

STEP = record(
    parent="i4",  # the step before it, or -1 at the start
    base="i4",  # the step before its run
    moves="?",  # false at the start, and for a stop
    is_free="?",  # it moves, and is not forced to brake
    runs_walked="i4",  # back from it to find its time, which a search counts as effort
    length="f8",  # [m]
    run="f8",  # [m] from the start of its run to its own end
    cap="f8",  # the bound on w
    up="f8",  # the bounds on dw/ds, speeding up and braking
    down="f8",
    w_low="f8",  # its end can be reached with any w from this up to `w`
    w="f8",
    time="f8",  # [s] from the start to its end, arriving as fast as possible
)

W_TOLERANCE = 1e-8  # lets a start exactly on a braking curve survive rounding
TINY = 1e-300  # keeps a divisor above zero


class ArcTraversal(NamedTuple):
    """The part of an arc that is to be driven, and the request's terms for it."""

    arc: int
    start: float  # [m] into the arc
    end: float  # [m] into the arc; infinity for its own end
    cap: float  # the request's bound on w; zero closes the arc
    brakes_late: bool  # a vehicle too fast for `cap` may brake to it within the arc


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
    """Return the least time [s] to the end of step `last`, arriving there with at most `w`."""
    time, _ = counted_arrival(steps, last, w)
    return time


@inline
def counted_arrival(steps: Array, last: int, w: float) -> tuple[float, int]:
    """Return the time [s] of `arrive`, and how many runs it took to find.

    It walks back a run at a time, and only until the braking line meets the forward profile.
    """
    step = steps[last]
    if w >= step["w"]:
        return step["time"], 0
    time = 0.0
    speed = math.sqrt(w)
    runs = 0
    while w < step["w"] and step["parent"] >= 0:
        before = steps[step["base"]]
        length = step["run"]
        w_in = w + step["down"] * length
        w_forward = min(before["w"], step["cap"])
        if w_in < w_forward:  # it brakes all along this run
            speed_in = math.sqrt(w_in)
            time += 2 * length / (speed + speed_in + TINY)
        else:
            w_in = w_forward
            speed_in = math.sqrt(w_forward)
            time += piece_time(w_in, w, length, step["cap"], step["up"], step["down"])
        w, speed = w_in, speed_in
        step = before
        runs += 1
    return time + step["time"], runs


@inline
def finish(steps: Array, last: int, w: float) -> float:
    """Return the least time [s] to the end of step `last` with exactly `w`, or infinity."""
    if steps[last]["w_low"] - W_TOLERANCE <= w <= steps[last]["w"] + W_TOLERANCE:
        return arrive(steps, last, w)
    return math.inf


@inline
def link_step(step: Any, parent: int, length: float, moves: bool, is_free: bool) -> None:
    """Make a STEP record follow step number `parent`, as a run of its own."""
    step["parent"] = step["base"] = parent
    step["length"] = step["run"] = length
    step["moves"] = moves
    step["is_free"] = is_free
    step["runs_walked"] = 0


@inline
def halt(steps: Array, slot: int, parent: int, w_low: float, w: float, time: float) -> None:
    """Write to `slot` a step of no length: a start, or a stop."""
    step = steps[slot]
    link_step(step, parent, 0.0, False, False)
    step["up"] = step["down"] = 0.0
    step["cap"] = step["w"] = w
    step["w_low"] = w_low
    step["time"] = time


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
def extend(source: Any, steps: Array, last: int, free: int, traversal: ArcTraversal) -> int:
    """Drive part of an arc of a Network or Chain after step `last`, writing steps from slot `free` on.

    Returns the new last step, or -1 if the arc is closed or its bounds cannot be kept.
    """
    arc = source.arcs[traversal.arc]
    start, end = traversal.start, traversal.end
    if traversal.cap == 0:
        return -1
    if arc["kind"] >= STOP or (arc["wait"] > 0 and start == 0):
        if stop_after(steps, last, free, arc["wait"]) < 0:
            return -1
        last = free
        free += 1
    piece_start = 0.0
    for index in range(arc["first"], arc["first"] + arc["count"]):
        piece = source.pieces[index]
        length = piece["length"]
        if start > piece_start or end < piece_start + length:
            length = min(piece_start + length, end) - max(piece_start, start)
        piece_start += piece["length"]
        if length <= 0 and length != piece["length"]:  # it lies outside the traversal
            continue

        w_low = max(steps[last]["w_low"], piece["w_min"])
        if (
            traversal.brakes_late
            and traversal.cap < steps[last]["w_low"] <= piece["w_max"] + W_TOLERANCE
        ):
            length -= _brake_to_cap(steps, last, free, piece, length, traversal.cap)
            last = free
            free += 1
            w_low = steps[last]["w_low"]
            if length <= 0:
                continue

        w_max = min(piece["w_max"], traversal.cap)
        w_in = min(steps[last]["w"], w_max)
        if max(w_low, piece["w_min"]) > w_in + W_TOLERANCE:
            return -1
        step = steps[free]
        link_step(step, last, length, True, True)
        step["cap"] = w_max
        step["up"], step["down"] = piece["up"], piece["down"]
        _join_run(step, steps[last])
        step["w_low"] = max(w_low - piece["down"] * length, piece["w_min"])
        step["w"] = min(w_in + piece["up"] * length, w_max)
        time_in, step["runs_walked"] = counted_arrival(steps, last, w_in)
        step["time"] = time_in + _forward_time(step, w_in)
        last = free
        free += 1
    return last


@routine
def extend_by_connector(query: Any, steps: Array, last: int, free: int, end: Any) -> int:
    """Drive an END record's connector as `extend` drives an arc. A `last` of -1 is passed on."""
    for arc in range(end["connector"], end["connector"] + end["connector_count"]):
        if last >= 0:
            start = end["connector_offset"] if arc == end["connector"] else 0.0
            cap = arc_cap(query.connector_caps, arc)
            traversal = ArcTraversal(arc, start, math.inf, cap, query.brakes_late)
            last = extend(query.connectors, steps, last, max(free, last + 1), traversal)
    return last


@inline
def _forward_time(step: Any, w_in: float) -> float:
    """Return the time [s] over a step that is entered with `w_in`, and driven as fast as it may."""
    speed = math.sqrt(step["w"])
    if w_in >= step["cap"] or step["length"] <= 0:
        return step["length"] / max(speed, TINY)
    rising = min((step["cap"] - w_in) / step["up"], step["length"])
    return 2 * rising / (math.sqrt(w_in) + speed) + (step["length"] - rising) / speed


@inline
def _join_run(step: Any, before: Any) -> None:
    """Make a step part of the run before it, if that has the same bounds."""
    if (
        before["is_free"]
        and before["cap"] == step["cap"]
        and before["up"] == step["up"]
        and before["down"] == step["down"]
    ):
        step["base"] = before["base"]
        step["run"] = before["run"] + step["length"]


@routine
def _brake_to_cap(
    steps: Array, last: int, free: int, piece: Any, length: float, cap: float
) -> float:
    """Write to slot `free` the step that brakes towards `cap` within `length` [m]. Return its length."""
    w_in = steps[last]["w_low"]
    length = min(length, (w_in - cap) / piece["down"])
    step = steps[free]
    link_step(step, last, length, True, False)
    step["cap"] = w_in
    step["up"], step["down"] = piece["up"], piece["down"]
    step["w_low"] = step["w"] = max(w_in - piece["down"] * length, cap)
    step["time"] = arrive(steps, last, w_in) + 2 * length / (math.sqrt(w_in) + math.sqrt(step["w"]))
    return length
