"""The floor that a vehicle's body covers, with its clearance, at rest and as it moves.

A *sweep* is one motion of the body: a move, or a rest. It is sampled so densely that no point of
the body strays more than 4 mm from the chord between two samples, and the body is grown by that
much. So the convex hull of a sweep's outlines, which `zones` takes, holds the whole motion.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.segments import advance, curvature_at
from basp_planner.model.vehicle import Vehicle

_MAX_DEVIATION = 0.004  # [m] by which a point of the body may leave the chord between two samples
_CONTACT = 2e-5  # [m] taken off the body, so that bodies which only touch do not overlap
_DISC_SIDES = 32  # of the polygon around a disc
_MOVE_PER_WIDTH = 1.25  # the length of a move, over the grown body's shorter side
_SHORTEST_MOVE = 0.2  # [m]
_LONGEST_MOVE = 1.0  # [m]
_ROUNDING = 1e-6  # of a count, so that rounding errors do not add a sample


class SweepSamples(NamedTuple):
    """Poses along some sweeps, sorted by sweep. Each array has shape (samples,)."""

    sweep: Array  # the number of the sweep that the sample belongs to
    position: Array  # [m] x + iy
    yaw: Array  # [rad]
    margin: Array  # [m] by which the body is grown, to cover what lies between samples

    @staticmethod
    def at_rest(vertices: Array) -> "SweepSamples":
        """Return a sweep of one sample for each VERTEX record."""
        count = len(vertices)
        position = vertices["x"] + 1j * vertices["y"]
        return SweepSamples(np.arange(count), position, vertices["yaw"], np.zeros(count))

    def take(self, index: Array | slice) -> "SweepSamples":
        """Return some of the samples."""
        return SweepSamples(*(column[index] for column in self))

    def merged(self, other: "SweepSamples") -> "SweepSamples":
        """Return these and other samples."""
        both = SweepSamples(*map(np.append, self, other))
        return both.take(np.argsort(both.sweep, kind="stable"))


class VehicleBody:
    """A vehicle's rectangle or disc, grown by its clearance.

    Attributes:
        move_length: The greatest length [m] of a move. Small bodies get short moves, so that a
            move's zone is not much larger than the body.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._offset = vehicle.body_offset
        self._is_disc = vehicle.radius > 0
        growth = vehicle.clearance - _CONTACT
        if self._is_disc:
            self._half_length = self._half_width = vehicle.radius + growth
            corner_distance = 0.0  # turning a disc about its centre moves nothing
        else:
            self._half_length = vehicle.length / 2 + growth
            self._half_width = vehicle.width / 2 + growth
            corner_distance = abs(complex(self._half_length, self._half_width))
        # How far [m] from the reference point a turn moves anything.
        self._swing_radius = abs(self._offset) + corner_distance
        shorter_side = 2 * min(self._half_length, self._half_width)
        self.move_length = min(max(_MOVE_PER_WIDTH * shorter_side, _SHORTEST_MOVE), _LONGEST_MOVE)

    def sample_drives(self, shapes: Array, sweep: Array, is_reverse: Array) -> SweepSamples:
        """Return samples along SHAPE records, given the sweep and the gear of each."""
        lengths = shapes["length"]
        curvature = np.maximum(abs(shapes["curvature"]), abs(curvature_at(shapes, lengths)))
        # This bounds |p''(s)| for each point p of the body, which then keeps within
        # bending h^2 / 8 of a chord of length h.
        bending = curvature + self._swing_radius * (curvature**2 + abs(shapes["sharpness"]))
        chords = np.maximum(np.ceil(lengths * np.sqrt(bending / (8 * _MAX_DEVIATION))), 1)
        spacing = lengths / chords
        margin = bending * spacing**2 / 8
        shape, index = expand(np.zeros(len(shapes), int), chords.astype(int) + 1)
        x, y, heading = advance(shapes.take(shape), index * spacing[shape])
        yaw = heading + np.where(is_reverse[shape], math.pi, 0.0)
        return SweepSamples(sweep[shape], x + 1j * y, yaw, margin[shape])

    def sample_turns(self, vertices: Array, angles: Array, sweep: Array) -> SweepSamples:
        """Return samples of turns on the spot by `angles` [rad], from VERTEX records."""
        chords_per_radian = math.sqrt(self._swing_radius / (8 * _MAX_DEVIATION))
        chords = np.ceil(abs(angles) * chords_per_radian - _ROUNDING).astype(int)
        turn, index = expand(np.zeros(len(angles), int), chords + 1)
        spacing = (angles / np.maximum(chords, 1))[turn]
        position = (vertices["x"] + 1j * vertices["y"])[turn]
        yaw = vertices["yaw"][turn] + index * spacing
        return SweepSamples(sweep[turn], position, yaw, self._swing_radius * spacing**2 / 8)

    def corners(self, samples: SweepSamples) -> Array:
        """Return points x + iy whose hull holds the body at each sample, of shape (samples, corners)."""
        facing = np.exp(1j * samples.yaw)[:, None]
        margin = samples.margin[:, None]
        centre = samples.position[:, None] + self._offset * facing
        if self._is_disc:
            # The polygon's sides face along the axes, where lanes most often run.
            rim = np.exp(1j * math.tau * (np.arange(_DISC_SIDES) + 0.5) / _DISC_SIDES)
            return centre + (self._half_length + margin) * rim / math.cos(math.pi / _DISC_SIDES)
        ahead = (self._half_length + margin) * np.array([1, 1, -1, -1])
        left = (self._half_width + margin) * np.array([1, -1, -1, 1])
        return centre + facing * (ahead + 1j * left)
