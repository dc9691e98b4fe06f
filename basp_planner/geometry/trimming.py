"""Cut a part out of a NURBS curve, exactly, and find the parameter of a distance along it."""

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.splines import Spline

_SAMPLES = 4096  # chords that measure a curve, or a few for each span if that is more
_ON_KNOT = 1e-3  # [m] a cut this near a knot is made there, as a knot may be a corner


def trimmed(spline: Spline, low: float, high: float) -> Spline:
    """Return the part between two parameters, clamped, with knots from 0 to 1."""
    degree, old = spline.degree, spline.knots
    inner = old[(old > low) & (old < high)]
    knots = np.concatenate(([low] * (degree + 1), inner, [high] * (degree + 1)))
    controls = np.array(
        [
            _blossom(spline, knots[index : index + degree + 2])
            for index in range(len(inner) + degree + 1)
        ]
    )
    points = controls[:, :2] / controls[:, 2:] + spline.points[0]
    return Spline(degree, points, controls[:, 2], (knots - low) / (high - low))


def _blossom(spline: Spline, support: Array) -> Array:
    """Return the homogeneous control point of the basis function with these knots.

    That is de Boor's scheme with the inner knots as its arguments, on any span under the function.
    """
    degree, knots = spline.degree, spline.knots
    span = int(np.searchsorted(knots, support[0], side="right")) - 1
    near = slice(span - degree, span + 1)
    weights = spline.weights[near, None]
    row = np.hstack(((spline.points[near] - spline.points[0]) * weights, weights))
    for level, u in enumerate(support[1:-1], 1):
        left, right = (
            knots[span - degree + level : span + 1],
            knots[span + 1 : span + degree + 2 - level],
        )
        share = ((u - left) / (right - left))[:, None]
        row = (1 - share) * row[:-1] + share * row[1:]
    return row[0]


class MeasuredSpline:
    """Measures along a spline, which is `length` [m] long."""

    def __init__(self, spline: Spline) -> None:
        from scipy.interpolate import BSpline  # slow to import, and most roadmaps have no splines

        self._spline, weights = spline, spline.weights[:, None]
        breaks = np.unique(spline.knots[spline.degree : len(spline.points) + 1])
        self._each = max(_SAMPLES // (len(breaks) - 1), 8)
        steps = np.arange((len(breaks) - 1) * self._each + 1) / self._each
        self._u = np.interp(steps, np.arange(len(breaks)), breaks)
        homogeneous = np.hstack(((spline.points - spline.points[0]) * weights, weights))
        values = BSpline(spline.knots, homogeneous, spline.degree)(self._u)
        chords = abs(np.diff((values[:, 0] + 1j * values[:, 1]) / values[:, 2]))
        self._s = np.append(0, np.cumsum(chords))
        self.length = float(self._s[-1])

    def between(self, begin: float, end: float) -> Spline:
        """Return the part from `begin` to `end` [m]."""
        low, high = self._parameter(begin), self._parameter(end)
        if high <= low:  # shorter than the reach of a knot
            low = min(low, self._u[-1] - 1e-9)
            high = low + 1e-9
        return trimmed(self._spline, low, min(high, self._u[-1]))

    def _parameter(self, s: float) -> float:
        if s <= 0 or s >= self.length:
            return float(self._u[0 if s <= 0 else -1])
        gaps = abs(self._s[:: self._each] - s)
        if gaps.min() < _ON_KNOT:
            return float(self._u[:: self._each][gaps.argmin()])
        return float(np.interp(s, self._s, self._u))


Ruler = MeasuredSpline  # RENAMED
