"""Where a vehicle may be while the fleet does not drive it."""

from basp_planner.fleet.adapters.adapter import VehicleAdapter, VehicleReport
from basp_planner.fleet.areas import POSE_NOISE, Area, footprint_at, is_near, tolerance
from basp_planner.model.pose import Pose
from basp_planner.model.vehicle import Vehicle


class Drift:
    """It keeps what it was given, until it is known to be at rest with nothing left to drive.

    Then it has only the ground of its body, and `is_found`.
    """

    def __init__(self, vehicle: Vehicle, link: VehicleAdapter, area: Area) -> None:
        self._vehicle, self._link = vehicle, link
        self._kept = tuple(patch for patch in area if not patch.is_seen)
        self._body = tuple(patch for patch in area if patch.is_seen)
        self.is_asked = self.is_found = False  # the first, whether its link has been reset

    @property
    def area(self) -> Area:
        """The ground that it has."""
        return *self._body, *self._kept

    @property
    def pose(self) -> Pose:
        """Where it stands, once it `is_found`."""
        return self._body[0].end

    def observe(self, report: VehicleReport, pose: Pose, may_reset: bool) -> None:
        """Take a report. `pose` is the last that is known, with its level."""
        if report.pose:
            self._follow(pose)
        if report.is_reset and (
            report.is_route_lost or not report.is_idle
        ):  # that was after the reset
            self.is_asked = False
        self.is_found = bool(self.is_asked and report.is_reset and report.pose)
        if self.is_found:
            self._kept = ()
        elif report.is_idle and may_reset:
            self.reset(pose)

    def _follow(self, pose: Pose) -> None:
        # Bodies may touch as planned, so that the least error would make them overlap.
        planned = (patch.end for patch in reversed(self._kept))
        seen = next((end for end in planned if is_near(end, pose, POSE_NOISE, POSE_NOISE)), pose)
        if (
            not self._body
            or self.pose.yaw is None
            or not is_near(self.pose, seen, POSE_NOISE, POSE_NOISE)
        ):
            self._body = (footprint_at(self._vehicle, seen),)

    def reset(self, pose: Pose) -> None:
        """Tell it to stop and to forget its route, unless it has been told."""
        if not self.is_asked:
            reach = tolerance(self._vehicle)
            self._link.reset(in_doubt=any(not is_near(p.end, pose, reach) for p in self._kept[-1:]))
            self.is_asked = True

    def clear(self) -> None:
        """Give up all its ground."""
        self._kept = self._body = ()
