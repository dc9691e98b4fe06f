"""Adaptive-k A* over labels, in slices, so that the caller can watch the clock."""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import POINT, STOP, Network
from basp_planner.jit import inline, kernel
from basp_planner.search.heap import pop, push
from basp_planner.search.heuristic import prepare_bounds, time_to_gain, time_to_go
from basp_planner.search.profile import arc_cap, extend, finish, halt
from basp_planner.search.pruning import is_dominated, repeats_state, state_depth
from basp_planner.search.records import BUCKETS, TIME_TOLERANCE, Guide, Query, Work

# Why a slice ended.
DONE, PAUSED, FULL, K_TOO_SMALL = range(4)

_QUICK_EFFORT = 100_000


@kernel
def search(
    network: Network,
    guide: Guide,
    query: Query,
    work: Work,
    fixed_k: int,
    fresh: float,
    effort: int,
) -> tuple[int, float, int, int, int, int, int, float]:
    """Search for about `effort` more steps, and leave the best route so far in `work.path`.

    With `fixed_k`, this is the paper's Algorithm 6.2; with 0, each state has its own k.
    `fresh` starts a new search for routes quicker than that [s]; NaN resumes the last one.
    Returns why it ended, the best time, k, the expansions, and what `_trace` does.
    """
    tally, extremes = work.tally[0], guide.extremes[0]
    status = DONE
    waiting = 0
    if not math.isnan(fresh):
        _clear(work, fresh)
        if not fixed_k:
            prepare_bounds(network, guide, query, work)
        waiting = len(query.starts)
    can_catch_up = not extremes["has_min_speed"] and query.speeds[2] == 0
    while waiting or (tally["queued"] and work.heap[0]["key"] < tally["best"] - TIME_TOLERANCE):
        if tally["steps"] + extremes["step_room"] > len(work.steps) or tally["labels"] + extremes[
            "label_room"
        ] > len(work.labels):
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
            label = work.labels[parent]
            tally["queued"] = pop(work.heap, tally["queued"])
            if not fixed_k and is_dominated(work, extremes, parent, can_catch_up):
                continue
            depth = state_depth(work, parent)
            if repeats_state(work, parent, fixed_k - 1 if fixed_k else depth):
                continue
            if fixed_k and depth >= fixed_k:
                status = K_TOO_SMALL
                break
            tally["k"] = max(tally["k"], depth + 1)
            tally["expansions"] += 1
            label["next_at_vertex"] = work.settled[label["vertex"]]
            work.settled[label["vertex"]] = parent
            first, last = network.first_arc[label["vertex"]], network.first_arc[label["vertex"] + 1]
        for child in range(first, last):
            effort -= _generate(network, guide, query, work, parent, child)
    start, goal, arcs, length = _trace(work)
    return status, tally["best"], tally["k"], tally["expansions"], start, goal, arcs, length


