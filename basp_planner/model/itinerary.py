"""A route as waypoints and the legs between them."""

from typing import NamedTuple

from basp_planner.geometry.curves import Nurbs


class Waypoint(NamedTuple):
    """A position [m] that the route passes within `deviation` [m], with a `yaw` if one is prescribed."""

    id: str
    x: float
    y: float
    level: str = ""
    deviation: float = 0.0
    yaw: float | None = None


class Leg(NamedTuple):
    """An edge, or part of one, with a speed [m/s] that is safe along all of it."""

    id: str
    reverse: bool
    length: float
    max_speed: float
    curve: Nurbs


class Itinerary(NamedTuple):
    """One waypoint more than legs."""

    frame_id: str
    waypoints: list[Waypoint]
    legs: list[Leg]
