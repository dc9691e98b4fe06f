"""The curves that an edge can follow. A fault in one raises ValueError, worded to follow "edge X"."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.dubins import shortest_dubins
from basp_planner.geometry.segments import COINCIDENT, Point, advance, chain, lines
from basp_planner.geometry.splines import SpeedBound, Spline, bezier, uniform_knots

END_TOLERANCE = 0.01  # [m] between the end of a curve and its node
MAX_COORDINATE = 1e9  # [m]
MAX_DEGREE = 25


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
    """A shape between two nodes. A subclass gives either `segments` or `spline`."""

    type: ClassVar[str]

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline | None:
        """Return the curve as a NURBS, if its curvature varies."""
        return None

    def segments(
        self, start: CurveEnd, end: CurveEnd, speed_bound: SpeedBound | None = None
    ) -> Array:
        """Return the curve as a chain of segments, cut finely wherever `speed_bound` varies."""
        spline = self.spline(start, end)
        assert spline is not None
        return _meeting(spline.cut(speed_bound), start, end)


@dataclass(frozen=True)
class Line(Curve):
    """The straight line between the nodes."""

    type = "line"

    def segments(
        self, start: CurveEnd, end: CurveEnd, speed_bound: SpeedBound | None = None
    ) -> Array:
        return lines(np.array([[start.x, start.y]]), np.array([[end.x, end.y]]))


@dataclass(frozen=True)
class Arcs(Curve):
    """Lines and circular arcs, as (length, curvature), leaving in direction `start_heading`."""

    type = "arcs"
    start_heading: float
    parts: tuple[tuple[float, float], ...]

    def segments(
        self, start: CurveEnd, end: CurveEnd, speed_bound: SpeedBound | None = None
    ) -> Array:
        if not self.parts:
            raise ValueError("has no segments")
        for length, curvature in self.parts:
            if not (0 <= length <= MAX_COORDINATE and abs(curvature) <= 1e9):
                raise ValueError(f"has a segment of length {length} and curvature {curvature}")
            if abs(curvature) * length > 1000:
                raise ValueError("has a segment that turns by more than 1000 rad")
        if not math.isfinite(self.start_heading):
            raise ValueError(f"has start_heading {self.start_heading}")
        segments, reached = chain((start.x, start.y), self.start_heading, self.parts)
        _require_near("ends", reached, end, "last segment")
        return segments


@dataclass(frozen=True)
class Polyline(Curve):
    """Straight lines through `points`, both ends included."""

    type = "polyline"
    points: tuple[Point, ...]

    def segments(
        self, start: CurveEnd, end: CurveEnd, speed_bound: SpeedBound | None = None
    ) -> Array:
        first, *inner, last = _pinned(self.points, start, end).tolist()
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
        return bezier(_pinned(self.points, start, end))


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
        knots, weights = spline.knots.clip(0, 1).tolist(), spline.weights.tolist()
        points = tuple(map(tuple, spline.points.tolist()))
        return Nurbs(points, spline.degree, tuple(knots), tuple(weights))

    @staticmethod
    def line(start: Point, end: Point) -> "Nurbs":
        """Return the straight curve between two points."""
        return Nurbs((start, end), 1, (0.0, 0.0, 1.0, 1.0), (1.0, 1.0))

    def as_spline(self) -> Spline:
        """Return a curve that has its knots and weights as a spline, unchecked."""
        return Spline(self.degree, *map(np.array, (self.points, self.weights, self.knots)))

    def between(self, start: Point, end: Point) -> "Nurbs":
        """Return a clamped curve with its ends moved onto these points."""
        return replace(self, points=(start, *self.points[1:-1], end))

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline:
        count, degree = len(self.points), self.degree
        if not 1 <= degree <= MAX_DEGREE:
            raise ValueError(f"has NURBS degree {degree}; it must be 1 to {MAX_DEGREE}")
        if count <= degree:
            raise ValueError(f"has {count} control points; degree {degree} needs {degree + 1}")
        knots = np.array(self.knots, float) if self.knots else uniform_knots(count, degree)
        weights = np.array(self.weights or [1.0] * count, float)
        if len(knots) != count + degree + 1:
            raise ValueError(
                f"has {len(knots)} knots; {count} points of degree {degree} "
                f"need {count + degree + 1}"
            )
        if not (abs(knots) < 1e12).all() or (np.diff(knots) < 0).any():
            raise ValueError("has knots that are not finite and in rising order")
        if knots[count] - knots[degree] < 1e-9:
            raise ValueError("has knots that span no range")
        knots = (knots - knots[0]) / (knots[-1] - knots[0])
        if (knots[degree + 1 : count] == knots[1 : count - degree]).any():
            raise ValueError(f"repeats an inner knot more than {degree} times, which breaks it")
        if len(weights) != count or not ((weights >= 1e-6) & (weights <= 1e6)).all():
            raise ValueError(f"needs {count} weights, each between 1e-6 and 1e6")
        spline = Spline(degree, _checked(self.points), weights, knots)
        return (
            replace(spline, points=_pinned(self.points, start, end))
            if spline.is_clamped()
            else spline
        )


@dataclass(frozen=True)
class Dubins(Curve):
    """The shortest path of turning `radius` between the nodes' headings, or their opposites."""

    type = "dubins"
    radius: float
    flip_start: bool = False
    flip_end: bool = False

    def segments(
        self, start: CurveEnd, end: CurveEnd, speed_bound: SpeedBound | None = None
    ) -> Array:
        if not 1e-6 <= self.radius <= 1e6:
            raise ValueError(f"has radius {self.radius}; it must be between 1e-6 and 1e6 m")
        first, last = _heading(start, self.flip_start), _heading(end, self.flip_end)
        parts = shortest_dubins((start.x, start.y, first), (end.x, end.y, last), self.radius)
        return chain((start.x, start.y), first, parts)[0]


