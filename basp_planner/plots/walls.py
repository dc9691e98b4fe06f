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

# Shades of grey, from 0 for black to 255 for white. The darkest of several cells shows.
_FREE_SHADE = 255
_UNKNOWN_SHADE = 215
_OCCUPIED_SHADE = 20
_MOST_PIXELS = 1000  # along a side, about as many as the picture has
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

    def outline(self) -> Array:
        """Return the (4, 2) corners [m] of the map."""
        return _xy(self._grid.corners())

    def draw(self, axes: Any) -> None:
        """Draw the map, a mark at each contact, and the body at each that is a fault."""
        grid = self._grid
        shades, cells_per_pixel = _shades(grid)
        add_image(axes, shades, grid.resolution * cells_per_pixel, grid.origin, grid.yaw)
        border = self.outline()[[0, 1, 2, 3, 0]]
        add_lines(axes, [border], colors="0.7", linewidths=0.6, zorder=0.5)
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


def _shades(grid: OccupancyGrid) -> tuple[Array, int]:
    """Return the map as an image, and the cells along a pixel. Thin walls survive on a large map."""
    shades = np.full(grid.cells.shape, _UNKNOWN_SHADE, np.uint8)
    shades[grid.cells == FREE] = _FREE_SHADE
    shades[grid.cells == OCCUPIED] = _OCCUPIED_SHADE
    step = math.ceil(max(shades.shape) / _MOST_PIXELS)
    for axis in (0, 1):
        shades = np.minimum.reduceat(shades, np.arange(0, shades.shape[axis], step), axis)
    return shades, step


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
