"""Write steps as the legs and waypoints of an order."""

import math
from collections.abc import Iterator

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.adapters.adapter import MovementCommand
from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.segments import COINCIDENT, advance, split, turn_over, wrap
from basp_planner.geometry.splines import spline_through
from basp_planner.model.itinerary import Leg, Waypoint
from basp_planner.model.pose import Pose
from basp_planner.planning.itinerary.draft import OFF_ROADMAP_SPEED
from basp_planner.planning.itinerary.turns import PLAIN_TURN

_SAG = 0.02  # [m] by which a vehicle that ignores trajectories may cut a bend
_YAW_DEVIATION = 0.1  # [rad]


def legs_of(
    step: MovementCommand, start: Waypoint, deviation: float
) -> Iterator[tuple[Leg, Waypoint]]:
    """Yield a step's legs from `start`, with their ends, which are passed within `deviation` [m]."""
    parts = _parts(step) if step.edge else _turns(step)
    for index, (pose, shapes) in enumerate(parts):
        end = _waypoint(step, pose, index + 1 == len(parts))
        end = end._replace(deviation=min(end.deviation or math.inf, deviation))
        yield _leg(step, shapes, start, end, index == 0), end
        start = end


def first_waypoint(step: MovementCommand, last: Waypoint | None, reported: Pose | None) -> Waypoint:
    """Return where an order begins: at the `last` end of the one before, if there was one.

    It has the `reported` heading, so that the vehicle need not turn to be there.
    """
    x, y, _, level = step.start
    heading = (reported or step.start).yaw or 0.0
    point = last or Waypoint(_name(x, y), x, y, level or "", map_id=step.map_id, made_up=True)
    return point._replace(yaw=None, heading=heading, deviation=0.0, actions=())


def _turns(step: MovementCommand) -> list[tuple[Pose, Array]]:
    """Return a turn in parts that each go the planned way round, if they go the short way."""
    angle = float(step.move["angle"])
    count = max(math.ceil(abs(angle) / PLAIN_TURN), 1)
    yaws = (step.start.yaw or 0.0) + angle * np.arange(1, count + 1) / count
    return [(step.end._replace(yaw=yaw), step.shapes[:0]) for yaw in yaws.tolist()]


def _parts(step: MovementCommand) -> list[tuple[Pose, Array]]:
    length = float(step.move["length"])
    bend = abs(turn_over(step.shapes, step.shapes["length"])).sum()
    count = max(math.ceil(math.sqrt(length * bend / (8 * _SAG))), 1)
    if count == 1:
        return [(step.end, step.shapes)]
    shapes, starts = split(step.shapes, length * np.arange(1, count) / count)
    owner = ((starts + shapes["length"] / 2) * count / length).astype(int)
    parts = []
    for own in (shapes[owner == index] for index in np.unique(owner)):
        x, y, heading = map(float, advance(own[-1], own["length"][-1]))
        parts.append((Pose(x, y, heading + math.pi * step.move["reverse"], step.start.level), own))
    return [*parts[:-1], (step.end, parts[-1][1])]


def _waypoint(step: MovementCommand, pose: Pose, is_last: bool) -> Waypoint:
    yaw = float(wrap(pose.yaw))
    point = Waypoint(
        _name(pose.x, pose.y),
        pose.x,
        pose.y,
        pose.level or "",
        yaw=yaw,
        yaw_deviation=_YAW_DEVIATION,
        map_id=step.map_id,
        made_up=True,
        heading=yaw,
        actions=step.actions if is_last else (),
    )
    if (node := step.on_node) and (is_last or not step.edge):
        leeway = min(node.allowed_heading_deviation or math.inf, _YAW_DEVIATION)
        reach = node.allowed_deviation or 0.0
        return point._replace(id=node.id, made_up=False, deviation=reach, yaw_deviation=leeway)
    return point


def _leg(
    step: MovementCommand, shapes: Array, start: Waypoint, end: Waypoint, is_first: bool
) -> Leg:
    ends, edge = ((start.x, start.y), (end.x, end.y)), step.edge
    if edge is None:
        return Leg("", False, 0.0, OFF_ROADMAP_SPEED, Nurbs.line(*ends), f"turn:{end.id}")
    length, shapes = float(shapes["length"].sum()), shapes[shapes["length"] > 1e-5]
    is_straight = length < COINCIDENT or not (
        shapes["curvature"].any() or shapes["sharpness"].any()
    )
    enters = is_first and step.move["enters"]
    return Leg(
        edge.id,
        bool(step.move["reverse"]),
        length,
        math.sqrt(step.pieces["w_max"].min()) if len(step.pieces) else OFF_ROADMAP_SPEED,
        Nurbs.line(*ends) if is_straight else Nurbs.of(spline_through(shapes)).between(*ends),
        f"{edge.alias or edge.id}:{_name(*ends[0])}:{_name(*ends[1])}",
        False,
        edge.max_angular_speed,
        edge.min_height,
        edge.max_height,
        tuple(action for action in edge.actions if action.blocking == "NONE" or enters),
    )


def _name(x: float, y: float) -> str:
    return f"{round(x, 2) + 0.0:.2f}_{round(y, 2) + 0.0:.2f}"
