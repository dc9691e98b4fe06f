"""Fit smooth curves to a polyline: a circular arc, smoothing splines and interpolating splines.

`graph.bend_curves` chooses among these for a bend that is drawn as lines. Points of the plane are
complex numbers. A *chord* is the line between two vertices, and a *station* is a distance [m] along
the polyline. A fitted curve has the station as its parameter, so each of its points stands for one
point of the polyline.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array

MANY_CHORDS = 12  # enough to tell noise from shape
MAX_CHORD_RATIO = 2.5  # a chord this much longer than its neighbour is a straight, and no sample

_PIN_TOLERANCE = 1e-7  # [m] by which a curve may miss a vertex that it must pass
_PARTS_PER_CHORD = 8  # between the points at which a curve's distance from a chord is measured
_PROBE_MARGIN = 1.02  # the most by which the distance may exceed that at those points
_MAX_LENGTH_OVER_CHORD = 20  # of an arc. The ends of a nearly closed loop do not fix its circle
_SPLINE_DEGREE = 5
_SPARE_KNOTS = 2 * _SPLINE_DEGREE + 2  # that SciPy needs, beyond one for each point
_CORRECTION_LENGTH = 1.0  # [m] over which a spline is bent onto a pinned vertex
_MAX_POINTS_PER_STRAIGHT = 50
_MEDIAN_OVER_SIGMA = 0.6745  # the median of |x|, for x of the standard normal distribution


class CurveSamples(NamedTuple):
    """Some points of a curve, with its direction and curvature at each."""

    point: Array  # complex [m]
    heading: Array  # [rad]
    curvature: Array  # [1/m]


class FittedCurve(NamedTuple):
    """A curve near a polyline."""

    at: Callable[[Array], CurveSamples]  # evaluates it at stations [m]
    breaks: Array  # the stations [m] between which it is one polynomial or circular arc


class FitError(NamedTuple):
    """The largest distances [m] of a curve from its polyline."""

    at_vertices: float
    overall: float


class PolylineFitter:
    """A polyline of three or more vertices, with the ways to fit a curve to it.

    Attributes:
        vertices: (n,) complex [m].
        chords: (n - 1,) their lengths [m].
        stations: (n,) the station [m] of each vertex.
    """

    def __init__(self, vertices: Array, pinned: Array) -> None:
        """`pinned` marks the vertices that a curve must pass through."""
        self.vertices = vertices
        self.chords = abs(np.diff(vertices))
        self.stations = np.append(0, np.cumsum(self.chords))
        self._pinned = pinned

    @property
    def is_long(self) -> bool:
        """Whether it has enough vertices, not all of them pinned, to tell noise from shape."""
        return len(self.chords) >= MANY_CHORDS and not self._pinned.all()

    @property
    def noise(self) -> float:
        """About the standard deviation [m] of the vertices from a smooth curve; 0 unless it is long."""
        if not self.is_long:
            return 0.0
        # Fourth differences cancel a smooth curve, and multiply the deviation by the root of 70.
        heading = np.angle(self.vertices[4:] - self.vertices[:-4])
        sideways = (np.diff(self.vertices, 4) * np.exp(-1j * heading)).imag
        return float(np.median(abs(sideways))) / _MEDIAN_OVER_SIGMA / math.sqrt(70)

    def at(self, stations: Array) -> Array:
        """Return the points of the polyline at these stations [m]."""
        return np.interp(stations, self.stations, self.vertices)

    def error_of(self, fit: FittedCurve) -> FitError:
        """Return how far a curve gets from the polyline: infinitely far if it misses a pinned vertex."""
        at_vertices = abs(fit.at(self.stations).point - self.vertices)
        if not at_vertices[self._pinned].max() <= _PIN_TOLERANCE:
            return FitError(math.inf, math.inf)
        into_chords = self.chords[:, None] * np.arange(1, _PARTS_PER_CHORD) / _PARTS_PER_CHORD
        probes = (self.stations[:-1, None] + into_chords).ravel()
        at_probes = abs(fit.at(probes).point - self.at(probes))
        return FitError(at_vertices.max(), max(at_vertices.max(), _PROBE_MARGIN * at_probes.max()))

    def circular_arc(self, min_radius: float) -> FittedCurve | None:
        """Return the nearest arc between the two ends, widened to `min_radius` [m] if need be.

        Returns None if the polyline is all but a closed loop.
        """
        first, last = self.vertices[0], self.vertices[-1]
        chord = abs(last - first)
        if chord < self.stations[-1] / _MAX_LENGTH_OVER_CHORD:
            return None
        # At any point of an arc, the lines from its start and to its end differ by half of its turn.
        inner = self.vertices[1:-1]
        turn_at_vertices = (last - inner) * (inner - first).conj()
        weighted_sum = (turn_at_vertices * abs(turn_at_vertices)).sum()
        half_turn = float(np.angle(weighted_sum)) or 1e-15
        if 2 * abs(math.sin(half_turn)) * min_radius > chord:
            allowed = math.asin(chord / 2 / min_radius)
            if abs(half_turn) > math.pi / 2:  # it is the longer arc of its circle
                allowed = math.pi - allowed
            half_turn = math.copysign(allowed, half_turn)
        curvature = 2 * math.sin(half_turn) / chord
        heading = float(np.angle(last - first)) - half_turn

        # Each vertex stands for the nearest point of the arc, at which it has `turned` so far.
        local = (self.vertices - first) * np.exp(-1j * heading)
        turned = np.unwrap(np.arctan2(curvature * local.real, 1 - curvature * local.imag))
        if (np.diff(turned / curvature) <= 0).any():  # noise has put vertices out of order
            turned = 2 * half_turn * self.stations / self.stations[-1]

        def at(stations: Array) -> CurveSamples:
            turn = np.interp(stations, self.stations, turned)
            step = 2 * np.sin(turn / 2) / curvature * np.exp(1j * (heading + turn / 2))
            return CurveSamples(first + step, heading + turn, np.full(len(turn), curvature))

        return FittedCurve(at, self.stations[[0, -1]])

    def smoothing_splines(self, rms_errors: list[float]) -> Iterator[FittedCurve]:
        """Yield the smoothest spline for each root-mean-square error [m] that is above the noise.

        A cubic correction is added to each, which bends it onto the pinned vertices. That is spread
        over a good distance, so that the curve does not follow their noise.
        """
        from scipy.interpolate import CubicSpline, splprep  # slow to import, and seldom needed

        stations = np.union1d(self.stations, self._stations_along_straights())
        points = self.at(stations) - self.vertices[0]
        pins = self.stations[self._pinned]
        # Between two pins that are far apart, the correction returns to zero.
        are_far_apart = np.diff(pins) > 3 * _CORRECTION_LENGTH
        beside_pins = np.append(pins[:-1] + _CORRECTION_LENGTH, pins[1:] - _CORRECTION_LENGTH)
        knots = np.union1d(pins, beside_pins[np.tile(are_far_apart, 2)])
        for error in rms_errors:
            if error < self.noise:
                continue
            (spline, _), *_ = splprep(
                [points.real, points.imag],
                u=stations,
                k=min(_SPLINE_DEGREE, len(stations) - 1),
                s=len(stations) * error**2,
                nest=len(stations) + _SPARE_KNOTS,
                full_output=True,
            )
            misses = self.at(knots) - self.vertices[0] - _evaluate(spline, knots, 0)
            correction = CubicSpline(knots, misses * np.isin(knots, pins), bc_type="natural")
            spline_knots, _, _ = spline
            derivative = partial(_evaluate_corrected, spline, correction)
            yield self._curve_with(derivative, np.union1d(spline_knots, knots))

    def interpolating_splines(self, heading_in: float, heading_out: float) -> Iterator[FittedCurve]:
        """Yield two cubic splines through all vertices.

        The first has free ends. The second starts and ends along these headings [rad], unless NaN.
        """
        from scipy.interpolate import CubicSpline

        free_end = "not-a-knot"
        directed_ends = [
            free_end if math.isnan(heading) else (1, np.exp(1j * heading))  # the first derivative
            for heading in (heading_in, heading_out)
        ]
        points = self.vertices - self.vertices[0]
        for ends in (free_end, directed_ends):
            yield self._curve_with(CubicSpline(self.stations, points, bc_type=ends), self.stations)

    def _curve_with(self, derivative: Callable[[Array, int], Array], breaks: Array) -> FittedCurve:
        """Return the curve that has this `derivative(stations, order)`, relative to the first vertex."""

        def at(stations: Array) -> CurveSamples:
            point, velocity, acceleration = (derivative(stations, order) for order in range(3))
            curvature = (velocity.conj() * acceleration).imag / abs(velocity) ** 3
            return CurveSamples(self.vertices[0] + point, np.angle(velocity), curvature)

        return FittedCurve(at, breaks)

    def _stations_along_straights(self) -> Array:
        """Return further stations [m] inside the long chords, at which to hold a spline to them."""
        padded = np.pad(self.chords, 1, constant_values=math.inf)
        shorter_neighbour = np.minimum(padded[:-2], padded[2:])
        spacing = np.maximum(shorter_neighbour, np.median(self.chords) / 2)
        ratios = np.minimum(self.chords / spacing, _MAX_POINTS_PER_STRAIGHT)
        stations = [np.empty(0)]
        for chord in np.flatnonzero(ratios > MAX_CHORD_RATIO):
            count = int(ratios[chord])
            stations.append(self.stations[chord] + self.chords[chord] * np.arange(1, count) / count)
        return np.concatenate(stations)


def _evaluate(spline: Any, stations: Array, order: int) -> Array:
    """Return a derivative of a spline from `splprep`, as complex numbers."""
    from scipy.interpolate import splev

    return (1, 1j) @ np.array(splev(stations, spline, order))


def _evaluate_corrected(spline: Any, correction: Any, stations: Array, order: int) -> Array:
    return _evaluate(spline, stations, order) + correction(stations, order)
