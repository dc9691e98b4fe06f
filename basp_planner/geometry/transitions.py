"""Transitions: three clothoids that join two states with no step in heading or curvature.

These are scalar routines for kernels. Points of the plane are complex numbers.
"""

import cmath
import math
from typing import Any, NamedTuple

from basp_planner.geometry.segments import GAUSS_POINTS, GAUSS_WEIGHTS, wrap
from basp_planner.jit import inline, routine, shared

_GAUSS = tuple(zip(GAUSS_POINTS.tolist(), GAUSS_WEIGHTS.tolist(), strict=True))
_CLOSED = 1e-11  # the miss, as a share of the length, at which Newton's method ends

wrapped = shared(wrap)  # its own module must load without Numba


class PathState(NamedTuple):
    """A point of a path, with its heading [rad] and curvature [1/m]."""

    point: complex
    heading: float
    curvature: float


class Transition(NamedTuple):
    """Curvature runs linearly from `k0` to `k1`, `k2` and `k3`.

    The first and last part each take the share `ramp` of the `length` [m].
    """

    length: float
    ramp: float
    k0: float
    k1: float
    k2: float
    k3: float


@inline
def direction(heading: float) -> complex:
    """Return the unit vector of a heading."""
    return complex(math.cos(heading), math.sin(heading))


@routine
def moved(state: PathState, sharpness: float, distance: float) -> PathState:
    """Return the state after `distance` [m], with curvature changing by `sharpness` a metre."""
    curvature = state.curvature
    turn = (curvature + sharpness * distance / 2) * distance
    if sharpness == 0:
        chord = direction(state.heading + turn / 2) * (2 * math.sin(turn / 2) / turn if turn else 1)
    else:
        chord = 0j
        for u, weight in _GAUSS:
            s = u * distance
            chord += weight * direction(state.heading + (curvature + sharpness * s / 2) * s)
    return PathState(
        state.point + distance * chord, state.heading + turn, curvature + sharpness * distance
    )


@inline
def state_of(shape: Any, distance: float) -> PathState:
    """Return the state after `distance` [m] along a SHAPE record."""
    start = PathState(complex(shape["x"], shape["y"]), shape["heading"], shape["curvature"])
    return moved(start, shape["sharpness"], distance)


@inline
def part_of(curve: Transition, index: int) -> tuple[float, float, float]:
    """Return the length [m] of one of the three parts, and the curvature at its two ends."""
    if index == 1:
        return (1 - 2 * curve.ramp) * curve.length, curve.k1, curve.k2
    if index == 0:
        return curve.ramp * curve.length, curve.k0, curve.k1
    return curve.ramp * curve.length, curve.k2, curve.k3


@inline
def peak_of(curve: Transition) -> float:
    """Return the largest |curvature| [1/m]."""
    return max(abs(curve.k0), abs(curve.k1), abs(curve.k2), abs(curve.k3))


@routine
def corner_proportions(angle: float, ramp: float) -> tuple[float, float]:
    """Return the length of the symmetric transition between two lines, and its distance from
    their corner, for each metre that it takes of either line."""
    size = abs(angle)
    peak = size / (1 - ramp)
    entered = moved(PathState(0j, 0.0, 0.0), peak / ramp, ramp)
    apex = moved(entered, 0.0, 0.5 - ramp).point
    trim = apex.real + apex.imag * math.tan(size / 2)
    return 1 / trim, apex.imag / math.cos(size / 2) / trim


@routine
def transition_between(start: PathState, end: PathState, ramp: float) -> Transition:
    """Return the transition from `start` to `end`, or one of NaN length if none is found.

    The headings' difference is the turn, so it may exceed half a circle. Given that turn, the
    unknowns are the length and the `skew` between the two inner curvatures.
    """
    turn, k0, k3 = end.heading - start.heading, start.curvature, end.curvature
    chord = (end.point - start.point) * direction(-start.heading)
    length = abs(chord) * (1 + turn**2 / 16)
    skew = 0.0
    lead = -(k0 + k3) * ramp / 2 / (1 - ramp)
    for _ in range(12):
        # Each is a heading and its derivatives along a curve of unit length.
        mean = turn / (1 - ramp) + lead * length
        total = Transition(1.0, ramp, k0 * length, mean + skew, mean - skew, k3 * length)
        by_skew = Transition(1.0, ramp, 0.0, 1.0, -1.0, 0.0)
        by_length = Transition(1.0, ramp, k0, lead, lead, k3)
        reached, along_skew, along_length = _integrals(total, by_skew, by_length)
        miss = length * reached - chord
        if abs(miss) <= _CLOSED * length:
            return Transition(length, ramp, k0, total.k1 / length, total.k2 / length, k3)
        a, b = 1j * length * along_skew, reached + 1j * length * along_length
        determinant = (a.conjugate() * b).imag
        if not abs(determinant) > 1e-12 * length:
            break
        skew -= (miss.conjugate() * b).imag / determinant
        length -= (a.conjugate() * miss).imag / determinant
        if not (0 < length < math.inf and abs(skew) < 30):
            break
    return Transition(math.nan, ramp, k0, 0.0, 0.0, k3)


@inline
def _integrals(
    curve: Transition, one: Transition, other: Transition
) -> tuple[complex, complex, complex]:
    """Return the integral of the curve's direction: alone, and weighted by two other headings."""
    plain = by_one = by_other = 0j
    heading = first = second = 0.0
    for index in range(3):
        length = part_of(curve, index)[0]
        for u, weight in _GAUSS:
            step = weight * length * direction(heading + _turned(curve, index, u))
            plain += step
            by_one += step * (first + _turned(one, index, u))
            by_other += step * (second + _turned(other, index, u))
        heading += _turned(curve, index, 1.0)
        first += _turned(one, index, 1.0)
        second += _turned(other, index, 1.0)
    return plain, by_one, by_other


@inline
def _turned(curve: Transition, index: int, share: float) -> float:
    length, before, after = part_of(curve, index)
    return (before + (after - before) * share / 2) * share * length


@inline
def offset_from(state: PathState, point: complex) -> tuple[float, float]:
    """Return how far [m] along the state's circle of curvature `point` lies, and how far off it."""
    local = (point - state.point) * direction(-state.heading)
    k = state.curvature
    if abs(k * local) < 1e-9:
        return local.real, abs(local.imag)
    radial = complex(1 - k * local.imag, k * local.real)
    return cmath.phase(radial) / k, abs((abs(radial) - 1) / k)


State = PathState  # RENAMED
