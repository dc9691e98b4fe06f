"""The ground that a vehicle's grown body covers."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.geometry.segments import advance, curvature_at
from basp_planner.model.vehicle import Vehicle

_STRAY = 0.004  # [m] by which a point of the body may leave the chord between two samples
_TOUCH = 2e-5  # [m] bodies that only touch do not overlap
_SIDES = 32  # of the polygon around a disc


class SweepSamples(NamedTuple):
    """Samples of sweeps, sorted by `owner`. `margin` [m] covers what lies between them."""

    owner: Array
    place: Array  # complex
    yaw: Array
    margin: Array

    @staticmethod
    def at_rest(vertices: Array) -> "SweepSamples":
        """Return one sample of each VERTEX."""
        place, count = vertices["x"] + 1j * vertices["y"], len(vertices)
        return SweepSamples(np.arange(count), place, vertices["yaw"], np.zeros(count))

    def merged(self, other: "SweepSamples") -> "SweepSamples":
        """Return these and other samples."""
        columns = [np.append(*pair) for pair in zip(self, other, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return SweepSamples(*(column[order] for column in columns))


class VehicleBody:
    """A rectangle or a disc, with its clearance."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._offset, self.is_disc = vehicle.body_offset, vehicle.radius > 0
        size = complex(vehicle.length, vehicle.width) / 2
        grown = vehicle.clearance - _TOUCH
        self._half = (vehicle.radius * (1 + 1j) if self.is_disc else size) + grown * (1 + 1j)
        # How far [m] from the reference point a turn moves anything.
        self._reach = abs(self._offset) + (0 if self.is_disc else abs(self._half))
        self.step = min(max(2.5 * min(self._half.real, self._half.imag), 0.2), 1.0)  # [m] a move

    def along(self, shapes: Array, owner: Array, reverse: Array) -> SweepSamples:
        """Return samples along shapes, each with its `owner` and gear."""
        peak = np.maximum(abs(shapes["curvature"]), abs(curvature_at(shapes, shapes["length"])))
        bending = peak + self._reach * (peak**2 + abs(shapes["sharpness"]))  # bounds |p''|
        chords = np.maximum(np.ceil(shapes["length"] * np.sqrt(bending / (8 * _STRAY))), 1)
        shape, index = expand(np.zeros(len(shapes), int), chords.astype(int) + 1)
        x, y, heading = advance(shapes.take(shape), index * (shapes["length"] / chords)[shape])
        margin = bending * (shapes["length"] / chords) ** 2 / 8
        return SweepSamples(
            owner[shape], x + 1j * y, heading + math.pi * reverse[shape], margin[shape]
        )

    def turning(self, vertices: Array, angle: Array, owner: Array) -> SweepSamples:
        """Return samples of turns by `angle` [rad] from VERTEX records."""
        chords = np.ceil(abs(angle) * math.sqrt(self._reach / (8 * _STRAY)) - 1e-6).astype(int)
        turn, index = expand(np.zeros(len(angle), int), chords + 1)
        step = (angle / np.maximum(chords, 1))[turn]
        place = (vertices["x"] + 1j * vertices["y"])[turn]
        yaw = vertices["yaw"][turn] + index * step
        return SweepSamples(owner[turn], place, yaw, self._reach * step**2 / 8)

    def corners(self, poses: SweepSamples) -> Array:
        """Return complex points, a row for each pose, whose hull holds the body there."""
        facing, margin = np.exp(1j * poses.yaw)[:, None], poses.margin[:, None]
        centre = poses.place[:, None] + self._offset * facing
        if self.is_disc:  # its sides face along the axes, where lanes most often run
            rim = np.exp(1j * math.tau * (np.arange(_SIDES) + 0.5) / _SIDES)
            return centre + (self._half.real + margin) * rim / math.cos(math.pi / _SIDES)
        ahead = (self._half.real + margin) * np.array([1, 1, -1, -1])
        return centre + facing * (
            ahead + 1j * (self._half.imag + margin) * np.array([1, -1, -1, 1])
        )


Body = VehicleBody  # RENAMED
Poses = SweepSamples  # RENAMED
