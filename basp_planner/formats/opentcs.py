"""Read openTCS plant models, versions 0.0.2 to 7.0.0."""

import math
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from basp_planner.errors import RoadmapError, suggestion
from basp_planner.formats.fields import Fields, flag, number, one_of, point, text
from basp_planner.formats.opentcs_orders import MAP_ID, OpenTcsOrderData, properties_of
from basp_planner.formats.opentcs_positions import MM, PointPosition, point_positions
from basp_planner.formats.orientation import SIDEWAYS_WARNING, driving_for
from basp_planner.formats.reading import ReadOptions, RoadmapDraft, free_name
from basp_planner.geometry.curves import Bezier, Curve, Nurbs, Polyline
from basp_planner.geometry.segments import COINCIDENT, Point
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "openTCS plant model"
OPTIONS = ("vehicle_type",)

_NEWEST = 7
_STRAIGHT = ("DIRECT", "ELBOW", "SLANTED")
_CONNECTION = one_of((*_STRAIGHT, "POLYPATH", "BEZIER", "BEZIER_3"))
_DEFAULT_BOX = 1000.0  # [mm] each side of the size limit that every point starts with
_SIDES = "length", "width", "height"
_UNSET_LENGTH = 1.0  # [m] up to this, a stored length may be an editor's default
_TWO_CUBICS = (0, 0, 0, 0, 0.5, 0.5, 0.5, 1, 1, 1, 1)


def recognises(document: Any) -> bool:
    """Whether this is a plant model."""
    return isinstance(document, Element) and document.tag == "model"


