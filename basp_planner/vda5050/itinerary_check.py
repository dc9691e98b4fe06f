"""Check an itinerary before it becomes an `Order`, as it may come from any publisher of a topic."""

import math

import numpy as np

from basp_planner.errors import RequestError
from basp_planner.geometry.curves import Nurbs
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint


def check_itinerary(itinerary: Itinerary) -> None:
    """Raise RequestError unless an itinerary can be written as an order."""
    waypoints = itinerary.waypoints
    if len(waypoints) != len(itinerary.legs) + 1 or not all(waypoint.id for waypoint in waypoints):
        raise RequestError("an itinerary needs one waypoint more than legs, each with an id")
    for waypoint in waypoints:
        _check_values(waypoint, [])
    for leg in itinerary.legs:
        curve = leg.curve
        is_nurbs = isinstance(curve, Nurbs) and len(curve.points) == len(curve.weights) > 1
        if not (is_nurbs and leg.max_speed > 0 and leg.length >= 0):
            raise RequestError(f"leg {leg.id!r} needs a weighted nurbs curve, a length and a speed")
        _check_values(leg, [*np.ravel(curve.points), *curve.knots, *curve.weights])


def _check_values(item: Waypoint | Leg, curve_numbers: list[float]) -> None:
    numbers = [value for value in item if isinstance(value, float)] + curve_numbers
    if not all(map(math.isfinite, numbers)):
        raise RequestError(f"{item.id!r} holds a value that is not finite")
    for action in item.actions:
        if fault := action.fault():
            raise RequestError(f"{item.id!r} has {fault}")
