"""Turn a roadmap's open edges into the lanes that one vehicle may drive.

A lane is a smooth part of an edge, in one direction and one gear (`tables.LANE`). So a straight
two-way edge that may be driven in either gear has four lanes. This is the first step of `build`.
It cuts the edges into segments (`edge_segments`), groups those into lanes (`lane_table`), smooths
bends that are drawn as lines (`bends`), and then copies each lane for the gears that are allowed.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, joined
from basp_planner.graph.bends import bound_tolerated_bends, with_smoothed_bends
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.edge_segments import cut_edges, speed_bound
from basp_planner.graph.lane_table import (
    LaneTable,
    merge_smooth_lanes,
    split_edges,
    sum_by_lane,
    with_flipped_lanes,
)
from basp_planner.graph.point_edges import find_point_edges, with_point_lanes
from basp_planner.graph.polylines import find_polylines
from basp_planner.graph.tables import PlaceTable
from basp_planner.graph.turning import BARRED_BY_RULE, max_passable_kink
from basp_planner.model.roadmap import Edge, Roadmap
from basp_planner.model.vehicle import Vehicle, turning_radius

# The ids of the open edges that a vehicle cannot drive, by the reason why.
UnusableEdges = dict[str, list[str]]

_UNSTEERABLE_BEND = (
    "they draw a bend as short lines, which a vehicle with a max_steering_rate can follow only "
    "with a max_corner_deviation above 0"
)
_MAX_UNPLANNED_STEERING = 0.1  # [rad] that a row of tolerated kinks may need


class _Drivability(NamedTuple):
    """The gears in which the vehicle can drive each open edge."""

    forward: Array  # (open edges,) bool
    reverse: Array  # (open edges,) bool
    unusable: UnusableEdges


def build_lanes(
    roadmap: Roadmap, vehicle: Vehicle, places: PlaceTable
) -> tuple[LaneTable, UnusableEdges]:
    """Return every lane that `vehicle` may drive, and why it may not drive the other open edges."""
    limits = KinematicLimits.of(vehicle)
    node_count = len(places.xy)
    # Until the last step, `edge` fields index this list of the open edges.
    edges = [edge for edge in roadmap.edges.values() if edge.is_open]
    edge_numbers = np.flatnonzero([edge.is_open for edge in roadmap.edges.values()])
    edge_ends = places.edge_ends[edge_numbers]

    sources, targets = edge_ends.T
    segments = cut_edges(roadmap, edges, vehicle, places.xy[sources], places.xy[targets])
    edge_lengths = np.bincount(segments["edge"], segments["length"], len(edges))
    is_point, cluster_of_node = find_point_edges(edge_lengths, edge_ends, places.xy)
    segments["peak"][is_point[segments["edge"]]] = 0

    lanes = split_edges(segments, is_point, edge_ends, places.xy, limits)
    _add_edge_rules(lanes.rows, edges, node_count)
    lanes = with_flipped_lanes(lanes, np.array([edge.two_way for edge in edges], bool), node_count)

    drawn_count = len(lanes.rows)  # smoothing may add optional lanes after these
    polylines = find_polylines(lanes, places, vehicle)
    bound_tolerated_bends(lanes, polylines, vehicle)
    lanes = with_smoothed_bends(lanes, polylines, vehicle)
    drivable = _drivability(edges, lanes.rows[:drawn_count], lanes.segments, vehicle)
    lanes = merge_smooth_lanes(lanes, max_passable_kink(vehicle), limits.curvature_tolerance)

    rows = _in_each_gear(lanes.rows, drivable)
    if is_point.any():
        points = lanes.rows[lanes.rows["point"] & drivable.forward[lanes.rows["edge"]]]
        rows = with_point_lanes(rows, points, cluster_of_node, limits.curvature_tolerance)
    rows["edge"] = edge_numbers[rows["edge"]]
    return lanes._replace(rows=rows), drivable.unusable


def _add_edge_rules(rows: Array, edges: list[Edge], node_count: int) -> None:
    """Give LANE records their edge's dwell, and its turn rules where they end on a node."""

    def barred_by(rule: str) -> Array:
        of_edges = [BARRED_BY_RULE[value] for value in map(attrgetter(rule), edges)]
        return np.array(of_edges, np.uint8)[rows["edge"]]

    rows["dwell"] = np.array([edge.dwell for edge in edges], float)[rows["edge"]]
    rows["barred_in"] = np.where(rows["tail"] < node_count, barred_by("turn_at_start"), 0)
    rows["barred_out"] = np.where(rows["head"] < node_count, barred_by("turn_at_end"), 0)


def _drivability(edges: list[Edge], rows: Array, segments: Array, vehicle: Vehicle) -> _Drivability:
    """Return the gears in which each edge can be driven, given its LANE `rows`."""

    def edges_with(segment_has_fault: Array) -> Array:
        lane_has_fault = sum_by_lane(rows, segment_has_fault) > 0
        return np.bincount(rows["edge"], lane_has_fault, len(edges)) > 0

    is_point = np.bincount(rows["edge"], rows["point"], len(edges)) > 0
    forward = np.array([edge.driving != "backward" for edge in edges], bool) | is_point
    reverse = np.array([edge.driving != "forward" for edge in edges], bool)
    reverse &= vehicle.max_reverse_speed > 0
    is_too_tight = segments["peak"] * turning_radius(vehicle) > 1 + 1e-6
    is_too_slow = segments["min_speed"] > speed_bound(segments, segments["peak"]) + 1e-12
    faults = {
        "they must be driven backwards, and max_reverse_speed is 0": ~forward & ~reverse,
        f"they bend tighter than {_radius_limit(vehicle)}": edges_with(is_too_tight),
        _UNSTEERABLE_BEND: edges_with(_is_in_unsteerable_bend(segments, vehicle)),
        "their min_speed is above the speed bound": edges_with(is_too_slow),
    }
    is_usable = ~np.logical_or.reduce(list(faults.values()))
    unusable = {
        reason: [edges[index].id for index in np.flatnonzero(has_fault)]
        for reason, has_fault in faults.items()
        if has_fault.any()
    }
    return _Drivability(forward & is_usable, reverse & is_usable, unusable)


def _is_in_unsteerable_bend(segments: Array, vehicle: Vehicle) -> Array:
    """Return which segments are lines of a bend that would be driven with no time to steer for it.

    As drawn, the kinks within the heading tolerance are passed at speed, with the wheel straight.
    """
    if vehicle.max_corner_deviation or not (vehicle.max_steering_rate and vehicle.wheelbase):
        return np.zeros(len(segments), bool)
    is_line = (segments["curvature"] == 0) & (segments["sharpness"] == 0)
    return is_line & (np.arctan(vehicle.wheelbase * segments["peak"]) > _MAX_UNPLANNED_STEERING)


def _radius_limit(vehicle: Vehicle) -> str:
    """Return how a message names the limit that sets the vehicle's turning radius."""
    radius = turning_radius(vehicle)
    if radius == vehicle.min_turning_radius:
        return "min_turning_radius"
    return f"the radius of {radius:.3g} m that max_steering_angle and wheelbase allow"


def _in_each_gear(rows: Array, drivable: _Drivability) -> Array:
    """Return a copy of each LANE record for each gear that it allows, except on point edges."""
    forward = rows[drivable.forward[rows["edge"]] & ~rows["point"]]
    reverse = rows[drivable.reverse[rows["edge"]] & ~rows["point"]]
    reverse["reverse"] = True
    return joined((forward, reverse))
