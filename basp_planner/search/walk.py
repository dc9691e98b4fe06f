"""A path through the graph, and its timing."""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import Network
from basp_planner.search.profile import PASSAGE, STEP, drive
from basp_planner.search.records import Query


class Walk(NamedTuple):
    """The arcs from END `start` to END `goal`, with those that they lie on, and their totals."""

    start: Any
    arcs: Array
    goal: Any
    duration: float
    length: float


def with_end_arcs(start: Any, arcs: Array, goal: Any) -> Array:
    """Return whole `arcs` with the arcs, if any, in whose middle the start and goal lie."""
    if start["arc"] < 0 and goal["arc"] < 0:
        return arcs
    padded = np.concatenate(([start["arc"]], arcs, [goal["arc"]])).astype(np.int32)
    return padded[padded >= 0]


def profile_of(
    network: Network, query: Query, start: Any, arcs: Array, goal: Any
) -> tuple[float, Array, Array]:
    """Return the least time [s] along `arcs`, without turns at the ends, and how it is driven."""
    size = int(network.arcs["count"][arcs].sum()) + len(arcs) + 1
    steps, passages = np.empty(size, STEP), np.zeros(size, PASSAGE)
    trim = float(start["offset"]), float(goal["offset"]) if goal["arc"] >= 0 else math.inf
    time, count = drive(network, query.caps, arcs, trim, query.speeds, steps, passages)
    return time, steps[1:count], passages[1:count]


def timed(network: Network, query: Query, start: Any, arcs: Array, goal: Any) -> Walk:
    """Return a walk under the true limits. Its duration is infinite if it cannot keep them."""
    time, steps, _ = profile_of(network, query, start, arcs, goal)
    duration = float(time + start["wait"] + goal["wait"])
    return Walk(start, arcs, goal, duration, float(steps["length"].sum()))
