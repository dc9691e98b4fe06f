"""What the strictest known vehicles accept as one message, written from the standard's tables.

Beyond the standard, and for whom:
- no unknown key, no `orientationType` before 3.0, and reals with a point: InOrbit's connector;
- a position and a `theta` on every node: InOrbit's connector;
- no `edgeId` twice in a message: vda5050-sdk;
- exactly its own `version`: vda-5050-lib.
"""

import math
import re
from typing import NamedTuple

from support.orders import assert_connected


class Optional(NamedTuple):
    """A key that may be absent. A rule is a test of a value, a list of one rule, or a dict of them."""

    rule: object


def _text(value):
    return isinstance(value, str)


def _id(value):
    return isinstance(value, str) and value != ""


def _flag(value):
    return isinstance(value, bool)


def _count(value):
    return type(value) is int and 0 <= value < 2**32


def _real(least=-math.inf, most=math.inf):
    return lambda value: type(value) is float and math.isfinite(value) and least <= value <= most


def _one_of(*names):
    return lambda value: value in names


def _timestamp(value):
    return _text(value) and re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z", value)


_ANGLE = _real(-math.pi, math.pi)


def _header(version):
    return {
        "headerId": _count,
        "timestamp": _timestamp,
        "version": _one_of(f"{version}.0"),
        "manufacturer": _id,
        "serialNumber": _id,
    }


def _action(version, *blocking):
    values = (str, bool, int, float, list) + (dict,) * (version != "2.0")
    parameter = {"key": _id, "value": lambda value: isinstance(value, values)}
    return {
        "actionType": _id,
        "actionId": _id,
        "blockingType": _one_of(*blocking),
        "actionParameters": Optional([parameter]),
    }


def _order(version, optional_fields):
    modern = version == "3.0"
    action = _action(version, "NONE", "SOFT", "HARD", *["SINGLE"] * modern)
    common = {"sequenceId": _count, "released": _flag, "actions": [action]}

    def needed(name, rule):
        return rule if optional_fields is None or name in optional_fields else Optional(rule)

    ellipse = {"a": _real(0), "b": _real(0), "theta": _real(-math.pi / 2, math.pi / 2)}
    position = {
        "x": _real(),
        "y": _real(),
        "mapId": _id,
        "theta": _ANGLE if optional_fields is None else Optional(_ANGLE),
        "allowedDeviationXY": Optional(ellipse if modern else _real(0)),
        "allowedDeviationTheta": Optional(_real(0, math.pi)),
    }
    trajectory = {
        "degree": lambda value: _count(value) and value >= 1,
        "knotVector": [_real(0, 1)],
        "controlPoints": [{"x": _real(), "y": _real(), "weight": Optional(_real(1e-300))}],
    }
    optional = {
        "maximumSpeed" if modern else "maxSpeed": _real(1e-300),
        "maximumMobileRobotHeight" if modern else "maxHeight": _real(),
        "minimumLoadHandlingDeviceHeight" if modern else "minHeight": _real(),
        "reachOrientationBeforeEntering" if modern else "rotationAllowed": _flag,
        "maxRotationSpeed": _real(0),
        "orientation": _ANGLE,
        "length": _real(0),
        "trajectory": trajectory,
    }
    if modern or "orientationType" in (optional_fields or ()):
        optional["orientationType"] = _one_of("GLOBAL", "TANGENTIAL")
    edge = common | {"edgeId": _id} | {key: Optional(rule) for key, rule in optional.items()}
    if not modern:
        edge |= {"startNodeId": _id, "endNodeId": _id}
    node = common | {"nodeId": _id, "nodePosition": needed("nodePosition", position)}
    body = {"orderId": _id, "orderUpdateId": _count, "nodes": [node], "edges": [edge]}
    return _header(version) | body


def _assert_keeps(value, rule, place):
    if isinstance(rule, dict):
        assert isinstance(value, dict), f"{place} is no object"
        assert value.keys() <= rule.keys(), f"{place} has unknown keys: {value.keys() - rule}"
        for key, part in rule.items():
            is_optional = isinstance(part, Optional)
            assert is_optional or key in value, f"{place} has no {key}"
            if key in value:
                _assert_keeps(value[key], part.rule if is_optional else part, f"{place}.{key}")
    elif isinstance(rule, list):
        assert isinstance(value, list), f"{place} is no list"
        for item in value:
            _assert_keeps(item, rule[0], place)
    else:
        assert rule(value), f"{place} cannot be {value!r}"


def _assert_unique(names, key):
    assert len(set(names)) == len(names), f"an {key} is repeated: {names}"


def assert_strict_order(order, version, optional_fields=None, knows_its_edges=False):
    """`optional_fields` are the keys that the vehicle's factsheet lists, if it has such a list."""
    _assert_keeps(order, _order(version, optional_fields), "order")
    nodes, edges = order["nodes"], order["edges"]
    assert nodes and len(nodes) == len(edges) + 1 and nodes[0]["sequenceId"] % 2 == 0
    if not knows_its_edges:
        _assert_unique([edge["edgeId"] for edge in edges], "edgeId")
    _assert_unique([a["actionId"] for item in nodes + edges for a in item["actions"]], "actionId")
    for curve in (edge["trajectory"] for edge in edges if "trajectory" in edge):
        knots = curve["knotVector"]
        assert len(knots) == len(curve["controlPoints"]) + curve["degree"] + 1
        assert knots == sorted(knots)
    if all("nodePosition" in node for node in nodes):
        assert_connected(order)


def assert_strict_instant_actions(message, version):
    blocking = ("NONE",) if version == "3.0" else ("NONE", "SOFT", "HARD")
    rule = _header(version) | {"actions": [_action(version, *blocking)]}
    _assert_keeps(message, rule, "instantActions")
    _assert_unique([action["actionId"] for action in message["actions"]], "actionId")
