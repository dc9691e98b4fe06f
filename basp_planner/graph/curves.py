"""Choose the curve for a bend that is drawn as lines, and cut it into clothoids."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.fairing import Fit, Polygon, Samples
from basp_planner.geometry.segments import advance, clothoids, wrap
from basp_planner.graph.bounds import Agility
from basp_planner.graph.stretches import speed_bound

_ON_CIRCLE = 0.0015  # [m] the most by which coordinates saved to the millimetre miss their arc
_ERRORS = [1e-5, 1e-4, *(2.5e-4 * 2 ** (step / 2) for step in range(11))]  # [m] tried in turn
_WORTH_IT = 1.005  # a curve that strays further must be this much quicker
_KINK_COST = 10.0  # [s/rad] about what a kink between the curve and the next line takes
_STRAY = 1e-7  # [m] between a clothoid and the curve
_MOST_HALVINGS = 12


class Outline(NamedTuple):
    """A bend's vertices, those that its curve must pass, and the headings of the lines beyond."""

    points: Array
    pinned: Array
    lead_in: float = math.nan
    lead_out: float = math.nan

    def reversed(self) -> "Outline":
        """Return the same bend, run the other way."""
        leads = self.lead_out + math.pi, self.lead_in + math.pi
        return Outline(self.points[::-1], self.pinned[::-1], *leads)


class Curve(NamedTuple):
    """A fit, run either way. `stations` [m] are those of the polygon's vertices, as driven."""

    fit: Fit
    stations: Array
    backwards: bool
    step: float  # [1/m] by which curvature may jump from one clothoid to the next

    def at(self, distances: Array) -> Samples:
        """Return the curve at these distances [m] along the polygon."""
        if not self.backwards:
            return self.fit.at(distances)
        point, heading, curvature = self.fit.at(self.stations[-1] - distances)
        return Samples(point, heading + math.pi, -curvature)

    def segments(self, marks: Array) -> tuple[Array, Array]:
        """Return clothoids from the first mark to the last, each with the mark before it."""
        breaks = self.stations[-1] - self.fit.breaks[::-1] if self.backwards else self.fit.breaks
        spans = np.diff(np.interp(marks, breaks, np.arange(len(breaks))))
        counts = np.ceil(4 * spans).clip(1).astype(int)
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
        return owner, rows


class Fitter:
    """Fits curves for one vehicle. A polygon gets the same curve whichever way it is driven."""

    def __init__(self, agility: Agility) -> None:
        self._agility = agility
        self._known: dict[tuple[bytes, bytes, float], Fit | None] = {}

    def through(self, points: Array) -> Curve | None:
        """Return a curve through all of `points` that keeps the deviation, if there is one."""
        return self.near(Outline(points, np.ones(len(points), bool)), self._agility.deviation)

    def near(self, outline: Outline, limit: float) -> Curve | None:
        """Return the best curve within `limit` [m] of the outline, if there is one."""
        points = outline.points
        ahead, back = ([(z.real, z.imag) for z in ends] for ends in (points[:2], points[:-3:-1]))
        backwards = bool(back < ahead)
        canonical = outline.reversed() if backwards else outline
        key = canonical.points.tobytes(), canonical.pinned.tobytes(), limit
        if key not in self._known:
            self._known[key] = self._best(canonical, limit)
        fit, stations = self._known[key], Polygon(points, outline.pinned).stations
        return fit and Curve(fit, stations, backwards, self._agility.unfelt_step)

    def _best(self, outline: Outline, limit: float) -> Fit | None:
        """Return the arc that the outline was drawn from, or else the quickest spline."""
        polygon = Polygon(outline.points, outline.pinned)
        if circle := polygon.circle(self._agility.radius):
            at_vertices, at_lines = polygon.misses(circle)
            if at_vertices <= _ON_CIRCLE and at_lines <= limit:
                return circle
        best, best_time = None, math.inf
        errors = [0.0] if outline.pinned.all() else [e for e in _ERRORS if e <= limit / 2]
        for fit in polygon.splines(errors):
            if polygon.misses(fit)[1] <= limit:
                ends = fit.at(polygon.stations[[0, -1]]).heading
                kinks = np.nansum(abs(wrap(ends - (outline.lead_in, outline.lead_out))))
                if (time := self._time(fit) + _KINK_COST * kinks) * _WORTH_IT < best_time:
                    best, best_time = fit, time
        return best

    def _time(self, fit: Fit) -> float:
        """Return about how long [s] the curve takes with free ends; infinity if it is too tight."""
        agility, spans = self._agility, len(fit.breaks) - 1
        marks = np.interp(np.linspace(0, spans, 24 * spans + 1), np.arange(spans + 1), fit.breaks)
        point, _, curvature = fit.at(marks)
        if not abs(curvature).max() * agility.radius <= 0.999:
            return math.inf
        steps = abs(np.diff(point))
        w = speed_bound(agility._asdict(), abs(curvature[1:])) ** 2
        w = np.minimum(w, agility.yaw_acceleration * steps / (abs(np.diff(curvature)) + 1e-30))
        s = np.cumsum(steps)
        gained, lost = 2 * agility.max_acceleration * s, 2 * agility.max_deceleration * s
        w = np.minimum.accumulate(w - gained) + gained
        w = np.minimum.accumulate((w + lost)[::-1])[::-1] - lost
        return float((steps / np.sqrt(np.maximum(w, 1e-12))).sum())
