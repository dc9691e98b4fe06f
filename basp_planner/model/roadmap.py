"""The roadmap: nodes, the edges between them, and their limits, with the checks of all three.

Every reader in `formats/` ends in a `Roadmap`, and `graph/` builds the search graph from one.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, TypeVar

from basp_planner.arrays import Array
from basp_planner.errors import RoadmapError, quoted, suggestion
from basp_planner.geometry.curves import END_TOLERANCE, MAX_COORDINATE, Curve, Line
from basp_planner.geometry.splines import Resolution
from basp_planner.model.action import Action
from basp_planner.model.findings import Findings
from basp_planner.model.settings import LARGEST_LIMIT, SMALLEST_LIMIT
from basp_planner.model.vehicle import ANY_LOAD, UNLOADED

MAX_ELEMENTS = 10_000_000  # nodes, and edges
DRIVING = ("forward", "backward", "either")
TURN_RULES = ("any", "none", "cw", "ccw")
LIMITS = (
    "max_speed",
    "min_speed",
    "max_acceleration",
    "max_deceleration",
    "max_lateral_acceleration",
    "max_angular_speed",
)
LINE = Line()
MAX_PENALTY = 1e6  # [s]
_MAX_HEADING = 1e6  # [rad]
_MAX_DWELL = 1e6  # [s]
_VIEWS = "nodes", "edges", "stations"  # read-only views, which pickle cannot take


@dataclass(frozen=True, slots=True)
class Node:
    """A named position, at which edges meet and routes can start and end."""

    id: str
    x: float  # [m]
    y: float  # [m]
    heading: float | None = None  # [rad] the tangent of the curves that need one here
    level: str = ""  # the floor that it is on
    turn_in_place: bool = True  # whether a vehicle may turn on the spot here
    required_heading: float | None = None  # [rad] a yaw that the body must take here
    # The rest is for VDA 5050 orders, and changes no plan.
    map_id: str = ""
    allowed_deviation: float | None = None  # [m] within which the node counts as passed
    allowed_heading_deviation: float | None = None  # [rad]
    actions: tuple[Action, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """Bounds that tighten the vehicle's own. None leaves one as it is."""

    max_speed: float | None = None  # [m/s] zero closes the way
    min_speed: float | None = None  # [m/s]
    max_acceleration: float | None = None  # [m/s^2]
    max_deceleration: float | None = None  # [m/s^2]
    max_lateral_acceleration: float | None = None  # [m/s^2]
    max_angular_speed: float | None = None  # [rad/s]


@dataclass(frozen=True, slots=True)
class Zone(Limits):
    """Limits on part of an edge, from `start` to `end` metres from its source."""

    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Edge(Limits):
    """A way from node `source` to node `target`."""

    id: str
    source: str
    target: str
    curve: Curve = LINE
    two_way: bool = False
    closed: bool = False
    driving: str = "forward"  # the gear, one of DRIVING
    dwell: float = 0.0  # [s] to wait before entering it, as for a door or a lift
    zones: tuple[Zone, ...] = ()
    turn_at_start: str = "any"  # which way a vehicle may turn there, one of TURN_RULES
    turn_at_end: str = "any"
    max_speed_fraction: float = 1.0  # of the vehicle's top speed
    turn_in_place: bool = True  # anywhere between its nodes
    alias: str = ""  # its id in an imported file, where that names several edges
    profiles: tuple[str, ...] = field(default=(), kw_only=True)  # that may drive it; () for all
    penalty: float = field(default=0.0, kw_only=True)  # [s] that the search adds for driving it
    # The rest is for VDA 5050 orders, and changes no plan.
    min_height: float | None = None  # [m] of the load handling device
    max_height: float | None = None  # [m] of the vehicle and its load
    actions: tuple[Action, ...] = ()

    @property
    def is_open(self) -> bool:
        """Whether the roadmap lets any vehicle through."""
        if self.closed or self.max_speed == 0:
            return False
        return not self.zones or all(zone.max_speed != 0 for zone in self.zones)


