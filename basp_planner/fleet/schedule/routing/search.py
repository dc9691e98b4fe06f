"""One vehicle's quickest way through the gaps that the others leave.

A state is a vertex at rest in a safe interval, where the earliest arrival wins. Between two rests
the vehicle drives its quickest profile, and a label carries the departures that keep it clear.
Earlier is not always better for a moving label, so one gives way only to a label that is about
as fast at the same time, or to a crowd.
"""

import math
from typing import Any

import numpy as np

from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.routing.readout import read_out
from basp_planner.fleet.schedule.routing.records import MOVING, OWNED, RESTING, Query, Work
from basp_planner.fleet.schedule.routing.timing import (
    add_need,
    braking_point,
    list_needs,
    next_window,
)
from basp_planner.fleet.schedule.traffic.records import ReservationTable
from basp_planner.fleet.schedule.traffic.reservations import TOUCH
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, kernel, routine
from basp_planner.search.heap import pop, push
from basp_planner.search.profile import W_TOLERANCE, Passage, arrive, extend, halt

_CROWD = 24  # moving labels at one vertex and stage
_ALIKE = 0.85  # a label with this share of another's w is about as fast
_NEARER = 1e-3  # the weight of the guide among labels that would arrive too soon anyway
_PAST = 10 * TOUCH


@kernel
def search(net: TrackArrays, reservations: ReservationTable, query: Query, work: Work) -> int:
    """Write a plan into the end of `work.items`, and return its length, or 0 if none is found.

    A heap entry is twice a label's number, or one more for the rest that would end its run.
    """
    tally, terms, found = work.tally[0], query.terms[0], -1
    _seed(net, reservations, query, work)
    while tally["queued"] and tally["labels"] < terms["most_labels"] and found < 0:
        entry = work.heap[0]["item"]
        tally["queued"], number = pop(work.heap, tally["queued"]), entry >> 1
        label = work.labels[number]
        if entry & 1:
            _stop(net, reservations, query, work, number)
        elif _settle(query, work, number):
            if label["kind"] == RESTING and _arrives(query, work, number):
                found = number
            else:
                _expand(net, reservations, query, work, number)
    for number in range(tally["labels"]):
        work.settled[work.labels[number]["vertex"]] = -1
    return read_out(net, query, work, found) if found >= 0 else 0


@inline
def _seed(net: TrackArrays, reservations: ReservationTable, query: Query, work: Work) -> None:
    """Start at rest, or else drive what the vehicle owns from its present state."""
    tally, terms, root = work.tally[0], query.terms[0], work.labels[0]
    tally["labels"], tally["steps"], tally["queued"], tally["needs"] = 1, 2, 0, 0
    halt(work.steps, 0, -1, 0.0, 0.0, 0.0)
    root["parent"], root["move"], root["vertex"], root["kind"] = -1, -1, terms["vertex"], RESTING
    root["step"], root["index"], root["stage"], root["serves"] = 0, 0, 0, False
    if not len(query.released_items):
        add_need(work, net.vertices[terms["vertex"]]["zone"], 0.0, 0.0)
        low, root["high"] = next_window(reservations, terms, work, terms["ready"])
        root["low"] = max(low, terms["not_before"])
        if low <= min(terms["ready"], terms["deadline"]) + TOUCH and root["low"] <= root["high"]:
            _queue(query, work, 0, False)
        return
    halt(work.steps, 1, -1, max(terms["w"] - 1e-6, 0.0), terms["w"], 0.0)
    root["step"], root["low"], root["high"], along = 1, terms["now"], terms["now"], terms["along"]
    for move in query.released_items:
        number = _child(work, tally["labels"] - 1, OWNED, move, net.arcs[move]["head"])
        label, passage = work.labels[number], Passage(move, along, math.inf, math.inf, False)
        label["step"], along = extend(net, work.steps, label["step"], tally["steps"], passage), 0.0
        if label["step"] < 0:
            return
        label["reserved_from"], tally["labels"] = 0.0, number + 1
        tally["steps"] = max(tally["steps"], label["step"] + 1)
    _queue(query, work, tally["labels"] - 1, False)


