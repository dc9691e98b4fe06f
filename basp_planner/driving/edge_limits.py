"""The edges that are closed or slowed now, and what that means for a course."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from basp_planner.driving.course import Course
from basp_planner.driving.restraint import SpeedCap


class News(NamedTuple):
    """The edges still to be driven whose limit has changed. One under way may be finished."""

    blocked: list[str]
    slowed: list[str]
    eased: list[str]


class EdgeLimits:
    """Speed limits [m/s] by edge id, where 0 is a closure."""

    def __init__(self, limits: Mapping[str, float]) -> None:
        self._limits = dict(limits)
        self.closed = {edge for edge, limit in limits.items() if limit == 0}

    def of(self, edge: str) -> float:
        """Return an edge's limit [m/s], which is infinite if it has none."""
        return self._limits.get(edge, math.inf)

    def news_for(self, course: Course, s: float, old: "EdgeLimits") -> News:
        """Return what has changed since `old` for a vehicle `s` [m] along `course`."""
        ahead = course.edges_ahead(s)
        still_open = sorted((ahead | {course.edge_at(s)}) - self.closed)
        return News(
            sorted(ahead & (self.closed - old.closed)),
            [edge for edge in still_open if self.of(edge) < old.of(edge)],
            [edge for edge in still_open if self.of(edge) > old.of(edge)],
        )

    def caps_on(self, course: Course) -> list[SpeedCap]:
        """Return the stretches of `course` that are slowed."""
        ends = [*(edge.s for edge in course.edges[1:]), math.inf]
        return [
            SpeedCap(edge.s, end, self.of(edge.id))
            for edge, end in zip(course.edges, ends, strict=False)
            if 0 < self.of(edge.id) < math.inf and edge.s <= end
        ]
