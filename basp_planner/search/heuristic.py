"""Lower bounds on the time that a label still needs."""

import math

from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline
from basp_planner.search.landmarks import landmark_bound
from basp_planner.search.profile import arc_cap
from basp_planner.search.records import Guide, Query, Work

_MOST_PROBES = 300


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
    """Set the query's bounds. The least time that braking loses is found by branch and bound."""
    tally, probes = work.tally[0], work.probes
    extremes = guide.extremes[0]
    horizon = extremes["top_speed"] / extremes["down"]  # the longest braking distance, as a time
    tally["stop_loss"], tally["horizon"] = 0.0, horizon
    # The crumb, far inside the tolerance on times, breaks ties towards the faster label.
    tally["gain_time"] = 2 / extremes["most_up"] * (1 + 1e-11)
    if len(query.goals) > len(probes):
        return
    size = 0
    for index in range(len(query.goals)):
        goal = query.goals[index]
        if goal["arc"] >= 0 or goal["node"] < 0:
            return
        tally["horizon"] = max(tally["horizon"], horizon + goal["wait"])
        probe = probes[size]
        probe["vertex"], probe["w"], probe["loss"], probe["time"] = (
            goal["vertex"],
            query.speeds[2],
            0,
            0,
        )
        size += 1

    least = math.inf
    budget, goals_left = _MOST_PROBES, size
    while size > 0:
        size -= 1
        vertex, w_end = probes[size]["vertex"], probes[size]["w"]
        loss_end, time_end = probes[size]["loss"], probes[size]["time"]
        probes_goal = size < goals_left
        goals_left = min(goals_left, size)
        for slot in range(network.first_incoming[vertex], network.first_incoming[vertex + 1]):
            arc = network.incoming[slot]
            row, cap = network.arcs[arc], arc_cap(query.caps, arc)
            if cap == 0 or (row["kind"] == STOP and probes_goal):
                continue  # no quickest route ends with a turn that its goal does not ask for
            w, loss, time = w_end, loss_end, time_end
            for index in range(row["first"] + row["count"] - 1, row["first"] - 1, -1):
                piece = network.pieces[index]
                w_max = min(piece["w_max"], cap)
                speed = math.sqrt(w_max)
                length = min(piece["length"], max(horizon - time, 0.0) * speed)
                time += piece["length"] / speed
                if w < w_max and length > 0:
                    braking = min(length, (w_max - w) / piece["down"])
                    w_in = w + piece["down"] * braking
                    loss += 2 * braking / (math.sqrt(w) + math.sqrt(w_in)) - braking / speed
                    w = w_in
                w = min(w, w_max)
            if loss >= least:
                continue
            ends = row["kind"] == STOP or row["wait"] > 0 or time >= horizon
            if ends or budget <= 0 or size == len(probes):
                least = loss
            else:
                probe = probes[size]
                probe["vertex"], probe["w"], probe["loss"], probe["time"] = (
                    row["tail"],
                    w,
                    loss,
                    time,
                )
                size += 1
                budget -= 1
    tally["stop_loss"] = max(least - 1e-9, 0.0) if least < math.inf else 0.0
