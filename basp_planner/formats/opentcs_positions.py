"""Find where the points of an openTCS model are.

A point has two positions: one in the model, where vehicles drive, and one in the editor's drawing.
The model's counts. Some files leave it unset, and the drawing's then stands in for it.
"""

from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, number
from basp_planner.model.findings import Findings

MM_PER_METRE = 1000.0

# The names of x and y in the different versions of the format.
_SPELLINGS = ("xPosition", "yPosition"), ("positionX", "positionY"), ("POSITION_X", "POSITION_Y")


class PointPosition(NamedTuple):
    """A point's position [m] in the model and in the drawing, each as x + iy."""

    model: complex
    drawn: complex


def point_positions(
    model: Element, legacy_drawing: Mapping[str, Fields], findings: Findings
) -> list[PointPosition]:
    """Return each point's position, in the file's order.

    Old models keep their drawing apart from their points. `legacy_drawing` has it, by name.
    """
    names = []
    positions: list[PointPosition] = []
    unset = []  # the indices of points with no position in the model
    for index, item in enumerate(model.findall("point")):
        values = Fields(item.attrib, "a point")
        name = values.named("point", "name")
        layout = item.find("pointLayout")
        drawing = legacy_drawing.get(name, values)
        if layout is not None:
            drawing = Fields(layout.attrib, values.where)
        in_model = _position(values)
        drawn = _position(drawing)
        if in_model is None and drawn is None:
            raise RoadmapError(f"{values.where} has no position")
        if in_model is None:
            unset.append(index)
        in_model = in_model or 0j
        names.append(name)
        positions.append(PointPosition(in_model, in_model if drawn is None else drawn))

    for index in sorted({*unset, *_left_at_origin(positions)}):
        positions[index] = PointPosition(positions[index].drawn, positions[index].drawn)
        findings.add(
            "points with no position in the model take the drawing's; check that it is to scale",
            names[index],
        )
    all_at_origin = not any(position.model for position in positions)
    if all_at_origin and len(positions) > 1 and model.find("path") is not None:
        raise RoadmapError(
            "every point is at (0, 0), in the drawing too; give the points their positions"
        )
    return positions


def _left_at_origin(positions: list[PointPosition]) -> list[int]:
    """Return the indices of the points that were drawn somewhere, but left at the model's origin.

    One point may truly lie there. If several do, the drawing stands in for them, unless the other
    points show that it is no true picture of the model.
    """
    at_origin = [index for index, position in enumerate(positions) if not position.model]
    drawing_is_true = all(position.model in (0, position.drawn) for position in positions)
    if len(at_origin) < 2 or not drawing_is_true:
        return []
    return [index for index in at_origin if positions[index].drawn]


def _position(item: Fields) -> complex | None:
    """Return a position [m] in any of its spellings, or None if there is none."""
    for x, y in _SPELLINGS:
        if item.has(x) or item.has(y):
            return complex(item.need(x, number), item.need(y, number)) / MM_PER_METRE
    return None
