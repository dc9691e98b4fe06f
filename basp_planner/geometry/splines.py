"""NURBS curves, and the conversions between them and chains of segments.

`Spline.cut` reduces a curve to clothoids (`segments`), each with a safe bound on the true
curvature. That is how `curves` hands a Bézier, NURBS or quintic edge to the planner.
`spline_through` goes the other way, for an order that describes its path as a NURBS curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.segments import (
    SEGMENT,
    advance,
    chain_of_arcs,
    clothoids,
    curvature_at,
    skip,
    split,
    turn_over,
    wrap,
)


class Resolution(NamedTuple):
    """How finely a curve has to be cut for one vehicle."""

    speed_bound: Callable[[Array], Array]  # from |curvature| [1/m] to the highest speed [m/s]
    # [1/m] at both ends of a clothoid; relative, for a curvature above 1. It bounds the steps between them.
    max_curvature_error: float = math.inf


# A curve is cut into intervals of its parameter, until each keeps these four limits.
_MAX_TURN = 0.04  # [rad]
_MAX_POSITION_ERROR = 1e-7  # [m] between the end of its clothoid and the curve
_MAX_CURVATURE_ERROR = 2e-4  # [1/m] at its start; relative, for a curvature above 1
# The relative change of the speed bound. Scaling a feasible profile by 1 - e keeps it feasible under
# a bound that is lower by e, so this is also the largest share of the time that cutting can lose.
_MAX_SPEED_CHANGE = 0.004
_CRAWL_SPEED = 0.002  # [m/s] is added to the speeds for that ratio, as the bound is zero at a cusp

_MIN_LENGTH = 1e-6  # [m] a shorter interval is not divided. If it turns sharply, it is a corner
_TINY_LENGTH = _MIN_LENGTH * 100  # [m] on a shorter interval, only the turn is limited
_NO_LENGTH = _MIN_LENGTH / 100  # [m] a shorter interval is left out
_FIRST_DIVISIONS = 4  # of each span between two knots
_MAX_DIVISIONS = 8  # of an interval, in one round
_MAX_INTERVALS = 200_000

# Where each interval is sampled. The outer two lie just inside it, as a knot may be a corner.
_PROBES = np.linspace(1e-9, 1 - 1e-9, 9)
_END_PROBES = slice(None, None, len(_PROBES) - 1)
_FIRST_HALF_PROBES = slice(None, 6)  # each half is given one probe of the other
_SECOND_HALF_PROBES = slice(3, None)


@dataclass(frozen=True)
class Spline:
    """A NURBS curve with n control points."""

    degree: int
    points: Array  # (n, 2) [m]
    weights: Array  # (n,)
    knots: Array  # (n + degree + 1,)

    @property
    def breaks(self) -> Array:
        """The distinct knots from the curve's start to its end."""
        return np.unique(self.knots[self.degree : len(self.points) + 1])

    def is_clamped(self) -> bool:
        """Whether each end knot is repeated, so that the curve ends on its end points."""
        return (
            self.knots[0] == self.knots[self.degree]
            and self.knots[-1] == self.knots[len(self.points)]
        )

    def reversed(self) -> "Spline":
        """Return the same curve, run the other way."""
        knots = self.knots[0] + self.knots[-1] - self.knots[::-1]
        return Spline(self.degree, self.points[::-1], self.weights[::-1], knots)

    def homogeneous(self) -> Any:
        """Return the curve as SciPy's BSpline of (weight x, weight y, weight).

        x and y are relative to the first control point, which keeps rounding errors small.
        """
        from scipy.interpolate import BSpline  # slow to import, and most roadmaps have no splines

        weights = self.weights[:, None]
        controls = np.hstack(((self.points - self.points[0]) * weights, weights))
        return BSpline(self.knots, controls, self.degree)

    def cut(self, resolution: Resolution | None = None) -> Array:
        """Return the curve as SEGMENT records, so short that a speed bound barely varies along each.

        Raises ValueError if that takes too many.
        """
        curve = self.homogeneous()
        breaks = self.breaks
        min_width = 1e-12 * (breaks[-1] - breaks[0])
        divisions = np.full(len(breaks) - 1, _FIRST_DIVISIONS)
        start, width = _divide(breaks[:-1], np.diff(breaks), divisions)
        kept_starts = []
        kept_halves = []
        while len(start):
            fit = _fit_intervals(curve, start, width, resolution)
            is_done = (fit.divisions <= 1) | (width < min_width)
            is_kept = is_done & ~fit.is_left_out
            kept_starts.append(start[is_kept])
            kept_halves.append(fit.halves[is_kept])
            start, width = _divide(start[~is_done], width[~is_done], fit.divisions[~is_done])
            if len(start) > _MAX_INTERVALS:
                raise ValueError("winds too much to be timed")

        order = np.argsort(np.concatenate(kept_starts))
        segments = np.concatenate(kept_halves)[order].ravel().astype(SEGMENT)
        origin_x, origin_y = self.points[0]
        if not len(segments):
            segments, _ = chain_of_arcs((origin_x, origin_y), 0.0, [])
            return segments
        segments["x"] += origin_x
        segments["y"] += origin_y
        return segments


