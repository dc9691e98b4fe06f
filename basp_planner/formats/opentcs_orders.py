"""Read what an openTCS model adds to VDA 5050 orders: maps, deviations, rotation rules and actions.

These are the `vda5050:` properties of points, paths and vehicles, read as openTCS's own VDA 5050
driver reads them. `opentcs` calls this for each node and edge.
"""

import math
import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from basp_planner.errors import quoted, suggestion
from basp_planner.formats.fields import Fields, converted, flag, number, one_of, text
from basp_planner.formats.order_data import ACTION_DWELL, OrderDataReader, action_of, map_name, size
from basp_planner.model.action import BLOCKING, Action
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Edge, Node

MAP_ID = "vda5050:mapId"
_DEVIATION_XY = "vda5050:deviationXY"
_DEVIATION_THETA = "vda5050:deviationTheta"
_ACTION_TAGS = "vda5050:actionTags"
_ACTION_KEY = re.compile(r"vda5050:action\.[^.]+")
_BLOCKING_KEY = re.compile(r"vda5050:action\..+\.blockingType")
_ALL_OCCASIONS = {"ORDER_START", "PASSING", "ORDER_END"}  # that an action's `when` can list
_ANY_HEADING = 180  # [degrees] as an allowed deviation


def properties_of(item: Element) -> Fields:
    """Return an element's `property` children."""
    values = {child.get("name", ""): child.get("value") for child in item.findall("property")}
    return Fields(values, f"{item.tag} {item.get('name') or item.get('visualizedObjectName')!r}")


class OpenTcsOrderData:
    """The part of the openTCS reader that adds order data to nodes and edges.

    Where a point lacks a property, that of the vehicle stands in for it.
    """

    def __init__(self, model: Element, vehicle: str | None, findings: Findings) -> None:
        self._warn = findings.add
        self._reader = OrderDataReader(findings)
        self._vehicle = _vehicle_properties(model, vehicle, findings)
        self._nodes_with_stop: set[str] = set()  # the edges that leave them get a dwell
        for item in (*model.findall("location"), *model.findall("locationType")):
            keys = properties_of(item).values
            if any(
                key.startswith(("vda5050:action.", "vda5050:destinationAction")) for key in keys
            ):
                self._warn(
                    "the actions of locations are not put in orders; give them with the goal",
                    item.get("name", ""),
                )

    def node(self, node: Node, item: Element) -> Node:
        """Return `node` with the map, deviations and actions of its point."""
        own = properties_of(item)

        def value(what: str, key: str, convert: Any) -> Any:
            source = own if own.has(key) else self._vehicle
            return self._reader.read_or_warn(what, node.id, source.get, key, convert)

        degrees = value("deviations", _DEVIATION_THETA, size)
        actions, stops = self._actions(own, node.id, on_point=True)
        if stops:
            self._nodes_with_stop.add(node.id)
        node = replace(
            node,
            map_id=value("map ids", MAP_ID, map_name) or "",
            allowed_deviation=value("deviations", _DEVIATION_XY, size),
            allowed_heading_deviation=None
            if degrees is None
            else math.radians(min(degrees, _ANY_HEADING)),
            actions=actions,
        )
        self._reader.check_deviation(node)
        return node

    def edge(self, edge: Edge, item: Element, direction: str) -> Edge:
        """Return `edge` with the actions and rotation rule of its path, forward or reverse."""
        own = properties_of(item)
        name = edge.alias or edge.id  # the path's name, for either of its edges
        actions, stops = self._actions(own, name, on_point=False)
        if "*" not in _words(own, _ACTION_TAGS, "*"):
            self._warn("the actionTags of paths do not filter the actions at their ends", name)
        key = f"vda5050:rotationAllowed.{direction}"
        may_turn = self._reader.read_or_warn("rotation rules", name, own.get, key, flag, True)
        dwell = ACTION_DWELL if stops or edge.source in self._nodes_with_stop else 0.0
        return replace(edge, actions=actions, dwell=dwell, turn_in_place=bool(may_turn))

    def _actions(self, own: Fields, name: str, on_point: bool) -> tuple[tuple[Action, ...], bool]:
        """Return the actions in the driver's order, and whether they stop the vehicle."""
        actions = []
        vehicle_tags = _words(self._vehicle, _ACTION_TAGS, "*")
        for key in sorted(filter(_ACTION_KEY.fullmatch, own.values)):
            action_tags = _words(own, f"{key}.tags", "default")
            if "*" not in vehicle_tags and vehicle_tags.isdisjoint(action_tags):
                continue
            when = _words(own, f"{key}.when", "|".join(_ALL_OCCASIONS))
            if on_point and "PASSING" not in when:
                self._warn(
                    "actions that are only for an order's start or end are not put in orders; "
                    "give those for the end with the goal",
                    name,
                )
                continue
            if on_point and not when >= _ALL_OCCASIONS:
                self._warn("actions for PASSING are also sent where an order starts or ends", name)
            if action := self._reader.read_or_warn("actions", name, self._action, own, key):
                actions.append(action)
        stops = self._reader.stops_for((action.blocking for action in actions), name)
        return tuple(actions), stops

    def _action(self, own: Fields, key: str) -> Action:
        """Return the action under `key`. The vehicle may override its blocking type."""
        kind = own.need(key, text)
        prefix = f"{key}.parameter."
        blocking = own.get(f"{key}.blockingType", one_of(BLOCKING), "NONE")
        blocking = self._vehicle.get(
            f"vda5050:action.{kind}.blockingType", one_of(BLOCKING), blocking
        )
        parameters = {
            name.removeprefix(prefix): converted(value or "", _parameter, f"{own.where}: {name}")
            for name, value in own.values.items()
            if name.startswith(prefix)
        }
        return action_of(kind, blocking, parameters, own.where)


