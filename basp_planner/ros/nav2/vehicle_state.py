"""The vehicle's pose, from tf as nav2_route has it, and its speed."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from nav_msgs.msg import Odometry
from rclpy.node import Node

from basp_planner.model.pose import Pose
from basp_planner.ros.clock import node_time
from basp_planner.ros.frames import FrameConverter
from basp_planner.ros.nav2.router import VehicleState
from basp_planner.ros.nav2.settings import RouteServerSettings
from basp_planner.ros.qos import BEST_EFFORT

_ODOMETRY_TIMEOUT = 0.5  # [s]
_SPEED_WINDOW = 0.5  # [s] over which poses give a speed


class _TimedPose(NamedTuple):
    """A pose, with its stamp [s]."""

    time: float
    pose: Pose


class VehicleStateSource:
    """A listener to tf and `odom`. With no odometry, it works the speed out from the last poses.

    Attributes:
        frames: The converter of poses, which shares the listener to tf.
    """

    def __init__(self, node: Node, settings: Callable[[], RouteServerSettings]) -> None:
        self._node = node
        self._settings = settings
        self.frames = FrameConverter(node, lambda: settings().transform_timeout)
        self._recent: deque[_TimedPose] = deque()
        self._odometry_speed = 0.0  # [m/s]
        self._odometry_time = -math.inf  # [s]
        node.create_subscription(Odometry, "odom", self._take_odometry, BEST_EFFORT)

    def state(self, frame: str) -> VehicleState:
        """Return the vehicle's state in a frame, moved on to the present time, or raise RequestError."""
        pose, stamp = self.frames.frame_pose(self._settings().base_frame, frame, "the vehicle")
        now = node_time(self._node)
        speed = self._speed_from_poses(_TimedPose(stamp, pose))
        if abs(now - self._odometry_time) <= _ODOMETRY_TIMEOUT:
            speed = self._odometry_speed
        driven_since = speed * max(now - stamp, 0.0) if stamp else 0.0
        yaw = pose.yaw or 0.0
        x, y = pose.x + driven_since * math.cos(yaw), pose.y + driven_since * math.sin(yaw)
        return VehicleState(Pose(x, y, yaw), speed)

    def _take_odometry(self, message: Any) -> None:
        if math.isfinite(speed := message.twist.twist.linear.x):
            self._odometry_speed = speed
            self._odometry_time = node_time(self._node)

    def _speed_from_poses(self, newest: _TimedPose) -> float:
        """Return the mean speed [m/s] along the body, or 0 if the poses span too short a time."""
        recent = self._recent
        if not recent or newest.time != recent[-1].time:
            recent.append(newest)
        while not 0 <= newest.time - recent[0].time <= _SPEED_WINDOW:
            recent.popleft()
        duration = newest.time - recent[0].time
        if duration < _SPEED_WINDOW / 4:
            return 0.0
        pose, before = newest.pose, recent[0].pose
        yaw = pose.yaw or 0.0
        ahead = (pose.x - before.x) * math.cos(yaw) + (pose.y - before.y) * math.sin(yaw)
        return ahead / duration