class _IntervalFit(NamedTuple):
    """The clothoids for n intervals of a curve's parameter, and whether they are good enough."""

    halves: Array  # (n, 2) SEGMENT records: each interval's clothoid, cut in two
    divisions: Array  # (n,) into how many parts the interval has to be divided; 1 if it is good
    is_left_out: Array  # (n,) it is only a corner, or has no length


def _divide(start: Array, width: Array, divisions: Array) -> tuple[Array, Array]:
    """Return the starts and widths of the equal parts of these intervals."""
    interval, index = expand(np.zeros(len(divisions), int), divisions)
    part_width = (width / divisions)[interval]
    return start[interval] + index * part_width, part_width


def _sample(curve: Any, parameters: Array) -> tuple[Array, Array, Array]:
    """Return the position (complex), heading and curvature of a homogeneous curve."""
    # The weighted position p and the weight w, each with its first two derivatives.
    derivatives = [curve(parameters, order) for order in range(3)]
    p0, p1, p2 = (value[..., 0] + 1j * value[..., 1] for value in derivatives)
    w0, w1, w2 = (value[..., 2] for value in derivatives)
    position = p0 / w0
    velocity = (p1 - w1 * position) / w0
    acceleration = (p2 - 2 * w1 * velocity - w2 * position) / w0
    curvature = (velocity.conj() * acceleration).imag / np.maximum(abs(velocity), 1e-60) ** 3
    return position, np.angle(velocity), curvature


