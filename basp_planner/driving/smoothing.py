"""Smooth a path where its yaw rate steps, so that a vehicle need hardly slow down to track it.

Near each step, a pose is replaced by the mean of the poses within a radius along the path. A step
in curvature becomes a ramp, and a kink a bend. Elsewhere the radius is zero, and the path stays as
it is. `ReferenceTrajectory` applies this to every trajectory that the follower drives.

Every array here has the shape (n,), with an entry for each sample.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from basp_planner.arrays import Array
from basp_planner.model.vehicle import Vehicle

_MAX_SHIFT = 0.012  # [m] by which smoothing may move the path
_MAX_WINDOW = 0.8  # [s] of the plan that is averaged
_ROUGHNESS = 1.2  # times the limit on yaw acceleration, beyond which slowing alone costs too much
_MAX_RADIUS_SLOPE = 0.3  # a radius that changes faster parts the headings from the positions
_MIN_RADIUS = 1e-3  # [m] below which a sample stays as it is
_TINY_LENGTH = 1e-12  # [m] guards a division
# An arc shifts with the square of the radius and a kink in proportion, so each needs its own pass.
_SHRINK_EXPONENTS = (0.5, 1.0)


def smooth_path(
    positions: Array, yaws: Array, speeds: Array, step: float, vehicle: Vehicle
) -> tuple[Array, Array]:
    """Return complex positions [m] and yaws [rad] in place of those sampled every `step` [s]."""
    yaw_before_start = 2 * yaws[0] - yaws[1]
    second_differences = np.diff(yaws, 2, prepend=yaw_before_start, append=yaws[-1])
    is_rough = abs(second_differences) > _ROUGHNESS * vehicle.max_angular_acceleration * step**2
    if not is_rough.any():
        return positions, yaws

    s = np.append(0, np.cumsum(abs(np.diff(positions))))
    window = 2 * round(_MAX_WINDOW / step / 2) + 1  # an odd number of samples
    neighbourhood = 2 * window + 1
    radius = abs(speeds) * _MAX_WINDOW / 2
    radius[_is_stop(abs(speeds), step * vehicle.max_acceleration)] = 0
    radius = _slope_limited(radius, s)
    is_near_rough = maximum_filter1d(is_rough.astype(float), neighbourhood)
    radius *= uniform_filter1d(is_near_rough, window)
    for exponent in _SHRINK_EXPONENTS:
        shift = abs(_moving_average(positions, s, radius) - positions)
        shrink = (_MAX_SHIFT / np.maximum(shift, _MAX_SHIFT)) ** exponent
        radius *= uniform_filter1d(minimum_filter1d(shrink, neighbourhood), window)
    return _moving_average(positions, s, radius), _moving_average(yaws, s, radius)


def _is_stop(speeds: Array, crawl_speed: float) -> Array:
    """Return which samples are an end, or a dip in speed below `crawl_speed` [m/s]."""
    is_dip = (speeds <= minimum_filter1d(speeds, 3)) & (speeds < maximum_filter1d(speeds, 3))
    is_stop = is_dip & (speeds < crawl_speed)
    is_stop[[0, -1]] = True
    return is_stop


def _slope_limited(radius: Array, s: Array) -> Array:
    """Return the largest radius [m] under the given one that changes gently along `s` [m]."""
    ramp = _MAX_RADIUS_SLOPE * s
    from_behind = np.minimum.accumulate(radius - ramp) + ramp
    from_ahead = np.minimum.accumulate((radius + ramp)[::-1])[::-1] - ramp
    return np.minimum(from_behind, from_ahead)


def _moving_average(values: Array, s: Array, radius: Array) -> Array:
    """Return the mean within `radius` [m] of each sample, of `values` that are linear in between."""
    lengths = np.diff(s)
    relative = values - values[0]  # keeps the precision far from the origin
    integrals = np.append(0, np.cumsum(lengths * (relative[1:] + relative[:-1]) / 2))
    slopes = np.diff(relative) / np.maximum(lengths, _TINY_LENGTH)

    def integral_to(end: Array) -> Array:
        index = np.clip(np.searchsorted(s, end) - 1, 0, len(lengths) - 1)
        beyond = end - s[index]
        return integrals[index] + (relative[index] + slopes[index] * beyond / 2) * beyond

    width = 2 * np.maximum(radius, _MIN_RADIUS)
    mean = (integral_to(s + radius) - integral_to(s - radius)) / width
    return np.where(radius > _MIN_RADIUS, values[0] + mean, values)
