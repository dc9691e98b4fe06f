"""The two reasons to drop a label: an equal state (Proposition 5.2), and dominance."""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.jit import inline
from basp_planner.search.profile import W_TOLERANCE, arrive
from basp_planner.search.records import BUCKETS, TIME_TOLERANCE, Work

_MOST_RIVALS = 24  # settled labels that a new one is compared with
_FINEST = 1 / 16  # of the speed range: the narrowest interval that dominance tries


@inline
def state_depth(work: Work, index: int) -> int:
    """Return the length of the label's shortest suffix of arcs with l+ <= l-.

    Nothing before such a suffix affects what follows it. The start counts as one arc.
    """
    braking = 0.0  # w on the line that brakes to rest at the label's end
    need = math.inf  # before l-: the w from which speeding up meets the bound in time
    depth = 1
    label = work.labels[index]
    at = label["step"]
    while label["parent"] >= 0:
        label = work.labels[label["parent"]]
        while at != label["step"]:
            step = work.steps[at]
            if need < math.inf:
                need = min(need, step["cap"]) - step["up"] * step["length"]
            elif braking >= step["cap"]:
                need = step["cap"] - step["up"] * step["length"]
            elif braking + step["down"] * step["length"] >= step["cap"]:
                before = step["length"] - (step["cap"] - braking) / step["down"]
                need = step["cap"] - step["up"] * before
            else:
                braking += step["down"] * step["length"]
            if need <= 1e-12:
                return depth
            at = step["parent"]
        depth += 1
    return depth


@inline
def repeats_state(work: Work, index: int, depth: int) -> bool:
    """Whether a settled label ends with the same `depth` arcs, no later. If not, record this one."""
    labels = work.labels
    label = labels[index]
    state, at = int(label["stage"]), index
    for _ in range(depth):
        if at >= 0:
            state = (state * 1000003 + int(labels[at]["arc"])) & 0x7FFFFFFF
            at = labels[at]["parent"]
    label["depth"], label["state"] = depth, state
    time = work.steps[label["step"]]["time"]
    rival = work.buckets[state % BUCKETS]
    while rival >= 0:
        other = labels[rival]
        if (
            other["state"] == state
            and other["depth"] == depth
            and other["stage"] == label["stage"]
            and work.steps[other["step"]]["time"] <= time + TIME_TOLERANCE
            and _same_arcs(labels, index, rival, depth)
        ):
            return True
        rival = other["next_in_bucket"]
    label["next_in_bucket"] = work.buckets[state % BUCKETS]
    work.buckets[state % BUCKETS] = index
    return False


@inline
def _same_arcs(labels: Array, one: int, other: int, depth: int) -> bool:
    for _ in range(depth):
        if one == other:
            break
        if labels[one]["arc"] != labels[other]["arc"]:
            return False
        one, other = labels[one]["parent"], labels[other]["parent"]
    return True


@inline
def is_dominated(work: Work, extremes: Any, index: int, can_catch_up: bool) -> bool:
    """Whether a label settled at the same vertex is as good for every way on.

    `can_catch_up` says that no minimum or goal speed makes arriving fast a necessity.
    """
    label = work.labels[index]
    rival = work.settled[label["vertex"]]
    for _ in range(_MOST_RIVALS):
        if rival < 0:
            break
        other = work.labels[rival]
        if other["stage"] == label["stage"] and _beats(
            work.steps, extremes, other["step"], label["step"], can_catch_up
        ):
            return True
        rival = other["next_at_vertex"]
    return False


@inline
def _loss(speed: float, top_speed: float, slope: float) -> float:
    """Return the time [s] lost against cruising by changing between `speed` and `top_speed`."""
    return (top_speed - speed) ** 2 / (slope * top_speed)


@inline
def _beats(steps: Array, extremes: Any, winner: int, loser: int, can_catch_up: bool) -> bool:
    """Whether step `winner` is reached no later than `loser`, at each speed that `loser` has."""
    ours, theirs = steps[winner], steps[loser]
    lead = theirs["time"] + TIME_TOLERANCE - ours["time"]
    if lead < 0 or ours["w_low"] > theirs["w_low"] + 1e-3 * W_TOLERANCE:
        return False
    top_speed = extremes["top_speed"]
    high = math.sqrt(min(ours["w"], theirs["w"]))
    if ours["w"] < theirs["w"] - 1e-12:
        # Being slower costs at most this, with the weakest acceleration anywhere.
        debt = _loss(high, top_speed, extremes["up"]) - _loss(
            math.sqrt(theirs["w"]), top_speed, extremes["up"]
        )
        if not can_catch_up or debt > lead:
            return False

    # Arrival time falls as speed rises, but no faster than `_loss` under the weakest braking.
    # Either fact lets the ends of an interval of speeds vouch for all of it.
    bottom = min(math.sqrt(theirs["w_low"]), high)
    ours_high = arrive(steps, winner, min(ours["w"], theirs["w"])) - TIME_TOLERANCE
    rise = _loss(bottom, top_speed, extremes["down"]) - _loss(high, top_speed, extremes["down"])
    if ours_high + rise <= theirs["time"]:
        return True
    theirs_high = arrive(steps, loser, min(ours["w"], theirs["w"]))
    width = high - bottom
    narrowest = width * _FINEST
    while ours_high <= theirs_high:
        if high <= bottom:
            return True
        low = max(high - width, bottom)
        ours_low = arrive(steps, winner, low * low) - TIME_TOLERANCE
        theirs_low = arrive(steps, loser, low * low)
        rise = _loss(low, top_speed, extremes["down"]) - _loss(high, top_speed, extremes["down"])
        if ours_low <= theirs_high or ours_high + rise <= theirs_low or ours_low > theirs_low:
            high, ours_high, theirs_high = low, ours_low, theirs_low  # the loop tests `low` itself
        elif width <= narrowest:
            break
        else:
            width /= 2
    return False