@inline
def _child(work: Work, parent: int, kind: int, move: int, vertex: int) -> int:
    """Write a copy of a label into the first free slot, without taking that."""
    number = work.tally[0]["labels"]
    work.labels[number] = work.labels[parent]
    label = work.labels[number]
    label["parent"], label["kind"], label["serves"] = parent, kind, False
    label["move"], label["vertex"] = move, vertex
    return number


@routine
def _queue(query: Query, work: Work, number: int, to_stop: bool) -> bool:
    """Queue a label, or the stop after it, unless it is too late."""
    terms, label = query.terms[0], work.labels[number]
    stage, step, to_go = query.stages[label["stage"]], work.steps[label["step"]], 0.0
    time = label["low"] + (arrive(work.steps, label["step"], 0.0) if to_stop else step["time"])
    if label["vertex"] < stage["guide_count"]:
        guide = query.heuristic_tables[stage["first_guide"] + label["vertex"]]
        speed = 0.0 if to_stop else math.sqrt(step["w"])
        head_start = speed * (1 - speed / (2 * terms["top_speed"])) / terms["acceleration"]
        # Interpreted, NumPy 2 would go on in the guide's 32 bits.
        to_go = max(np.float64(guide["rest"]) - head_start, np.float64(guide["fast"]))
    if not time + to_go < stage["bound"]:
        return False
    key = max(time + terms["greed"] * to_go, stage["floor"] + _NEARER * to_go) + stage["rank"]
    work.tally[0]["queued"] = push(work.heap, work.tally[0]["queued"], key, 2 * number + to_stop)
    return True


@inline
def _settle(query: Query, work: Work, number: int) -> bool:
    """Record a label at its vertex, unless others there serve as well."""
    label, on_route = work.labels[number], query.terms[0]["on_route"]
    step, is_resting, crowd = work.steps[label["step"]], label["kind"] == RESTING, 0
    time, index = label["low"] + step["time"], work.settled[label["vertex"]]
    while index >= 0:
        other = work.labels[index]
        index, theirs = other["next_at_vertex"], work.steps[other["step"]]
        if other["stage"] != label["stage"] or other["index"] != label["index"]:
            continue
        if (other["kind"] == RESTING) != is_resting:
            continue
        crowd += 1
        is_as_fast = theirs["w"] >= step["w"] * (1.0 if on_route else _ALIKE)
        covers = other["low"] - TOUCH <= time - theirs["time"] <= other["high"]
        if covers and is_as_fast and theirs["w_low"] <= step["w_low"]:
            low = other["high"] + theirs["time"] - step["time"] + _PAST
            if low < label["high"] and not is_resting:
                label["low"] = low
                _queue(query, work, number, False)
            return False
    if crowd >= _CROWD and not (is_resting or on_route):
        return False
    label["next_at_vertex"], work.settled[label["vertex"]] = work.settled[label["vertex"]], number
    return True


@inline
def _arrives(query: Query, work: Work, number: int) -> bool:
    """Whether a rest ends the plan. If it is on the way's next stop, queue the wait there."""
    label = work.labels[number]
    stage, is_goal = query.stages[label["stage"]], False
    for index in range(stage["first_goal"], stage["first_goal"] + stage["goal_count"]):
        is_goal |= query.goals[index] == label["vertex"]
    if label["stage"] + 1 == len(query.stages):
        return is_goal and label["high"] == math.inf
    if is_goal and label["low"] + stage["wait"] <= label["high"]:
        child = _child(work, number, RESTING, -1, label["vertex"])
        served = work.labels[child]
        served["stage"], served["low"] = label["stage"] + 1, label["low"] + stage["wait"]
        served["serves"] = True
        work.tally[0]["labels"] += _queue(query, work, child, False)
    return False


