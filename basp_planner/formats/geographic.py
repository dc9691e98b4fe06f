"""Tell longitudes and latitudes from metres, so that a reader can refuse a layout in degrees.

A file may name its coordinate reference system (CRS), but that cannot be trusted. GIS tools name a
geographic one over any coordinates, and GeoJSON implies one. So the layout's extent decides.
"""

import re
from collections.abc import Sequence

from basp_planner.errors import RoadmapError
from basp_planner.model.roadmap import Node

_IN_DEGREES = re.compile(r"CRS:?(84|83|27)|WGS ?84$|EPSG\b.*\b(4326|4979|4258|4269|4490)$", re.I)
_LARGEST_LONGITUDE = 180
# These extents are tens of kilometres as degrees, and less than a vehicle as metres.
_MAX_EXTENT_WITH_CRS = 0.5
_MAX_EXTENT_WITHOUT_CRS = 0.1
_NEAR_ORIGIN = 1  # a tiny layout within this distance of the origin is taken to be in metres


def refuse_degrees(nodes: Sequence[Node], crs: str = "") -> None:
    """Raise RoadmapError if the nodes' positions can only be degrees."""
    xs = [node.x for node in nodes]
    ys = [node.y for node in nodes]
    furthest = max(map(abs, xs + ys), default=0)
    if not 0 < furthest <= _LARGEST_LONGITUDE:
        return
    extent = max(max(xs) - min(xs), max(ys) - min(ys))
    if _IN_DEGREES.search(crs):
        is_geographic = 0 < extent < _MAX_EXTENT_WITH_CRS
    else:
        is_tiny = 0 < extent < _MAX_EXTENT_WITHOUT_CRS
        is_geographic = is_tiny and furthest > _NEAR_ORIGIN and not _is_one_place(nodes)
    if is_geographic:
        raise RoadmapError(
            f"its coordinates are geographic: all nodes lie within {extent:.2g} of "
            f"({xs[0]:g}, {ys[0]:g}), as longitudes and latitudes do; project them to metres in "
            "the vehicle's map frame, as with QGIS or ogr2ogr"
        )


def _is_one_place(nodes: Sequence[Node]) -> bool:
    """Whether each node is on a level of its own, as the stops of a lift are."""
    return len({node.level for node in nodes}) == len(nodes)
