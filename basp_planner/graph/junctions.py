"""Configurations at nodes and corners, and the arcs that pass, stop and turn between them."""

import math
from dataclasses import dataclass

import numpy as np

from basp_planner.arrays import Array, classes, group_offsets, matches, table
from basp_planner.errors import RoadmapError
from basp_planner.geometry.segments import wrap
from basp_planner.graph.lanes import Lanes
from basp_planner.graph.tables import ARC, END, NO_TURN, PASS, PORT, STOP, Ends, Places
from basp_planner.graph.turning import SAME_HEADING, rotation, tolerance
from basp_planner.model.vehicle import Vehicle, turn_time

MAX_TRANSITIONS = 50_000_000

# Directions are sorted on a circle that is cut here, where no drawn edge points.
_SEAM = 0.123456789


@dataclass(frozen=True)
class Junctions:
    """The vertices at positions, which lanes leave and reach, and the arcs between them."""

    ports: Array
    lane_tail: Array
    lane_head: Array
    arcs: Array
    departures: Ends
    arrivals: Ends


def meetings(arriving: Array, leaving: Array, key_count: int) -> tuple[Array, Array]:
    """Return every pair of an arrival and a departure at the same place."""
    if np.bincount(leaving, minlength=key_count)[arriving].sum() > MAX_TRANSITIONS:
        raise RoadmapError(f"more than {MAX_TRANSITIONS:,} pairs of edges meet, which is the limit")
    return matches(arriving, leaving, key_count)


def build_junctions(lanes: Lanes, places: Places, vehicle: Vehicle) -> Junctions:
    """Return one configuration for each direction and gear in which a lane meets a position."""
    rows, node_count = lanes.table, len(places.xy)
    position = np.concatenate((rows["tail"], rows["head"]))
    reverse = np.tile(rows["reverse"], 2)
    yaw = np.concatenate((rows["heading_in"], rows["heading_out"])) + math.pi * reverse
    barred = np.concatenate((rows["barred_in"], rows["barred_out"]))
    number, member = classes([position, reverse, barred], (yaw - _SEAM) % math.tau, SAME_HEADING)
    position, reverse, yaw, barred = position[member], reverse[member], yaw[member], barred[member]
    leaving, arriving = (np.flatnonzero(np.bincount(half)) for half in np.split(number, 2))
    i, j = meetings(position[arriving], position[leaving], len(lanes.xy))
    before, after = arriving[i], leaving[j]
    del i, j

    change = wrap(yaw[after] - yaw[before])
    smooth = (abs(change) <= tolerance(vehicle)) & (reverse[before] == reverse[after])
    required = np.full(len(lanes.xy), np.nan)
    required[:node_count] = places.required_heading
    off_heading = abs(wrap(yaw - required[position])) > tolerance(vehicle)

    # Normally one vertex both ends and starts lanes. Where chaining two transitions would
    # add up tolerances or evade a rule, departures get vertices of their own.
    strict = ~np.isnan(required)
    strict[position[before[smooth & (before != after)]]] = True
    strict[position[barred != 0]] = True
    doubled = leaving[strict[position[leaving]]]
    exit_vertex = np.arange(len(member), dtype=np.int32)
    exit_vertex[doubled] = len(member) + np.arange(len(doubled))

    keep = (before != exit_vertex[after]) & ~(off_heading[before] & off_heading[after])
    # A node with a required heading has one more vertex, at rest in that heading.
    held = np.flatnonzero(~np.isnan(required))
    held_vertex = np.zeros(len(required), int)
    held_vertex[held] = len(member) + len(doubled) + np.arange(len(held))
    onto, off = arriving[off_heading[arriving]], leaving[off_heading[leaving]]
    tail = np.concatenate((before[keep], onto, held_vertex[position[off]]))
    head = np.concatenate((exit_vertex[after[keep]], held_vertex[position[onto]], exit_vertex[off]))
    smooth = np.append(smooth[keep], np.zeros(len(onto) + len(off), bool))
    del before, after, change, keep

    vertex_position = np.concatenate((position, position[doubled], held))
    x, y = lanes.xy[vertex_position].T
    ports = table(PORT, len(x), x=x, y=y, yaw=np.concatenate((yaw, yaw[doubled], required[held])))
    position_barred = np.full(len(required), 0 if vehicle.turn_in_place else NO_TURN, np.uint8)
    position_barred[:node_count] = places.barred
    vertex_barred = position_barred[vertex_position]
    vertex_barred[: len(member) + len(doubled)] |= np.append(barred, barred[doubled])

    def ends(chosen: Array, vertex: Array) -> Ends:
        at_node = position[chosen] < node_count
        chosen, vertex = chosen[at_node], vertex[at_node]
        records = table(END, len(chosen), vertex=vertex, arc=-1, node=position[chosen])
        records["reverse"], records["yaw"] = reverse[chosen], yaw[chosen]
        records["x"], records["y"] = lanes.xy[position[chosen]].T
        records["barred"] = vertex_barred[vertex]
        return Ends(group_offsets(records["node"], node_count), records)

    return Junctions(
        ports,
        lane_tail=exit_vertex[number[: len(rows)]],
        lane_head=number[len(rows) :],
        arcs=_transitions(tail, head, smooth, ports["yaw"], vertex_barred, vehicle),
        departures=ends(leaving, exit_vertex[leaving]),
        arrivals=ends(arriving, arriving),
    )


def _transitions(
    tail: Array, head: Array, smooth: Array, yaw: Array, barred: Array, vehicle: Vehicle
) -> Array:
    """Return the arcs for those pairs of vertices between which the vehicle can pass or turn."""
    angle = rotation(vehicle, yaw[head] - yaw[tail], barred[tail] | barred[head])
    possible = ~np.isnan(angle)
    angle = angle[possible]
    arcs = table(ARC, len(angle), tail=tail[possible], head=head[possible], edge=-1, node=-1)
    arcs["kind"] = np.where(smooth[possible], PASS, STOP)
    arcs["wait"], arcs["clockwise"] = turn_time(vehicle, angle), angle < 0
    return arcs
