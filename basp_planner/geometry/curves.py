"""The curves that an edge can be drawn with, as the roadmap stores them.

A curve does not know its own ends. It is given the edge's two nodes, checks itself against them,
and returns a chain of segments (`segments`), which is all that the planner sees of it. A faulty
curve raises ValueError, with a message that is worded to follow the edge's name, such as "has no
segments".
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.dubins import shortest_dubins
from basp_planner.geometry.segments import COINCIDENT, Point, advance, chain_of_arcs, lines
from basp_planner.geometry.splines import Resolution, Spline, bezier, uniform_knots

END_TOLERANCE = 0.01  # [m] between the end of a curve and its node
MAX_COORDINATE = 1e9  # [m]
MAX_DEGREE = 25  # of a Bézier or NURBS curve

_MAX_CURVATURE = 1e9  # [1/m]
_MAX_TURN = 1000  # [rad] of one arc
_MAX_KNOT = 1e12
_MIN_KNOT_RANGE = 1e-9


class CurveEnd(Protocol):
    """The node at one end of a curve."""

    @property
    def id(self) -> str: ...
    @property
    def x(self) -> float: ...
    @property
    def y(self) -> float: ...
    @property
    def heading(self) -> float | None: ...


class Curve:
    """The shape of an edge between its two nodes. A subclass overrides `segments` or `spline`."""

    type: ClassVar[str]  # its name in files and messages

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline | None:
        """Return the curve as a NURBS, if its curvature varies."""
        return None

    def segments(
        self, start: CurveEnd, end: CurveEnd, resolution: Resolution | None = None
    ) -> Array:
        """Return the curve as a chain of segments, cut finely enough for a `resolution`."""
        spline = self.spline(start, end)
        assert spline is not None
        segments = spline.cut(resolution)
        _require_chain_between(segments, start, end)
        return segments


@dataclass(frozen=True)
class Line(Curve):
    """The straight line between the nodes."""

    type = "line"

    def segments(
        self, start: CurveEnd, end: CurveEnd, resolution: Resolution | None = None
    ) -> Array:
        return lines(np.array([[start.x, start.y]]), np.array([[end.x, end.y]]))


@dataclass(frozen=True)
class Arcs(Curve):
    """Lines and circular arcs that follow each other with no kink."""

    type = "arcs"
    start_heading: float  # [rad]
    parts: tuple[tuple[float, float], ...]  # each a length [m] and a curvature [1/m]

    def segments(
        self, start: CurveEnd, end: CurveEnd, resolution: Resolution | None = None
    ) -> Array:
        if not self.parts:
            raise ValueError("has no segments")
        for length, curvature in self.parts:
            if not (0 <= length <= MAX_COORDINATE and abs(curvature) <= _MAX_CURVATURE):
                raise ValueError(f"has a segment of length {length} and curvature {curvature}")
            if abs(curvature) * length > _MAX_TURN:
                raise ValueError(f"has a segment that turns by more than {_MAX_TURN} rad")
        if not math.isfinite(self.start_heading):
            raise ValueError(f"has start_heading {self.start_heading}")
        segments, end_point = chain_of_arcs((start.x, start.y), self.start_heading, self.parts)
        _require_near("ends", end_point, end, "last segment")
        return segments


@dataclass(frozen=True)
class Polyline(Curve):
    """Straight lines through `points`, both ends included."""

    type = "polyline"
    points: tuple[Point, ...]

    def segments(
        self, start: CurveEnd, end: CurveEnd, resolution: Resolution | None = None
    ) -> Array:
        # Points that all but repeat the last one are dropped, as the line to them has no direction.
        first, *inner, last = _snapped_to_nodes(self.points, start, end).tolist()
        kept = [first]
        for point in inner:
            if math.dist(point, kept[-1]) >= COINCIDENT:
                kept.append(point)
        if len(kept) > 1 and math.dist(kept[-1], last) < COINCIDENT:
            kept.pop()
        points = np.array([*kept, last])
        return lines(points[:-1], points[1:])


@dataclass(frozen=True)
class Bezier(Curve):
    """One Bézier curve with control `points`, both ends included."""

    type = "bezier"
    points: tuple[Point, ...]

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline:
        if len(self.points) > MAX_DEGREE + 1:
            raise ValueError(f"has more than {MAX_DEGREE + 1} Bézier points; use a nurbs curve")
        return bezier(_snapped_to_nodes(self.points, start, end))


@dataclass(frozen=True)
class Nurbs(Curve):
    """A NURBS curve. Empty `knots` are clamped and uniform; empty `weights` are 1."""

    type = "nurbs"
    points: tuple[Point, ...]
    degree: int = 3
    knots: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()

    @staticmethod
    def of(spline: Spline) -> "Nurbs":
        """Return a spline whose knots run from 0 to 1 as a curve."""
        points = tuple(map(tuple, spline.points.tolist()))
        knots = tuple(spline.knots.clip(0, 1).tolist())
        return Nurbs(points, spline.degree, knots, tuple(spline.weights.tolist()))

    @staticmethod
    def line(start: Point, end: Point) -> "Nurbs":
        """Return the straight curve between two points."""
        return Nurbs((start, end), degree=1, knots=(0.0, 0.0, 1.0, 1.0), weights=(1.0, 1.0))

    def as_spline(self) -> Spline:
        """Return the curve as a spline, unchecked. Its knots and weights must not be empty."""
        return Spline(
            self.degree, np.array(self.points), np.array(self.weights), np.array(self.knots)
        )

    def between(self, start: Point, end: Point) -> "Nurbs":
        """Return the curve, which must be clamped, with its ends moved onto these points."""
        return replace(self, points=(start, *self.points[1:-1], end))

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline:
        count = len(self.points)
        degree = self.degree
        if not 1 <= degree <= MAX_DEGREE:
            raise ValueError(f"has NURBS degree {degree}; it must be 1 to {MAX_DEGREE}")
        if count <= degree:
            raise ValueError(f"has {count} control points; degree {degree} needs {degree + 1}")
        knots = self._checked_knots()
        weights = np.array(self.weights or [1.0] * count, float)
        if len(weights) != count or not ((weights >= 1e-6) & (weights <= 1e6)).all():
            raise ValueError(f"needs {count} weights, each between 1e-6 and 1e6")
        spline = Spline(degree, _checked_points(self.points), weights, knots)
        if not spline.is_clamped():  # its outer control points are then not its ends
            return spline
        return replace(spline, points=_snapped_to_nodes(self.points, start, end))

    def _checked_knots(self) -> Array:
        """Return the knots, scaled to run from 0 to 1."""
        count = len(self.points)
        degree = self.degree
        knots = np.array(self.knots, float) if self.knots else uniform_knots(count, degree)
        if len(knots) != count + degree + 1:
            raise ValueError(
                f"has {len(knots)} knots; {count} points of degree {degree} "
                f"need {count + degree + 1}"
            )
        if not (abs(knots) < _MAX_KNOT).all() or (np.diff(knots) < 0).any():
            raise ValueError("has knots that are not finite and in rising order")
        if knots[count] - knots[degree] < _MIN_KNOT_RANGE:
            raise ValueError("has knots that span no range")
        knots = (knots - knots[0]) / (knots[-1] - knots[0])
        if (knots[degree + 1 : count] == knots[1 : count - degree]).any():
            raise ValueError(f"repeats an inner knot more than {degree} times, which breaks it")
        return knots


@dataclass(frozen=True)
class Dubins(Curve):
    """The shortest path of turning `radius` between the nodes' headings."""

    type = "dubins"
    radius: float  # [m]
    flip_start: bool = False  # leave opposite to the first node's heading
    flip_end: bool = False  # arrive opposite to the last node's heading

    def segments(
        self, start: CurveEnd, end: CurveEnd, resolution: Resolution | None = None
    ) -> Array:
        if not 1e-6 <= self.radius <= 1e6:
            raise ValueError(f"has radius {self.radius}; it must be between 1e-6 and 1e6 m")
        heading_in = _heading(start, self.flip_start)
        heading_out = _heading(end, self.flip_end)
        start_pose = start.x, start.y, heading_in
        parts = shortest_dubins(start_pose, (end.x, end.y, heading_out), self.radius)
        segments, _ = chain_of_arcs((start.x, start.y), heading_in, parts)
        return segments


