"""Ease a path where its yaw rate steps, by averaging its poses over a short stretch.

A step in curvature becomes a ramp, and a kink a bend. The rest of the path stays as it is.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from basp_planner.arrays import Array
from basp_planner.model.vehicle import Vehicle

_SHIFT = 0.012  # [m] by which easing may move the path
_WINDOW = 0.8  # [s] of the plan, at most
_ROUGH = 1.2  # times the limit on yaw acceleration, beyond which slowing alone costs too much
_TAPER = 0.3  # the reach's steepest slope: a steeper one parts the headings from the positions
_SHORTEST = 1e-3  # [m]


def smooth_path(
    positions: Array, yaws: Array, speeds: Array, step: float, vehicle: Vehicle
) -> tuple[Array, Array]:
    """Return complex positions [m] and yaws [rad] in place of those sampled every `step` [s]."""
    turns = np.diff(yaws, 2, prepend=2 * yaws[0] - yaws[1], append=yaws[-1])
    rough = abs(turns) > _ROUGH * vehicle.max_angular_acceleration * step**2
    if not rough.any():
        return positions, yaws
    s = np.append(0, np.cumsum(abs(np.diff(positions))))
    span = 2 * round(_WINDOW / step / 2) + 1  # samples in a window
    reach = abs(speeds) * _WINDOW / 2
    reach[_stops(abs(speeds), step * vehicle.max_acceleration)] = 0
    reach = _tapered(reach, s)
    reach *= uniform_filter1d(maximum_filter1d(rough * 1.0, 2 * span + 1), span)
    # A kink shifts in proportion to the reach, and an arc to its square, so this takes two passes.
    for power in (0.5, 1.0):
        shift = abs(_mean(positions, s, reach) - positions)
        scale = (_SHIFT / np.maximum(shift, _SHIFT)) ** power
        reach *= uniform_filter1d(minimum_filter1d(scale, 2 * span + 1), span)
    return _mean(positions, s, reach), _mean(yaws, s, reach)


def _stops(speeds: Array, crawl: float) -> Array:
    """Return which samples are an end, or a dip in speed below `crawl` [m/s]."""
    dips = (speeds <= minimum_filter1d(speeds, 3)) & (speeds < maximum_filter1d(speeds, 3))
    stops = dips & (speeds < crawl)
    stops[[0, -1]] = True
    return stops


def _tapered(reach: Array, s: Array) -> Array:
    """Return the largest reach [m] under the given one that changes gently along `s` [m]."""
    slope = _TAPER * s
    from_behind = np.minimum.accumulate(reach - slope) + slope
    from_ahead = np.minimum.accumulate((reach + slope)[::-1])[::-1] - slope
    return np.minimum(from_behind, from_ahead)


def _mean(values: Array, s: Array, reach: Array) -> Array:
    """Return the mean within `reach` [m] of each sample, of `values` that are linear in between."""
    lengths, relative = np.diff(s), values - values[0]
    areas = np.append(0, np.cumsum(lengths * (relative[1:] + relative[:-1]) / 2))
    slopes = np.diff(relative) / np.maximum(lengths, 1e-12)

    def area_to(end: Array) -> Array:
        index = np.clip(np.searchsorted(s, end) - 1, 0, len(lengths) - 1)
        into = end - s[index]
        return areas[index] + (relative[index] + slopes[index] * into / 2) * into

    mean = (area_to(s + reach) - area_to(s - reach)) / (2 * np.maximum(reach, _SHORTEST))
    return np.where(reach > _SHORTEST, values[0] + mean, values)
