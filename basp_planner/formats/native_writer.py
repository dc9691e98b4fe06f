"""Write the native roadmap format."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml

from basp_planner.formats import native
from basp_planner.formats.files import write_atomically
from basp_planner.geometry.curves import Arcs, Curve
from basp_planner.model.roadmap import Edge, Roadmap


def save_roadmap(roadmap: Roadmap, path: str | os.PathLike[str]) -> None:
    """Write `roadmap` atomically: as JSON if the name ends in .json, else as YAML."""
    document = document_of(roadmap)
    if Path(path).suffix.lower() == ".json":
        text = json.dumps(document, ensure_ascii=False) + "\n"
    else:
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(
            document,
            Dumper=dumper,
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
            width=100,
        )
    write_atomically(Path(path), text)


def document_of(roadmap: Roadmap) -> dict[str, Any]:
    """Return `roadmap` as the plain data of a native file."""
    document = {
        "format": native.NAME,
        "version": native.VERSION,
        "frame_id": roadmap.frame_id,
        "nodes": [_changed(node) for node in roadmap.nodes.values()],
        "edges": [_edge(edge) for edge in roadmap.edges.values()],
    }
    if roadmap.stations:
        document["stations"] = {name: list(nodes) for name, nodes in roadmap.stations.items()}
    return document


def _changed(element: Any) -> dict[str, Any]:
    """Return the fields that differ from their defaults."""
    values = ((field, getattr(element, field.name)) for field in fields(element))
    return {field.name: _listed(value) for field, value in values if value != field.default}


def _listed(value: Any) -> Any:
    return [_listed(item) for item in value] if isinstance(value, tuple) else value


def _edge(edge: Edge) -> dict[str, Any]:
    values = _changed(edge)
    head = {"id": values.pop("id"), "from": values.pop("source"), "to": values.pop("target")}
    if "curve" in values:
        values["curve"] = _curve(edge.curve)
    if edge.zones:
        values["zones"] = [{"start": z.start, "end": z.end} | _changed(z) for z in edge.zones]
    return head | values


def _curve(curve: Curve) -> dict[str, Any]:
    values: dict[str, Any] = {"type": curve.type} | _changed(curve)
    if isinstance(curve, Arcs):
        values["segments"] = [{"length": s, "curvature": k} for s, k in values.pop("parts")]
    return values
