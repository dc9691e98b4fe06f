"""Transitions: three clothoids that join two states with no step in heading or curvature.

A clothoid is a curve whose curvature changes at a constant rate with distance, its *sharpness*. The
graph rounds its corners with transitions, and steers onto the roadmap with them.

These functions work on one value at a time, and only kernels call them; `segments` has their
counterparts for arrays. Points of the plane are complex numbers.
"""

import cmath
import math
from typing import Any, NamedTuple

from basp_planner.geometry.segments import GAUSS_POINTS, GAUSS_WEIGHTS, wrap
from basp_planner.jit import inline, routine, shared

_QUADRATURE = tuple(zip(GAUSS_POINTS.tolist(), GAUSS_WEIGHTS.tolist(), strict=True))

_NEWTON_STEPS = 12
_CONVERGED = 1e-11  # the miss at the end, as a share of the length, at which Newton's method stops
_MAX_SKEW = 30  # [rad] beyond this it has diverged

# `wrap`, for kernels. It is made here because its own module must load without Numba.
wrapped = shared(wrap)


class PathState(NamedTuple):
    """A point of a path, with the path's direction and curvature there."""

    point: complex  # [m]
    heading: float  # [rad]
    curvature: float  # [1/m]


class Transition(NamedTuple):
    """Three clothoids, along which the curvature [1/m] runs from `k0` through `k1` and `k2` to `k3`."""

    length: float  # [m] of all three
    ramp: float  # the share of that length which the first clothoid takes, and the last too
    k0: float
    k1: float
    k2: float
    k3: float


@inline
def direction(heading: float) -> complex:
    """Return the unit vector of a heading."""
    return complex(math.cos(heading), math.sin(heading))


@routine
def advance_state(state: PathState, sharpness: float, distance: float) -> PathState:
    """Return the state after `distance` [m] along a clothoid of this `sharpness` [1/m^2]."""
    curvature = state.curvature
    turn = (curvature + sharpness * distance / 2) * distance
    # `chord` is the displacement for each metre: the mean of the direction along the way.
    if sharpness == 0:
        shortening = 2 * math.sin(turn / 2) / turn if turn else 1.0
        chord = direction(state.heading + turn / 2) * shortening
    else:
        chord = 0j
        for share, weight in _QUADRATURE:
            s = share * distance
            chord += weight * direction(state.heading + (curvature + sharpness * s / 2) * s)
    point = state.point + distance * chord
    return PathState(point, state.heading + turn, curvature + sharpness * distance)


@inline
def state_of(shape: Any, distance: float) -> PathState:
    """Return the state after `distance` [m] along a SHAPE record."""
    start = PathState(complex(shape["x"], shape["y"]), shape["heading"], shape["curvature"])
    return advance_state(start, shape["sharpness"], distance)


@inline
def write_shape(shape: Any, start: PathState, sharpness: float, length: float) -> None:
    """Write a clothoid into a SHAPE record."""
    shape["x"], shape["y"] = start.point.real, start.point.imag
    shape["heading"] = start.heading
    shape["curvature"] = start.curvature
    shape["sharpness"] = sharpness
    shape["length"] = length


@inline
def clothoid_of(curve: Transition, index: int) -> tuple[float, float, float]:
    """Return the length [m] of clothoid 0, 1 or 2, and the curvature [1/m] at its start and end."""
    if index == 0:
        return curve.ramp * curve.length, curve.k0, curve.k1
    if index == 1:
        return (1 - 2 * curve.ramp) * curve.length, curve.k1, curve.k2
    return curve.ramp * curve.length, curve.k2, curve.k3


@inline
def peak_curvature(curve: Transition) -> float:
    """Return the largest |curvature| [1/m]."""
    return max(abs(curve.k0), abs(curve.k1), abs(curve.k2), abs(curve.k3))


@routine
def corner_proportions(angle: float, ramp: float) -> tuple[float, float]:
    """Measure the symmetric transition between two lines that meet at `angle` [rad].

    Returns its length, and its distance from their corner, for each metre that it replaces of
    either line.
    """
    # Follow a transition of length 1 along the x axis, up to its middle.
    turn = abs(angle)
    curvature = turn / (1 - ramp)
    after_ramp = advance_state(PathState(0j, 0.0, 0.0), curvature / ramp, ramp)
    middle = advance_state(after_ramp, 0.0, 0.5 - ramp).point
    replaced = middle.real + middle.imag * math.tan(turn / 2)
    from_corner = middle.imag / math.cos(turn / 2)
    return 1 / replaced, from_corner / replaced


