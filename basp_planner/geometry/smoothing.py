"""Smooth curves through the vertices of a polyline. Points of the plane are complex numbers."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array

_ON_PIN = 1e-7  # [m] that a curve may miss a point which it must pass
_EASING = 1.0  # [m]
LONG = 12  # chords
UNEVEN = 2.5  # a chord this much longer than its neighbours is a straight, and no sample


class CurveSamples(NamedTuple):
    """Points of a curve, with their headings [rad] and curvatures [1/m]."""

    point: Array
    heading: Array
    curvature: Array


class FittedCurve(NamedTuple):
    """A curve `at` distances [m] along the polyline. It is one polynomial or arc between `breaks`."""

    at: Callable[[Array], CurveSamples]
    breaks: Array


class PolylineFitter:
    """A polyline of three or more `vertices`, of which those `pinned` must lie on the curve."""

    def __init__(self, vertices: Array, pinned: Array) -> None:
        self.vertices, self._pinned = vertices, pinned
        self.chords = abs(np.diff(vertices))
        self.stations = np.append(0, np.cumsum(self.chords))

    def at(self, distances: Array) -> Array:
        """Return the points at these distances [m]."""
        return np.interp(distances, self.stations, self.vertices)

    def misses(self, fit: FittedCurve) -> tuple[float, float]:
        """Return how far [m] a curve strays from the vertices, and from the whole polyline."""
        at_vertices = abs(fit.at(self.stations).point - self.vertices)
        if not at_vertices[self._pinned].max() <= _ON_PIN:
            return math.inf, math.inf
        between = (self.stations[:-1, None] + self.chords[:, None] * np.arange(1, 8) / 8).ravel()
        at_chords = abs(fit.at(between).point - self.at(between))
        return at_vertices.max(), max(at_vertices.max(), 1.02 * at_chords.max())

    def circle(self, least_radius: float) -> FittedCurve | None:
        """Return the nearest arc between the two ends, made no tighter than `least_radius` [m]."""
        first, inner, last = self.vertices[0], self.vertices[1:-1], self.vertices[-1]
        chord = abs(last - first)
        if chord < self.stations[-1] / 20:
            return None
        # From any point of an arc, its ends are seen at the same angle: half of its turn.
        seen = (last - inner) * (inner - first).conj()
        half_turn = float(np.angle((seen * abs(seen)).sum())) or 1e-15
        if 2 * abs(math.sin(half_turn)) * least_radius > chord:
            widest = math.asin(chord / 2 / least_radius)
            half_turn = math.copysign(
                widest if abs(half_turn) <= math.pi / 2 else math.pi - widest, half_turn
            )
        curvature = 2 * math.sin(half_turn) / chord
        heading = float(np.angle(last - first)) - half_turn
        local = (self.vertices - first) * np.exp(-1j * heading)
        turned = np.unwrap(np.arctan2(curvature * local.real, 1 - curvature * local.imag))
        if (np.diff(turned / curvature) <= 0).any():  # noise has put vertices out of order
            turned = 2 * half_turn * self.stations / self.stations[-1]

        def at(distances: Array) -> CurveSamples:
            turn = np.interp(distances, self.stations, turned)
            step = 2 * np.sin(turn / 2) / curvature * np.exp(1j * (heading + turn / 2))
            return CurveSamples(first + step, heading + turn, np.full(len(turn), curvature))

        return FittedCurve(at, self.stations[[0, -1]])

    @property
    def is_long(self) -> bool:
        """Whether it has enough free vertices to tell noise from shape."""
        return len(self.vertices) > LONG and not self._pinned.all()

    @property
    def noise(self) -> float:
        """About the deviation [m] of the vertices from a smooth curve; 0 if they are few."""
        if not self.is_long:
            return 0.0
        # Fourth differences cancel a smooth curve, and multiply the deviation by the root of 70.
        across = (
            np.diff(self.vertices, 4)
            * np.exp(-1j * np.angle(self.vertices[4:] - self.vertices[:-4]))
        ).imag
        return float(np.median(abs(across))) / 0.6745 / math.sqrt(70)

    def splines(self, errors: list[float]) -> Iterator[FittedCurve]:
        """Yield the smoothest spline for each of these root-mean-square `errors` [m]."""
        from scipy.interpolate import CubicSpline, splev, splprep  # slow to import, seldom needed

        stations = np.union1d(self.stations, self._along_straights())
        points, degree = self.at(stations) - self.vertices[0], min(5, len(stations) - 1)
        pins = self.stations[self._pinned]
        # The fit is then eased onto its pins, over a good distance, so as not to follow their noise.
        beside = np.concatenate((pins[:-1] + _EASING, pins[1:] - _EASING))
        knots = np.union1d(pins, beside[np.tile(np.diff(pins) > 3 * _EASING, 2)])
        for error in errors:
            if error < self.noise:
                continue
            options = {"k": degree, "s": len(stations) * error**2, "nest": len(stations) + 12}
            (spline, _), *_ = splprep(
                [points.real, points.imag], u=stations, full_output=True, **options
            )
            misses = self.at(knots) - self.vertices[0] - (1, 1j) @ np.array(splev(knots, spline))
            easing = CubicSpline(knots, misses * np.isin(knots, pins), bc_type="natural")

            def derivative(
                u: Array, order: int, spline: Any = spline, easing: Any = easing
            ) -> Array:
                return (1, 1j) @ np.array(splev(u, spline, order)) + easing(u, order)

            yield self._fit(derivative, np.union1d(spline[0], knots))

    def interpolants(self, lead_in: float, lead_out: float) -> Iterator[FittedCurve]:
        """Yield splines through all vertices: with free ends, and along these headings unless NaN."""
        from scipy.interpolate import CubicSpline

        points = self.vertices - self.vertices[0]
        leads = [
            "not-a-knot" if math.isnan(h) else (1, np.exp(1j * h)) for h in (lead_in, lead_out)
        ]
        for ends in ("not-a-knot", leads):
            yield self._fit(CubicSpline(self.stations, points, bc_type=ends), self.stations)

    def _fit(self, derivative: Callable[[Array, int], Array], breaks: Array) -> FittedCurve:
        """Return the curve that has these derivatives, relative to the first vertex."""

        def at(distances: Array) -> CurveSamples:
            point, velocity, change = (derivative(distances, order) for order in range(3))
            curvature = (velocity.conj() * change).imag / abs(velocity) ** 3
            return CurveSamples(self.vertices[0] + point, np.angle(velocity), curvature)

        return FittedCurve(at, breaks)

    def _along_straights(self) -> Array:
        """Return further distances [m] at which to hold the curve to the long chords."""
        padded = np.pad(self.chords, 1, constant_values=math.inf)
        neighbour = np.maximum(np.minimum(padded[:-2], padded[2:]), np.median(self.chords) / 2)
        counts = np.minimum(self.chords / neighbour, 50)
        inside = (
            self.stations[i] + self.chords[i] * np.arange(1, int(counts[i])) / int(counts[i])
            for i in np.flatnonzero(counts > UNEVEN)
        )
        return np.concatenate([np.empty(0), *inside])
