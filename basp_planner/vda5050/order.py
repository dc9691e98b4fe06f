"""Write an itinerary as a VDA 5050 order."""

import math
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.geometry.segments import COINCIDENT
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.model.settings import check, setting

VERSIONS = {"2.1": "2.1.0", "3.0": "3.0.0"}


@dataclass(frozen=True)
class OrderSettings:
    """Who an order is for."""

    version: str = setting("2.1", "VDA 5050 version: '2.1' or '3.0'")
    manufacturer: str = setting("basp", "The vehicle's manufacturer")
    serial_number: str = setting("agv1", "The vehicle's serial number")
    map_id: str | None = setting(None, "mapId of nodes with no level; default, the frame", kind=str)
    start_deviation: float = setting(0.25, "How far from the first node the vehicle may stand [m]")

    def __post_init__(self) -> None:
        # An unquoted 2.1 in a parameter file arrives as a number.
        object.__setattr__(self, "version", ".".join(str(self.version).split(".")[:2]))
        check(self)
        if self.version not in VERSIONS:
            raise RequestError(f"version must be 2.1 or 3.0, not {self.version!r}")
        for name in ("manufacturer", "serial_number"):
            value = getattr(self, name)
            if not value or set(value) & set("/+#$"):
                raise RequestError(
                    f"{name} is part of an MQTT topic: it cannot be empty or hold / + # $"
                )


def order_of(
    itinerary: Itinerary, settings: OrderSettings, order_id: str, header_id: int = 0
) -> dict[str, Any]:
    """Return the order, fully released, as JSON data."""
    first, *others = itinerary.waypoints
    waypoints = [first._replace(deviation=first.deviation + settings.start_deviation), *others]
    modern = settings.version == "3.0"
    map_id = settings.map_id or itinerary.frame_id
    edges = []
    for index, leg in enumerate(itinerary.legs):
        edge = _edge(leg, 2 * index + 1, modern)
        if not modern:
            edge |= {"startNodeId": waypoints[index].id, "endNodeId": waypoints[index + 1].id}
        edges.append(edge)
    now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
    return {
        "headerId": header_id,
        "timestamp": now.replace("+00:00", "Z"),
        "version": VERSIONS[settings.version],
        "manufacturer": settings.manufacturer,
        "serialNumber": settings.serial_number,
        "orderId": order_id,
        "orderUpdateId": 0,
        "nodes": [_node(point, 2 * index, map_id, modern) for index, point in enumerate(waypoints)],
        "edges": edges,
    }


def _node(point: Waypoint, sequence: int, map_id: str, modern: bool) -> dict[str, Any]:
    position: dict[str, Any] = {"x": point.x, "y": point.y, "mapId": point.level or map_id}
    if point.yaw is not None:
        position["theta"] = point.yaw
    if reach := point.deviation:
        position["allowedDeviationXY"] = {"a": reach, "b": reach, "theta": 0.0} if modern else reach
    return {
        "nodeId": point.id,
        "sequenceId": sequence,
        "released": True,
        "nodePosition": position,
        "actions": [],
    }


def _edge(leg: Leg, sequence: int, modern: bool) -> dict[str, Any]:
    edge = {
        "edgeId": leg.id,
        "sequenceId": sequence,
        "released": True,
        "maximumSpeed" if modern else "maxSpeed": leg.max_speed,
        "length": leg.length,
        "actions": [],
    }
    if leg.length < COINCIDENT:  # it has no tangent to be oriented to
        return edge
    controls = zip(leg.curve.points, leg.curve.weights, strict=True)
    return edge | {
        "orientation": math.pi if leg.reverse else 0.0,
        "orientationType": "TANGENTIAL",
        "reachOrientationBeforeEntering" if modern else "rotationAllowed": modern,
        "trajectory": {
            "degree": leg.curve.degree,
            "knotVector": list(leg.curve.knots),
            "controlPoints": [{"x": x, "y": y, "weight": weight} for (x, y), weight in controls],
        },
    }
