"""Read the `.building.yaml` files of Open-RMF's traffic editor."""

import cmath
import itertools
from dataclasses import dataclass
from typing import Any

from basp_planner.errors import RoadmapError, quoted, suggestion
from basp_planner.formats.fields import (
    Fields,
    converted,
    flag,
    integer,
    number,
    one_of,
    sequence,
    text,
)
from basp_planner.formats.reading import ReadOptions, RoadmapDraft
from basp_planner.formats.rmf_graph import RmfLane, RmfVertex, add_graph, lane_end

NAME = "Open-RMF building"
OPTIONS = ("graph",)

_SYSTEMS = one_of(("reference_image", "cartesian_meters", "wgs84", "web_mercator"))
_MOST_FIDUCIALS = 200  # they are compared in pairs


def recognises(document: Any) -> bool:
    """Whether this has levels. Nav graphs, which do too, are tried first."""
    return isinstance(document, dict) and isinstance(document.get("levels"), dict)


def read(document: Any, draft: RoadmapDraft, options: ReadOptions) -> None:
    """Fill `draft` from one graph of a building."""
    root = Fields(document, "the building")
    system = root.get("coordinate_system", _SYSTEMS, "reference_image")
    if system in ("wgs84", "web_mercator"):
        raise RoadmapError(
            f"its coordinates are geographic ({system}); generate its nav graph with "
            "RMF's building_map_generator, and load that"
        )
    in_pixels = system == "reference_image"
    levels = {name: _Level(name, value, in_pixels) for name, value in document["levels"].items()}
    if not levels:
        raise RoadmapError("the building has no levels")
    reference = _level_named(root.get("reference_level_name", text), levels)
    if in_pixels:
        reference.scale = reference.measured_scale()
        for level in levels.values():
            if level is not reference and level.lanes:
                level.align_to(reference)
    graph = _choose_graph(levels, options.graph, draft)
    lifts = _lifts(root, levels, reference, draft)

    vertices: list[RmfVertex] = []
    lanes = []
    for level in sorted(levels.values(), key=lambda level: level.elevation):
        used: dict[int, RmfVertex] = {}
        for *ends, values in level.lanes:
            if values.get("graph_idx", integer, 0) != graph:
                continue
            for end in ends:
                if end not in used:  # numbered by first use, as in the generated nav graph
                    used[end] = level.vertex(end, len(used), lifts)
            door = level.crosses_door(*ends)
            two_way = values.get("bidirectional", flag, False)
            lanes.append(
                RmfLane(used[ends[0]], used[ends[1]], values, "orientation", two_way, door)
            )
        vertices += used.values()
    add_graph(draft, vertices, lanes)


def _level_named(name: str | None, levels: dict[str, "_Level"]) -> "_Level":
    if name and name not in levels:
        raise RoadmapError(f"unknown reference level {quoted(name)}{suggestion(name, levels)}")
    return levels[name or next(iter(levels))]


def _lifts(
    root: Fields, levels: dict[str, "_Level"], reference: "_Level", draft: RoadmapDraft
) -> list["_Lift"]:
    lifts = []
    for name, value in root.child("lifts").values.items():
        values = Fields(value, f"lift {name!r}")
        level = _level_named(values.get("reference_floor_name", text, reference.name), levels)
        try:
            if level.in_pixels and level is not reference and not level.lanes:
                level.align_to(reference)  # those with lanes are aligned already
        except RoadmapError as error:
            draft.findings.add(f"lifts are left out, as {error}", name)
        else:
            lifts.append(_Lift.read(name, values, level, levels))
    return lifts


def _choose_graph(levels: dict[str, "_Level"], choice: int | None, draft: RoadmapDraft) -> int:
    lanes = [lane for level in levels.values() for lane in level.lanes]
    graphs = sorted({values.get("graph_idx", integer, 0) for _, _, values in lanes})
    if not graphs:
        raise RoadmapError("the building has no lanes")
    listed = ", ".join(map(str, graphs))
    if choice is not None and choice not in graphs:
        raise RoadmapError(f"there is no graph {choice!r}; choose from {listed}")
    if choice is None and len(graphs) > 1:
        draft.findings.add(
            f"only graph {graphs[0]} is used; the graph option picks another: "
            + ", ".join(map(str, graphs[1:]))
        )
    return graphs[0] if choice is None else choice


def _parameters(value: Any, where: str) -> Fields:
    """Return parameters without the type codes that they are written with."""
    values = Fields(value, where).values
    for key, item in values.items():
        if isinstance(item, list) and len(item) != 2:
            raise RoadmapError(f"{where}: {key} must be [type, value]; is there a decimal comma?")
    return Fields({k: v[1] if isinstance(v, list) else v for k, v in values.items()}, where)


def _cross(a: complex, b: complex) -> float:
    return (a.conjugate() * b).imag


