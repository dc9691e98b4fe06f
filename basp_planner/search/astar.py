"""Adaptive-k A* over labels, in slices, so that the caller can watch the clock."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import POINT, STOP, Network
from basp_planner.jit import inline, kernel, prefetch, routine
from basp_planner.search.heap import pop, push
from basp_planner.search.heuristic import prepare_bounds, time_to_gain, time_to_go, time_to_launch
from basp_planner.search.profile import (
    Passage,
    arc_cap,
    extend,
    extend_by_spur,
    finish,
    halt,
    start_cap,
)
from basp_planner.search.pruning import is_dominated, repeats_state, state_depth
from basp_planner.search.records import BUCKETS, TIME_TOLERANCE, Guide, Query, Work

# Why a slice ended.
DONE, PAUSED, FULL, K_TOO_SMALL, _DROPPED = range(5)

_QUICK_EFFORT = 100_000
_CACHE_LINE = 64  # [bytes]


class Found(NamedTuple):
    """Why a slice ended, and the best route so far. Its whole arcs are in `work.path`, last first."""

    status: int
    duration: float
    k: int
    expansions: int
    start: int  # numbers of the query's ends; -1 with no route
    goal: int
    arc_count: int
    length: float  # [m] up to the goal's vertex


@kernel
def search(
    network: Network,
    guide: Guide,
    query: Query,
    work: Work,
    fixed_k: int,
    fresh: float,
    effort: int,
) -> Found:
    """Search for about `effort` more steps.

    With `fixed_k`, this is the paper's Algorithm 6.2; with 0, each state has its own k.
    `fresh` starts a new search for routes quicker than that [s]; NaN resumes the last one.
    """
    tally, extremes = work.tally[0], guide.extremes[0]
    status = DONE
    waiting = 0
    if not math.isnan(fresh):
        _clear(work, fresh)
        if not fixed_k:
            prepare_bounds(network, guide, query, work)
        waiting = len(query.starts)
    can_catch_up = not extremes["has_min_speed"] and query.goal_w == 0
    while waiting or (tally["queued"] and work.heap[0]["key"] < tally["best"] - TIME_TOLERANCE):
        if not _has_room(guide, query, work, 1):
            status = FULL
            break
        # The starts are the children of a label that does not exist.
        parent, first, last = -1, waiting - 1, waiting
        if waiting:
            waiting -= 1
        else:
            if effort <= 0:
                status = PAUSED
                break
            effort -= 1
            parent = work.heap[0]["item"]
            tally["queued"] = pop(work.heap, tally["queued"])
            verdict = _settle(guide, work, parent, fixed_k, can_catch_up)
            if verdict == K_TOO_SMALL:
                status = K_TOO_SMALL
                break
            if verdict == _DROPPED:
                continue
            vertex = work.labels[parent]["vertex"]
            first, last = network.first_arc[vertex], network.first_arc[vertex + 1]
            for child in range(first, last):
                _load_ahead(network, guide, child)
        for child in range(first, last):
            effort -= _generate(network, guide, query, work, parent, child)
    return _trace(work, status)


@kernel
def search_each(
    network: Network, guide: Guide, query: Query, work: Work, first_goal: Array, times: Array
) -> None:
    """Search for each group of the query's goals in turn. An unfinished search gives NaN."""
    # Typed as Python's are: literals would compile a second copy of the search.
    fixed_k, effort = int(np.int64(0)), int(np.int64(_QUICK_EFFORT))
    for group in range(len(times)):
        goals = query.goals[first_goal[group] : first_goal[group + 1]]
        times[group] = math.nan
        if len(goals) <= len(work.targets):
            found = search(
                network,
                guide,
                Query(query.starts, goals, *query[2:]),
                work,
                fixed_k,
                math.inf,
                effort,
            )
            times[group] = found.duration if found.status == DONE else math.nan


@inline
def _clear(work: Work, best: float) -> None:
    tally = work.tally[0]
    for index in range(tally["labels"]):
        work.settled[work.labels[index]["vertex"]] = -1
        work.buckets[work.labels[index]["state"] % BUCKETS] = -1
    tally["labels"] = tally["steps"] = tally["queued"] = tally["expansions"] = 0
    tally["k"], tally["best"], tally["best_label"] = 2, best, -1
    tally["stop_loss"] = tally["gain_time"] = 0.0


@inline
def _settle(guide: Guide, work: Work, index: int, fixed_k: int, can_catch_up: bool) -> int:
    """Settle a label at its vertex and return DONE, or else _DROPPED or K_TOO_SMALL."""
    tally, label = work.tally[0], work.labels[index]
    # The first label at a vertex has no rival, and so no need of a state.
    if fixed_k or work.settled[label["vertex"]] >= 0:
        if not fixed_k and is_dominated(work, guide.weakness, index, can_catch_up):
            return _DROPPED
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
def _load_ahead(network: Network, guide: Guide, arc: int) -> None:
    """Ask for the memory that driving an arc, and going on from its head, will read."""
    row = network.arcs[arc]
    onward = network.first_arc[row["head"]]
    for offset in (0, _CACHE_LINE):
        prefetch(network.pieces, row["first"], offset)
        prefetch(network.arcs, onward, offset)
    for offset in (0, _CACHE_LINE, 2 * _CACHE_LINE, 4 * guide.marks.shape[1] - 1):
        prefetch(guide.marks, row["head"], offset)


@inline
def _has_room(guide: Guide, query: Query, work: Work, expansions: int) -> bool:
    """Whether the work arrays hold what this many more expansions can write."""
    tally, extremes = work.tally[0], guide.extremes[0]
    steps = tally["steps"] + expansions * extremes["step_room"] + 4 * len(query.spurs.pieces)
    labels = tally["labels"] + expansions * extremes["label_room"]
    return steps <= len(work.steps) and labels <= len(work.labels)


