"""A*'s heuristic: lower bounds on the time that a label, which is a path from a start, still needs.

A bound is the highest of those that the `HeuristicTables` offer:

- the least sum of lower-bound arc costs to a goal (`arc_costs.py`), read from the contraction
  hierarchy (`distances.py`);
- the free-flow time to a goal, which ignores acceleration, from landmarks or from an exact table;
- the time that it takes to gain the goal's speed.

The first two include the braking into the goal (`approach.py`), and the penalties still to come, as far
as the tables know them. Throughout, w is speed squared, and a stage is the number of `via` nodes passed.
"""

import math
from typing import Any

from basp_planner.graph.tables import Network
from basp_planner.jit import inline
from basp_planner.search.approach import grow_approaches
from basp_planner.search.dijkstra import free_flow_time
from basp_planner.search.distances import add_source, clear_distances, distance_from, finish_sources
from basp_planner.search.heuristic_tables import HeuristicTables, most_time_lost
from basp_planner.search.landmarks import landmark_bound
from basp_planner.search.profile import W_TOLERANCE
from basp_planner.search.query import SearchQuery
from basp_planner.search.workspace import SearchWorkspace

_FAVOUR_FASTER = 1 + 1e-11  # far inside the tolerance on times, it breaks ties for the faster label
_W_NOISE = 1e-4 * W_TOLERANCE  # by which rounding may lift a label above the envelope


@inline
def prepare_bounds(
    network: Network, tables: HeuristicTables, query: SearchQuery, work: SearchWorkspace
) -> None:
    """Work out the parts of the bounds that depend on the query. It must precede the other functions."""
    work.progress[0]["time_per_speed"] = 2 / tables.extremes[0]["highest_up"] * _FAVOUR_FASTER
    clear_distances(work.distances)
    grow_approaches(network, tables, query, work)
    if not len(tables.hierarchy.rank):
        return
    # The last stage ends at a goal. Each earlier one ends at its `via` node, with the next to follow.
    arrivals = tables.node_arrivals
    for stage in range(len(query.via), -1, -1):
        if stage < len(query.via):
            node = query.via[stage]
            for vertex in arrivals.vertices[arrivals.first[node] : arrivals.first[node + 1]]:
                onward = _cost_to_go(tables, query, work, vertex, stage + 1)
                add_source(tables.hierarchy, work.distances, stage, vertex, onward)
        finish_sources(tables.hierarchy, work.distances, stage)


@inline
def time_to_go(
    tables: HeuristicTables, query: SearchQuery, work: SearchWorkspace, label: Any, arc: int
) -> float:
    """Return a bound [s] on the rest of a label's route. It has just driven `arc`, unless that is -1."""
    vertex, stage = label["vertex"], label["stage"]
    w = work.steps[label["step"]]["w"]
    bound = _time_to_gain_goal_speed(query, work, w)
    if _has_free_flow_bound(tables):
        bound = max(bound, _free_flow_bound(tables, work, vertex, stage))
    if len(tables.hierarchy.rank):
        cost = _cost_to_go(tables, query, work, vertex, stage) - head_start(tables, vertex, w)
        if arc >= 0 and w <= tables.costs.arcs[arc]["w_out"]:
            cost += tables.costs.arcs[arc]["acceleration_surcharge"]
        bound = max(bound, cost - tables.costs.vertices[vertex]["start_credit"])
    return bound


@inline
def time_by_arc(
    network: Network,
    tables: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    arc: int,
    stage: int,
) -> float:
    """Return a bound [s] on driving `arc` and all that follows. `stage` is the one after the arc.

    The arc's own penalty is left out.
    If the arc is a stop, that is from rest. Otherwise the caller must subtract the label's `head_start`.
    """
    head = network.arcs[arc]["head"]
    bound = -math.inf
    if _has_free_flow_bound(tables):
        no_caps = query.caps[:0]
        own_time = free_flow_time(network.arcs, network.pieces, no_caps, arc)
        bound = own_time + _free_flow_bound(tables, work, head, stage)
    if len(tables.hierarchy.rank):
        own_cost = tables.costs.arcs[arc]["net_cost"]
        bound = max(bound, own_cost + _cost_to_go(tables, query, work, head, stage))
    return bound


@inline
def head_start(tables: HeuristicTables, vertex: int, w: float) -> float:
    """Return the most time [s] that a label gains by being above the graph's speed envelope.

    The arc costs assume a start from rest, which a moving start can beat.
    """
    vertices = tables.costs.vertices
    if not len(vertices) or w <= vertices[vertex]["w_in"] + _W_NOISE:
        return 0.0
    envelope_speed = math.sqrt(vertices[vertex]["w_in"])
    return most_time_lost(tables.slope_bands, envelope_speed, math.sqrt(w), False)


@inline
def _cost_to_go(
    tables: HeuristicTables, query: SearchQuery, work: SearchWorkspace, vertex: int, stage: int
) -> float:
    """Return the least sum of arc costs [s] from a vertex to a goal."""
    cost = distance_from(tables.hierarchy, work.distances, stage, vertex)
    inner = work.inner_approach[vertex]
    if inner >= 0 and stage == len(query.via):  # it is nearer the goal than the hierarchy's sources
        end_credit = tables.costs.vertex_details[vertex]["end_credit"]
        return min(cost, work.approaches[inner]["time"] - end_credit)
    return cost


@inline
def _has_free_flow_bound(tables: HeuristicTables) -> bool:
    return len(tables.free_flow_to_go) > 0 or len(tables.landmarks) > 0


@inline
def _free_flow_bound(
    tables: HeuristicTables, work: SearchWorkspace, vertex: int, stage: int
) -> float:
    """Return the time [s] to a goal at the speed bound, plus what braking into it must lose."""
    progress = work.progress[0]
    bound = math.inf
    if len(tables.free_flow_to_go):
        bound = tables.free_flow_to_go[stage, vertex]
    else:
        for target in work.targets[: progress["target_count"]]:
            to_target = landmark_bound(tables.landmarks, vertex, target["vertex"])
            bound = min(bound, to_target + target["time"])
    if work.inner_approach[vertex] >= 0:  # the braking may lie in the part already driven
        return bound
    return bound + progress["goal_braking_loss"]


@inline
def _time_to_gain_goal_speed(query: SearchQuery, work: SearchWorkspace, w: float) -> float:
    """Return the least time [s] in which `w` can rise to the goal's."""
    if w >= query.goal_w:
        return 0.0
    return (math.sqrt(query.goal_w) - math.sqrt(w)) * work.progress[0]["time_per_speed"]
