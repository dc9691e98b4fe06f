"""The ground that each vehicle has, as plain geometry. No plan can make two of these overlap."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from basp_planner.fleet.schedule.geometry.body import Body, Poses
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle

_LEAST_TOLERANCE = 0.1  # [m]
YAW_TOLERANCE = 0.1  # [rad]
POSE_NOISE = 0.03  # [m] or [rad] by which the reported pose of a vehicle at rest may vary


class SweptFootprint(NamedTuple):
    """A convex area on one or two levels, in which the vehicle comes to `end`."""

    outline: shapely.Geometry
    levels: frozenset[str]
    end: Pose
    is_seen: bool = False  # it is where the vehicle was seen, and no part of a release


Area = tuple[SweptFootprint, ...]


def tolerance(vehicle: Vehicle) -> float:
    """Return how far [m] a vehicle may be from where it is meant to be."""
    return max(vehicle.clearance, _LEAST_TOLERANCE)


def is_near(one: Pose, other: Pose, distance: float, angle: float = YAW_TOLERANCE) -> bool:
    """Whether two poses agree within `distance` [m] and `angle` [rad], on one level."""
    turn = abs(cmath.phase(cmath.rect(1, (one.yaw or 0.0) - (other.yaw or 0.0))))
    return math.dist(one[:2], other[:2]) <= distance and turn <= angle and one.level == other.level


def footprint_at(vehicle: Vehicle, pose: Pose, is_bare: bool = False) -> SweptFootprint:
    """Return the body at a pose, with its clearance unless it `is_bare`. With no yaw, it covers every yaw."""
    place, body = (
        complex(pose.x, pose.y),
        Body(replace(vehicle, clearance=0) if is_bare else vehicle),
    )
    yaws = np.linspace(0, math.tau, 64) if pose.yaw is None else np.array([pose.yaw])
    poses = Poses(np.zeros(len(yaws), int), np.full(len(yaws), place), yaws, np.zeros(len(yaws)))
    points = body.corners(poses).reshape(-1, 1).view(float)
    outline = shapely.convex_hull(shapely.linestrings(points))
    return SweptFootprint(outline, frozenset([pose.level or ""]), pose, True)


class AllocatedAreas:
    """Every vehicle's area, by its number."""

    def __init__(self, areas: Sequence[Area]) -> None:
        self._patches = [patch for area in areas for patch in area]
        self._owners = [vehicle for vehicle, area in enumerate(areas) for _ in area]
        self._tree = shapely.STRtree([patch.outline for patch in self._patches])
        self._added: list[tuple[int, SweptFootprint]] = []

    def add(self, vehicle: int, patch: SweptFootprint) -> None:
        """Give a vehicle one more patch."""
        self._added.append((vehicle, patch))

    def holders(self, vehicle: int, patch: SweptFootprint) -> list[int]:
        """Return the other vehicles that have any of a patch."""
        touched = self._tree.query(patch.outline, "intersects").tolist()
        found = [(self._owners[index], self._patches[index]) for index in touched]
        found += [
            (v, p) for v, p in self._added if v != vehicle and p.outline.intersects(patch.outline)
        ]
        return sorted({v for v, other in found if v != vehicle and other.levels & patch.levels})


body_at = footprint_at  # RENAMED
