"""The geometry of an itinerary's legs: an edge as drawn, and any part of it as a NURBS curve.

An edge that is drawn as a spline is trimmed exactly. One of lines and circular arcs is cut, and then
converted.
"""

import math
from functools import cached_property

import numpy as np

from basp_planner.geometry.segments import COINCIDENT, advance, flip, offsets_of, split
from basp_planner.geometry.splines import Spline, spline_through
from basp_planner.geometry.trimming import MeasuredSpline
from basp_planner.model.roadmap import Edge, Roadmap, segments_of

_ON_JOINT = 1e-3  # [m] a cut this near a joint of segments is made there
_SHORTEST_SEGMENT = 1e-5  # [m] a shorter remnant of a cut is dropped


class DrawnEdge:
    """An edge's curve in driving order, which is from its target to its source if `flipped`.

    Attributes:
        length: Its length [m].
    """

    def __init__(self, roadmap: Roadmap, edge: Edge, flipped: bool) -> None:
        self._segments = segments_of(roadmap, edge)
        self._spline = edge.curve.spline(roadmap.nodes[edge.source], roadmap.nodes[edge.target])
        if flipped:
            self._segments = self._segments[::-1].copy()
            flip(self._segments)
            if self._spline:
                self._spline = self._spline.reversed()
        self._joints = offsets_of(self._segments)
        self.length = float(self._joints[-1])

    def heading_at(self, along: float) -> float:
        """Return the direction [rad] in which it arrives at `along` [m]."""
        index = max(int(np.searchsorted(self._joints[:-1], along - _ON_JOINT)) - 1, 0)
        segment = self._segments[index]
        _, _, heading = advance(segment, min(along - self._joints[index], segment["length"]))
        return float(heading)

    def between(self, begin: float, end: float) -> Spline:
        """Return the part from `begin` to `end` [m]. An infinite end is the edge's own."""
        if self._spline:
            if begin == 0 and end == math.inf and self._spline.is_clamped():
                return self._spline
            return self._measured_spline.between(begin, end)
        parts, starts = split(self._segments, [self._snapped(begin), self._snapped(end)])
        middles = starts + parts["length"] / 2
        inside = parts[
            (middles >= begin) & (middles <= end) & (parts["length"] > _SHORTEST_SEGMENT)
        ]
        if not len(inside):  # a part of no length still needs a curve
            inside = parts[np.searchsorted(starts, [begin], side="right") - 1]
            inside["length"] = np.minimum(inside["length"], COINCIDENT)
        return spline_through(inside)

    @cached_property
    def _measured_spline(self) -> MeasuredSpline:
        assert self._spline
        return MeasuredSpline(self._spline)

    def _snapped(self, along: float) -> float:
        """Return the joint that `along` [m] is very near, or else `along` itself."""
        nearest = self._joints[abs(self._joints - min(along, self.length)).argmin()]
        return float(nearest) if abs(nearest - along) < _ON_JOINT else along
