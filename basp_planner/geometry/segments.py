"""Lines, circular arcs and clothoids. Functions take scalars or arrays alike."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from basp_planner.arrays import Array, offsets, record, table

# Curvature [1/m] starts at `curvature`, and changes by `sharpness` [1/m^2] a metre.
SHAPE = record(x="f8", y="f8", heading="f8", curvature="f8", sharpness="f8", length="f8")

# `peak` is the largest |curvature| of the true curve that the segment stands for.
SEGMENT = record(**dict.fromkeys([*(SHAPE.names or ()), "peak"], "f8"))

# Gauss-Legendre quadrature on [0, 1]. It is exact to rounding for a clothoid of half a turn.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
GAUSS_POINTS, GAUSS_WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2

Point = tuple[float, float]

# Points nearer than this [m] are one place: the direction between them is drawing noise.
COINCIDENT = 0.002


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
    turn = turn_over(segment, distance)
    half = turn / 2 + 1e-300
    chord = np.asarray(np.sin(half) / half * np.exp(1j * half))  # of an arc, for each metre
    twist = np.asarray(segment["sharpness"] * distance**2)
    if (spiral := twist != 0).any():
        u = GAUSS_POINTS
        turned = np.outer(np.asarray(turn)[spiral], u) + np.outer(twist[spiral], (u * u - u) / 2)
        chord[spiral] = (np.exp(1j * turned) * GAUSS_WEIGHTS).sum(axis=1)
    step = distance * chord * np.exp(1j * segment["heading"])
    return segment["x"] + step.real, segment["y"] + step.imag, segment["heading"] + turn


def chain(
    start: Point, heading: float, parts: Iterable[tuple[float, float]]
) -> tuple[Array, Point]:
    """Return the segments that follow each other smoothly, given as (length, curvature), and their end."""
    rows = []
    x = y = 0.0
    for length, curvature in parts:
        if length > 0:
            rows.append((start[0] + x, start[1] + y, heading, curvature, 0, length, abs(curvature)))
            half = curvature * length / 2
            chord = length * math.sin(half) / half if half else length
            x += chord * math.cos(heading + half)
            y += chord * math.sin(heading + half)
            heading += 2 * half
    return np.array(rows or [(*start, heading, 0, 0, 0, 0)], SEGMENT), (start[0] + x, start[1] + y)


def lines(starts: Array, ends: Array) -> Array:
    """Return the straight segments between two (n, 2) arrays of points."""
    dx, dy = (ends - starts).T
    x, y = starts.T
    return table(SEGMENT, len(x), x=x, y=y, heading=np.arctan2(dy, dx), length=np.hypot(dx, dy))


def clothoids(position: Array, heading: Array, curvature: Array) -> Array:
    """Return a clothoid between each two samples of a smooth curve. The arguments are (n, 2).

    `position` is complex. The headings are met exactly, and the rest to the third order.
    """
    turn, change = wrap(heading[:, 1] - heading[:, 0]), curvature[:, 1] - curvature[:, 0]
    chord = abs(position[:, 1] - position[:, 0])
    length = chord / np.sinc(turn / math.tau) * (1 + np.minimum(abs(change * chord), 1) ** 2 / 1440)
    span = np.maximum(length, 1e-100)
    rows = table(SEGMENT, len(turn), length=length, heading=heading[:, 0], sharpness=change / span)
    rows["x"], rows["y"] = position[:, 0].real, position[:, 0].imag
    rows["curvature"] = turn / span - change / 2
    rows["peak"] = abs(turn / span) + abs(change) / 2
    return rows


def flip(segments: Array) -> None:
    """Make each of `segments` run from its end to its start, in place."""
    segments["x"], segments["y"], heading = advance(segments, segments["length"])
    segments["heading"] = heading + math.pi
    segments["curvature"] = -curvature_at(segments, segments["length"])


def skip(segments: Array, distance: Any) -> None:
    """Make each of `segments` start `distance` [m] further on, in place."""
    segments["x"], segments["y"], segments["heading"] = advance(segments, distance)
    segments["curvature"] = curvature_at(segments, distance)
    segments["length"] -= distance


def split(segments: Array, cuts: Iterable[float]) -> tuple[Array, Array]:
    """Return a chain cut at these distances [m], and the distance at which each part starts."""
    bounds = offsets_of(segments)
    inner = [cut for cut in cuts if 0 < cut < bounds[-1]]
    starts = np.unique(np.concatenate((bounds[:-1], inner)))
    source = np.searchsorted(bounds[:-1], starts, side="right") - 1
    parts = segments[source]
    skip(parts, starts - bounds[source])
    parts["length"] = np.diff(starts, append=bounds[-1])
    return parts, starts


def offsets_of(segments: Array) -> Array:
    """Return the distance [m] along a chain at which each segment starts, and the last ends."""
    return np.concatenate(([0.0], np.cumsum(segments["length"])))


def outline(segments: Array, angle_step: float = 0.1) -> Array:
    """Return (n, 2) points along a chain, close enough to draw it."""
    turn = segments["peak"] * segments["length"]
    counts = np.minimum(turn / angle_step, 1000).astype(int) + 2
    owner = np.repeat(np.arange(len(segments)), counts)
    fraction = (np.arange(len(owner)) - offsets(counts)[owner]) / (counts[owner] - 1)
    x, y, _ = advance(segments[owner], fraction * segments["length"][owner])
    return np.column_stack((x, y))
