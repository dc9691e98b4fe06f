"""Build the legs that an order needs beyond whole edges: parts of an edge, and legs on the spot.

`Order` uses these to keep within a factsheet's limits, and a fleet's adapter for its movement commands.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.trimming import MeasuredSpline, trimmed
from basp_planner.model.action import Action
from basp_planner.model.itinerary import Leg, Waypoint

_LEAST_LENGTH = 1e-9  # [m] that a leg is taken to have, where that is divided by


def leg_on_the_spot(start: Waypoint, end: Waypoint, max_speed: float, name: str) -> Leg:
    """Return a leg of no length, which leads to a further node for a turn or for actions."""
    line = Nurbs.line((start.x, start.y), (end.x, end.y))
    return Leg(id="", reverse=False, length=0.0, max_speed=max_speed, curve=line, name=name)


def actions_of_part(edge_actions: Iterable[Action], is_first_part: bool) -> tuple[Action, ...]:
    """Return the actions of one part of an edge.

    An action that blocks driving is done once, on the first part. Any other lasts for all parts.
    """
    return tuple(action for action in edge_actions if is_first_part or action.blocking == "NONE")


def split_leg(
    start: Waypoint, leg: Leg, end: Waypoint, fits: Callable[[Leg], bool]
) -> Iterator[tuple[Leg, Waypoint]]:
    """Yield a leg in parts that each `fits`, with the waypoints that end them.

    A curve is halved at its middle knot until it fits. With no knot left, RequestError is raised.
    """
    if fits(leg):
        yield leg, end
        return
    spline = leg.curve.as_spline()
    knots = np.unique(spline.knots)
    if not len(knots[1:-1]):
        raise RequestError(
            f"edge {leg.id!r} has a curve of degree {leg.curve.degree}, which needs more control "
            "points than the factsheet allows"
        )
    middle_knot = knots[len(knots) // 2]
    first_curve = trimmed(spline, knots[0], middle_knot)
    second_curve = trimmed(spline, middle_knot, knots[-1])
    first_share = MeasuredSpline(first_curve).length / max(leg.length, _LEAST_LENGTH)

    name = leg.name or leg.id
    x, y = first_curve.points[-1].tolist()
    dx, dy = first_curve.points[-1] - first_curve.points[-2]
    middle = Waypoint(
        f"{name}.m",
        x,
        y,
        start.level,
        map_id=start.map_id,
        made_up=True,
        time=start.time + first_share * (end.time - start.time),
        heading=math.atan2(dy, dx) + (math.pi if leg.reverse else 0.0),
    )
    first = leg._replace(
        name=f"{name}.1", length=leg.length * first_share, curve=Nurbs.of(first_curve)
    )
    second = leg._replace(
        name=f"{name}.2",
        length=leg.length * (1 - first_share),
        curve=Nurbs.of(second_curve),
        actions=actions_of_part(leg.actions, is_first_part=False),
    )
    yield from split_leg(start, first, middle, fits)
    yield from split_leg(middle, second, end, fits)
