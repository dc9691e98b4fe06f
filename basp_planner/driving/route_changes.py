"""Work out what the present `Conditions` mean for the route that the follower drives.

`Follower` uses the changed edges to decide whether to reroute or stop.
The speed caps slow the vehicle for restricted edges at once, without waiting for a new plan.
"""

import math

from basp_planner.driving.path_constraints import SpeedCap
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.conditions import Conditions, EdgeChange


def changed_edges(
    route: RouteTrajectory, s: float, conditions: Conditions, old: Conditions
) -> dict[EdgeChange, list[str]]:
    """Return the edges left to drive at `s` [m], grouped by what has happened to them since `old`.

    The edge under the vehicle may be finished though it has closed, so it is not listed as closed.
    """
    ahead = route.edges_ahead(s)
    remaining = set(ahead)
    if present_edge := route.edge_at(s):
        remaining.add(present_edge)
    changes: dict[EdgeChange, list[str]] = {change: [] for change in EdgeChange}
    for edge in sorted(remaining):
        change = conditions.change_of(edge, old)
        may_be_finished = change is EdgeChange.CLOSED and edge not in ahead
        if change and not may_be_finished:
            changes[change].append(edge)
    return changes


def edge_speed_caps(route: RouteTrajectory, conditions: Conditions) -> list[SpeedCap]:
    """Return a speed cap for each edge of `route` that `conditions` limit."""
    ends = [*(edge.s for edge in route.edges[1:]), math.inf]
    caps = []
    for edge, end in zip(route.edges, ends, strict=False):
        limit = conditions.speed_limit(edge.id)
        if limit < math.inf and edge.s <= end:
            caps.append(SpeedCap(edge.s, end, limit))
    return caps
