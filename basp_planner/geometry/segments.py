"""Segments: the lines, circular arcs and clothoids to which every curve of a roadmap is reduced.

A segment starts at a pose, and its curvature changes at a constant rate with distance, its
*sharpness*. That is 0 on a line or an arc. A *chain* is an array of segments that follow each
other. The functions here take one record or an array of them alike. This module loads without
Numba.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from basp_planner.arrays import Array, offsets, record, table

# The geometry of a segment.
SHAPE = record(
    x="f8",  # [m] at its start, as are the next three
    y="f8",
    heading="f8",  # [rad]
    curvature="f8",  # [1/m]
    sharpness="f8",  # [1/m^2]
    length="f8",  # [m]
)

# A SHAPE that approximates a part of some curve. `peak` is that part's largest |curvature| [1/m].
SEGMENT = record(**dict.fromkeys(SHAPE.names or (), "f8"), peak="f8")

# Gauss-Legendre quadrature on [0, 1]. It is exact to rounding for a clothoid of half a turn.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
GAUSS_POINTS = (_ROOTS + 1) / 2
GAUSS_WEIGHTS = _WEIGHTS / 2

Point = tuple[float, float]

# Points nearer than this [m] are one place: the direction between them is drawing noise.
COINCIDENT = 0.002

_MAX_OUTLINE_STEPS = 1000  # of one segment


def wrap(angle: Any) -> Any:
    """Return `angle` [rad] in (-pi, pi]."""
    return math.pi - (math.pi - angle) % math.tau


def curvature_at(segment: Any, distance: Any) -> Any:
    """Return the curvature [1/m] after `distance` [m] along `segment`."""
    return segment["curvature"] + segment["sharpness"] * distance


def turn_over(segment: Any, distance: Any) -> Any:
    """Return the change of heading [rad] over the first `distance` [m] of `segment`."""
    return curvature_at(segment, distance / 2) * distance


def advance(segment: Any, distance: Any) -> tuple[Any, Any, Any]:
    """Return x, y and heading after `distance` [m] along `segment`."""
    # `chord` is the displacement for each metre, as a complex number in the frame of the start.
    # It has a closed form on a line or an arc, and is integrated on a clothoid.
    turn = turn_over(segment, distance)
    half_turn = turn / 2 + 1e-300  # never 0, so that it can divide
    chord = np.asarray(np.sin(half_turn) / half_turn * np.exp(1j * half_turn))
    twist = np.asarray(segment["sharpness"] * distance**2)
    is_clothoid = twist != 0
    if is_clothoid.any():
        u = GAUSS_POINTS
        turned_on_arc = np.outer(np.asarray(turn)[is_clothoid], u)
        turned = turned_on_arc + np.outer(twist[is_clothoid], (u * u - u) / 2)
        chord[is_clothoid] = (np.exp(1j * turned) * GAUSS_WEIGHTS).sum(axis=1)
    step = distance * chord * np.exp(1j * segment["heading"])
    return segment["x"] + step.real, segment["y"] + step.imag, segment["heading"] + turn


def chain_of_arcs(
    start: Point, heading: float, parts: Iterable[tuple[float, float]]
) -> tuple[Array, Point]:
    """Return a chain of lines and arcs with no kinks, and its end point.

    Each of `parts` is a length [m] and a curvature [1/m]. If none has any length, the chain is one
    segment of no length.
    """
    start_x, start_y = start
    dx = dy = 0.0  # summed apart from the start, whose coordinates may be large
    rows = []
    for length, curvature in parts:
        if length > 0:
            rows.append((start_x + dx, start_y + dy, heading, curvature, 0, length, abs(curvature)))
            half_turn = curvature * length / 2
            chord = length * math.sin(half_turn) / half_turn if half_turn else length
            dx += chord * math.cos(heading + half_turn)
            dy += chord * math.sin(heading + half_turn)
            heading += 2 * half_turn
    if not rows:
        return table(SEGMENT, 1, x=start_x, y=start_y, heading=heading), start
    return np.array(rows, SEGMENT), (start_x + dx, start_y + dy)


def lines(starts: Array, ends: Array) -> Array:
    """Return the straight segments between two (n, 2) arrays of points."""
    dx, dy = (ends - starts).T
    x, y = starts.T
    return table(SEGMENT, len(x), x=x, y=y, heading=np.arctan2(dy, dx), length=np.hypot(dx, dy))


def clothoids(position: Array, heading: Array, curvature: Array) -> Array:
    """Return n clothoids, each between two nearby samples of a smooth curve.

    The arguments are (n, 2), and `position` is complex. The headings are met exactly, and the
    positions and curvatures to the third order of the length.
    """
    turn = wrap(heading[:, 1] - heading[:, 0])
    curvature_change = curvature[:, 1] - curvature[:, 0]
    chord = abs(position[:, 1] - position[:, 0])
    # A clothoid is longer than the circular arc of the same chord and turn, by this series' term.
    arc_length = chord / np.sinc(turn / math.tau)
    length = arc_length * (1 + np.minimum(abs(curvature_change * chord), 1) ** 2 / 1440)
    divisor = np.maximum(length, 1e-100)
    mean_curvature = turn / divisor

    rows = table(SEGMENT, len(turn), length=length, heading=heading[:, 0])
    rows["x"], rows["y"] = position[:, 0].real, position[:, 0].imag
    rows["curvature"] = mean_curvature - curvature_change / 2
    rows["sharpness"] = curvature_change / divisor
    rows["peak"] = abs(mean_curvature) + abs(curvature_change) / 2
    return rows


def flip(segments: Array) -> None:
    """Make each of `segments` run from its end to its start, in place."""
    segments["x"], segments["y"], heading = advance(segments, segments["length"])
    segments["heading"] = heading + math.pi
    segments["curvature"] = -curvature_at(segments, segments["length"])


def skip(segments: Array, distance: Any) -> None:
    """Cut the first `distance` [m] off each of `segments`, in place."""
    segments["x"], segments["y"], segments["heading"] = advance(segments, distance)
    segments["curvature"] = curvature_at(segments, distance)
    segments["length"] -= distance


def split(segments: Array, cuts: Iterable[float]) -> tuple[Array, Array]:
    """Return a chain with further cuts at these distances [m], and where each of its segments starts."""
    boundaries = offsets_of(segments)
    old_starts, length = boundaries[:-1], boundaries[-1]
    inner_cuts = [cut for cut in cuts if 0 < cut < length]
    starts = np.unique(np.concatenate((old_starts, inner_cuts)))
    source = np.searchsorted(old_starts, starts, side="right") - 1
    parts = segments[source]
    skip(parts, starts - old_starts[source])
    parts["length"] = np.diff(starts, append=length)
    return parts, starts


def offsets_of(segments: Array) -> Array:
    """Return the distance [m] along a chain at which each segment starts, and the last ends."""
    return np.concatenate(([0.0], np.cumsum(segments["length"])))


def outline(segments: Array, angle_step: float = 0.1) -> Array:
    """Return (n, 2) points for drawing a chain, with at most about `angle_step` [rad] of turn between."""
    max_turn = segments["peak"] * segments["length"]
    counts = np.minimum(max_turn / angle_step, _MAX_OUTLINE_STEPS).astype(int) + 2
    segment = np.repeat(np.arange(len(segments)), counts)
    index_in_segment = np.arange(len(segment)) - offsets(counts)[segment]
    fraction = index_in_segment / (counts[segment] - 1)
    x, y, _ = advance(segments[segment], fraction * segments["length"][segment])
    return np.column_stack((x, y))
