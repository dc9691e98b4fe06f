"""Read openTCS plant models, versions 0.0.2 to 7.0.0.

A point becomes a node, a path an edge for each direction that it allows, and a location a station.
The file's lengths are in millimetres, and its angles in degrees. `opentcs_positions` finds where
the points are, and `opentcs_orders` reads what they and the paths add to VDA 5050 orders.
"""

import math
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from basp_planner.errors import RoadmapError, suggestion
from basp_planner.formats.fields import Fields, flag, number, one_of, point, text
from basp_planner.formats.opentcs_orders import MAP_ID, OpenTcsOrderData, properties_of
from basp_planner.formats.opentcs_positions import MM_PER_METRE, PointPosition, point_positions
from basp_planner.formats.orientation import SIDEWAYS_WARNING, driving_for
from basp_planner.formats.reading import ReadOptions, RoadmapDraft, free_name
from basp_planner.geometry.curves import Bezier, Curve, Nurbs, Polyline
from basp_planner.geometry.segments import COINCIDENT, Point
from basp_planner.model.roadmap import LINE, Edge, Node

NAME = "openTCS plant model"
OPTIONS = ("vehicle_type",)

_NEWEST_MAJOR_VERSION = 7
_MAX_VERSION_DIGITS = 9  # that are converted, as int() refuses a very long number
_STRAIGHT_TYPES = ("DIRECT", "ELBOW", "SLANTED")
_CONNECTION_TYPE = one_of((*_STRAIGHT_TYPES, "POLYPATH", "BEZIER", "BEZIER_3"))
_CONTROL_POINT_COUNTS = {"BEZIER": (1, 2), "BEZIER_3": (5,)}  # a POLYPATH may have any number
_KNOTS_OF_TWO_CUBICS = (0, 0, 0, 0, 0.5, 0.5, 0.5, 1, 1, 1, 1)
_DEFAULT_ORIENTATION = {"forward": 0.0, "reverse": 180.0}  # [degrees] of the body, to the path
_DEFAULT_DRAWING_SCALE = 50.0  # [mm/pixel]
_DEFAULT_BOX_SIDE = 1000.0  # [mm] of the limit on a vehicle's size that every point starts with
_BOX_SIDES = "length", "width", "height"
_UNSET_LENGTH = 1.0  # [m] up to this, a stored length may be an editor's default
_LENGTH_SLACK = 1.0  # [m] that two lengths may differ by, beyond a factor of two


def recognises(document: Any) -> bool:
    """Whether this is a plant model."""
    return isinstance(document, Element) and document.tag == "model"