def read(document: Element, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from a plant model."""
    major = document.get("version", "").partition(".")[0]
    if major.isdecimal() and int(major[:9]) > _NEWEST:
        draft.findings.add(f"the model is newer than {_NEWEST}.0.0; what it adds is not read")
    reader = _PlantModelConverter(document, draft, options)
    reader.add_points(document)
    for item in document.findall("path"):
        reader.add_path(item)
    _warn_of_unused(document, draft)
    stations = []
    for item in document.findall("location"):
        location = Fields(item.attrib, "a location")
        name = location.named("location", "name")
        if location.get("locked", flag, False):
            draft.findings.add("locked locations are no stations", name)
            continue
        links = (Fields(link.attrib, location.where) for link in item.findall("link"))
        stations.append((name, tuple(link.need("point", text) for link in links)))
    draft.add_stations(stations)


def _warn_of_unused(model: Element, draft: RoadmapDraft) -> None:
    """Warn of what is not read, where it could change a route."""
    warn = draft.findings.add
    fastest = {"maxVelocity": 0.0, "maxReverseVelocity": 0.0}
    for edge in draft.edges:
        key = "maxReverseVelocity" if edge.alias else "maxVelocity"
        fastest[key] = max(fastest[key], edge.max_speed or 0.0)
    for item in model.findall("vehicle"):
        if any(_figure(item, key, math.inf) / MM < speed for key, speed in fastest.items()):
            warn(
                "vehicles are slower than some paths, and their limits are not read; "
                "give max_speed and max_reverse_speed yourself",
                item.get("name", ""),
            )
    for item in model.findall("block"):
        warn(
            "blocks are not kept: fleets are held apart by their bodies alone", item.get("name", "")
        )
    for item in model.findall("point"):
        for box in item.findall("maxVehicleBoundingBox"):
            if any(_figure(box, side, _DEFAULT_BOX) != _DEFAULT_BOX for side in _SIDES):
                warn("limits on a vehicle's size are not checked", item.get("name", ""))


def _figure(item: Element, key: str, default: float) -> float:
    """Return a number that only a warning depends on."""
    try:
        return number(item.get(key))
    except ValueError:
        return default


def _control_points(value: Any) -> list[Point]:
    return [point(pair.split(",")) for pair in text(value).split(";") if pair.strip()]


class _PlantModelConverter:
    """Converts points and paths."""

    def __init__(self, model: Element, draft: RoadmapDraft, options: ReadOptions) -> None:
        self._draft, self._warn = draft, draft.findings.add
        layout = model.find("visualLayout")
        scales = Fields({} if layout is None else layout.attrib, "the visualLayout")
        self._scale = [scales.get(key, number, 50.0) / MM for key in ("scaleX", "scaleY")]
        self._legacy = {
            item.get("visualizedObjectName", ""): properties_of(item)
            for item in model.findall("visualLayout/modelLayoutElement")
        }
        self._order_data = OpenTcsOrderData(model, options.vehicle_type, draft.findings)
        self._edge_ids = {item.get("name", "") for item in model.findall("path")}
        self._nodes: dict[str, Node] = {}
        self._drawn: dict[str, complex] = {}

    def add_points(self, model: Element) -> None:
        points, places = (
            model.findall("point"),
            point_positions(model, self._legacy, self._draft.findings),
        )
        maps = [properties_of(item).get(MAP_ID, text, "") for item in points]
        several = len(set(maps) - {""}) > 1
        for item, place, level in zip(points, places, maps, strict=True):
            self._add_point(item, place, level if several else "")

    def _add_point(self, item: Element, place: PointPosition, level: str) -> None:
        values = Fields(item.attrib, "a point")
        name = values.named("point", "name")
        self._drawn[name] = place.drawn
        heading = None
        if values.get("vehicleOrientationAngle", text, "nan").strip().lower() != "nan":
            heading = math.radians(values.need("vehicleOrientationAngle", number))
            self._warn("orientation angles of points are not enforced; give goal_heading", name)
        node = Node(name, place.model.real, place.model.imag, heading, level)
        self._nodes[name] = self._order_data.node(node, item)
        self._draft.nodes.append(self._nodes[name])

    def add_path(self, item: Element) -> None:
        values = Fields(item.attrib, "a path")
        name = values.named("path", "name")
        source, target = values.need("sourcePoint", text), values.need("destinationPoint", text)
        for end in (source, target):
            if end not in self._nodes:
                hint = suggestion(end, self._nodes)
                raise RoadmapError(f"{values.where} names unknown point {end!r}{hint}")
        kind, points = self._shape(item, values, source, target)
        locked = values.get("locked", flag, False)
        if locked:
            self._warn("locked paths are closed", name)
        if item.find("peripheralOperation") is not None:
            self._warn("waits for peripheral operations are not timed, and cause no stop", name)
        costs = any(str(key).startswith("tcs:routingCost") for key in properties_of(item).values)
        if costs or values.get("routingCost", number, 1) != 1:
            self._warn("routing costs do not affect routes", name)
        ahead = values.need("maxVelocity", number) / MM
        back = values.get("maxReverseVelocity", number, 0.0) / MM
        edge = Edge(name, source, target, _curve(kind, points), closed=locked, max_speed=ahead)
        length = self._length(edge)
        self._compare_length(name, length, values.get("length", number, 0.0) / MM)
        self._add_edge(edge, item, "forward", length)
        if back != 0:
            own, curve = free_name(f"{name} (reverse)", self._edge_ids), _curve(kind, points[::-1])
            edge = Edge(own, target, source, curve, closed=locked, max_speed=back, alias=name)
            self._add_edge(edge, item, "reverse", length)

    def _add_edge(self, edge: Edge, item: Element, direction: str, length: float) -> None:
        properties, edge = properties_of(item), self._order_data.edge(edge, item, direction)
        key, default = f"vda5050:orientation.{direction}", 180.0 * (direction == "reverse")
        driving = driving_for([math.radians(properties.get(key, number, default))])
        frame = properties.get(f"vda5050:orientationType.{direction}", text, "")
        if driving and not (frame.upper() == "GLOBAL" and properties.has(key)):
            self._draft.edges.append(replace(edge, driving=driving))
        elif length < COINCIDENT:
            self._warn(
                "paths with no length turn as the route needs, not to their orientation", edge.id
            )
            self._draft.edges.append(edge)
        else:
            self._warn(SIDEWAYS_WARNING, edge.id)
            self._draft.edges.append(replace(edge, closed=True))

    def _shape(
        self, item: Element, values: Fields, source: str, target: str
    ) -> tuple[str, list[Point]]:
        """Return the connection type and its points [m], both ends included."""
        layout, name = item.find("pathLayout"), values.need("name", text)
        if layout is not None:
            kind = Fields(layout.attrib, values.where).get("connectionType", _CONNECTION, "DIRECT")
            listed = (
                Fields(child.attrib, values.where) for child in layout.findall("controlPoint")
            )
            controls = [
                (control.need("x", number), control.need("y", number)) for control in listed
            ]
        else:
            legacy = self._legacy.get(name, values)
            kind = legacy.get("CONN_TYPE", _CONNECTION, "DIRECT")
            controls = legacy.get("CONTROL_POINTS", _control_points, [])
        if kind in _STRAIGHT:
            return kind, []
        if len(controls) not in {"BEZIER": (1, 2), "BEZIER_3": (5,)}.get(kind, (len(controls),)):
            raise RoadmapError(f"{values.where} is a {kind} with {len(controls)} control points")

        # Control points belong with the drawing, which may differ from the model.
        start, end = (complex(self._nodes[n].x, self._nodes[n].y) for n in (source, target))
        drawn_start, drawn_end = self._drawn[source], self._drawn[target]
        if (drawn_start, drawn_end) != (start, end):
            self._warn("curves drawn between other positions were fitted to the model's", name)
        stretch = (end - start) / (drawn_end - drawn_start) if drawn_end != drawn_start else 1
        drawn = (complex(x * self._scale[0], -y * self._scale[1]) for x, y in controls)
        inner = [start + (control - drawn_start) * stretch for control in drawn]
        return kind, [(z.real, z.imag) for z in (start, *inner, end)]

    def _length(self, edge: Edge) -> float:
        try:
            shape = edge.curve.segments(self._nodes[edge.source], self._nodes[edge.target])
        except ValueError:
            return math.nan  # the roadmap's own check names the fault
        return float(shape["length"].sum())

    def _compare_length(self, name: str, length: float, stored: float) -> None:
        """Warn where the points seem not to be to scale. Most stored lengths are a little stale."""
        shorter, longer = sorted((length, stored))
        if stored > _UNSET_LENGTH and longer > 2 * shorter + 1:
            self._warn(
                "stored lengths are over twice or under half the geometry's, which is what is "
                "timed; check the points' positions",
                name,
            )


def _curve(kind: str, points: list[Point]) -> Curve:
    if kind == "BEZIER_3":
        return Nurbs(tuple(points), 3, _TWO_CUBICS)
    if kind == "BEZIER":
        return Bezier(tuple(points))
    return Polyline(tuple(points)) if kind == "POLYPATH" else LINE
