"""The exact speed profile along a path: the paper's forward, backward and meet operators.

A path is a chain of steps, one a piece, each linked to the one before. A step holds the forward
operator's result. Going back from any step with a speed applies the other two.
"""

import math

from basp_planner.arrays import Array, record
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, kernel

STEP = record(
    parent="i4",  # -1 at the start
    piece="i4",  # -1 at the start, and for a stop
    length="f8",
    cap="f8",  # the bounds on w and on dw/ds
    up="f8",
    down="f8",
    w_low="f8",  # the range of w with which its end can be reached
    w="f8",
    time="f8",  # [s] to its end, arriving as fast as possible
)

# How a step is driven: speeding up from `w_in` to `w_peak`, cruising, and braking to `w_out`.
PASSAGE = record(arc="i4", skipped="f8", wait="f8", w_in="f8", w_peak="f8", w_out="f8")

W_TOLERANCE = 1e-8  # lets a start exactly on a braking curve survive rounding


@inline
def arc_cap(caps: Array, arc: int) -> float:
    """Return the request's own bound on w over an arc. Zero closes it."""
    return caps[arc] if len(caps) else math.inf


@inline
def peak(w_in: float, w_out: float, length: float, cap: float, up: float, down: float) -> float:
    """Return the highest w within a piece, where the forward and backward lines meet."""
    crossing = (w_in * down + w_out * up + up * down * length) / (up + down)
    return max(min(crossing, cap), w_in, w_out)


@inline
def piece_time(
    w_in: float, w_out: float, length: float, cap: float, up: float, down: float
) -> float:
    """Return the least time [s] over a piece, between these values of w at its ends."""
    if length <= 0:
        return 0.0
    top = peak(w_in, w_out, length, cap, up, down)
    speed = math.sqrt(top)
    rising = min((top - w_in) / up, length)
    falling = min((top - w_out) / down, length - rising)
    time = (length - rising - falling) / speed
    if rising > 0:
        time += 2 * rising / (math.sqrt(w_in) + speed)
    if falling > 0:
        time += 2 * falling / (math.sqrt(w_out) + speed)
    return time


@inline
def arrive(steps: Array, last: int, w: float) -> float:
    """Return the least time [s] to the end of a step, arriving there with at most `w`.

    It walks back only until the braking line meets the forward profile.
    """
    time = 0.0
    step = steps[last]
    while w < step["w"] and step["parent"] >= 0:
        before = steps[step["parent"]]
        w_in = min(w + step["down"] * step["length"], before["w"], step["cap"])
        time += piece_time(w_in, w, step["length"], step["cap"], step["up"], step["down"])
        w, step = w_in, before
    return time + step["time"]


@inline
def halt(steps: Array, slot: int, parent: int, w_low: float, w: float, time: float) -> None:
    """Write a step of no length: a start, or a stop."""
    step = steps[slot]
    step["parent"], step["piece"], step["length"] = parent, -1, 0.0
    step["cap"], step["up"], step["down"] = w, 0.0, 0.0
    step["w_low"], step["w"], step["time"] = w_low, w, time


@inline
def extend(
    network: Network,
    steps: Array,
    last: int,
    free: int,
    arc: int,
    cap: float,
    start: float,
    end: float,
) -> int:
    """Drive an arc from `start` to `end` [m] after step `last`, writing steps from slot `free`.

    Returns the new last step, or -1 if the bounds cannot be kept.
    """
    row = network.arcs[arc]
    if row["kind"] == STOP or (row["wait"] > 0 and start == 0):
        if steps[last]["w_low"] > W_TOLERANCE:
            return -1
        halt(steps, free, last, 0.0, 0.0, arrive(steps, last, 0.0) + row["wait"])
        last, free = free, free + 1
    reached = 0.0
    for index in range(row["first"], row["first"] + row["count"]):
        piece = network.pieces[index]
        length = piece["length"]
        if start > reached or end < reached + length:
            length = min(reached + length, end) - max(reached, start)
        reached += piece["length"]
        if length <= 0 and length != piece["length"]:
            continue
        w_max = min(piece["w_max"], cap)
        w_low = max(steps[last]["w_low"], piece["w_min"])
        w_in = min(steps[last]["w"], w_max)
        if w_low > w_in + W_TOLERANCE:
            return -1
        step = steps[free]
        step["parent"], step["piece"], step["length"] = last, index, length
        step["cap"], step["up"], step["down"] = w_max, piece["up"], piece["down"]
        step["w_low"] = max(w_low - piece["down"] * length, piece["w_min"])
        step["w"] = min(w_in + piece["up"] * length, w_max)
        step["time"] = arrive(steps, last, w_in) + piece_time(
            w_in, step["w"], length, w_max, piece["up"], piece["down"]
        )
        last, free = free, free + 1
    return last


@inline
def finish(steps: Array, last: int, w: float) -> float:
    """Return the least time [s] to the end of a step with exactly `w`, or infinity."""
    if steps[last]["w_low"] - W_TOLERANCE <= w <= steps[last]["w"] + W_TOLERANCE:
        return arrive(steps, last, w)
    return math.inf


@kernel
def drive(
    network: Network,
    caps: Array,
    arcs: Array,
    trim: tuple[float, float],
    speeds: tuple[float, float, float],
    steps: Array,
    passages: Array,
) -> tuple[float, int]:
    """Fill in the quickest profile along `arcs`. Returns its time [s] and its number of steps.

    `trim` is where it starts in the first arc and ends in the last. `speeds` is the lowest and
    highest w at the start, and w at the end.
    """
    halt(steps, 0, -1, speeds[0], speeds[1], 0.0)
    last = 0
    for position, arc in enumerate(arcs):
        start = trim[0] if position == 0 else 0.0
        end = trim[1] if position == len(arcs) - 1 else math.inf
        before = last
        last = extend(network, steps, last, last + 1, arc, arc_cap(caps, arc), start, end)
        if last < 0:
            return math.inf, 0
        for index in range(before + 1, last + 1):
            passages[index]["arc"] = position
            passages[index]["wait"] = network.arcs[arc]["wait"] * (steps[index]["piece"] < 0)
        if start > 0 and last > before:
            for index in range(network.arcs[arc]["first"], steps[before + 1]["piece"]):
                start -= network.pieces[index]["length"]
            passages[before + 1]["skipped"] = start

    w = min(speeds[2], steps[last]["w"])
    for index in range(last, 0, -1):
        step, passage = steps[index], passages[index]
        w_in = min(w + step["down"] * step["length"], steps[index - 1]["w"], step["cap"])
        passage["w_in"], passage["w_peak"], passage["w_out"] = w_in, w, w
        if step["length"] > 0:
            passage["w_peak"] = peak(w_in, w, step["length"], step["cap"], step["up"], step["down"])
        w = w_in
    return finish(steps, last, speeds[2]), last + 1
