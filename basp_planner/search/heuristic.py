"""Lower bounds on the time that a label still needs."""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, routine
from basp_planner.search.heap import pop, push
from basp_planner.search.landmarks import landmark_bound
from basp_planner.search.profile import arc_cap, start_cap
from basp_planner.search.records import Guide, Query, Work


@inline
def time_to_go(guide: Guide, query: Query, work: Work, vertex: int, stage: int) -> float:
    """Return the time [s] to a goal at the speed bound, plus what braking into it must lose."""
    bound = math.inf
    if len(guide.exact):
        bound = guide.exact[stage, vertex]
    else:
        for index in range(work.tally[0]["targets"]):
            target = work.targets[index]
            bound = min(
                bound, landmark_bound(guide.marks, vertex, target["vertex"]) + target["time"]
            )
    # From nearer than the horizon, the braking may lie in the part already driven.
    return bound + work.tally[0]["stop_loss"] * (bound >= work.tally[0]["horizon"])


def launch_losses(network: Network, extremes: Array) -> Array:
    """Return for each port the least time [s] lost on the first piece, from rest, after a stop."""
    ports, horizon = extremes["ports"][0], extremes["horizon"][0]
    first = network.first_arc[: ports + 1]
    arcs = network.arcs[: first[-1]]
    loss = np.where(arcs["kind"] == STOP, math.inf, 0.0)  # no stop follows a stop
    moving = np.flatnonzero(arcs["count"])
    piece = network.pieces.take(arcs["first"][moving])
    speed = np.sqrt(piece["w_max"])
    length = np.minimum(np.minimum(piece["length"], piece["w_max"] / piece["up"]), horizon * speed)
    loss[moving] = 2 * np.sqrt(length / piece["up"]) - length / speed
    least = np.full(ports, math.inf)
    np.minimum.at(least, arcs["tail"], loss)
    return np.maximum(least * (1 - 1e-9), 0)


@inline
def time_to_launch(guide: Guide, work: Work, port: int, to_go: float) -> float:
    """Return what a label that has just stopped at `port` must lose, on top of `to_go` [s]."""
    tally = work.tally[0]
    # Near a goal the same loss might be counted twice, and an exact bound may have lower caps.
    is_apart = to_go >= 2 * tally["horizon"] + tally["stop_loss"] and not len(guide.exact)
    return guide.launch[port] if is_apart else 0.0


@inline
def time_to_gain(query: Query, work: Work, w: float) -> float:
    """Return the least time [s] in which `w` can rise to the goal's."""
    if w >= query.goal_w:
        return 0.0
    return (math.sqrt(query.goal_w) - math.sqrt(w)) * work.tally[0]["gain_time"]


@inline
def prepare_bounds(network: Network, guide: Guide, query: Query, work: Work) -> None:
    """Set the query's own terms of the two bounds."""
    tally, extremes = work.tally[0], guide.extremes[0]
    # The crumb, far inside the tolerance on times, breaks ties towards the faster label.
    tally["gain_time"] = 2 / extremes["most_up"] * (1 + 1e-11)
    horizon = extremes["horizon"]
    tally["horizon"], tally["targets"] = horizon, 0
    for index in range(len(query.goals)):
        goal, probe = query.goals[index], work.probes[min(index, len(work.probes) - 1)]
        _brake_into(network, query, goal, horizon, probe)
        tally["horizon"] = max(tally["horizon"], horizon + goal["wait"])
        if not len(guide.exact):
            _add_target(work, goal["vertex"], probe["time"] + goal["wait"])
    if len(query.goals) <= len(work.probes):
        tally["stop_loss"] = _stop_loss(network, query, work, horizon, extremes["top_speed"] ** 2)


@inline
def _add_target(work: Work, vertex: int, time: float) -> None:
    """Note that a goal is at least `time` [s] from `vertex`."""
    tally = work.tally[0]
    for target in work.targets[: tally["targets"]]:
        if target["vertex"] == vertex:
            target["time"] = min(target["time"], time)
            return
    work.targets[tally["targets"]]["vertex"], work.targets[tally["targets"]]["time"] = vertex, time
    tally["targets"] += 1


