"""The reasons not to start, or not to go on. Each check returns a Stop, or None if all is well."""

import math
from dataclasses import replace

import numpy as np

from basp_planner.driving.feedback import PoseError
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.tracker import TrajectoryTracker
from basp_planner.geometry.segments import wrap
from basp_planner.model.conditions import RATE_LIMITS
from basp_planner.model.drive import StopReason
from basp_planner.model.settings import LARGEST_LIMIT
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_START_YAW, _START_SPEED = 0.55, 0.15  # [rad], [m/s] by which a trajectory's start may differ
_MAX_YAW_ERROR = 0.8  # [rad]


def bad_course(
    course: RouteTrajectory, vehicle: Vehicle, may_slow: bool = False
) -> StopReason | None:
    """Check that a course is well formed, and within the vehicle's limits.

    With `may_slow`, only the limits count that no slower pace would keep.
    """
    if may_slow:
        unlimited = {name: LARGEST_LIMIT for name in RATE_LIMITS if getattr(vehicle, name) > 0}
        vehicle = replace(vehicle, **unlimited)  # type: ignore[arg-type]
    fault = course.fault(vehicle)
    return StopReason("BAD_TRAJECTORY", f"the trajectory is refused: {fault}") if fault else None


def bad_start(
    path: Trajectory, age: float, here: Odometry, now: float, settings: FollowerSettings
) -> StopReason | None:
    """Check that the vehicle can take up a trajectory that began `age` [s] ago."""
    if age > settings.planner_timeout:
        return StopReason("BAD_TRAJECTORY", f"the trajectory is {age:.1f} s old")
    # From rest it can start now. A moving start has moved on since it was planned.
    then = max(age - (now - here.stamp), 0.0) if path.speed[0] else 0.0
    x, y, speed = (np.interp(then, path.t, values) for values in (path.x, path.y, path.speed))
    gap = math.hypot(x - here.x, y - here.y)
    turn = abs(wrap(np.interp(then, path.t, np.unwrap(path.yaw)) - here.yaw))
    surge = abs(speed - here.speed)
    if gap > settings.max_tracking_error or turn > _START_YAW or surge > _START_SPEED:
        off = f"{gap:.2f} m, {turn:.2f} rad and {surge:.2f} m/s"
        return StopReason("BAD_TRAJECTORY", f"the trajectory starts {off} from the vehicle")
    return None


def reason_to_stop(tracker: TrajectoryTracker, settings: FollowerSettings) -> StopReason | None:
    """Check the vehicle while it drives. Being behind on its path is no error."""
    if _is_astray(tracker.reported_error, settings) and _is_astray(
        error := tracker.deviation(), settings
    ):
        off = f"{error.distance:.2f} m and {abs(error.yaw):.2f} rad"
        return StopReason("TRACKING_ERROR", f"the vehicle is {off} off its trajectory")
    if 0 < settings.blocked_timeout < tracker.observer.override.blocked_for:
        held = f"the base has not moved for {settings.blocked_timeout:g} s, the blocked_timeout"
        return StopReason(
            "BLOCKED", f"{held}: a safety controller, a brake or an obstacle holds it"
        )
    return None


def _is_astray(error: PoseError, settings: FollowerSettings) -> bool:
    return error.distance > settings.max_tracking_error or abs(error.yaw) > _MAX_YAW_ERROR


def missed(error: PoseError, settings: FollowerSettings) -> StopReason | None:
    """Check the error at the goal."""
    if error.distance <= settings.goal_tolerance:
        return None
    return StopReason("TRACKING_ERROR", f"the vehicle stopped {error.distance:.2f} m from the goal")
