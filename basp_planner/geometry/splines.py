"""NURBS curves, and their cutting into clothoids with a safe curvature bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.segments import (
    SEGMENT,
    advance,
    chain,
    clothoids,
    curvature_at,
    skip,
    split,
    turn_over,
    wrap,
)

SpeedBound = Callable[[Array], Array]  # |curvature| [1/m] to speed [m/s]

# Scaling a feasible profile by 1 - e keeps it feasible under a bound that is lower by e, so
# this step in the speed bound is also the most time that cutting can lose.
_SPEED_STEP = 0.004
_CRAWL = 0.002  # [m/s] steps are relative to speed plus this, as the bound is zero at a cusp
_TURN_STEP = 0.04  # [rad] a segment
_STRAY = 1e-7  # [m] between a segment and the curve
_BEND_ERROR = 2e-4  # of curvature [1/m] at a segment's ends, relative above 1
_SHORTEST = 1e-6  # [m] a stretch this short that still turns sharply is a corner
_MOST_STRETCHES = 200_000
_PROBES = np.linspace(1e-9, 1 - 1e-9, 9)  # just inside: a knot may be a corner


@dataclass(frozen=True)
class Spline:
    """A NURBS curve: (n, 2) `points`, n `weights`, and n + `degree` + 1 `knots`."""

    degree: int
    points: Array
    weights: Array
    knots: Array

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

    def cut(self, speed_bound: SpeedBound | None = None) -> Array:
        """Return the curve as clothoids, so short that `speed_bound` barely varies along each."""
        probe = _Probe(self)
        breaks = np.unique(self.knots[self.degree : len(self.points) + 1])
        start, width = _divide(breaks[:-1], np.diff(breaks), np.full(len(breaks) - 1, 4))
        done: list[tuple[Array, Array, Array]] = []
        while len(start):
            halves, parts, corner = probe.fit(start, width, speed_bound)
            good = (parts <= 1) | (width < 1e-12 * (breaks[-1] - breaks[0]))
            keep = good & ~corner
            done.append((start[keep], halves[0][keep], halves[1][keep]))
            start, width = _divide(start[~good], width[~good], parts[~good])
            if len(start) > _MOST_STRETCHES:
                raise ValueError("winds too much to be timed")
        starts, firsts, seconds = (np.concatenate(column) for column in zip(*done, strict=True))
        segments = np.column_stack((firsts, seconds))[np.argsort(starts)].ravel().astype(SEGMENT)
        segments["x"] += self.points[0, 0]
        segments["y"] += self.points[0, 1]
        return segments if len(segments) else chain(tuple(self.points[0]), 0.0, [])[0]


def _divide(start: Array, width: Array, parts: Array) -> tuple[Array, Array]:
    owner, index = expand(np.zeros(len(parts), int), parts)
    width = (width / parts)[owner]
    return start[owner] + index * width, width


class _Probe:
    """Evaluates a spline relative to its first point, where rounding errors are small."""

    def __init__(self, spline: Spline) -> None:
        from scipy.interpolate import BSpline  # slow to import, and most roadmaps have no splines

        weights = spline.weights[:, None]
        homogeneous = np.hstack(((spline.points - spline.points[0]) * weights, weights))
        self._curve = BSpline(spline.knots, homogeneous, spline.degree)

    def _at(self, u: Array) -> tuple[Array, Array, Array]:
        """Return position (complex), heading and curvature at parameters `u`."""
        values = [self._curve(u, order) for order in range(3)]
        (p0, p1, p2), (w0, w1, w2) = (
            [v[..., 0] + 1j * v[..., 1] for v in values],
            [v[..., 2] for v in values],
        )
        position = p0 / w0
        velocity = (p1 - w1 * position) / w0
        change = (p2 - 2 * w1 * velocity - w2 * position) / w0
        curvature = (velocity.conj() * change).imag / np.maximum(abs(velocity), 1e-60) ** 3
        return position, np.angle(velocity), curvature

    def fit(
        self, start: Array, width: Array, speed_bound: SpeedBound | None
    ) -> tuple[tuple[Array, Array], Array, Array]:
        """Return each stretch's two halves, how many parts it needs, and whether it is a corner."""
        position, heading, bend = self._at(start[:, None] + width[:, None] * _PROBES)
        length = abs(np.diff(position)).sum(axis=1)
        turn = abs(wrap(np.diff(heading))).sum(axis=1)
        # Beside a cusp the true curvature is unbounded, or noise; a circular arc then stands.
        tiny = length < _SHORTEST * 100
        mean = wrap(heading[:, -1] - heading[:, 0]) / np.maximum(length, 1e-100)
        bend[tiny & ~(abs(bend - mean[:, None]).max(axis=1) <= abs(mean) / 2)] = 0
        bend[turn < 1e-11] = 0
        whole = clothoids(position[:, ::8], heading[:, ::8], bend[:, ::8])
        x, y, _ = advance(whole, whole["length"])
        stray = abs(position[:, -1] - (x + 1j * y))
        error = abs(whole["curvature"] - bend[:, 0]) / np.maximum(whole["peak"], 1)
        misfit = np.maximum((stray / _STRAY) ** (1 / 4), np.sqrt(error / _BEND_ERROR))
        need = np.maximum(turn / _TURN_STEP, np.where(tiny, 0, misfit))

        halves = whole, whole.copy()
        skip(halves[1], whole["length"] / 2)
        whole["length"] /= 2
        curvature = abs(bend)
        margin = abs(np.diff(curvature, 2)).max(axis=1) / 4  # covers a peak between two probes
        for half, probes in zip(halves, (curvature[:, :6], curvature[:, 3:]), strict=True):
            own = np.maximum(abs(half["curvature"]), abs(curvature_at(half, half["length"])))
            half["peak"] = peak = np.maximum(own, probes.max(axis=1) + margin)
            if speed_bound is not None:
                step = (speed_bound(probes.min(axis=1)) + _CRAWL) / (speed_bound(peak) + _CRAWL)
                need = np.maximum(need, np.where(tiny, 0, np.log(step) / _SPEED_STEP))
        corner = length < _SHORTEST
        corner &= (turn > _TURN_STEP) | (length < _SHORTEST / 100)
        parts = np.where(length < _SHORTEST, 1, np.ceil(np.clip(need, 1, 8))).astype(int)
        return halves, parts, corner


