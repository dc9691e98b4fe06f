"""What a LIF file says about VDA 5050 orders: maps, deviations, heights and required actions."""

from dataclasses import replace
from typing import Any

from basp_planner.errors import RoadmapError, quoted
from basp_planner.formats.fields import Fields, one_of, text
from basp_planner.formats.order_data import OrderDataReader, action_of, map_name, size
from basp_planner.model.action import BLOCKING, Action
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Edge, Node

_MIN_HEIGHT = "minHeight", "minimumLoadHandlingDeviceHeight"
_MAX_HEIGHT = "maxHeight", "maximumMobileRobotHeight"
_DEVIATION = "allowedDeviationXY", "allowedDeviationXy", "maximumAllowedDeviation"


class LifOrderData:
    """Adds order data to nodes and edges. An `entry` is one vehicle type's properties."""

    def __init__(self, findings: Findings) -> None:
        self._warn, self._data = findings.add, OrderDataReader(findings)

    def node(self, node: Node, item: Fields, entry: Fields) -> Node:
        """Return `node` with its map, deviations and actions."""
        name, tried = node.id, self._data.tried
        node = replace(
            node,
            map_id=tried("map ids", name, item.get, "mapId", map_name) or "",
            allowed_deviation=tried("deviations", name, _deviation, entry),
            allowed_heading_deviation=tried(
                "deviations", name, entry.get, "allowedDeviationTheta", _heading_deviation
            ),
            actions=self._actions(entry, name),
        )
        self._data.check_deviation(node)
        return node

    def edge(self, edge: Edge, entry: Fields) -> Edge:
        """Return `edge` with its heights and actions."""
        least, most = (
            self._data.tried("heights", edge.id, _height, entry, keys)
            for keys in (_MIN_HEIGHT, _MAX_HEIGHT)
        )
        if most == 0:
            self._warn("maxHeight 0 is taken as unset, as editors write it", edge.id)
        if least or most:
            self._warn(
                "height limits go into orders, but are not checked; "
                "close these edges if they bar you",
                edge.id,
            )
        if any(map(entry.has, _DEVIATION)):
            self._warn("allowed deviations are read from nodes, and not from edges", edge.id)
        actions = self._actions(entry, edge.id)
        return replace(edge, min_height=least or None, max_height=most or None, actions=actions)

    def must_stop(self, entry: Fields, name: str) -> bool:
        """Whether a required action forbids driving, even one that is too faulty to send."""
        blocking = (item.get("blockingType", text, "HARD") for item in _required(entry))
        return self._data.stops_for((kind.strip().upper() for kind in blocking), name)

    def _actions(self, entry: Fields, name: str) -> tuple[Action, ...]:
        actions = (self._data.tried("actions", name, _action, item) for item in _required(entry))
        return tuple(filter(None, actions))


def _required(entry: Fields) -> list[Fields]:
    return [
        action
        for action in entry.children("actions")
        if action.get("requirementType", text, "").strip().upper() == "REQUIRED"
        or (not action.has("requirementType") and action.values.get("required") is True)
    ] + list(entry.children("requiredActions"))


def _action(item: Fields) -> Action:
    parameters: dict[str, Any] = {}
    for parameter in item.children("actionParameters"):
        key, value = parameter.need("key", text), parameter.values.get("value")
        if parameters.setdefault(key, value) is not value and parameters[key] != value:
            raise RoadmapError(f"{item.where} gives parameter {quoted(key)} twice")
    blocking = item.get("blockingType", one_of(BLOCKING), "HARD")
    given = {key: value for key, value in parameters.items() if value is not None}
    return action_of(item.need("actionType", text), blocking, given, item.where)


def _height(entry: Fields, keys: tuple[str, ...]) -> float | None:
    return next((entry.need(key, size) for key in keys if entry.has(key)), None)


def _deviation(entry: Fields) -> float | None:
    """Return the radius [m] of the largest circle within the allowed circle or ellipse."""
    key = next(filter(entry.has, _DEVIATION), None)
    if key is None:
        return None
    if isinstance(entry.values[key], dict):
        return min(entry.child(key).need(axis, size) for axis in "ab")
    return entry.need(key, size)


def _heading_deviation(value: Any) -> float:
    if (angle := size(value)) > 6.3:
        raise ValueError(f"is {angle:g}, which looks like degrees; LIF angles are radians")
    return angle
