"""Fit the curve on which a vehicle beside the roadmap steers onto it."""

import math

from basp_planner.arrays import Array
from basp_planner.geometry.transitions import PathState, moved, part_of, peak_of, transition_between
from basp_planner.graph.bounds import KinematicLimits, own_bounds
from basp_planner.jit import kernel

_RAMPS = 0.25, 0.1, 0.02  # the first is the gentlest, and the last needs the least room


@kernel
def fit_merge_curve(
    start: PathState,
    end: PathState,
    agility: KinematicLimits,
    top_speed: float,
    shapes: Array,
    pieces: Array,
) -> bool:
    """Write three clothoids from `start` to `end` as SHAPE records, and their bounds as PIECEs.

    Returns False if there are none within the vehicle's turning radius.
    """
    for ramp in _RAMPS:
        curve = transition_between(start, end, ramp)
        if math.isnan(curve.length) or peak_of(curve) * agility.min_radius > 1 + 1e-6:
            continue
        state = start
        for index in range(3):
            shape, piece = shapes[index], pieces[index]
            length, before, after = part_of(curve, index)
            shape["x"], shape["y"] = state.point.real, state.point.imag
            shape["heading"], shape["curvature"] = state.heading, before
            shape["sharpness"] = (after - before) / length
            shape["length"] = piece["length"] = length
            bounds = own_bounds(agility, top_speed, before, after, length)
            piece["w_max"], piece["up"], piece["down"] = bounds
            state = moved(state, shape["sharpness"], length)
        return True
    return False
