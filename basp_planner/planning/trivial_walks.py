"""The routes that a search cannot see, because they pass no vertex of the graph.

There are two kinds: staying where the vehicle is, with at most a turn on the spot, and driving from a
start to a goal that lies further along the same arc. `request_solver.py` gives the best of them to the
search, as the route to beat.

A walk is a route as the search has it: a start, arcs and a goal. A terminal holds the ways in which
a request's start or goal meets the graph, each as an END record. w is speed squared.
"""

import math
from collections.abc import Iterator

import numpy as np

from basp_planner.arrays import table
from basp_planner.graph.build import Graph
from basp_planner.graph.steering import angle_in_turn
from basp_planner.graph.tables import END
from basp_planner.graph.turning import TurnLimits, shortest_turn, stop_time
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.terminal import RestPlace, Terminal
from basp_planner.search.query import SearchQuery
from basp_planner.search.walk import Walk, cost_of, timed_walk

_SAME_POINT = 1e-9  # [m]


def trivial_walk(
    graph: Graph, vehicle: Vehicle, query: SearchQuery, start: Terminal, goal: Terminal
) -> Walk | None:
    """Return the quickest such route for a query between these terminals, if there is one."""
    walks: list[Walk] = []
    may_stay = not (len(query.via) or query.start_w or query.goal_w)
    if may_stay:
        walks += [
            _stay(graph, vehicle, start, start_place, goal_place)
            for start_place in start.rest_places
            for goal_place in goal.rest_places
            if _is_same_place(start_place, goal_place)
        ]
    shared_arcs = set(query.starts["arc"].tolist()).intersection(query.goals["arc"].tolist()) - {-1}
    if shared_arcs:
        walks += _walks_within(graph, query, shared_arcs)
    possible = (walk for walk in walks if math.isfinite(walk.duration))
    return min(possible, key=cost_of, default=None)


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
            has_no_via_between = goal["stage"] <= start["stage"]
            if is_ahead and has_no_via_between:
                yield timed_walk(graph.network, query, start, np.array([arc], np.int32), goal)


def _stay(
    graph: Graph, vehicle: Vehicle, start: Terminal, start_place: RestPlace, goal_place: RestPlace
) -> Walk:
    """Return the turn on the spot from one wanted yaw to the other. Its time is NaN if that is barred."""
    places = graph.places
    node = start_place.node
    if node >= 0:
        x, y = places.xy[node]
        barred_turns = places.barred[node]
    else:
        x, y = start_place.x, start_place.y
        barred_turns = places.edge_barred[start_place.edge]
    yaw = goal_place.wanted_yaw if start_place.wanted_yaw is None else start_place.wanted_yaw
    if yaw is None:
        yaw = places.heading[node] if node >= 0 else start.ends["yaw"][0]
    first, last = table(END, 2, arc=-1, node=node, edge=start_place.edge, x=x, y=y, yaw=yaw)
    if goal_place.wanted_yaw is not None:
        last["turn"] = shortest_turn(vehicle, goal_place.wanted_yaw - yaw, barred_turns)
    limits = TurnLimits.of(vehicle)
    in_turn = angle_in_turn(limits.steering, 0.0, last["turn"])
    last["wait"] = stop_time(limits, 0.0, last["turn"], in_turn)
    return Walk(first, np.empty(0, np.int32), last, float(last["wait"]), 0.0)
