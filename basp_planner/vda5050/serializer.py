"""Write waypoints, legs and actions as the nodes, edges and actions of one version."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime, timezone
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.model.action import Action
from basp_planner.model.findings import Findings
from basp_planner.model.itinerary import Leg, Waypoint
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.settings import VERSIONS, OrderSettings

Json = dict[str, Any]

_ROUNDING = 1e-3  # [rad]

# Fields by their names in 2.1.
_RENAMED: dict[str, dict[str, str]] = {
    "2.0": {},
    "2.1": {},
    "3.0": {
        "maxSpeed": "maximumSpeed",
        "maxHeight": "maximumMobileRobotHeight",
        "minHeight": "minimumLoadHandlingDeviceHeight",
        "rotationAllowed": "reachOrientationBeforeEntering",
    },
}
# What a vehicle that does not take a field will do otherwise than planned.
_MISSED = {
    "maxSpeed": "it keeps no speed limit of the roadmap",
    "orientation": "it may not reverse where the plan does",
    "trajectory": "it must know the curved edges by itself",
}


def header(settings: OrderSettings, number: int, unix_time: float) -> Json:
    """Return the fields with which every message starts."""
    now = datetime.fromtimestamp(unix_time, timezone.utc).isoformat(timespec="milliseconds")
    return {
        "headerId": number,
        "timestamp": now.replace("+00:00", "Z"),
        "version": VERSIONS[settings.version],
        "manufacturer": settings.manufacturer,
        "serialNumber": settings.serial_number,
    }


def instant_action(settings: OrderSettings, kind: str, action_id: str) -> Json:
    """Return the body of an instantActions message."""
    blocks = kind == "cancelOrder" and settings.version != "3.0"
    action = dict.fromkeys(settings.keys_for("action_type_key"), kind) | {
        "actionId": action_id,
        "blockingType": "HARD" if blocks else "NONE",
    }
    return dict.fromkeys(settings.keys_for("instant_actions_key"), [action])


class OrderSerializer:
    """Writes only the optional fields that the factsheet lists. `findings` say what that loses.

    `has_yaws` says that every waypoint but the first prescribes a yaw.
    """

    def __init__(
        self,
        settings: OrderSettings,
        factsheet: Factsheet,
        new_id: Callable[[], str],
        default_map: str,
        has_yaws: bool = False,
    ) -> None:
        self.settings, self.factsheet, self.findings = settings, factsheet, Findings()
        self.new_id = new_id
        self._default_map, self._has_yaws = default_map, has_yaws
        # Some vehicles of 2.0 take an orientation as the map's.
        self._forwards = None if has_yaws and settings.version == "2.0" else 0.0

    def node(self, point: Waypoint, name: str) -> Json:
        """Return a node, with no sequence id or release."""
        node: Json = {"nodeId": name, "actions": self._actions(point.actions, "node")}
        if not self.factsheet.takes("nodes.nodePosition"):
            if point.made_up or name != point.id:
                raise RequestError(
                    "the factsheet does not list the field nodePosition, so the vehicle cannot "
                    f"find the made-up node {name!r}; set split_edges to false, and start and end "
                    "on nodes"
                )
            return node
        # The setting is for roadmaps of one map: with levels, it could name only one of them.
        override = None if point.level else self.settings.map_id
        map_id = override or point.map_id or point.level or self._default_map
        reach: Any = point.deviation
        if not reach and not self.factsheet.requires("nodes.nodePosition.allowedDeviationXY"):
            reach = None
        elif self.settings.version == "3.0":
            reach = {"a": reach, "b": reach, "theta": 0.0}
        theta, leeway = self._heading(point)
        optional = {
            "theta": theta,
            **dict.fromkeys(self.settings.keys_for("deviation_key"), reach),
            "allowedDeviationTheta": leeway,
        }
        position = _place(point.x, point.y) | {"mapId": map_id}
        return node | {"nodePosition": position | self._taken("nodes.nodePosition", optional)}

    def _heading(self, point: Waypoint) -> tuple[float | None, float | None]:
        """Return a node's theta and the deviation from it that is allowed [rad], where it has them."""
        factsheet = self.factsheet
        if point.yaw is not None:
            return point.yaw, point.yaw_deviation and min(point.yaw_deviation, math.pi)
        # Some vehicles need a theta on every node. With a deviation of pi, it binds no other.
        can_be_free = factsheet.takes("nodes.nodePosition.allowedDeviationTheta")
        is_wanted = self._has_yaws or (self.settings.send_free_theta and can_be_free)
        if not (is_wanted or factsheet.requires("nodes.nodePosition.theta")):
            return None, None
        return _within_half_a_turn(point.heading), math.pi

    def edge(self, leg: Leg, name: str, start: str, end: str) -> Json:
        """Return an edge between two node ids, with no sequence id or release."""
        modern = self.settings.version == "3.0"
        edge: Json = {"edgeId": name, "actions": self._actions(leg.actions, "edge")}
        if not modern:
            edge |= {"startNodeId": start, "endNodeId": end}
        optional: Json = {
            "maxSpeed": min(leg.max_speed, self.factsheet.physical.get("max_speed", math.inf)),
            "maxRotationSpeed": leg.max_angular_speed,
            "minHeight": leg.min_height,
            "maxHeight": leg.max_height,
            "length": leg.length,
        }
        if leg.length >= COINCIDENT:  # a shorter one has no tangent to be oriented to
            optional |= {
                "orientation": math.pi if leg.reverse else self._forwards,
                "orientationType": "TANGENTIAL" if self._names_orientation_type else None,
                "rotationAllowed": leg.may_rotate != modern,
                "trajectory": _trajectory(leg) if self.takes_curve(leg) else None,
            }
        matters = {
            "maxSpeed": True,
            "orientation": leg.reverse,
            "trajectory": len(leg.curve.points) > 2,
        }
        for key, harm in _MISSED.items():
            if matters[key] and not self.factsheet.takes(f"edges.{key}"):
                self.findings.add(f"the factsheet does not list the field {key}, so {harm}")
        return edge | self._taken("edges", optional)

    @property
    def _names_orientation_type(self) -> bool:
        """TANGENTIAL is the default in every version, and some 2.x vehicles refuse the key."""
        is_listed = self.factsheet.optional is not None  # `_taken` drops it if it is not there
        return is_listed or self.settings.send_orientation_type or self.settings.version == "3.0"

    def takes_curve(self, leg: Leg) -> bool:
        """Whether a leg's curve is within the factsheet's limits."""
        most, curve = self.factsheet.max_length, leg.curve
        fits = len(curve.points) <= most("trajectory.controlPoints")
        return fits and len(curve.knots) <= most("trajectory.knotVector")

    def _taken(self, parent: str, optional: Json) -> Json:
        names = _RENAMED[self.settings.version]
        return {
            name: value
            for key, value in optional.items()
            if value is not None
            and (name := names.get(key, key))
            and self.factsheet.takes(f"{parent}.{name}")
        }

    def _actions(self, actions: Iterable[Action], kind: str) -> list[Json]:
        written = []
        for action in actions:
            lacks = action.blocking == "SINGLE" and self.settings.version != "3.0"
            item: Json = {
                "actionType": action.type,
                "actionId": self.new_id(),
                "blockingType": "HARD" if lacks else action.blocking,
            }
            if values := action.values():
                self._require(len(values), "actions.actionsParameters")
                item["actionParameters"] = [
                    {"key": key, "value": value} for key, value in values.items()
                ]
            written.append(item)
        self._require(len(written), f"{kind}.actions")
        return written

    def _require(self, count: int, array: str) -> None:
        if count > (most := self.factsheet.max_length(array)):
            raise RequestError(
                f"the order needs {count} of {array}, and the factsheet allows {most:g}"
            )


def _within_half_a_turn(angle: float) -> float:
    """Return an angle [rad] from -pi to pi. A rounded pi keeps its sign, as some vehicles only subtract."""
    if abs(angle) <= math.pi + _ROUNDING:
        return min(max(angle, -math.pi), math.pi)
    return float(wrap(angle))


def _place(x: float, y: float) -> Json:
    return {"x": round(x, 9) + 0.0, "y": round(y, 9) + 0.0}


def _trajectory(leg: Leg) -> Json:
    controls = zip(leg.curve.points, leg.curve.weights, strict=True)
    return {
        "degree": leg.curve.degree,
        "knotVector": list(leg.curve.knots),
        "controlPoints": [_place(*point) | {"weight": weight} for point, weight in controls],
    }