@dataclass(frozen=True)
class Quintic(Curve):
    """The polynomial of degree 5 between the nodes' headings (paper, section 7.5).

    Its end derivatives are as long as its chord, and its end curvatures are zero.
    """

    type = "quintic"
    flip_start: bool = False  # leave opposite to the first node's heading
    flip_end: bool = False  # arrive opposite to the last node's heading

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline:
        heading_in = _heading(start, self.flip_start)
        heading_out = _heading(end, self.flip_end)
        # It is a Bézier curve with three control points along each heading, chord / 5 apart.
        steps = np.arange(3)[:, None] * math.dist((start.x, start.y), (end.x, end.y)) / 5
        leaving = (start.x, start.y) + steps * (math.cos(heading_in), math.sin(heading_in))
        arriving = (end.x, end.y) - steps[::-1] * (math.cos(heading_out), math.sin(heading_out))
        return bezier(np.vstack((leaving, arriving)))


CURVES = {kind.type: kind for kind in (Line, Arcs, Polyline, Bezier, Nurbs, Dubins, Quintic)}


def _heading(node: CurveEnd, flipped: bool) -> float:
    if node.heading is None:
        raise ValueError(f"runs between headings, and its node {node.id!r} has none")
    return node.heading + (math.pi if flipped else 0.0)