def _fit_intervals(
    curve: Any, start: Array, width: Array, resolution: Resolution | None
) -> _IntervalFit:
    """Fit a clothoid to each of these intervals of a homogeneous curve."""
    position, heading, curvature = _sample(curve, start[:, None] + width[:, None] * _PROBES)
    length = abs(np.diff(position)).sum(axis=1)
    turn = abs(wrap(np.diff(heading))).sum(axis=1)

    # Beside a cusp the curvature is unbounded, or noise. With 0 there, the fit is a circular arc.
    is_tiny = length < _TINY_LENGTH
    mean_curvature = wrap(heading[:, -1] - heading[:, 0]) / np.maximum(length, 1e-100)
    is_steady = abs(curvature - mean_curvature[:, None]).max(axis=1) <= abs(mean_curvature) / 2
    curvature[is_tiny & ~is_steady] = 0
    curvature[turn < 1e-11] = 0
    whole = clothoids(position[:, _END_PROBES], heading[:, _END_PROBES], curvature[:, _END_PROBES])

    # The position's error falls with the fourth power of the length, the curvature's with the second.
    end_x, end_y, _ = advance(whole, whole["length"])
    position_error = abs(position[:, -1] - (end_x + 1j * end_y))
    curvature_error = abs(whole["curvature"] - curvature[:, 0]) / np.maximum(whole["peak"], 1)
    needed = np.maximum(
        (position_error / _MAX_POSITION_ERROR) ** (1 / 4),
        np.sqrt(curvature_error / _MAX_CURVATURE_ERROR),
    )

    if resolution is not None and resolution.max_curvature_error < math.inf:
        end_error = abs(curvature_at(whole, whole["length"]) - curvature[:, -1])
        larger_error = np.maximum(curvature_error, end_error / np.maximum(whole["peak"], 1))
        needed = np.maximum(needed, np.sqrt(larger_error / resolution.max_curvature_error))

    halves = _halved(whole)
    size = abs(curvature)
    margin = abs(np.diff(size, 2)).max(axis=1) / 4  # covers a peak between two probes
    for half, probes in zip(halves, (_FIRST_HALF_PROBES, _SECOND_HALF_PROBES), strict=True):
        of_clothoid = np.maximum(abs(half["curvature"]), abs(curvature_at(half, half["length"])))
        peak = np.maximum(of_clothoid, size[:, probes].max(axis=1) + margin)
        half["peak"] = peak
        if resolution is not None:
            fastest = resolution.speed_bound(size[:, probes].min(axis=1)) + _CRAWL_SPEED
            slowest = resolution.speed_bound(peak) + _CRAWL_SPEED
            needed = np.maximum(needed, np.log(fastest / slowest) / _MAX_SPEED_CHANGE)

    needed = np.maximum(turn / _MAX_TURN, np.where(is_tiny, 0, needed))
    is_indivisible = length < _MIN_LENGTH
    divisions = np.where(is_indivisible, 1, np.ceil(np.clip(needed, 1, _MAX_DIVISIONS))).astype(int)
    is_left_out = (is_indivisible & (turn > _MAX_TURN)) | (length < _NO_LENGTH)
    return _IntervalFit(np.column_stack(halves), divisions, is_left_out)


def _halved(segments: Array) -> tuple[Array, Array]:
    """Return the first half of each segment, and the second."""
    first, second = segments.copy(), segments.copy()
    first["length"] /= 2
    skip(second, first["length"])
    return first, second


def bezier(points: Array) -> Spline:
    """Return the Bézier curve with these (n, 2) control points."""
    count = len(points)
    return Spline(count - 1, points, np.ones(count), np.repeat([0.0, 1.0], count))


def uniform_knots(count: int, degree: int) -> Array:
    """Return the clamped, evenly spaced knots for `count` control points."""
    return np.concatenate((np.zeros(degree), np.linspace(0, 1, count - degree + 1), [1] * degree))


def spline_through(segments: Array) -> Spline:
    """Return a chain of segments as a NURBS curve of degree 1 or 2. Lines and arcs are exact."""
    # Cut the chain into parts of at most a quarter turn. Each becomes one rational quadratic.
    turns = abs(turn_over(segments, segments["length"]))
    counts = np.ceil(turns / (math.pi / 2) - 1e-9).clip(1).astype(int)
    segment = np.repeat(np.arange(len(segments)), counts)
    lengths = (segments["length"] / counts)[segment]
    ends_inside_segment = np.diff(segment, append=-1) == 0
    parts, starts = split(segments, np.cumsum(lengths)[ends_inside_segment])

    end_x, end_y, _ = advance(parts[-1], parts["length"][-1])
    joints = np.column_stack((np.append(parts["x"], end_x), np.append(parts["y"], end_y)))
    breaks = np.append(starts, lengths.sum()) / (lengths.sum() or 1.0)
    breaks[-1] = 1.0
    if turns.max() < 1e-12:
        return Spline(1, joints, np.ones(len(joints)), np.concatenate(([0], breaks, [1])))

    # Between each two joints lies the control point at which their tangents meet.
    half_turn = turn_over(parts, parts["length"]) / 2
    tangent_length = parts["length"] / 2 * np.sinc(half_turn / math.pi) / np.cos(half_turn)
    points = np.empty((2 * len(parts) + 1, 2))
    points[::2] = joints
    points[1::2, 0] = parts["x"] + tangent_length * np.cos(parts["heading"])
    points[1::2, 1] = parts["y"] + tangent_length * np.sin(parts["heading"])
    weights = np.ones(len(points))
    weights[1::2] = np.cos(half_turn)
    return Spline(2, points, weights, np.concatenate(([0], np.repeat(breaks, 2), [1])))
