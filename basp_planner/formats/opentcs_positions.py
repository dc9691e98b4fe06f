"""Where the points of an openTCS model are: in the model, and in its drawing."""

from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, number
from basp_planner.model.findings import Findings

MM = 1000.0  # in a metre
_SPELLINGS = ("xPosition", "yPosition"), ("positionX", "positionY"), ("POSITION_X", "POSITION_Y")


class PointPosition(NamedTuple):
    """A point's two positions [m]."""

    model: complex
    drawn: complex


def point_positions(
    model: Element, legacy: Mapping[str, Fields], findings: Findings
) -> list[PointPosition]:
    """Return each point's place. `legacy` has the drawing of old models, by element."""
    places: list[PointPosition] = []
    names, absent = [], []
    for item in model.findall("point"):
        values = Fields(item.attrib, "a point")
        names.append(values.named("point", "name"))
        layout = item.find("pointLayout")
        drawing = (
            legacy.get(names[-1], values) if layout is None else Fields(layout.attrib, values.where)
        )
        own, drawn = _position(values), _position(drawing)
        if own is None and drawn is None:
            raise RoadmapError(f"{values.where} has no position")
        if own is None:
            absent.append(len(places))
        places.append(PointPosition(own or 0j, (own or 0j) if drawn is None else drawn))
    for index in sorted({*absent, *_never_placed(places)}):
        places[index] = PointPosition(places[index].drawn, places[index].drawn)
        findings.add(
            "points with no position in the model take the drawing's; check that it is to scale",
            names[index],
        )
    if places[1:] and not any(place.model for place in places) and model.find("path") is not None:
        raise RoadmapError(
            "every point is at (0, 0), in the drawing too; give the points their positions"
        )
    return places


def _never_placed(places: list[PointPosition]) -> list[int]:
    """Return the points that were drawn, and left at the model's origin.

    One point may truly lie there. If several do, the drawing stands in for them, unless the other
    points show that it is no true picture of the model.
    """
    at_origin = [index for index, place in enumerate(places) if not place.model]
    if len(at_origin) < 2 or any(place.model not in (0, place.drawn) for place in places):
        return []
    return [index for index in at_origin if places[index].drawn]


def _position(item: Fields) -> complex | None:
    """Return a position [m] in any of its spellings."""
    for x, y in _SPELLINGS:
        if item.has(x) or item.has(y):
            return complex(item.need(x, number), item.need(y, number)) / MM
    return None
