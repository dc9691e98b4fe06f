"""Read VDMA's Layout Interchange Format, 1.0 and 2.0. Versions are told apart by structure."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from basp_planner.arrays import Array
from basp_planner.errors import RoadmapError, listing, quoted, suggestion
from basp_planner.formats.fields import Fields, each, flag, integer, number, one_of, text
from basp_planner.formats.geographic import refuse_degrees
from basp_planner.formats.lif_orders import LifOrderData
from basp_planner.formats.lif_turns import TurningEdge, plan_turns
from basp_planner.formats.order_data import ACTION_DWELL
from basp_planner.formats.orientation import SIDEWAYS_WARNING, driving_for
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.geometry.curves import Curve, Nurbs
from basp_planner.geometry.segments import COINCIDENT, advance
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "VDMA LIF"
OPTIONS = ("vehicle_type", "loaded", "load_set", "origin")

_RULES = {"BOTH": "any", "NONE": "none", "CW": "cw", "CCW": "ccw"}
_FRAME = one_of(("TANGENTIAL", "GLOBAL"))


def recognises(document: Any) -> bool:
    """Whether this is a LIF file."""
    return isinstance(document, dict) and ("layouts" in document or "origins" in document)


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from the layouts, for one vehicle type and load."""
    root = Fields(document, "the file")
    if root.has("origins"):
        origins = {item.named("origin", "originId"): item for item in root.children("origins")}
        root = origins.get(_choose(options.origin, origins, "origin"), root)
    layouts = list(root.children("layouts"))
    nodes = [(layout, node) for layout in layouts for node in layout.children("nodes")]
    edges = [edge for layout in layouts for edge in layout.children("edges")]
    elements = [node for _, node in nodes] + edges
    types = {name for item in elements for entry in _entries(item) for name in _types(entry)}
    reader = _LayoutConverter(
        draft, options, _choose(options.vehicle_type, sorted(types), "vehicle_type")
    )
    levels = [_level(layout, node) for layout, node in nodes]
    several = len(set(levels)) > 1
    for (_, node), level in zip(nodes, levels, strict=True):
        reader.add_node(node, level if several else "")
    refuse_degrees(draft.nodes)
    for edge in edges:
        reader.add_edge(edge)
    plan_turns(draft, reader.turns)
    stations = [station for layout in layouts for station in layout.children("stations")]
    draft.add_stations(
        [
            (
                station.named("station", "stationId"),
                station.get("interactionNodeIds", each(text), ()),
            )
            for station in stations
        ]
    )


def _choose(choice: str | None, valid: Collection[str], option: str) -> str:
    if choice is None:
        if len(valid) > 1:
            raise RoadmapError(f"choose one with the {option} option: {listing(valid, 50)}")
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


def _types(entry: Fields) -> list[str]:
    names = list(entry.get("vehicleTypeIds", each(text), ()))
    if entry.has("vehicleTypeId"):
        names.append(entry.need("vehicleTypeId", text))
    for robot in entry.children("mobileRobotTypes"):
        names.append(f"{robot.need('manufacturer', text)}.{robot.need('seriesName', text)}")
    return names


