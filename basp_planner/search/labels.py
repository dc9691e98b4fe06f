"""How A* grows its paths: list the arcs that may follow a label, drive one, and finish at a goal.

A label is a path from a start, stored as a LABEL record. `astar.py` calls `expand_label` on a label
that it has settled, and `drive_entry` when one of the queued arcs has its turn. The speed profile
comes from `profile.py`, and the bounds from `heuristic.py`.
"""

import math

import numpy as np

from basp_planner.graph.tables import PASS, POINT, STOP, Network
from basp_planner.jit import inline, prefetch, routine
from basp_planner.search.frontier import NO_ENTRY, FrontierEntry, enqueue
from basp_planner.search.heuristic import head_start, time_by_arc, time_to_go
from basp_planner.search.heuristic_tables import HeuristicTables
from basp_planner.search.penalties import arc_penalty, connector_penalty, goal_penalty
from basp_planner.search.profile import (
    ArcTraversal,
    arc_cap,
    counted_arrival,
    extend,
    extend_by_connector,
    finish,
    halt,
    start_cap,
    stop_after,
)
from basp_planner.search.query import SearchQuery, stage_after
from basp_planner.search.workspace import (
    STEP_EFFORT,
    TIME_TOLERANCE,
    SearchWorkspace,
    label_penalty,
)

_CACHE_LINE = 64  # [bytes]
_STEPS_PER_CONNECTOR_PIECE = 4  # at most, with stops and forced braking
_ROOM_TO_DRIVE_ON = 3  # expansions that must still fit, for a label to be extended unqueued
_KEY_SLACK = 0.1 * TIME_TOLERANCE  # [s] by which a label's key may be below that of its arc


@inline
def has_room(
    tables: HeuristicTables, query: SearchQuery, work: SearchWorkspace, expansions: int
) -> bool:
    """Whether the workspace holds what this many more expansions can write."""
    progress = work.progress[0]
    extremes = tables.extremes[0]
    steps = progress["step_count"] + expansions * extremes["steps_per_expansion"]
    steps += _STEPS_PER_CONNECTOR_PIECE * len(query.connectors.pieces)
    labels = max(progress["label_count"], progress["heap_size"])
    labels += expansions * extremes["labels_per_expansion"]
    return steps <= len(work.steps) and labels <= len(work.labels)


@inline
def goal_bit(vertex: int) -> int:
    """Return a vertex's bit in the `goal_bits` of a PROGRESS record."""
    return np.int64(1) << (vertex & 63)  # type: ignore[return-value]


@inline
def expand_label(
    network: Network,
    tables: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    entry: FrontierEntry,
) -> FrontierEntry:
    """Return the most promising arc after an entry's label, and queue the others. None is driven yet."""
    label = work.labels[entry.label]
    vertex = label["vertex"]
    step = work.steps[label["step"]]
    for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
        _prefetch_after(network, tables, arc)
    time_moving = step["time"] - head_start(tables, vertex, step["w"])
    time_at_rest = -1.0  # found only if an arc needs it
    penalty = label_penalty(work, entry.label)
    best = NO_ENTRY
    for arc in range(network.first_arc[vertex], network.first_arc[vertex + 1]):
        row = network.arcs[arc]
        if not arc_cap(query.caps, arc) or _is_second_stop(network, label["arc"], arc):
            continue
        if row["kind"] >= STOP and time_at_rest < 0:
            time_at_rest, runs = counted_arrival(work.steps, label["step"], 0.0)
            work.progress[0]["effort"] += runs
        stage = stage_after(query.via, label["stage"], row["node"])
        key = time_at_rest if row["kind"] >= STOP else time_moving
        key += penalty + arc_penalty(query.penalties, row)
        key += time_by_arc(network, tables, query, work, arc, stage)
        child = FrontierEntry(max(key, entry.key), entry.label, np.int64(arc))  # type: ignore[arg-type]
        if child.key < best.key:
            best, child = child, best
        enqueue(work, child)
    return best


@inline
def drive_entry(
    network: Network,
    tables: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    entry: FrontierEntry,
) -> FrontierEntry:
    """Drive an entry's arc, or its start. Return the new label's entry, or NO_ENTRY at a dead end.

    Within a rounding, and where one ends, there is only one way on and so nothing to queue for. It
    drives on through such vertices, makes a label at each, and returns the last.
    """
    progress = work.progress[0]
    steps = work.steps
    parent = entry.label
    if parent < 0:
        start = query.starts[entry.arc]
        arc, offset = start["arc"], start["offset"]
        vertex = start["vertex"]
        stage = start["stage"]
        penalty = connector_penalty(query, start)
        first_step = progress["step_count"]
        halt(steps, first_step, -1, query.start_w_low, query.start_w, start["wait"])
        step = extend_by_connector(query, steps, first_step, first_step + 1, start)
    else:
        arc, offset = entry.arc, 0.0
        vertex = network.arcs[entry.arc]["head"]
        stage = work.labels[parent]["stage"]
        penalty = label_penalty(work, parent)
        step = work.labels[parent]["step"]
    while True:
        if arc >= 0 and step >= 0:
            stage = stage_after(query.via, stage, network.arcs[arc]["node"])
            penalty += arc_penalty(query.penalties, network.arcs[arc])
            if _closes_motionless_loop(network, work, parent, arc, stage):
                return NO_ENTRY
            if _closes_point_loop(network, work, parent, arc):
                step = stop_after(steps, step, max(progress["step_count"], step + 1), 0.0)
                if step < 0:
                    return NO_ENTRY
            cap = arc_cap(query.caps, arc) if parent >= 0 else start_cap(query.caps, arc)
            traversal = ArcTraversal(arc, offset, math.inf, cap, query.brakes_late)
            step = extend(network, steps, step, max(progress["step_count"], step + 1), traversal)
        if step < 0:
            return NO_ENTRY

        label_arc = arc if parent >= 0 else -1 - entry.arc
        index = _add_label(work, parent, label_arc, step, vertex, stage, penalty)
        if progress["goal_bits"] & goal_bit(vertex):
            _try_goals(network, query, work, index)

        first_exit = network.first_arc[vertex]
        exit_count = network.first_arc[vertex + 1] - first_exit
        has_no_choice = exit_count == 1 and vertex >= tables.extremes[0]["port_count"]
        if not (has_no_choice and has_room(tables, query, work, _ROOM_TO_DRIVE_ON)):
            break
        _prefetch_after(network, tables, first_exit)
        parent = index
        arc, offset = first_exit, 0.0
        vertex = network.arcs[first_exit]["head"]
    if not exit_count:
        return NO_ENTRY
    # A route may pass its goal and come back, so a label at a goal goes on too.
    key = steps[step]["time"] + penalty + time_to_go(tables, query, work, work.labels[index], arc)
    return FrontierEntry(max(key, entry.key - _KEY_SLACK), index, -1)


