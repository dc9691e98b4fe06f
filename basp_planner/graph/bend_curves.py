"""Choose the curve for a bend that is drawn as lines, and cut that curve into clothoids.

`geometry.smoothing` offers circular arcs and splines near the bend's polyline. This module takes
the arc that the points were sampled from, if there is one, and otherwise the spline that the
vehicle drives quickest. `bends` writes the result into the lanes.

Points of the plane are complex numbers. A point of a curve is named by its *station*: the distance
[m] along the polyline of the point that it stands for.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.segments import advance, clothoids, wrap
from basp_planner.geometry.smoothing import CurveSamples, FittedCurve, PolylineFitter
from basp_planner.graph.bend_detection import RECORDED_SPACING
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.edge_segments import speed_bound

# Choosing a curve.
_ON_CIRCLE = 0.0015  # [m] the most by which coordinates saved to the millimetre miss their arc
_EXACTLY_ON_CIRCLE = 1e-7  # [m]
_NOISE_PEAK = 5  # standard deviations by which noisy points may miss their arc
_RMS_ERRORS = [1e-5, 1e-4, *(2.5e-4 * 2 ** (step / 2) for step in range(13))]  # [m] tried in turn
_PEAK_OVER_RMS = 1.5  # a spline's largest error is at least about this many times its RMS error
_MIN_SPEED_UP = 1.005  # a spline that deviates more must be this much quicker
_KINK_COST = 10.0  # [s/rad] about what a kink between the curve and the next line takes
_MAX_TIGHTNESS = 0.999  # the share of the vehicle's largest curvature that a spline may have
_TOO_TIGHT = 1e12  # [s] times from here on belong to curves that the vehicle cannot drive
_TIMING_STEPS = 24  # for each polynomial of a spline

# Cutting it into clothoids.
_CLOTHOIDS_PER_POLYNOMIAL = 4
_CLOTHOIDS_PER_COARSE_CHORD = 24
_MAX_CLOTHOID_ERROR = 1e-7  # [m] between the end of a clothoid and the curve
_MAX_CURVATURE_CHANGE = 0.04  # along one clothoid, as a share of its curvature
_NEARLY_STRAIGHT = 0.1  # [1/m] a smaller curvature counts as this much, for that share
_MIN_CLOTHOID_LENGTH = 1e-3  # [m] a shorter one is not halved again
_MAX_HALVINGS = 11


class BendOutline(NamedTuple):
    """A bend as it is drawn."""

    points: Array  # (n,) complex [m], its vertices
    pinned: Array  # (n,) whether the curve must pass through each
    heading_before: float  # [rad] of the line that leads into the bend; NaN if there is none
    heading_after: float  # [rad] of the line that leads out of it; NaN if there is none

    def reversed(self) -> "BendOutline":
        """Return the same bend, run the other way."""
        return BendOutline(
            self.points[::-1],
            self.pinned[::-1],
            heading_before=self.heading_after + math.pi,
            heading_after=self.heading_before + math.pi,
        )


class BendClothoids(NamedTuple):
    """The n clothoids into which a bend's curve is cut."""

    segments: Array  # (n,) SEGMENT records
    interval: Array  # (n,) which of the intervals between the given boundaries each lies in
    deviation: Array  # (n,) [m] the distance of each from the polyline


