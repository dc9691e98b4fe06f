"""The floors and lift cabins of an Open-RMF building, and how their drawings map to metres.

Each floor is usually drawn in the pixels of its own image. The reference floor gets its scale from
its *measurements*, which are lines of known length. Every other floor is fitted onto that one
through *fiducials*, which are named marks that appear on both. Points are complex numbers, x + iy.
"""

import cmath
import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, converted, integer, number, sequence, text
from basp_planner.formats.rmf_graph import RmfVertex, lane_end

_MAX_FIDUCIALS = 200  # more are ignored, as they are compared in pairs
_MAX_COORDINATE = 1e12  # in the drawing's units
_MAX_SCALE = 1e9  # [m/pixel]
_SAME_POINT = 1e-9  # two points of a drawing that are this close give no length or direction


class DrawnLine(NamedTuple):
    """A lane, a door or a measurement: a line between two of a floor's vertices, by index."""

    start: int
    end: int
    options: Fields


class BuildingLevel:
    """One floor of a building.

    A point of its drawing lies at `scale * point + shift` in metres. `scale` is complex, as it
    rotates too. Both are the identity until `take_measured_scale` or `align_to` is called.
    """

    def __init__(self, name: str, value: Any, in_pixels: bool) -> None:
        self.name = name
        self.in_pixels = in_pixels
        self._values = Fields(value, f"level {name!r}")
        self.elevation = self._values.get("elevation", number, 0.0)  # [m]
        self.scale = 1 + 0j
        self.shift = 0j
        self._vertex_rows = self._rows("vertices", 4, 5)  # x, y, z, name, and maybe options
        self._points = [self.drawn_point(x, y, where) for (x, y, *_), where in self._vertex_rows]
        self.lanes = self._lines("lanes")
        self._doors = self._lines("doors")

    def drawn_point(self, x: Any, y: Any, where: str) -> complex:
        """Return a point of the drawing with y up, where an image has it down."""
        point = complex(converted(x, number, where), converted(y, number, where))
        if max(abs(point.real), abs(point.imag)) > _MAX_COORDINATE:
            raise RoadmapError(
                f"{where} is at ({point.real:g}, {point.imag:g}), beyond any drawing"
            )
        return point.conjugate() if self.in_pixels else point

    def to_metres(self, drawn_point: complex) -> complex:
        """Return where a point of the drawing lies in the building [m]."""
        return self.scale * drawn_point + self.shift

    def take_measured_scale(self) -> None:
        """Set the scale to the mean of the metres per pixel of this floor's measurements."""
        ratios = []
        for line in self._lines("measurements"):
            pixels = abs(self._points[line.start] - self._points[line.end])
            if pixels > _SAME_POINT:
                ratios.append(line.options.need("distance", number) / pixels)
        if not ratios or not 0 < min(ratios) <= max(ratios) < _MAX_SCALE:
            raise RoadmapError(
                f"level {self.name!r} has no valid measurement, so pixels have no scale"
            )
        self.scale = complex(sum(ratios) / len(ratios))

    def align_to(self, reference: "BuildingLevel") -> None:
        """Fit this floor onto `reference`, through the fiducials that they share."""
        ours = self._fiducials()
        theirs = reference._fiducials()
        shared = [name for name in ours if name in theirs]
        # Each pair of fiducials tells how this drawing is scaled and turned against the other.
        ratios = []
        for first, second in itertools.combinations(shared, 2):
            our_span = ours[first] - ours[second]
            their_span = theirs[first] - theirs[second]
            if min(abs(our_span), abs(their_span)) > _SAME_POINT:
                ratios.append(our_span / their_span)
        if not ratios:
            raise RoadmapError(
                f"level {self.name!r} needs two fiducials in common with level {reference.name!r}"
            )
        mean_size = sum(map(abs, ratios)) / len(ratios)
        mean_rotation = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
        self.scale = reference.scale / cmath.rect(mean_size, mean_rotation)
        shifts = [reference.scale * theirs[name] - self.scale * ours[name] for name in shared]
        self.shift = sum(shifts) / len(shifts)

    def vertex(self, index: int, index_in_graph: int, cabins: list["LiftCabin"]) -> RmfVertex:
        """Return this floor's vertex number `index`, in metres."""
        (_, _, _, name, *options), where = self._vertex_rows[index]
        position = self.to_metres(self._points[index])
        lifts = (cabin.lift for cabin in cabins if cabin.contains(position, self.name))
        return RmfVertex(
            level=self.name,
            index=index_in_graph,
            x=position.real,
            y=position.imag,
            options=_options(options, where),
            lift=next(lifts, ""),
            name=converted(name, text, where),
        )

    def crosses_door(self, lane: DrawnLine) -> bool:
        """Whether a lane passes through any door of this floor."""
        points = self._points
        return any(
            _segments_cross(points[lane.start], points[lane.end], points[start], points[end])
            for start, end, _ in self._doors
        )

    def _rows(self, key: str, min_length: int, max_length: int) -> list[tuple[list[Any], str]]:
        """Return each row of the table under `key`, with what an error calls that row."""
        rows = []
        for index, item in enumerate(self._values.get(key, sequence, [])):
            where = f"{key}[{index}] of {self._values.where}"
            row = converted(item, sequence, where)
            if not min_length <= len(row) <= max_length:
                raise RoadmapError(f"{where} has {len(row)} values; is there a decimal comma?")
            rows.append((row, where))
        return rows

    def _lines(self, key: str) -> list[DrawnLine]:
        lines = []
        for (start, end, *options), where in self._rows(key, 2, 3):
            start = lane_end(converted(start, integer, where), len(self._points), where)
            end = lane_end(converted(end, integer, where), len(self._points), where)
            lines.append(DrawnLine(start, end, _options(options, where)))
        return lines

    def _fiducials(self) -> dict[str, complex]:
        return {
            converted(name, text, where): self.drawn_point(x, y, where)
            for (x, y, name), where in self._rows("fiducials", 3, 3)[:_MAX_FIDUCIALS]
        }