@dataclass(frozen=True)
class Quintic(Curve):
    """The quintic between the nodes' headings, or their opposites (paper, section 7.5).

    Its end derivatives are as long as its chord, and its end curvatures are zero.
    """

    type = "quintic"
    flip_start: bool = False
    flip_end: bool = False

    def spline(self, start: CurveEnd, end: CurveEnd) -> Spline:
        first, last = _heading(start, self.flip_start), _heading(end, self.flip_end)
        steps = np.arange(3)[:, None] * math.dist((start.x, start.y), (end.x, end.y)) / 5
        leaving = (start.x, start.y) + steps * (math.cos(first), math.sin(first))
        arriving = (end.x, end.y) - steps[::-1] * (math.cos(last), math.sin(last))
        return bezier(np.vstack((leaving, arriving)))


CURVES = {kind.type: kind for kind in (Line, Arcs, Polyline, Bezier, Nurbs, Dubins, Quintic)}


def _heading(node: CurveEnd, flipped: bool) -> float:
    if node.heading is None:
        raise ValueError(f"runs between headings, and its node {node.id!r} has none")
    return node.heading + math.pi * flipped


def _checked(points: tuple[Point, ...]) -> Array:
    array = np.array(points, float).reshape(-1, 2)
    if len(array) < 2:
        raise ValueError("needs at least two points, its ends included")
    if not (abs(array) <= MAX_COORDINATE).all():
        raise ValueError(f"has a point that is not a number within {MAX_COORDINATE:g} m")
    return array


def _pinned(points: tuple[Point, ...], start: CurveEnd, end: CurveEnd) -> Array:
    """Return `points` with their ends, and any repeats of those, exactly on the nodes."""
    array = _checked(points)
    _require_near("starts", array[0], start, "first point")
    _require_near("ends", array[-1], end, "last point")
    at_start, at_end = (np.logical_and.accumulate((a == a[0]).all(1)) for a in (array, array[::-1]))
    array[at_end[::-1]] = end.x, end.y
    array[:-1][at_start[:-1]] = start.x, start.y
    return array


def _meeting(segments: Array, start: CurveEnd, end: CurveEnd) -> Array:
    last = segments[-1]
    _require_near("starts", (segments[0]["x"], segments[0]["y"]), start, "first segment")
    _require_near("ends", advance(last, last["length"])[:2], end, "last segment")
    return segments


def _require_near(verb: str, point: Array | Point, node: CurveEnd, culprit: str) -> None:
    gap = math.dist(point, (node.x, node.y))
    if not gap <= END_TOLERANCE:
        raise ValueError(
            f"{verb} {gap:.3g} m from its node {node.id!r}; check the curve's {culprit}"
        )
