"""Convert what a fleet and a follower tell each other to messages, and back."""

import array
import math
from typing import Any

import numpy as np

from basp_planner import msg
from basp_planner.driving.fleet_drive import Release, Tidings
from basp_planner.model.drive import Stop
from basp_planner.model.pose import Pose
from basp_planner.ros.route_messages import course_from_message, trajectory_to_message


def release_to_message(release: Release, frame: str) -> Any:
    """Return a Release."""
    message = msg.Release(progress=array.array("d", release.progress.tobytes()))
    if release.trajectory:
        message.trajectory = trajectory_to_message(release.trajectory)
    message.trajectory.route_id, message.trajectory.header.frame_id = release.route_id, frame
    return message


def release_from_message(message: Any) -> Release:
    """Return the release in a message."""
    path = course_from_message(message.trajectory).trajectory if len(message.trajectory.t) else None
    return Release(message.trajectory.route_id, path, np.array(message.progress, float))


def report_to_message(said: Tidings) -> Any:
    """Return a VehicleReport with no header."""
    message = msg.VehicleReport(
        route_id=said.route_id, progress=said.progress, released=said.released, idle=said.idle
    )
    if said.pose:
        message.located, message.speed = True, float(said.speed)
        message.x, message.y, message.yaw = map(float, said.pose[:3])  # type: ignore[arg-type]
    if said.trouble:
        message.reason, message.message = said.trouble[:2]
    return message


def report_from_message(message: Any, frame: str) -> Tidings | None:
    """Return what a VehicleReport says in `frame`, or None if a value is not finite."""
    numbers = message.progress, message.released, message.x, message.y, message.yaw, message.speed
    if not all(map(math.isfinite, numbers)):
        return None
    is_located = message.located and message.header.frame_id == frame
    return Tidings(
        message.route_id,
        message.progress,
        message.released,
        message.idle,
        Pose(message.x, message.y, message.yaw) if is_located else None,
        message.speed,
        Stop(message.reason, message.message) if message.reason else None,
    )


release_message = release_to_message  # RENAMED
release_of = release_from_message  # RENAMED
report_message = report_to_message  # RENAMED
tidings_of = report_from_message  # RENAMED