def _vehicle_properties(model: Element, choice: str | None, findings: Findings) -> Fields:
    """Return the properties of the chosen vehicle, or those that all VDA 5050 vehicles share."""
    vehicles = {item.get("name", ""): properties_of(item) for item in model.findall("vehicle")}
    if choice in vehicles:
        return vehicles[choice]
    if choice is not None:
        findings.add(f"vehicle_type {quoted(choice)} is no vehicle{suggestion(choice, vehicles)}")
    vda5050_vehicles = [
        properties.values
        for properties in vehicles.values()
        if any(key.startswith("vda5050:") for key in properties.values)
    ]
    shared = {}
    for key in dict.fromkeys(key for values in vda5050_vehicles for key in values):
        distinct_values = {values.get(key) for values in vda5050_vehicles}
        if len(distinct_values) == 1:
            shared[key] = distinct_values.pop()
        elif key in (
            MAP_ID,
            _DEVIATION_XY,
            _DEVIATION_THETA,
            _ACTION_TAGS,
        ) or _BLOCKING_KEY.fullmatch(key):
            findings.add(
                "properties in which the vehicles differ are not used; "
                "name one vehicle with the vehicle_type option",
                key,
            )
    return Fields(shared, "the vehicles")


def _words(properties: Fields, key: str, default: str) -> set[str]:
    """Return the words of a list such as "a | b"."""
    value = properties.values.get(key)
    return {word.strip() for word in (default if value is None else value).split("|")}


def _parameter(value: str) -> Any:
    """Return a parameter's value. It is text, unless a prefix such as "float:" gives its type."""
    kind, colon, rest = value.partition(":")
    if colon and kind == "string":
        return rest
    if not rest or kind not in ("float", "integer", "boolean"):
        return value
    if kind == "integer":
        if not re.fullmatch(r"[-+]?\d{1,19}", rest):
            raise ValueError(f"must be a whole number, not {quoted(rest)}")
        return int(rest)
    return number(rest) if kind == "float" else rest.lower() == "true"
