"""Routes that no search sees: those that stay where they are, or within one arc of the graph."""

import math
from collections.abc import Iterator

import numpy as np

from basp_planner.arrays import table
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import END
from basp_planner.graph.turning import rotation
from basp_planner.model.vehicle import Vehicle, turn_time
from basp_planner.planning.terminal import RestPlace, Terminal
from basp_planner.search.query import SearchQuery
from basp_planner.search.walk import Walk, timed_walk


def trivial_walk(
    graph: Graph, vehicle: Vehicle, query: SearchQuery, start: Terminal, goal: Terminal
) -> Walk | None:
    """Return the quickest such route, if there is one."""
    shared = {*query.starts["arc"].tolist()}.intersection(query.goals["arc"].tolist()) - {-1}
    pairs = [
        (before, after)
        for before in start.stays
        for after in goal.stays
        if before.node == after.node
        and before.edge == after.edge
        and math.hypot(before.x - after.x, before.y - after.y) <= 1e-9
    ]
    if not (shared or pairs):
        return None
    walks = list(_within_an_arc(graph, query, shared))
    if not (len(query.via) or query.start_w or query.goal_w):
        walks[:0] = (_stay(graph, vehicle, start, *pair) for pair in pairs)
    return min((w for w in walks if w.duration < math.inf), key=lambda w: w.duration, default=None)


def _within_an_arc(graph: Graph, query: SearchQuery, shared: set[int]) -> Iterator[Walk]:
    for index, arc in enumerate(query.starts["arc"].tolist()):
        if arc in shared:
            first = query.starts[index]
            for last in query.goals[query.goals["arc"] == arc]:
                if last["offset"] >= first["offset"] - 1e-9 and last["stage"] <= first["stage"]:
                    yield timed_walk(graph.network, query, first, np.array([arc], np.int32), last)


def _stay(
    graph: Graph, vehicle: Vehicle, start: Terminal, before: RestPlace, after: RestPlace
) -> Walk:
    """Return the turn on the spot from one wanted yaw to the other. Its time is NaN if barred."""
    places, node = graph.places, before.node
    if node >= 0:
        (x, y), barred, own_yaw = places.xy[node], places.barred[node], places.heading[node]
    else:
        x, y, barred, own_yaw = (
            before.x,
            before.y,
            places.edge_barred[before.edge],
            start.ends["yaw"][0],
        )
    yaw = next(yaw for yaw in (before.wanted_yaw, after.wanted_yaw, own_yaw) if yaw is not None)
    first, last = table(END, 2, arc=-1, node=node, edge=before.edge, x=x, y=y, yaw=yaw)
    if after.wanted_yaw is not None:
        last["turn"] = rotation(vehicle, after.wanted_yaw - yaw, barred)
    last["wait"] = turn_time(vehicle, last["turn"])
    return Walk(first, np.empty(0, np.int32), last, float(last["wait"]), 0.0)
