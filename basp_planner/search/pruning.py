"""The two reasons for which A* drops a label, which is a path from a start.

**A repeated state** (the paper's Proposition 5.2). Take a label's shortest suffix on which a vehicle
could reach the speed bound from rest, at a distance l+, before it must begin to brake to rest for the
end, at l-. Nothing before that suffix affects what follows it. The suffix is the label's *state*, and
of labels with equal states only the quickest is needed.

**Dominance.** A label is not needed if a *rival*, which is a label already settled at its vertex,
arrives no later at every speed that the label can have there.

In both, a label counts as later by its penalties. Those still to come depend only on the arcs that
follow, so they are the same for both labels.

Throughout, w is speed squared. All work done here is added to the search's count of effort.
"""

import math
from typing import NamedTuple

from basp_planner.arrays import Array
from basp_planner.graph.tables import PASS, POINT, Network
from basp_planner.jit import inline
from basp_planner.search.heuristic_tables import most_time_lost
from basp_planner.search.profile import W_TOLERANCE, counted_arrival
from basp_planner.search.workspace import (
    BUCKET_COUNT,
    TIME_TOLERANCE,
    SearchWorkspace,
    label_penalty,
)

_MOST_RIVALS = 64  # that a label is compared with

# At how many speeds two labels are compared. It doubles with every second label at their vertex.
_FEWEST_TRIES = 10
_MOST_TRIES = 1000
_MOST_DOUBLINGS = 8

# How the next interval of speeds compares with one that was proved, and with one that was not.
_WIDENING = 1.3
_NARROWING = 2.5

_W_NOISE = 1e-12  # a difference in w that is floating-point rounding
_W_LOW_TOLERANCE = 1e-3 * W_TOLERANCE
_LEAST_W_SPAN = 1e-9  # over which a slope is measured

_HASH_FACTOR = 1000003
_HASH_MASK = 0x7FFFFFFF


class _DominanceClaim(NamedTuple):
    """The claim that one step is reached no later than another, over a range of speeds."""

    rival_step: int  # the one that is said to be no later
    label_step: int
    allowance: float  # [s] by which it may be later all the same
    lowest_speed: float  # [m/s]
    highest_speed: float


@inline
def state_depth(work: SearchWorkspace, index: int) -> int:
    """Return the number of arcs in the state of label `index`. The start counts as one arc."""
    depth, steps_walked = _counted_depth(work, index)
    work.progress[0]["effort"] += depth + steps_walked
    return depth


@inline
def _counted_depth(work: SearchWorkspace, index: int) -> tuple[int, int]:
    """Return `state_depth`, and how many steps the state has.

    It walks back from the label's end. First it follows the line that brakes to rest there, until
    that meets the speed bound at l-. Then it follows the line that speeds up to that point, down to rest.
    """
    w_braking = 0.0
    w_rising = math.inf  # infinite until l- is reached
    depth = 1
    steps_walked = 0
    label = work.labels[index]
    at = label["step"]
    while label["parent"] >= 0:
        label = work.labels[label["parent"]]
        while at != label["step"]:
            step = work.steps[at]
            if w_rising < math.inf:
                w_rising = min(w_rising, step["cap"]) - step["up"] * step["length"]
            elif w_braking >= step["cap"]:
                w_rising = step["cap"] - step["up"] * step["length"]
            elif w_braking + step["down"] * step["length"] >= step["cap"]:
                before_braking = step["length"] - (step["cap"] - w_braking) / step["down"]
                w_rising = step["cap"] - step["up"] * before_braking
            else:
                w_braking += step["down"] * step["length"]
            steps_walked += 1
            if w_rising <= _W_NOISE:
                return depth, steps_walked
            at = step["parent"]
        depth += 1
    return depth, steps_walked