class BendCurve(NamedTuple):
    """The curve of a bend, in the direction in which it is driven."""

    fit: FittedCurve
    is_flipped: bool  # `fit` runs the other way
    polyline: PolylineFitter  # in the direction of driving
    curvature_tolerance: float  # [1/m] by which curvature may step from one clothoid to the next

    @property
    def stations(self) -> Array:
        """The stations [m] of the polyline's vertices."""
        return self.polyline.stations

    @property
    def is_coarse(self) -> bool:
        """Whether the vertices are further apart than those of a recorded path."""
        return _is_coarse(self.polyline)

    def at(self, stations: Array) -> CurveSamples:
        """Return the curve at these stations [m]."""
        if not self.is_flipped:
            return self.fit.at(stations)
        point, heading, curvature = self.fit.at(self.stations[-1] - stations)
        return CurveSamples(point, heading + math.pi, -curvature)

    def cut(self, boundaries: Array) -> BendClothoids:
        """Return the curve as clothoids, with a cut at each of these rising stations [m]."""
        counts = self._first_counts(boundaries)
        for halvings in range(_MAX_HALVINGS + 1):
            interval, index = expand(np.zeros(len(counts), int), counts)
            starts = boundaries[interval] + index * (np.diff(boundaries) / counts)[interval]
            cuts = np.append(starts, boundaries[-1])
            samples = self.at(cuts)
            segments = clothoids(*(np.column_stack((field[:-1], field[1:])) for field in samples))
            is_too_long = self._is_too_long(segments, samples)
            if not is_too_long.any() or halvings == _MAX_HALVINGS:
                break
            counts[np.unique(interval[is_too_long])] *= 2

        # Measure each clothoid's distance from the polyline at its start, its middle and its end.
        probes = np.column_stack((starts, starts + np.diff(cuts) / 2, cuts[1:])).ravel()
        distances = abs(self.at(probes).point - self.polyline.at(probes))
        return BendClothoids(segments, interval, distances.reshape(-1, 3).max(axis=1))

    def _first_counts(self, boundaries: Array) -> Array:
        """Return into how many clothoids to cut each interval at first."""
        breaks = self.stations[-1] - self.fit.breaks[::-1] if self.is_flipped else self.fit.breaks
        polynomials = np.diff(np.interp(boundaries, breaks, np.arange(len(breaks))))
        counts = _CLOTHOIDS_PER_POLYNOMIAL * polynomials
        if self.is_coarse:
            chords = np.diff(np.interp(boundaries, self.stations, np.arange(len(self.stations))))
            counts = np.maximum(counts, _CLOTHOIDS_PER_COARSE_CHORD * chords)
        return np.ceil(counts - 1e-9).clip(1).astype(int)

    def _is_too_long(self, segments: Array, ends: CurveSamples) -> Array:
        """Return which clothoids follow the curve too roughly, given its samples at their ends."""
        x, y, _ = advance(segments, segments["length"])
        misses_end = abs(x + 1j * y - ends.point[1:]) > _MAX_CLOTHOID_ERROR
        has_step = abs(segments["curvature"] - ends.curvature[:-1]) > self.curvature_tolerance / 2
        max_change = _MAX_CURVATURE_CHANGE * np.maximum(segments["peak"], _NEARLY_STRAIGHT)
        changes_too_much = abs(np.diff(ends.curvature)) > max_change
        can_be_halved = segments["length"] > _MIN_CLOTHOID_LENGTH
        return (misses_end | has_step | changes_too_much) & can_be_halved


