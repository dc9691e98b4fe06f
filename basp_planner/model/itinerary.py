"""A route as waypoints and the legs between them, for a vehicle that chooses its own speeds.

`planning/itinerary/` builds one from a planned route. `vda5050/` writes it as an order, in which
each waypoint is a node and each leg an edge.
"""

from collections.abc import Sequence
from typing import NamedTuple

from basp_planner.geometry.curves import Nurbs
from basp_planner.model.action import Action


class Waypoint(NamedTuple):
    """A place that the route passes."""

    id: str
    x: float  # [m]
    y: float  # [m]
    level: str = ""
    deviation: float = 0.0  # [m] within which the vehicle must pass it
    yaw: float | None = None  # [rad] that the body must take here, if any
    yaw_deviation: float | None = None  # [rad] by which it may miss that
    map_id: str = ""
    made_up: bool = False  # it is no node of the roadmap
    actions: tuple[Action, ...] = ()
    time: float = 0.0  # [s] at which the plan reaches it
    speed: float = 0.0  # [m/s] of the plan there, negative in reverse
    heading: float = 0.0  # [rad] of the body on the edge as drawn, or `yaw` where there is one


class Leg(NamedTuple):
    """The way from one waypoint to the next: an edge of the roadmap, or part of one."""

    id: str  # of that edge
    reverse: bool  # it is driven backwards
    length: float  # [m]
    max_speed: float  # [m/s] that is safe along all of it
    curve: Nurbs
    name: str = ""  # its id in an order, if that differs
    may_rotate: bool = False  # the body may still turn to its orientation after entering
    max_angular_speed: float | None = None  # [rad/s]
    min_height: float | None = None  # [m] of the load handling device
    max_height: float | None = None  # [m] of the vehicle and its load
    actions: tuple[Action, ...] = ()


class Itinerary(NamedTuple):
    """A whole route. Leg i leads from waypoint i to waypoint i + 1."""

    frame_id: str
    waypoints: list[Waypoint]
    legs: list[Leg]
    warnings: Sequence[str] = ()  # what of the plan the waypoints and legs cannot convey