@inline
def _add_label(
    work: SearchWorkspace, parent: int, arc: int, step: int, vertex: int, stage: int, penalty: float
) -> int:
    """Write a new label, mark its steps as in use, and return its number."""
    progress = work.progress[0]
    index = progress["label_count"]
    label = work.labels[index]
    label["parent"] = parent
    label["arc"] = arc
    label["step"] = step
    label["vertex"] = vertex
    label["stage"] = stage
    label["state_hash"] = 0
    if progress["has_penalties"]:
        work.penalties[index] = penalty
    progress["label_count"] = index + 1
    progress["step_count"] = max(progress["step_count"], step + 1)
    return index


@inline
def _prefetch_after(network: Network, tables: HeuristicTables, arc: int) -> None:
    """Ask for the memory that driving an arc, and going on from its head, will read."""
    row = network.arcs[arc]
    prefetch(network.pieces, row["first"], 0)
    prefetch(tables.costs.vertices, row["head"], 0)
    prefetch(tables.hierarchy.rank, row["head"], 0)
    first_exit = network.first_arc[row["head"]]
    for offset in (0, _CACHE_LINE):
        prefetch(network.arcs, first_exit, offset)
    prefetch(tables.costs.arcs, first_exit, 0)


@inline
def _is_second_stop(network: Network, before: int, arc: int) -> bool:
    """Whether `arc` is a second stop in a row, which never beats stopping once."""
    return (
        network.arcs[arc]["kind"] == STOP and before >= 0 and network.arcs[before]["kind"] == STOP
    )


@inline
def _closes_motionless_loop(
    network: Network, work: SearchWorkspace, parent: int, arc: int, stage: int
) -> bool:
    """Whether `arc`, after label `parent`, closes a loop of no length. Its state would grow for ever."""
    head = network.arcs[arc]["head"]
    while parent >= 0 and arc >= 0 and network.arcs[arc]["kind"] >= POINT:
        if network.arcs[arc]["span"] > 0:
            return False
        label = work.labels[parent]
        if label["vertex"] == head and label["stage"] == stage:
            return True
        arc = label["arc"]
        parent = label["parent"]
    return False


@inline
def _closes_point_loop(network: Network, work: SearchWorkspace, parent: int, arc: int) -> bool:
    """Whether `arc`, after label `parent`, closes a loop of point edges that have a length.

    A point edge is too short to have a direction, so nothing else stops a vehicle from going to and
    fro on it to gain speed. Such a loop therefore takes a stop. `walk.py` has the same rule.
    """
    head = network.arcs[arc]["head"]
    span = 0.0
    while parent >= 0 and arc >= 0 and POINT <= network.arcs[arc]["kind"] <= PASS:
        span += network.arcs[arc]["span"]
        if network.arcs[arc]["tail"] == head:
            return span > 0
        arc = work.labels[parent]["arc"]
        parent = work.labels[parent]["parent"]
    return False


@routine
def _try_goals(network: Network, query: SearchQuery, work: SearchWorkspace, index: int) -> None:
    """Finish label `index` at each goal that is entered from its vertex, and keep the best route.

    The steps into a goal are scratch: they are written after those in use, and then overwritten.
    """
    progress = work.progress[0]
    label = work.labels[index]
    free = progress["step_count"]
    for number in range(len(query.goals)):
        goal = query.goals[number]
        if goal["vertex"] != label["vertex"] or goal["stage"] > label["stage"]:
            continue
        step = label["step"]
        if goal["arc"] >= 0:
            cap = arc_cap(query.caps, goal["arc"])
            traversal = ArcTraversal(goal["arc"], 0.0, goal["offset"], cap, query.brakes_late)
            step = extend(network, work.steps, step, free, traversal)
        step = extend_by_connector(query, work.steps, step, free, goal)
        progress["effort"] += STEP_EFFORT * (1 + goal["connector_count"]) + progress["k"]
        time = math.inf if step < 0 else finish(work.steps, step, query.goal_w) + goal["wait"]
        penalty = label_penalty(work, index) + goal_penalty(network, query, goal)
        if time + penalty < progress["best_cost"] - TIME_TOLERANCE:
            progress["best_cost"] = time + penalty
            progress["best_duration"] = time
            progress["best_penalty"] = penalty
            progress["best_label"] = index
            progress["best_goal"] = number
            progress["best_length"] = _length_to(work, step)


@inline
def _length_to(work: SearchWorkspace, step: int) -> float:
    """Return the distance [m] driven up to the end of a step."""
    length = 0.0
    while step >= 0:
        length += work.steps[step]["run"]
        step = work.steps[step]["base"]
    return length
