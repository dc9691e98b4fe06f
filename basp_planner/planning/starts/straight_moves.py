"""Straight moves: the way onto the roadmap for a vehicle at rest beside it.

The vehicle turns on the spot towards a point of the graph, drives there slowly in a line, and stops.
`options.py` first plans the route from that point, and then puts the move before it, as the connector
of its start. Like a merge, the move has the limits of the edge beside it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import table
from basp_planner.geometry.segments import SHAPE, wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import ARC, DRIVE, END, PIECE, STOP, Chain, pieces_of
from basp_planner.graph.turning import TurnLimits, stop_time
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.request_solver import Solution
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED, limit_to_edge, segments_beside
from basp_planner.planning.terminal_resolver import ON_ROADMAP
from basp_planner.search.walk import connector_arcs, timed_walk

_IN_LINE = 0.03  # [m] a point this near the vehicle's own axis is reached without a turn


class StraightMove(NamedTuple):
    """A turn on the spot, and then a straight line from rest to rest."""

    turn: float  # [rad] counter-clockwise
    yaw: float  # [rad] of the body after that turn
    length: float  # [m]
    reverse: bool
    target: complex  # [m] where it ends, as x + iy


def straight_move(
    pose: Pose, target: complex, vehicle: Vehicle, may_turn: bool
) -> StraightMove | None:
    """Return the move from a pose with a yaw to `target`, or None if the vehicle cannot make one."""
    yaw = float(pose.yaw or 0.0)
    in_body_frame = (target - complex(pose.x, pose.y)) * complex(math.cos(yaw), -math.sin(yaw))
    ahead, left = in_body_frame.real, in_body_frame.imag
    may_back_up = vehicle.max_reverse_speed > 0 and -ahead <= ON_ROADMAP
    if abs(left) <= _IN_LINE and (ahead > 0 or may_back_up):
        return StraightMove(0.0, yaw, abs(ahead), ahead < 0, target)
    if not may_turn:
        return None
    turn = math.atan2(left, ahead)
    return StraightMove(turn, yaw + turn, abs(in_body_frame), False, target)


def with_move_before(
    rest: Solution, move: StraightMove, projection: Any, graph: Graph, vehicle: Vehicle
) -> Solution:
    """Return the solution that makes a move, and then follows `rest`.

    The walk of `rest` must start at rest on the move's target, and in its yaw. `projection` is the
    PROJECTION record of that target, whose edge gives the move its limits.
    """
    query, walk = rest.query, rest.outcome.walk
    assert walk is not None
    lead_in = _line_of(move, projection, graph, vehicle)
    if walk.start["node"] >= 0:
        lead_in.arcs["node"] = walk.start["node"]
    drives_on = len(walk.arcs) or walk.start["connector_count"] or walk.goal["connector_count"]
    if drives_on:
        lead_in = lead_in.then(_turn_as_arc(walk.start))
    old_connector = np.array(connector_arcs(walk.start), int)
    connector = lead_in.then(query.connectors.part(old_connector))

    start = np.array([walk.start], END)[0]  # a copy
    start["connector"] = len(query.connectors.arcs)
    start["connector_count"] = len(connector.arcs)
    start["x"], start["y"] = lead_in.shapes["x"][0], lead_in.shapes["y"][0]
    start["node"] = -1
    start["edge"] = projection["edge"]
    start["reverse"] = move.reverse
    start["yaw"] = move.yaw
    start["turn"] = move.turn
    start["curvature"] = 0.0
    start["wait"] = stop_time(TurnLimits.of(vehicle), 0.0, move.turn, 0.0)

    if len(query.caps):  # the move keeps the request's speed limit for that edge, but no closure
        edge_caps = query.caps[graph.arcs_of(np.array([projection["edge"]]))]
        lead_in_caps = np.full(len(lead_in.arcs), edge_caps[edge_caps > 0].min(initial=math.inf))
        caps = query.connector_caps, lead_in_caps, query.connector_caps[old_connector]
        query = query._replace(connector_caps=np.concatenate(caps))
    query = query._replace(connectors=query.connectors.then(connector))
    whole = timed_walk(graph.network, query, start, walk.arcs, walk.goal)
    bound = rest.outcome.lower_bound + whole.duration - walk.duration
    outcome = rest.outcome._replace(walk=whole, lower_bound=min(bound, whole.duration))
    return Solution(query, outcome, on_roadmap=rest)


def _line_of(move: StraightMove, projection: Any, graph: Graph, vehicle: Vehicle) -> Chain:
    """Return the one arc of a move. It belongs to the projection's edge, but stands for no length of it."""
    arcs = graph.network.arcs[[projection["arc"]]]
    arc_length = pieces_of(graph.network, projection["arc"])["length"].sum()
    arcs["along"] += arcs["span"] * projection["offset"] / arc_length
    arcs["kind"] = DRIVE
    arcs["reverse"] = move.reverse
    arcs["node"] = -1
    arcs["span"] = arcs["wait"] = arcs["first"] = arcs["first_shape"] = 0
    arcs["count"] = arcs["shape_count"] = 1

    top_speed = vehicle.max_reverse_speed if move.reverse else vehicle.max_speed
    pieces = table(
        PIECE,
        1,
        length=move.length,
        w_max=min(top_speed, OFF_ROADMAP_SPEED) ** 2,
        up=2 * vehicle.max_acceleration,
        down=2 * vehicle.max_deceleration,
    )
    limit_to_edge(pieces[0], segments_beside(graph, arcs[0]), curvature=0.0)

    heading = move.yaw + (math.pi if move.reverse else 0.0)
    origin = move.target - move.length * complex(math.cos(heading), math.sin(heading))
    shapes = table(SHAPE, 1, x=origin.real, y=origin.imag, heading=heading, length=move.length)
    return Chain(arcs, pieces, shapes)


def _turn_as_arc(start: Any) -> Chain:
    """Return an END record's turn on the spot as a stop, whose two shapes are the poses before and after it.

    Their curvatures are those that the wheel is steered for, as if the vehicle drove forwards.
    """
    arcs = table(ARC, 1, tail=-1, head=-1, edge=-1, node=-1, kind=STOP, shape_count=2)
    arcs["wait"] = start["wait"]
    arcs["clockwise"] = start["turn"] < 0
    yaws = wrap(start["yaw"] - np.array([start["turn"], 0.0]))
    shapes = table(SHAPE, 2, x=start["x"], y=start["y"], heading=yaws)
    shapes["curvature"][1] = -start["curvature"] if start["reverse"] else start["curvature"]
    return Chain(arcs, np.empty(0, PIECE), shapes)
