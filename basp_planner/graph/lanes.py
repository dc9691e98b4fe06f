"""Lanes: each smooth leg of an edge, in one direction and one gear."""

import math
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from basp_planner.arrays import Array, classes, expand, group_offsets, matches, record, table
from basp_planner.geometry.segments import COINCIDENT, flip, wrap
from basp_planner.graph.stretches import cut_edges, speed_bound
from basp_planner.graph.tables import Places
from basp_planner.graph.turning import BARRED_BY_RULE, SAME_HEADING, tolerance
from basp_planner.model.roadmap import Edge, Roadmap
from basp_planner.model.vehicle import Vehicle

LANE = record(
    edge="i4",
    tail="i4",  # positions: the nodes, then the corners inside edges
    head="i4",
    first="i4",  # its stretches are `count` from `first`
    count="i4",
    barred_in="u1",  # senses in which the edge forbids turning at its tail, and at its head
    barred_out="u1",
    flipped="?",
    reverse="?",
    point="?",  # too short to have a direction
    straight="?",
    heading_in="f8",  # directions of travel
    heading_out="f8",
    along="f8",  # [m] of the edge before it
    length="f8",
    dwell="f8",
)

_CLUSTER_SIZE = 0.01  # [m] tiny edges that together reach further draw a real path


@dataclass(frozen=True)
class Lanes:
    """The lanes, their stretches in driving order, and the (n, 2) positions that they join."""

    table: Array
    stretches: Array
    xy: Array
    unusable: dict[str, list[str]]

    @cached_property
    def _keys(self) -> Array:
        # Complex numbers sort by their real part first, which makes an exact two-part key.
        owner = np.repeat(np.arange(len(self.table)), self.table["count"])
        return owner + 1j * self.stretches["start"]

    def stretch_at(self, lane: Array, distance: Array) -> Array:
        """Return the number of the stretch at `distance` [m] along each lane."""
        found = np.searchsorted(self._keys, lane + 1j * distance, side="right") - 1
        return np.maximum(found, self.table["first"][lane])

    def between(self, lane: Array, start: Array, end: Array) -> tuple[Array, Array, Array, Array]:
        """Return the stretches from `start` to `end` [m] along each lane.

        That is: how many each lane has, the stretches, and the part [m] of each that is inside.
        """
        first = self.stretch_at(lane, start)
        counts = np.maximum(self.stretch_at(lane, end - 1e-12) - first, 0) + 1
        owner, index = expand(first, counts)
        stretches = self.stretches[index]
        low = np.maximum(stretches["start"], start[owner])
        high = np.minimum(stretches["start"] + stretches["length"], end[owner])
        return counts, stretches, low, np.maximum(high, low)


def build_lanes(roadmap: Roadmap, vehicle: Vehicle, places: Places) -> Lanes:
    """Return every lane that `vehicle` may drive."""
    edges = [edge for edge in roadmap.edges.values() if edge.is_open]
    numbers = np.flatnonzero([edge.is_open for edge in roadmap.edges.values()])
    source, target = places.edge_ends[numbers].T
    stretches = cut_edges(roadmap, edges, vehicle, places.xy[source], places.xy[target])
    length = np.bincount(stretches["edge"], stretches["length"], len(edges))
    point, cluster = _point_edges(length, source, target, places.xy)
    stretches["peak"][point[stretches["edge"]]] = 0

    legs, corners = _legs(stretches, point, source, target, len(places.xy), tolerance(vehicle))
    gears, unusable = _usable_gears(edges, stretches, point, vehicle)
    two_way = np.array([edge.two_way for edge in edges], bool)
    _add_entry_rules(legs, edges, len(places.xy))
    back = _flipped(legs[two_way[legs["edge"]]], length, len(places.xy))
    directed = np.concatenate((legs, back), dtype=LANE)
    directed["dwell"] *= directed["tail"] < len(places.xy)

    lanes = np.concatenate([directed[allowed[directed["edge"]]] for allowed in gears], dtype=LANE)
    lanes["reverse"][np.count_nonzero(gears[0][directed["edge"]]) :] = True
    if point.any():
        through = directed[directed["point"] & gears[0][directed["edge"]]]
        lanes = _with_point_lanes(lanes[~lanes["point"]], through, cluster)
    stretches = _in_driving_order(lanes, stretches, vehicle)
    lanes["edge"] = numbers[lanes["edge"]]
    return Lanes(lanes, stretches, np.vstack((places.xy, corners)), unusable)


