"""Where along a path the penalties of its edges fall due.

A penalty is a time [s] that the search adds to a route for each time that it drives an edge, wholly or
in part. It slows nothing, so it is kept apart from the speed profile. A route's *cost* is its duration
plus its penalties.

Whichever lanes, roundings or connectors a route takes along an edge, exactly one of their arcs finishes
that edge, and so has a `node`. That arc bears the penalty. The edge that a goal lies inside is never
finished, so the goal bears that one.

Throughout, `penalties` has one entry for each edge of the roadmap, or is empty if all are zero.
"""

from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import Network
from basp_planner.jit import shared
from basp_planner.search.query import SearchQuery


@shared
def arc_penalty(penalties: Array, arc: Any) -> float:
    """Return the penalty [s] for driving an ARC record to its end."""
    if len(penalties) and arc["node"] >= 0:
        return penalties[arc["edge"]]
    return 0.0


def arc_penalties(penalties: Array, arcs: Array) -> Array:
    """Return `arc_penalty` for each of these ARC records. `penalties` must not be empty."""
    return np.where(arcs["node"] >= 0, penalties[arcs["edge"]], 0.0)


@shared
def connector_penalty(query: SearchQuery, end: Any) -> float:
    """Return the penalties [s] of the edges that an END record's connector finishes."""
    total = 0.0
    if len(query.penalties):
        for arc in range(end["connector"], end["connector"] + end["connector_count"]):
            total += arc_penalty(query.penalties, query.connectors.arcs[arc])
    return total


@shared
def goal_penalty(network: Network, query: SearchQuery, goal: Any) -> float:
    """Return the penalties [s] between a goal's vertex and the goal, with that of an edge that it is inside."""
    if not len(query.penalties):
        return 0.0
    if goal["connector_count"]:
        last = query.connectors.arcs[goal["connector"] + goal["connector_count"] - 1]
        unfinished = query.penalties[last["edge"]] if last["node"] < 0 else 0.0
        return connector_penalty(query, goal) + unfinished
    if goal["arc"] >= 0:
        return query.penalties[network.arcs[goal["arc"]]["edge"]]
    return query.penalties[goal["edge"]] if goal["node"] < 0 else 0.0


def walk_penalty(network: Network, query: SearchQuery, start: Any, arcs: Array, goal: Any) -> float:
    """Return the penalties [s] of a whole walk, whose `arcs` include those that its ends lie inside."""
    if not len(query.penalties):
        return 0.0
    driven_to_their_ends = arcs[:-1] if goal["arc"] >= 0 else arcs
    on_graph = arc_penalties(query.penalties, network.arcs.take(driven_to_their_ends)).sum()
    return float(connector_penalty(query, start) + on_graph + goal_penalty(network, query, goal))
