"""Adaptive-k A* over labels, in slices, so that the caller can watch the clock."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import Network
from basp_planner.jit import inline, kernel
from basp_planner.search.approach import clear_approaches
from basp_planner.search.frontier import NOTHING, FrontierEntry, is_open, queue, take
from basp_planner.search.heuristic import prepare_bounds
from basp_planner.search.labels import branch, drive, goal_bit, has_room
from basp_planner.search.pruning import is_dominated, repeats_state, state_depth
from basp_planner.search.records import (
    BUCKETS,
    STEP_EFFORT,
    HeuristicTables,
    SearchQuery,
    SearchWorkspace,
)

# Why a slice ended.
DONE, PAUSED, FULL, K_TOO_SMALL, _DROPPED = range(5)

_QUICK_EFFORT = 100_000


class SliceResult(NamedTuple):
    """Why a slice ended, and the best route so far. Its arcs are in `work.path`."""

    status: int
    duration: float
    k: int
    expansions: int
    start: int  # numbers of the query's ends; -1 with no route
    goal: int
    arc_count: int
    length: float  # [m]


@kernel
def search(
    network: Network,
    guide: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    fixed_k: int,
    fresh: float,
    effort: int,
    most_effort: int,
) -> SliceResult:
    """Search for as long as about `effort` more steps take.

    A proof of dominance that is under way then goes on, but only up to `most_effort` steps.

    With `fixed_k`, this is the paper's Algorithm 6.2; with 0, each state has its own k.
    `fresh` starts a new search for routes quicker than that [s]; NaN resumes the last one.
    """
    tally = work.tally[0]
    if not math.isnan(fresh):
        _clear(query, work, fresh)
        if not fixed_k:
            prepare_bounds(network, guide, query, work)
    tally["effort"], tally["most_effort"] = 0, most_effort * STEP_EFFORT
    can_catch_up = not guide.extremes[0]["has_min_speed"] and query.goal_w == 0
    status, held = DONE, NOTHING
    while True:
        if not has_room(guide, query, work, 1):
            status = FULL
            break
        if tally["starts"]:  # the children of a label that does not exist
            tally["starts"] -= 1
            queue(work, held)
            held = FrontierEntry(-math.inf, -1, tally["starts"])
        elif tally["effort"] >= effort * STEP_EFFORT:
            status = PAUSED
            break
        else:
            held = take(work, held)
            if held.key == math.inf:
                break
        tally["effort"] += STEP_EFFORT
        is_new, steps = held.arc >= 0, tally["steps"]
        if is_new:
            held = drive(network, guide, query, work, held)
            for index in range(steps, tally["steps"]):
                tally["effort"] += STEP_EFFORT + work.steps[index]["runs_walked"]
        # Most labels that lose do so at once, and need not wait for their turn.
        if (
            not fixed_k
            and held.label >= 0
            and is_dominated(network, work, guide.weakness, held.label, can_catch_up)
        ):
            held = NOTHING
        if is_new or held.label < 0:
            continue
        verdict = _settle(work, held.label, fixed_k)
        if verdict == K_TOO_SMALL:
            status = K_TOO_SMALL
            break
        held = branch(network, guide, query, work, held) if verdict == DONE else NOTHING
    queue(work, held)
    return _trace(query, work, status if is_open(work) or tally["starts"] else DONE)


@kernel
def search_each(
    network: Network,
    guide: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    first_goal: Array,
    times: Array,
) -> int:
    """Search for each group of the query's goals in turn, and return the expansions of all.

    An unfinished search gives NaN.
    """
    # Typed as Python's are: literals would compile a second copy of the search.
    fixed_k, effort = int(np.int64(0)), int(np.int64(_QUICK_EFFORT))
    expansions = 0
    for group in range(len(times)):
        goals = query.goals[first_goal[group] : first_goal[group + 1]]
        times[group] = math.nan
        if len(goals) <= len(work.targets) or not len(guide.marks):
            found = search(
                network,
                guide,
                SearchQuery(query.starts, goals, *query[2:]),
                work,
                fixed_k,
                math.inf,
                effort,
                effort,
            )
            times[group] = found.duration if found.status == DONE else math.nan
            expansions += found.expansions
    return expansions


@inline
def _clear(query: SearchQuery, work: SearchWorkspace, best: float) -> None:
    tally = work.tally[0]
    for index in range(tally["labels"]):
        work.settled[work.labels[index]["vertex"]] = -1
        work.buckets[work.labels[index]["state"] % BUCKETS] = -1
    tally["labels"] = tally["steps"] = tally["queued"] = tally["expansions"] = 0
    tally["k"], tally["best"], tally["best_label"] = 2, best, -1
    tally["starts"], tally["goal_bits"], tally["gain_time"] = len(query.starts), 0, 0.0
    for goal in query.goals:
        tally["goal_bits"] |= goal_bit(goal["vertex"])
    clear_approaches(work)


@inline
def _settle(work: SearchWorkspace, index: int, fixed_k: int) -> int:
    """Settle a label at its vertex and return DONE, or else _DROPPED or K_TOO_SMALL."""
    tally, label = work.tally[0], work.labels[index]
    # The first label at a vertex has no rival, and so no need of a state.
    if fixed_k or work.settled[label["vertex"]] >= 0:
        depth = state_depth(work, index)
        if repeats_state(work, index, fixed_k - 1 if fixed_k else depth):
            return _DROPPED
        if fixed_k and depth >= fixed_k:
            return K_TOO_SMALL
        tally["k"] = max(tally["k"], depth + 1)
    tally["expansions"] += 1
    label["next_at_vertex"] = rival = work.settled[label["vertex"]]
    label["crowd"] = work.labels[rival]["crowd"] + 1 if rival >= 0 else 1
    work.settled[label["vertex"]] = index
    return DONE


@inline
def _trace(query: SearchQuery, work: SearchWorkspace, status: int) -> SliceResult:
    """Write the best route's arcs, with any that its ends lie in, to `work.path`. Return the result."""
    tally = work.tally[0]
    if tally["best_label"] < 0:
        return SliceResult(status, tally["best"], tally["k"], tally["expansions"], -1, -1, 0, 0.0)
    label, goal = work.labels[tally["best_label"]], tally["best_goal"]
    count = _note(work.path, 0, query.goals[goal]["arc"])
    while label["parent"] >= 0:
        count = _note(work.path, count, label["arc"])
        tally["k"] = max(tally["k"], state_depth(work, label["parent"]) + 1)
        label = work.labels[label["parent"]]
    start = -1 - label["arc"]
    count = _note(work.path, count, query.starts[start]["arc"])
    for low in range(count // 2):
        work.path[low], work.path[count - 1 - low] = work.path[count - 1 - low], work.path[low]
    length = tally["best_length"]
    return SliceResult(
        status, tally["best"], tally["k"], tally["expansions"], start, goal, count, length
    )


@inline
def _note(path: Array, count: int, arc: int) -> int:
    path[count] = arc
    return count + (arc >= 0)