def _point_edges(length: Array, source: Array, target: Array, xy: Array) -> tuple[Array, Array]:
    """Return which edges are points, and for each node a number that those it so joins share."""
    point = length < COINCIDENT
    if not point.any():
        return point, np.arange(len(xy))
    from scipy.sparse import coo_matrix  # slow to import, and seldom needed
    from scipy.sparse.csgraph import connected_components

    def clusters() -> Array:
        links = np.ones(point.sum()), (source[point], target[point])
        return connected_components(coo_matrix(links, (len(xy), len(xy))), directed=False)[1]

    cluster = clusters()
    member = np.unique(cluster, return_index=True)[1][cluster]
    wide = np.bincount(cluster, np.hypot(*(xy - xy[member]).T) > _CLUSTER_SIZE) > 0
    point &= ~wide[cluster[source]] | (length < 1e-6)
    return point, clusters()


def _legs(
    stretches: Array, point: Array, source: Array, target: Array, node_count: int, kink: float
) -> tuple[Array, Array]:
    """Return each edge's legs between corners, and those corners' (n, 2) positions.

    A corner is two positions, one a direction, so that no route turns back in mid-edge.
    """
    edge = stretches["edge"]
    heading_out = stretches["heading"] + stretches["curvature"] * stretches["length"]
    opens = np.diff(edge, prepend=-1) != 0
    corner = ~opens & ~point[edge]
    corner[1:] &= abs(wrap(stretches["heading"][1:] - heading_out[:-1])) > kink
    first = np.flatnonzero(opens | corner)
    leg = np.cumsum(opens | corner) - 1
    count = np.diff(first, append=len(edge))
    legs = table(LANE, len(first), edge=edge[first], first=first, count=count)
    legs["length"] = np.bincount(leg, stretches["length"], len(first))
    legs["straight"] = np.bincount(leg, stretches["peak"], len(first)) == 0
    legs["point"] = point[legs["edge"]]
    legs["heading_in"] = stretches["heading"][first]
    legs["heading_out"] = heading_out[first + count - 1]
    legs["tail"], legs["head"] = source[legs["edge"]], target[legs["edge"]]
    inner = np.flatnonzero(corner[first])
    legs["tail"][inner] = legs["head"][inner - 1] = node_count + 2 * np.arange(len(inner))
    legs["along"] = _running_total(legs["length"], group_offsets(legs["edge"], len(point)))
    at = stretches[first[inner]]
    return legs, np.repeat(np.column_stack((at["x"], at["y"])), 2, axis=0)


def _running_total(lengths: Array, first: Array) -> Array:
    """Return the sum of the earlier lengths in each group, untouched by other groups' rounding."""
    total = np.zeros(len(lengths))
    counts = np.diff(first)
    for count in np.unique(counts[counts > 1]):
        index = first[:-1][counts == count, None] + np.arange(count)
        total[index[:, 1:]] = np.cumsum(lengths[index[:, :-1]], axis=1)
    return total