@inline
def _generate(
    network: Network, guide: Guide, query: Query, work: Work, parent: int, child: int
) -> int:
    """Queue the label that extends `parent` by arc `child`, or start number `child` if it is -1.

    Returns the effort spent.
    """
    tally, steps = work.tally[0], work.steps
    began = tally["steps"]
    if parent < 0:
        start = query.starts[child]
        arc, offset, vertex, stage = start["arc"], start["offset"], start["vertex"], start["stage"]
        halt(steps, began, -1, query.start_w_low, query.start_w, start["wait"])
        step = extend_by_spur(query, steps, began, began + 1, start)
        if step < 0:
            return 1
    else:
        arc, offset, vertex = child, 0.0, network.arcs[child]["head"]
        step, stage = work.labels[parent]["step"], work.labels[parent]["stage"]
        if _is_needless(network, work, parent, arc):
            return 0
    while True:
        while arc >= 0 and stage < len(query.via) and query.via[stage] == network.arcs[arc]["node"]:
            stage += 1
        if arc >= 0:
            if _goes_in_circles(network, work, parent, arc, stage):
                return 1
            cap = arc_cap(query.caps, arc) if parent >= 0 else start_cap(query.caps, arc)
            passage = Passage(arc, offset, math.inf, cap, query.brakes_late)
            step = extend(network, steps, step, max(tally["steps"], step + 1), passage)
            if step < 0:
                return 1
        # Within a rounding, and where one ends, there is no choice to queue for.
        onward = network.first_arc[vertex]
        passes = (
            network.first_arc[vertex + 1] == onward + 1 and vertex >= guide.extremes[0]["ports"]
        )
        passes = passes and _has_room(guide, query, work, 3)
        key = steps[step]["time"]
        if not passes:
            to_go = time_to_go(guide, query, work, vertex, stage)
            if parent >= 0 and network.arcs[arc]["kind"] == STOP:
                to_go += time_to_launch(guide, work, vertex, to_go)
            key += max(to_go, time_to_gain(query, work, steps[step]["w"]))
            if key >= tally["best"]:
                return 1

        index = tally["labels"]
        label = work.labels[index]
        label["parent"], label["arc"] = parent, arc if parent >= 0 else -1 - child
        label["step"], label["vertex"], label["stage"], label["state"] = step, vertex, stage, 0
        tally["labels"], tally["steps"] = index + 1, max(tally["steps"], step + 1)
        for number in range(len(query.goals)):
            if query.goals[number]["vertex"] == vertex and query.goals[number]["stage"] <= stage:
                _try_goal(network, query, work, index, number)
        if not passes:
            break
        _load_ahead(network, guide, onward)
        parent, arc, offset, vertex = index, onward, 0.0, network.arcs[onward]["head"]
    # A route may pass its goal and come back, so a goal label is queued too.
    if network.first_arc[vertex] < network.first_arc[vertex + 1]:
        tally["queued"] = push(work.heap, tally["queued"], key, index)
        prefetch(network.arcs, network.first_arc[vertex + 1], -1)
    return 1 + tally["steps"] - began


@inline
def _is_needless(network: Network, work: Work, parent: int, arc: int) -> bool:
    """Whether `arc` is a second stop in a row, which never beats stopping once."""
    before = work.labels[parent]["arc"]
    return (
        network.arcs[arc]["kind"] == STOP and before >= 0 and network.arcs[before]["kind"] == STOP
    )


@inline
def _goes_in_circles(network: Network, work: Work, parent: int, arc: int, stage: int) -> bool:
    """Whether `arc` closes a loop without moving, whose state would grow for ever."""
    head = network.arcs[arc]["head"]
    while parent >= 0 and arc >= 0 and network.arcs[arc]["kind"] >= POINT:
        label = work.labels[parent]
        if label["vertex"] == head and label["stage"] == stage:
            return True
        parent, arc = label["parent"], label["arc"]
    return False


@routine
def _try_goal(network: Network, query: Query, work: Work, index: int, number: int) -> None:
    """Finish a label at a goal that starts from its vertex, and keep the best route."""
    tally, goal, step = work.tally[0], query.goals[number], work.labels[index]["step"]
    if goal["arc"] >= 0:
        cap = arc_cap(query.caps, goal["arc"])
        passage = Passage(goal["arc"], 0.0, goal["offset"], cap, query.brakes_late)
        step = extend(network, work.steps, step, tally["steps"], passage)
    step = extend_by_spur(query, work.steps, step, tally["steps"], goal)
    time = math.inf if step < 0 else finish(work.steps, step, query.goal_w) + goal["wait"]
    if time < tally["best"] - TIME_TOLERANCE:
        tally["best"], tally["best_label"], tally["best_goal"] = time, index, number


@inline
def _trace(work: Work, status: int) -> Found:
    """Write the best route's whole arcs to `work.path`, and return the result."""
    tally = work.tally[0]
    index = tally["best_label"]
    if index < 0:
        return Found(status, tally["best"], tally["k"], tally["expansions"], -1, -1, 0, 0.0)
    length, step = 0.0, work.labels[index]["step"]
    while step >= 0:
        length += work.steps[step]["length"]
        step = work.steps[step]["parent"]
    arcs = 0
    label = work.labels[index]
    while label["parent"] >= 0:
        work.path[arcs] = label["arc"]
        arcs += 1
        tally["k"] = max(tally["k"], state_depth(work, label["parent"]) + 1)
        label = work.labels[label["parent"]]
    start, goal = -1 - label["arc"], tally["best_goal"]
    return Found(status, tally["best"], tally["k"], tally["expansions"], start, goal, arcs, length)
