"""Read the GeoJSON graphs of Nav2's route server."""

import math
from dataclasses import replace
from typing import Any

from basp_planner.errors import RoadmapError, listing
from basp_planner.formats.fields import Fields, converted, number, one_of, sequence, text
from basp_planner.formats.reading import Draft, ReadOptions
from basp_planner.geometry.curves import Curve, Polyline
from basp_planner.geometry.segments import Point
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "Nav2 route graph"
OPTIONS = ("speed_limit_unit",)

_SNAP = 0.1  # [m] a line drawn by hand meets its node if it ends this near
_FULL_SCALE = {"percent": 100.0, "fraction": 1.0, "mps": None}


def recognises(document: Any) -> bool:
    """Whether this is a GeoJSON feature collection."""
    return isinstance(document, dict) and "features" in document


def read(document: Any, draft: Draft, options: ReadOptions) -> None:
    """Fill `draft` from a route graph."""
    frames, links = set(), []
    for feature in Fields(document, "the graph").children("features"):
        properties, geometry = feature.child("properties"), feature.child("geometry")
        kind = geometry.get("type", text, "")
        if kind == "Point":
            name = properties.named("node", "id")
            geometry.where = properties.where
            draft.nodes.append(Node(name, *geometry.need("coordinates", _position)))
            frames.add(properties.get("frame", text, "map"))
        elif kind in ("LineString", "MultiLineString") or properties.has("startid"):
            name = properties.named("edge", "id")
            geometry.where = properties.where
            links.append((name, properties, geometry))
        else:
            draft.findings.add("features that are neither points nor lines are left out", kind)
            continue
        if any(map(properties.has, ("cost", "overridable", "operations"))) or any(
            map(properties.child("metadata").has, ("penalty", "class"))
        ):
            draft.findings.add(
                "costs, penalties, classes and operations do not affect routes", name
            )
    if len(frames) > 1:
        raise RoadmapError(f"nodes are in several frames, {listing(sorted(frames))}; use one")
    draft.frame_id = next(iter(frames), "map")

    nodes = {node.id: node for node in draft.nodes}
    taken: set[str] = set()
    limits = []
    for name, properties, geometry in links:
        name = draft.unique(name, taken, "edge")
        source, target = properties.need("startid", text), properties.need("endid", text)
        curve: Curve | None = LINE
        if source in nodes and target in nodes:
            curve = _curve(geometry.get("coordinates", _points, []), nodes[source], nodes[target])
        if curve is None:
            draft.findings.add("edges whose drawing misses their nodes are taken as straight", name)
        metadata = properties.child("metadata")
        absolute = metadata.get("abs_speed_limit", number, 0)
        speed = absolute if absolute > 0 else None
        draft.edges.append(Edge(name, source, target, curve or LINE, max_speed=speed))
        limits.append(metadata.get("speed_limit", number, 0))
    _apply_speed_limits(draft, limits, options)


def _apply_speed_limits(draft: Draft, limits: list[float], options: ReadOptions) -> None:
    """Apply each edge's `speed_limit`. As in Nav2, zero means that there is none."""
    unit = options.speed_limit_unit
    if unit is None:
        unit = "fraction" if max(limits, default=0) <= 1 else "percent"
    scale = _FULL_SCALE[converted(unit, one_of(_FULL_SCALE), "speed_limit_unit")]
    for index, (edge, limit) in enumerate(zip(draft.edges, limits, strict=True)):
        if limit < 0:
            raise RoadmapError(f"edge {edge.id!r} has speed_limit {limit:g}, which is negative")
        if limit == 0:
            continue
        if options.speed_limit_unit is None and unit == "fraction":
            draft.findings.add(
                "no speed_limit exceeds 1, so they are read as fractions of top speed; "
                "speed_limit_unit can say otherwise",
                edge.id,
            )
        if scale:
            draft.edges[index] = replace(edge, max_speed_fraction=min(limit / scale, 1.0))
        else:
            draft.edges[index] = replace(edge, max_speed=min(limit, edge.max_speed or math.inf))


def _position(value: Any) -> Point:
    values = sequence(value)
    if not 2 <= len(values) <= 3:
        raise ValueError(f"must be [x, y], not {len(values)} values; is there a decimal comma?")
    return number(values[0]), number(values[1])


def _points(value: Any) -> list[Point]:
    """Return the points of a line, however deeply it is nested."""
    points, pending = [], [sequence(value)]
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
        if max(math.dist(drawn[0], start), math.dist(drawn[-1], end)) <= _SNAP:
            return Polyline((start, *drawn[1:-1], end)) if len(drawn) > 2 else LINE
    return None