@inline
def repeats_state(work: SearchWorkspace, index: int, depth: int) -> bool:
    """Whether a settled label ends with the same `depth` arcs as label `index`, and no later.

    If none does, the label is entered in the hash table of states.
    """
    labels = work.labels
    label = labels[index]
    state_hash = _hash_of_state(labels, index, depth)
    label["state_depth"] = depth
    label["state_hash"] = state_hash
    time = work.steps[label["step"]]["time"]
    bucket = state_hash % BUCKET_COUNT
    rival = work.buckets[bucket]
    while rival >= 0:
        other = labels[rival]
        if (
            other["state_hash"] == state_hash
            and other["state_depth"] == depth
            and other["stage"] == label["stage"]
            and work.steps[other["step"]]["time"] <= time + _allowance(work, rival, index)
            and _end_with_same_arcs(labels, index, rival, depth)
        ):
            return True
        rival = other["next_in_bucket"]
        work.progress[0]["effort"] += 1
    label["next_in_bucket"] = work.buckets[bucket]
    work.buckets[bucket] = index
    return False


@inline
def _allowance(work: SearchWorkspace, rival: int, index: int) -> float:
    """Return by how much [s] label `rival` may be later than label `index`, and yet cost no more."""
    return TIME_TOLERANCE + (label_penalty(work, index) - label_penalty(work, rival))


@inline
def _hash_of_state(labels: Array, index: int, depth: int) -> int:
    state_hash = int(labels[index]["stage"])
    for _ in range(depth):
        if index >= 0:
            state_hash = (state_hash * _HASH_FACTOR + int(labels[index]["arc"])) & _HASH_MASK
            index = labels[index]["parent"]
    return state_hash


@inline
def _end_with_same_arcs(labels: Array, one: int, other: int, depth: int) -> bool:
    for _ in range(depth):
        if one == other:
            break
        if labels[one]["arc"] != labels[other]["arc"]:
            return False
        one, other = labels[one]["parent"], labels[other]["parent"]
    return True


