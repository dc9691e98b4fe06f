"""The lanes, doors and lifts that both of Open-RMF's formats describe."""

import itertools
import math
from dataclasses import dataclass, replace

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, number, one_of
from basp_planner.formats.reading import DUPLICATE_EDGE_WARNING, RoadmapDraft, free_name
from basp_planner.model.roadmap import Edge, Node

# RMF's own budgets [s].
DOOR_TIME = 8.0  # opening and closing
DOCK_TIME = 5.0
LIFT_DOOR_TIME = 4.0  # entering, and leaving
LIFT_HOP_TIME = 1.0
_LIFT_OFFSET = 0.1  # [m] the most that a lift's stops may be apart horizontally

_OPPOSITE = {"forward": "backward", "backward": "forward", "either": "either"}


@dataclass
class RmfVertex:
    """A waypoint [m]. `index` is its number within its level."""

    level: str
    index: int
    x: float
    y: float
    name: str
    lift: str
    options: Fields


@dataclass
class RmfLane:
    """A lane. `orientation_key` is the option that constrains the gear."""

    source: RmfVertex
    target: RmfVertex
    options: Fields
    orientation_key: str
    two_way: bool
    door: bool


def lane_end(index: int, count: int, where: str) -> int:
    """Return `index` if the level has such a vertex."""
    if not 0 <= index < count:
        raise RoadmapError(f"{where} names vertex {index}, and the level has {count} vertices")
    return index


def add_graph(draft: RoadmapDraft, vertices: list[RmfVertex], lanes: list[RmfLane]) -> None:
    """Fill `draft`. `vertices` come level by level, in the order in which lifts pass them."""
    taken: set[str] = set()
    nodes: dict[int, Node] = {}
    for vertex in sorted(vertices, key=lambda vertex: not vertex.name):  # names have first pick
        name = draft.unique(vertex.name or f"{vertex.level}_{vertex.index}", taken, "node")
        nodes[id(vertex)] = Node(name, vertex.x, vertex.y, level=vertex.level)
        if vertex.options.has("mutex"):
            draft.findings.add(
                "mutex groups are not kept: fleets are held apart by their bodies alone", name
            )
    edge_ids: set[str] = set()
    first_between: dict[tuple[str, str], str] = {}

    def link(source: RmfVertex, target: RmfVertex, edge: Edge) -> None:
        ends = nodes[id(source)].id, nodes[id(target)].id
        if twin := first_between.get(ends, ""):
            name = free_name(twin, edge_ids)
            draft.findings.add(DUPLICATE_EDGE_WARNING, twin)
        else:
            name = first_between[ends] = draft.unique("-".join(ends), edge_ids, "edge")
        draft.edges.append(replace(edge, id=name, source=ends[0], target=ends[1], alias=twin))
        if edge.dwell:
            draft.findings.add("doors, docks and lifts are timed as waits, and not operated", name)

    for lane in lanes:
        gear = lane.options.get(lane.orientation_key, one_of(("forward", "backward")), "either")
        speed = max(lane.options.get("speed_limit", number, 0), 0) or None
        directions = [(lane.source, lane.target, gear)]
        if lane.two_way:
            directions.append((lane.target, lane.source, _OPPOSITE[gear]))
        for source, target, driving in directions:
            dwell = _dwell(lane, source, target)
            link(source, target, Edge("", "", "", driving=driving, dwell=dwell, max_speed=speed))
        if lane.options.has("mutex"):
            name = draft.edges[-1].id
            draft.findings.add(
                "mutex groups are not kept: fleets are held apart by their bodies alone", name
            )

    shafts: dict[str, list[RmfVertex]] = {}
    for vertex in vertices:
        if vertex.lift:
            shafts.setdefault(vertex.lift, []).append(vertex)
    for lift, stops in shafts.items():
        for below, above in itertools.pairwise(stops):
            if math.dist((below.x, below.y), (above.x, above.y)) > _LIFT_OFFSET:
                draft.findings.add(f"lift stops over {_LIFT_OFFSET} m apart are not linked", lift)
            elif below.level != above.level:
                # A cabin moves straight up, so the two stops become one place.
                anchor = nodes[id(below)]
                nodes[id(above)] = replace(nodes[id(above)], x=anchor.x, y=anchor.y)
                link(below, above, Edge("", "", "", two_way=True, dwell=LIFT_HOP_TIME))
    draft.nodes += [nodes[id(vertex)] for vertex in vertices]


def _dwell(lane: RmfLane, source: RmfVertex, target: RmfVertex) -> float:
    """Return the wait [s]. As in RMF, a lift overrides a mock lift, and either one a door."""
    if source.lift or target.lift:
        wait = LIFT_DOOR_TIME * (source.lift != target.lift)
    elif lane.options.has("demo_mock_floor_name"):
        wait = LIFT_DOOR_TIME
    else:
        wait = DOOR_TIME * lane.door
    # A building file names a dock on its vertex. Leaving a dock takes no time.
    dock = target.options if lane.orientation_key == "orientation" else lane.options
    return wait + DOCK_TIME * dock.has("dock_name")
