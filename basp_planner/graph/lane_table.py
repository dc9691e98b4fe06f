"""The table of lanes, and the operations on it: splitting, adding the way back, and merging.

A lane is a smooth part of an edge in one direction (`tables.LANE`). It consists of the segments
that `edge_segments` makes, and runs between two *positions*: nodes, or corners inside an edge. A
*kink* is a step in the heading. `lanes` calls these operations in order, and adds the gears last.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import (
    Array,
    classes,
    expand,
    group_offsets,
    joined,
    matches,
    offsets,
    reduce_groups,
    table,
)
from basp_planner.errors import RoadmapError
from basp_planner.geometry.segments import curvature_at, flip, turn_over, wrap
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.edge_segments import speed_bound
from basp_planner.graph.tables import LANE
from basp_planner.graph.turning import SAME_HEADING, sortable_heading

MAX_TRANSITIONS = 50_000_000  # pairs of lanes that meet, in a whole roadmap


class LaneTable(NamedTuple):
    """Lanes, with the segments and the positions that they index."""

    rows: Array  # LANE records
    segments: Array  # LANE_SEGMENT records
    xy: Array  # (positions, 2) [m]: the nodes first, then the corners inside edges


def meeting_pairs(arriving: Array, leaving: Array, position_count: int) -> tuple[Array, Array]:
    """Return every (i, j) for which `arriving[i]` and `leaving[j]` are the same position.

    Raises RoadmapError if there are too many to hold.
    """
    if np.bincount(leaving, minlength=position_count)[arriving].sum() > MAX_TRANSITIONS:
        raise RoadmapError(f"more than {MAX_TRANSITIONS:,} pairs of edges meet, which is the limit")
    return matches(arriving, leaving, position_count)


def consecutive_lanes(rows: Array) -> tuple[Array, Array]:
    """Return every (i, j) for which lane j starts where lane i ends, and in the same gear."""
    # Each position counts as two, one for either gear.
    head = 2 * rows["head"] + rows["reverse"]
    tail = 2 * rows["tail"] + rows["reverse"]
    return meeting_pairs(head, tail, max(head.max(initial=0), tail.max(initial=0)) + 1)


def is_junction(lanes: LaneTable) -> Array:
    """Return for each position whether lanes run from it in more than two directions."""
    rows = lanes.rows[~lanes.rows["point"]]
    position = np.append(rows["tail"], rows["head"])
    outward = np.append(rows["heading_in"], rows["heading_out"] + math.pi)
    _, distinct = classes([position], sortable_heading(outward), SAME_HEADING)
    return np.bincount(position[distinct], minlength=len(lanes.xy)) > 2


def sum_by_lane(rows: Array, of_segments: Array) -> Array:
    """Return for each of these LANE records the sum of a value that every segment has."""
    total = np.append(0, np.cumsum(of_segments))
    return total[rows["first"] + rows["count"]] - total[rows["first"]]


def split_edges(
    segments: Array, is_point: Array, edge_ends: Array, xy: Array, limits: KinematicLimits
) -> LaneTable:
    """Return the lanes of each edge from its source to its target, split at its corners.

    `is_point` marks the edges that have no direction, `edge_ends` has each edge's two nodes, and
    `xy` their coordinates. A corner inside an edge becomes two positions, one for each direction,
    so that no route can turn back there. These lanes use the first of the two.
    """
    edge = segments["edge"]
    heading_out = segments["heading"] + turn_over(segments, segments["length"])
    curvature_out = curvature_at(segments, segments["length"])
    starts_edge = np.diff(edge, prepend=-1) != 0
    follows_corner = ~starts_edge & ~is_point[edge]
    follows_corner[1:] &= _has_corner_between(segments, heading_out, curvature_out, limits)

    first = np.flatnonzero(starts_edge | follows_corner)
    count = np.diff(first, append=len(edge))
    last = first + count - 1
    rows = table(LANE, len(first), edge=edge[first], first=first, count=count)
    rows["length"] = rows["span"] = reduce_groups(np.add, segments["length"], first)
    rows["along"] = running_total(rows["length"], group_offsets(rows["edge"], len(is_point)))
    rows["point"] = is_point[rows["edge"]]
    rows["heading_in"] = segments["heading"][first]
    rows["heading_out"] = heading_out[last]
    rows["curvature_in"] = segments["curvature"][first]
    rows["curvature_out"] = curvature_out[last]
    rows["tail"], rows["head"] = edge_ends[rows["edge"]].T

    inner = np.flatnonzero(follows_corner[first])
    rows["tail"][inner] = rows["head"][inner - 1] = len(xy) + 2 * np.arange(len(inner))
    corner_xy = np.column_stack((segments["x"][first[inner]], segments["y"][first[inner]]))
    return LaneTable(rows, segments, np.vstack((xy, np.repeat(corner_xy, 2, axis=0))))


def _has_corner_between(
    segments: Array, heading_out: Array, curvature_out: Array, limits: KinematicLimits
) -> Array:
    """Return for each two neighbouring segments whether heading or curvature steps between them."""
    has_kink = abs(wrap(segments["heading"][1:] - heading_out[:-1])) > SAME_HEADING
    # Where the vehicle has to be slow, a step in curvature is a smaller step in its yaw rate.
    by_sharpness = np.sqrt(limits.max_yaw_acceleration / (abs(segments["sharpness"]) + 1e-30))
    speed = np.minimum(speed_bound(limits._asdict(), segments["peak"]), by_sharpness)
    share_of_top_speed = np.minimum(speed[1:], speed[:-1]) / limits.max_speed
    step = abs(segments["curvature"][1:] - curvature_out[:-1])
    has_step = step * share_of_top_speed > limits.yaw_rate_tolerance
    if limits.steering_tolerance < math.inf:
        # In a tight bend, it is a smaller step in the steering angle.
        angle_in = np.arctan(limits.wheelbase * segments["curvature"][1:])
        angle_out = np.arctan(limits.wheelbase * curvature_out[:-1])
        has_step |= abs(angle_in - angle_out) > limits.wheelbase * limits.steering_tolerance
    return has_kink | has_step


def with_flipped_lanes(lanes: LaneTable, is_two_way: Array, node_count: int) -> LaneTable:
    """Add the lanes from target to source of the edges that are two-way, with their own segments.

    This also fills in each lane's `node` and each segment's `start`, and leaves an edge's `dwell`
    only on the lane by which the edge is entered.
    """
    original = lanes.rows.take(np.flatnonzero(is_two_way[lanes.rows["edge"]])[::-1])
    flipped = original.copy()
    flipped["flipped"] = True
    flipped["tail"] = _position_on_way_back(original["head"], node_count)
    flipped["head"] = _position_on_way_back(original["tail"], node_count)
    for end, other_end in (("in", "out"), ("out", "in")):
        flipped[f"barred_{end}"] = original[f"barred_{other_end}"]
        flipped[f"heading_{end}"] = original[f"heading_{other_end}"] + math.pi
        flipped[f"curvature_{end}"] = -original[f"curvature_{other_end}"]
    edge_lengths = np.bincount(original["edge"], original["length"], len(is_two_way))
    remaining = edge_lengths[original["edge"]] - original["along"] - original["length"]
    flipped["along"] = np.maximum(remaining, 0)
    flipped["first"] = len(lanes.segments) + offsets(flipped["count"])[:-1]
    flipped_segments = lanes.segments.take(np.flatnonzero(is_two_way[lanes.segments["edge"]])[::-1])
    flip(flipped_segments)

    rows = joined((lanes.rows, flipped))
    rows["node"] = np.where(rows["head"] < node_count, rows["head"], -1)
    rows["dwell"][rows["tail"] >= node_count] = 0
    segments = joined((lanes.segments, flipped_segments))
    segments["start"] = running_total(segments["length"], offsets(rows["count"]))
    return LaneTable(rows, segments, lanes.xy)


def _position_on_way_back(positions: Array, node_count: int) -> Array:
    """Return the same nodes, and for each corner inside an edge the second of its two positions."""
    return np.where(positions < node_count, positions, positions + 1)


def merge_smooth_lanes(lanes: LaneTable, max_kink: float, max_step: float) -> LaneTable:
    """Merge the lanes that follow each other smoothly inside an edge, where no other lane meets them.

    Smoothly means within `max_kink` [rad] in heading and `max_step` [1/m] in curvature. Segments
    that no lane uses any more are dropped.
    """
    rows = lanes.rows
    before, after = rows[:-1], rows[1:]
    merges = (before["head"] == after["tail"]) & (before["node"] < 0)
    merges &= np.bincount(rows["tail"], minlength=len(lanes.xy))[after["tail"]] == 1
    merges &= np.bincount(rows["head"], minlength=len(lanes.xy))[after["tail"]] == 1
    merges &= abs(wrap(after["heading_in"] - before["heading_out"])) <= max_kink
    merges &= abs(after["curvature_in"] - before["curvature_out"]) <= max_step
    if not merges.any() and rows["count"].sum() == len(lanes.segments):
        return lanes

    first = np.flatnonzero(np.append(True, ~merges))
    last_rows = rows[np.append(first[1:], len(rows)) - 1]
    merged = rows[first]
    for name in ("head", "node", "barred_out", "heading_out", "curvature_out"):
        merged[name] = last_rows[name]
    for name in ("count", "span", "length"):
        merged[name] = np.add.reduceat(rows[name], first)
    merged["first"] = offsets(merged["count"])[:-1]
    _, in_use = expand(rows["first"], rows["count"])
    segments = lanes.segments.take(in_use)
    segments["start"] = running_total(segments["length"], offsets(merged["count"]))
    return LaneTable(merged, segments, lanes.xy)


def running_total(lengths: Array, first: Array) -> Array:
    """Return for each of `lengths` the sum of the earlier ones in its group.

    Group i runs from `first[i]` up to `first[i + 1]`. Each is summed by itself, so that it carries
    no floating-point error from the groups before it.
    """
    total = np.zeros(len(lengths))
    counts = np.diff(first)
    for count in np.unique(counts[counts > 1]):
        index = first[:-1][counts == count, None] + np.arange(count)  # (groups, count)
        total[index[:, 1:]] = np.cumsum(lengths[index[:, :-1]], axis=1)
    return total