@inline
def is_dominated(
    network: Network, work: SearchWorkspace, slope_bands: Array, index: int, can_catch_up: bool
) -> bool:
    """Whether a label settled at the vertex of label `index` is as good for every way on.

    `can_catch_up` says that no minimum or goal speed makes arriving fast a necessity. A slower rival
    can then win too. Past the search's `effort_limit` the answer is no, which is always safe.
    """
    label = work.labels[index]
    rival = work.settled[label["vertex"]]
    if rival < 0:
        return False
    # Where many labels are all but tied, proving which is better is worth more effort.
    doublings = min(work.labels[rival]["count_at_vertex"] // 2, _MOST_DOUBLINGS)
    tries = min(_FEWEST_TRIES << doublings, _MOST_TRIES)
    previous = -1
    for _ in range(_MOST_RIVALS):
        if rival < 0 or _is_out_of_effort(work):
            break
        other = work.labels[rival]
        work.progress[0]["effort"] += 1
        if (
            other["stage"] == label["stage"]
            and _dominates(work, slope_bands, rival, index, can_catch_up, tries)
            and not _is_crossing_a_point_edge(network, work, rival)
        ):
            if previous >= 0:  # a label that dominates one tends to dominate the next
                _move_to_front(work, rival, previous)
            return True
        previous = rival
        rival = other["next_at_vertex"]
    return False


@inline
def _move_to_front(work: SearchWorkspace, index: int, previous: int) -> None:
    """Make label `index`, which follows `previous`, the first of those settled at its vertex."""
    label = work.labels[index]
    first = work.settled[label["vertex"]]
    work.labels[previous]["next_at_vertex"] = label["next_at_vertex"]
    label["next_at_vertex"] = first
    label["count_at_vertex"] = work.labels[first]["count_at_vertex"]
    work.settled[label["vertex"]] = index


@inline
def _is_crossing_a_point_edge(network: Network, work: SearchWorkspace, index: int) -> bool:
    """Whether a label has just moved along an edge that is too short to have a direction.

    It must stop to go back along that edge, as other labels need not, so it cannot stand in for them.
    """
    label = work.labels[index]
    while label["arc"] >= 0 and POINT <= network.arcs[label["arc"]]["kind"] <= PASS:
        if network.arcs[label["arc"]]["span"] > 0:
            return True
        label = work.labels[label["parent"]]
    return False


@inline
def _is_out_of_effort(work: SearchWorkspace) -> bool:
    return work.progress[0]["effort"] > work.progress[0]["effort_limit"]


@inline
def _arrival_time(work: SearchWorkspace, step: int, w: float) -> float:
    """Return the least time [s] to the end of a step with at most `w`, and count the effort."""
    time, runs = counted_arrival(work.steps, step, w)
    work.progress[0]["effort"] += runs + 1
    return time


@inline
def _dominates(
    work: SearchWorkspace,
    slope_bands: Array,
    rival_index: int,
    index: int,
    can_catch_up: bool,
    tries: int,
) -> bool:
    """Whether label `rival_index` costs no more than label `index`, at each speed that the latter has."""
    rival_step, label_step = work.labels[rival_index]["step"], work.labels[index]["step"]
    allowance = _allowance(work, rival_index, index)
    rival, label = work.steps[rival_step], work.steps[label_step]
    lead = label["time"] + allowance - rival["time"]
    if lead < 0 or rival["w_low"] > label["w_low"] + _W_LOW_TOLERANCE:
        return False
    work.progress[0]["effort"] += len(slope_bands)
    common_w = min(rival["w"], label["w"])
    high = math.sqrt(common_w)
    if rival["w"] < label["w"] - _W_NOISE:
        time_to_catch_up = most_time_lost(slope_bands, high, math.sqrt(label["w"]), False)
        if not can_catch_up or time_to_catch_up > lead:
            return False

    # Often the rival's lead covers all that braking to any speed could cost it.
    rival_at_high = _arrival_time(work, rival_step, common_w) - allowance
    low = min(math.sqrt(label["w_low"]), high)
    if rival_at_high + most_time_lost(slope_bands, low, high, True) <= label["time"]:
        return True
    claim = _DominanceClaim(rival_step, label_step, allowance, low, high)
    return _prove(work, slope_bands, claim, tries)


@inline
def _prove(work: SearchWorkspace, slope_bands: Array, claim: _DominanceClaim, tries: int) -> bool:
    """Whether arrival times at up to `tries` speeds prove a claim over its whole range.

    It works down from the highest speed, an interval at a time. Arrival time is convex in w, and it
    falls as w rises, but no faster than `most_time_lost` says. Either fact lets the times at the ends
    of an interval prove the claim for all of it.
    """
    high = claim.highest_speed
    rival_at_high = _arrival_time(work, claim.rival_step, high * high) - claim.allowance
    label_at_high = _arrival_time(work, claim.label_step, high * high)
    if rival_at_high > label_at_high:
        return False
    width = high - claim.lowest_speed
    steepness = 0.0  # of the label's time against w, just above `high`
    for _ in range(tries):
        if high <= claim.lowest_speed or _is_out_of_effort(work):
            break
        work.progress[0]["effort"] += len(slope_bands)
        low = max(high - width, claim.lowest_speed)
        rival_at_low = _arrival_time(work, claim.rival_step, low * low) - claim.allowance
        label_at_low = _arrival_time(work, claim.label_step, low * low)
        if rival_at_low > label_at_low:
            return False
        w_span = high * high - low * low
        if (
            rival_at_low <= label_at_high + steepness * w_span
            or rival_at_high + most_time_lost(slope_bands, low, high, True) <= label_at_low
        ):
            if w_span > _LEAST_W_SPAN:
                steepness = (label_at_low - label_at_high) / w_span
            high = low
            rival_at_high, label_at_high = rival_at_low, label_at_low
            width *= _WIDENING
        else:
            width = (high - low) / _NARROWING
    return high <= claim.lowest_speed
