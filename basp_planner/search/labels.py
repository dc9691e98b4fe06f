"""Make labels: list the ways on from one, drive them, and finish those that reach a goal."""

import math

import numpy as np

from basp_planner.graph.tables import PASS, POINT, STOP, Network
from basp_planner.jit import inline, prefetch, routine
from basp_planner.search.frontier import NOTHING, FrontierEntry, queue
from basp_planner.search.heuristic import head_start, time_by, time_to_go
from basp_planner.search.profile import (
    ArcTraversal,
    arc_cap,
    counted_arrival,
    extend,
    extend_by_spur,
    finish,
    halt,
    start_cap,
    stop_after,
)
from basp_planner.search.records import (
    STEP_EFFORT,
    TIME_TOLERANCE,
    HeuristicTables,
    SearchQuery,
    SearchWorkspace,
    stage_after,
)

_CACHE_LINE = 64  # [bytes]


@inline
def has_room(
    guide: HeuristicTables, query: SearchQuery, work: SearchWorkspace, expansions: int
) -> bool:
    """Whether the work arrays hold what this many more expansions can write."""
    tally, extremes = work.tally[0], guide.extremes[0]
    steps = tally["steps"] + expansions * extremes["step_room"] + 4 * len(query.spurs.pieces)
    labels = max(tally["labels"], tally["queued"]) + expansions * extremes["label_room"]
    return steps <= len(work.steps) and labels <= len(work.labels)


@inline
def goal_bit(vertex: int) -> int:
    """Return a vertex's bit in the tally's `goal_bits`."""
    return np.int64(1) << (vertex & 63)  # type: ignore[return-value]


@inline
def branch(
    network: Network,
    guide: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    entry: FrontierEntry,
) -> FrontierEntry:
    """Return the most promising way on from a label, and queue the others. None is driven yet."""
    label, best, at_rest = work.labels[entry.label], NOTHING, -1.0
    vertex, step = label["vertex"], work.steps[label["step"]]
    for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
        _load_ahead(network, guide, arc)
    moving = step["time"] - head_start(guide, vertex, step["w"])
    for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
        row = network.arcs[arc]
        if not arc_cap(query.caps, arc) or _is_needless(network, label["arc"], arc):
            continue
        if row["kind"] >= STOP and at_rest < 0:
            at_rest, runs = counted_arrival(work.steps, label["step"], 0.0)
            work.tally[0]["effort"] += runs
        stage = stage_after(query.via, label["stage"], row["node"])
        key = at_rest if row["kind"] >= STOP else moving
        key += time_by(network, guide, query, work, arc, stage)
        child = FrontierEntry(max(key, entry.key), entry.label, np.int64(arc))  # type: ignore[arg-type]
        if child.key < best.key:
            best, child = child, best
        queue(work, child)
    return best


@inline
def drive(
    network: Network,
    guide: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    entry: FrontierEntry,
) -> FrontierEntry:
    """Return the label that an entry's arc leads to. With no label, that is a start's number."""
    tally, steps, parent = work.tally[0], work.steps, entry.label
    if parent < 0:
        start, began = query.starts[entry.arc], tally["steps"]
        arc, offset, vertex, stage = start["arc"], start["offset"], start["vertex"], start["stage"]
        halt(steps, began, -1, query.start_w_low, query.start_w, start["wait"])
        step = extend_by_spur(query, steps, began, began + 1, start)
    else:
        arc, offset, vertex = entry.arc, 0.0, network.arcs[entry.arc]["head"]
        step, stage = work.labels[parent]["step"], work.labels[parent]["stage"]
    while True:
        if arc >= 0 and step >= 0:
            stage = stage_after(query.via, stage, network.arcs[arc]["node"])
            if _goes_in_circles(network, work, parent, arc, stage):
                return NOTHING
            if _turns_back(network, work, parent, arc):
                step = stop_after(steps, step, max(tally["steps"], step + 1), 0.0)
                if step < 0:
                    return NOTHING
            cap = arc_cap(query.caps, arc) if parent >= 0 else start_cap(query.caps, arc)
            passage = ArcTraversal(arc, offset, math.inf, cap, query.brakes_late)
            step = extend(network, steps, step, max(tally["steps"], step + 1), passage)
        if step < 0:
            return NOTHING
        index = tally["labels"]
        label = work.labels[index]
        label["parent"], label["arc"] = parent, arc if parent >= 0 else -1 - entry.arc
        label["step"], label["vertex"], label["stage"], label["state"] = step, vertex, stage, 0
        tally["labels"], tally["steps"] = index + 1, max(tally["steps"], step + 1)
        if tally["goal_bits"] & goal_bit(vertex):
            _try_goals(network, query, work, index)
        # Within a rounding, and where one ends, there is no choice to queue for.
        onward, exits = network.first_arc[vertex], _exit_count(network, vertex)
        if exits != 1 or vertex < guide.extremes[0]["ports"] or not has_room(guide, query, work, 3):
            break
        _load_ahead(network, guide, onward)
        parent, arc, offset, vertex = index, onward, 0.0, network.arcs[onward]["head"]
    if not exits:
        return NOTHING
    # A route may pass its goal and come back, so a label at a goal goes on too.
    key = steps[step]["time"] + time_to_go(guide, query, work, label, arc)
    return FrontierEntry(max(key, entry.key - 0.1 * TIME_TOLERANCE), index, -1)


