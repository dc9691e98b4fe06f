"""Convert between a roadmap and the Roadmap message.

A message has no None, so a value that may be unset travels in one of three ways:

- an angle has a flag, `use_<name>`, beside it;
- a limit is `Limits.UNSET`;
- any other number is an array of at most one.

The "order fields" of a node or an edge are those that only a VDA 5050 order uses: its actions, and
numbers of the third kind. Itineraries, goals and tasks carry such fields too.
"""

from collections import Counter
from dataclasses import asdict
from typing import Any

from basp_planner import msg
from basp_planner.errors import RoadmapError
from basp_planner.model.action import Action
from basp_planner.model.roadmap import LIMITS, Edge, Limits, Node, Roadmap, Zone
from basp_planner.ros.curve_message import curve_from_message, curve_to_message

# Fields that have the same name and value in the message.
_NODE_FIELDS = ("id", "level", "turn_in_place", "map_id")
_EDGE_FIELDS = (
    "id",
    "source",
    "target",
    "two_way",
    "closed",
    "driving",
    "dwell",
    "max_speed_fraction",
    "turn_at_start",
    "turn_at_end",
    "turn_in_place",
    "alias",
    "penalty",
)
# Fields that may be unset.
_NODE_ANGLES = ("heading", "required_heading")
_NODE_OPTIONALS = ("allowed_deviation", "allowed_heading_deviation")
_EDGE_OPTIONALS = ("min_height", "max_height")


def roadmap_to_message(roadmap: Roadmap) -> Any:
    """Return a roadmap as a message, with no stamp."""
    message = msg.Roadmap(
        nodes=[_node_to_message(node) for node in roadmap.nodes.values()],
        edges=[_edge_to_message(edge) for edge in roadmap.edges.values()],
        stations=[
            msg.Station(id=name, nodes=list(nodes)) for name, nodes in roadmap.stations.items()
        ],
    )
    message.header.frame_id = roadmap.frame_id
    return message


def roadmap_from_message(message: Any) -> Roadmap:
    """Return the roadmap in a message, or raise RoadmapError."""
    for name, count in Counter(station.id for station in message.stations).items():
        if count > 1:
            raise RoadmapError(f"duplicate station id {name!r}")
    return Roadmap(
        map(_node_from_message, message.nodes),
        map(_edge_from_message, message.edges),
        stations={station.id: list(station.nodes) for station in message.stations},
        frame_id=message.header.frame_id or "map",
    )


def optional_angle(message: Any, name: str) -> float | None:
    """Return an angle field [rad], or None if it is unset.

    An angle that is not zero counts without its flag, so that a forgotten flag does no harm.
    """
    angle = getattr(message, name)
    is_set = angle != 0 or getattr(message, f"use_{name}")
    return angle if is_set else None


def order_fields_to_message(element: Any, optionals: tuple[str, ...]) -> dict[str, Any]:
    """Return an element's actions, and the numbers named in `optionals`, as a message's keywords."""
    values: dict[str, Any] = {
        name: [float(value)]
        for name, value in _attributes(element, optionals).items()
        if value is not None
    }
    if element.actions:
        values["actions"] = [msg.Action(**asdict(action)) for action in element.actions]
    return values


def order_fields_from_message(message: Any, optionals: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return a message's actions, and the numbers named in `optionals`, as an element's keywords."""
    values = {
        name: array[0] for name, array in _attributes(message, optionals).items() if len(array)
    }
    values["actions"] = tuple(
        Action(action.type, action.blocking, action.parameters) for action in message.actions
    )
    return values


def _attributes(source: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _node_to_message(node: Node) -> Any:
    message = msg.RoadmapNode(
        x=float(node.x),
        y=float(node.y),
        **_attributes(node, _NODE_FIELDS),
        **order_fields_to_message(node, _NODE_OPTIONALS),
    )
    for name, angle in _attributes(node, _NODE_ANGLES).items():
        if angle is not None:
            setattr(message, name, float(angle))
            setattr(message, f"use_{name}", True)
    return message


def _node_from_message(message: Any) -> Node:
    angles: dict[str, Any] = {name: optional_angle(message, name) for name in _NODE_ANGLES}
    return Node(
        x=message.x,
        y=message.y,
        **angles,
        **_attributes(message, _NODE_FIELDS),
        **order_fields_from_message(message, _NODE_OPTIONALS),
    )


def _edge_to_message(edge: Edge) -> Any:
    zones = [
        msg.Zone(start=float(zone.start), end=float(zone.end), limits=_limits_to_message(zone))
        for zone in edge.zones
    ]
    return msg.RoadmapEdge(
        curve=curve_to_message(edge.curve),
        zones=zones,
        profiles=list(edge.profiles),
        limits=_limits_to_message(edge),
        **_attributes(edge, _EDGE_FIELDS),
        **order_fields_to_message(edge, _EDGE_OPTIONALS),
    )


def _edge_from_message(message: Any) -> Edge:
    zones = tuple(
        Zone(zone.start, zone.end, **_limits_from_message(zone.limits)) for zone in message.zones
    )
    return Edge(
        curve=curve_from_message(message.curve, f"the curve of edge {message.id!r}"),
        zones=zones,
        profiles=tuple(message.profiles),
        **_limits_from_message(message.limits),
        **_attributes(message, _EDGE_FIELDS),
        **order_fields_from_message(message, _EDGE_OPTIONALS),
    )


def _limits_to_message(limits: Limits) -> Any:
    values = _attributes(limits, LIMITS)
    return msg.Limits(**{name: float(value) for name, value in values.items() if value is not None})


def _limits_from_message(message: Any) -> dict[str, Any]:
    values = _attributes(message, LIMITS)
    return {name: value for name, value in values.items() if value != msg.Limits.UNSET}
