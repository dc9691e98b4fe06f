"""Straight moves: from rest to rest, between a pose and the place at which a walk begins."""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import table
from basp_planner.geometry.segments import SHAPE, wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import ARC, DRIVE, END, PIECE, STOP, Chain
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle, turn_time
from basp_planner.planning.request_solver import Solution
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED, limit_to_edge, stretches_of
from basp_planner.planning.terminal_resolver import ON_ROADMAP
from basp_planner.search.walk import connector_arcs, timed_walk

_IN_LINE = 0.03  # [m] a place this near the vehicle's own axis is reached without a turn


class StraightMove(NamedTuple):
    """A `turn` [rad] on the spot, and then `length` [m] to `target`, with the body at `yaw`."""

    turn: float
    yaw: float
    length: float
    reverse: bool
    target: complex


def straight_move(
    pose: Pose, target: complex, vehicle: Vehicle, may_turn: bool
) -> StraightMove | None:
    """Return the move from a pose with a yaw to `target`, or None if the vehicle cannot make one."""
    yaw = float(pose.yaw or 0.0)
    local = (target - complex(pose.x, pose.y)) * complex(math.cos(yaw), -math.sin(yaw))
    may_back = vehicle.max_reverse_speed > 0 and -local.real <= ON_ROADMAP
    if abs(local.imag) <= _IN_LINE and (local.real > 0 or may_back):
        return StraightMove(0.0, yaw, abs(local.real), local.real < 0, target)
    if not may_turn:
        return None
    turn = math.atan2(local.imag, local.real)
    return StraightMove(turn, yaw + turn, abs(local), False, target)


def after_move(
    move: StraightMove, beside: Any, answer: Solution, graph: Graph, vehicle: Vehicle
) -> Solution:
    """Return an answer with a move before it, which has the limits of the FOOT record `beside`.

    The answer's walk must start at rest on the move's target, and in its yaw.
    """
    query, walk = answer.query, answer.outcome.walk
    assert walk is not None
    lead_in = _line(move, beside, graph, vehicle)
    if walk.start["node"] >= 0:
        lead_in.arcs["node"] = walk.start["node"]
    if len(walk.arcs) or walk.start["spur_count"] or walk.goal["spur_count"]:
        lead_in = lead_in.then(_turn_onto(walk.start))
    own_spur = np.array(connector_arcs(walk.start), int)
    spur = lead_in.then(query.connectors.part(own_spur))

    start = np.array([walk.start], END)[0]
    start["spur"], start["spur_count"] = len(query.connectors.arcs), len(spur.arcs)
    start["x"], start["y"] = lead_in.shapes["x"][0], lead_in.shapes["y"][0]
    start["node"], start["edge"], start["reverse"] = -1, beside["edge"], move.reverse
    start["yaw"], start["turn"], start["wait"] = move.yaw, move.turn, turn_time(vehicle, move.turn)

    if len(query.caps):
        on_edge = query.caps[graph.arcs_of(np.array([beside["edge"]]))]
        own = np.full(len(lead_in.arcs), on_edge[on_edge > 0].min(initial=math.inf))
        caps = np.concatenate((query.connector_caps, own, query.connector_caps[own_spur]))
        query = query._replace(connector_caps=caps)
    query = query._replace(connectors=query.connectors.then(spur))
    whole = timed_walk(graph.network, query, start, walk.arcs, walk.goal)
    bound = answer.outcome.lower_bound + whole.duration - walk.duration
    outcome = answer.outcome._replace(walk=whole, lower_bound=min(bound, whole.duration))
    return Solution(query, outcome, on_roadmap=answer)


def _line(move: StraightMove, beside: Any, graph: Graph, vehicle: Vehicle) -> Chain:
    """Return the one arc of a move, which stands for no length of the edge `beside` it."""
    arcs = graph.network.arcs[[beside["arc"]]]
    own = graph.network.pieces[arcs["first"][0] :][: arcs["count"][0]]
    arcs["along"] += arcs["span"] * beside["offset"] / own["length"].sum()
    arcs["kind"], arcs["reverse"], arcs["node"] = DRIVE, move.reverse, -1
    arcs["span"] = arcs["wait"] = arcs["first"] = arcs["first_shape"] = 0
    arcs["count"] = arcs["shape_count"] = 1

    top = vehicle.max_reverse_speed if move.reverse else vehicle.max_speed
    pieces = table(PIECE, 1, length=move.length, w_max=min(top, OFF_ROADMAP_SPEED) ** 2)
    pieces["up"], pieces["down"] = 2 * vehicle.max_acceleration, 2 * vehicle.max_deceleration
    limit_to_edge(pieces[0], stretches_of(graph, arcs[0]), 0.0)

    heading = move.yaw + math.pi * move.reverse
    first = move.target - move.length * complex(math.cos(heading), math.sin(heading))
    shapes = table(SHAPE, 1, x=first.real, y=first.imag, heading=heading, length=move.length)
    return Chain(arcs, pieces, shapes)


def _turn_onto(start: Any) -> Chain:
    """Return an END's own turn as a stop, whose two shapes are the poses before and after it."""
    arcs = table(ARC, 1, tail=-1, head=-1, edge=-1, node=-1, kind=STOP, shape_count=2)
    arcs["wait"], arcs["clockwise"] = start["wait"], start["turn"] < 0
    yaws = wrap(start["yaw"] - np.array([start["turn"], 0.0]))
    return Chain(
        arcs, np.empty(0, PIECE), table(SHAPE, 2, x=start["x"], y=start["y"], heading=yaws)
    )
