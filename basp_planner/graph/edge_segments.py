"""Cut edges into stretches: segments with constant limits."""

from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from basp_planner.arrays import Array, joined, record, table
from basp_planner.geometry.curves import Line
from basp_planner.geometry.segments import SEGMENT, lines, split
from basp_planner.model.roadmap import LIMITS, Edge, Limits, Roadmap, segments_of
from basp_planner.model.vehicle import Vehicle

# `edge` indexes the edges given, and `start` is the distance [m] along its edge or lane. A
# stretch of a bend's curve lies within `stray` [m] of the drawing.
LANE_SEGMENT = record(
    edge="i4", stray="f4", start="f8", **dict.fromkeys([*(SEGMENT.names or ()), *LIMITS], "f8")
)


def speed_bound(limits: Any, curvature: Array) -> Array:
    """Return the highest speed [m/s] that `limits` allow at this |curvature| [1/m]."""
    curvature = np.maximum(curvature, 1e-30)
    lateral = np.sqrt(limits["max_lateral_acceleration"] / curvature)
    return np.minimum(
        np.minimum(lateral, limits["max_angular_speed"] / curvature), limits["max_speed"]
    )


def cut_edges(
    roadmap: Roadmap, edges: Sequence[Edge], vehicle: Vehicle, sources: Array, targets: Array
) -> Array:
    """Return the stretches of `edges`, in order. `sources` and `targets` are their end points."""
    limits = {}
    for name in LIMITS:
        column = np.array(list(map(attrgetter(name), edges)), float)  # None becomes NaN
        limits[name] = _tighter(name)(column, getattr(vehicle, name, 0.0))
    fractions = np.array([edge.max_speed_fraction for edge in edges], float)
    limits["max_speed"] = np.minimum(limits["max_speed"], fractions * vehicle.max_speed)

    plain = np.array([isinstance(e.curve, Line) and not e.zones for e in edges], bool)
    parts, owners = [lines(sources[plain], targets[plain])], np.flatnonzero(~plain)
    zoned: list[tuple[Array, Limits]] = []
    count = len(parts[0])
    for index in owners.tolist():
        edge = edges[index]
        segments = segments_of(roadmap, edge, partial(_lowest_bound, limits, index, edge))
        if edge.zones:
            segments, starts = split(segments, [s for z in edge.zones for s in (z.start, z.end)])
            for zone in edge.zones:
                inside = (starts >= zone.start) & (starts < zone.end)
                zoned.append((count + np.flatnonzero(inside), zone))
        parts.append(segments)
        count += len(segments)

    segments, owner = joined(parts), np.repeat(owners, [len(part) for part in parts[1:]])
    owner = np.append(np.flatnonzero(plain), owner).astype(int)
    stretches = table(LANE_SEGMENT, count, edge=owner)
    for name in SEGMENT.names or ():
        stretches[name] = segments[name]
    for name in LIMITS:
        stretches[name] = limits[name][owner]
    for inside, zone_limits in zoned:
        for name in LIMITS:
            if (value := getattr(zone_limits, name)) is not None:
                stretches[name][inside] = _tighter(name)(stretches[name][inside], value)
    return stretches[np.argsort(owner, kind="stable")]


def _tighter(name: str) -> np.ufunc:
    return np.fmax if name == "min_speed" else np.fmin


def _lowest_bound(limits: dict[str, Array], index: int, edge: Edge, curvature: Array) -> Array:
    """Return a speed that varies with curvature wherever the bound does, zones included."""
    own = {name: column[index] for name, column in limits.items()}
    bends = ("max_lateral_acceleration", "max_angular_speed")
    tight = {name: [v for zone in edge.zones if (v := getattr(zone, name))] for name in bends}
    bound = speed_bound(own, curvature)
    for name, values in tight.items():
        if values:
            lowest = speed_bound(own | {name: min(own[name], *values)}, curvature)
            bound = bound * lowest / own["max_speed"]
    return bound