def read(document: Element, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from a plant model."""
    major, _, _ = document.get("version", "").partition(".")
    if major.isdecimal() and int(major[:_MAX_VERSION_DIGITS]) > _NEWEST_MAJOR_VERSION:
        draft.findings.add(
            f"the model is newer than {_NEWEST_MAJOR_VERSION}.0.0; what it adds is not read"
        )
    converter = _PlantModelConverter(document, draft, options)
    converter.add_points(document)
    for path in document.findall("path"):
        converter.add_path(path)
    _warn_of_unused(document, draft)
    _add_locations(document, draft)


def _add_locations(model: Element, draft: RoadmapDraft) -> None:
    """Add each location that is not locked, as a station of the points that it is linked to."""
    stations = []
    for item in model.findall("location"):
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
    fastest_path = {"maxVelocity": 0.0, "maxReverseVelocity": 0.0}  # [m/s]
    for edge in draft.edges:
        key = "maxReverseVelocity" if edge.alias else "maxVelocity"  # only reverse edges have one
        fastest_path[key] = max(fastest_path[key], edge.max_speed or 0.0)
    for item in model.findall("vehicle"):
        if any(
            _number_or(item, key, math.inf) / MM_PER_METRE < speed
            for key, speed in fastest_path.items()
        ):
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
            sides = (_number_or(box, side, _DEFAULT_BOX_SIDE) for side in _BOX_SIDES)
            if any(side != _DEFAULT_BOX_SIDE for side in sides):
                warn("limits on a vehicle's size are not checked", item.get("name", ""))


def _number_or(item: Element, key: str, default: float) -> float:
    """Return an attribute, or `default` if it is no number. Only warnings may depend on it."""
    try:
        return number(item.get(key))
    except ValueError:
        return default


class _PlantModelConverter:
    """The converter that adds a model's points to a draft as nodes, and then its paths as edges."""

    def __init__(self, model: Element, draft: RoadmapDraft, options: ReadOptions) -> None:
        self._draft = draft
        self._warn = draft.findings.add
        layout = model.find("visualLayout")
        scales = Fields({} if layout is None else layout.attrib, "the visualLayout")
        # Control points are in the drawing's pixels. These are [m/pixel].
        self._scale_x = scales.get("scaleX", number, _DEFAULT_DRAWING_SCALE) / MM_PER_METRE
        self._scale_y = scales.get("scaleY", number, _DEFAULT_DRAWING_SCALE) / MM_PER_METRE
        # Old models keep their drawing apart from their points and paths.
        self._legacy_drawing = {
            item.get("visualizedObjectName", ""): properties_of(item)
            for item in model.findall("visualLayout/modelLayoutElement")
        }
        self._order_data = OpenTcsOrderData(model, options.vehicle_type, draft.findings)
        self._edge_ids = {item.get("name", "") for item in model.findall("path")}
        self._nodes: dict[str, Node] = {}
        self._positions: dict[str, PointPosition] = {}

    def add_points(self, model: Element) -> None:
        """Add a node for each point. If they are on several maps, those become the levels."""
        points = model.findall("point")
        positions = point_positions(model, self._legacy_drawing, self._draft.findings)
        map_ids = [properties_of(item).get(MAP_ID, text, "") for item in points]
        has_levels = len(set(map_ids) - {""}) > 1
        for item, position, map_id in zip(points, positions, map_ids, strict=True):
            self._add_point(item, position, level=map_id if has_levels else "")

    def _add_point(self, item: Element, position: PointPosition, level: str) -> None:
        values = Fields(item.attrib, "a point")
        name = values.named("point", "name")
        self._positions[name] = position
        heading = None
        if values.get("vehicleOrientationAngle", text, "nan").strip().lower() != "nan":
            heading = math.radians(values.need("vehicleOrientationAngle", number))
            self._warn("orientation angles of points are not enforced; give goal_heading", name)
        node = Node(name, position.model.real, position.model.imag, heading, level)
        self._nodes[name] = self._order_data.node(node, item)
        self._draft.nodes.append(self._nodes[name])

    def add_path(self, item: Element) -> None:
        """Add a path's edge, and a second one the other way if it may be driven in reverse."""
        values = Fields(item.attrib, "a path")
        name = values.named("path", "name")
        source = values.need("sourcePoint", text)
        target = values.need("destinationPoint", text)
        for end in (source, target):
            if end not in self._nodes:
                hint = suggestion(end, self._nodes)
                raise RoadmapError(f"{values.where} names unknown point {end!r}{hint}")
        kind, points = self._shape(item, values, source, target)
        locked = values.get("locked", flag, False)
        if locked:
            self._warn("locked paths are closed", name)
        self._warn_of_unused_on_path(item, values, name)
        forward_speed = values.need("maxVelocity", number) / MM_PER_METRE
        reverse_speed = values.get("maxReverseVelocity", number, 0.0) / MM_PER_METRE

        forward = Edge(
            name, source, target, _curve(kind, points), closed=locked, max_speed=forward_speed
        )
        length = self._length(forward)
        self._compare_length(name, length, values.get("length", number, 0.0) / MM_PER_METRE)
        self._add_edge(forward, item, "forward", length)
        if reverse_speed != 0:
            reverse = Edge(
                free_name(f"{name} (reverse)", self._edge_ids),
                target,
                source,
                _curve(kind, points[::-1]),
                closed=locked,
                max_speed=reverse_speed,
                alias=name,
            )
            self._add_edge(reverse, item, "reverse", length)

    def _warn_of_unused_on_path(self, item: Element, values: Fields, name: str) -> None:
        if item.find("peripheralOperation") is not None:
            self._warn("waits for peripheral operations are not timed, and cause no stop", name)
        keys = properties_of(item).values
        has_cost_property = any(str(key).startswith("tcs:routingCost") for key in keys)
        if has_cost_property or values.get("routingCost", number, 1) != 1:
            self._warn("routing costs do not affect routes", name)

    def _add_edge(self, edge: Edge, item: Element, direction: str, length: float) -> None:
        """Add the "forward" or "reverse" edge of a path, in the gear that its orientation asks for."""
        properties = properties_of(item)
        edge = self._order_data.edge(edge, item, direction)
        key = f"vda5050:orientation.{direction}"
        orientation = math.radians(properties.get(key, number, _DEFAULT_ORIENTATION[direction]))
        driving = driving_for([orientation])
        frame = properties.get(f"vda5050:orientationType.{direction}", text, "")
        has_fixed_heading = frame.upper() == "GLOBAL" and properties.has(key)
        if driving and not has_fixed_heading:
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
        """Return a path's connection type, and for a curve its points [m] with both ends."""
        kind, controls = self._drawn_shape(item, values)
        if kind in _STRAIGHT_TYPES:
            return kind, []
        if kind in _CONTROL_POINT_COUNTS and len(controls) not in _CONTROL_POINT_COUNTS[kind]:
            raise RoadmapError(f"{values.where} is a {kind} with {len(controls)} control points")

        # Control points belong to the drawing, whose ends may lie elsewhere than the model's.
        start, drawn_start = self._positions[source]
        end, drawn_end = self._positions[target]
        if (drawn_start, drawn_end) != (start, end):
            name = values.need("name", text)
            self._warn("curves drawn between other positions were fitted to the model's", name)
        turn_and_scale = (
            1 if drawn_end == drawn_start else (end - start) / (drawn_end - drawn_start)
        )
        drawn = (complex(x * self._scale_x, -y * self._scale_y) for x, y in controls)
        inner = [start + (control - drawn_start) * turn_and_scale for control in drawn]
        return kind, [(position.real, position.imag) for position in (start, *inner, end)]

    def _drawn_shape(self, item: Element, values: Fields) -> tuple[str, list[Point]]:
        """Return a path's connection type, and its control points in pixels with y down."""
        layout = item.find("pathLayout")
        if layout is None:
            legacy = self._legacy_drawing.get(values.need("name", text), values)
            kind = legacy.get("CONN_TYPE", _CONNECTION_TYPE, "DIRECT")
            return kind, legacy.get("CONTROL_POINTS", _legacy_control_points, [])
        kind = Fields(layout.attrib, values.where).get("connectionType", _CONNECTION_TYPE, "DIRECT")
        controls = (Fields(child.attrib, values.where) for child in layout.findall("controlPoint"))
        return kind, [
            (control.need("x", number), control.need("y", number)) for control in controls
        ]

    def _length(self, edge: Edge) -> float:
        """Return an edge's length [m], or NaN if its curve is faulty."""
        try:
            segments = edge.curve.segments(self._nodes[edge.source], self._nodes[edge.target])
        except ValueError:
            return math.nan  # the roadmap's own check names the fault
        return float(segments["length"].sum())

    def _compare_length(self, name: str, length: float, stored: float) -> None:
        """Warn where the points seem not to be to scale. Most stored lengths are a little stale."""
        shorter, longer = sorted((length, stored))
        if stored > _UNSET_LENGTH and longer > 2 * shorter + _LENGTH_SLACK:
            self._warn(
                "stored lengths are over twice or under half the geometry's, which is what is "
                "timed; check the points' positions",
                name,
            )


def _legacy_control_points(value: Any) -> list[Point]:
    """Return the points of a text such as "1,2;3,4"."""
    return [point(pair.split(",")) for pair in text(value).split(";") if pair.strip()]


def _curve(kind: str, points: list[Point]) -> Curve:
    """Return the curve of a connection type."""
    if kind == "BEZIER_3":
        return Nurbs(tuple(points), degree=3, knots=_KNOTS_OF_TWO_CUBICS)
    if kind == "BEZIER":
        return Bezier(tuple(points))
    if kind == "POLYPATH":
        return Polyline(tuple(points))
    return LINE
