"""Make the vertices at which lanes meet, and the arcs that pass, stop and turn between them.

Lanes meet at *positions*: the nodes, and the corners inside edges. A lane arrives or leaves in a
*state*: its position, gear, yaw and curvature, and the turns that its edge forbids there. Each
distinct state becomes a vertex, called a *port*. Lanes that continue each other smoothly share one,
and other pairs are joined by an arc that does not move. `build` adds the arcs that drive.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, classes, group_offsets, joined, record, table
from basp_planner.geometry.segments import wrap
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.lane_table import LaneTable, meeting_pairs
from basp_planner.graph.point_edges import with_interruptions_straight
from basp_planner.graph.steering import Steering, steering_angle
from basp_planner.graph.tables import ARC, END, PASS, PORT, RESUME, STOP, Groups, PlaceTable
from basp_planner.graph.turning import (
    SAME_HEADING,
    TurnLimits,
    heading_tolerance,
    max_passable_kink,
    quicker_way_round,
    shortest_turn,
    sortable_heading,
    stop_time,
)
from basp_planner.model.vehicle import Vehicle, turn_time

# A state in which lanes meet a position. `barred` is what their edges forbid there.
_STATE = record(
    position="i4", reverse="?", barred="u1", yaw="f8", curvature="f8", steering_angle="f8"
)


class Junctions(NamedTuple):
    """The ports of a graph, and the arcs between them."""

    ports: Array  # PORT records, by vertex
    lane_tail: Array  # (lanes,) the vertex that each lane leaves
    lane_head: Array  # (lanes,) the vertex that each lane reaches
    arcs: Array  # ARC records of the kinds PASS, STOP and RESUME
    departures: Groups  # by node, the END records with which a route can start there
    arrivals: Groups  # by node, those with which it can finish


def build_junctions(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> Junctions:
    """Return the ports at all positions, and the arcs between them.

    The ports are numbered in three blocks:

    1. One for each state. Normally it both ends lanes and starts them.
    2. One more for each leaving state at a position that needs departures of their own.
    3. One for each node with a required heading, at rest in that heading. A vehicle with a steering
       rate has two, with the wheel as a turn to either side leaves it.
    """
    states, tail_state, head_state = _distinct_states(lanes.rows, vehicle)
    position = states["position"]
    leaving = np.flatnonzero(np.bincount(tail_state))
    arriving = np.flatnonzero(np.bincount(head_state))
    # Pair each arriving state `before` with each state `after` that leaves its position.
    i, j = meeting_pairs(position[arriving], position[leaving], len(lanes.xy))
    before, after = arriving[i], leaving[j]
    required_heading = places.required_at(np.arange(len(lanes.xy)))

    needs_own_departures = _needs_own_departures(states, before, after, required_heading, vehicle)
    copied = leaving[needs_own_departures[position[leaving]]]
    departure_vertex = np.arange(len(states), dtype=np.int32)  # by state
    departure_vertex[copied] = len(states) + np.arange(len(copied))

    with_heading = np.flatnonzero(~np.isnan(required_heading))
    rest_angles = _rest_angles(vehicle)
    rest_positions = np.tile(with_heading, len(rest_angles))
    at_rest = table(_STATE, len(rest_positions), position=rest_positions)
    at_rest["yaw"] = required_heading[rest_positions]
    at_rest["steering_angle"] = np.repeat(rest_angles, len(with_heading))
    rest_numbers = len(states) + len(copied) + np.arange(len(at_rest))
    rest_vertices = np.zeros((len(rest_angles), len(lanes.xy)), int)  # by angle and position
    rest_vertices[:, with_heading] = rest_numbers.reshape(len(rest_angles), -1)

    vertices = joined((states, states[copied], at_rest))
    vertices["barred"] |= _barred_at_positions(lanes, places)[vertices["position"]]

    # Between two states that both miss a required heading, the only way is by its rest vertex.
    heading_error = abs(wrap(states["yaw"] - required_heading[position]))
    is_off_heading = heading_error > heading_tolerance(vehicle)
    is_direct = ~(is_off_heading[before] & is_off_heading[after])
    is_direct &= before != departure_vertex[after]
    to_rest = arriving[is_off_heading[arriving]]
    from_rest = leaving[is_off_heading[leaving]]

    def arcs_between(tails: Array, heads: Array, kind_of_stop: int) -> Array:
        return _transition_arcs(vertices, tails, heads, kind_of_stop, vehicle)

    arcs = [arcs_between(before[is_direct], departure_vertex[after[is_direct]], STOP)]
    for rest_vertex in rest_vertices:
        arcs += [
            arcs_between(to_rest, rest_vertex[position[to_rest]], STOP),
            arcs_between(rest_vertex[position[from_rest]], departure_vertex[from_rest], RESUME),
        ]
    x, y = lanes.xy[vertices["position"]].T
    ports = table(PORT, len(vertices), x=x, y=y, yaw=vertices["yaw"])
    ports["steering_angle"] = vertices["steering_angle"]
    return Junctions(
        ports=ports,
        lane_tail=departure_vertex[tail_state],
        lane_head=head_state,
        arcs=joined(arcs),
        departures=_ends_by_node(vertices, ports, departure_vertex[leaving], len(places.xy)),
        arrivals=_ends_by_node(vertices, ports, arriving, len(places.xy)),
    )


def _distinct_states(rows: Array, vehicle: Vehicle) -> tuple[Array, Array, Array]:
    """Return the states, sorted by position, and the number of the one at each lane's tail and head."""
    curvature_tolerance = KinematicLimits.of(vehicle).curvature_tolerance
    rows = with_interruptions_straight(rows, curvature_tolerance)
    ends = table(_STATE, 2 * len(rows), reverse=np.tile(rows["reverse"], 2))
    ends["position"] = np.append(rows["tail"], rows["head"])
    ends["barred"] = np.append(rows["barred_in"], rows["barred_out"])
    ends["curvature"] = np.append(rows["curvature_in"], rows["curvature_out"])
    heading = np.append(rows["heading_in"], rows["heading_out"])
    ends["yaw"] = heading + np.where(ends["reverse"], math.pi, 0.0)

    keys = [ends["position"], ends["reverse"], ends["barred"]]
    state, distinct = classes(keys, sortable_heading(ends["yaw"]), SAME_HEADING)
    if curvature_tolerance < math.inf and ends["curvature"].any():
        state, distinct = classes([state], ends["curvature"], curvature_tolerance)
    states = ends[distinct]
    if wheelbase := vehicle.wheelbase:
        states["steering_angle"] = steering_angle(wheelbase, states["curvature"], states["reverse"])
    return states, state[: len(rows)], state[len(rows) :]


