"""A path through the graph, and its timing."""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.graph.bounds import peak, ramps
from basp_planner.graph.tables import PASS, POINT, Network
from basp_planner.jit import inline, kernel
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
from basp_planner.search.records import SearchQuery

# How a step is driven: `rising` metres from `w_in` to `w_peak`, cruising, and `falling` to `w_out`.
# It begins `into` metres along the walk's arc number `arc`, where spurs count too.
DRIVEN = record(arc="i4", into="f8", w_in="f8", w_peak="f8", w_out="f8", rising="f8", falling="f8")


class WalkProfile(NamedTuple):
    """The least `time` [s] along a walk, without turns at its ends, as STEP and DRIVEN records."""

    time: float
    steps: Array
    driven: Array


class Walk(NamedTuple):
    """The graph's arcs from END `start` to END `goal`, with those that they lie on, and totals."""

    start: Any
    arcs: Array
    goal: Any
    duration: float
    length: float


def with_end_arcs(start: Any, arcs: Array, goal: Any) -> Array:
    """Return whole `arcs` with the arcs, if any, in whose middle the start and goal lie."""
    if start["arc"] < 0 and goal["arc"] < 0:
        return arcs
    padded = np.concatenate(([start["arc"]], arcs, [goal["arc"]])).astype(np.int32)
    return padded[padded >= 0]


def spur_of(end: Any) -> range:
    """Return the numbers of an END's arcs among the query's spurs."""
    return range(end["spur"], end["spur"] + end["spur_count"])


def profile_of(
    network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any
) -> WalkProfile:
    """Return the quickest way to drive `arcs`, with the spurs at their ends."""
    size = int(network.arcs["count"][arcs].sum()) + 3 * len(arcs) + 3 * len(query.spurs.pieces) + 1
    steps, driven = np.empty(size, STEP), np.empty(size, DRIVEN)
    time, count = _drive(network, query, start, arcs, goal, WalkProfile(0.0, steps, driven))
    return WalkProfile(time, steps[1:count], driven[1:count])


def timed(network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any) -> Walk:
    """Return a walk under the true limits. Its duration is infinite if it cannot keep them."""
    profile = profile_of(network, query, start, arcs, goal)
    duration = float(profile.time + start["wait"] + goal["wait"])
    return Walk(start, arcs, goal, duration, float(profile.steps["length"].sum()))


@kernel
def _drive(
    network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any, profile: WalkProfile
) -> tuple[float, int]:
    """Fill in the profile's arrays. Returns its time [s] and its number of steps."""
    steps, last = profile.steps, 0
    halt(steps, 0, -1, query.start_w_low, query.start_w, 0.0)
    for position in range(start["spur_count"] + len(arcs) + goal["spur_count"]):
        index, before = position - start["spur_count"], last
        if 0 <= index < len(arcs):
            begin = start["offset"] if index == 0 else 0.0
            end = goal["offset"] if index == len(arcs) - 1 and goal["arc"] >= 0 else math.inf
            if end == math.inf and _turns_back(network, arcs, int(start["arc"] >= 0), index):
                last = stop_after(steps, last, last + 1, 0.0)
                if last < 0:
                    return math.inf, 0
            passage = ArcTraversal(
                arcs[index], begin, end, start_cap(query.caps, arcs[index]), query.brakes_late
            )
            last = extend(network, steps, last, last + 1, passage)
        else:
            arc = start["spur"] + position if index < 0 else goal["spur"] + index - len(arcs)
            begin = start["spur_offset"] if position == 0 else 0.0
            passage = ArcTraversal(
                arc, begin, math.inf, arc_cap(query.spur_caps, arc), query.brakes_late
            )
            last = extend(query.spurs, steps, last, last + 1, passage)
        if last < 0:
            return math.inf, 0
        for step in range(before + 1, last + 1):
            profile.driven[step]["arc"], profile.driven[step]["into"] = position, begin
            begin += steps[step]["length"]
    _apply_braking(profile, last, query.goal_w)
    return finish(steps, last, query.goal_w), last + 1


@inline
def _turns_back(network: Network, arcs: Array, first: int, last: int) -> bool:
    """Whether arc `last` closes a loop of point edges that have a length, among those from `first`."""
    head, span = network.arcs[arcs[last]]["head"], 0.0
    for index in range(last, first - 1, -1):
        row = network.arcs[arcs[index]]
        if not POINT <= row["kind"] <= PASS:
            break
        span += row["span"]
        if row["tail"] == head:
            return span > 0
    return False


@inline
def _apply_braking(profile: WalkProfile, last: int, goal_w: float) -> None:
    """Go back from the last step, and lower the forward profile to what braking allows."""
    steps = profile.steps
    w = min(goal_w, steps[last]["w"])
    for index in range(last, 0, -1):
        step, driven = steps[index], profile.driven[index]
        w_in = min(w + step["down"] * step["length"], steps[index - 1]["w"], step["cap"])
        driven["w_in"], driven["w_peak"], driven["w_out"] = w_in, w, w
        driven["rising"] = driven["falling"] = 0.0
        if step["length"] > 0:
            length, up, down = step["length"], step["up"], step["down"]
            driven["w_peak"] = top = peak(w_in, w, length, step["cap"], up, down)
            driven["rising"], driven["falling"] = ramps(w_in, top, w, length, up, down)
        w = w_in
