"""The area that a detached vehicle keeps for itself, as an obstacle to the others."""

from basp_planner.fleet.areas import (
    POSE_NOISE,
    Area,
    footprint_at,
    is_near,
    tracking_tolerance,
)
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle


class ObstacleArea:
    """A detached vehicle's body where it was last seen, and what had been released to it before.

    The vehicle may still drive that release, perhaps after a long silence. So it stays allocated
    until the controller knows that the vehicle is at rest with nothing left to drive.
    """

    def __init__(self, vehicle_type: Vehicle, area: Area) -> None:
        self._vehicle_type = vehicle_type
        self._released = tuple(footprint for footprint in area if not footprint.is_observed)
        self._body = tuple(footprint for footprint in area if footprint.is_observed)  # one, or none

    @property
    def area(self) -> Area:
        """All that the vehicle may occupy."""
        return (*self._body, *self._released)

    @property
    def body_pose(self) -> Pose:
        """Where the body stands. `follow` must have been called."""
        return self._body[0].end

    @property
    def observed_pose(self) -> Pose | None:
        """The same, or None if the vehicle has not been seen since it was detached."""
        return self.body_pose if self._body else None

    def follow(self, pose: Pose) -> None:
        """Move the body to a reported pose, unless that differs only by noise."""
        pose = self._snapped_to_release(pose)
        if self._body and self.body_pose.yaw is not None and _is_same_pose(self.body_pose, pose):
            return
        self._body = (footprint_at(self._vehicle_type, pose),)

    def _snapped_to_release(self, pose: Pose) -> Pose:
        """Return the planned pose that a report stands for, if there is one.

        Two bodies may touch as planned. The least error would then make them overlap.
        """
        for footprint in reversed(self._released):
            if _is_same_pose(footprint.end, pose):
                return footprint.end
        return pose

    def is_release_unfinished(self, pose: Pose) -> bool:
        """Whether a vehicle at this pose has not reached the end of what was released to it."""
        if not self._released:
            return False
        return not is_near(self._released[-1].end, pose, tracking_tolerance(self._vehicle_type))

    def free_release(self) -> None:
        """Keep only the body."""
        self._released = ()

    def free_all(self) -> None:
        """Keep nothing, for a vehicle that is off the floor."""
        self._released = ()
        self._body = ()


def _is_same_pose(one: Pose, other: Pose) -> bool:
    return is_near(one, other, POSE_NOISE, POSE_NOISE)
