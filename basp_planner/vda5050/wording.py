"""Write waypoints, legs and actions as the nodes, edges and actions of one version."""

import math
from collections.abc import Iterable
from datetime import datetime, timezone
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.geometry.segments import COINCIDENT
from basp_planner.model.action import Action
from basp_planner.model.findings import Findings
from basp_planner.model.itinerary import Leg, Waypoint
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.settings import VERSIONS, OrderSettings

Json = dict[str, Any]

# Fields by their names in 2.1. None is one that a version lacks.
_RENAMED: dict[str, dict[str, str | None]] = {
    "2.0": {"allowedDeviationXY": "allowedDeviationXy", "orientationType": None},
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


def header(settings: OrderSettings, number: int) -> Json:
    """Return the fields with which every message starts."""
    now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
    return {
        "headerId": number,
        "timestamp": now.replace("+00:00", "Z"),
        "version": VERSIONS[settings.version],
        "manufacturer": settings.manufacturer,
        "serialNumber": settings.serial_number,
    }


def instant_action(version: str, kind: str, action_id: str) -> Json:
    """Return the body of an instantActions message."""
    blocks = kind == "cancelOrder" and version != "3.0"
    action = {
        "actionType": kind,
        "actionId": action_id,
        "blockingType": "HARD" if blocks else "NONE",
    }
    if version != "2.0":
        return {"actions": [action]}
    # The text of 2.0, its schema and its vehicles disagree on both names.
    return dict.fromkeys(("actions", "instantActions"), [action | {"actionName": kind}])


class Wording:
    """Writes only the optional fields that the factsheet lists. `findings` say what that loses.

    `has_yaws` says that every waypoint prescribes a yaw.
    """

    def __init__(
        self,
        settings: OrderSettings,
        factsheet: Factsheet,
        default_map: str,
        has_yaws: bool = False,
    ) -> None:
        self.settings, self.factsheet, self.findings = settings, factsheet, Findings()
        self._default_map = default_map
        # 2.0 has no orientationType, and some of its vehicles take an orientation as the map's.
        self._forwards = None if has_yaws and settings.version == "2.0" else 0.0

    def node(self, point: Waypoint, name: str) -> Json:
        """Return a node, with no sequence id or release."""
        node: Json = {"nodeId": name, "actions": self._actions(point.actions, "node")}
        if not self.factsheet.takes("nodes.nodePosition"):
            if point.made_up:
                self.findings.add(
                    "the factsheet does not list the field nodePosition, so it cannot find made-up nodes",
                    name,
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
        leeway = None if point.yaw is None else point.yaw_deviation
        optional = {
            "theta": point.yaw,
            "allowedDeviationXY": reach,
            "allowedDeviationTheta": leeway and min(leeway, math.pi),
        }
        position = _place(point.x, point.y) | {"mapId": map_id}
        return node | {"nodePosition": position | self._taken("nodes.nodePosition", optional)}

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
                "orientationType": "TANGENTIAL",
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

    def takes_curve(self, leg: Leg) -> bool:
        """Whether a leg's curve is within the factsheet's limits."""
        most, curve = self.factsheet.most, leg.curve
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
                "actionId": self.factsheet.new_id(),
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
        if count > (most := self.factsheet.most(array)):
            raise RequestError(
                f"the order needs {count} of {array}, and the factsheet allows {most:g}"
            )


def _place(x: float, y: float) -> Json:
    return {"x": round(x, 9) + 0.0, "y": round(y, 9) + 0.0}


def _trajectory(leg: Leg) -> Json:
    controls = zip(leg.curve.points, leg.curve.weights, strict=True)
    return {
        "degree": leg.curve.degree,
        "knotVector": list(leg.curve.knots),
        "controlPoints": [_place(*point) | {"weight": weight} for point, weight in controls],
    }