class Roadmap:
    """A checked, read-only roadmap. Get one from `load_roadmap`.

    Attributes:
        nodes: The nodes, by id.
        edges: The edges, by id.
        stations: For each station's name, the ids of the nodes from which it can be served.
        frame_id: The frame of its coordinates.
        warnings: What was noticed while it was read, a line each.
    """

    def __init__(
        self,
        nodes: Iterable[Node],
        edges: Iterable[Edge],
        *,
        stations: Mapping[str, Sequence[str]] | None = None,
        frame_id: str = "map",
        warnings: Iterable[str] = (),
    ) -> None:
        self.nodes: Mapping[str, Node] = _by_id(nodes, "node")
        self.edges: Mapping[str, Edge] = _by_id(edges, "edge")
        self.stations: Mapping[str, tuple[str, ...]] = MappingProxyType(
            {name: tuple(members) for name, members in (stations or {}).items()}
        )
        self.frame_id = frame_id
        self.warnings = list(warnings)
        if not self.nodes:
            raise RoadmapError("the roadmap has no nodes")
        _check_name(frame_id, "frame_id")
        for node in self.nodes.values():
            _check_node(node)
        findings = Findings()
        for edge in self.edges.values():
            _check_edge(edge, self, findings)
        self.warnings += findings.lines()
        for name in self.stations:
            _check_station(name, self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {name: dict(getattr(self, name)) for name in _VIEWS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **{name: MappingProxyType(state[name]) for name in _VIEWS})

    def __repr__(self) -> str:
        return f"<Roadmap of {len(self.nodes)} nodes and {len(self.edges)} edges>"


def admits(edge: Edge, profile: str | None) -> bool:
    """Whether an edge's `profiles` let a vehicle in this load profile drive it."""
    if not edge.profiles:
        return True
    name = profile or UNLOADED
    return name in edge.profiles or (name != UNLOADED and ANY_LOAD in edge.profiles)


def roadmap_for_profile(roadmap: Roadmap, profile: str | None) -> Roadmap:
    """Return the roadmap with the edges closed that do not admit a profile, or itself if all do."""
    barred = [edge for edge in roadmap.edges.values() if not admits(edge, profile)]
    return with_edges(roadmap, [replace(edge, closed=True) for edge in barred])


def with_edges(roadmap: Roadmap, changed: Sequence[Edge]) -> Roadmap:
    """Return the roadmap with these edges in place of those with their ids. They are not checked."""
    if not changed:
        return roadmap
    result = copy.copy(roadmap)
    result.edges = MappingProxyType({**roadmap.edges, **{edge.id: edge for edge in changed}})
    return result


def segments_of(roadmap: Roadmap, edge: Edge, resolution: Resolution | None = None) -> Array:
    """Return the shape of `edge` as a chain of segments."""
    try:
        return edge.curve.segments(
            roadmap.nodes[edge.source], roadmap.nodes[edge.target], resolution
        )
    except ValueError as error:
        raise RoadmapError(f"edge {edge.id!r} {error}") from None


Element = TypeVar("Element", Node, Edge)


def _by_id(elements: Iterable[Element], kind: str) -> Mapping[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        _check_name(element.id, f"{kind} id")
        if element.id in found:
            raise RoadmapError(f"duplicate {kind} id {element.id!r}")
        found[element.id] = element
        if len(found) > MAX_ELEMENTS:
            raise RoadmapError(f"more than {MAX_ELEMENTS:,} {kind}s, which is the limit")
    return MappingProxyType(found)


def _check_name(name: str, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise RoadmapError(f"{what} must be text, and not empty: {quoted(name)}")
    if not name.isprintable() and any(map(_is_control_or_surrogate, name)):
        raise RoadmapError(f"{what} {quoted(name)} holds a control character")


def _is_control_or_surrogate(character: str) -> bool:
    return character < " " or "\ud800" <= character <= "\udfff"


def _check_node(node: Node) -> None:
    if not (abs(node.x) <= MAX_COORDINATE and abs(node.y) <= MAX_COORDINATE):
        raise RoadmapError(
            f"node {node.id!r} is at ({node.x}, {node.y}); "
            f"coordinates must be numbers within {MAX_COORDINATE:g} m"
        )
    for heading in (node.heading, node.required_heading):
        if heading is not None and not abs(heading) <= _MAX_HEADING:
            raise RoadmapError(f"node {node.id!r} has heading {heading}")
    if node.level:
        _check_name(node.level, f"the level of node {node.id!r}")
    if node.map_id:
        _check_name(node.map_id, f"the map_id of node {node.id!r}")
    _check_order_data(node, "node", ("allowed_deviation", "allowed_heading_deviation"))


def _check_order_data(element: Node | Edge, kind: str, sizes: tuple[str, ...]) -> None:
    """Check the actions, and the fields named in `sizes`, which only VDA 5050 orders use."""
    for name in sizes:
        if (value := getattr(element, name)) is not None and not 0 <= value <= LARGEST_LIMIT:
            raise RoadmapError(f"{kind} {element.id!r} has {name} {value}; it must be 0 or more")
    for action in element.actions:
        if fault := action.fault():
            raise RoadmapError(f"{kind} {element.id!r} has {fault}")


def _check_edge(edge: Edge, roadmap: Roadmap, findings: Findings) -> None:
    where = f"edge {edge.id!r}"
    for end in (edge.source, edge.target):
        if end not in roadmap.nodes:
            raise RoadmapError(
                f"{where} names unknown node {end!r}{suggestion(end, roadmap.nodes)}"
            )
    for name, valid in (
        ("driving", DRIVING),
        ("turn_at_start", TURN_RULES),
        ("turn_at_end", TURN_RULES),
    ):
        if (value := getattr(edge, name)) not in valid:
            raise RoadmapError(f"{where} has {name} {quoted(value)}{suggestion(value, valid)}")
    if not 0 <= edge.dwell <= _MAX_DWELL:
        raise RoadmapError(f"{where} has dwell {edge.dwell}; it must be 0 to 1e6 s")
    if not 0 <= edge.penalty <= MAX_PENALTY:
        raise RoadmapError(f"{where} has penalty {edge.penalty}; it must be 0 to 1e6 s")
    for profile in edge.profiles:
        _check_name(profile, f"a profile of {where}")
    if not SMALLEST_LIMIT <= edge.max_speed_fraction <= 1:
        raise RoadmapError(
            f"{where} has max_speed_fraction {edge.max_speed_fraction}; it must be above 0, up to 1"
        )
    _check_limits(edge, where)
    if edge.alias:
        _check_name(edge.alias, f"the alias of {where}")
    _check_order_data(edge, "edge", ("min_height", "max_height"))
    if edge.zones or not isinstance(edge.curve, Line):
        _check_curve_and_zones(edge, roadmap, findings)


def _check_curve_and_zones(edge: Edge, roadmap: Roadmap, findings: Findings) -> None:
    where = f"edge {edge.id!r}"
    length = segments_of(roadmap, edge)["length"].sum()
    for zone in edge.zones:
        _check_limits(zone, f"a zone of {where}")
        if not (0 <= zone.start < zone.end < math.inf and zone.start < length):
            raise RoadmapError(
                f"{where} has a zone from {zone.start:g} to {zone.end:g} m; "
                f"it must start before it ends, within the edge's {length:.6g} m"
            )
        if zone.end > length + END_TOLERANCE:
            findings.add("zones that run past their edge apply only up to its end", edge.id)


def _check_limits(limits: Limits, where: str) -> None:
    for name in LIMITS:
        value = getattr(limits, name)
        if value is None or SMALLEST_LIMIT <= value <= LARGEST_LIMIT:
            continue
        may_be_zero = name in ("max_speed", "min_speed")
        if value != 0 or not may_be_zero:
            zero = "0, or " if may_be_zero else ""
            raise RoadmapError(
                f"{where} has {name} {value}; it must be {zero}"
                f"a positive number from {SMALLEST_LIMIT:g} to {LARGEST_LIMIT:g}"
            )


def _check_station(name: str, roadmap: Roadmap) -> None:
    _check_name(name, "station id")
    members = roadmap.stations[name]
    if not members:
        raise RoadmapError(f"station {name!r} has no nodes")
    if name in roadmap.nodes and members != (name,):
        raise RoadmapError(f"station {name!r} has the id of a node; rename one of them")
    for member in members:
        if member not in roadmap.nodes:
            raise RoadmapError(
                f"station {name!r} names unknown node {member!r}{suggestion(member, roadmap.nodes)}"
            )
