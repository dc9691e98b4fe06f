"""Convert between ROS poses, which may be in any tf frame, and the library's planar poses.

The library knows one frame only, the roadmap's. `transforms` looks up the way there, and is used
only where tf2_ros is installed.
"""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from transforms3d.euler import euler2quat, quat2euler
from transforms3d.quaternions import qmult, rotate_vector

from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.settings import TRANSFORM_TIMEOUT
from basp_planner.errors import RequestError
from basp_planner.model.pose import Pose
from basp_planner.ros.clock import stamp_to_seconds

_LARGEST_VALUE = 1e100  # a larger one could overflow, and counts as not finite
_SMALLEST_QUATERNION = 1e-9  # one with a smaller norm counts as all zeros


def set_pose(pose: Any, x: float, y: float, yaw: float) -> None:
    """Fill in a geometry_msgs/Pose with a position [m] and a yaw [rad]."""
    pose.position.x, pose.position.y = float(x), float(y)
    orientation = pose.orientation
    orientation.w, orientation.x, orientation.y, orientation.z = euler2quat(0, 0, yaw).tolist()


def is_pose_set(stamped: Any) -> bool:
    """Return whether a PoseStamped has a frame, or differs from the default pose."""
    position = stamped.pose.position
    orientation = stamped.pose.orientation
    values = position.x, position.y, orientation.x, orientation.y, orientation.z
    return bool(stamped.header.frame_id) or any(values)


class FrameConverter:
    """A converter of pose and odometry messages into the roadmap's frame.

    `transform_timeout` returns the age [s] at which a transform is stale. The methods raise
    RequestError if a value is not finite, or if a transform is needed and cannot be had.
    """

    def __init__(
        self, node: Node, transform_timeout: Callable[[], float] = lambda: TRANSFORM_TIMEOUT
    ) -> None:
        self._transforms = None
        if find_spec("tf2_ros"):
            from basp_planner.ros.transforms import TransformLookup

            self._transforms = TransformLookup(node, transform_timeout)

    def pose(
        self, pose: Any, source_frame: str, roadmap_frame: str, label: str, level: str = ""
    ) -> Pose:
        """Convert a geometry_msgs/Pose. `label` names it in an error, as "goal_pose" does.

        An empty source frame means the roadmap's. An all-zero quaternion means any yaw.
        """
        position = [pose.position.x, pose.position.y, pose.position.z]
        quaternion = _wxyz(pose.orientation)
        if not all(abs(value) < _LARGEST_VALUE for value in position + quaternion):
            raise RequestError(f"{label} holds a value that is not finite", "NOT_FINITE")
        orientation = _normalised(quaternion)
        if source_frame and source_frame.lstrip("/") != roadmap_frame.lstrip("/"):
            transform = self._transform(source_frame, roadmap_frame, label).transform
            rotation = _wxyz(transform.rotation)
            shift = transform.translation
            position = rotate_vector(position, rotation) + (shift.x, shift.y, shift.z)
            if orientation is not None:
                orientation = list(qmult(rotation, orientation))
        x, y, _ = position
        yaw = None
        if orientation is not None:
            _, _, yaw = quat2euler(orientation)
        return Pose(float(x), float(y), yaw, level)

    def frame_pose(self, frame: str, roadmap_frame: str, label: str) -> tuple[Pose, float]:
        """Return the newest pose of a frame's origin, and its stamp [s], which is 0 if it is static."""
        if self._transforms is not None:
            self._transforms.catch_up()
        stamped = self._transform(frame, roadmap_frame, label)
        shift = stamped.transform.translation
        _, _, yaw = quat2euler(_wxyz(stamped.transform.rotation))
        return Pose(shift.x, shift.y, yaw), stamp_to_seconds(stamped.header.stamp)

    def odometry(self, message: Any, roadmap_frame: str) -> Odometry:
        """Convert a nav_msgs/Odometry."""
        pose = self.pose(message.pose.pose, message.header.frame_id, roadmap_frame, "the odometry")
        speed = message.twist.twist.linear.x
        angular_speed = message.twist.twist.angular.z
        if pose.yaw is None or not (math.isfinite(speed) and math.isfinite(angular_speed)):
            raise RequestError("the odometry has no orientation, or no finite speed", "NOT_FINITE")
        stamp = stamp_to_seconds(message.header.stamp)
        return Odometry(stamp, pose.x, pose.y, pose.yaw, speed, angular_speed)

    def _transform(self, source_frame: str, roadmap_frame: str, label: str) -> Any:
        mismatch = f"{label} is in frame {source_frame!r}, and the roadmap in {roadmap_frame!r}"
        if self._transforms is None:
            raise RequestError(
                f"{mismatch}; transforming needs tf2_ros, which is not installed", "WRONG_FRAME"
            )
        try:
            return self._transforms.newest(source_frame, roadmap_frame)
        except RequestError as error:
            raise RequestError(f"{mismatch}; {error}", "WRONG_FRAME") from None


def _wxyz(quaternion: Any) -> list[float]:
    """Return a geometry_msgs/Quaternion in the order of transforms3d."""
    return [quaternion.w, quaternion.x, quaternion.y, quaternion.z]


def _normalised(quaternion: list[float]) -> list[float] | None:
    """Return the unit quaternion, or None for all zeros."""
    norm = math.hypot(*quaternion)
    if norm <= _SMALLEST_QUATERNION:
        return None
    return [value / norm for value in quaternion]
