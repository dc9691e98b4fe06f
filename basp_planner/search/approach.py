"""The last metres of every way into a query's goals, with the time that braking takes on them.

The arc costs of `arc_costs.py` are fixed for a graph, so they know nothing of the braking for one
query's goal. Before a search, this module therefore grows a tree of *approaches* backwards from the
goals. Each is a path from a vertex to a goal, timed under the braking for that goal. A branch ends, in
a *leaf*, where the goal no longer slows the vehicle. The others are *inner* approaches.

Every route ends along a leaf, unless it is already on an inner approach. So the leaves, with their
times, are the sources from which `distances.py` measures. An approach's time includes its penalties.
Throughout, w is speed squared.
"""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, routine
from basp_planner.search.distances import add_source
from basp_planner.search.heuristic_tables import HeuristicTables, most_time_lost
from basp_planner.search.penalties import arc_penalty, goal_penalty
from basp_planner.search.profile import arc_cap, start_cap
from basp_planner.search.query import SearchQuery
from basp_planner.search.workspace import TIME_TOLERANCE, SearchWorkspace

_UNBOUNDED_UP = 1e12  # as a bound on dw/ds: an approach takes no time to speed up


@inline
def grow_approaches(
    network: Network, tables: HeuristicTables, query: SearchQuery, work: SearchWorkspace
) -> None:
    """Grow the tree, breadth first. A branch for which the workspace has no room ends early."""
    progress = work.progress[0]
    approaches = work.approaches
    progress["goal_braking_loss"] = math.inf
    for goal in query.goals:
        root = approaches[progress["approach_count"]]
        _write_root(network, query, goal, root)
        _add_landmark_target(work, root)
        for stage in range(goal["stage"], len(query.via)):  # its connector passes the last nodes
            _add_hierarchy_source(tables, work, root, stage)
        if progress["approach_count"] + 1 < len(approaches) // 2:
            progress["approach_count"] += 1
        else:
            _add_leaf(tables, query, work, root)

    index = 0
    while index < progress["approach_count"]:
        approach = approaches[index]
        first, last = network.first_incoming[approach["vertex"] : approach["vertex"] + 2]
        has_room = progress["approach_count"] + last - first <= len(approaches)
        if _is_leaf(tables, approach) or not has_room:
            _add_leaf(tables, query, work, approach)
        else:
            _mark_inner(work, index)
            for arc in network.incoming[first:last]:
                if arc_cap(query.caps, arc):
                    longer = approaches[progress["approach_count"]]
                    _write_longer(network, tables, query, approach, arc, longer)
                    progress["approach_count"] += 1
        index += 1


@inline
def clear_approaches(work: SearchWorkspace) -> None:
    """Forget the last query's approaches."""
    progress = work.progress[0]
    for approach in work.approaches[: progress["approach_count"]]:
        work.inner_approach[approach["vertex"]] = -1
    progress["approach_count"] = progress["target_count"] = 0
    progress["goal_braking_loss"] = 0.0


@inline
def _is_leaf(tables: HeuristicTables, approach: Any) -> bool:
    """Whether the goal no longer slows the vehicle before an approach's vertex."""
    if approach["is_complete"]:
        return True
    details = tables.costs.vertex_details
    if len(details):
        return approach["w"] >= details[approach["vertex"]]["w_out"]
    return approach["w"] >= tables.extremes[0]["top_speed"] ** 2


@inline
def _mark_inner(work: SearchWorkspace, index: int) -> None:
    """Make approach `index` the inner one of its vertex, unless that has a quicker one."""
    approach = work.approaches[index]
    other = work.inner_approach[approach["vertex"]]
    if other < 0 or approach["time"] < work.approaches[other]["time"]:
        work.inner_approach[approach["vertex"]] = index


@inline
def _add_leaf(
    tables: HeuristicTables, query: SearchQuery, work: SearchWorkspace, leaf: Any
) -> None:
    """Pass a leaf on to the hierarchy's bound, and its braking loss to the free-flow bound."""
    progress = work.progress[0]
    loss = max(leaf["loss"] - TIME_TOLERANCE, 0.0)
    progress["goal_braking_loss"] = min(progress["goal_braking_loss"], loss)
    _add_hierarchy_source(tables, work, leaf, len(query.via))


