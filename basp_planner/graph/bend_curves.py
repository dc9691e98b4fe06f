"""Choose the curve for a bend that is drawn as lines, and cut it into clothoids."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.segments import advance, clothoids, wrap
from basp_planner.geometry.smoothing import CurveSamples, FittedCurve, PolylineFitter
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.edge_segments import speed_bound

_ON_CIRCLE = 0.0015  # [m] the most by which coordinates saved to the millimetre miss their arc
_ERRORS = [1e-5, 1e-4, *(2.5e-4 * 2 ** (step / 2) for step in range(13))]  # [m] tried in turn
_WORTH_IT = 1.005  # a curve that strays further must be this much quicker
_KINK_COST = 10.0  # [s/rad] about what a kink between the curve and the next line takes
_TOO_TIGHT = 1e12  # [s]
DENSE = 0.15  # [m] between the points of a recorded path, at most
_STRAY = 1e-7  # [m] between a clothoid and the curve
_MOST_HALVINGS = 12


class BendOutline(NamedTuple):
    """A bend's vertices, those that its curve must pass, and the headings of the lines beyond."""

    points: Array
    pinned: Array
    lead_in: float = math.nan
    lead_out: float = math.nan

    def reversed(self) -> "BendOutline":
        """Return the same bend, run the other way."""
        leads = self.lead_out + math.pi, self.lead_in + math.pi
        return BendOutline(self.points[::-1], self.pinned[::-1], *leads)


class BendCurve(NamedTuple):
    """A fit, run either way."""

    fit: FittedCurve
    backwards: bool
    polygon: PolylineFitter  # as driven
    step: float  # [1/m] by which curvature may jump from one clothoid to the next

    @property
    def stations(self) -> Array:
        """The distances [m] along the polygon of its vertices."""
        return self.polygon.stations

    def at(self, distances: Array) -> CurveSamples:
        """Return the curve at these distances [m] along the polygon."""
        if not self.backwards:
            return self.fit.at(distances)
        point, heading, curvature = self.fit.at(self.stations[-1] - distances)
        return CurveSamples(point, heading + math.pi, -curvature)

    def segments(self, marks: Array) -> tuple[Array, Array, Array]:
        """Return clothoids from the first mark to the last.

        That is: the mark before each, the SEGMENT records, and how far [m] each is off the polygon.
        """
        breaks = self.stations[-1] - self.fit.breaks[::-1] if self.backwards else self.fit.breaks
        spans = np.diff(np.interp(marks, breaks, np.arange(len(breaks))))
        chords = np.diff(np.interp(marks, self.stations, np.arange(len(self.stations))))
        is_coarse = np.median(self.polygon.chords) > DENSE
        counts = np.ceil(np.maximum(4 * spans, 24 * chords * is_coarse) - 1e-9).clip(1).astype(int)
        for halvings in range(_MOST_HALVINGS):
            owner, index = expand(np.zeros(len(counts), int), counts)
            cuts = marks[owner] + index * (np.diff(marks) / counts)[owner]
            point, heading, curvature = self.at(np.append(cuts, marks[-1]))
            pairs = (np.column_stack((a[:-1], a[1:])) for a in (point, heading, curvature))
            rows = clothoids(*pairs)
            x, y, _ = advance(rows, rows["length"])
            coarse = abs(x + 1j * y - point[1:]) > _STRAY
            coarse |= abs(rows["curvature"] - curvature[:-1]) > self.step / 2
            coarse |= abs(np.diff(curvature)) > 0.04 * np.maximum(rows["peak"], 0.1)
            coarse &= rows["length"] > 1e-3
            if not coarse.any() or halvings == _MOST_HALVINGS - 1:
                break
            counts[np.unique(owner[coarse])] *= 2
        edges = np.append(cuts, marks[-1])
        probes = np.column_stack((cuts, cuts + np.diff(edges) / 2, edges[1:])).ravel()
        strays = abs(self.at(probes).point - self.polygon.at(probes)).reshape(-1, 3).max(axis=1)
        return owner, rows, strays


class BendFitter:
    """Fits curves for one vehicle. A polygon gets the same curve whichever way it is driven."""

    def __init__(self, agility: KinematicLimits) -> None:
        self._agility = agility
        self._known: dict[tuple[bytes, bytes, float], FittedCurve | None] = {}

    def near(self, outline: BendOutline, limit: float) -> BendCurve | None:
        """Return the best curve within `limit` [m] of the outline, if there is one."""
        points = outline.points
        ahead, back = ([(z.real, z.imag) for z in ends] for ends in (points[:2], points[:-3:-1]))
        backwards = bool(back < ahead)
        canonical = outline.reversed() if backwards else outline
        key = canonical.points.tobytes(), canonical.pinned.tobytes(), limit
        if key not in self._known:
            self._known[key] = self._best(canonical, limit)
        fit, polygon = self._known[key], PolylineFitter(points, outline.pinned)
        return fit and BendCurve(fit, backwards, polygon, self._agility.unfelt_step)

    def _best(self, outline: BendOutline, limit: float) -> FittedCurve | None:
        """Return the arc that the outline was drawn from, or else the quickest spline."""
        polygon = PolylineFitter(outline.points, outline.pinned)
        if circle := polygon.circle(self._agility.min_radius):
            at_vertices, at_lines = polygon.misses(circle)
            if at_vertices <= max(_ON_CIRCLE, 5 * polygon.noise) and at_lines <= limit:
                return circle
            # An exact, coarse polygon is better served by its own circle, beside its lines.
            is_exact = at_vertices < _STRAY and np.median(polygon.chords) > DENSE
            if is_exact and at_lines <= self._agility.deviation:
                return None
        # A long outline that is too tight stays so. A short one may do better as separate corners.
        best, best_time = None, math.inf if polygon.is_long else _TOO_TIGHT
        fits = polygon.splines([error for error in _ERRORS if error <= limit / 1.5])
        if outline.pinned.all():
            fits = polygon.interpolants(outline.lead_in, outline.lead_out)
        for fit in fits:
            if polygon.misses(fit)[1] <= limit:
                ends = fit.at(polygon.stations[[0, -1]]).heading
                kinks = np.nansum(abs(wrap(ends - (outline.lead_in, outline.lead_out))))
                if (time := self._time(fit) + _KINK_COST * kinks) * _WORTH_IT < best_time:
                    best, best_time = fit, time
        return best

    def _time(self, fit: FittedCurve) -> float:
        """Return about how long [s] the curve takes with free ends; more if it is too tight."""
        agility, spans = self._agility, len(fit.breaks) - 1
        marks = np.interp(np.linspace(0, spans, 24 * spans + 1), np.arange(spans + 1), fit.breaks)
        point, _, curvature = fit.at(marks)
        if not (tightness := abs(curvature).max() * agility.min_radius) <= 0.999:
            return _TOO_TIGHT * tightness
        steps = abs(np.diff(point))
        w = speed_bound(agility._asdict(), abs(curvature[1:])) ** 2
        w = np.minimum(w, agility.max_yaw_acceleration * steps / (abs(np.diff(curvature)) + 1e-30))
        s = np.cumsum(steps)
        gained, lost = 2 * agility.max_acceleration * s, 2 * agility.max_deceleration * s
        w = np.minimum.accumulate(w - gained) + gained
        w = np.minimum.accumulate((w + lost)[::-1])[::-1] - lost
        return float((steps / np.sqrt(np.maximum(w, 1e-12))).sum())