def _rest_angles(vehicle: Vehicle) -> list[float]:
    """Return the steering angles [rad] with which the vehicle may stand in a required heading."""
    if not vehicle.max_steering_rate:
        return [0.0]
    max_angle = Steering.of(vehicle).max_angle
    return [max_angle, -max_angle]


def _needs_own_departures(
    states: Array, before: Array, after: Array, required_heading: Array, vehicle: Vehicle
) -> Array:
    """Return at which positions lanes must leave from other vertices than those that lanes reach.

    Where they share vertices, a route can take two arcs in a row without moving. That must not let
    it evade a required heading or a turn rule, or add up two kinks that are each just tolerated.
    """
    needs_own = ~np.isnan(required_heading)
    needs_own[states["position"][states["barred"] != 0]] = True
    change = abs(wrap(states["yaw"][after] - states["yaw"][before]))
    is_tolerated = (change > SAME_HEADING) & (change <= heading_tolerance(vehicle))
    needs_own[states["position"][before[is_tolerated]]] = True
    return needs_own


def _barred_at_positions(lanes: LaneTable, places: PlaceTable) -> Array:
    """Return the senses in which the vehicle cannot turn on the spot at each position."""
    barred = np.zeros(len(lanes.xy), np.uint8)
    barred[lanes.rows["tail"]] = places.edge_barred[lanes.rows["edge"]]
    barred[: len(places.xy)] = places.barred
    return barred


def _transition_arcs(
    vertices: Array, tails: Array, heads: Array, kind_of_stop: int, vehicle: Vehicle
) -> Array:
    """Return an arc for each of these pairs of vertices between which the vehicle can pass or turn."""
    before, after = vertices.take(tails), vertices.take(heads)
    change = wrap(after["yaw"] - before["yaw"])
    barred = before["barred"] | after["barred"]
    is_passable = abs(change) <= max_passable_kink(vehicle)

    turn = shortest_turn(vehicle, change, barred)
    if vehicle.max_steering_rate:
        # It overlooks every tolerated kink, as even the least turn takes seconds of steering.
        limits = TurnLimits.of(vehicle)
        angle_in, angle_out = before["steering_angle"], after["steering_angle"]
        turn = quicker_way_round(limits, angle_in, turn, angle_out, barred)
        wait = stop_time(limits, angle_in, turn, angle_out)
        is_clockwise = np.where(
            turn == 0, (after["yaw"] - before["yaw"]) % math.tau > math.pi, turn < 0
        )
    else:
        # A tolerated kink that needs a stop is turned exactly, or overlooked if any turn is forbidden.
        tolerated = np.flatnonzero((turn == 0) & ~is_passable)
        turn[tolerated] = np.where(barred[tolerated] == 0, change[tolerated], 0)
        wait = turn_time(vehicle, turn)
        is_clockwise = turn < 0

    step = abs(after["curvature"] - before["curvature"])
    needs_no_stop = is_passable & (before["reverse"] == after["reverse"])
    needs_no_stop &= step <= KinematicLimits.of(vehicle).curvature_tolerance

    is_possible = ~np.isnan(turn)
    tails, heads = tails[is_possible], heads[is_possible]
    arcs = table(ARC, len(tails), tail=tails, head=heads, edge=-1, node=-1)
    arcs["kind"] = np.where(needs_no_stop[is_possible], PASS, kind_of_stop)
    arcs["wait"] = np.where(needs_no_stop, 0.0, wait)[is_possible]
    arcs["clockwise"] = is_clockwise[is_possible]
    return arcs


def _ends_by_node(vertices: Array, ports: Array, numbers: Array, node_count: int) -> Groups:
    """Return an END record for each of the vertices with these `numbers` that lies on a node."""
    numbers = numbers[vertices["position"][numbers] < node_count]
    states = vertices.take(numbers)
    poses = ports.take(numbers)
    ends = table(END, len(numbers), vertex=numbers, arc=-1, node=states["position"])
    ends["reverse"] = states["reverse"]
    ends["barred"] = states["barred"]
    ends["curvature"] = states["curvature"]
    ends["x"], ends["y"], ends["yaw"] = poses["x"], poses["y"], poses["yaw"]
    return Groups(group_offsets(ends["node"], node_count), ends)
