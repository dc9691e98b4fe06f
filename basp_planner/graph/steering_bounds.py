"""The bounds that a steering rate sets on the speed along a clothoid.

With wheelbase L, curvature k [1/m] and its slope k' [1/m^2], the steering angle is atan(L k). At
speed v it changes at the rate L k' v / (1 + (L k)^2). So the rate bounds v, and most tightly where
the wheel is straight. One bound for a whole clothoid would be far too slow at its tight end. It is
therefore cut into *cells*, at fixed steps of the steering angle, and each cell has its own bound.

The cuts depend only on the clothoid, and not on which part of it an arc drives. `arc_writer` makes
pieces of the cells, and `rounding.timing` times a rounding by them. w is the speed squared.
"""

import math
from typing import NamedTuple

from basp_planner.graph.bounds import KinematicLimits, PieceBounds, vehicle_bounds
from basp_planner.jit import inline, routine

_CELLS_PER_RIGHT_ANGLE = 32  # steering by 1 rad then takes 1.5 % longer than at the full rate
_CELL_ANGLE = math.pi / 2 / _CELLS_PER_RIGHT_ANGLE  # [rad]
MAX_CELLS = 2 * _CELLS_PER_RIGHT_ANGLE  # of one clothoid


class BoundedClothoid(NamedTuple):
    """A clothoid, with the bounds that hold along all of it for reasons other than steering."""

    k_in: float  # [1/m]
    k_out: float
    length: float  # [m]
    bounds: PieceBounds


class SteeringCell(NamedTuple):
    """A part of a clothoid with constant bounds."""

    begin: float  # [m] along the clothoid
    end: float
    bounds: PieceBounds


@inline
def bounded_clothoid(
    limits: KinematicLimits, max_speed: float, k_in: float, k_out: float, length: float
) -> BoundedClothoid:
    """Return the clothoid from `k_in` to `k_out` [1/m], with its `vehicle_bounds`."""
    bounds = vehicle_bounds(limits, max_speed, k_in, k_out, length)
    return BoundedClothoid(k_in, k_out, length, bounds)


@inline
def is_slowed_by_steering(limits: KinematicLimits, clothoid: BoundedClothoid) -> bool:
    """Whether the steering rate is the tightest bound on the speed anywhere along a clothoid."""
    k_in, k_out, length, bounds = clothoid
    if limits.max_steering_rate == math.inf or k_in == k_out or length <= 0:
        return False
    sharpness = abs(k_out - k_in) / length
    return _steering_speed(limits, k_in, k_out, sharpness) ** 2 < bounds.w_max


@inline
def lowest_bounds(limits: KinematicLimits, clothoid: BoundedClothoid) -> PieceBounds:
    """Return bounds that hold along a whole clothoid. That loses little time if it is gentle."""
    if not is_slowed_by_steering(limits, clothoid):
        return clothoid.bounds
    k_in, k_out, length, _ = clothoid
    speed = _steering_speed(limits, k_in, k_out, abs(k_out - k_in) / length)
    return vehicle_bounds(limits, speed, k_in, k_out, length)


@inline
def cell_numbers(limits: KinematicLimits, clothoid: BoundedClothoid) -> tuple[int, int]:
    """Return the numbers of a clothoid's first and last cell."""
    low, high = _rising_curvatures(clothoid)
    first = math.floor(math.atan(limits.wheelbase * low) / _CELL_ANGLE)
    last = math.ceil(math.atan(limits.wheelbase * high) / _CELL_ANGLE) - 1
    first = min(first, _CELLS_PER_RIGHT_ANGLE - 1)
    return first, max(first, last)


@routine
def steering_cell(limits: KinematicLimits, clothoid: BoundedClothoid, number: int) -> SteeringCell:
    """Return one cell of a clothoid that `is_slowed_by_steering`."""
    low, high = _rising_curvatures(clothoid)
    sharpness = (high - low) / clothoid.length
    k_in = min(max(math.tan(number * _CELL_ANGLE) / limits.wheelbase, low), high)
    k_out = min(max(math.tan((number + 1) * _CELL_ANGLE) / limits.wheelbase, low), high)
    begin = (k_in - low) / sharpness
    end = (k_out - low) / sharpness
    speed = _steering_speed(limits, k_in, k_out, sharpness)
    if speed**2 >= clothoid.bounds.w_max:
        return SteeringCell(begin, end, clothoid.bounds)
    # At this lower speed, more of the yaw acceleration is left for changing the speed.
    bounds = vehicle_bounds(limits, speed, k_in, k_out, (k_out - k_in) / sharpness)
    return SteeringCell(begin, end, bounds)


@inline
def _rising_curvatures(clothoid: BoundedClothoid) -> tuple[float, float]:
    """Return the curvatures [1/m] at the ends of a clothoid, or of its mirror image if they fall."""
    sense = 1.0 if clothoid.k_out >= clothoid.k_in else -1.0
    return sense * clothoid.k_in, sense * clothoid.k_out


@inline
def _steering_speed(limits: KinematicLimits, k_in: float, k_out: float, sharpness: float) -> float:
    """Return the highest speed [m/s] that keeps the steering rate between two curvatures [1/m]."""
    straightest = min(abs(k_in), abs(k_out)) if k_in * k_out > 0 else 0.0
    angle_per_metre = limits.wheelbase * sharpness / (1 + (limits.wheelbase * straightest) ** 2)
    return limits.max_steering_rate / angle_per_metre
