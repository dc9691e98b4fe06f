"""Lower bounds on the time that a label still needs."""

import math
from typing import Any

from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline
from basp_planner.search.heap import pop, push
from basp_planner.search.landmarks import landmark_bound
from basp_planner.search.profile import arc_cap
from basp_planner.search.records import Guide, Query, Work


@inline
def time_to_go(guide: Guide, query: Query, work: Work, vertex: int, stage: int) -> float:
    """Return the time [s] to a goal at the speed bound, plus what braking into it must lose."""
    bound = math.inf
    if len(guide.exact):
        bound = guide.exact[stage, vertex]
    else:
        for index in range(len(query.goals)):
            goal = query.goals[index]
            bound = min(bound, landmark_bound(guide.marks, vertex, goal["vertex"]) + goal["wait"])
    # From nearer than the horizon, the braking may lie in the part already driven.
    return bound + work.tally[0]["stop_loss"] * (bound >= work.tally[0]["horizon"])


@inline
def time_to_gain(query: Query, work: Work, w: float) -> float:
    """Return the least time [s] in which `w` can rise to the goal's."""
    if w >= query.speeds[2]:
        return 0.0
    return (math.sqrt(query.speeds[2]) - math.sqrt(w)) * work.tally[0]["gain_time"]


@inline
def prepare_bounds(network: Network, guide: Guide, query: Query, work: Work) -> None:
    """Set the query's own terms of the two bounds."""
    tally, extremes = work.tally[0], guide.extremes[0]
    # The crumb, far inside the tolerance on times, breaks ties towards the faster label.
    tally["gain_time"] = 2 / extremes["most_up"] * (1 + 1e-11)
    # Twice the longest braking distance, as a time: a turn near the goal must not hide the loss.
    horizon = 2 * extremes["top_speed"] / extremes["down"]
    tally["horizon"] = horizon
    for index in range(len(query.goals)):
        goal = query.goals[index]
        if goal["arc"] >= 0 or goal["node"] < 0 or index >= len(work.probes):
            return
        tally["horizon"] = max(tally["horizon"], horizon + goal["wait"])
    tally["stop_loss"] = _stop_loss(network, query, work, horizon, extremes["top_speed"] ** 2)


@inline
def _stop_loss(network: Network, query: Query, work: Work, horizon: float, w_top: float) -> float:
    """Return the least time [s] that braking loses in the last `horizon` [s] of any way in.

    Paths grow backwards from the goals, least loss first, so it can stop at any point.
    """
    probes, heap = work.probes, work.heap
    count = size = 0
    for index in range(len(query.goals)):
        probe = probes[count]
        probe["vertex"], probe["w"] = query.goals[index]["vertex"], query.speeds[2]
        probe["loss"], probe["time"], probe["turns"] = 0.0, 0.0, True
        size, count = push(heap, size, 0.0, count), count + 1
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
        # Two turns in a row lose to one, except through a required heading, which no edge
        # enters. A goal makes its own last turn.
        no_turn = False
        for slot in range(first, last):
            no_turn |= later["turns"] and network.arcs[network.incoming[slot]]["kind"] != STOP
        for slot in range(first, last):
            arc = network.incoming[slot]
            cap = arc_cap(query.caps, arc)
            if cap > 0 and not (no_turn and _is_turn(network.arcs[arc])):
                _brake_back(network, arc, cap, horizon, later, probes[count])
                size, count = push(heap, size, probes[count]["loss"], count), count + 1
    return 0.0


@inline
def _brake_back(
    network: Network, arc: int, cap: float, horizon: float, later: Any, probe: Any
) -> None:
    """Make `probe` the path that drives `arc` before the path `later`."""
    row = network.arcs[arc]
    w, loss, time = later["w"], later["loss"], later["time"]
    for index in range(row["first"] + row["count"] - 1, row["first"] - 1, -1):
        piece = network.pieces[index]
        w_max = min(piece["w_max"], cap)
        speed = math.sqrt(w_max)
        braking = min(piece["length"], (horizon - time) * speed, (w_max - w) / piece["down"])
        if braking > 0:
            w_in = w + piece["down"] * braking
            loss += 2 * braking / (math.sqrt(w) + math.sqrt(w_in)) - braking / speed
            w = w_in
        w, time = w_max if w > w_max - 1e-12 else w, time + piece["length"] / speed
    stops = row["kind"] == STOP or row["wait"] > 0
    probe["vertex"], probe["w"] = row["tail"], 0.0 if stops else w
    probe["loss"], probe["time"], probe["turns"] = loss, time + row["wait"], _is_turn(row)


@inline
def _is_turn(row: Any) -> bool:
    return row["kind"] == STOP and row["wait"] > 0
