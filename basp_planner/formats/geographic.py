"""Tell longitudes and latitudes from metres."""

import re
from collections.abc import Sequence

from basp_planner.errors import RoadmapError
from basp_planner.model.roadmap import Node

_IN_DEGREES = re.compile(r"CRS:?(84|83|27)|WGS ?84$|EPSG\b.*\b(4326|4979|4258|4269|4490)$", re.I)
# GIS tools name such a CRS over any coordinates, and GeoJSON implies one, so the extent decides.
# These are tens of kilometres as degrees, and less than a vehicle as metres.
_EXTENT_IF_NAMED, _EXTENT = 0.5, 0.1


def refuse_degrees(nodes: Sequence[Node], crs: str = "") -> None:
    """Raise RoadmapError if the nodes' positions can only be degrees."""
    xs, ys = [node.x for node in nodes], [node.y for node in nodes]
    furthest = max(map(abs, xs + ys), default=0)
    if not 0 < furthest <= 180:
        return
    extent = max(max(xs) - min(xs), max(ys) - min(ys))
    if _IN_DEGREES.search(crs):
        is_geographic = 0 < extent < _EXTENT_IF_NAMED
    else:
        is_geographic = 0 < extent < _EXTENT and furthest > 1 and not _is_one_place(nodes)
    if is_geographic:
        raise RoadmapError(
            f"its coordinates are geographic: all nodes lie within {extent:.2g} of "
            f"({xs[0]:g}, {ys[0]:g}), as longitudes and latitudes do; project them to metres in "
            "the vehicle's map frame, as with QGIS or ogr2ogr"
        )


def _is_one_place(nodes: Sequence[Node]) -> bool:
    """Whether they are only the stops of a lift."""
    return len({node.level for node in nodes}) == len(nodes)
