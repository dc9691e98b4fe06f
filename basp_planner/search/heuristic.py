"""Lower bounds on the time that a label still needs."""

import math
from typing import Any

from basp_planner.graph.tables import Network
from basp_planner.jit import inline
from basp_planner.search.approach import grow_approaches
from basp_planner.search.dijkstra import free_time
from basp_planner.search.distances import add_source, distance_from, forget, spread
from basp_planner.search.landmarks import landmark_bound
from basp_planner.search.profile import W_TOLERANCE
from basp_planner.search.pruning import lag
from basp_planner.search.records import HeuristicTables, SearchQuery, SearchWorkspace


@inline
def prepare_bounds(
    network: Network, guide: HeuristicTables, query: SearchQuery, work: SearchWorkspace
) -> None:
    """Set the query's own terms of the bounds."""
    # The crumb, far inside the tolerance on times, breaks ties towards the faster label.
    work.tally[0]["gain_time"] = 2 / guide.extremes[0]["most_up"] * (1 + 1e-11)
    forget(work.distances)
    grow_approaches(network, guide, query, work)
    if not len(guide.hierarchy.rank):
        return
    first, heads = guide.finishing
    for stage in range(len(query.via), -1, -1):
        if stage < len(query.via):
            for vertex in heads[first[query.via[stage]] : first[query.via[stage] + 1]]:
                onward = _cost_to_go(guide, query, work, vertex, stage + 1)
                add_source(guide.hierarchy, work.distances, stage, vertex, onward)
        spread(guide.hierarchy, work.distances, stage)


@inline
def time_to_go(
    guide: HeuristicTables, query: SearchQuery, work: SearchWorkspace, label: Any, arc: int
) -> float:
    """Return a bound [s] on the rest of a label's route. It has just driven `arc`, unless that is -1."""
    vertex, stage, w = label["vertex"], label["stage"], work.steps[label["step"]]["w"]
    bound = _time_to_gain(query, work, w)
    if _is_plain(guide):
        bound = max(bound, _free_to_go(guide, work, vertex, stage))
    if len(guide.hierarchy.rank):
        cost = _cost_to_go(guide, query, work, vertex, stage) - head_start(guide, vertex, w)
        if arc >= 0 and w <= guide.charges.arcs[arc]["w"]:
            cost += guide.charges.arcs[arc]["ahead"]
        bound = max(bound, cost - guide.charges.vertices[vertex]["behind"])
    return bound


@inline
def time_by(
    network: Network,
    guide: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    arc: int,
    stage: int,
) -> float:
    """Return a bound [s] on driving `arc` and all that follows, but for the label's `head_start`.

    That is from rest if the arc is a stop. `stage` is the one after it.
    """
    row, bound = network.arcs[arc], -math.inf
    if _is_plain(guide):
        free = free_time(network.arcs, network.pieces, query.caps[:0], arc)
        bound = free + _free_to_go(guide, work, row["head"], stage)
    if len(guide.hierarchy.rank):
        least = guide.charges.arcs[arc]["least"]
        bound = max(bound, least + _cost_to_go(guide, query, work, row["head"], stage))
    return bound


@inline
def head_start(guide: HeuristicTables, vertex: int, w: float) -> float:
    """Return the most [s] that a label gains by being faster than the envelope, as a start may be."""
    vertices = guide.charges.vertices
    if not len(vertices) or w <= vertices[vertex]["w"] + 1e-4 * W_TOLERANCE:
        return 0.0
    return lag(guide.weakness, math.sqrt(vertices[vertex]["w"]), math.sqrt(w), False)


@inline
def _cost_to_go(
    guide: HeuristicTables, query: SearchQuery, work: SearchWorkspace, vertex: int, stage: int
) -> float:
    """Return the least sum of charged costs [s] from a vertex to a goal."""
    cost, inner = distance_from(guide.hierarchy, work.distances, stage, vertex), work.inner[vertex]
    if inner >= 0 and stage == len(query.via):
        return min(cost, work.probes[inner]["time"] - guide.charges.vertex_details[vertex]["ahead"])
    return cost


@inline
def _is_plain(guide: HeuristicTables) -> bool:
    return len(guide.exact) > 0 or len(guide.marks) > 0


@inline
def _free_to_go(guide: HeuristicTables, work: SearchWorkspace, vertex: int, stage: int) -> float:
    """Return the time [s] to a goal at the speed bound, plus what braking into it must lose."""
    bound = math.inf
    if len(guide.exact):
        bound = guide.exact[stage, vertex]
    else:
        for target in work.targets[: work.tally[0]["targets"]]:
            to_target = landmark_bound(guide.marks, vertex, target["vertex"])
            bound = min(bound, to_target + target["time"])
    # On an inner probe, the braking may lie in the part already driven.
    return bound + work.tally[0]["stop_loss"] if work.inner[vertex] < 0 else bound


@inline
def _time_to_gain(query: SearchQuery, work: SearchWorkspace, w: float) -> float:
    """Return the least time [s] in which `w` can rise to the goal's."""
    if w >= query.goal_w:
        return 0.0
    return (math.sqrt(query.goal_w) - math.sqrt(w)) * work.tally[0]["gain_time"]
