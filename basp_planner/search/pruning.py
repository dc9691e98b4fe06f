"""The two reasons to drop a label: an equal state (Proposition 5.2), and dominance."""

import math
from typing import NamedTuple

from basp_planner.arrays import Array
from basp_planner.graph.tables import PASS, POINT, Network
from basp_planner.jit import inline
from basp_planner.search.profile import W_TOLERANCE, counted_arrival
from basp_planner.search.records import BUCKETS, TIME_TOLERANCE, SearchWorkspace

_MOST_RIVALS = 64  # settled labels that a new one is compared with
_FEWEST_TRIES, _MOST_TRIES = 10, 1000  # speeds at which two labels are compared


class _Comparison(NamedTuple):
    """Two steps, and the range of speeds [m/s] over which they are compared."""

    winner: int
    loser: int
    bottom: float
    top: float


@inline
def state_depth(work: SearchWorkspace, index: int) -> int:
    """Return the length of the label's shortest suffix of arcs with l+ <= l-.

    Nothing before such a suffix affects what follows it. The start counts as one arc.
    """
    depth, walked = _counted_depth(work, index)
    work.tally[0]["effort"] += depth + walked
    return depth


@inline
def _counted_depth(work: SearchWorkspace, index: int) -> tuple[int, int]:
    """Return the depth of a label's state, and how many steps that has."""
    braking = 0.0  # w on the line that brakes to rest at the label's end
    need = math.inf  # before l-: the w from which speeding up meets the bound in time
    depth, walked = 1, 0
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
            walked += 1
            if need <= 1e-12:
                return depth, walked
            at = step["parent"]
        depth += 1
    return depth, walked


@inline
def repeats_state(work: SearchWorkspace, index: int, depth: int) -> bool:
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
        work.tally[0]["effort"] += 1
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
def is_dominated(
    network: Network, work: SearchWorkspace, weakness: Array, index: int, can_catch_up: bool
) -> bool:
    """Whether a label settled at the same vertex is as good for every way on.

    `can_catch_up` says that no minimum or goal speed makes arriving fast a necessity.
    Past the tally's `most_effort` the answer is no, which is always safe.
    """
    label = work.labels[index]
    rival, previous = work.settled[label["vertex"]], -1
    if rival < 0:
        return False
    # Where many labels are all but tied, proving which is better is worth more effort.
    tries = min(_FEWEST_TRIES << min(work.labels[rival]["crowd"] // 2, 8), _MOST_TRIES)
    for _ in range(_MOST_RIVALS):
        if rival < 0 or _is_out_of_effort(work):
            break
        other = work.labels[rival]
        work.tally[0]["effort"] += 1
        if (
            other["stage"] == label["stage"]
            and _beats(work, weakness, other["step"], label["step"], can_catch_up, tries)
            and not _is_crossing_a_point(network, work, rival)
        ):
            if previous >= 0:  # a label that beats one tends to beat the next, so it goes first
                work.labels[previous]["next_at_vertex"] = other["next_at_vertex"]
                other["next_at_vertex"] = work.settled[label["vertex"]]
                other["crowd"] = work.labels[other["next_at_vertex"]]["crowd"]
                work.settled[label["vertex"]] = rival
            return True
        rival, previous = other["next_at_vertex"], rival
    return False


@inline
def _is_crossing_a_point(network: Network, work: SearchWorkspace, index: int) -> bool:
    """Whether a label has just moved along a point edge: it must stop to go back, as others need not."""
    label = work.labels[index]
    while label["arc"] >= 0 and POINT <= network.arcs[label["arc"]]["kind"] <= PASS:
        if network.arcs[label["arc"]]["span"] > 0:
            return True
        label = work.labels[label["parent"]]
    return False


@inline
def _is_out_of_effort(work: SearchWorkspace) -> bool:
    return work.tally[0]["effort"] > work.tally[0]["most_effort"]


@inline
def _charged_arrival(work: SearchWorkspace, step: int, w: float) -> float:
    """Return the time [s] of `arrive`, and charge the effort that it takes."""
    time, runs = counted_arrival(work.steps, step, w)
    work.tally[0]["effort"] += runs + 1
    return time


@inline
def lag(weakness: Array, slow: float, fast: float, braking: bool) -> float:
    """Return the most time [s] lost by speeding up from, or braking to, `slow` rather than `fast`.

    Changing between v and a cruising speed V loses (V - v)^2 / (slope V).
    """
    lag = 0.0
    for band in weakness:
        top = band["speed"]
        if top <= slow:
            break
        inverse_slope = band["down"] if braking else band["up"]
        lag += ((top - slow) ** 2 - max(top - fast, 0.0) ** 2) * inverse_slope / top
    return lag


@inline
def _beats(
    work: SearchWorkspace, weakness: Array, winner: int, loser: int, can_catch_up: bool, tries: int
) -> bool:
    """Whether step `winner` is reached no later than `loser`, at each speed that `loser` has."""
    ours, theirs = work.steps[winner], work.steps[loser]
    lead = theirs["time"] + TIME_TOLERANCE - ours["time"]
    if lead < 0 or ours["w_low"] > theirs["w_low"] + 1e-3 * W_TOLERANCE:
        return False
    work.tally[0]["effort"] += len(weakness)
    high = math.sqrt(min(ours["w"], theirs["w"]))
    if ours["w"] < theirs["w"] - 1e-12:
        # Being slower costs at most this, with the weakest acceleration anywhere.
        debt = lag(weakness, high, math.sqrt(theirs["w"]), False)
        if not can_catch_up or debt > lead:
            return False

    ours_high = _charged_arrival(work, winner, min(ours["w"], theirs["w"])) - TIME_TOLERANCE
    bottom = min(math.sqrt(theirs["w_low"]), high)
    if ours_high + lag(weakness, bottom, high, True) <= theirs["time"]:
        return True
    return _never_later(work, weakness, _Comparison(winner, loser, bottom, high), tries)


@inline
def _never_later(work: SearchWorkspace, weakness: Array, duel: _Comparison, tries: int) -> bool:
    """Whether up to `tries` speeds show that the winner is no later over the duel's whole range.

    Arrival time is convex in w, and falls as w rises, but no faster than `lag` says. Either fact
    lets the ends of an interval of speeds vouch for all of it.
    """
    high = duel.top
    ours_high = _charged_arrival(work, duel.winner, high * high) - TIME_TOLERANCE
    theirs_high = _charged_arrival(work, duel.loser, high * high)
    if ours_high > theirs_high:
        return False
    width, steepness = high - duel.bottom, 0.0  # of the loser's time against w, just above `high`
    for _ in range(tries):
        if high <= duel.bottom or _is_out_of_effort(work):
            break
        work.tally[0]["effort"] += len(weakness)
        low = max(high - width, duel.bottom)
        ours_low = _charged_arrival(work, duel.winner, low * low) - TIME_TOLERANCE
        theirs_low = _charged_arrival(work, duel.loser, low * low)
        if ours_low > theirs_low:
            return False
        span = high * high - low * low
        if (
            ours_low <= theirs_high + steepness * span
            or ours_high + lag(weakness, low, high, True) <= theirs_low
        ):
            steepness = (theirs_low - theirs_high) / span if span > 1e-9 else steepness
            high, ours_high, theirs_high, width = low, ours_low, theirs_low, 1.3 * width
        else:
            width = (high - low) / 2.5
    return high <= duel.bottom