@routine
def _add_hierarchy_source(
    tables: HeuristicTables, work: SearchWorkspace, approach: Any, stage: int
) -> None:
    """Give the hierarchy an approach's time, less what the costs of earlier arcs may count on it."""
    if len(tables.hierarchy.rank):
        detail = tables.costs.vertex_details[approach["vertex"]]
        time = approach["time"] + approach["braking_surcharge"] - detail["end_credit"]
        # A connector or a goal speed may ask for less braking than any arc of the graph does.
        if approach["w"] > detail["w_out"]:
            slow, fast = math.sqrt(detail["w_out"]), math.sqrt(approach["w"])
            time -= most_time_lost(tables.slope_bands, slow, fast, True)
        add_source(tables.hierarchy, work.distances, stage, approach["vertex"], time)


@inline
def _add_landmark_target(work: SearchWorkspace, root: Any) -> None:
    """Note for the landmarks that a goal lies beyond the vertex of a root of the tree."""
    progress = work.progress[0]
    free_flow_time = root["time"] - root["loss"]
    for target in work.targets[: progress["target_count"]]:
        if target["vertex"] == root["vertex"]:
            target["time"] = min(target["time"], free_flow_time)
            return
    if progress["target_count"] < len(work.targets):
        target = work.targets[progress["target_count"]]
        target["vertex"] = root["vertex"]
        target["time"] = free_flow_time
        progress["target_count"] += 1


@inline
def _write_root(network: Network, query: SearchQuery, goal: Any, root: Any) -> None:
    """Make `root` the approach from a goal's vertex to the goal itself."""
    root["vertex"] = goal["vertex"]
    root["w"] = query.goal_w
    root["time"] = goal["wait"] + goal_penalty(network, query, goal)
    root["loss"] = root["braking_surcharge"] = 0.0
    root["is_complete"] = False
    for arc in range(goal["connector"] + goal["connector_count"] - 1, goal["connector"] - 1, -1):
        cap = _sure_cap(query, query.connector_caps, arc)
        _prepend_arc(query.connectors, arc, cap, math.inf, root)
    if goal["arc"] >= 0:
        cap = _sure_cap(query, query.caps, goal["arc"])
        _prepend_arc(network, goal["arc"], cap, goal["offset"], root)


@inline
def _write_longer(
    network: Network,
    tables: HeuristicTables,
    query: SearchQuery,
    shorter: Any,
    arc: int,
    longer: Any,
) -> None:
    """Make `longer` the approach that drives `arc`, and then the `shorter` one."""
    longer["vertex"] = network.arcs[arc]["tail"]
    longer["w"] = shorter["w"]
    longer["time"] = shorter["time"]
    longer["loss"] = shorter["loss"]
    longer["braking_surcharge"] = 0.0
    cap = _sure_cap(query, query.caps, arc)
    longer["is_complete"] = _prepend_arc(network, arc, cap, math.inf, longer)
    if len(tables.costs.arc_details):
        detail = tables.costs.arc_details[arc]
        longer["time"] = max(longer["time"], shorter["time"] + detail["envelope_time"])
        longer["braking_surcharge"] = detail["braking_surcharge"]
        longer["is_complete"] = longer["w"] >= detail["w_in"]
    longer["time"] += arc_penalty(query.penalties, network.arcs[arc])


@inline
def _sure_cap(query: SearchQuery, caps: Array, arc: int) -> float:
    """Return a bound on w that every route keeps over an arc. One that brakes late may exceed the caps."""
    return math.inf if query.brakes_late else start_cap(caps, arc)


@routine
def _prepend_arc(source: Any, arc: int, cap: float, end: float, approach: Any) -> bool:
    """Lengthen an approach backwards by the first `end` metres of an arc of a Network or Chain.

    Returns whether its braking line has reached the speed bound at the arc's tail.
    """
    row = source.arcs[arc]
    w = approach["w"]
    w_max = math.inf
    to_skip = 0.0  # [m] of the arc that lie after `end`
    if end < math.inf:
        to_skip = -end
        for index in range(row["first"], row["first"] + row["count"]):
            to_skip += source.pieces[index]["length"]
    for index in range(row["first"] + row["count"] - 1, row["first"] - 1, -1):
        piece = source.pieces[index]
        length = piece["length"] - max(to_skip, 0.0)
        to_skip -= piece["length"]
        if length > 0:
            w_max = min(piece["w_max"], cap)
            w_out = min(w, w_max)
            w = min(w_out + piece["down"] * length, w_max)
            time = piece_time(w, w_out, length, w_max, _UNBOUNDED_UP, piece["down"])
            approach["time"] += time
            approach["loss"] += time - length / math.sqrt(w_max)
    approach["w"] = 0.0 if row["kind"] >= STOP or row["wait"] > 0 else w
    approach["time"] += row["wait"]
    return approach["w"] >= w_max
