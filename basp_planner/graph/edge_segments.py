"""Cut a roadmap's edges into segments with constant limits: the first step towards lanes.

A segment is a line, a circular arc or a clothoid. An edge is cut wherever its curve needs it, and
at the ends of its zones. Each segment gets the tightest of the vehicle's, the edge's and the zones'
limits. `lane_table` then groups the segments into lanes.
"""

from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from basp_planner.arrays import Array, joined, record, table
from basp_planner.geometry.curves import Line
from basp_planner.geometry.segments import SEGMENT, lines, split
from basp_planner.geometry.splines import Resolution
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.model.roadmap import LIMITS, Edge, Limits, Roadmap, segments_of
from basp_planner.model.vehicle import Vehicle

_GEOMETRY = SEGMENT.names or ()

# The share of a negligible step in the steering angle by which a spline's clothoids may miss its angle.
_SHARE_OF_STEP = 0.25
_LEAST_CURVATURE_ERROR = 1e-6  # [1/m] cutting any finer would take too many clothoids

# A `geometry.segments.SEGMENT`, with a field for each of the limits that an edge can have.
LANE_SEGMENT = record(
    edge="i4",  # an index into the edges that `cut_edges` was given
    deviation="f4",  # [m] its greatest distance from the drawing: 0, unless it is on a bend's curve
    start="f8",  # [m] along its lane
    **dict.fromkeys([*_GEOMETRY, *LIMITS], "f8"),
)


def speed_bound(limits: Any, curvature: Array) -> Array:
    """Return the highest speed [m/s] at this |curvature| [1/m].

    `limits` is anything that has the limits by name, such as LANE_SEGMENT records or a dict.
    """
    curvature = np.maximum(curvature, 1e-30)
    by_lateral_acceleration = np.sqrt(limits["max_lateral_acceleration"] / curvature)
    by_angular_speed = limits["max_angular_speed"] / curvature
    return np.minimum(np.minimum(by_lateral_acceleration, by_angular_speed), limits["max_speed"])


def cut_edges(
    roadmap: Roadmap, edges: Sequence[Edge], vehicle: Vehicle, sources: Array, targets: Array
) -> Array:
    """Return the LANE_SEGMENT records of `edges`, in order, with no `start` yet.

    `sources` and `targets` are the (edges, 2) coordinates [m] of the edges' nodes.
    """
    limits = _edge_limits(edges, vehicle)
    curvature_error = _max_curvature_error(KinematicLimits.of(vehicle))

    # Most edges are one straight segment. Those are made all at once, and the others one by one.
    is_plain = np.array([isinstance(edge.curve, Line) and not edge.zones for edge in edges], bool)
    plain_segments = lines(sources[is_plain], targets[is_plain])
    other_edges = np.flatnonzero(~is_plain)
    other_segments = []
    zones: list[tuple[Array, Limits]] = []  # each with the numbers of the segments inside it
    count = len(plain_segments)
    for index in other_edges.tolist():
        edge = edges[index]
        resolution = Resolution(partial(_bound_for_cutting, limits, index, edge), curvature_error)
        segments = segments_of(roadmap, edge, resolution)
        if edge.zones:
            cuts = [distance for zone in edge.zones for distance in (zone.start, zone.end)]
            segments, starts = split(segments, cuts)
            for zone in edge.zones:
                is_inside = (starts >= zone.start) & (starts < zone.end)
                zones.append((count + np.flatnonzero(is_inside), zone))
        other_segments.append(segments)
        count += len(segments)

    geometry = joined([plain_segments, *other_segments])
    edge_of_others = np.repeat(other_edges, [len(segments) for segments in other_segments])
    edge_of = np.append(np.flatnonzero(is_plain), edge_of_others).astype(int)
    result = table(LANE_SEGMENT, count, edge=edge_of)
    for name in _GEOMETRY:
        result[name] = geometry[name]
    for name in LIMITS:
        result[name] = limits[name][edge_of]
    for inside, zone_limits in zones:
        for name in LIMITS:
            if (value := getattr(zone_limits, name)) is not None:
                result[name][inside] = _tighter(name, result[name][inside], value)
    return result[np.argsort(edge_of, kind="stable")]


def _edge_limits(edges: Sequence[Edge], vehicle: Vehicle) -> dict[str, Array]:
    """Return each limit by name, with the tighter of the vehicle's and the edge's for each edge."""
    limits = {}
    for name in LIMITS:
        of_edges = np.array(list(map(attrgetter(name), edges)), float)  # None becomes NaN
        limits[name] = _tighter(name, of_edges, getattr(vehicle, name, 0.0))
    fractions = np.array([edge.max_speed_fraction for edge in edges], float)
    limits["max_speed"] = np.minimum(limits["max_speed"], fractions * vehicle.max_speed)
    return limits


def _max_curvature_error(limits: KinematicLimits) -> float:
    """Return the `Resolution` [1/m] with which a spline has no step that the vehicle must stop to steer for."""
    # The error is relative above 1/m. There, a short wheelbase still turns it into an angle in full.
    error = _SHARE_OF_STEP * limits.steering_tolerance * min(2 * (limits.wheelbase or 1.0), 1.0)
    return max(error, _LEAST_CURVATURE_ERROR)


def _tighter(name: str, values: Array, other: float) -> Array:
    """Return the tighter of two values of the limit `name`. NaN is no limit."""
    return np.fmax(values, other) if name == "min_speed" else np.fmin(values, other)


def _bound_for_cutting(limits: dict[str, Array], index: int, edge: Edge, curvature: Array) -> Array:
    """Return the speed [m/s] by which the curve of edge `index` is cut into segments.

    A curve is cut finely wherever this varies with the curvature. It is the product of the edge's
    bound and those of its tightest zones, so that it varies wherever any of them does.
    """
    edge_limits = {name: column[index] for name, column in limits.items()}
    bound = speed_bound(edge_limits, curvature)
    for name in ("max_lateral_acceleration", "max_angular_speed"):
        in_zones = [value for zone in edge.zones if (value := getattr(zone, name))]
        if in_zones:
            tightest = edge_limits | {name: min(edge_limits[name], *in_zones)}
            bound = bound * speed_bound(tightest, curvature) / edge_limits["max_speed"]
    return bound
