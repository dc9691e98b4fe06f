"""Write the JSON of outgoing messages, in one version of the standard.

`Order` has an `OrderSerializer` write each of its nodes and edges. `Channel` uses `header` and
`instant_action`.
"""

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

_ANGLE_ROUNDING = 1e-3  # [rad]
_POSITION_DECIMALS = 9
_LINE_CONTROL_POINTS = 2

# This module names fields as 2.x does.
_NAMES_IN_VERSION_3 = {
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
    "rotationAllowed": "reachOrientationBeforeEntering",
}


def header(settings: OrderSettings, header_id: int, unix_time: float) -> Json:
    """Return the fields with which every message starts."""
    timestamp = datetime.fromtimestamp(unix_time, timezone.utc).isoformat(timespec="milliseconds")
    return {
        "headerId": header_id,
        "timestamp": timestamp.replace("+00:00", "Z"),
        "version": VERSIONS[settings.version],
        "manufacturer": settings.manufacturer,
        "serialNumber": settings.serial_number,
    }


def instant_action(settings: OrderSettings, action_type: str, action_id: str) -> Json:
    """Return the body of an instantActions message."""
    is_blocking = action_type == "cancelOrder" and settings.version != "3.0"
    action = dict.fromkeys(settings.keys_for("action_type_key"), action_type) | {
        "actionId": action_id,
        "blockingType": "HARD" if is_blocking else "NONE",
    }
    return dict.fromkeys(settings.keys_for("instant_actions_key"), [action])


