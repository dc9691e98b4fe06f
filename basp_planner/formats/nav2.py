"""Read the GeoJSON graphs of Nav2's route server.

Each Point feature is a node, and each line feature a one-way edge from its `startid` to its `endid`.
`nav2_limits` reads the edges' speed limits.
"""

import math
from typing import Any

from basp_planner.errors import RoadmapError, listing
from basp_planner.formats.fields import Fields, number, sequence, text
from basp_planner.formats.geographic import refuse_degrees
from basp_planner.formats.nav2_limits import apply_speed_limits, metadata_of, speed_limits
from basp_planner.formats.reading import (
    DUPLICATE_EDGE_WARNING,
    ReadOptions,
    RoadmapDraft,
    free_name,
)
from basp_planner.geometry.curves import Curve, Polyline
from basp_planner.geometry.segments import Point
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "Nav2 route graph"
OPTIONS = ("speed_limit_unit",)

_SNAP_DISTANCE = 0.1  # [m] a line drawn by hand meets its node if it ends this near
_LINE_TYPES = "LineString", "MultiLineString"


def recognises(document: Any) -> bool:
    """Whether this is a GeoJSON feature collection."""
    return isinstance(document, dict) and "features" in document


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from a route graph."""
    features = list(Fields(document, "the graph").children("features"))
    _refuse_other_geojson(features)
    frames = set()
    links = []  # the id, properties and geometry of each edge
    for feature in features:
        properties, geometry = feature.child("properties"), feature.child("geometry")
        kind = geometry.get("type", text, "")
        if kind == "Point":
            name = properties.named("node", "id")
            geometry.where = properties.where
            draft.nodes.append(Node(name, *geometry.need("coordinates", _position)))
            frames.add(properties.get("frame", text, "map"))
        elif kind in _LINE_TYPES or properties.has("startid"):
            name = properties.named("edge", "id")
            geometry.where = properties.where
            links.append((name, properties, geometry))
        else:
            draft.findings.add("features that are neither points nor lines are left out", kind)
            continue
        if _has_costs(properties):
            draft.findings.add(
                "costs, penalties, classes and operations do not affect routes", name
            )
    if len(frames) > 1:
        raise RoadmapError(f"nodes are in several frames, {listing(sorted(frames))}; use one")
    draft.frame_id = next(iter(frames), "map")
    refuse_degrees(draft.nodes, _crs_name(document.get("crs")))
    _add_edges(draft, links)
    limits = [speed_limits(properties, name, draft.findings) for name, properties, _ in links]
    apply_speed_limits(draft, limits, options.speed_limit_unit)


def _refuse_other_geojson(features: list[Fields]) -> None:
    """Raise RoadmapError if no feature has the ids that make a route graph."""
    properties = [feature.child("properties") for feature in features]
    lines = [f for f in features if f.child("geometry").get("type", text, "") in _LINE_TYPES]
    for key, needed in (("id", features), ("startid", lines)):
        if needed and not any(item.has(key) for item in properties):
            raise RoadmapError(
                f"this is GeoJSON, but no Nav2 route graph: no feature has {key!r} among its "
                "properties; give each Point an 'id' there, and each line an 'id', a 'startid' "
                "and an 'endid'"
            )


def _crs_name(crs: Any) -> str:
    """Return the name of the coordinate reference system in a `crs` member, or ""."""
    for key in ("properties", "name"):
        crs = crs.get(key) if isinstance(crs, dict) else crs
    return crs if isinstance(crs, str) else ""


def _has_costs(properties: Fields) -> bool:
    """Whether it has any that would count in Nav2. Editors write a cost of 0 on every edge."""
    for fields in (properties, metadata_of(properties)):
        for key in filter(fields.has, ("cost", "penalty", "class", "operations")):
            if fields.values[key] not in (0, "0", "0.0", [], {}, "[]"):
                return True
    return False


def _add_edges(draft: RoadmapDraft, links: list[tuple[str, Fields, Fields]]) -> None:
    """Add an edge for each link. One with a repeated id gets a suffix, and that id as its alias."""
    nodes = {node.id: node for node in draft.nodes}
    ids_in_file = {name for name, _, _ in links}
    taken: set[str] = set()
    for name, properties, geometry in links:
        own = free_name(name, taken, reserved=ids_in_file)
        alias = ""
        if own != name:
            alias = name
            draft.findings.add(DUPLICATE_EDGE_WARNING, name)
        source, target = properties.need("startid", text), properties.need("endid", text)
        curve: Curve | None = LINE
        if source in nodes and target in nodes:
            curve = _curve(geometry.get("coordinates", _points, []), nodes[source], nodes[target])
        if curve is None:
            draft.findings.add("edges whose drawing misses their nodes are taken as straight", own)
        draft.edges.append(Edge(own, source, target, curve or LINE, alias=alias))


def _position(value: Any) -> Point:
    values = sequence(value)
    if not 2 <= len(values) <= 3:
        raise ValueError(f"must be [x, y], not {len(values)} values; is there a decimal comma?")
    return number(values[0]), number(values[1])


def _points(value: Any) -> list[Point]:
    """Return the points of a line, however deeply it is nested."""
    points = []
    pending = [sequence(value)]
    while pending:
        items = pending.pop()
        if all(isinstance(item, list) for item in items):
            pending += reversed(items)
        else:
            points.append(_position(items))
    return points


def _curve(points: list[Point], source: Node, target: Node) -> Curve | None:
    """Return the edge's shape, or None if its drawing misses its nodes."""
    if not points:
        return LINE
    start, end = (source.x, source.y), (target.x, target.y)
    for drawn in (points, points[::-1]):
        if max(math.dist(drawn[0], start), math.dist(drawn[-1], end)) <= _SNAP_DISTANCE:
            return Polyline((start, *drawn[1:-1], end)) if len(drawn) > 2 else LINE
    return None
