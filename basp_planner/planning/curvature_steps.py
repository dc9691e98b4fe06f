"""Spread the steps in curvature that are too small to round, so that the yaw rate has none.

Plans keep 1 % of the yaw acceleration for these steps, which is enough if each takes `_SPREAD`.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import curvature_at, offsets_of
from basp_planner.graph.tables import POINT, Chain

_SPREAD = 0.1  # [s]
_ROUNDING_NOISE = 1e-9  # [1/m] in curvature, and [m] in length


class CurvatureSteps(NamedTuple):
    """Steps of these `sizes` [1/m], at rising `times` [s]."""

    times: Array
    sizes: Array

    def correction(self, t: Array) -> Array:
        """Return what to add to the curvature [1/m] at times `t` [s], to make each step a ramp."""
        level = np.append(0.0, np.cumsum(self.sizes))
        area = np.append(0.0, np.cumsum(self.sizes * self.times))

        def integral(until: Array) -> Array:
            passed = np.searchsorted(self.times, until, side="right")
            return level[passed] * until - area[passed]

        mean = (integral(t + _SPREAD / 2) - integral(t - _SPREAD / 2)) / _SPREAD
        before, passed, after = (
            np.searchsorted(self.times, t + shift, side="right")
            for shift in (-_SPREAD / 2, 0.0, _SPREAD / 2)
        )
        return np.where(before < after, mean - level[passed], 0.0)


def may_have_steps(shapes: Array) -> bool:
    """Whether any of these shapes begins with another curvature than the one before ends with."""
    ends = curvature_at(shapes, shapes["length"])
    return bool((abs(shapes["curvature"][1:] - ends[:-1]) > _ROUNDING_NOISE).any())


def steps_along(chain: Chain, begins: Array, ends: Array) -> tuple[Array, Array]:
    """Return after how many metres driven the curvature steps, and by how much [1/m].

    Each of the chain's arcs is driven from `begins` to `ends` [m] along it.
    """
    arcs, shapes = chain.arcs, chain.shapes
    owner = np.repeat(np.arange(len(arcs)), arcs["shape_count"])
    starts = offsets_of(shapes)
    into_arc = starts[:-1] - starts[arcs["first_shape"][owner]]
    begin = (begins[owner] - into_arc).clip(0, shapes["length"])
    end = (ends[owner] - into_arc).clip(0, shapes["length"])
    bends = arcs["kind"][owner] != POINT
    first, last = (curvature_at(shapes, at) * bends for at in (begin, end))
    lasting = end - begin > _ROUNDING_NOISE
    sizes = first[lasting][1:] - last[lasting][:-1]
    is_step = abs(sizes) > _ROUNDING_NOISE
    return np.cumsum(end - begin)[lasting][:-1][is_step], sizes[is_step]
