"""Segments of constant curvature. Functions take scalars or arrays alike."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from basp_planner.arrays import Array, offsets, record, table

# `peak` is the largest |curvature| [1/m] of the true curve that the segment stands for.
SEGMENT = record(x="f8", y="f8", heading="f8", curvature="f8", length="f8", peak="f8")

Point = tuple[float, float]

# Points nearer than this [m] are one place: the direction between them is drawing noise.
COINCIDENT = 0.002


def wrap(angle: Any) -> Any:
    """Return `angle` [rad] in (-pi, pi]."""
    return math.pi - (math.pi - angle) % math.tau


def advance(segment: Any, distance: Any) -> tuple[Any, Any, Any]:
    """Return x, y and heading after `distance` [m] along `segment`."""
    turn = segment["curvature"] * distance
    chord = distance * np.sinc(turn / math.tau)
    direction = segment["heading"] + turn / 2
    return (
        segment["x"] + chord * np.cos(direction),
        segment["y"] + chord * np.sin(direction),
        segment["heading"] + turn,
    )


def chain(start: Point, heading: float, parts: Iterable[tuple[float, float]]) -> Array:
    """Return the segments that follow each other smoothly, given as (length, curvature)."""
    rows = []
    x = y = 0.0
    for length, curvature in parts:
        if length > 0:
            rows.append((start[0] + x, start[1] + y, heading, curvature, length, abs(curvature)))
            half = curvature * length / 2
            chord = length * math.sin(half) / half if half else length
            x += chord * math.cos(heading + half)
            y += chord * math.sin(heading + half)
            heading += 2 * half
    return np.array(rows or [(*start, heading, 0, 0, 0)], SEGMENT)


def lines(starts: Array, ends: Array) -> Array:
    """Return the straight segments between two (n, 2) arrays of points."""
    dx, dy = (ends - starts).T
    x, y = starts.T
    return table(SEGMENT, len(x), x=x, y=y, heading=np.arctan2(dy, dx), length=np.hypot(dx, dy))


def biarcs(start: tuple[Any, Any, Any], end: tuple[Any, Any, Any]) -> tuple[Array, Array]:
    """Return the two arcs of equal chord that join each (x, y, heading) to the other smoothly."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    direction = np.arctan2(dy, dx)
    before, after = wrap(start[2] - direction), wrap(end[2] - direction)
    between = -(before + after) / 2
    chord = np.hypot(dx, dy) / (2 * np.cos((before - after) / 4))

    def arc(pose: tuple[Any, Any, Any], turn: Array) -> Array:
        length = chord / np.sinc(turn / math.tau)
        curvature = turn / np.maximum(length, 1e-300)
        rows = table(SEGMENT, len(chord), length=length, curvature=curvature, peak=abs(curvature))
        rows["x"], rows["y"], rows["heading"] = pose
        return rows

    first = arc(start, between - before)
    return first, arc(advance(first, first["length"]), after - between)


def flip(segments: Array) -> None:
    """Make each of `segments` run from its end to its start, in place."""
    segments["x"], segments["y"], heading = advance(segments, segments["length"])
    segments["heading"] = heading + math.pi
    segments["curvature"] *= -1


def split(segments: Array, cuts: Iterable[float]) -> tuple[Array, Array]:
    """Return a chain cut at these distances [m], and the distance at which each part starts."""
    bounds = offsets_of(segments)
    inner = [cut for cut in cuts if 0 < cut < bounds[-1]]
    starts = np.unique(np.concatenate((bounds[:-1], inner)))
    source = np.searchsorted(bounds[:-1], starts, side="right") - 1
    parts = segments[source]
    parts["x"], parts["y"], parts["heading"] = advance(parts, starts - bounds[source])
    parts["length"] = np.diff(starts, append=bounds[-1])
    return parts, starts


def offsets_of(segments: Array) -> Array:
    """Return the distance [m] along a chain at which each segment starts, and the last ends."""
    return np.concatenate(([0.0], np.cumsum(segments["length"])))


def nearest_distance_along(segments: Any, length: Array, x: float, y: float) -> Array:
    """Return how far [m] along each segment its point nearest to (x, y) lies."""
    dx, dy = x - segments["x"], y - segments["y"]
    cos, sin = np.cos(segments["heading"]), np.sin(segments["heading"])
    ahead, left = dx * cos + dy * sin, dy * cos - dx * sin
    curvature = segments["curvature"]
    size = np.maximum(abs(curvature), 1e-12)
    angle = np.arctan2(ahead * size, 1 - left * curvature)
    # Measured from the middle, a point beyond the arc falls to the nearer end.
    middle = size * np.minimum(length, math.tau / size) / 2
    angle = np.where(angle < middle - math.pi, angle + math.tau, angle)
    return np.clip(angle / size, 0, length)


def outline(segments: Array, angle_step: float = 0.1) -> Array:
    """Return (n, 2) points along a chain, close enough to draw it."""
    turn = abs(segments["curvature"]) * segments["length"]
    counts = np.minimum(turn / angle_step, 1000).astype(int) + 2
    owner = np.repeat(np.arange(len(segments)), counts)
    fraction = (np.arange(len(owner)) - offsets(counts)[owner]) / (counts[owner] - 1)
    x, y, _ = advance(segments[owner], fraction * segments["length"][owner])
    return np.column_stack((x, y))
