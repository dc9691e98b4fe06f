"""Read the native roadmap format, which docs/native-format.md describes.

A *schema* gives the converter of each key that a mapping may have. Most keys are named after the
fields of `Node`, `Edge` and the curves, so a converted mapping is their arguments. `native_writer`
is the inverse.
"""

from collections.abc import Iterator
from typing import Any

from basp_planner.errors import RoadmapError, quoted
from basp_planner.formats.fields import (
    Converter,
    converted,
    each,
    flag,
    integer,
    mapping,
    number,
    one_of,
    point,
    sequence,
    strict,
    text,
)
from basp_planner.formats.order_data import action_of
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.geometry.curves import Arcs, Bezier, Curve, Dubins, Line, Nurbs, Polyline, Quintic
from basp_planner.model.action import BLOCKING, Action
from basp_planner.model.roadmap import DRIVING, LIMITS, TURN_RULES, Edge, Node, Zone

NAME = "basp-roadmap"
OPTIONS = ()
VERSION = 1

Schema = dict[str, Converter]

_ROOT: Schema = {
    "format": one_of([NAME]),
    "version": integer,
    "frame_id": text,
    "nodes": sequence,
    "edges": sequence,
    "stations": lambda value: value if isinstance(value, list) else mapping(value),
}
_NODE: Schema = {
    "id": text,
    "x": number,
    "y": number,
    "heading": number,
    "level": text,
    "turn_in_place": flag,
    "required_heading": number,
    "map_id": text,
    "allowed_deviation": number,
    "allowed_heading_deviation": number,
    "actions": sequence,
}
_LIMITS: Schema = dict.fromkeys(LIMITS, number)
_ZONE: Schema = {"start": number, "end": number, **_LIMITS}
_EDGE: Schema = {
    "id": text,
    "from": text,
    "to": text,
    "curve": mapping,
    "two_way": flag,
    "closed": flag,
    "driving": one_of(DRIVING),
    "dwell": number,
    "max_speed_fraction": number,
    "zones": sequence,
    "turn_at_start": one_of(TURN_RULES),
    "turn_at_end": one_of(TURN_RULES),
    "turn_in_place": flag,
    "alias": text,
    "profiles": each(text),
    "penalty": number,
    "min_height": number,
    "max_height": number,
    "actions": sequence,
    **_LIMITS,
}
_STATION: Schema = {"id": text, "nodes": each(text)}
_ACTION: Schema = {"type": text, "blocking": one_of(BLOCKING), "parameters": mapping}
_SEGMENT: Schema = {"length": number, "curvature": number}
_POINTS: Schema = {"points": each(point)}
_FLIPS: Schema = {"flip_start": flag, "flip_end": flag}
_NURBS: Schema = {**_POINTS, "degree": integer, "knots": each(number), "weights": each(number)}

# Curve type: its class, its keys, and those that are required.
_CURVES: dict[str, tuple[Any, Schema, tuple[str, ...]]] = {
    "line": (Line, {}, ()),
    "arcs": (Arcs, {"start_heading": number, "segments": sequence}, ("start_heading", "segments")),
    "polyline": (Polyline, _POINTS, ("points",)),
    "bezier": (Bezier, _POINTS, ("points",)),
    "nurbs": (Nurbs, _NURBS, ("points",)),
    "dubins": (Dubins, {"radius": number, **_FLIPS}, ("radius",)),
    "quintic": (Quintic, _FLIPS, ()),
}
_CURVE_TYPE = one_of(_CURVES)


