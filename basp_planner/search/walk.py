"""A walk, which is the path of a route through the graph, and its complete speed profile.

A* keeps only the forward half of each profile. This module drives a given walk with the same
functions of `profile.py`, and then applies the braking, so that every metre has its final speed.
`planning/motion.py` samples the result. Throughout, w is speed squared.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.graph.bounds import peak_w, ramp_lengths
from basp_planner.graph.tables import PASS, POINT, Network
from basp_planner.jit import inline, kernel
from basp_planner.search.penalties import walk_penalty
from basp_planner.search.profile import (
    STEP,
    ArcTraversal,
    arc_cap,
    extend,
    finish,
    halt,
    start_cap,
    stop_after,
)
from basp_planner.search.query import SearchQuery

# How one step is driven: it speeds up, cruises, and brakes. Any of the three may have no length.
DRIVEN = record(
    arc="i4",  # the position of its arc in the walk, where the arcs of connectors count too
    into="f8",  # [m] along that arc at which it begins
    w_in="f8",
    w_peak="f8",
    w_out="f8",
    rising="f8",  # [m] from `w_in` to `w_peak`
    falling="f8",  # [m] from `w_peak` to `w_out`
)

_SPARE_STEPS = 3  # for each arc, beyond one a piece: for stops, and for forced braking


class Walk(NamedTuple):
    """A path through the graph from a start to a goal. It may pass a vertex more than once."""

    start: Any  # an END record
    arcs: Array  # the numbers of its arcs, with any that its ends lie inside, but no connectors
    goal: Any  # an END record
    duration: float  # [s] with the turns on the spot at its ends
    length: float  # [m]
    penalty: float = 0.0  # [s] of the edges that it drives, which is no part of `duration`


class WalkProfile(NamedTuple):
    """The quickest speed profile along a walk."""

    time: float  # [s] without the turns on the spot at its ends; infinity if there is no profile
    steps: Array  # STEP records
    driven: Array  # a DRIVEN record for each step


def with_end_arcs(start: Any, arcs: Array, goal: Any) -> Array:
    """Return whole `arcs` with the arcs, if any, in whose middle the start and goal lie."""
    if start["arc"] < 0 and goal["arc"] < 0:
        return arcs
    padded = np.concatenate(([start["arc"]], arcs, [goal["arc"]])).astype(np.int32)
    return padded[padded >= 0]


def connector_arcs(end: Any) -> range:
    """Return the numbers, among the query's connectors, of the arcs of an END record's connector."""
    return range(end["connector"], end["connector"] + end["connector_count"])


def profile_of(
    network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any
) -> WalkProfile:
    """Return the quickest way to drive `arcs`, with the connectors at their ends."""
    piece_count = int(network.arcs["count"][arcs].sum())
    size = 1 + piece_count + _SPARE_STEPS * (len(arcs) + len(query.connectors.pieces))
    steps, driven = np.empty(size, STEP), np.empty(size, DRIVEN)
    time, count = _drive(network, query, start, arcs, goal, WalkProfile(0.0, steps, driven))
    return WalkProfile(time, steps[1:count], driven[1:count])  # step 0 is the start itself


def timed_walk(network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any) -> Walk:
    """Return the walk along `arcs`. Its duration is infinite if it cannot keep the limits."""
    profile = profile_of(network, query, start, arcs, goal)
    duration = float(profile.time + start["wait"] + goal["wait"])
    length = float(profile.steps["length"].sum())
    return Walk(
        start, arcs, goal, duration, length, walk_penalty(network, query, start, arcs, goal)
    )


def duration_of(walk: Walk | None) -> float:
    """Return the duration [s] of a walk, or infinity if there is none."""
    return walk.duration if walk else math.inf


def penalty_of(walk: Walk | None) -> float:
    """Return the penalties [s] of a walk, or zero if there is none."""
    return walk.penalty if walk else 0.0


def cost_of(walk: Walk | None) -> float:
    """Return the duration [s] of a walk plus its penalties, or infinity if there is none."""
    return walk.duration + walk.penalty if walk else math.inf


@kernel
def _drive(
    network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any, profile: WalkProfile
) -> tuple[float, int]:
    """Fill in the profile's arrays. Returns its time [s] and its number of steps."""
    steps = profile.steps
    halt(steps, 0, -1, query.start_w_low, query.start_w, 0.0)
    last = 0
    first_whole_arc = 1 if start["arc"] >= 0 else 0
    for position in range(start["connector_count"] + len(arcs) + goal["connector_count"]):
        first_step = last + 1
        index = position - start["connector_count"]  # in `arcs`; outside them for a connector's arc
        if 0 <= index < len(arcs):
            begin = start["offset"] if index == 0 else 0.0
            end = goal["offset"] if index == len(arcs) - 1 and goal["arc"] >= 0 else math.inf
            if end == math.inf and _closes_point_loop(network, arcs, first_whole_arc, index):
                last = stop_after(steps, last, last + 1, 0.0)
                if last < 0:
                    return math.inf, 0
            cap = start_cap(query.caps, arcs[index])
            traversal = ArcTraversal(arcs[index], begin, end, cap, query.brakes_late)
            last = extend(network, steps, last, last + 1, traversal)
        else:
            arc = (
                start["connector"] + position
                if index < 0
                else goal["connector"] + index - len(arcs)
            )
            begin = start["connector_offset"] if position == 0 else 0.0
            cap = arc_cap(query.connector_caps, arc)
            traversal = ArcTraversal(arc, begin, math.inf, cap, query.brakes_late)
            last = extend(query.connectors, steps, last, last + 1, traversal)
        if last < 0:
            return math.inf, 0
        for step in range(first_step, last + 1):
            profile.driven[step]["arc"] = position
            profile.driven[step]["into"] = begin
            begin += steps[step]["length"]
    _apply_braking(profile, last, query.goal_w)
    return finish(steps, last, query.goal_w), last + 1


@inline
def _closes_point_loop(network: Network, arcs: Array, first: int, last: int) -> bool:
    """Whether `arcs[last]` closes a loop of point edges that have a length, from `arcs[first]` on.

    A point edge is too short to have a direction. Going back along one takes a stop, as it does in
    `labels.py`.
    """
    head = network.arcs[arcs[last]]["head"]
    span = 0.0
    for index in range(last, first - 1, -1):
        arc = network.arcs[arcs[index]]
        if not POINT <= arc["kind"] <= PASS:
            break
        span += arc["span"]
        if arc["tail"] == head:
            return span > 0
    return False


@inline
def _apply_braking(profile: WalkProfile, last: int, goal_w: float) -> None:
    """Go back from the last step, and lower the forward profile to what braking allows."""
    steps = profile.steps
    w_out = min(goal_w, steps[last]["w"])
    for index in range(last, 0, -1):
        step, driven = steps[index], profile.driven[index]
        length = step["length"]
        up, down = step["up"], step["down"]
        w_in = min(w_out + down * length, steps[index - 1]["w"], step["cap"])
        driven["w_in"] = w_in
        driven["w_peak"] = driven["w_out"] = w_out
        driven["rising"] = driven["falling"] = 0.0
        if length > 0:
            w_peak = peak_w(w_in, w_out, length, step["cap"], up, down)
            driven["w_peak"] = w_peak
            driven["rising"], driven["falling"] = ramp_lengths(
                w_in, w_peak, w_out, length, up, down
            )
        w_out = w_in