def _usable_gears(
    edges: list[Edge], stretches: Array, point: Array, vehicle: Vehicle
) -> tuple[tuple[Array, Array], dict[str, list[str]]]:
    """Return which edges can be driven forwards and backwards, and why others cannot at all."""

    def anywhere(fault: Array) -> Array:
        return np.bincount(stretches["edge"], fault, len(edges)) > 0

    forward = np.array([edge.driving != "backward" for edge in edges], bool) | point
    backward = np.array([edge.driving != "forward" for edge in edges], bool)
    backward &= vehicle.max_reverse_speed > 0
    bound = speed_bound(stretches, stretches["peak"])
    faults = {
        "they must be driven backwards, and max_reverse_speed is 0": ~forward & ~backward,
        "they bend tighter than min_turning_radius": anywhere(
            stretches["peak"] * vehicle.min_turning_radius > 1 + 1e-6
        ),
        "their min_speed is above the speed bound": anywhere(
            stretches["min_speed"] > bound + 1e-12
        ),
    }
    sound = ~np.logical_or.reduce(list(faults.values()))
    unusable = {
        why: [edges[i].id for i in np.flatnonzero(bad)] for why, bad in faults.items() if bad.any()
    }
    return (forward & sound, backward & sound), unusable


def _add_entry_rules(legs: Array, edges: list[Edge], node_count: int) -> None:
    legs["dwell"] = np.array([edge.dwell for edge in edges], float)[legs["edge"]]
    for column, end, rule in (
        ("barred_in", "tail", "turn_at_start"),
        ("barred_out", "head", "turn_at_end"),
    ):
        barred = np.array(
            [BARRED_BY_RULE[value] for value in map(attrgetter(rule), edges)], np.uint8
        )
        legs[column] = barred[legs["edge"]] * (legs[end] < node_count)


def _flipped(legs: Array, edge_length: Array, node_count: int) -> Array:
    back = legs.copy()
    back["flipped"] = True
    back["tail"] = legs["head"] + (legs["head"] >= node_count)
    back["head"] = legs["tail"] + (legs["tail"] >= node_count)
    back["barred_in"], back["barred_out"] = legs["barred_out"], legs["barred_in"]
    back["heading_in"] = legs["heading_out"] + math.pi
    back["heading_out"] = legs["heading_in"] + math.pi
    back["along"] = np.maximum(edge_length[legs["edge"]] - legs["along"] - legs["length"], 0)
    return back


def _with_point_lanes(lanes: Array, through: Array, cluster: Array) -> Array:
    """Add a lane over each point edge for every direction and gear that meets its cluster."""
    position = np.concatenate((lanes["tail"], lanes["head"]))
    at_node = position < len(cluster)
    met = cluster[position[at_node]]
    heading = np.concatenate((lanes["heading_in"], lanes["heading_out"]))[at_node]
    reverse = np.tile(lanes["reverse"], 2)[at_node]
    # A cluster that no other edge meets still needs some direction.
    lonely = through[~np.isin(cluster[through["tail"]], met)]
    met = np.append(met, cluster[lonely["tail"]])
    heading = wrap(np.append(heading, lonely["heading_in"]))
    reverse = np.append(reverse, lonely["reverse"])
    _, distinct = classes([met, reverse], heading, SAME_HEADING)
    edge, direction = matches(cluster[through["tail"]], met[distinct], len(cluster))
    points = through[edge]
    points["heading_in"] = points["heading_out"] = heading[distinct[direction]]
    points["reverse"] = reverse[distinct[direction]]
    return np.concatenate((lanes, points), dtype=LANE)


def _in_driving_order(lanes: Array, stretches: Array, vehicle: Vehicle) -> Array:
    """Return each lane's own copy of its stretches, and point the lanes at those."""
    owner, index = expand(lanes["first"], lanes["count"])
    flipped = lanes["flipped"][owner]
    mirrored = (2 * lanes["first"] + lanes["count"] - 1)[owner] - index
    result = stretches[np.where(flipped, mirrored, index)]
    turned = result[flipped]
    flip(turned)
    result[flipped] = turned
    cap = np.where(lanes["reverse"], vehicle.max_reverse_speed, np.inf)[owner]
    result["max_speed"] = np.minimum(result["max_speed"], cap)
    first = group_offsets(owner, len(lanes))
    lanes["first"] = first[:-1]
    result["start"] = _running_total(result["length"], first)
    return result
