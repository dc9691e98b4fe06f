"""Sweep a body along motions, and find where it touches a region of the map.

The body at the middle of a motion is grown until it holds the body at every other moment of it. If
that misses the region, the whole motion does. If the body itself touches it, or has grown by no more
than `MARGIN`, that is a contact. Any other motion is divided, and its parts are tried in the same way.
So nothing is missed. A rectangle that drives straight grows only in length, so it clears a wall beside it
in one step, however near that is.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, blocks, classes, joined, record, table
from basp_planner.formats.occupancy_grid import OccupancyGrid
from basp_planner.model.vehicle import Vehicle
from basp_planner.walls.motions import divided, parts_of, yaw_range
from basp_planner.walls.regions import Region, Shapes

MARGIN = 0.001  # [m] a body that passes this near may be reported as touching
SPACING = 0.5  # [m] an element has at most one touch for each manoeuvre in a square of this size

_PARTS = 3  # into which a motion is divided when it is in doubt
_MOTIONS_AT_ONCE = 20_000  # which bounds the memory

# A pose at which the body touches the region, once it is grown by `ahead` and `aside`.
TOUCH = record(
    point="c16",  # [m] the reference point
    yaw="f8",  # [rad]
    ahead="f8",  # [m] at either end
    aside="f8",  # [m] on either side
    element="i4",  # as in a MOTION
    manoeuvre="u1",
)


class Body(NamedTuple):
    """A rectangle or a disc [m], whose centre is `offset` ahead of the reference point."""

    half_length: float  # of a disc, this and the next are its radius
    half_width: float
    offset: float
    is_disc: bool

    @staticmethod
    def of(vehicle: Vehicle, clearance: float) -> "Body":
        """Return a vehicle's body, with `clearance` [m] added on every side."""
        if vehicle.radius > 0:
            radius = vehicle.radius + clearance
            return Body(radius, radius, vehicle.body_offset, True)
        half_length = vehicle.length / 2 + clearance
        return Body(half_length, vehicle.width / 2 + clearance, vehicle.body_offset, False)

    @property
    def swing_radius(self) -> float:
        """The distance [m] from the reference point to the furthest point of the body."""
        if self.is_disc:
            return abs(self.offset) + self.half_length
        return math.hypot(abs(self.offset) + self.half_length, self.half_width)

    def swing_circle(self, extra: float = 0.0) -> "Body":
        """Return the disc that holds the body at every yaw, with `extra` [m] on its radius."""
        return Body(self.swing_radius + extra, self.swing_radius + extra, 0.0, True)

    def shapes(self, touches: Array, grid: OccupancyGrid) -> Shapes:
        """Return the grown body of each TOUCH record, in the grid's frame and in cells."""
        centre = touches["point"] + self.offset * np.exp(1j * touches["yaw"])
        return Shapes(
            centre=grid.to_cells(centre),
            facing=np.exp(1j * (touches["yaw"] - grid.yaw)),
            half_length=(self.half_length + touches["ahead"]) / grid.resolution,
            half_width=(self.half_width + touches["aside"]) / grid.resolution,
            is_disc=self.is_disc,
        )


def sweep(body: Body, motions: Array, grid: OccupancyGrid, region: Region) -> Array:
    """Return TOUCH records for the motions that touch a region, about `SPACING` apart."""
    found = [np.empty(0, TOUCH)]
    for block in blocks(len(motions), _MOTIONS_AT_ONCE):
        some = motions[block]
        some = some[region.touches(body.shapes(enclosures(body, some), grid))]
        pieces = in_short_pieces(some)
        squares = [np.floor(pieces[axis] / SPACING) for axis in "xy"]
        group, members = classes([pieces["element"], *squares], pieces["manoeuvre"], 0)
        is_settled = np.zeros(len(members), bool)
        pending = [(pieces, group)]
        while pending:
            pieces, group = pending.pop()
            is_open = ~is_settled[group]
            pieces, group = pieces[is_open], group[is_open]
            touches, is_touching, is_in_doubt = _judge(body, pieces, grid, region)
            settled, first = np.unique(group[is_touching], return_index=True)
            found.append(touches[is_touching][first])
            is_settled[settled] = True

            is_in_doubt &= ~is_settled[group]
            parts, whole = divided(pieces[is_in_doubt], np.full(is_in_doubt.sum(), _PARTS))
            group = group[is_in_doubt][whole]
            pending += [(parts[cut], group[cut]) for cut in blocks(len(parts), _MOTIONS_AT_ONCE)]
    return joined(found)


def in_short_pieces(motions: Array) -> Array:
    """Return the motions, divided into pieces no longer than `SPACING`."""
    counts = np.maximum(np.ceil(motions["length"] / SPACING), 1).astype(int)
    pieces, _ = divided(motions, counts)
    return pieces


def enclosures(body: Body, motions: Array) -> Array:
    """Return a TOUCH record for the middle of each motion, grown to hold the body all along it."""
    middle = parts_of(motions, 0.5, 0.5)
    reach = motions["length"] / 2  # [m] the most that the reference point moves from there
    swing = yaw_range(motions) / 2  # [rad] the most that the body turns
    if body.is_disc:
        ahead = aside = reach + abs(body.offset) * swing
    else:
        slip = middle["heading"] - middle["yaw"]
        # A turn by a moves the point (u, v) by u (cos a - 1) - v sin a, and by u sin a + v (cos a - 1).
        u = abs(body.offset) + body.half_length
        v = body.half_width
        ahead = reach * np.minimum(abs(np.cos(slip)) + swing, 1) + v * swing + u * swing**2 / 2
        aside = reach * np.minimum(abs(np.sin(slip)) + swing / 2, 1) + u * swing + v * swing**2 / 2
    return table(
        TOUCH,
        len(motions),
        point=middle["x"] + 1j * middle["y"],
        yaw=middle["yaw"],
        ahead=ahead,
        aside=aside,
        element=motions["element"],
        manoeuvre=motions["manoeuvre"],
    )


def _judge(
    body: Body, motions: Array, grid: OccupancyGrid, region: Region
) -> tuple[Array, Array, Array]:
    """Return a TOUCH record for each motion, which of the motions touch, and which are in doubt."""
    touches = enclosures(body, motions)
    may_touch = region.touches(body.shapes(touches, grid))
    growth = touches["ahead"] if body.is_disc else np.hypot(touches["ahead"], touches["aside"])
    is_touching = may_touch & (growth <= MARGIN)
    unsure = np.flatnonzero(may_touch & ~is_touching)
    touches["ahead"][unsure] = touches["aside"][unsure] = 0
    is_touching[unsure] = region.touches(body.shapes(touches[unsure], grid))
    return touches, is_touching, may_touch & ~is_touching
