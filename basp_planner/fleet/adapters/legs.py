"""Translate a fleet's movement commands into the legs and waypoints of a VDA 5050 order.

Many vehicles drive straight from node to node, and turn the short way round. So a command is cut
into *parts*, each with a leg and a waypoint: a bend into chords, and a long turn into shorter ones.
The `vda5050` adapter adds the result to its order.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.segments import COINCIDENT, advance, split, turn_over, wrap
from basp_planner.geometry.splines import spline_through
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge
from basp_planner.planning.itinerary.turns import PLAIN_TURN
from basp_planner.planning.starts.merges import OFF_ROADMAP_SPEED
from basp_planner.vda5050.legs import actions_of_part, leg_on_the_spot

_MAX_SAGITTA = 0.02  # [m] by which a vehicle that ignores trajectories may cut a bend
_YAW_DEVIATION = 0.1  # [rad] that a waypoint allows
_MIN_SHAPE_LENGTH = 1e-5  # [m] a shorter one is left out of a curve


class _CommandPart(NamedTuple):
    """What one leg covers of a command."""

    end: Pose
    shapes: Array  # SHAPE records; none in a turn


def itinerary_of_command(
    command: MovementCommand, start: Waypoint, frame: str, deviation: float
) -> Itinerary:
    """Return a command as an itinerary from `start`, whose waypoints are passed within `deviation` [m]."""
    parts = _parts_of_drive(command) if command.edge else _parts_of_turn(command)
    waypoints = [start]
    legs = []
    for part in parts:
        end = _waypoint(command, part.end, deviation, is_last=part is parts[-1])
        if command.edge:
            is_first = part is parts[0]
            legs.append(_leg(command, command.edge, part.shapes, waypoints[-1], end, is_first))
        else:
            legs.append(leg_on_the_spot(waypoints[-1], end, OFF_ROADMAP_SPEED, f"turn:{end.id}"))
        waypoints.append(end)
    return Itinerary(frame, waypoints, legs)


def first_waypoint(
    command: MovementCommand, previous_end: Waypoint | None, reported: Pose | None
) -> Waypoint:
    """Return where a new order begins: at the end of the one before, or else at its first command's start.

    It has the `reported` heading, so that the vehicle need not turn to be there.
    """
    waypoint = previous_end or _made_up_waypoint(command.start, command.map_id)
    heading = (reported or command.start).yaw or 0.0
    return waypoint._replace(yaw=None, heading=heading, deviation=0.0, actions=())


def _parts_of_turn(command: MovementCommand) -> list[_CommandPart]:
    """Cut a turn into parts so small that the short way round is the planned one."""
    angle = float(command.move["angle"])
    count = max(math.ceil(abs(angle) / PLAIN_TURN), 1)
    yaws = (command.start.yaw or 0.0) + angle * np.arange(1, count + 1) / count
    return [
        _CommandPart(command.end._replace(yaw=yaw), command.shapes[:0]) for yaw in yaws.tolist()
    ]


def _parts_of_drive(command: MovementCommand) -> list[_CommandPart]:
    """Cut a drive into parts of equal length, whose chords stay near the path."""
    length = float(command.move["length"])
    total_turn = abs(turn_over(command.shapes, command.shapes["length"])).sum()
    # An arc of length s that turns by the angle a has a sagitta of about s a / 8.
    count = max(math.ceil(math.sqrt(length * total_turn / (8 * _MAX_SAGITTA))), 1)
    if count == 1:
        return [_CommandPart(command.end, command.shapes)]
    shapes, starts = split(command.shapes, length * np.arange(1, count) / count)
    middles = starts + shapes["length"] / 2
    part_of_shape = (middles * count / length).astype(int)
    *inner, last = (shapes[part_of_shape == index] for index in np.unique(part_of_shape))
    parts = [_CommandPart(_pose_after(command, own_shapes), own_shapes) for own_shapes in inner]
    return [*parts, _CommandPart(command.end, last)]


def _pose_after(command: MovementCommand, shapes: Array) -> Pose:
    x, y, direction = map(float, advance(shapes[-1], shapes["length"][-1]))
    yaw = direction + math.pi if command.move["reverse"] else direction
    return Pose(x, y, yaw, command.start.level)


def _waypoint(command: MovementCommand, pose: Pose, deviation: float, is_last: bool) -> Waypoint:
    """Return the waypoint that ends a part."""
    yaw = float(wrap(pose.yaw))
    waypoint = _made_up_waypoint(pose, command.map_id)._replace(
        deviation=deviation,
        yaw=yaw,
        yaw_deviation=_YAW_DEVIATION,
        heading=yaw,
        actions=command.actions if is_last else (),
    )
    is_turn = command.edge is None
    node = command.on_node
    if node and (is_last or is_turn):
        waypoint = waypoint._replace(
            id=node.id,
            made_up=False,
            deviation=min(node.allowed_deviation or math.inf, deviation),
            yaw_deviation=min(node.allowed_heading_deviation or math.inf, _YAW_DEVIATION),
        )
    # A vehicle may tell what to do for an action by its node's id, so that one stays.
    if is_turn and not waypoint.actions:
        waypoint = waypoint._replace(id=_turn_id(waypoint.id, yaw), made_up=True)
    return waypoint


def _made_up_waypoint(pose: Pose, map_id: str) -> Waypoint:
    waypoint_id = _position_id(pose.x, pose.y)
    return Waypoint(waypoint_id, pose.x, pose.y, pose.level or "", map_id=map_id, made_up=True)


def _leg(
    command: MovementCommand,
    edge: Edge,
    shapes: Array,
    start: Waypoint,
    end: Waypoint,
    is_first: bool,
) -> Leg:
    """Return the leg of a part of a drive."""
    length = float(shapes["length"].sum())
    # A piece bounds the square of the speed.
    squared_speeds = command.pieces["w_max"]
    span = f"{_position_id(start.x, start.y)}:{_position_id(end.x, end.y)}"
    return Leg(
        id=edge.id,
        reverse=bool(command.move["reverse"]),
        length=length,
        max_speed=math.sqrt(squared_speeds.min()) if len(squared_speeds) else OFF_ROADMAP_SPEED,
        curve=_curve(shapes, length, start, end),
        name=f"{edge.alias or edge.id}:{span}",
        max_angular_speed=edge.max_angular_speed,
        min_height=edge.min_height,
        max_height=edge.max_height,
        actions=actions_of_part(edge.actions, is_first and bool(command.move["enters"])),
    )


def _curve(shapes: Array, length: float, start: Waypoint, end: Waypoint) -> Nurbs:
    ends = (start.x, start.y), (end.x, end.y)
    shapes = shapes[shapes["length"] > _MIN_SHAPE_LENGTH]
    is_curved = shapes["curvature"].any() or shapes["sharpness"].any()
    if length < COINCIDENT or not is_curved:
        return Nurbs.line(*ends)
    return Nurbs.of(spline_through(shapes)).between(*ends)


def _turn_id(place_id: str, yaw: float) -> str:
    """Return an id such as dock:yaw270, for a node that a turn on the spot ends on.

    Under the id of its place, it could have the very node id and sequence id on which the last
    order ended. vda5050-sdk takes such a node as passed, and rejects the update that starts there.
    """
    return f"{place_id}:yaw{round(math.degrees(yaw)) % 360}"


def _position_id(x: float, y: float) -> str:
    """Return an id such as 3.50_-1.00. Adding zero turns -0.0 into 0.0."""
    return f"{round(x, 2) + 0.0:.2f}_{round(y, 2) + 0.0:.2f}"
