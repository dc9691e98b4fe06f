"""Find the polygons that a shape meets, among polygons that come and go.

Shapely's STRtree cannot be changed once it is built. So the polygons that were added since the
last build are searched in a small tree of their own, and those that were removed are filtered out.
"""

import numpy as np
import shapely

from basp_planner.arrays import Array

_MOST_RECENT = 300  # polygons outside the main tree, before that is built again


class PolygonIndex:
    """A spatial index over an array of polygons that its owner keeps, with None in the free rows."""

    def __init__(self) -> None:
        self._tree = shapely.STRtree([])
        self._is_current = np.zeros(0, bool)  # whether each polygon in the tree is still there
        self._recent: set[int] = set()

    def add(self, numbers: Array) -> None:
        """Take note that these rows have got a polygon."""
        self._recent.update(numbers.tolist())

    def remove(self, numbers: Array) -> None:
        """Take note that these rows have lost their polygon."""
        self._recent.difference_update(numbers.tolist())
        self._is_current[numbers[numbers < len(self._is_current)]] = False

    def query(self, polygons: Array, shapes: Array, predicate: str | None) -> tuple[Array, Array]:
        """Return the pairs of an index in `shapes` and a row of `polygons` that meet.

        `predicate` is one of Shapely's, or None to compare only the bounding boxes.
        """
        if len(self._recent) > _MOST_RECENT:
            self._tree = shapely.STRtree(polygons.copy())
            self._is_current = np.ones(len(polygons), bool)
            self._recent = set()
        shape, row = self._tree.query(shapes, predicate)
        is_current = self._is_current[row]
        recent = np.fromiter(self._recent, np.intp, len(self._recent))
        recent_shape, recent_index = shapely.STRtree(polygons[recent]).query(shapes, predicate)
        return (
            np.append(shape[is_current], recent_shape),
            np.append(row[is_current], recent[recent_index]),
        )
