"""An occupancy grid as the map of one level of a roadmap. One that shows none of that is refused."""

from functools import cached_property

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError, listing, quoted
from basp_planner.formats.occupancy_grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from basp_planner.geometry.segments import advance
from basp_planner.model.roadmap import Edge, Roadmap, segments_of
from basp_planner.walls.regions import Cells, OffMap

_MOST_LISTED = 12  # levels in an error
_MOST_SAMPLES = 10_000  # along one segment


class WallMap:
    """The map of one level, with the regions that a body must keep out of.

    `level` may be None if the roadmap has only one. Raises RequestError if the level is not clear, or
    if the map misses it.
    """

    def __init__(self, grid: OccupancyGrid, roadmap: Roadmap, level: str | None = None) -> None:
        self.grid = grid
        self.level = _level_shown(roadmap, level)
        self.outside = OffMap(*grid.cells.shape)
        _check_overlap(roadmap, self.level, grid)

    @cached_property
    def obstacles(self) -> Cells:
        """The occupied cells."""
        return Cells(self.grid.cells == OCCUPIED)

    @cached_property
    def unknown(self) -> Cells:
        """The cells that are unknown, or partly occupied."""
        return Cells((self.grid.cells != OCCUPIED) & (self.grid.cells != FREE))


def is_on_level(roadmap: Roadmap, edge: Edge, level: str) -> bool:
    """Whether an edge has an end on a level. So a lift or a ramp is on both of its levels."""
    return level in (roadmap.nodes[edge.source].level, roadmap.nodes[edge.target].level)


def _level_shown(roadmap: Roadmap, level: str | None) -> str:
    """Return the level that a map shows, given the user's choice. Raises RequestError."""
    levels = dict.fromkeys(node.level for node in roadmap.nodes.values())
    known = listing(levels, _MOST_LISTED)
    if level is None and len(levels) > 1:
        raise RequestError(
            f"the roadmap has the levels {known}; say with --map-level which the map is"
        )
    if level is None:
        return next(iter(levels))
    if level not in levels:
        known = known if any(levels) else "none"
        raise RequestError(f"unknown level {quoted(level)}; the roadmap has {known}", "UNKNOWN_ID")
    return level


def _check_overlap(roadmap: Roadmap, level: str, grid: OccupancyGrid) -> None:
    """Raise RequestError unless some node or edge of a level lies on a known cell of the map."""
    nodes = [node for node in roadmap.nodes.values() if node.level == level]
    points = np.array([complex(node.x, node.y) for node in nodes])
    values = _values_at(grid, points)
    is_on_map = len(values) > 0
    if (values != UNKNOWN).any():
        return
    for edge in roadmap.edges.values():
        if is_on_level(roadmap, edge, level):
            values = _values_at(grid, _points_along(roadmap, edge, grid.resolution))
            is_on_map |= len(values) > 0
            if (values != UNKNOWN).any():
                return
    fault = "is unknown wherever the roadmap lies on it" if is_on_map else "misses the roadmap"
    subject = f"level {level!r}" if level else "the roadmap"
    raise RequestError(
        f"the map {fault}: the map covers {_extent(grid.corners())}, and {subject} covers "
        f"{_extent(points)}; check the map's origin and resolution, and that both are in one frame"
    )


def _values_at(grid: OccupancyGrid, points: Array) -> Array:
    """Return the values of the cells under those of the points [m] that lie on the map."""
    place = grid.to_cells(points)
    rows, columns = grid.cells.shape
    is_inside = (place.real >= 0) & (place.real < columns) & (place.imag >= 0) & (place.imag < rows)
    return grid.cells[place.imag[is_inside].astype(int), place.real[is_inside].astype(int)]


def _points_along(roadmap: Roadmap, edge: Edge, spacing: float) -> Array:
    segments = segments_of(roadmap, edge)
    count = min(int(segments["length"].max() / spacing) + 2, _MOST_SAMPLES)
    samples = np.repeat(segments, count)
    x, y, _ = advance(samples, samples["length"] * np.tile(np.linspace(0, 1, count), len(segments)))
    return x + 1j * y


def _extent(points: Array) -> str:
    x, y = points.real, points.imag
    return f"x {x.min():.2f} to {x.max():.2f} m and y {y.min():.2f} to {y.max():.2f} m"
