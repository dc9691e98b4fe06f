"""Check an itinerary that came from outside, and cut its curves to the size that a vehicle takes."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.trimming import MeasuredSpline, trimmed
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint


def check_itinerary(itinerary: Itinerary) -> None:
    """Raise RequestError unless it can be written as an order."""
    points, legs = itinerary.waypoints, itinerary.legs
    if len(points) != len(legs) + 1 or not all(point.id for point in points):
        raise RequestError("an itinerary needs one waypoint more than legs, each with an id")
    items: list[Waypoint | Leg] = [*points, *legs]
    for item in items:
        numbers = [value for value in item if isinstance(value, float)]
        if isinstance(item, Leg):
            curve = item.curve
            is_nurbs = isinstance(curve, Nurbs) and len(curve.points) == len(curve.weights) > 1
            if not (is_nurbs and item.max_speed > 0 and item.length >= 0):
                raise RequestError(
                    f"leg {item.id!r} needs a weighted nurbs curve, a length and a speed"
                )
            numbers += [*np.ravel(curve.points), *curve.knots, *curve.weights]
        if not all(map(math.isfinite, numbers)):
            raise RequestError(f"{item.id!r} holds a value that is not finite")
        for action in item.actions:
            if fault := action.fault():
                raise RequestError(f"{item.id!r} has {fault}")


def split_leg(
    start: Waypoint, leg: Leg, end: Waypoint, fits: Callable[[Leg], bool]
) -> Iterator[tuple[Leg, Waypoint]]:
    """Yield a leg in parts that each `fits`, with the waypoints that end them."""
    if fits(leg):
        yield leg, end
        return
    curve, spline = leg.curve, leg.curve.as_spline()
    breaks = np.unique(spline.knots)
    if len(breaks) < 3:
        raise RequestError(
            f"edge {leg.id!r} has a curve of degree {curve.degree}, which needs more control points "
            "than the factsheet allows"
        )
    cut = breaks[len(breaks) // 2]
    halves = trimmed(spline, breaks[0], cut), trimmed(spline, cut, breaks[-1])
    share = MeasuredSpline(halves[0]).length / max(leg.length, 1e-9)
    (x, y), name = halves[0].points[-1].tolist(), leg.name or leg.id
    time = start.time + share * (end.time - start.time)
    dx, dy = halves[0].points[-1] - halves[0].points[-2]
    heading = math.atan2(dy, dx) + math.pi * leg.reverse
    middle = Waypoint(
        f"{name}.m",
        x,
        y,
        start.level,
        map_id=start.map_id,
        made_up=True,
        time=time,
        heading=heading,
    )
    lasting = tuple(action for action in leg.actions if action.blocking == "NONE")
    first = leg._replace(name=f"{name}.1", length=leg.length * share, curve=Nurbs.of(halves[0]))
    second = leg._replace(
        name=f"{name}.2",
        length=leg.length * (1 - share),
        curve=Nurbs.of(halves[1]),
        actions=lasting,
    )
    yield from split_leg(start, first, middle, fits)
    yield from split_leg(middle, second, end, fits)
