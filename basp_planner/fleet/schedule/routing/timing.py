"""When a run needs each zone, and when it can therefore begin."""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.routing.records import MOVING, OWNED, Work
from basp_planner.fleet.schedule.traffic.records import ReservationTable
from basp_planner.fleet.schedule.traffic.reservations import TOUCH
from basp_planner.graph.bounds import peak, piece_time
from basp_planner.jit import inline, routine
from basp_planner.search.profile import arrive


@inline
def back_over(steps: Array, last: int, first: int, w: float) -> tuple[float, float]:
    """Return the time [s] from step `first` to the end of `last`, left with `w`, and the w at its start."""
    time = 0.0
    while last != first:
        step = steps[last]
        if not step["moves"]:  # a turn, which is a run by itself
            return step["time"], 0.0
        w_in = min(w + step["down"] * step["length"], steps[step["parent"]]["w"], step["cap"])
        time += piece_time(w_in, w, step["length"], step["cap"], step["up"], step["down"])
        w, last = w_in, step["parent"]
    return time, w


@routine
def braking_point(steps: Array, last: int) -> float:
    """Return the time [s] at which a run must begin to brake, to stop at the end of a step."""
    time, w, step = arrive(steps, last, 0.0), 0.0, steps[last]
    while step["parent"] >= 0 and w < step["w"]:
        before, down = steps[step["parent"]], step["down"]
        w_in = min(w + down * step["length"], before["w"], step["cap"])
        top = peak(w_in, w, step["length"], step["cap"], step["up"], down)
        time -= 2 * (math.sqrt(top) - math.sqrt(w)) / down
        if w_in < w + down * step["length"]:
            break
        w, step = w_in, before
    return time


@inline
def add_need(work: Work, zone: int, begin: float, end: float) -> None:
    """Add to the list of what the run needs."""
    tally = work.tally[0]
    need = work.needs[tally["needs"]]
    need["zone"], need["begin"], need["end"] = zone, begin, end
    tally["needs"] += 1


@routine
def list_needs(
    net: TrackArrays, terms: Any, work: Work, number: int, w: float, is_new: bool
) -> int:
    """List the needs of the last moves up to a label, as far back as ending with `w` changes them.

    Returns the label before those, whose window of departures still holds; or -1 if the vehicle
    would then be too late out of what it owns.
    """
    steps, label = work.steps, work.labels[number]
    time, work.tally[0]["needs"] = arrive(steps, label["step"], w), 0
    while label["kind"] == MOVING and (is_new or w < steps[label["step"]]["w"]):
        parent = work.labels[label["parent"]]
        spent, w = back_over(steps, label["step"], parent["step"], w)
        begin = label["reserved_from"] if terms["lead"] >= 0 else time - spent
        add_need(work, net.arcs[label["move"]]["zone"], begin, time)
        number, label, time, is_new = label["parent"], parent, time - spent, False
    is_late = label["kind"] == OWNED and terms["now"] + time > terms["deadline"] + TOUCH
    return -1 if is_late else number


@routine
def next_window(
    reservations: ReservationTable, terms: Any, work: Work, low: float
) -> tuple[float, float]:
    """Return the first span of departures from `low` on for which every listed need is free."""
    high, count, index, calm = math.inf, work.tally[0]["needs"], 0, 0
    while calm < count and low < math.inf and not terms["ghost"]:
        need = work.needs[index]
        slot = reservations.slots[need["zone"]]
        for position in range(slot["first"], slot["first"] + slot["count"]):
            booking = reservations.bookings[position]
            if booking["end"] <= max(low + need["begin"], terms["now"]) + TOUCH:
                continue
            if booking["start"] >= low + need["end"] - TOUCH:
                high = min(high, booking["start"] - need["end"])
                break
            low, high, calm = booking["end"] - need["begin"], math.inf, 0
        index, calm = index + 1 if index + 1 < count else 0, calm + 1
    return low, max(high, low)
