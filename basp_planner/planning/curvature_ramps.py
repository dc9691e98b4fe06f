"""Smooth the yaw rate over steps in curvature that are too small to round.

Where two curves meet with almost the same curvature, the path keeps the slight step, and the yaw rate
would jump there. `motion.py` therefore reports the yaw rate as if each step were a short ramp. Plans
keep 1 % of the yaw acceleration for these ramps, which is enough if each takes `_RAMP_TIME`.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import curvature_at, offsets_of
from basp_planner.graph.tables import POINT, Chain

_RAMP_TIME = 0.1  # [s]
_NOISE = 1e-9  # floating-point rounding: [1/m] in curvature, and [m] in length


class CurvatureRamps(NamedTuple):
    """The steps in curvature of one route, each to be spread over `_RAMP_TIME` around its time."""

    times: Array  # [s] ascending
    sizes: Array  # [1/m]

    def correction(self, t: Array) -> Array:
        """Return what to add to the curvature [1/m] at times `t` [s], to make each step a ramp.

        The steps add up to a staircase. This is the staircase's moving average, less the staircase.
        """
        staircase = np.append(0.0, np.cumsum(self.sizes))  # by the number of steps passed
        moments = np.append(0.0, np.cumsum(self.sizes * self.times))

        def steps_passed(until: Array) -> Array:
            return np.searchsorted(self.times, until, side="right")

        def integral(until: Array) -> Array:
            passed = steps_passed(until)
            return staircase[passed] * until - moments[passed]

        earlier, later = t - _RAMP_TIME / 2, t + _RAMP_TIME / 2
        average = (integral(later) - integral(earlier)) / _RAMP_TIME
        is_on_ramp = steps_passed(earlier) < steps_passed(later)
        return np.where(is_on_ramp, average - staircase[steps_passed(t)], 0.0)


def may_have_steps(shapes: Array) -> bool:
    """Whether any of these SHAPE records begins with another curvature than the one before ends with."""
    at_ends = curvature_at(shapes, shapes["length"])
    return bool((abs(shapes["curvature"][1:] - at_ends[:-1]) > _NOISE).any())


def steps_along(chain: Chain, begins: Array, ends: Array) -> tuple[Array, Array]:
    """Return after how many metres driven the curvature steps, and by how much [1/m].

    Each of the chain's arcs is driven from `begins` to `ends` [m] along it.
    """
    arcs, shapes = chain.arcs, chain.shapes
    arc_of_shape = np.repeat(np.arange(len(arcs)), arcs["shape_count"])
    shape_starts = offsets_of(shapes)
    into_arc = shape_starts[:-1] - shape_starts[arcs["first_shape"][arc_of_shape]]
    begin = (begins[arc_of_shape] - into_arc).clip(0, shapes["length"])
    end = (ends[arc_of_shape] - into_arc).clip(0, shapes["length"])
    has_direction = arcs["kind"][arc_of_shape] != POINT
    curvature_in = np.where(has_direction, curvature_at(shapes, begin), 0.0)
    curvature_out = np.where(has_direction, curvature_at(shapes, end), 0.0)
    is_driven = end - begin > _NOISE
    joints = np.cumsum(end - begin)[is_driven][:-1]
    sizes = curvature_in[is_driven][1:] - curvature_out[is_driven][:-1]
    is_step = abs(sizes) > _NOISE
    return joints[is_step], sizes[is_step]