def _checked_points(points: tuple[Point, ...]) -> Array:
    array = np.array(points, float).reshape(-1, 2)
    if len(array) < 2:
        raise ValueError("needs at least two points, its ends included")
    if not (abs(array) <= MAX_COORDINATE).all():
        raise ValueError(f"has a point that is not a number within {MAX_COORDINATE:g} m")
    return array


def _snapped_to_nodes(points: tuple[Point, ...], start: CurveEnd, end: CurveEnd) -> Array:
    """Return `points` with their ends, and any repeats of those, exactly on the nodes."""
    array = _checked_points(points)
    _require_near("starts", array[0], start, "first point")
    _require_near("ends", array[-1], end, "last point")
    is_at_start = _repeats_first(array)
    is_at_start[-1] = False  # even if all points are the same, the last is the end
    is_at_end = _repeats_first(array[::-1])[::-1]
    array[is_at_end] = end.x, end.y
    array[is_at_start] = start.x, start.y
    return array


def _repeats_first(points: Array) -> Array:
    """Return which points are the first, or belong to an unbroken run of its repeats."""
    return np.logical_and.accumulate((points == points[0]).all(axis=1))


def _require_chain_between(segments: Array, start: CurveEnd, end: CurveEnd) -> None:
    first, last = segments[0], segments[-1]
    _require_near("starts", (first["x"], first["y"]), start, "first segment")
    end_x, end_y, _ = advance(last, last["length"])
    _require_near("ends", (end_x, end_y), end, "last segment")


def _require_near(verb: str, point: Array | Point, node: CurveEnd, culprit: str) -> None:
    """Raise unless the point at which a curve "starts" or "ends" is on its node."""
    gap = math.dist(point, (node.x, node.y))
    if not gap <= END_TOLERANCE:
        raise ValueError(
            f"{verb} {gap:.3g} m from its node {node.id!r}; check the curve's {culprit}"
        )
