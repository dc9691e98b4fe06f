"""Cut a part out of a NURBS curve, exactly.

An order that starts or ends inside an edge carries only that part of the edge's curve. `trimmed`
cuts between two values of the curve's parameter, and `MeasuredSpline` between two distances along
it.
"""

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.splines import Spline

_CHORDS = 4096  # by which a curve's length is measured
_MIN_CHORDS_PER_SPAN = 8  # between two knots
_SNAP_TO_KNOT = 1e-3  # [m] a cut this near a knot is made there, as a knot may be a corner
_MIN_PARAMETER_RANGE = 1e-9  # of a part


def trimmed(spline: Spline, low: float, high: float) -> Spline:
    """Return the part between two parameters, clamped, with knots from 0 to 1."""
    degree = spline.degree
    inner_knots = spline.knots[(spline.knots > low) & (spline.knots < high)]
    knots = np.concatenate(([low] * (degree + 1), inner_knots, [high] * (degree + 1)))
    count = len(knots) - degree - 1
    controls = np.array(
        [_control_point(spline, knots[index : index + degree + 2]) for index in range(count)]
    )
    weights = controls[:, 2]
    points = controls[:, :2] / weights[:, None] + spline.points[0]
    return Spline(degree, points, weights, (knots - low) / (high - low))


def _control_point(spline: Spline, support: Array) -> Array:
    """Return the curve's control point for a new basis function, whose knots are `support`.

    The result is (weight x, weight y, weight), relative to the first control point. It is the curve's
    *blossom* at the inner knots of the support: de Boor's algorithm, with the next of those knots as
    the parameter at each level. Any span of the curve under the basis function gives the same.
    """
    degree, knots = spline.degree, spline.knots
    span = int(np.searchsorted(knots, support[0], side="right")) - 1
    of_span = slice(span - degree, span + 1)
    weights = spline.weights[of_span, None]
    controls = np.hstack(((spline.points[of_span] - spline.points[0]) * weights, weights))
    for level, parameter in enumerate(support[1:-1], 1):
        left = knots[span - degree + level : span + 1]
        right = knots[span + 1 : span + degree + 2 - level]
        share = ((parameter - left) / (right - left))[:, None]
        controls = (1 - share) * controls[:-1] + share * controls[1:]
    return controls[0]


class MeasuredSpline:
    """A spline with a table of the distance along it, so that it can be cut by distance.

    Attributes:
        length: The length [m] of the whole curve.
    """

    def __init__(self, spline: Spline) -> None:
        breaks = spline.breaks
        span_count = len(breaks) - 1
        chords_per_span = max(_CHORDS // span_count, _MIN_CHORDS_PER_SPAN)
        in_spans = np.arange(span_count * chords_per_span + 1) / chords_per_span
        parameters = np.interp(in_spans, np.arange(len(breaks)), breaks)
        weighted_x, weighted_y, weight = spline.homogeneous()(parameters).T
        chords = abs(np.diff((weighted_x + 1j * weighted_y) / weight))

        self._spline = spline
        self._parameters = parameters
        self._distances = np.append(0, np.cumsum(chords))  # [m] at each of those parameters
        self._at_knots = slice(None, None, chords_per_span)  # the entries of both that are knots
        self.length = float(self._distances[-1])

    def between(self, begin: float, end: float) -> Spline:
        """Return the part from `begin` to `end` [m]."""
        low, high = self._parameter_at(begin), self._parameter_at(end)
        last = self._parameters[-1]
        if high <= low:  # both have snapped to one knot
            low = min(low, last - _MIN_PARAMETER_RANGE)
            high = low + _MIN_PARAMETER_RANGE
        return trimmed(self._spline, low, min(high, last))

    def _parameter_at(self, distance: float) -> float:
        if distance <= 0:
            return float(self._parameters[0])
        if distance >= self.length:
            return float(self._parameters[-1])
        to_knots = abs(self._distances[self._at_knots] - distance)
        if to_knots.min() < _SNAP_TO_KNOT:
            return float(self._parameters[self._at_knots][to_knots.argmin()])
        return float(np.interp(distance, self._distances, self._parameters))
