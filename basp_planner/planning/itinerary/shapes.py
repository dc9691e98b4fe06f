"""An edge as drawn, in driving order, and any part of it as a NURBS curve."""

import math
from functools import cached_property

import numpy as np

from basp_planner.geometry.segments import COINCIDENT, advance, flip, offsets_of, split
from basp_planner.geometry.splines import Spline, spline_through
from basp_planner.geometry.trimming import Ruler
from basp_planner.model.roadmap import Edge, Roadmap, segments_of

_ON_JOINT = 1e-3  # [m] a cut this near a joint of segments is made there


class DrawnEdge:
    """An edge of `length` [m], from its target to its source if `flipped`."""

    def __init__(self, roadmap: Roadmap, edge: Edge, flipped: bool) -> None:
        self._segments = segments_of(roadmap, edge)
        self._spline = edge.curve.spline(roadmap.nodes[edge.source], roadmap.nodes[edge.target])
        if flipped:
            self._segments = self._segments[::-1].copy()
            flip(self._segments)
            self._spline = self._spline and self._spline.reversed()
        self._joints = offsets_of(self._segments)
        self.length = float(self._joints[-1])

    @cached_property
    def _ruler(self) -> Ruler:
        assert self._spline
        return Ruler(self._spline)

    def heading_at(self, along: float) -> float:
        """Return the direction [rad] in which it arrives at `along` [m]."""
        index = max(int(np.searchsorted(self._joints[:-1], along - _ON_JOINT)) - 1, 0)
        segment = self._segments[index]
        return float(advance(segment, min(along - self._joints[index], segment["length"]))[2])

    def between(self, begin: float, end: float) -> Spline:
        """Return the part from `begin` to `end` [m]. An infinite end is the edge's own."""
        if self._spline:
            if begin == 0 and end == math.inf and self._spline.is_clamped():
                return self._spline
            return self._ruler.between(begin, end)
        parts, starts = split(self._segments, [self._snapped(begin), self._snapped(end)])
        middle = starts + parts["length"] / 2
        inside = parts[(middle >= begin) & (middle <= end) & (parts["length"] > 1e-5)]
        if not len(inside):
            inside = parts[np.searchsorted(starts, [begin], side="right") - 1]
            inside["length"] = np.minimum(inside["length"], COINCIDENT)
        return spline_through(inside)

    def _snapped(self, along: float) -> float:
        nearest = self._joints[abs(self._joints - min(along, self.length)).argmin()]
        return float(nearest) if abs(nearest - along) < _ON_JOINT else along
