"""Fit a merge curve: the path on which a vehicle beside the roadmap steers onto it.

The curve is a transition of three clothoids (`geometry.transitions`), as a corner's rounding is.
`planning.starts.merges` chooses the places on the graph to aim at, and calls this for each.
"""

import math

from basp_planner.arrays import Array
from basp_planner.geometry.transitions import (
    PathState,
    advance_state,
    clothoid_of,
    peak_curvature,
    transition_between,
    write_shape,
)
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.steering_bounds import bounded_clothoid, lowest_bounds
from basp_planner.jit import kernel

# The shares of the length that the outer clothoids take, tried in turn. The first steers most
# gently, and the last needs the least room.
_RAMPS = 0.25, 0.1, 0.02


@kernel
def fit_merge_curve(
    start: PathState,
    end: PathState,
    limits: KinematicLimits,
    max_speed: float,
    shapes: Array,
    pieces: Array,
) -> bool:
    """Write the curve from `start` to `end` into three SHAPE records, and its bounds into three PIECEs.

    Returns False if no curve keeps the vehicle's turning radius.
    """
    for ramp in _RAMPS:
        curve = transition_between(start, end, ramp)
        if math.isnan(curve.length) or peak_curvature(curve) * limits.min_radius > 1 + 1e-6:
            continue
        state = start
        for index in range(3):
            length, k_in, k_out = clothoid_of(curve, index)
            sharpness = (k_out - k_in) / length
            clothoid_start = PathState(state.point, state.heading, k_in)
            write_shape(shapes[index], clothoid_start, sharpness, length)
            piece = pieces[index]
            piece["length"] = length
            bounds = lowest_bounds(limits, bounded_clothoid(limits, max_speed, k_in, k_out, length))
            piece["w_max"], piece["up"], piece["down"] = bounds
            state = advance_state(state, sharpness, length)
        return True
    return False
