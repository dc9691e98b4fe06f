"""Write the native roadmap format, so that `native` reads back the same roadmap.

Values that equal their defaults are left out.
"""

import json
import os
import unicodedata
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml

from basp_planner.formats import native
from basp_planner.formats.files import write_atomically
from basp_planner.formats.scalars import NUMBER
from basp_planner.geometry.curves import Arcs, Curve
from basp_planner.model.action import Action
from basp_planner.model.roadmap import Edge, Roadmap


class _RoadmapDumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """A YAML dumper that also quotes text such as 1e3, which `scalars` would read as a number."""


_RoadmapDumper.add_implicit_resolver("tag:yaml.org,2002:float", NUMBER, list("+-.0123456789"))


def save_roadmap(roadmap: Roadmap, path: str | os.PathLike[str]) -> None:
    """Write `roadmap` atomically: as JSON if the name ends in .json, else as YAML."""
    document = document_of(roadmap)
    as_json = Path(path).suffix.lower() == ".json"
    text = _dumped(document, as_json, escaped=False)
    # Reading would change loose accents and no-break spaces. Escapes keep them as they are.
    if not unicodedata.is_normalized("NFC", text) or ":\N{NO-BREAK SPACE}" in text:
        text = _dumped(document, as_json, escaped=True)
    write_atomically(Path(path), text)


def _dumped(document: dict[str, Any], as_json: bool, escaped: bool) -> str:
    if as_json:
        return json.dumps(document, ensure_ascii=escaped) + "\n"
    return yaml.dump(
        document,
        Dumper=_RoadmapDumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=not escaped,
        width=100,
    )


def document_of(roadmap: Roadmap) -> dict[str, Any]:
    """Return `roadmap` as the plain data of a native file."""
    document = {
        "format": native.NAME,
        "version": native.VERSION,
        "frame_id": roadmap.frame_id,
        "nodes": [_non_default_fields(node) for node in roadmap.nodes.values()],
        "edges": [_edge(edge) for edge in roadmap.edges.values()],
    }
    if roadmap.stations:
        document["stations"] = {name: list(nodes) for name, nodes in roadmap.stations.items()}
    return document


def _non_default_fields(element: Any) -> dict[str, Any]:
    """Return the fields that differ from their defaults."""
    values = ((field, getattr(element, field.name)) for field in fields(element))
    return {field.name: _plain_value(value) for field, value in values if value != field.default}


def _plain_value(value: Any) -> Any:
    """Return a field's value with its actions as mappings, and its tuples as lists."""
    if isinstance(value, Action):
        head = {"type": value.type, "blocking": value.blocking}
        return head | {"parameters": value.values()} if value.parameters else head
    return [_plain_value(item) for item in value] if isinstance(value, tuple) else value


def _edge(edge: Edge) -> dict[str, Any]:
    values = _non_default_fields(edge)
    head = {"id": values.pop("id"), "from": values.pop("source"), "to": values.pop("target")}
    if "curve" in values:
        values["curve"] = _curve(edge.curve)
    if edge.zones:
        values["zones"] = [
            {"start": zone.start, "end": zone.end} | _non_default_fields(zone)
            for zone in edge.zones
        ]
    return head | values


def _curve(curve: Curve) -> dict[str, Any]:
    values: dict[str, Any] = {"type": curve.type} | _non_default_fields(curve)
    if isinstance(curve, Arcs):
        values["segments"] = [
            {"length": length, "curvature": curvature} for length, curvature in values.pop("parts")
        ]
    return values
