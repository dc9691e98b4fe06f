"""Convert what the fleet node and a follower tell each other to messages, and back.

The fleet sends a Release, which is the part of its route that a vehicle may now drive. The follower
answers with a VehicleReport, which says where the vehicle is and how far it has got.
"""

import array
import math
from typing import Any

import numpy as np

from basp_planner import msg
from basp_planner.driving.release_follower import FollowerReport, Release
from basp_planner.model.drive import StopReason
from basp_planner.model.pose import Pose
from basp_planner.ros.route_messages import route_trajectory_from_message, trajectory_to_message


def release_to_message(release: Release, frame: str) -> Any:
    """Return a release, whose positions are in `frame`, as a message."""
    message = msg.Release(progress=array.array("d", release.progress.tobytes()))
    message.keeps_stop = release.keeps_stop
    if release.trajectory:
        message.trajectory = trajectory_to_message(release.trajectory)
    message.trajectory.route_id = release.route_id
    message.trajectory.header.frame_id = frame
    return message


def release_from_message(message: Any) -> Release:
    """Return the release in a message. One with no samples only names a new route."""
    trajectory = None
    if len(message.trajectory.t):
        trajectory = route_trajectory_from_message(message.trajectory).trajectory
    progress = np.array(message.progress, float)
    return Release(message.trajectory.route_id, trajectory, progress, message.keeps_stop)


def report_to_message(report: FollowerReport) -> Any:
    """Return a report as a VehicleReport with no header."""
    message = msg.VehicleReport(
        route_id=report.route_id,
        progress=report.progress,
        released=report.released,
        idle=report.idle,
    )
    if report.pose:
        message.located = True
        message.x = float(report.pose.x)
        message.y = float(report.pose.y)
        message.yaw = float(report.pose.yaw)  # type: ignore[arg-type]
        message.speed = float(report.speed)
    if report.trouble:
        message.reason = report.trouble.reason
        message.message = report.trouble.message
    return message


def report_from_message(message: Any, frame: str) -> FollowerReport | None:
    """Return the report in a VehicleReport, or None if one of its numbers is not finite.

    A pose in any other frame than `frame` counts as unknown.
    """
    numbers = message.progress, message.released, message.x, message.y, message.yaw, message.speed
    if not all(map(math.isfinite, numbers)):
        return None
    is_located = message.located and message.header.frame_id == frame
    return FollowerReport(
        route_id=message.route_id,
        progress=message.progress,
        released=message.released,
        idle=message.idle,
        pose=Pose(message.x, message.y, message.yaw) if is_located else None,
        speed=message.speed,
        trouble=StopReason(message.reason, message.message) if message.reason else None,
    )
