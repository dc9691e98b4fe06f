"""Convert between itineraries and the Itinerary message, which the planner sends to `vda5050_node`.

An itinerary is a route as waypoints and legs, from which a VDA 5050 order is made. The message holds
two for the same route. In the whole one, the legs are the roadmap's own edges, cut only where the
gear changes. The split one is also cut wherever the route stops, turns or changes its speed bound.
"""

from typing import Any

from basp_planner import msg
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.ros.curve_message import curve_from_message, curve_to_message
from basp_planner.ros.roadmap_message import order_fields_from_message, order_fields_to_message

# Numbers that may be None, and travel as arrays of at most one.
_WAYPOINT_OPTIONALS = ("yaw", "yaw_deviation")
_LEG_OPTIONALS = ("max_angular_speed", "min_height", "max_height")

# Fields that have the same name and value in the message.
_WAYPOINT_FIELDS = set(Waypoint._fields) - {*_WAYPOINT_OPTIONALS, "actions"}
_LEG_FIELDS = set(Leg._fields) - {*_LEG_OPTIONALS, "actions", "curve"}


def itinerary_to_message(
    whole: Itinerary,
    split: Itinerary,
    header: Any,
    route_id: str,
    revision: str = "",
    profile: str = "",
) -> Any:
    """Return a route's two itineraries as one message. `revision` is that of the roadmap."""
    return msg.Itinerary(
        header=header,
        route_id=route_id,
        revision=revision,
        profile=profile,
        waypoints=[_waypoint_to_message(waypoint) for waypoint in whole.waypoints],
        legs=[_leg_to_message(leg) for leg in whole.legs],
        warnings=whole.warnings,
        split_waypoints=[_waypoint_to_message(waypoint) for waypoint in split.waypoints],
        split_legs=[_leg_to_message(leg) for leg in split.legs],
        split_warnings=split.warnings,
    )


def itinerary_from_message(message: Any, split: bool) -> Itinerary:
    """Return the split itinerary if it is asked for and the message has one, or else the whole."""
    if split and message.split_waypoints:
        waypoints = message.split_waypoints
        legs = message.split_legs
        warnings = message.split_warnings
    else:
        waypoints = message.waypoints
        legs = message.legs
        warnings = message.warnings
    return Itinerary(
        message.header.frame_id,
        [_waypoint_from_message(waypoint) for waypoint in waypoints],
        [_leg_from_message(leg) for leg in legs],
        list(warnings),
    )


def _waypoint_to_message(waypoint: Waypoint) -> Any:
    values = {name: getattr(waypoint, name) for name in _WAYPOINT_FIELDS}
    return msg.Waypoint(**values, **order_fields_to_message(waypoint, _WAYPOINT_OPTIONALS))


def _waypoint_from_message(message: Any) -> Waypoint:
    values = {name: getattr(message, name) for name in _WAYPOINT_FIELDS}
    return Waypoint(**values, **order_fields_from_message(message, _WAYPOINT_OPTIONALS))


def _leg_to_message(leg: Leg) -> Any:
    values = {name: getattr(leg, name) for name in _LEG_FIELDS}
    values["curve"] = curve_to_message(leg.curve)
    return msg.Leg(**values, **order_fields_to_message(leg, _LEG_OPTIONALS))


def _leg_from_message(message: Any) -> Leg:
    values = {name: getattr(message, name) for name in _LEG_FIELDS}
    values["curve"] = curve_from_message(message.curve, f"leg {message.id!r}")
    return Leg(**values, **order_fields_from_message(message, _LEG_OPTIONALS))