@inline
def _exit_count(network: Network, vertex: int) -> int:
    return network.first_arc[vertex + 1] - network.first_arc[vertex]


@inline
def _load_ahead(network: Network, guide: HeuristicTables, arc: int) -> None:
    """Ask for the memory that driving an arc, and going on from its head, will read."""
    row = network.arcs[arc]
    prefetch(network.pieces, row["first"], 0)
    prefetch(guide.charges.vertices, row["head"], 0)
    prefetch(guide.hierarchy.rank, row["head"], 0)
    onward = network.first_arc[row["head"]]
    for offset in (0, _CACHE_LINE):
        prefetch(network.arcs, onward, offset)
    prefetch(guide.charges.arcs, onward, 0)


@inline
def _is_needless(network: Network, before: int, arc: int) -> bool:
    """Whether `arc` is a second stop in a row, which never beats stopping once."""
    return (
        network.arcs[arc]["kind"] == STOP and before >= 0 and network.arcs[before]["kind"] == STOP
    )


@inline
def _goes_in_circles(
    network: Network, work: SearchWorkspace, parent: int, arc: int, stage: int
) -> bool:
    """Whether `arc` closes a loop without moving, whose state would grow for ever."""
    head = network.arcs[arc]["head"]
    while parent >= 0 and arc >= 0 and network.arcs[arc]["kind"] >= POINT:
        if network.arcs[arc]["span"] > 0:
            return False
        label = work.labels[parent]
        if label["vertex"] == head and label["stage"] == stage:
            return True
        parent, arc = label["parent"], label["arc"]
    return False


@inline
def _turns_back(network: Network, work: SearchWorkspace, parent: int, arc: int) -> bool:
    """Whether `arc` closes a loop of point edges that have a length, which takes a stop.

    At speed, such a loop would be a run-up that leads nowhere. `walk` has the same rule.
    """
    head, span = network.arcs[arc]["head"], 0.0
    while parent >= 0 and arc >= 0 and POINT <= network.arcs[arc]["kind"] <= PASS:
        span += network.arcs[arc]["span"]
        if network.arcs[arc]["tail"] == head:
            return span > 0
        parent, arc = work.labels[parent]["parent"], work.labels[parent]["arc"]
    return False


@routine
def _try_goals(network: Network, query: SearchQuery, work: SearchWorkspace, index: int) -> None:
    """Finish a label at each goal that starts from its vertex, and keep the best route."""
    tally, label = work.tally[0], work.labels[index]
    for number in range(len(query.goals)):
        goal, step = query.goals[number], label["step"]
        if goal["vertex"] != label["vertex"] or goal["stage"] > label["stage"]:
            continue
        if goal["arc"] >= 0:
            cap = arc_cap(query.caps, goal["arc"])
            passage = ArcTraversal(goal["arc"], 0.0, goal["offset"], cap, query.brakes_late)
            step = extend(network, work.steps, step, tally["steps"], passage)
        step = extend_by_spur(query, work.steps, step, tally["steps"], goal)
        tally["effort"] += STEP_EFFORT * (1 + goal["spur_count"]) + tally["k"]
        time = math.inf if step < 0 else finish(work.steps, step, query.goal_w) + goal["wait"]
        if time < tally["best"] - TIME_TOLERANCE:
            tally["best"], tally["best_label"], tally["best_goal"] = time, index, number
            tally["best_length"] = _length_to(work, step)


@inline
def _length_to(work: SearchWorkspace, step: int) -> float:
    """Return the distance [m] driven up to the end of a step."""
    length = 0.0
    while step >= 0:
        length, step = length + work.steps[step]["run"], work.steps[step]["base"]
    return length
