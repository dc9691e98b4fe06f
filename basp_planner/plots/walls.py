"""Draw an occupancy grid under a roadmap, and mark the contacts that the wall check found."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.formats.occupancy_grid import FREE, OCCUPIED, OccupancyGrid
from basp_planner.model.vehicle import Vehicle
from basp_planner.plots.canvas import add_image, add_lines
from basp_planner.walls.contacts import FAULTS, Contact, Hazard
from basp_planner.walls.sweep import Body
from basp_planner.walls.wall_map import WallMap

# Shades of grey, from 0 for black to 255 for white.
_FREE_SHADE = 255
_UNKNOWN_SHADE = 215
_OCCUPIED_SHADE = 20
_OFF_MAP_COLOUR = "#e4f1f1"
_PIXELS = 1400  # along the diagonal of a view, about as many as the picture has
_DRAWN_DIAGONALS = 1.0  # from the middle of a view. The axes may show more than the view itself
_DISC_POINTS = 49


class _Mark(NamedTuple):
    label: str
    marker: str
    colour: str


_MARKS = {
    Hazard.OBSTACLE: _Mark("body touches an obstacle", "X", "#e00000"),
    Hazard.CLEARANCE: _Mark("obstacle within the clearance", "D", "#f08000"),
    Hazard.UNKNOWN: _Mark("unknown cells", "s", "#8040c0"),
    Hazard.OFF_MAP: _Mark("leaves the map", "v", "#008080"),
    Hazard.REQUESTED_TURN: _Mark("no room for every turn", "o", "#d8c000"),
}


class WallBackdrop:
    """A map and its contacts, as the `Backdrop` of a layout.

    `contacts` has each contact together with the vehicle, in the load profile that made it.
    """

    def __init__(self, walls: WallMap, contacts: Sequence[tuple[Contact, Vehicle]] = ()) -> None:
        self.level = walls.level
        self._grid = walls.grid
        self._contacts = contacts

    def draw(self, axes: Any, view: Array) -> None:
        """Draw the map round a `view`, a mark at each contact, and the body at each that is a fault."""
        axes.set_facecolor(_OFF_MAP_COLOUR)
        _draw_grid(axes, self._grid, view)
        for hazard, mark in _MARKS.items():
            found = [pair for pair in self._contacts if pair[0].hazard is hazard]
            if not found:
                continue
            is_fault = hazard in FAULTS
            axes.scatter(
                *_xy(np.array([contact.place for contact, _ in found])).T,
                s=45 if is_fault else 18,
                c=mark.colour,
                marker=mark.marker,
                edgecolors="white",
                linewidths=0.5,
                label=mark.label,
                zorder=11 - hazard.value / len(Hazard),  # over the labels, and the worst on top
            )
            if is_fault:
                bodies = [_xy(_body_outline(*pair)) for pair in found]
                add_lines(axes, bodies, colors=mark.colour, linewidths=0.6, alpha=0.6, zorder=5)


def _xy(points: Array) -> Array:
    return np.column_stack((points.real, points.imag))


def _draw_grid(axes: Any, grid: OccupancyGrid, view: Array) -> None:
    """Draw the cells in and around a view. Where a pixel has several cells, the darkest shows."""
    low, high = view @ (1, 1j)
    middle = grid.to_cells((low + high) / 2)
    diagonal = abs(high - low) / grid.resolution  # [cells]
    reach = _DRAWN_DIAGONALS * diagonal
    left, bottom = (max(int(value - reach), 0) for value in (middle.real, middle.imag))
    right, top = (max(int(value + reach), 0) + 1 for value in (middle.real, middle.imag))
    cells = grid.cells[bottom:top, left:right]
    shades = np.full(cells.shape, _UNKNOWN_SHADE, np.uint8)
    shades[cells == FREE] = _FREE_SHADE
    shades[cells == OCCUPIED] = _OCCUPIED_SHADE
    step = math.ceil(diagonal / _PIXELS)
    for axis in (0, 1):
        shades = np.minimum.reduceat(shades, np.arange(0, shades.shape[axis], step), axis)
    corner = grid.from_cells(complex(left, bottom))
    add_image(axes, shades, grid.resolution * step, corner, grid.yaw)


def _body_outline(contact: Contact, vehicle: Vehicle) -> Array:
    """Return the closed outline [m] of the body at a contact, without its clearance."""
    body = Body.of(vehicle, 0.0)
    if body.is_disc:
        rim = body.half_length * np.exp(1j * np.linspace(0, math.tau, _DISC_POINTS))
    else:
        ahead, left = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)]).T
        rim = body.half_length * ahead + 1j * body.half_width * left
    pose = contact.pose
    return complex(pose.x, pose.y) + (body.offset + rim) * cmath.exp(1j * (pose.yaw or 0.0))
