"""The input of one search, in the graph's numbers.

`planning/request_solver.py` makes it from a checked request. Throughout, w is speed squared.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import NO_CHAIN, Chain
from basp_planner.jit import shared

NO_VIA = np.empty(0, np.int32)
NO_CAPS = np.empty(0)
NO_PENALTIES = np.empty(0)


class SearchQuery(NamedTuple):
    """A request for the walk of least duration plus penalties, from any of `starts` to any of `goals`.

    A cap is the request's own upper bound on w over an arc. Zero closes the arc.
    """

    starts: Array  # END records
    goals: Array  # END records
    via: Array = NO_VIA  # the numbers of the nodes to pass, in order
    caps: Array = NO_CAPS  # one for each arc of the graph, or empty if nothing is restricted
    connectors: Chain = NO_CHAIN  # the arcs outside the graph that the starts and goals refer to
    connector_caps: Array = NO_CAPS  # one for each of those arcs, or empty
    start_w_low: float = 0.0  # the start may have any w from this up to `start_w`
    start_w: float = 0.0
    goal_w: float = 0.0
    brakes_late: bool = False  # a start too fast for the caps brakes to them as hard as it may
    # [s] one for each edge of the roadmap, or empty if all are zero.
    penalties: Array = NO_PENALTIES


@shared
def stage_after(via: Array, stage: int, node: int) -> int:
    """Return how many of `via` a route has passed once it reaches `node`, with `stage` before it."""
    while stage < len(via) and via[stage] == node:
        stage += 1
    return stage