@inline
def _brake_into(network: Network, query: Query, goal: Any, horizon: float, probe: Any) -> None:
    """Make `probe` the path from a goal's vertex to the goal itself."""
    probe["w"], probe["loss"], probe["time"] = query.goal_w, 0.0, 0.0
    for arc in range(goal["spur"] + goal["spur_count"] - 1, goal["spur"] - 1, -1):
        _brake_back(query.spurs, arc, _cap(query, query.spur_caps, arc), math.inf, horizon, probe)
    if goal["arc"] >= 0:
        _brake_back(
            network,
            goal["arc"],
            _cap(query, query.caps, goal["arc"]),
            goal["offset"],
            horizon,
            probe,
        )
    # A goal at a node makes its own last turn.
    probe["vertex"], probe["stops"] = goal["vertex"], goal["arc"] < 0 <= goal["node"]


@inline
def _cap(query: Query, caps: Array, arc: int) -> float:
    """Return a bound on w that holds over an arc, if it is open."""
    return math.inf if query.brakes_late else start_cap(caps, arc)


@inline
def _stop_loss(network: Network, query: Query, work: Work, horizon: float, w_top: float) -> float:
    """Return the least time [s] that braking loses in the last `horizon` [s] of any way in.

    Paths grow backwards from the goals, least loss first, so it can stop at any point.
    """
    probes, heap = work.probes, work.heap
    count, size = len(query.goals), 0
    for index in range(count):
        size = push(heap, size, probes[index]["loss"], index)
    while size > 0:
        index = heap[0]["item"]
        later = probes[index]
        first, last = (
            network.first_incoming[later["vertex"]],
            network.first_incoming[later["vertex"] + 1],
        )
        if later["w"] >= w_top or later["time"] >= horizon or count + last - first > len(probes):
            return max(later["loss"] - 1e-9, 0.0)
        size = pop(heap, size)
        for slot in range(first, last):
            arc = network.incoming[slot]
            if arc_cap(query.caps, arc) and not (
                later["stops"] and network.arcs[arc]["kind"] == STOP
            ):
                probes[count] = later
                _brake_back(
                    network, arc, _cap(query, query.caps, arc), math.inf, horizon, probes[count]
                )
                size, count = push(heap, size, probes[count]["loss"], count), count + 1
    return 0.0


@routine
def _brake_back(source: Any, arc: int, cap: float, end: float, horizon: float, probe: Any) -> None:
    """Lengthen `probe` backwards by the first `end` metres of an arc of a Network or Chain."""
    row = source.arcs[arc]
    w, loss, time = probe["w"], probe["loss"], probe["time"]
    beyond = 0.0
    if end < math.inf:
        beyond = -end
        for index in range(row["first"], row["first"] + row["count"]):
            beyond += source.pieces[index]["length"]
    for index in range(row["first"] + row["count"] - 1, row["first"] - 1, -1):
        piece = source.pieces[index]
        length, beyond = piece["length"] - max(beyond, 0.0), beyond - piece["length"]
        if length <= 0:
            continue
        w_max = min(piece["w_max"], cap)
        speed = math.sqrt(w_max)
        braking = min(length, (horizon - time) * speed, (w_max - w) / piece["down"])
        if braking > 0:
            w_in = w + piece["down"] * braking
            loss += 2 * braking / (math.sqrt(w) + math.sqrt(w_in)) - braking / speed
            w = w_in
        w, time = w_max if w > w_max - 1e-12 else w, time + length / speed
    stops = row["kind"] >= STOP or row["wait"] > 0
    probe["vertex"], probe["w"] = row["tail"], 0.0 if stops else w
    probe["loss"], probe["time"], probe["stops"] = loss, time + row["wait"], row["kind"] == STOP
