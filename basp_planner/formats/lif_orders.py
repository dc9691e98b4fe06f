"""Read what a LIF file adds to VDA 5050 orders: maps, deviations, heights and required actions.

`lif` calls this for each node and edge. An `entry` is that element's properties for one vehicle type.
"""

from dataclasses import replace
from typing import Any

from basp_planner.errors import RoadmapError, quoted
from basp_planner.formats.fields import Fields, one_of, text
from basp_planner.formats.order_data import OrderDataReader, action_of, map_name, size
from basp_planner.model.action import BLOCKING, Action
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Edge, Node

# Each value's keys, in the different versions and editors.
_MIN_HEIGHT = "minHeight", "minimumLoadHandlingDeviceHeight"
_MAX_HEIGHT = "maxHeight", "maximumMobileRobotHeight"
_DEVIATION = "allowedDeviationXY", "allowedDeviationXy", "maximumAllowedDeviation"

_LARGEST_ANGLE = 6.3  # [rad] a full turn, rounded up


class LifOrderData:
    """The part of the LIF reader that adds order data to nodes and edges."""

    def __init__(self, findings: Findings) -> None:
        self._warn = findings.add
        self._reader = OrderDataReader(findings)

    def node(self, node: Node, item: Fields, entry: Fields) -> Node:
        """Return `node` with its map, deviations and actions."""
        name = node.id
        read = self._reader.read_or_warn
        node = replace(
            node,
            map_id=read("map ids", name, item.get, "mapId", map_name) or "",
            allowed_deviation=read("deviations", name, _deviation, entry),
            allowed_heading_deviation=read(
                "deviations", name, entry.get, "allowedDeviationTheta", _heading_deviation
            ),
            actions=self._actions(entry, name),
        )
        self._reader.check_deviation(node)
        return node

    def edge(self, edge: Edge, entry: Fields) -> Edge:
        """Return `edge` with its heights and actions."""
        min_height = self._reader.read_or_warn("heights", edge.id, _height, entry, _MIN_HEIGHT)
        max_height = self._reader.read_or_warn("heights", edge.id, _height, entry, _MAX_HEIGHT)
        if max_height == 0:
            self._warn("maxHeight 0 is taken as unset, as editors write it", edge.id)
        if min_height or max_height:
            self._warn(
                "height limits go into orders, but are not checked; "
                "close these edges if they bar you",
                edge.id,
            )
        if any(map(entry.has, _DEVIATION)):
            self._warn("allowed deviations are read from nodes, and not from edges", edge.id)
        actions = self._actions(entry, edge.id)
        return replace(
            edge, min_height=min_height or None, max_height=max_height or None, actions=actions
        )

    def must_stop(self, entry: Fields, name: str) -> bool:
        """Whether a required action forbids driving, even one that is too faulty to send."""
        blocking = (item.get("blockingType", text, "HARD") for item in _required(entry))
        return self._reader.stops_for((kind.strip().upper() for kind in blocking), name)

    def _actions(self, entry: Fields, name: str) -> tuple[Action, ...]:
        actions = (
            self._reader.read_or_warn("actions", name, _action, item) for item in _required(entry)
        )
        return tuple(filter(None, actions))


def _required(entry: Fields) -> list[Fields]:
    """Return the actions that the vehicle must carry out."""
    return [*filter(_is_required, entry.children("actions")), *entry.children("requiredActions")]


def _is_required(action: Fields) -> bool:
    if action.has("requirementType"):
        return action.need("requirementType", text).strip().upper() == "REQUIRED"
    return action.values.get("required") is True


def _action(item: Fields) -> Action:
    parameters: dict[str, Any] = {}
    for parameter in item.children("actionParameters"):
        key = parameter.need("key", text)
        value = parameter.values.get("value")
        first_value = parameters.setdefault(key, value)
        if first_value is not value and first_value != value:  # a NaN does not equal itself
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
    if (angle := size(value)) > _LARGEST_ANGLE:
        raise ValueError(f"is {angle:g}, which looks like degrees; LIF angles are radians")
    return angle
