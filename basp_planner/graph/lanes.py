"""Lanes: each smooth leg of an edge, in one direction and one gear."""

from operator import attrgetter

import numpy as np

from basp_planner.arrays import Array, joined
from basp_planner.graph.bends import bound_hidden_bends, with_bends_faired
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.edge_segments import cut_edges, speed_bound
from basp_planner.graph.lane_table import LaneTable, merged, split_edges, with_ways_back
from basp_planner.graph.point_edges import point_edges, with_point_lanes
from basp_planner.graph.polylines import find_polylines
from basp_planner.graph.tables import PlaceTable
from basp_planner.graph.turning import BARRED_BY_RULE, passing_kink
from basp_planner.model.roadmap import Edge, Roadmap
from basp_planner.model.vehicle import Vehicle

Unusable = dict[str, list[str]]  # a reason: the open edges that this vehicle cannot drive for it


def build_lanes(
    roadmap: Roadmap, vehicle: Vehicle, places: PlaceTable
) -> tuple[LaneTable, Unusable]:
    """Return every lane that `vehicle` may drive, and why it may not drive other edges."""
    edges = [edge for edge in roadmap.edges.values() if edge.is_open]
    numbers = np.flatnonzero([edge.is_open for edge in roadmap.edges.values()])
    ends, agility = places.edge_ends[numbers], KinematicLimits.of(vehicle)
    stretches = cut_edges(roadmap, edges, vehicle, places.xy[ends[:, 0]], places.xy[ends[:, 1]])
    length = np.bincount(stretches["edge"], stretches["length"], len(edges))
    point, cluster = point_edges(length, ends, places.xy)
    stretches["peak"][point[stretches["edge"]]] = 0

    legs = split_edges(stretches, point, ends, places.xy, agility)
    _add_entry_rules(legs.rows, edges, len(places.xy))
    legs = with_ways_back(legs, np.array([edge.two_way for edge in edges], bool), len(places.xy))
    drawn = len(legs.rows)
    strands = find_polylines(legs, places, vehicle)
    bound_hidden_bends(legs, strands, vehicle)
    legs = with_bends_faired(legs, strands, vehicle)
    gears, unusable = _usable_gears(edges, legs._replace(rows=legs.rows[:drawn]), vehicle)
    legs = merged(legs, passing_kink(vehicle), agility.unfelt_step)

    rows = legs.rows
    forward, backward = (rows[allowed[rows["edge"]] & ~rows["point"]] for allowed in gears)
    backward["reverse"] = True
    lanes = joined((forward, backward))
    if point.any():
        through = rows[rows["point"] & gears[0][rows["edge"]]]
        lanes = with_point_lanes(lanes, through, cluster, agility.unfelt_step)
    lanes["edge"] = numbers[lanes["edge"]]
    return legs._replace(rows=lanes), unusable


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


def _usable_gears(
    edges: list[Edge], legs: LaneTable, vehicle: Vehicle
) -> tuple[tuple[Array, Array], Unusable]:
    """Return which edges can be driven forwards and backwards, and why others cannot at all."""
    rows, stretches = legs.rows, legs.stretches

    def edges_with(fault: Array) -> Array:
        """Return the edges on whose legs any stretch has the fault."""
        before = np.append(0, np.cumsum(fault))
        faulty = before[rows["first"] + rows["count"]] > before[rows["first"]]
        return np.bincount(rows["edge"], faulty, len(edges)) > 0

    point = np.bincount(rows["edge"], rows["point"], len(edges)) > 0
    forward = np.array([edge.driving != "backward" for edge in edges], bool) | point
    backward = np.array([edge.driving != "forward" for edge in edges], bool)
    backward &= vehicle.max_reverse_speed > 0
    faults = {
        "they must be driven backwards, and max_reverse_speed is 0": ~forward & ~backward,
        "they bend tighter than min_turning_radius": edges_with(
            stretches["peak"] * vehicle.min_turning_radius > 1 + 1e-6
        ),
        "their min_speed is above the speed bound": edges_with(
            stretches["min_speed"] > speed_bound(stretches, stretches["peak"]) + 1e-12
        ),
    }
    sound = ~np.logical_or.reduce(list(faults.values()))
    unusable = {
        why: [edges[i].id for i in np.flatnonzero(bad)] for why, bad in faults.items() if bad.any()
    }
    return (forward & sound, backward & sound), unusable
