"""Convert between a roadmap and its message."""

from dataclasses import asdict, fields
from typing import Any

from basp_planner import msg
from basp_planner.errors import RoadmapError, suggestion
from basp_planner.geometry.curves import CURVES, Curve
from basp_planner.model.action import Action
from basp_planner.model.roadmap import LIMITS, LINE, Edge, Limits, Node, Roadmap, Zone

# Fields that have the same name and value in the message.
_NODE = ("id", "level", "turn_in_place", "map_id")
_ANGLES = ("heading", "required_heading")
_EDGE = (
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
)
# Numbers that may be unset travel as arrays of at most one.
_DEVIATIONS = ("allowed_deviation", "allowed_heading_deviation")
_HEIGHTS = ("min_height", "max_height")


def optional_angle(message: Any, name: str) -> float | None:
    """Return an angle field if it is not zero or its flag is set, so that none is overlooked."""
    value = getattr(message, name)
    return value if value != 0 or getattr(message, f"use_{name}") else None


def roadmap_to_message(roadmap: Roadmap) -> Any:
    """Return the roadmap as a message, with no stamp."""
    message = msg.Roadmap(
        nodes=[_node_message(node) for node in roadmap.nodes.values()],
        edges=[_edge_message(edge) for edge in roadmap.edges.values()],
        stations=[
            msg.Station(id=name, nodes=list(nodes)) for name, nodes in roadmap.stations.items()
        ],
    )
    message.header.frame_id = roadmap.frame_id
    return message


def roadmap_from_message(message: Any) -> Roadmap:
    """Return the roadmap in a message, or raise RoadmapError."""
    stations = {station.id: list(station.nodes) for station in message.stations}
    if len(stations) < len(message.stations):
        names = [station.id for station in message.stations]
        raise RoadmapError(f"duplicate station id {max(names[:1000], key=names.count)!r}")
    nodes = map(_node, message.nodes)
    frame_id = message.header.frame_id or "map"
    return Roadmap(nodes, map(_edge, message.edges), stations=stations, frame_id=frame_id)


def _copy(source: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def order_fields_to_message(element: Any, optional: tuple[str, ...]) -> dict[str, Any]:
    """Return an element's actions and its `optional` numbers as a message's fields."""
    values: dict[str, Any] = {
        name: [float(value)]
        for name, value in _copy(element, optional).items()
        if value is not None
    }
    if element.actions:
        values["actions"] = [msg.Action(**asdict(action)) for action in element.actions]
    return values


def order_fields_from_message(message: Any, optional: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return what `order_fields_to_message` put in a message."""
    values = {name: value[0] for name, value in _copy(message, optional).items() if len(value)}
    actions = (Action(item.type, item.blocking, item.parameters) for item in message.actions)
    return values | {"actions": tuple(actions)}


def _node_message(node: Node) -> Any:
    values = _copy(node, _NODE) | order_fields_to_message(node, _DEVIATIONS)
    message = msg.RoadmapNode(x=float(node.x), y=float(node.y), **values)
    for name in _ANGLES:
        if (angle := getattr(node, name)) is not None:
            setattr(message, name, float(angle))
            setattr(message, f"use_{name}", True)
    return message


def _node(message: Any) -> Node:
    angles: dict[str, Any] = {name: optional_angle(message, name) for name in _ANGLES}
    values = _copy(message, _NODE) | order_fields_from_message(message, _DEVIATIONS)
    return Node(x=message.x, y=message.y, **values, **angles)


def _limits_message(limits: Limits) -> Any:
    return msg.Limits(
        **{name: float(v) for name, v in _copy(limits, LIMITS).items() if v is not None}
    )


def _limits(message: Any) -> dict[str, Any]:
    return {
        name: value for name, value in _copy(message, LIMITS).items() if value != msg.Limits.UNSET
    }


def _edge_message(edge: Edge) -> Any:
    zones = [
        msg.Zone(start=float(z.start), end=float(z.end), limits=_limits_message(z))
        for z in edge.zones
    ]
    return msg.RoadmapEdge(
        curve=curve_to_message(edge.curve),
        limits=_limits_message(edge),
        zones=zones,
        **_copy(edge, _EDGE),
        **order_fields_to_message(edge, _HEIGHTS),
    )


def _edge(message: Any) -> Edge:
    zones = tuple(Zone(zone.start, zone.end, **_limits(zone.limits)) for zone in message.zones)
    curve = curve_from_message(message.curve, f"the curve of edge {message.id!r}")
    values = (
        _copy(message, _EDGE)
        | _limits(message.limits)
        | order_fields_from_message(message, _HEIGHTS)
    )
    return Edge(curve=curve, zones=zones, **values)


# Lists of pairs travel as two arrays.
_PAIRS = {"points": ("x", "y"), "parts": ("lengths", "curvatures")}


def curve_to_message(curve: Curve) -> Any:
    """Return a curve as a message."""
    values: dict[str, Any] = {}
    for name, value in vars(curve).items():
        if name in _PAIRS:
            values |= {
                key: [float(pair[i]) for pair in value] for i, key in enumerate(_PAIRS[name])
            }
        else:
            values[name] = list(map(float, value)) if isinstance(value, tuple) else value
    return msg.Curve(type=curve.type, **values)


def curve_from_message(message: Any, where: str) -> Curve:
    """Return the curve in a message."""
    kind: Any = CURVES.get(message.type or "line")
    if kind is None:
        raise RoadmapError(f"{where} has type {message.type!r}{suggestion(message.type, CURVES)}")
    if kind is type(LINE):
        if len(message.x) or len(message.lengths) or message.radius:
            raise RoadmapError(
                f"{where} is a line, yet has points, segments or a radius; set its type"
            )
        return LINE
    values: dict[str, Any] = {}
    for field in fields(kind):
        if field.name in _PAIRS:
            first, second = (getattr(message, key) for key in _PAIRS[field.name])
            if len(first) != len(second):
                raise RoadmapError(
                    f"{where} has {' and '.join(_PAIRS[field.name])} of different lengths"
                )
            values[field.name] = tuple(zip(first, second, strict=True))
        else:
            value = getattr(message, field.name)
            values[field.name] = tuple(value) if field.default == () else value
    return kind(**values)


order_fields = order_fields_to_message  # RENAMED
order_values = order_fields_from_message  # RENAMED
