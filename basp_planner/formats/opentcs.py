"""Read openTCS plant models, versions 0.0.2 to 7.0.0."""

import math
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from basp_planner.errors import RoadmapError, suggestion
from basp_planner.formats.fields import Fields, flag, number, one_of, point, text
from basp_planner.formats.orientation import SIDEWAYS, driving_for
from basp_planner.formats.reading import Draft, ReadOptions
from basp_planner.geometry.curves import Bezier, Curve, Nurbs, Polyline
from basp_planner.geometry.segments import Point
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "openTCS plant model"
OPTIONS = ()

_MM = 1000.0  # in a metre
_NEWEST = 7
_STRAIGHT = ("DIRECT", "ELBOW", "SLANTED")
_CONNECTION = one_of((*_STRAIGHT, "POLYPATH", "BEZIER", "BEZIER_3"))
_UNUSED = {
    "vehicle": "the model's vehicles are not read; give your vehicle's limits yourself",
    "block": "blocks are not coordinated: one vehicle is planned",
    "point[maxVehicleBoundingBox]": "limits on a vehicle's size are not checked",
}
_TWO_CUBICS = (0, 0, 0, 0, 0.5, 0.5, 0.5, 1, 1, 1, 1)


def recognises(document: Any) -> bool:
    """Whether this is a plant model."""
    return isinstance(document, Element) and document.tag == "model"


def read(document: Element, draft: Draft, options: ReadOptions) -> None:
    """Fill `draft` from a plant model."""
    major = document.get("version", "").partition(".")[0]
    if major.isdecimal() and int(major[:9]) > _NEWEST:
        draft.findings.add(f"the model is newer than {_NEWEST}.0.0; what it adds is not read")
    reader = _Reader(document, draft)
    points = document.findall("point")
    maps = [_properties(item).get("vda5050:mapId", text, "") for item in points]
    several = len(set(maps) - {""}) > 1
    for item, level in zip(points, maps, strict=True):
        reader.add_point(item, level if several else "")
    for item in document.findall("path"):
        reader.add_path(item)
    for tag, warning in _UNUSED.items():
        for item in document.findall(tag):
            draft.findings.add(warning, item.get("name", ""))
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


def _properties(item: Element) -> Fields:
    values = {child.get("name"): child.get("value") for child in item.findall("property")}
    return Fields(values, f"{item.tag} {item.get('name') or item.get('visualizedObjectName')!r}")


def _position(item: Fields) -> complex | None:
    """Return a position [m] in any of its spellings."""
    for x, y in (
        ("xPosition", "yPosition"),
        ("positionX", "positionY"),
        ("POSITION_X", "POSITION_Y"),
    ):
        if item.has(x) or item.has(y):
            return complex(item.need(x, number), item.need(y, number)) / _MM
    return None


def _control_points(value: Any) -> list[Point]:
    return [point(pair.split(",")) for pair in text(value).split(";") if pair.strip()]


class _Reader:
    """Converts points and paths."""

    def __init__(self, model: Element, draft: Draft) -> None:
        self._draft, self._warn = draft, draft.findings.add
        layout = model.find("visualLayout")
        scales = Fields({} if layout is None else layout.attrib, "the visualLayout")
        self._scale = [scales.get(key, number, 50.0) / _MM for key in ("scaleX", "scaleY")]
        self._legacy = {
            item.get("visualizedObjectName"): _properties(item)
            for item in model.findall("visualLayout/modelLayoutElement")
        }
        self._nodes: dict[str, Node] = {}
        self._drawn: dict[str, complex] = {}

    def add_point(self, item: Element, level: str) -> None:
        values = Fields(item.attrib, "a point")
        name = values.named("point", "name")
        position = _position(values)
        if position is None:
            raise RoadmapError(f"{values.where} has no position")
        layout = item.find("pointLayout")
        drawing = (
            self._legacy.get(name, values)
            if layout is None
            else Fields(layout.attrib, values.where)
        )
        drawn = _position(drawing)
        self._drawn[name] = position if drawn is None else drawn
        heading = None
        if values.get("vehicleOrientationAngle", text, "nan").strip().lower() != "nan":
            heading = math.radians(values.need("vehicleOrientationAngle", number))
            self._warn("orientation angles of points are not enforced; give goal_heading", name)
        self._nodes[name] = Node(name, position.real, position.imag, heading, level)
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
        costs = any(str(key).startswith("tcs:routingCost") for key in _properties(item).values)
        if costs or values.get("routingCost", number, 1) != 1:
            self._warn("routing costs do not affect routes", name)
        ahead = values.need("maxVelocity", number) / _MM
        back = values.get("maxReverseVelocity", number, 0.0) / _MM
        edge = Edge(name, source, target, _curve(kind, points), closed=locked, max_speed=ahead)
        self._compare_length(edge, values.get("length", number))
        self._add_edge(edge, item, "forward", 0.0)
        if back != 0:
            curve = _curve(kind, points[::-1])
            edge = Edge(f"{name} (reverse)", target, source, curve, closed=locked, max_speed=back)
            self._add_edge(edge, item, "reverse", 180.0)

    def _add_edge(self, edge: Edge, item: Element, direction: str, default_degrees: float) -> None:
        properties = _properties(item)
        key = f"vda5050:orientation.{direction}"
        driving = driving_for([math.radians(properties.get(key, number, default_degrees))])
        frame = properties.get(f"vda5050:orientationType.{direction}", text, "")
        if driving is None or (frame.upper() == "GLOBAL" and properties.has(key)):
            self._warn(SIDEWAYS, edge.id)
            self._draft.edges.append(replace(edge, closed=True))
        else:
            self._draft.edges.append(replace(edge, driving=driving))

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

    def _compare_length(self, edge: Edge, stored: float | None) -> None:
        try:
            shape = edge.curve.segments(self._nodes[edge.source], self._nodes[edge.target])
        except ValueError:
            return  # the roadmap's own check names the fault
        length = shape["length"].sum()
        if stored is not None and abs(stored / _MM - length) > 0.05 * length + 0.01:
            self._warn("stored lengths differ from the geometry, which is what is timed", edge.id)


def _curve(kind: str, points: list[Point]) -> Curve:
    if kind == "BEZIER_3":
        return Nurbs(tuple(points), 3, _TWO_CUBICS)
    if kind == "BEZIER":
        return Bezier(tuple(points))
    return Polyline(tuple(points)) if kind == "POLYPATH" else LINE
