"""Read poses and odometry in the roadmap's frame, and write orientations."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from rclpy.node import Node
from transforms3d.euler import euler2quat, quat2euler
from transforms3d.quaternions import qmult, rotate_vector

from basp_planner.driving.settings import TRANSFORM_TIMEOUT
from basp_planner.driving.state import Odometry
from basp_planner.errors import RequestError
from basp_planner.model.pose import Pose
from basp_planner.ros.clock import stamp_to_seconds


def set_pose(pose: Any, x: float, y: float, yaw: float) -> None:
    """Fill in a geometry_msgs/Pose."""
    pose.position.x, pose.position.y = float(x), float(y)
    turn = pose.orientation  # transforms3d orders it w, x, y, z
    turn.w, turn.x, turn.y, turn.z = euler2quat(0, 0, yaw).tolist()


def is_given(stamped: Any) -> bool:
    """Whether a request's PoseStamped differs from an unset one."""
    at, turn = stamped.pose.position, stamped.pose.orientation
    return bool(stamped.header.frame_id or at.x or at.y or turn.x or turn.y or turn.z)


def _wxyz(turn: Any) -> list[float]:
    return [turn.w, turn.x, turn.y, turn.z]


class FrameConverter:
    """TransformLookup through tf2 where it is installed. `timeout` returns a transform's life [s]."""

    def __init__(
        self, node: Node, timeout: Callable[[], float] = lambda: TRANSFORM_TIMEOUT
    ) -> None:
        self._transforms = None
        if find_spec("tf2_ros"):
            from basp_planner.ros.transforms import TransformLookup

            self._transforms = TransformLookup(node, timeout)

    def pose(self, pose: Any, source: str, frame: str, what: str, level: str = "") -> Pose:
        """Return a geometry_msgs/Pose of frame `source` in `frame`. A zero quaternion is any yaw."""
        place, turn = [pose.position.x, pose.position.y, pose.position.z], _wxyz(pose.orientation)
        if not all(abs(value) < 1e100 for value in place + turn):
            raise RequestError(f"{what} holds a value that is not finite", "NOT_FINITE")
        size = math.hypot(*turn)
        turn = [value / size for value in turn] if size > 1e-9 else []
        if source and source.lstrip("/") != frame.lstrip("/"):
            transform = self._transform(source, frame, what)
            rotation, shift = _wxyz(transform.rotation), transform.translation
            place = rotate_vector(place, rotation) + (shift.x, shift.y, shift.z)
            turn = turn and list(qmult(rotation, turn))
        return Pose(float(place[0]), float(place[1]), quat2euler(turn)[2] if turn else None, level)

    def odometry(self, message: Any, frame: str) -> Odometry:
        """Return a nav_msgs/Odometry in `frame`."""
        pose = self.pose(message.pose.pose, message.header.frame_id, frame, "the odometry")
        rates = message.twist.twist.linear.x, message.twist.twist.angular.z
        if pose.yaw is None or not all(map(math.isfinite, rates)):
            raise RequestError("the odometry has no orientation, or no finite speed", "NOT_FINITE")
        return Odometry(stamp_to_seconds(message.header.stamp), pose.x, pose.y, pose.yaw, *rates)

    def _transform(self, source: str, frame: str, what: str) -> Any:
        mismatch = f"{what} is in frame {source!r}, and the roadmap in {frame!r}"
        if self._transforms is None:
            raise RequestError(
                f"{mismatch}; transforming needs tf2_ros, which is not installed", "WRONG_FRAME"
            )
        try:
            return self._transforms.newest(source, frame)
        except RequestError as error:
            raise RequestError(f"{mismatch}; {error}", "WRONG_FRAME") from None


Frames = FrameConverter  # RENAMED
