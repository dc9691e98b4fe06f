"""Convert between itineraries and their message."""

from typing import Any

from basp_planner import msg
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.ros.roadmap_message import (
    curve_from_message,
    curve_to_message,
    order_fields_from_message,
    order_fields_to_message,
)

_ANGLES = ("yaw", "yaw_deviation")
_BOUNDS = ("max_angular_speed", "min_height", "max_height")


def itinerary_to_message(
    whole: Itinerary, split: Itinerary, header: Any, route_id: str, revision: str = ""
) -> Any:
    """Return a route's two itineraries as a message."""
    fields: dict[str, Any] = {}
    for prefix, itinerary in (("", whole), ("split_", split)):
        fields[f"{prefix}warnings"] = itinerary.warnings
        fields[f"{prefix}waypoints"] = [
            msg.Waypoint(
                **_plain(point, Waypoint, _ANGLES), **order_fields_to_message(point, _ANGLES)
            )
            for point in itinerary.waypoints
        ]
        fields[f"{prefix}legs"] = [
            msg.Leg(
                curve=curve_to_message(leg.curve),
                **_plain(leg, Leg, _BOUNDS),
                **order_fields_to_message(leg, _BOUNDS),
            )
            for leg in itinerary.legs
        ]
    return msg.Itinerary(header=header, route_id=route_id, revision=revision, **fields)


def itinerary_from_message(message: Any, split: bool) -> Itinerary:
    """Return one of the itineraries in a message: the `split` one if there is such."""
    prefix = "split_" if split and message.split_waypoints else ""
    waypoints = [
        Waypoint(**_plain(point, Waypoint, _ANGLES), **order_fields_from_message(point, _ANGLES))
        for point in getattr(message, f"{prefix}waypoints")
    ]
    legs = []
    for leg in getattr(message, f"{prefix}legs"):
        curve: Any = curve_from_message(leg.curve, f"leg {leg.id!r}")
        legs.append(
            Leg(curve=curve, **_plain(leg, Leg, _BOUNDS), **order_fields_from_message(leg, _BOUNDS))
        )
    warnings = list(getattr(message, f"{prefix}warnings"))
    return Itinerary(message.header.frame_id, waypoints, legs, warnings)


def _plain(source: Any, kind: Any, optional: tuple[str, ...]) -> dict[str, Any]:
    """Return the fields that are the same in the record and in its message."""
    names = set(kind._fields) - {*optional, "actions", "curve"}
    return {name: getattr(source, name) for name in names}
