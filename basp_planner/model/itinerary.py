"""A route as waypoints and the legs between them."""

from collections.abc import Sequence
from typing import NamedTuple

from basp_planner.geometry.curves import Nurbs
from basp_planner.model.action import Action


class Waypoint(NamedTuple):
    """A position [m] that the route passes within `deviation` [m], with a `yaw` if one is prescribed."""

    id: str
    x: float
    y: float
    level: str = ""
    deviation: float = 0.0
    yaw: float | None = None
    yaw_deviation: float | None = None
    map_id: str = ""
    made_up: bool = False  # it is no node of the roadmap
    actions: tuple[Action, ...] = ()
    time: float = 0.0  # [s] at which the plan reaches it
    speed: float = 0.0  # [m/s] of the plan there, negative in reverse
    heading: float = 0.0  # [rad] of the body on the edge as drawn, or `yaw` where there is one


class Leg(NamedTuple):
    """An edge `id`, or part of it, with a speed [m/s] that is safe along all of it."""

    id: str
    reverse: bool
    length: float
    max_speed: float
    curve: Nurbs
    name: str = ""  # its id in an order, if that differs
    may_rotate: bool = False  # the body may still turn to its orientation after entering
    max_angular_speed: float | None = None
    min_height: float | None = None
    max_height: float | None = None
    actions: tuple[Action, ...] = ()


class Itinerary(NamedTuple):
    """One waypoint more than legs. `warnings` say what of the plan they cannot convey."""

    frame_id: str
    waypoints: list[Waypoint]
    legs: list[Leg]
    warnings: Sequence[str] = ()
