"""Legs: the smooth parts of edges, each in one direction. They are LANE records with no gear yet."""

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
from basp_planner.graph.turning import SAME_HEADING, on_circle

MAX_TRANSITIONS = 50_000_000


class LaneTable(NamedTuple):
    """LANE `rows`, their stretches, and the (n, 2) positions that they join: nodes come first."""

    rows: Array
    stretches: Array
    xy: Array


def meetings(arriving: Array, leaving: Array, key_count: int) -> tuple[Array, Array]:
    """Return every pair of an arrival and a departure at the same place."""
    if np.bincount(leaving, minlength=key_count)[arriving].sum() > MAX_TRANSITIONS:
        raise RoadmapError(f"more than {MAX_TRANSITIONS:,} pairs of edges meet, which is the limit")
    return matches(arriving, leaving, key_count)


def direction_counts(legs: LaneTable) -> Array:
    """Return in how many directions edges run from each position."""
    rows = legs.rows[~legs.rows["point"]]
    position = np.append(rows["tail"], rows["head"])
    outward = np.append(rows["heading_in"], rows["heading_out"] + math.pi)
    _, distinct = classes([position], on_circle(outward), SAME_HEADING)
    return np.bincount(position[distinct], minlength=len(legs.xy))


def split_edges(
    stretches: Array, point: Array, ends: Array, xy: Array, agility: KinematicLimits
) -> LaneTable:
    """Return each edge's legs, from kink to kink and between steps in curvature.

    `point` marks the edges that have no direction, and `ends` has each edge's two nodes. A place
    inside an edge is two positions, one a direction, so that no route turns back there.
    """
    edge = stretches["edge"]
    heading_out = stretches["heading"] + turn_over(stretches, stretches["length"])
    curvature_out = curvature_at(stretches, stretches["length"])
    kinked = abs(wrap(stretches["heading"][1:] - heading_out[:-1])) > SAME_HEADING
    twisting = np.sqrt(agility.max_yaw_acceleration / (abs(stretches["sharpness"]) + 1e-30))
    speed = np.minimum(speed_bound(agility._asdict(), stretches["peak"]), twisting)
    slowed = np.minimum(speed[1:], speed[:-1]) / agility.max_speed
    stepped = abs(stretches["curvature"][1:] - curvature_out[:-1]) * slowed > agility.unfelt_step
    opens = np.diff(edge, prepend=-1) != 0
    breaks = ~opens & ~point[edge]
    breaks[1:] &= kinked | stepped

    first = np.flatnonzero(opens | breaks)
    count = np.diff(first, append=len(edge))
    rows = table(LANE, len(first), edge=edge[first], first=first, count=count)
    rows["length"] = rows["span"] = reduce_groups(np.add, stretches["length"], first)
    rows["along"] = running_total(rows["length"], group_offsets(rows["edge"], len(point)))
    rows["point"] = point[rows["edge"]]
    last = first + count - 1
    rows["heading_in"], rows["heading_out"] = stretches["heading"][first], heading_out[last]
    rows["curvature_in"], rows["curvature_out"] = stretches["curvature"][first], curvature_out[last]
    rows["tail"], rows["head"] = ends[rows["edge"]].T
    inner = np.flatnonzero(breaks[first])
    rows["tail"][inner] = rows["head"][inner - 1] = len(xy) + 2 * np.arange(len(inner))
    places = np.column_stack([stretches[name][first[inner]] for name in "xy"])
    return LaneTable(rows, stretches, np.vstack((xy, np.repeat(places, 2, axis=0))))


def with_ways_back(legs: LaneTable, two_way: Array, node_count: int) -> LaneTable:
    """Add the legs of `two_way` edges from target to source. Each leg gets its own stretches."""
    ahead = legs.rows.take(np.flatnonzero(two_way[legs.rows["edge"]])[::-1])
    back = ahead.copy()
    back["flipped"] = True
    back["tail"] = ahead["head"] + (ahead["head"] >= node_count)
    back["head"] = ahead["tail"] + (ahead["tail"] >= node_count)
    for one, other in (("_in", "_out"), ("_out", "_in")):
        back["barred" + one] = ahead["barred" + other]
        back["heading" + one] = ahead["heading" + other] + math.pi
        back["curvature" + one] = -ahead["curvature" + other]
    length = np.bincount(ahead["edge"], ahead["length"], len(two_way))[ahead["edge"]]
    back["along"] = np.maximum(length - ahead["along"] - ahead["length"], 0)
    back["first"] = len(legs.stretches) + offsets(back["count"])[:-1]
    turned = legs.stretches.take(np.flatnonzero(two_way[legs.stretches["edge"]])[::-1])
    flip(turned)
    rows, stretches = joined((legs.rows, back)), joined((legs.stretches, turned))
    rows["node"] = np.where(rows["head"] < node_count, rows["head"], -1)
    rows["dwell"] *= rows["tail"] < node_count
    stretches["start"] = running_total(stretches["length"], offsets(rows["count"]))
    return LaneTable(rows, stretches, legs.xy)


def merged(legs: LaneTable, kink: float, step: float) -> LaneTable:
    """Join the legs of an edge that meet within `kink` [rad] and `step` [1/m], and no other does."""
    rows, before, after = legs.rows, legs.rows[:-1], legs.rows[1:]
    joins = (before["head"] == after["tail"]) & (before["node"] < 0)
    joins &= np.bincount(rows["tail"], minlength=len(legs.xy))[after["tail"]] == 1
    joins &= np.bincount(rows["head"], minlength=len(legs.xy))[after["tail"]] == 1
    joins &= abs(wrap(after["heading_in"] - before["heading_out"])) <= kink
    joins &= abs(after["curvature_in"] - before["curvature_out"]) <= step
    if not joins.any() and rows["count"].sum() == len(legs.stretches):
        return legs
    first = np.flatnonzero(np.append(True, ~joins))
    result, last = rows[first], rows[np.append(first[1:], len(rows)) - 1]
    for name in ("head", "node", "barred_out", "heading_out", "curvature_out"):
        result[name] = last[name]
    for name in ("count", "span", "length"):
        result[name] = np.add.reduceat(rows[name], first)
    stretches = legs.stretches.take(expand(rows["first"], rows["count"])[1])
    result["first"] = offsets(result["count"])[:-1]
    stretches["start"] = running_total(stretches["length"], offsets(result["count"]))
    return LaneTable(result, stretches, legs.xy)


def running_total(lengths: Array, first: Array) -> Array:
    """Return the sum of the earlier lengths in each group, untouched by other groups' rounding."""
    total = np.zeros(len(lengths))
    counts = np.diff(first)
    for count in np.unique(counts[counts > 1]):
        index = first[:-1][counts == count, None] + np.arange(count)
        total[index[:, 1:]] = np.cumsum(lengths[index[:, :-1]], axis=1)
    return total
