"""Regions of a map, and exact tests of many rectangles or discs against them.

A cell is a whole square, and not its centre. A shape is tested one row of cells at a time: it covers
a range of columns there, whose cells are counted in a summed-area table. Everything here is in the
grid's frame and in cells, so cell (row, column) has its lower left corner at column + i row.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, blocks, expand

_ROWS_AT_ONCE = 200_000  # over all shapes, which bounds the temporary arrays
_FLAT = 1e-12  # the sine of an angle, below which a side runs along the rows


class Shapes(NamedTuple):
    """Rectangles, or else discs. Each array has shape (shapes,)."""

    centre: Array  # complex
    facing: Array  # complex, of length 1: the direction of a rectangle's length
    half_length: Array  # of a disc, this and the next are its radius
    half_width: Array
    is_disc: bool

    def take(self, index: Array | slice) -> "Shapes":
        """Return some of the shapes."""
        return Shapes(
            self.centre[index],
            self.facing[index],
            self.half_length[index],
            self.half_width[index],
            self.is_disc,
        )

    def half_extents(self) -> tuple[Array, Array]:
        """Return how far each reaches from its centre in x, and in y."""
        if self.is_disc:
            return self.half_length, self.half_length
        cos, sin = abs(self.facing.real), abs(self.facing.imag)
        return (
            self.half_length * cos + self.half_width * sin,
            self.half_length * sin + self.half_width * cos,
        )


class Cells:
    """The region of those cells of a map that a (rows, columns) mask selects."""

    def __init__(self, mask: Array) -> None:
        self._mask = mask
        self._height, self._width = mask.shape
        # Entry (r, c) counts the selected cells below row r and left of column c.
        self._sums = np.zeros((self._height + 1, self._width + 1), np.int32)
        np.cumsum(mask, axis=1, dtype=np.int32, out=self._sums[1:, 1:])
        for row in range(1, self._height):  # several times quicker than a sum along axis 0
            self._sums[row + 1] += self._sums[row]

    def touches(self, shapes: Shapes) -> Array:
        """Return whether each shape overlaps any of the cells."""
        bottom, top, left, right = self._bounding_boxes(shapes)
        suspects = np.flatnonzero(self._count(bottom, top, left, right))
        is_touching = np.zeros(len(bottom), bool)
        most_rows = int((top - bottom).max(initial=1))
        for block in blocks(len(suspects), _ROWS_AT_ONCE // most_rows + 1):
            index = suspects[block]
            shape, row = expand(bottom[index], top[index] - bottom[index])
            first, end = self._columns(shapes.take(index[shape]), row)
            is_touching[index[shape[self._count(row, row + 1, first, end) > 0]]] = True
        return is_touching

    def place(self, shape: Shapes) -> complex:
        """Return the centre of the cell that lies deepest in one shape, which must touch some."""
        (bottom,), (top,), _, _ = self._bounding_boxes(shape)
        rows = np.arange(bottom, top)
        first, end = self._columns(shape.take(np.zeros(len(rows), int)), rows)
        index, column = expand(first, end - first)
        centres = (column + 0.5 + 1j * (rows[index] + 0.5))[self._mask[rows[index], column]]
        return complex(centres[np.argmin(abs(centres - shape.centre))])

    def _bounding_boxes(self, shapes: Shapes) -> tuple[Array, Array, Array, Array]:
        """Return the range of rows of each shape, and then its range of columns."""
        reach_x, reach_y = shapes.half_extents()
        x, y = shapes.centre.real, shapes.centre.imag
        rows = _cell_range(y - reach_y, y + reach_y, self._height)
        columns = _cell_range(x - reach_x, x + reach_x, self._width)
        return *rows, *columns

    def _columns(self, shapes: Shapes, row: Array) -> tuple[Array, Array]:
        """Return the range of columns that each shape covers in a row that it reaches."""
        low = row - shapes.centre.imag
        high = low + 1
        if shapes.is_disc:
            nearest = np.clip(0.0, low, high)
            right = left = np.sqrt(np.maximum(shapes.half_length**2 - nearest**2, 0))
        else:
            right = _rightmost(shapes, low, high)
            left = _rightmost(shapes, -high, -low)  # a half turn maps a rectangle onto itself
        return _cell_range(shapes.centre.real - left, shapes.centre.real + right, self._width)

    def _count(self, bottom: Array, top: Array, left: Array, right: Array) -> Array:
        sums = self._sums
        return sums[top, right] - sums[top, left] - sums[bottom, right] + sums[bottom, left]


class OffMap:
    """The region outside a map of this many rows and columns."""

    def __init__(self, height: int, width: int) -> None:
        self._height = height
        self._width = width

    def touches(self, shapes: Shapes) -> Array:
        """Return whether each shape reaches past the map's border."""
        reach_x, reach_y = shapes.half_extents()
        x, y = shapes.centre.real, shapes.centre.imag
        leaves_in_x = (x < reach_x) | (x + reach_x > self._width)
        leaves_in_y = (y < reach_y) | (y + reach_y > self._height)
        return leaves_in_x | leaves_in_y

    def place(self, shape: Shapes) -> complex:
        """Return the centre of one shape."""
        return complex(shape.centre[0])


Region = Cells | OffMap


def _cell_range(low: Array, high: Array, count: int) -> tuple[Array, Array]:
    """Return the first cell that each interval overlaps, and the one after its last."""
    first = np.clip(np.floor(low), 0, count).astype(np.intp)
    end = np.clip(np.ceil(high), first, count).astype(np.intp)
    return first, end


def _rightmost(rectangles: Shapes, low: Array, high: Array) -> Array:
    """Return the greatest x of each rectangle for y from `low` to `high`, all from its centre."""
    along = np.where(rectangles.facing.real < 0, -rectangles.facing, rectangles.facing)
    across = np.where(along.imag > 0, -1j * along, 1j * along)
    # Both point to the right, so they are the normals of the sides that meet at the rightmost corner.
    corner = rectangles.half_length * along + rectangles.half_width * across
    y = np.clip(corner.imag, low, high)
    rise = y - corner.imag
    inset_along = rise * along.imag / np.maximum(along.real, _FLAT)
    inset_across = rise * across.imag / np.maximum(across.real, _FLAT)
    return corner.real - np.maximum(inset_along, inset_across)