class OrderSerializer:
    """The writer of one order's nodes and edges, with only those optional fields that the vehicle takes.

    What cannot be written within the factsheet's limits raises RequestError.

    Attributes:
        settings: The vehicle's version and departures from the standard.
        factsheet: The vehicle's limits.
        new_id: Makes up an id that the vehicle takes.
        findings: Warnings about what the order cannot convey of the plan.
    """

    def __init__(
        self,
        settings: OrderSettings,
        factsheet: Factsheet,
        new_id: Callable[[], str],
        default_map_id: str,
        prescribes_yaws: bool = False,
    ) -> None:
        """`prescribes_yaws` says that every waypoint but the first has a yaw, as in a fleet."""
        self.settings = settings
        self.factsheet = factsheet
        self.new_id = new_id
        self.findings = Findings()
        self._default_map_id = default_map_id
        self._prescribes_yaws = prescribes_yaws
        self._is_version_3 = settings.version == "3.0"

    def node(self, waypoint: Waypoint, node_id: str) -> Json:
        """Return a node, without its `sequenceId` and `released`."""
        node: Json = {"nodeId": node_id, "actions": self._actions(waypoint.actions, "node.actions")}
        if self.factsheet.takes("nodes.nodePosition"):
            node["nodePosition"] = self._node_position(waypoint)
        elif waypoint.made_up or node_id != waypoint.id:
            raise RequestError(
                "the factsheet does not list the field nodePosition, so the vehicle cannot "
                f"find the made-up node {node_id!r}; set split_edges to false, and start and end "
                "on nodes"
            )
        return node

    def _node_position(self, waypoint: Waypoint) -> Json:
        # The setting is for roadmaps of one map: with levels, it could name only one of them.
        set_map_id = None if waypoint.level else self.settings.map_id
        map_id = set_map_id or waypoint.map_id or waypoint.level or self._default_map_id
        theta, theta_deviation = self._theta(waypoint)
        optional = {
            "theta": theta,
            **dict.fromkeys(self.settings.keys_for("deviation_key"), self._deviation(waypoint)),
            "allowedDeviationTheta": theta_deviation,
        }
        required = _point(waypoint.x, waypoint.y) | {"mapId": map_id}
        return required | self._supported("nodes.nodePosition", optional)

    def _deviation(self, waypoint: Waypoint) -> float | Json | None:
        """Return a node's allowedDeviationXY, if it has one: a radius [m], or in 3.0 an ellipse."""
        radius = waypoint.deviation
        if not radius and not self.factsheet.requires("nodes.nodePosition.allowedDeviationXY"):
            return None
        return {"a": radius, "b": radius, "theta": 0.0} if self._is_version_3 else radius

    def _theta(self, waypoint: Waypoint) -> tuple[float | None, float | None]:
        """Return a node's theta and the deviation from it that is allowed [rad], where it has them."""
        if waypoint.yaw is not None:
            deviation = waypoint.yaw_deviation
            return waypoint.yaw, None if deviation is None else min(deviation, math.pi)
        # Some vehicles need a theta on every node. With a deviation of pi, it binds no other vehicle.
        can_be_free = self.factsheet.takes("nodes.nodePosition.allowedDeviationTheta")
        is_wanted = self._prescribes_yaws or (self.settings.send_free_theta and can_be_free)
        if is_wanted or self.factsheet.requires("nodes.nodePosition.theta"):
            return _within_half_a_turn(waypoint.heading), math.pi
        return None, None

    def edge(self, leg: Leg, edge_id: str, start_node_id: str, end_node_id: str) -> Json:
        """Return an edge, without its `sequenceId` and `released`."""
        edge: Json = {"edgeId": edge_id, "actions": self._actions(leg.actions, "edge.actions")}
        if not self._is_version_3:
            edge |= {"startNodeId": start_node_id, "endNodeId": end_node_id}
        optional: Json = {
            "maxSpeed": min(leg.max_speed, self.factsheet.physical.get("max_speed", math.inf)),
            "maxRotationSpeed": leg.max_angular_speed,
            "minHeight": leg.min_height,
            "maxHeight": leg.max_height,
            "length": leg.length,
        }
        if leg.length >= COINCIDENT:  # a shorter one has no tangent to be oriented to
            optional |= {
                "orientation": self._orientation(leg),
                "orientationType": "TANGENTIAL" if self._sends_orientation_type else None,
                # The field that takes its place in 3.0 means the opposite.
                "rotationAllowed": not leg.may_rotate if self._is_version_3 else leg.may_rotate,
                "trajectory": _trajectory(leg) if self.takes_curve(leg) else None,
            }
        self._warn_unless_taken("maxSpeed", "it keeps no speed limit of the roadmap")
        if leg.reverse:
            self._warn_unless_taken("orientation", "it may not reverse where the plan does")
        if len(leg.curve.points) > _LINE_CONTROL_POINTS:
            self._warn_unless_taken("trajectory", "it must know the curved edges by itself")
        return edge | self._supported("edges", optional)

    def _orientation(self, leg: Leg) -> float | None:
        if leg.reverse:
            return math.pi
        # Some vehicles of 2.0 take an orientation as the map's, so it is left out where yaws will do.
        return None if self._prescribes_yaws and self.settings.version == "2.0" else 0.0

    @property
    def _sends_orientation_type(self) -> bool:
        """TANGENTIAL is the default in every version, and some 2.x vehicles refuse the key."""
        lists_its_fields = self.factsheet.optional_fields is not None  # `_supported` then decides
        return lists_its_fields or self.settings.send_orientation_type or self._is_version_3

    def _warn_unless_taken(self, edge_field: str, consequence: str) -> None:
        if not self.factsheet.takes(f"edges.{edge_field}"):
            self.findings.add(
                f"the factsheet does not list the field {edge_field}, so {consequence}"
            )

    def takes_curve(self, leg: Leg) -> bool:
        """Whether a leg's curve is within the factsheet's limits."""
        max_points = self.factsheet.max_length("trajectory.controlPoints")
        max_knots = self.factsheet.max_length("trajectory.knotVector")
        return len(leg.curve.points) <= max_points and len(leg.curve.knots) <= max_knots

    def _supported(self, parent_path: str, optional: Json) -> Json:
        """Return the fields that have a value and that the vehicle takes, under its names for them."""
        supported = {}
        for key, value in optional.items():
            name = _NAMES_IN_VERSION_3.get(key, key) if self._is_version_3 else key
            if value is not None and self.factsheet.takes(f"{parent_path}.{name}"):
                supported[name] = value
        return supported

    def _actions(self, actions: Iterable[Action], array: str) -> list[Json]:
        written = [self._action(action) for action in actions]
        self._check_length(array, len(written))
        return written

    def _action(self, action: Action) -> Json:
        is_unknown_blocking = action.blocking == "SINGLE" and not self._is_version_3
        written: Json = {
            "actionType": action.type,
            "actionId": self.new_id(),
            "blockingType": "HARD" if is_unknown_blocking else action.blocking,
        }
        if parameters := action.values():
            self._check_length("actions.actionsParameters", len(parameters))
            written["actionParameters"] = [
                {"key": key, "value": value} for key, value in parameters.items()
            ]
        return written

    def _check_length(self, array: str, length: int) -> None:
        limit = self.factsheet.max_length(array)
        if length > limit:
            raise RequestError(
                f"the order needs {length} of {array}, and the factsheet allows {limit:g}"
            )


def _within_half_a_turn(angle: float) -> float:
    """Return an angle [rad] from -pi to pi. A rounded pi keeps its sign, as some vehicles only subtract."""
    if abs(angle) <= math.pi + _ANGLE_ROUNDING:
        return min(max(angle, -math.pi), math.pi)
    return float(wrap(angle))


def _point(x: float, y: float) -> Json:
    # Adding zero turns -0.0 into 0.0.
    return {"x": round(x, _POSITION_DECIMALS) + 0.0, "y": round(y, _POSITION_DECIMALS) + 0.0}


def _trajectory(leg: Leg) -> Json:
    controls = zip(leg.curve.points, leg.curve.weights, strict=True)
    return {
        "degree": leg.curve.degree,
        "knotVector": list(leg.curve.knots),
        "controlPoints": [_point(*point) | {"weight": weight} for point, weight in controls],
    }
