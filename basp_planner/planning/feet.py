"""Feet: the points of arcs that are nearest to a pose."""

import math
from functools import cached_property

import numpy as np

from basp_planner.arrays import Array, expand, record, table
from basp_planner.geometry.segments import advance, nearest_distance_along
from basp_planner.graph.tables import DRIVE, ROUND, Chain
from basp_planner.model.pose import Pose

# A foot lies `offset` metres into `arc`. It is `abeam` unless it is just the end of a shape.
FOOT = record(
    arc="i4",
    edge="i4",
    kind="u1",
    reverse="?",
    abeam="?",
    offset="f8",
    x="f8",
    y="f8",
    yaw="f8",
    distance="f8",
)


class FootFinder:
    """Finds the feet on the arcs of one chain."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @cached_property
    def lengths(self) -> Array:
        """Each arc's length [m]."""
        return self.chain.lengths()

    @cached_property
    def _usable(self) -> tuple[Array, Array, Array]:
        """Return the arcs that have a direction, their first points (complex), and their lengths."""
        arcs, shapes = self.chain.arcs, self.chain.shapes
        numbers = np.flatnonzero((arcs["kind"] <= ROUND) & (self.lengths > 0))
        first = arcs["first_shape"][numbers]
        return numbers, shapes["x"][first] + 1j * shapes["y"][first], self.lengths[numbers]

    def near(self, pose: Pose, reach: float, edges: Array | None, roundings: bool) -> Array:
        """Return a foot on each shape that may be within `reach` [m], and at least the nearest.

        `edges` marks those that count, if not all do.
        """
        arcs, shapes, point = self.chain.arcs, self.chain.shapes, complex(pose.x, pose.y)
        numbers, points, lengths = self._usable
        gap = abs(points - point)
        if edges is not None:
            gap[~edges[arcs["edge"][numbers]]] = math.inf
        nearest = gap.min(initial=math.inf)
        if nearest == math.inf:
            return np.empty(0, FOOT)
        # Any rounding starts on a lane, so the nearest first point is as near as a lane may be.
        numbers = numbers[gap - lengths <= max(nearest, reach)]
        rows = arcs.take(numbers)
        if not roundings:
            numbers, rows = numbers[rows["kind"] == DRIVE], rows[rows["kind"] == DRIVE]

        owner, index = expand(rows["first_shape"], rows["shape_count"])
        found = shapes.take(index)
        before = np.cumsum(found["length"]) - found["length"]
        before -= before[np.searchsorted(owner, owner)]
        gap = np.hypot(found["x"] - pose.x, found["y"] - pose.y)
        close = (gap - found["length"] <= max(gap.min(initial=math.inf), reach)) & (
            found["length"] > 0
        )
        owner, found, before = owner[close], found[close], before[close]

        into = nearest_distance_along(found, pose.x, pose.y)
        x, y, heading = advance(found, into)
        feet = table(FOOT, len(found), arc=numbers[owner], offset=before + into, x=x, y=y)
        for name in ("edge", "kind", "reverse"):
            feet[name] = rows[name][owner]
        feet["yaw"] = heading + math.pi * feet["reverse"]
        feet["distance"] = np.hypot(x - pose.x, y - pose.y)
        feet["abeam"] = (into > 0) & (into < found["length"])
        return feet
