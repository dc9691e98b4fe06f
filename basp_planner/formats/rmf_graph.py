"""Turn Open-RMF's vertices and lanes into nodes and edges.

RMF has two formats, which `rmf_nav` and `rmf_building` read. Each reduces its file to `RmfVertex`
and `RmfLane` records, and passes those to `add_graph`. Doors, docks and lifts become waits.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, number, one_of
from basp_planner.formats.reading import DUPLICATE_EDGE_WARNING, RoadmapDraft, free_name
from basp_planner.model.roadmap import Edge, Node

# The times [s] that RMF itself assumes.
DOOR_TIME = 8.0  # to open and close
DOCK_TIME = 5.0
LIFT_DOOR_TIME = 4.0  # to enter a cabin, and again to leave it
LIFT_HOP_TIME = 1.0  # from one stop to the next

_MAX_LIFT_OFFSET = 0.1  # [m] that a lift's stops may be apart horizontally
_MUTEX_WARNING = "mutex groups are not kept: fleets are held apart by their bodies alone"
_GEAR = one_of(("forward", "backward"))
_OPPOSITE_GEAR = {"forward": "backward", "backward": "forward", "either": "either"}


@dataclass(eq=False)
class RmfVertex:
    """A waypoint of an RMF graph. Two vertices are equal only if they are the same object."""

    level: str
    index: int  # its number within its level
    x: float  # [m]
    y: float  # [m]
    name: str  # empty if it has none
    lift: str  # the lift in whose cabin it lies, or empty
    options: Fields  # its other properties


@dataclass
class RmfLane:
    """A lane of an RMF graph, from one vertex to another."""

    source: RmfVertex
    target: RmfVertex
    options: Fields  # its other properties
    orientation_key: str  # the option that constrains the gear, which each format spells its way
    two_way: bool
    has_door: bool
    docks_on_vertices: bool  # a building names a dock on its vertex, and a nav graph on its lane


def lane_end(index: int, count: int, where: str) -> int:
    """Return `index`, or raise RoadmapError if a level of `count` vertices has no such vertex."""
    if not 0 <= index < count:
        raise RoadmapError(f"{where} names vertex {index}, and the level has {count} vertices")
    return index


def add_graph(draft: RoadmapDraft, vertices: list[RmfVertex], lanes: list[RmfLane]) -> None:
    """Fill `draft`. `vertices` come level by level, in the order in which lifts pass them."""
    converter = _RmfGraphConverter(draft, vertices)
    for lane in lanes:
        converter.add_lane(lane)
    stops_by_lift: dict[str, list[RmfVertex]] = {}
    for vertex in vertices:
        if vertex.lift:
            stops_by_lift.setdefault(vertex.lift, []).append(vertex)
    for lift, stops in stops_by_lift.items():
        converter.add_lift(lift, stops)
    draft.nodes += [converter.nodes[vertex] for vertex in vertices]


class _RmfGraphConverter:
    """The converter that names a graph's nodes, and adds its edges to a draft.

    `nodes` has the node of each vertex. They are final only once the lifts have been added.
    """

    def __init__(self, draft: RoadmapDraft, vertices: list[RmfVertex]) -> None:
        self._draft = draft
        self._warn = draft.findings.add
        self._edge_ids: set[str] = set()
        self._first_edge_between: dict[tuple[str, str], str] = {}
        self.nodes: dict[RmfVertex, Node] = {}
        node_ids: set[str] = set()
        # Named vertices come first, so that a generated id never takes a name from the file.
        for vertex in sorted(vertices, key=lambda vertex: not vertex.name):
            name = draft.unique(vertex.name or f"{vertex.level}_{vertex.index}", node_ids, "node")
            self.nodes[vertex] = Node(name, vertex.x, vertex.y, level=vertex.level)
            if vertex.options.has("mutex"):
                self._warn(_MUTEX_WARNING, name)

    def add_lane(self, lane: RmfLane) -> None:
        """Add a one-way edge for each direction of a lane."""
        gear = lane.options.get(lane.orientation_key, _GEAR, "either")
        speed_limit = lane.options.get("speed_limit", number, 0)
        max_speed = speed_limit if speed_limit > 0 else None
        directions = [(lane.source, lane.target, gear)]
        if lane.two_way:
            directions.append((lane.target, lane.source, _OPPOSITE_GEAR[gear]))
        for source, target, driving in directions:
            dwell = _dwell(lane, source, target)
            self._add_edge(source, target, driving=driving, dwell=dwell, max_speed=max_speed)
        if lane.options.has("mutex"):
            self._warn(_MUTEX_WARNING, self._draft.edges[-1].id)

    def add_lift(self, lift: str, stops: list[RmfVertex]) -> None:
        """Join each of a lift's stops to the next by an edge of no length."""
        for below, above in itertools.pairwise(stops):
            if math.dist((below.x, below.y), (above.x, above.y)) > _MAX_LIFT_OFFSET:
                self._warn(f"lift stops over {_MAX_LIFT_OFFSET} m apart are not linked", lift)
            elif below.level != above.level:
                # A cabin moves straight up, so both stops get the same position.
                anchor = self.nodes[below]
                self.nodes[above] = replace(self.nodes[above], x=anchor.x, y=anchor.y)
                self._add_edge(below, above, two_way=True, dwell=LIFT_HOP_TIME)

    def _add_edge(self, source: RmfVertex, target: RmfVertex, **properties: Any) -> None:
        """Add an edge that is named after its ends. A repeat gets the first one's id as its alias."""
        ends = self.nodes[source].id, self.nodes[target].id
        alias = self._first_edge_between.get(ends, "")
        if alias:
            name = free_name(alias, self._edge_ids)
            self._warn(DUPLICATE_EDGE_WARNING, alias)
        else:
            name = self._draft.unique("-".join(ends), self._edge_ids, "edge")
            self._first_edge_between[ends] = name
        edge = Edge(name, *ends, alias=alias, **properties)
        self._draft.edges.append(edge)
        if edge.dwell:
            self._warn("doors, docks and lifts are timed as waits, and not operated", name)


def _dwell(lane: RmfLane, source: RmfVertex, target: RmfVertex) -> float:
    """Return the wait [s] on one direction of a lane.

    As in RMF, a lift overrides a mock lift, and either overrides a door. Leaving a dock takes no time.
    """
    if source.lift or target.lift:
        wait = 0.0 if source.lift == target.lift else LIFT_DOOR_TIME
    elif lane.options.has("demo_mock_floor_name"):
        wait = LIFT_DOOR_TIME
    elif lane.has_door:
        wait = DOOR_TIME
    else:
        wait = 0.0
    dock_options = target.options if lane.docks_on_vertices else lane.options
    if dock_options.has("dock_name"):
        wait += DOCK_TIME
    return wait
