"""Read Open-RMF navigation graphs."""

from typing import Any

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, converted, flag, integer, number, sequence, text
from basp_planner.formats.geographic import refuse_degrees
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.formats.rmf_graph import RmfLane, RmfVertex, add_graph, lane_end

NAME = "Open-RMF nav graph"
OPTIONS = ()


def recognises(document: Any) -> bool:
    """Whether this has levels whose vertices, unlike a building's, have no height and name."""
    if not isinstance(document, dict) or not isinstance(document.get("levels"), dict):
        return False
    if "building_name" in document:
        return True
    lists = (
        level.get("vertices") for level in document["levels"].values() if isinstance(level, dict)
    )
    firsts = [vertices[0] for vertices in lists if isinstance(vertices, list) and vertices]
    return bool(firsts) and isinstance(firsts[0], list) and len(firsts[0]) <= 3


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from a nav graph."""
    if "crs_name" in document:
        draft.findings.add("coordinates are in the graph's CRS; its offset is not subtracted")
    vertices, lanes = [], []
    for name, value in document["levels"].items():
        level = Fields(value, f"level {name!r}")
        here = []
        for index, item in enumerate(level.get("vertices", sequence, [])):
            where = f"vertex {index} of {level.where}"
            x, y, extra = _entry(item, where)
            x, y = converted(x, number, where), converted(y, number, where)
            label, lift = extra.get("name", text, ""), extra.get("lift", text, "")
            here.append(RmfVertex(name, index, x, y, label, lift, extra))
        for index, item in enumerate(level.get("lanes", sequence, [])):
            where = f"lane {index} of {level.where}"
            *ends, extra = _entry(item, where)
            source, target = (
                here[lane_end(converted(i, integer, where), len(here), where)] for i in ends
            )
            two_way = extra.get("bidirectional", flag, False)
            if two_way:
                draft.findings.add("'bidirectional' is honoured, though RMF ignores it", where)
            door = extra.has("door_name")
            lanes.append(RmfLane(source, target, extra, "orientation_constraint", two_way, door))
        vertices += here
    add_graph(draft, vertices, lanes)
    refuse_degrees(draft.nodes, str(document.get("crs_name", "")))


def _entry(item: Any, where: str) -> tuple[Any, Any, Fields]:
    values = converted(item, sequence, where)
    if len(values) == 2:
        values = [*values, {}]
    if len(values) != 3:
        raise RoadmapError(f"{where} must be two numbers and options; is there a decimal comma?")
    return values[0], values[1], Fields(values[2], f"the options of {where}")
