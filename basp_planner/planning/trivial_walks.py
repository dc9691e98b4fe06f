"""The routes that a search cannot see, because they pass no vertex of the graph.

There are two kinds: staying where the vehicle is, with at most a turn on the spot, and driving from a
start to a goal that lies further along the same arc. `request_solver.py` gives the best of them to the
search, as the route to beat.
"""

import math
from collections.abc import Iterator

import numpy as np

from basp_planner.arrays import table
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import END
from basp_planner.graph.turning import shortest_turn
from basp_planner.model.vehicle import Vehicle, turn_time
from basp_planner.planning.terminal import RestPlace, Terminal
from basp_planner.search.query import SearchQuery
from basp_planner.search.walk import Walk, duration_of, timed_walk

_SAME_POINT = 1e-9  # [m]


def trivial_walk(
    graph: Graph, vehicle: Vehicle, query: SearchQuery, start: Terminal, goal: Terminal
) -> Walk | None:
    """Return the quickest such route for a query between these terminals, if there is one."""
    walks: list[Walk] = []
    if not (len(query.via) or query.start_w or query.goal_w):
        walks += [
            _stay(graph, vehicle, start, before, after)
            for before in start.rest_places
            for after in goal.rest_places
            if _is_same_place(before, after)
        ]
    shared_arcs = set(query.starts["arc"].tolist()).intersection(query.goals["arc"].tolist()) - {-1}
    if shared_arcs:
        walks += _walks_within(graph, query, shared_arcs)
    if not walks:
        return None
    return min((walk for walk in walks if walk.duration < math.inf), key=duration_of, default=None)


def _is_same_place(one: RestPlace, other: RestPlace) -> bool:
    return (
        one.node == other.node
        and one.edge == other.edge
        and math.hypot(one.x - other.x, one.y - other.y) <= _SAME_POINT
    )


def _walks_within(graph: Graph, query: SearchQuery, arcs: set[int]) -> Iterator[Walk]:
    """Yield the walk from each start in one of these arcs to each goal further along it."""
    for index, arc in enumerate(query.starts["arc"].tolist()):
        if arc not in arcs:
            continue
        start = query.starts[index]
        for goal in query.goals[query.goals["arc"] == arc]:
            is_ahead = goal["offset"] >= start["offset"] - _SAME_POINT
            if is_ahead and goal["stage"] <= start["stage"]:
                yield timed_walk(graph.network, query, start, np.array([arc], np.int32), goal)


def _stay(
    graph: Graph, vehicle: Vehicle, start: Terminal, before: RestPlace, after: RestPlace
) -> Walk:
    """Return the turn on the spot from one wanted yaw to the other. Its time is NaN if that is barred."""
    places = graph.places
    node = before.node
    if node >= 0:
        x, y = places.xy[node]
        barred = places.barred[node]
    else:
        x, y = before.x, before.y
        barred = places.edge_barred[before.edge]
    yaw = after.wanted_yaw if before.wanted_yaw is None else before.wanted_yaw
    if yaw is None:
        yaw = places.heading[node] if node >= 0 else start.ends["yaw"][0]
    first, last = table(END, 2, arc=-1, node=node, edge=before.edge, x=x, y=y, yaw=yaw)
    if after.wanted_yaw is not None:
        last["turn"] = shortest_turn(vehicle, after.wanted_yaw - yaw, barred)
    last["wait"] = turn_time(vehicle, last["turn"])
    return Walk(first, np.empty(0, np.int32), last, float(last["wait"]), 0.0)