@kernel
def search_each(
    network: Network, guide: Guide, query: Query, work: Work, first_goal: Array, times: Array
) -> None:
    """Search for each group of the query's goals in turn. An unfinished search gives NaN."""
    # Typed as Python's are: literals would compile a second copy of the search.
    fixed_k, effort = int(np.int64(0)), int(np.int64(_QUICK_EFFORT))
    for group in range(len(times)):
        goals = query.goals[first_goal[group] : first_goal[group + 1]]
        one = Query(query.starts, goals, query.via, query.caps, query.speeds)
        found = search(network, guide, one, work, fixed_k, math.inf, effort)
        times[group] = found[1] if found[0] == DONE else math.nan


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
def _generate(
    network: Network, guide: Guide, query: Query, work: Work, parent: int, child: int
) -> int:
    """Queue the label that extends `parent` by arc `child`, or start number `child` if it is -1.

    Returns the effort spent.
    """
    tally, steps = work.tally[0], work.steps
    free = tally["steps"]
    if parent < 0:
        start = query.starts[child]
        arc, offset, vertex, node, stage = (
            start["arc"],
            start["offset"],
            start["vertex"],
            start["node"],
            0,
        )
        halt(steps, free, -1, query.speeds[0], query.speeds[1], start["wait"])
        step, free = free, free + 1
    else:
        arc, offset = child, 0.0
        vertex, node = network.arcs[arc]["head"], network.arcs[arc]["node"]
        step, stage = work.labels[parent]["step"], work.labels[parent]["stage"]
    while stage < len(query.via) and query.via[stage] == node:
        stage += 1
    to_go = time_to_go(guide, query, work, vertex, stage)
    if steps[step]["time"] + to_go >= tally["best"]:
        return 1
    if arc >= 0:
        cap = arc_cap(query.caps, arc)
        if cap == 0 or _goes_in_circles(network, work, parent, arc, stage):
            return 1
        step = extend(network, steps, step, free, arc, cap, offset, math.inf)
        if step < 0:
            return 1
    to_go = max(to_go, time_to_gain(query, work, steps[step]["w"]))
    if steps[step]["time"] + to_go >= tally["best"]:
        return 1

    index = tally["labels"]
    label = work.labels[index]
    label["parent"], label["arc"] = parent, arc if parent >= 0 else -1 - child
    label["step"], label["vertex"], label["stage"], label["state"] = step, vertex, stage, 0
    spent = max(step + 1 - tally["steps"], 0)
    tally["labels"] += 1
    tally["steps"] += spent
    if stage == len(query.via):
        _try_goals(network, query, work, index)
    # A route may pass its goal and come back, so a goal label is queued too.
    if network.first_arc[vertex] < network.first_arc[vertex + 1]:
        tally["queued"] = push(work.heap, tally["queued"], steps[step]["time"] + to_go, index)
    return 1 + spent


@inline
def _goes_in_circles(network: Network, work: Work, parent: int, arc: int, stage: int) -> bool:
    """Whether `arc` closes a loop without moving, whose state would grow for ever."""
    head = network.arcs[arc]["head"]
    while parent >= 0 and arc >= 0 and POINT <= network.arcs[arc]["kind"] <= STOP:
        label = work.labels[parent]
        if label["vertex"] == head and label["stage"] == stage:
            return True
        parent, arc = label["parent"], label["arc"]
    return False


@inline
def _try_goals(network: Network, query: Query, work: Work, index: int) -> None:
    """Finish the label at each goal that starts from its vertex, and keep the best route."""
    tally, label = work.tally[0], work.labels[index]
    for number in range(len(query.goals)):
        goal = query.goals[number]
        if goal["vertex"] != label["vertex"]:
            continue
        step, arc = label["step"], goal["arc"]
        if arc >= 0:
            cap = arc_cap(query.caps, arc)
            if cap == 0:
                continue
            step = extend(network, work.steps, step, tally["steps"], arc, cap, 0.0, goal["offset"])
        time = math.inf if step < 0 else finish(work.steps, step, query.speeds[2]) + goal["wait"]
        if time < tally["best"] - TIME_TOLERANCE:
            tally["best"], tally["best_label"], tally["best_goal"] = time, index, number


@inline
def _trace(work: Work) -> tuple[int, int, int, float]:
    """Write the best route's whole arcs to `work.path`, last first.

    Returns its start and goal (-1 if there is none), how many arcs, and its length [m] up to
    the goal's vertex.
    """
    index = work.tally[0]["best_label"]
    if index < 0:
        return -1, -1, 0, 0.0
    length, step = 0.0, work.labels[index]["step"]
    while step >= 0:
        length += work.steps[step]["length"]
        step = work.steps[step]["parent"]
    arcs = 0
    label = work.labels[index]
    while label["parent"] >= 0:
        work.path[arcs] = label["arc"]
        arcs += 1
        label = work.labels[label["parent"]]
    return -1 - label["arc"], work.tally[0]["best_goal"], arcs, length