def _angle(value: Any) -> float:
    angle = number(value)
    if abs(angle) > math.tau + 0.01:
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
    """Converts nodes and edges for one vehicle type."""

    def __init__(self, draft: RoadmapDraft, options: ReadOptions, vehicle_type: str) -> None:
        self._draft, self._options, self._vehicle_type = draft, options, vehicle_type
        self._warn = draft.findings.add
        self._nodes: dict[str, Node] = {}
        self._barred: set[str] = set()
        self._stops: set[str] = set()
        self._orders = LifOrderData(draft.findings)
        self.turns: dict[str, TurningEdge] = {}

    def add_node(self, item: Fields, level: str) -> None:
        name = item.named("node", "nodeId")
        entry = self._entry(item, "node", name)
        if entry is None or not self._takes_load(entry, "node", name):
            self._barred.add(name)
        elif self._orders.must_stop(entry, name):
            self._stops.add(name)
        position = item.child("nodePosition")
        theta = entry.get("theta", _angle) if entry else None
        x, y = position.need("x", number), position.need("y", number)
        node = Node(name, x, y, level=level, required_heading=theta)
        self._nodes[name] = self._orders.node(node, item, entry or Fields({}, item.where))
        self._draft.nodes.append(self._nodes[name])

    def add_edge(self, item: Fields) -> None:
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
        allowed = self._takes_load(entry, "edge", name)
        stops = self._orders.must_stop(entry, name) or edge.source in self._stops
        rule = one_of(_RULES)
        edge = replace(
            edge,
            closed=not (
                driving and allowed and self._barred.isdisjoint((edge.source, edge.target))
            ),
            driving=driving or "forward",
            dwell=ACTION_DWELL if stops else 0.0,
            max_speed=self._limit(entry, name, "maxSpeed", "maximumSpeed"),
            max_angular_speed=self._limit(entry, name, "maxRotationSpeed", "maximumRotationSpeed"),
            turn_at_start=_RULES[entry.get("rotationAtStartNodeAllowed", rule, "BOTH")],
            turn_at_end=_RULES[entry.get("rotationAtEndNodeAllowed", rule, "BOTH")],
            turn_in_place=entry.get("rotationAllowed", flag, True),
        )
        self._draft.edges.append(self._orders.edge(edge, entry))

    def _entry(self, item: Fields, kind: str, name: str) -> Fields | None:
        """Return the element's properties for our vehicle type, or None if it is closed to it."""
        entries = list(_entries(item))
        ours = [
            entry
            for entry in entries
            if self._vehicle_type in (_types(entry) or [self._vehicle_type])
        ]
        if len(ours) > 1:
            raise RoadmapError(f"{item.where} has {len(ours)} entries for one vehicle type")
        if not entries:
            self._warn(f"{kind}s that list no vehicle type are taken as open to all", name)
            return Fields({}, item.where)
        if not ours:
            self._warn(f"{kind}s with no entry for {self._vehicle_type!r} are closed", name)
        return ours[0] if ours else None

    def _takes_load(self, entry: Fields, kind: str, name: str) -> bool:
        restriction, load_set = entry.child("loadRestriction"), self._options.load_set
        if self._options.loaded or load_set:
            sets = restriction.get("loadSetNames", each(text), ())
            allowed = restriction.get("loaded", flag, True) and (not sets or load_set in sets)
            state = f"with load {load_set!r}" if load_set else "with an unnamed load"
        else:
            allowed, state = restriction.get("unloaded", flag, True), "with no load"
        if not allowed:
            self._warn(f"{kind}s are closed to a vehicle {state}; see loaded and load_set", name)
        return allowed

    def _limit(self, entry: Fields, name: str, *keys: str) -> float | None:
        limit = next((entry.need(key, number) for key in keys if entry.has(key)), None)
        if limit == 0:
            self._warn(f"{keys[0]} 0 is taken as unset, as editors write it", name)
        return limit or None

    def _shape(self, edge: Edge) -> Array | None:
        try:
            return edge.curve.segments(self._nodes[edge.source], self._nodes[edge.target])
        except (KeyError, ValueError):
            return None  # the roadmap's own check names the fault

    def _is_turning(self, edge: Edge) -> bool:
        ends = [self._nodes.get(name) for name in (edge.source, edge.target)]
        places = [(node.x, node.y) for node in ends if node]
        if len(places) < 2 or math.dist(*places) >= COINCIDENT:
            return False
        shape = self._shape(edge)
        return shape is not None and shape["length"].sum() < COINCIDENT

    def _driving(self, entry: Fields, edge: Edge) -> str | None:
        """Return the gears that the edge's orientations allow, and note it if it only turns."""
        angles = list(entry.get("mobileRobotOrientations", each(_angle), ()))
        angles += entry.get("vehicleOrientations", each(_angle), ())
        if entry.has("vehicleOrientation"):
            angles.append(entry.need("vehicleOrientation", _angle))
        is_global = bool(angles) and entry.get("orientationType", _FRAME) == "GLOBAL"
        if self._is_turning(edge):
            on_edge = entry.get("rotationAllowed", flag, False)
            on_edge |= not entry.get("reachOrientationBeforeEntering", flag, True)
            self.turns[edge.id] = TurningEdge(angles if is_global else [], on_edge)
            return "either"
        if not is_global:
            return driving_for(angles) if angles else "either"
        if (shape := self._shape(edge)) is None:
            return None
        headings = [*shape["heading"], advance(shape[-1], shape[-1]["length"])[2]]
        gears = {driving_for(angle - heading for angle in angles) for heading in headings}
        return gears.pop() if len(gears) == 1 else None