def bezier(points: Array) -> Spline:
    """Return the Bézier curve with these (n, 2) control points."""
    count = len(points)
    return Spline(count - 1, points, np.ones(count), np.repeat([0.0, 1.0], count))


def uniform_knots(count: int, degree: int) -> Array:
    """Return the clamped, evenly spaced knots for `count` control points."""
    return np.concatenate((np.zeros(degree), np.linspace(0, 1, count - degree + 1), [1] * degree))


def spline_through(segments: Array) -> Spline:
    """Return a chain of segments as a NURBS curve of degree 1 or 2. Lines and arcs are exact."""
    turns = abs(turn_over(segments, segments["length"]))
    counts = np.ceil(turns / (math.pi / 2) - 1e-9).clip(1).astype(int)
    owner = np.repeat(np.arange(len(segments)), counts)
    lengths = (segments["length"] / counts)[owner]
    parts, starts = split(segments, np.cumsum(lengths)[np.diff(owner, append=-1) == 0])
    end = advance(parts[-1], parts["length"][-1])[:2]
    corners = np.vstack((np.column_stack((parts["x"], parts["y"])), end))
    breaks = np.append(starts, lengths.sum()) / (lengths.sum() or 1.0)
    breaks[-1] = 1.0
    if turns.max() < 1e-12:
        return Spline(1, corners, np.ones(len(corners)), np.concatenate(([0], breaks, [1])))
    half = turn_over(parts, parts["length"]) / 2
    reach = parts["length"] / 2 * np.sinc(half / math.pi) / np.cos(half)
    points, weights = np.empty((2 * len(parts) + 1, 2)), np.ones(2 * len(parts) + 1)
    points[::2] = corners
    points[1::2, 0] = parts["x"] + reach * np.cos(parts["heading"])
    points[1::2, 1] = parts["y"] + reach * np.sin(parts["heading"])
    weights[1::2] = np.cos(half)
    return Spline(2, points, weights, np.concatenate(([0], np.repeat(breaks, 2), [1])))