@inline
def _expand(
    net: TrackArrays, reservations: ReservationTable, query: Query, work: Work, number: int
) -> None:
    terms, label = query.terms[0], work.labels[number]
    vertex, is_resting = net.vertices[label["vertex"]], label["kind"] == RESTING
    claim = -terms["lead"]
    if terms["lead"] >= 0 and not is_resting:
        is_free = not vertex["no_stop"] or label["kind"] == OWNED
        claim = (
            claim + braking_point(work.steps, label["step"]) if is_free else label["reserved_from"]
        )
    move, may_stop = vertex["first_out"], not terms["on_route"]
    if terms["on_route"]:
        move = query.route[label["index"]] if label["index"] < len(query.route) else -1
    while move >= 0:
        row = net.arcs[move]
        if row["kind"] >= STOP and not is_resting:
            may_stop = True
        elif not (row["barred"] or (terms["shuns"] and row["shunned"])):
            _drive(net, reservations, query, work, number, move, claim)
        move = -1 if terms["on_route"] else row["next_out"]
    if may_stop and not is_resting and work.steps[label["step"]]["w_low"] <= W_TOLERANCE:
        _queue(query, work, number, True)


@routine
def _drive(
    net: TrackArrays,
    reservations: ReservationTable,
    query: Query,
    work: Work,
    parent: int,
    move: int,
    claim: float,
) -> None:
    """Queue a label for each span of departures with which a move can follow a label."""
    tally, terms, before, row = work.tally[0], query.terms[0], work.labels[parent], net.arcs[move]
    if tally["steps"] + terms["most_pieces"] + 1 >= len(work.steps):
        return
    passage = Passage(move, 0.0, math.inf, math.inf, False)
    step = extend(net, work.steps, before["step"], tally["steps"], passage)
    if step < 0:
        return
    number = _next_label(work, parent, row["head"], move, step, claim, terms)
    if list_needs(net, terms, work, number, work.steps[step]["w"], True) < 0:
        return
    low, high = next_window(reservations, terms, work, before["low"])
    while low <= before["high"] and low < math.inf and tally["labels"] < terms["most_labels"]:
        number = _next_label(work, parent, row["head"], move, step, claim, terms)
        work.labels[number]["low"], work.labels[number]["high"] = low, min(high, before["high"])
        if not _queue(query, work, number, row["kind"] >= STOP):
            return
        tally["labels"], tally["steps"] = number + 1, max(tally["steps"], step + 1)
        if high >= before["high"]:
            return
        low, high = next_window(reservations, terms, work, high + _PAST)


@inline
def _next_label(
    work: Work, parent: int, vertex: int, move: int, step: int, claim: float, terms: Any
) -> int:
    number = _child(work, parent, MOVING, move, vertex)
    label = work.labels[number]
    label["step"], label["reserved_from"], label["index"] = (
        step,
        claim,
        label["index"] + terms["on_route"],
    )
    return number


@routine
def _stop(
    net: TrackArrays, reservations: ReservationTable, query: Query, work: Work, number: int
) -> None:
    """Queue the earliest rest after a moving label, in each safe interval that it can reach."""
    tally, terms, label = work.tally[0], query.terms[0], work.labels[number]
    checked = list_needs(net, terms, work, number, 0.0, False)
    if checked < 0:
        return
    time, zone = arrive(work.steps, label["step"], 0.0), net.vertices[label["vertex"]]["zone"]
    add_need(work, zone, time - max(terms["lead"], 0.0), time)
    latest = min(work.labels[checked]["high"], label["high"])
    low = next_window(reservations, terms, work, work.labels[checked]["low"])[0]
    while low <= latest and low < math.inf and tally["labels"] < terms["most_labels"]:
        child = _child(work, number, RESTING, -1, label["vertex"])
        rest = work.labels[child]
        rest["step"], rest["departure"], rest["low"] = 0, low, low + time
        rest["high"] = _safe_until(reservations, terms, zone, low + time)
        if not _queue(query, work, child, False):
            return
        tally["labels"] += 1
        low = next_window(reservations, terms, work, rest["high"] - time + _PAST)[0]


@inline
def _safe_until(reservations: ReservationTable, terms: Any, zone: int, time: float) -> float:
    slot = reservations.slots[zone]
    for index in range(slot["first"], slot["first"] + slot["count"] * (not terms["ghost"])):
        booking = reservations.bookings[index]
        if booking["start"] >= time - TOUCH and booking["end"] > terms["now"] + TOUCH:
            return max(booking["start"], time)
    return math.inf
