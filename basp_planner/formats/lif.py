"""Read VDMA's Layout Interchange Format (LIF), 1.0 and 2.0. Versions are told apart by structure.

Each node and edge of a LIF file has an *entry* of properties for each vehicle type that may use it.
The file is read for one type, and what that may not use is closed. `lif_loads` reads the load
restrictions, `lif_turns` handles the edges of no length, and `lif_orders` reads what goes into orders.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from basp_planner.arrays import Array
from basp_planner.errors import RoadmapError, listing, quoted, suggestion
from basp_planner.formats.fields import Fields, each, flag, integer, number, one_of, text
from basp_planner.formats.geographic import refuse_degrees
from basp_planner.formats.lif_loads import CLOSED, UNRESTRICTED, LoadRestriction, load_restriction
from basp_planner.formats.lif_orders import LifOrderData
from basp_planner.formats.lif_turns import TurningEdge, apply_turning_edges
from basp_planner.formats.order_data import ACTION_DWELL
from basp_planner.formats.orientation import SIDEWAYS_WARNING, driving_for
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.geometry.curves import Curve, Nurbs
from basp_planner.geometry.segments import COINCIDENT, advance
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "VDMA LIF"
OPTIONS = ("vehicle_type", "loaded", "load_set", "origin")

_TURN_RULES = {"BOTH": "any", "NONE": "none", "CW": "cw", "CCW": "ccw"}
_TURN_RULE = one_of(_TURN_RULES)
_LARGEST_ANGLE = math.tau + 0.01  # [rad] a full turn, and a little for rounding
_MAX_LISTED_CHOICES = 50  # in an error
_ORIENTATION_TYPE = one_of(("TANGENTIAL", "GLOBAL"))


def recognises(document: Any) -> bool:
    """Whether this is a LIF file."""
    return isinstance(document, dict) and ("layouts" in document or "origins" in document)


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from the layouts, for one vehicle type."""
    root = Fields(document, "the file")
    if root.has("origins"):
        origins = {item.named("origin", "originId"): item for item in root.children("origins")}
        root = origins.get(_choose(options.origin, origins, "origin"), root)
    layouts = list(root.children("layouts"))
    nodes = [(layout, node) for layout in layouts for node in layout.children("nodes")]
    edges = [edge for layout in layouts for edge in layout.children("edges")]
    elements = [node for _, node in nodes] + edges
    vehicle_types = {
        name for item in elements for entry in _entries(item) for name in _vehicle_types(entry)
    }
    vehicle_type = _choose(options.vehicle_type, sorted(vehicle_types), "vehicle_type")
    converter = _LayoutConverter(draft, options, vehicle_type)
    levels = [_level(layout, node) for layout, node in nodes]
    has_levels = len(set(levels)) > 1
    for (_, node), level in zip(nodes, levels, strict=True):
        converter.add_node(node, level if has_levels else "")
    refuse_degrees(draft.nodes)
    for edge in edges:
        converter.add_edge(edge)
    apply_turning_edges(draft, converter.turns)
    stations = [station for layout in layouts for station in layout.children("stations")]
    draft.add_stations([_station(station) for station in stations])


def _station(item: Fields) -> tuple[str, tuple[str, ...]]:
    """Return a station's id and its nodes."""
    name = item.named("station", "stationId")
    return name, item.get("interactionNodeIds", each(text), ())


def _choose(choice: str | None, valid: Collection[str], option: str) -> str:
    """Return the user's `choice` for an option. They need not make one if only one is valid."""
    if choice is None:
        if len(valid) > 1:
            choices = listing(valid, _MAX_LISTED_CHOICES)
            raise RoadmapError(f"choose one with the {option} option: {choices}")
        return next(iter(valid), "")
    if choice not in valid:
        raise RoadmapError(f"unknown {option} {quoted(choice)}{suggestion(str(choice), valid)}")
    return choice


def _level(layout: Fields, node: Fields) -> str:
    return layout.get("layoutLevelId", text) or node.get("mapId", text, "")


def _entries(element: Fields) -> Iterator[Fields]:
    """Yield the element's properties, one entry for each group of vehicle types."""
    for prefix in ("vehicleType", "mobileRobotType"):
        for kind in ("Node", "Edge"):
            for entry in element.children(f"{prefix}{kind}Properties"):
                entry.where = element.where
                yield entry