@dataclass
class LiftCabin:
    """The rectangle of a lift's cabin. A vertex inside it is a stop of that lift."""

    lift: str  # its name
    centre: complex  # [m]
    width_axis: complex  # a unit vector
    width: float  # [m]
    depth: float  # [m]
    served_levels: set[str]

    @staticmethod
    def read(lift: str, values: Fields, drawn_on: BuildingLevel, levels: set[str]) -> "LiftCabin":
        """Return a lift's cabin. If the lift lists no doors, it serves all of `levels`."""
        centre = drawn_on.drawn_point(
            values.need("x", number), values.need("y", number), values.where
        )
        yaw = values.get("yaw", number, 0.0) + cmath.phase(drawn_on.scale)
        return LiftCabin(
            lift,
            centre=drawn_on.to_metres(centre),
            width_axis=cmath.rect(1, yaw),
            width=values.need("width", number),
            depth=values.need("depth", number),
            served_levels=set(values.child("level_doors").values) or levels,
        )

    def contains(self, position: complex, level: str) -> bool:
        """Whether a position [m] on a level is inside the cabin."""
        offset = (position - self.centre) / self.width_axis
        is_inside = abs(offset.real) <= self.width / 2 and abs(offset.imag) <= self.depth / 2
        return is_inside and level in self.served_levels


def _options(rest_of_row: list[Any], where: str) -> Fields:
    """Return the options that may end a row, without the type code that each is written with."""
    written = Fields(rest_of_row[0] if rest_of_row else {}, where).values
    options = {}
    for key, value in written.items():
        if isinstance(value, list):
            if len(value) != 2:
                raise RoadmapError(
                    f"{where}: {key} must be [type, value]; is there a decimal comma?"
                )
            _, value = value
        options[key] = value
    return Fields(options, where)


def _segments_cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether the segments ab and cd cross or touch. Two on one line do not count."""
    side_of_a = _cross_product(d - c, a - c)
    side_of_b = _cross_product(d - c, b - c)
    if not (side_of_a or side_of_b):
        return False
    side_of_c = _cross_product(b - a, c - a)
    side_of_d = _cross_product(b - a, d - a)
    return side_of_a * side_of_b <= 0 and side_of_c * side_of_d <= 0


def _cross_product(a: complex, b: complex) -> float:
    return (a.conjugate() * b).imag
