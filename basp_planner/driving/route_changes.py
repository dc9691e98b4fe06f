"""What the present conditions mean for the course that the follower drives."""

import math

from basp_planner.driving.path_constraints import SpeedCap
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.conditions import Conditions, EdgeChange


def changed_edges(
    course: RouteTrajectory, s: float, conditions: Conditions, old: Conditions
) -> dict[EdgeChange, list[str]]:
    """Return the edges left to drive at `s` [m] by what has happened to them since `old`.

    The edge under the vehicle may be finished though it has closed.
    """
    ahead = course.edges_ahead(s)
    changes: dict[EdgeChange, list[str]] = {change: [] for change in EdgeChange}
    for edge in sorted((ahead | {course.edge_at(s)}) - {""}):
        change = conditions.change_of(edge, old)
        if change and (change is not EdgeChange.CLOSED or edge in ahead):
            changes[change].append(edge)
    return changes


def speed_caps(course: RouteTrajectory, conditions: Conditions) -> list[SpeedCap]:
    """Return the stretches of `course` that are slowed."""
    ends = [*(edge.s for edge in course.edges[1:]), math.inf]
    return [
        SpeedCap(edge.s, end, limit)
        for edge, end in zip(course.edges, ends, strict=False)
        if (limit := conditions.speed_limit(edge.id)) < math.inf and edge.s <= end
    ]