class BendFitter:
    """Fits the curves of bends for one vehicle. A bend gets the same curve in both directions."""

    def __init__(self, limits: KinematicLimits) -> None:
        self._limits = limits
        self._fits: dict[tuple[bytes, bytes, float], FittedCurve | None] = {}

    def fit(self, outline: BendOutline, max_distance: float) -> BendCurve | None:
        """Return the best curve within `max_distance` [m] of the outline, if there is one."""
        # Always fit from the end with the smaller coordinates, so that both directions agree.
        from_start = [(point.real, point.imag) for point in outline.points[:2]]
        from_end = [(point.real, point.imag) for point in outline.points[::-1][:2]]
        is_flipped = bool(from_end < from_start)
        canonical = outline.reversed() if is_flipped else outline

        key = canonical.points.tobytes(), canonical.pinned.tobytes(), max_distance
        if key not in self._fits:
            self._fits[key] = self._best_fit(canonical, max_distance)
        if (fit := self._fits[key]) is None:
            return None
        polyline = PolylineFitter(outline.points, outline.pinned)
        return BendCurve(fit, is_flipped, polyline, self._limits.curvature_tolerance)

    def _best_fit(self, outline: BendOutline, max_distance: float) -> FittedCurve | None:
        """Return the arc that the outline was sampled from, or else the quickest spline."""
        polyline = PolylineFitter(outline.points, outline.pinned)
        if arc := polyline.circular_arc(self._limits.min_radius):
            error = polyline.error_of(arc)
            is_on_arc = error.at_vertices <= max(_ON_CIRCLE, _NOISE_PEAK * polyline.noise)
            if is_on_arc and error.overall <= max_distance:
                return arc
            # Exact, coarse samples of an arc do better with that arc, added beside their lines.
            is_exact = error.at_vertices < _EXACTLY_ON_CIRCLE and _is_coarse(polyline)
            if is_exact and error.overall <= self._limits.max_deviation:
                return None
        return self._quickest_spline(outline, polyline, max_distance)

    def _quickest_spline(
        self, outline: BendOutline, polyline: PolylineFitter, max_distance: float
    ) -> FittedCurve | None:
        """Return the spline within `max_distance` [m] that takes the least time, with its kinks."""
        outer_headings = outline.heading_before, outline.heading_after
        if outline.pinned.all():
            splines = polyline.interpolating_splines(*outer_headings)
        else:
            rms_errors = [error for error in _RMS_ERRORS if error <= max_distance / _PEAK_OVER_RMS]
            splines = polyline.smoothing_splines(rms_errors)
        # A long bend that is too tight stays so. A short one may do better as separate corners.
        best_time = math.inf if polyline.is_long else _TOO_TIGHT
        best = None
        for spline in splines:
            if polyline.error_of(spline).overall <= max_distance:
                end_headings = spline.at(polyline.stations[[0, -1]]).heading
                kinks = np.nansum(abs(wrap(end_headings - outer_headings)))
                time = self._driving_time(spline) + _KINK_COST * kinks
                if time * _MIN_SPEED_UP < best_time:
                    best = spline
                    best_time = time
        return best

    def _driving_time(self, fit: FittedCurve) -> float:
        """Return about how long [s] a curve takes, at any speed at its ends.

        A curve that is too tight gets a time from `_TOO_TIGHT` on, which grows with its curvature.
        """
        limits = self._limits
        polynomials = len(fit.breaks) - 1
        parameters = np.linspace(0, polynomials, _TIMING_STEPS * polynomials + 1)
        point, _, curvature = fit.at(np.interp(parameters, np.arange(polynomials + 1), fit.breaks))
        tightness = abs(curvature).max() * limits.min_radius
        if not tightness <= _MAX_TIGHTNESS:
            return _TOO_TIGHT * tightness

        # Bound w, the speed squared, at each step. Then make a forward and a backward pass.
        steps = abs(np.diff(point))
        w = speed_bound(limits._asdict(), abs(curvature[1:])) ** 2
        w = np.minimum(w, limits.max_yaw_acceleration * steps / (abs(np.diff(curvature)) + 1e-30))
        if limits.max_steering_rate < math.inf:
            steered = abs(np.diff(np.arctan(limits.wheelbase * curvature)))
            w = np.minimum(w, (limits.max_steering_rate * steps / (steered + 1e-30)) ** 2)
        distance = np.cumsum(steps)
        gained = 2 * limits.max_acceleration * distance
        w = np.minimum.accumulate(w - gained) + gained
        lost = 2 * limits.max_deceleration * distance
        w = np.minimum.accumulate((w + lost)[::-1])[::-1] - lost
        return float((steps / np.sqrt(np.maximum(w, 1e-12))).sum())


def _is_coarse(polyline: PolylineFitter) -> bool:
    return bool(np.median(polyline.chords) > RECORDED_SPACING)
