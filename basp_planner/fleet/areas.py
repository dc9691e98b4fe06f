"""The floor that each vehicle of a live fleet may occupy, as plain polygons.

A vehicle's *allocated area* is all that it could reach with what has been released to it.
The fleet never lets two such areas overlap. That check uses these polygons and no plan, so a
fault in planning can stop vehicles but cannot make them collide.
"""

import cmath
import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import shapely

from basp_planner.fleet.schedule.geometry.body import SweepSamples, VehicleBody
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle

POSE_NOISE = 0.03  # [m] or [rad] by which the reported pose of a vehicle at rest may vary
YAW_TOLERANCE = 0.1  # [rad] within which two yaws count as the same
_LEAST_TRACKING_TOLERANCE = 0.1  # [m]
_ALL_YAWS = np.linspace(0, math.tau, 64)  # [rad]

Owner = TypeVar("Owner", bound=Hashable)


class SweptFootprint(NamedTuple):
    """The convex area that a body covers in one move or at one pose, with its clearance."""

    outline: shapely.Geometry
    levels: frozenset[str]  # one, or two for a move between levels
    end: Pose  # the vehicle's pose at the end of the move
    is_observed: bool = False  # it is where the vehicle was seen, and is no part of a release


# A vehicle's footprints, in the order in which it drives them.
Area = tuple[SweptFootprint, ...]


def tracking_tolerance(vehicle: Vehicle) -> float:
    """Return how far [m] a vehicle may be from where it is meant to be."""
    return max(vehicle.clearance, _LEAST_TRACKING_TOLERANCE)


def is_near(one: Pose, other: Pose, distance: float, angle: float = YAW_TOLERANCE) -> bool:
    """Whether two poses are on one level, and agree within `distance` [m] and `angle` [rad]."""
    if one.level != other.level:
        return False
    gap = math.dist((one.x, one.y), (other.x, other.y))
    yaw_difference = (one.yaw or 0.0) - (other.yaw or 0.0)
    turn = abs(cmath.phase(cmath.rect(1, yaw_difference)))
    return gap <= distance and turn <= angle


def footprint_at(vehicle: Vehicle, pose: Pose, is_bare: bool = False) -> SweptFootprint:
    """Return a vehicle's footprint at a pose, with its clearance unless it `is_bare`.

    If the pose has no yaw, the footprint covers the body at every yaw.
    """
    if is_bare:
        vehicle = replace(vehicle, clearance=0)
    yaws = _ALL_YAWS if pose.yaw is None else np.array([pose.yaw])
    positions = np.full(len(yaws), complex(pose.x, pose.y))
    poses = SweepSamples(np.zeros(len(yaws), int), positions, yaws, np.zeros(len(yaws)))
    corners = VehicleBody(vehicle).corners(poses).reshape(-1, 1).view(float)
    outline = shapely.convex_hull(shapely.linestrings(corners))
    return SweptFootprint(outline, frozenset([pose.level or ""]), pose, is_observed=True)


class AllocatedAreas(Generic[Owner]):
    """A spatial index of every vehicle's area, which tells whose area a footprint would enter."""

    def __init__(self, areas: Mapping[Owner, Area]) -> None:
        self._indexed = [(owner, footprint) for owner, area in areas.items() for footprint in area]
        self._tree = shapely.STRtree([footprint.outline for _, footprint in self._indexed])
        self._added: list[tuple[Owner, SweptFootprint]] = []  # the tree cannot grow

    def add(self, owner: Owner, footprint: SweptFootprint) -> None:
        """Allocate one more footprint to a vehicle."""
        self._added.append((owner, footprint))

    def owners_of(self, footprint: SweptFootprint, besides: Owner | None = None) -> list[Owner]:
        """Return the vehicles, `besides` one, whose areas meet a footprint."""
        hits = sorted(self._tree.query(footprint.outline, "intersects").tolist())
        touched = [self._indexed[index] for index in hits]
        for owner, other in self._added:
            if owner != besides and other.outline.intersects(footprint.outline):
                touched.append((owner, other))
        owners = [
            owner
            for owner, other in touched
            if owner != besides and other.levels & footprint.levels
        ]
        return list(dict.fromkeys(owners))
