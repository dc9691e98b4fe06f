"""Smooth curves through the vertices of a polyline. Points of the plane are complex numbers."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array

_ON_PIN = 1e-7  # [m] that a curve may miss a point which it must pass
_PIN_WEIGHT = 1e6
UNEVEN = 2.5  # a chord this much longer than its neighbours is a straight, and no sample


class Samples(NamedTuple):
    """Points of a curve, with their headings [rad] and curvatures [1/m]."""

    point: Array
    heading: Array
    curvature: Array


class Fit(NamedTuple):
    """A curve `at` distances [m] along the polyline. It is one polynomial or arc between `breaks`."""

    at: Callable[[Array], Samples]
    breaks: Array


class Polygon:
    """A polyline of three or more `vertices`, of which those `pinned` must lie on the curve."""

    def __init__(self, vertices: Array, pinned: Array) -> None:
        self.vertices, self._pinned = vertices, pinned
        self.chords = abs(np.diff(vertices))
        self.stations = np.append(0, np.cumsum(self.chords))

    def at(self, distances: Array) -> Array:
        """Return the points at these distances [m]."""
        return np.interp(distances, self.stations, self.vertices)

    def misses(self, fit: Fit) -> tuple[float, float]:
        """Return how far [m] a curve strays from the vertices, and from the whole polyline."""
        at_vertices = abs(fit.at(self.stations).point - self.vertices)
        if not at_vertices[self._pinned].max() <= _ON_PIN:
            return math.inf, math.inf
        between = (self.stations[:-1, None] + self.chords[:, None] * np.arange(1, 8) / 8).ravel()
        at_chords = abs(fit.at(between).point - self.at(between))
        return at_vertices.max(), max(at_vertices.max(), 1.02 * at_chords.max())

    def circle(self, least_radius: float) -> Fit | None:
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
        if (np.diff(turned / curvature) <= 0).any():
            return None

        def at(distances: Array) -> Samples:
            turn = np.interp(distances, self.stations, turned)
            step = 2 * np.sin(turn / 2) / curvature * np.exp(1j * (heading + turn / 2))
            return Samples(first + step, heading + turn, np.full(len(turn), curvature))

        return Fit(at, self.stations[[0, -1]])

    def splines(self, errors: list[float]) -> Iterator[Fit]:
        """Yield the smoothest spline for each of these root-mean-square `errors` [m]."""
        from scipy.interpolate import splev, splprep  # slow to import, and seldom needed

        stations = np.union1d(self.stations, self._along_straights())
        points = self.at(stations) - self.vertices[0]
        weights = np.where(np.isin(stations, self.stations[self._pinned]), _PIN_WEIGHT, 1.0)
        degree = min(5, len(stations) - 1)
        for error in errors:
            (spline, _), *_ = splprep(
                [points.real, points.imag],
                weights,
                stations,
                k=degree,
                s=len(stations) * error**2,
                nest=len(stations) + 2 * degree + 2,
                full_output=True,
            )

            def at(distances: Array, spline: object = spline) -> Samples:
                point, velocity, change = (
                    (1, 1j) @ np.array(splev(distances, spline, order)) for order in range(3)
                )
                curvature = (velocity.conj() * change).imag / abs(velocity) ** 3
                return Samples(self.vertices[0] + point, np.angle(velocity), curvature)

            yield Fit(at, np.unique(spline[0]))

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