@routine
def transition_between(start: PathState, end: PathState, ramp: float) -> Transition:
    """Return the transition from `start` to `end`, or one of NaN length if none is found.

    The difference of the headings is the turn, so it may exceed half a circle. That turn fixes the
    mean of `k1` and `k2`. Newton's method then finds the two unknowns that make the curve reach the
    end point: its length, and the *skew*, which is half of `k1 - k2` times the length.
    """
    k0, k3 = start.curvature, end.curvature
    turn = end.heading - start.heading
    target = (end.point - start.point) * direction(-start.heading)  # in the frame of the start
    length = abs(target) * (1 + turn**2 / 16)
    skew = 0.0

    # The work is done on the curve scaled to length 1, whose curvatures are k times the length.
    # These two hold the derivatives of those curvatures by each unknown.
    mean_by_length = -(k0 + k3) * ramp / 2 / (1 - ramp)
    by_length = Transition(1.0, ramp, k0, mean_by_length, mean_by_length, k3)
    by_skew = Transition(1.0, ramp, 0.0, 1.0, -1.0, 0.0)
    for _ in range(_NEWTON_STEPS):
        mean = turn / (1 - ramp) + mean_by_length * length
        scaled = Transition(1.0, ramp, k0 * length, mean + skew, mean - skew, k3 * length)
        chord, skew_integral, length_integral = _direction_integrals(scaled, by_skew, by_length)
        miss = length * chord - target
        if abs(miss) <= _CONVERGED * length:
            return Transition(length, ramp, k0, scaled.k1 / length, scaled.k2 / length, k3)

        # Solve the two real equations of the step by Cramer's rule.
        miss_by_skew = 1j * length * skew_integral
        miss_by_length = chord + 1j * length * length_integral
        determinant = _cross(miss_by_skew, miss_by_length)
        if not abs(determinant) > 1e-12 * length:
            break
        skew -= _cross(miss, miss_by_length) / determinant
        length -= _cross(miss_by_skew, miss) / determinant
        if not (0 < length < math.inf and abs(skew) < _MAX_SKEW):
            break
    return Transition(math.nan, ramp, k0, 0.0, 0.0, k3)


@inline
def _cross(one: complex, other: complex) -> float:
    """Return the cross product of two vectors of the plane."""
    return (one.conjugate() * other).imag


@inline
def _direction_integrals(
    curve: Transition, one: Transition, other: Transition
) -> tuple[complex, complex, complex]:
    """Return the integral of a curve's direction along it, from a heading of 0.

    The second and third result are the same integral, weighted by the headings of `one` and `other`.
    """
    plain = weighted_by_one = weighted_by_other = 0j
    heading = heading_of_one = heading_of_other = 0.0  # at the start of each clothoid
    for index in range(3):
        length, _, _ = clothoid_of(curve, index)
        for share, weight in _QUADRATURE:
            step = weight * length * direction(heading + _turn_along(curve, index, share))
            plain += step
            weighted_by_one += step * (heading_of_one + _turn_along(one, index, share))
            weighted_by_other += step * (heading_of_other + _turn_along(other, index, share))
        heading += _turn_along(curve, index, 1.0)
        heading_of_one += _turn_along(one, index, 1.0)
        heading_of_other += _turn_along(other, index, 1.0)
    return plain, weighted_by_one, weighted_by_other


@inline
def _turn_along(curve: Transition, index: int, share: float) -> float:
    """Return the change of heading [rad] over the first `share` of one of the three clothoids."""
    length, k_in, k_out = clothoid_of(curve, index)
    return (k_in + (k_out - k_in) * share / 2) * share * length


@inline
def offset_from(state: PathState, point: complex) -> tuple[float, float]:
    """Return how far [m] ahead `point` lies along the state's osculating circle, and how far aside."""
    local = (point - state.point) * direction(-state.heading)
    k = state.curvature
    if abs(k * local) < 1e-9:
        return local.real, abs(local.imag)
    # The point as seen from the circle's centre, in radii, with the state at an angle of 0.
    radial = complex(1 - k * local.imag, k * local.real)
    return cmath.phase(radial) / k, abs((abs(radial) - 1) / k)