def _vehicle_types(entry: Fields) -> list[str]:
    """Return the vehicle types that an entry is for, in the spelling of any version."""
    names = list(entry.get("vehicleTypeIds", each(text), ()))
    if entry.has("vehicleTypeId"):
        names.append(entry.need("vehicleTypeId", text))
    for robot in entry.children("mobileRobotTypes"):
        names.append(f"{robot.need('manufacturer', text)}.{robot.need('seriesName', text)}")
    return names


def _angle(value: Any) -> float:
    angle = number(value)
    if abs(angle) > _LARGEST_ANGLE:
        raise ValueError(f"is {angle:g}, which looks like degrees; LIF angles are radians")
    return angle


def _curve(entry: Fields) -> Curve:
    trajectory = entry.child("trajectory")
    controls = list(trajectory.children("controlPoints"))
    if not controls and not trajectory.get("knotVector", each(number)):
        return LINE
    return Nurbs(
        tuple((control.need("x", number), control.need("y", number)) for control in controls),
        trajectory.get("degree", integer, 1),
        trajectory.get("knotVector", each(number), ()),
        tuple(control.get("weight", number, 1.0) for control in controls),
    )


class _LayoutConverter:
    """The converter that adds a file's nodes to a draft, and then its edges, for one vehicle type.

    `turns` collects the edges of no length, by id, for `apply_turning_edges`.
    """

    def __init__(self, draft: RoadmapDraft, options: ReadOptions, vehicle_type: str) -> None:
        self._draft = draft
        self._options = options
        self._vehicle_type = vehicle_type
        self._warn = draft.findings.add
        self._nodes: dict[str, Node] = {}
        self._node_loads: dict[str, LoadRestriction] = {}  # which bind their edges too
        self._nodes_with_stop: set[str] = set()  # the edges that leave them get a dwell
        self._order_data = LifOrderData(draft.findings)
        self.turns: dict[str, TurningEdge] = {}

    def add_node(self, item: Fields, level: str) -> None:
        """Add a node. If the vehicle may not use it, its edges will be closed."""
        name = item.named("node", "nodeId")
        entry = self._entry(item, "node", name)
        loads = CLOSED if entry is None else self._loads(entry, "node", name)
        self._node_loads[name] = loads
        if entry is not None and loads != CLOSED and self._order_data.must_stop(entry, name):
            self._nodes_with_stop.add(name)
        position = item.child("nodePosition")
        theta = entry.get("theta", _angle) if entry else None
        x, y = position.need("x", number), position.need("y", number)
        node = Node(name, x, y, level=level, required_heading=theta)
        self._nodes[name] = self._order_data.node(node, item, entry or Fields({}, item.where))
        self._draft.nodes.append(self._nodes[name])

    def add_edge(self, item: Fields) -> None:
        """Add an edge, which is closed if the vehicle cannot drive it."""
        name = item.named("edge", "edgeId")
        edge = Edge(name, item.need("startNodeId", text), item.need("endNodeId", text))
        entry = self._entry(item, "edge", name)
        if entry is None:
            self._draft.edges.append(replace(edge, closed=True))
            return
        edge = replace(edge, curve=_curve(entry))
        driving = self._driving(entry, edge)
        if driving is None:
            self._warn(SIDEWAYS_WARNING, name)
        if entry.has("corridor"):
            self._warn("corridors are not checked; max_corner_deviation applies", name)
        if (
            entry.has("physicalLineGuidedProperty")
            and edge.curve is LINE
            and name not in self.turns
        ):
            self._warn("line-guided edges have no known shape, and are closed", name)
            driving = None
        loads = self._loads(entry, "edge", name)
        for end in (edge.source, edge.target):
            loads = loads.together_with(self._node_loads.get(end, UNRESTRICTED))
        stops = self._order_data.must_stop(entry, name) or edge.source in self._nodes_with_stop
        edge = replace(
            edge,
            closed=driving is None or loads == CLOSED,
            profiles=loads.profiles or (),
            driving=driving or "forward",
            dwell=ACTION_DWELL if stops else 0.0,
            max_speed=self._limit(entry, name, "maxSpeed", "maximumSpeed"),
            max_angular_speed=self._limit(entry, name, "maxRotationSpeed", "maximumRotationSpeed"),
            turn_at_start=_TURN_RULES[entry.get("rotationAtStartNodeAllowed", _TURN_RULE, "BOTH")],
            turn_at_end=_TURN_RULES[entry.get("rotationAtEndNodeAllowed", _TURN_RULE, "BOTH")],
            turn_in_place=entry.get("rotationAllowed", flag, True),
        )
        self._draft.edges.append(self._order_data.edge(edge, entry))

    def _entry(self, item: Fields, kind: str, name: str) -> Fields | None:
        """Return the element's properties for our vehicle type, or None if it is closed to it."""
        entries = list(_entries(item))
        ours = [entry for entry in entries if self._is_ours(entry)]
        if len(ours) > 1:
            raise RoadmapError(f"{item.where} has {len(ours)} entries for one vehicle type")
        if not entries:
            self._warn(f"{kind}s that list no vehicle type are taken as open to all", name)
            return Fields({}, item.where)
        if not ours:
            self._warn(f"{kind}s with no entry for {self._vehicle_type!r} are closed", name)
        return ours[0] if ours else None

    def _is_ours(self, entry: Fields) -> bool:
        """Whether an entry is for our vehicle type. One that names no type is for all."""
        vehicle_types = _vehicle_types(entry)
        return not vehicle_types or self._vehicle_type in vehicle_types

    def _loads(self, entry: Fields, kind: str, name: str) -> LoadRestriction:
        """Return an element's load restriction, and warn if that bars the vehicle as it is.

        Where the options give the vehicle one load, an element is simply open or closed.
        """
        loads = load_restriction(entry, name, self._draft.findings)
        load_set = self._options.load_set
        if not (self._options.loaded or load_set):
            if not loads.unloaded:
                self._warn(
                    f"{kind}s are closed to a vehicle with no load; plan with a profile", name
                )
            return loads
        if loads.admits_load(load_set):
            return UNRESTRICTED
        state = f"with load {load_set!r}" if load_set else "with an unnamed load"
        self._warn(f"{kind}s are closed to a vehicle {state}; see loaded and load_set", name)
        return CLOSED

    def _limit(self, entry: Fields, name: str, *keys: str) -> float | None:
        """Return the limit under the first of `keys` that is set, or None for no limit."""
        limit = next((entry.need(key, number) for key in keys if entry.has(key)), None)
        if limit == 0:
            self._warn(f"{keys[0]} 0 is taken as unset, as editors write it", name)
        return limit or None

    def _shape(self, edge: Edge) -> Array | None:
        """Return the segments of an edge's curve, or None if it is faulty."""
        try:
            return edge.curve.segments(self._nodes[edge.source], self._nodes[edge.target])
        except (KeyError, ValueError):
            return None  # the roadmap's own check names the fault

    def _is_turning(self, edge: Edge) -> bool:
        """Whether an edge has no length, and so stands for a turn on the spot."""
        ends = [self._nodes.get(name) for name in (edge.source, edge.target)]
        places = [(node.x, node.y) for node in ends if node]
        if len(places) < 2 or math.dist(*places) >= COINCIDENT:
            return False
        shape = self._shape(edge)
        return shape is not None and shape["length"].sum() < COINCIDENT

    def _driving(self, entry: Fields, edge: Edge) -> str | None:
        """Return the `driving` that the edge's orientations allow, or None if it is sideways.

        An edge of no length is also added to `turns`.
        """
        angles = list(entry.get("mobileRobotOrientations", each(_angle), ()))
        angles += entry.get("vehicleOrientations", each(_angle), ())
        if entry.has("vehicleOrientation"):
            angles.append(entry.need("vehicleOrientation", _angle))
        is_global = bool(angles) and entry.get("orientationType", _ORIENTATION_TYPE) == "GLOBAL"
        if self._is_turning(edge):
            rotates_on_edge = entry.get("rotationAllowed", flag, False)
            rotates_on_edge |= not entry.get("reachOrientationBeforeEntering", flag, True)
            self.turns[edge.id] = TurningEdge(angles if is_global else [], rotates_on_edge)
            return "either"
        if not is_global:
            return driving_for(angles) if angles else "either"
        if (shape := self._shape(edge)) is None:
            return None
        # A heading in the map's frame must give the same gear all along the edge.
        _, _, end_heading = advance(shape[-1], shape[-1]["length"])
        headings = [*shape["heading"], end_heading]
        gears = {driving_for(angle - heading for angle in angles) for heading in headings}
        return gears.pop() if len(gears) == 1 else None