def recognises(document: Any) -> bool:
    """Claim anything that looks meant as a native file, so that its faults get named."""
    return isinstance(document, dict) and not document.keys().isdisjoint(("format", "nodes"))


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from a native document. The document is emptied, to free its memory early."""
    check_version(document, VERSION)
    root = strict(document, "the roadmap", _ROOT, ("format", "version", "nodes"))
    # These lists are drained below. They are copies, as a YAML alias may share the originals.
    nodes = list(root.pop("nodes"))
    edges = list(root.pop("edges", []))
    document.clear()
    draft.frame_id = root.get("frame_id", draft.frame_id)
    for index, item in _drain(nodes):
        draft.nodes.append(_node(item, place_of("node", item, index)))
    names = {node.id: node.id for node in draft.nodes}  # so that edges share these strings
    for index, item in _drain(edges):
        draft.edges.append(_edge(item, place_of("edge", item, index), names))
    _add_stations(draft, root.get("stations", []))


def _add_stations(draft: RoadmapDraft, stations: dict[str, Any] | list[Any]) -> None:
    """Add stations that are written as a mapping by id, or as a list."""
    if isinstance(stations, dict):
        stations = [{"id": name, "nodes": members} for name, members in stations.items()]
    for index, item in enumerate(stations):
        station = strict(item, place_of("station", item, index), _STATION, ("id", "nodes"))
        if station["id"] in draft.stations:
            raise RoadmapError(f"duplicate station id {station['id']!r}")
        draft.stations[station["id"]] = station["nodes"]


def _drain(items: list[Any]) -> Iterator[tuple[int, Any]]:
    """Enumerate a list, letting go of each item, so that a large file is never held twice."""
    for index, item in enumerate(items):
        items[index] = None
        yield index, item


def check_version(document: dict[str, Any], known: int) -> None:
    """Refuse another format version. Call this before reading keys, as a newer one may have new ones."""
    version = converted(document.get("version", known), integer, "version")
    if version != known:
        advice = "upgrade basp_planner" if version > known else f"write 'version: {known}'"
        raise RoadmapError(f"format version {version}; this release reads {known}, so {advice}")


def place_of(kind: str, item: Any, index: int) -> str:
    """Return what to call an item of a list in an error."""
    if isinstance(item, dict) and "id" in item:
        return f"{kind} {quoted(item['id'])}"
    return f"{kind} number {index + 1}"


def _node(item: Any, where: str) -> Node:
    values = strict(item, where, _NODE, ("id", "x", "y"))
    if "actions" in values:
        values["actions"] = read_actions(values["actions"], where)
    return Node(**values)


def read_actions(items: list[Any], where: str) -> tuple[Action, ...]:
    """Return the actions in a list, or raise a RoadmapError that names `where`."""
    actions = (strict(item, f"an action of {where}", _ACTION, ("type",)) for item in items)
    return tuple(
        action_of(item["type"], item.get("blocking", "HARD"), item.get("parameters", {}), where)
        for item in actions
    )


def _edge(item: Any, where: str, names: dict[str, str]) -> Edge:
    values = strict(item, where, _EDGE, ("from", "to"))
    source, target = (names.get(end, end) for end in (values.pop("from"), values.pop("to")))
    if "curve" in values:
        values["curve"] = read_curve(values["curve"], f"the curve of {where}")
    if "actions" in values:
        values["actions"] = read_actions(values["actions"], where)
    if values.get("profiles") == ():
        raise RoadmapError(f"{where} lists no profiles; leave the key out, or write 'closed: true'")
    if "zones" in values:
        values["zones"] = tuple(
            Zone(**strict(zone, f"a zone of {where}", _ZONE, ("start", "end")))
            for zone in values["zones"]
        )
    return Edge(values.pop("id", f"{source}-{target}"), source, target, **values)


def read_curve(item: dict[str, Any], where: str) -> Curve:
    """Return the curve that a native `curve` mapping describes."""
    curve_type = converted(item.get("type", "line"), _CURVE_TYPE, f"{where}: type")
    curve_class, schema, required = _CURVES[curve_type]
    values = strict(item, where, {"type": text, **schema}, required)
    values.pop("type", None)
    if curve_class is Arcs:
        parts = (strict(part, where, _SEGMENT, ("length",)) for part in values.pop("segments"))
        values["parts"] = tuple((part["length"], part.get("curvature", 0.0)) for part in parts)
    return curve_class(**values)