class _Level:
    """One floor. Points are complex numbers, and metres are `scale` * drawing + `shift`."""

    def __init__(self, name: str, value: Any, in_pixels: bool) -> None:
        self.name, self.in_pixels = name, in_pixels
        self._values = Fields(value, f"level {name!r}")
        self.elevation = self._values.get("elevation", number, 0.0)
        self.scale, self.shift = 1 + 0j, 0j
        self._vertices = self._rows("vertices", 4, 5)
        self._points = [self.drawing(row[0], row[1], where) for row, where in self._vertices]
        self.lanes = self._links("lanes")
        self._doors = self._links("doors")

    def drawing(self, x: Any, y: Any, where: str) -> complex:
        """Return a point of the drawing, with y up."""
        point = complex(converted(x, number, where), converted(y, number, where))
        if max(abs(point.real), abs(point.imag)) > 1e12:
            raise RoadmapError(
                f"{where} is at ({point.real:g}, {point.imag:g}), beyond any drawing"
            )
        return point.conjugate() if self.in_pixels else point

    def _rows(self, key: str, least: int, most: int) -> list[tuple[list[Any], str]]:
        rows = []
        for index, item in enumerate(self._values.get(key, sequence, [])):
            where = f"{key}[{index}] of {self._values.where}"
            row = converted(item, sequence, where)
            if not least <= len(row) <= most:
                raise RoadmapError(f"{where} has {len(row)} values; is there a decimal comma?")
            rows.append((row, where))
        return rows

    def _links(self, key: str) -> list[tuple[int, int, Fields]]:
        links = []
        for row, where in self._rows(key, 2, 3):
            i, j = (
                lane_end(converted(n, integer, where), len(self._points), where) for n in row[:2]
            )
            links.append((i, j, _parameters(row[2] if row[2:] else {}, where)))
        return links

    def measured_scale(self) -> complex:
        """Return the mean metres a pixel over the measurements."""
        ratios = [
            values.need("distance", number) / pixels
            for i, j, values in self._links("measurements")
            if (pixels := abs(self._points[i] - self._points[j])) > 1e-9
        ]
        if not ratios or not 0 < min(ratios) <= max(ratios) < 1e9:
            raise RoadmapError(
                f"level {self.name!r} has no valid measurement, so pixels have no scale"
            )
        return complex(sum(ratios) / len(ratios))

    def _fiducials(self) -> dict[str, complex]:
        return {
            converted(row[2], text, where): self.drawing(row[0], row[1], where)
            for row, where in self._rows("fiducials", 3, 3)[:_MOST_FIDUCIALS]
        }

    def align_to(self, reference: "_Level") -> None:
        """Fit this level onto `reference` through the fiducials that they share."""
        ours, theirs = self._fiducials(), reference._fiducials()
        shared = [(ours[name], theirs[name]) for name in ours if name in theirs]
        ratios = [
            (a[0] - b[0]) / (a[1] - b[1])
            for a, b in itertools.combinations(shared, 2)
            if min(abs(a[0] - b[0]), abs(a[1] - b[1])) > 1e-9
        ]
        if not ratios:
            raise RoadmapError(
                f"level {self.name!r} needs two fiducials in common with level {reference.name!r}"
            )
        rotation = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
        self.scale = reference.scale / cmath.rect(sum(map(abs, ratios)) / len(ratios), rotation)
        self.shift = sum(reference.scale * b - self.scale * a for a, b in shared) / len(shared)

    def vertex(self, index: int, number_in_graph: int, lifts: list["_Lift"]) -> RmfVertex:
        """Return a vertex in metres."""
        row, where = self._vertices[index]
        place = self.scale * self._points[index] + self.shift
        values = _parameters(row[4] if row[4:] else {}, where)
        lift = next((lift.name for lift in lifts if lift.holds(place, self.name)), "")
        name = converted(row[3], text, where)
        return RmfVertex(self.name, number_in_graph, place.real, place.imag, name, lift, values)

    def crosses_door(self, i: int, j: int) -> bool:
        """Whether the lane between two vertices passes through a door."""
        a, b = self._points[i], self._points[j]
        for c, d in ((self._points[m], self._points[n]) for m, n, _ in self._doors):
            ends = _cross(d - c, a - c), _cross(d - c, b - c)
            if (
                any(ends)
                and ends[0] * ends[1] <= 0
                and _cross(b - a, c - a) * _cross(b - a, d - a) <= 0
            ):
                return True
        return False


@dataclass
class _Lift:
    """A cabin's rectangle [m], and the levels at which it has doors."""

    name: str
    centre: complex
    axis: complex
    width: float
    depth: float
    served: set[str]

    @staticmethod
    def read(name: str, values: Fields, level: _Level, levels: dict[str, _Level]) -> "_Lift":
        drawn = level.drawing(values.need("x", number), values.need("y", number), values.where)
        axis = cmath.rect(1, values.get("yaw", number, 0.0) + cmath.phase(level.scale))
        size = values.need("width", number), values.need("depth", number)
        served = set(values.child("level_doors").values or levels)
        return _Lift(name, level.scale * drawn + level.shift, axis, *size, served)

    def holds(self, place: complex, level: str) -> bool:
        offset = (place - self.centre) / self.axis
        inside = abs(offset.real) <= self.width / 2 and abs(offset.imag) <= self.depth / 2
        return inside and level in self.served
