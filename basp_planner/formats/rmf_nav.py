"""Read the navigation graphs that Open-RMF generates from a building.

Each level lists its vertices as `[x, y, options]` in metres, and its lanes as
`[source, target, options]` by vertex index. `rmf_graph` turns those into nodes and edges.
"""

from typing import Any

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, converted, flag, integer, number, sequence, text
from basp_planner.formats.geographic import refuse_degrees
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.formats.rmf_graph import RmfLane, RmfVertex, add_graph, lane_end
from basp_planner.model.findings import Findings

NAME = "Open-RMF nav graph"
OPTIONS = ()

_ROW_LENGTH = 3  # of a vertex or a lane, with its options


def recognises(document: Any) -> bool:
    """Whether this has levels whose vertices, unlike a building's, have no height and name."""
    if not isinstance(document, dict) or not isinstance(document.get("levels"), dict):
        return False
    if "building_name" in document:
        return True
    for level in document["levels"].values():
        vertices = level.get("vertices") if isinstance(level, dict) else None
        if isinstance(vertices, list) and vertices:
            return isinstance(vertices[0], list) and len(vertices[0]) <= _ROW_LENGTH
    return False


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from a nav graph."""
    if "crs_name" in document:
        draft.findings.add("coordinates are in the graph's CRS; its offset is not subtracted")
    vertices: list[RmfVertex] = []
    lanes: list[RmfLane] = []
    for name, value in document["levels"].items():
        level = Fields(value, f"level {name!r}")
        level_vertices = _vertices(level, name)
        vertices += level_vertices
        lanes += _lanes(level, level_vertices, draft.findings)
    add_graph(draft, vertices, lanes)
    refuse_degrees(draft.nodes, str(document.get("crs_name", "")))


def _vertices(level: Fields, level_name: str) -> list[RmfVertex]:
    vertices = []
    for index, row in enumerate(level.get("vertices", sequence, [])):
        where = f"vertex {index} of {level.where}"
        x, y, options = _split_row(row, where)
        vertex = RmfVertex(
            level=level_name,
            index=index,
            x=converted(x, number, where),
            y=converted(y, number, where),
            name=options.get("name", text, ""),
            lift=options.get("lift", text, ""),
            options=options,
        )
        vertices.append(vertex)
    return vertices


def _lanes(level: Fields, vertices: list[RmfVertex], findings: Findings) -> list[RmfLane]:
    lanes = []
    for index, row in enumerate(level.get("lanes", sequence, [])):
        where = f"lane {index} of {level.where}"
        *ends, options = _split_row(row, where)
        source, target = (
            vertices[lane_end(converted(end, integer, where), len(vertices), where)] for end in ends
        )
        lane = RmfLane(
            source,
            target,
            options,
            orientation_key="orientation_constraint",
            two_way=options.get("bidirectional", flag, False),
            has_door=options.has("door_name"),
            docks_on_vertices=False,
        )
        if lane.two_way:
            findings.add("'bidirectional' is honoured, though RMF ignores it", where)
        lanes.append(lane)
    return lanes


def _split_row(row: Any, where: str) -> tuple[Any, Any, Fields]:
    """Return the two numbers of a vertex or a lane, unconverted, and its options."""
    values = converted(row, sequence, where)
    if len(values) == _ROW_LENGTH - 1:
        values = [*values, {}]
    if len(values) != _ROW_LENGTH:
        raise RoadmapError(f"{where} must be two numbers and options; is there a decimal comma?")
    first, second, options = values
    return first, second, Fields(options, f"the options of {where}")
