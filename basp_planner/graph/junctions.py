"""Configurations at nodes and corners, and the arcs that pass, stop and turn between them."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, classes, group_offsets, joined, record, table
from basp_planner.geometry.segments import wrap
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.lane_table import LaneTable, meetings
from basp_planner.graph.point_edges import as_driven
from basp_planner.graph.tables import ARC, END, PASS, PORT, RESUME, STOP, Groups, PlaceTable
from basp_planner.graph.turning import (
    SAME_HEADING,
    heading_tolerance,
    on_circle,
    passing_kink,
    shortest_turn,
)
from basp_planner.model.vehicle import Vehicle, turn_time

# A state in which lanes meet a position. `barred` is what their edges forbid there.
_STATE = record(position="i4", reverse="?", barred="u1", yaw="f8", curvature="f8")


class Junctions(NamedTuple):
    """The vertices at positions, which lanes leave and reach, and the arcs between them."""

    ports: Array
    lane_tail: Array
    lane_head: Array
    arcs: Array
    departures: Groups
    arrivals: Groups


class _Pairs(NamedTuple):
    """Each arriving state `before` with each state `after` that leaves its position."""

    before: Array
    after: Array


def build_junctions(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> Junctions:
    """Return one vertex for each direction, gear and curvature in which a lane meets a position."""
    step = KinematicLimits.of(vehicle).unfelt_step
    states, lane_tail, lane_head = _states(as_driven(lanes.rows, step), step)
    leaving, arriving = (np.flatnonzero(np.bincount(ends)) for ends in (lane_tail, lane_head))
    i, j = meetings(states["position"][arriving], states["position"][leaving], len(lanes.xy))
    pairs = _Pairs(arriving[i], leaving[j])
    required = places.required_at(np.arange(len(lanes.xy)))

    doubled = leaving[
        _strict_positions(states, pairs, required, vehicle)[states["position"][leaving]]
    ]
    exit_of = np.arange(len(states), dtype=np.int32)
    exit_of[doubled] = len(states) + np.arange(len(doubled))
    # A node with a required heading has one more vertex, at rest in that heading.
    held = np.flatnonzero(~np.isnan(required))
    held_at = np.zeros(len(required), int)
    held_at[held] = len(states) + len(doubled) + np.arange(len(held))
    at_rest = table(_STATE, len(held), position=held, yaw=required[held])
    vertices = joined((states, states[doubled], at_rest))
    vertices["barred"] |= _barred_positions(lanes, places)[vertices["position"]]

    askew = abs(wrap(states["yaw"] - required[states["position"]])) > heading_tolerance(vehicle)
    direct = (pairs.before != exit_of[pairs.after]) & ~(askew[pairs.before] & askew[pairs.after])
    onto, off = arriving[askew[arriving]], leaving[askew[leaving]]
    arcs = (
        _transitions(vertices, pairs.before[direct], exit_of[pairs.after[direct]], STOP, vehicle),
        _transitions(vertices, onto, held_at[states["position"][onto]], STOP, vehicle),
        _transitions(vertices, held_at[states["position"][off]], exit_of[off], RESUME, vehicle),
    )
    x, y = lanes.xy[vertices["position"]].T
    ports = table(PORT, len(x), x=x, y=y, yaw=vertices["yaw"])
    return Junctions(
        ports,
        exit_of[lane_tail],
        lane_head,
        joined(arcs),
        departures=_ends(vertices, ports, exit_of[leaving], len(places.xy)),
        arrivals=_ends(vertices, ports, arriving, len(places.xy)),
    )


def _states(lanes: Array, step: float) -> tuple[Array, Array, Array]:
    """Return the distinct states by position, and the one at each lane's tail and head."""
    ends = table(_STATE, 2 * len(lanes), reverse=np.tile(lanes["reverse"], 2))
    ends["position"] = np.append(lanes["tail"], lanes["head"])
    ends["barred"] = np.append(lanes["barred_in"], lanes["barred_out"])
    ends["curvature"] = np.append(lanes["curvature_in"], lanes["curvature_out"])
    ends["yaw"] = np.append(lanes["heading_in"], lanes["heading_out"]) + math.pi * ends["reverse"]
    keys = [ends["position"], ends["reverse"], ends["barred"]]
    number, member = classes(keys, on_circle(ends["yaw"]), SAME_HEADING)
    if step < math.inf and ends["curvature"].any():
        number, member = classes([number], ends["curvature"], step)
    return ends[member], number[: len(lanes)], number[len(lanes) :]


def _strict_positions(states: Array, pairs: _Pairs, required: Array, vehicle: Vehicle) -> Array:
    """Return where departures need vertices of their own.

    Normally one vertex both ends and starts lanes. At these positions, chaining two transitions
    would add up tolerances or evade a rule.
    """
    strict = ~np.isnan(required)
    strict[states["position"][states["barred"] != 0]] = True
    change = abs(wrap(states["yaw"][pairs.after] - states["yaw"][pairs.before]))
    tolerated = (change > SAME_HEADING) & (change <= heading_tolerance(vehicle))
    strict[states["position"][pairs.before[tolerated]]] = True
    return strict


def _barred_positions(lanes: LaneTable, places: PlaceTable) -> Array:
    """Return the senses in which the vehicle cannot turn on the spot at each position."""
    barred = np.zeros(len(lanes.xy), np.uint8)
    barred[lanes.rows["tail"]] = places.edge_barred[lanes.rows["edge"]]
    barred[: len(places.xy)] = places.barred
    return barred


def _transitions(vertices: Array, tail: Array, head: Array, kind: int, vehicle: Vehicle) -> Array:
    """Return the arcs for those pairs of vertices between which the vehicle can pass or turn."""
    before, after = vertices.take(tail), vertices.take(head)
    change, barred = wrap(after["yaw"] - before["yaw"]), before["barred"] | after["barred"]
    # A kink that is not passed at speed is turned, or else overlooked if it is tolerated.
    angle = shortest_turn(vehicle, change, barred)
    tolerated = np.flatnonzero((angle == 0) & (abs(change) > passing_kink(vehicle)))
    angle[tolerated] = np.where(barred[tolerated] == 0, change[tolerated], 0)
    passes = (abs(change) <= passing_kink(vehicle)) & (before["reverse"] == after["reverse"])
    passes &= (
        abs(after["curvature"] - before["curvature"]) <= KinematicLimits.of(vehicle).unfelt_step
    )

    possible = ~np.isnan(angle)
    angle = angle[possible]
    arcs = table(ARC, len(angle), tail=tail[possible], head=head[possible], edge=-1, node=-1)
    arcs["kind"] = np.where(passes[possible], PASS, kind)
    arcs["wait"], arcs["clockwise"] = turn_time(vehicle, angle), angle < 0
    return arcs


def _ends(vertices: Array, ports: Array, chosen: Array, node_count: int) -> Groups:
    """Return END records, by node, for those of the `chosen` vertices that lie on nodes."""
    chosen = chosen[vertices["position"][chosen] < node_count]
    states, poses = vertices.take(chosen), ports.take(chosen)
    records = table(END, len(chosen), vertex=chosen, arc=-1, node=states["position"])
    records["reverse"], records["barred"] = states["reverse"], states["barred"]
    records["x"], records["y"], records["yaw"] = poses["x"], poses["y"], poses["yaw"]
    return Groups(group_offsets(records["node"], node_count), records)
