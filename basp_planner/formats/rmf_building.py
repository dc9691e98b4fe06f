"""Read the `.building.yaml` files of Open-RMF's traffic editor.

A building can hold several graphs, one for each fleet, of which one is read. `rmf_levels` brings
each floor's drawing to metres, and `rmf_graph` turns the result into nodes and edges.
"""

from typing import Any

from basp_planner.errors import RoadmapError, quoted, suggestion
from basp_planner.formats.fields import Fields, flag, integer, one_of, text
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.formats.rmf_graph import RmfLane, RmfVertex, add_graph
from basp_planner.formats.rmf_levels import BuildingLevel, DrawnLine, LiftCabin
from basp_planner.model.findings import Findings

NAME = "Open-RMF building"
OPTIONS = ("graph",)

_GEOGRAPHIC_SYSTEMS = "wgs84", "web_mercator"
_COORDINATE_SYSTEM = one_of(("reference_image", "cartesian_meters", *_GEOGRAPHIC_SYSTEMS))


def recognises(document: Any) -> bool:
    """Whether this has levels. Nav graphs, which do too, are tried first."""
    return isinstance(document, dict) and isinstance(document.get("levels"), dict)


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from one graph of a building."""
    root = Fields(document, "the building")
    system = root.get("coordinate_system", _COORDINATE_SYSTEM, "reference_image")
    if system in _GEOGRAPHIC_SYSTEMS:
        raise RoadmapError(
            f"its coordinates are geographic ({system}); generate its nav graph with "
            "RMF's building_map_generator, and load that"
        )
    in_pixels = system == "reference_image"
    levels = {
        name: BuildingLevel(name, value, in_pixels) for name, value in document["levels"].items()
    }
    if not levels:
        raise RoadmapError("the building has no levels")
    reference = _level_named(root.get("reference_level_name", text), levels)
    if in_pixels:
        reference.take_measured_scale()
        for level in levels.values():
            if level is not reference and level.lanes:
                level.align_to(reference)
    graph = _choose_graph(levels, options.graph, draft.findings)
    cabins = _lift_cabins(root, levels, reference, draft.findings)

    vertices: list[RmfVertex] = []
    lanes: list[RmfLane] = []
    for level in sorted(levels.values(), key=lambda level: level.elevation):
        level_vertices, level_lanes = _graph_on(level, graph, cabins)
        vertices += level_vertices
        lanes += level_lanes
    add_graph(draft, vertices, lanes)


def _graph_on(
    level: BuildingLevel, graph: int, cabins: list[LiftCabin]
) -> tuple[list[RmfVertex], list[RmfLane]]:
    """Return the vertices and lanes that one graph has on a level."""
    vertices: dict[int, RmfVertex] = {}
    lanes = []
    for line in level.lanes:
        if _graph_index(line) != graph:
            continue
        for index in (line.start, line.end):
            if index not in vertices:  # numbered by first use, as in the generated nav graph
                vertices[index] = level.vertex(index, len(vertices), cabins)
        lane = RmfLane(
            vertices[line.start],
            vertices[line.end],
            line.options,
            orientation_key="orientation",
            two_way=line.options.get("bidirectional", flag, False),
            has_door=level.crosses_door(line),
            docks_on_vertices=True,
        )
        lanes.append(lane)
    return list(vertices.values()), lanes


def _level_named(name: str | None, levels: dict[str, BuildingLevel]) -> BuildingLevel:
    """Return the level of that name, or the first level if there is no name."""
    if name and name not in levels:
        raise RoadmapError(f"unknown reference level {quoted(name)}{suggestion(name, levels)}")
    return levels[name or next(iter(levels))]


def _lift_cabins(
    root: Fields, levels: dict[str, BuildingLevel], reference: BuildingLevel, findings: Findings
) -> list[LiftCabin]:
    """Return the cabin of each lift that is drawn on a level whose position is known."""
    cabins = []
    for name, value in root.child("lifts").values.items():
        values = Fields(value, f"lift {name!r}")
        level = _level_named(values.get("reference_floor_name", text, reference.name), levels)
        try:
            if level.in_pixels and level is not reference and not level.lanes:
                level.align_to(reference)  # those with lanes are aligned already
        except RoadmapError as error:
            findings.add(f"lifts are left out, as {error}", name)
        else:
            cabins.append(LiftCabin.read(name, values, level, set(levels)))
    return cabins


def _graph_index(lane: DrawnLine) -> int:
    return lane.options.get("graph_idx", integer, 0)


def _choose_graph(levels: dict[str, BuildingLevel], choice: int | None, findings: Findings) -> int:
    """Return the index of the graph to read: `choice`, or else the lowest."""
    graphs = sorted({_graph_index(lane) for level in levels.values() for lane in level.lanes})
    if not graphs:
        raise RoadmapError("the building has no lanes")
    if choice is not None:
        if choice not in graphs:
            listed = ", ".join(map(str, graphs))
            raise RoadmapError(f"there is no graph {choice!r}; choose from {listed}")
        return choice
    lowest, *others = graphs
    if others:
        listed = ", ".join(map(str, others))
        findings.add(f"only graph {lowest} is used; the graph option picks another: {listed}")
    return lowest
