"""The follower's two topics for a fleet."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from basp_planner import msg
from basp_planner.driving.follower import Follower
from basp_planner.driving.release_follower import ReleaseFollower
from basp_planner.ros.release_messages import release_of, report_message
from basp_planner.ros.runner import RELIABLE, now

_PERIOD = 0.1  # [s] between reports with no news


class FleetTopics:
    """Takes `release`, and publishes `vehicle_report` while someone listens."""

    def __init__(
        self,
        node: Node,
        driver: Follower,
        use_frame: Callable[[str], None],
        frame: Callable[[], str],
    ) -> None:
        self._node, self._driver, self._use_frame, self._frame = node, driver, use_frame, frame
        self.drive = ReleaseFollower(driver)
        self._publisher = node.create_publisher(msg.VehicleReport, "vehicle_report", RELIABLE)
        self._gist: tuple[Any, ...] = ()
        self._reported_at = -math.inf
        node.create_subscription(msg.Release, "release", self._take, RELIABLE)

    def _take(self, message: Any) -> None:
        if not self._driver.mission:
            self._use_frame(message.trajectory.header.frame_id)
        self.drive.take(release_of(message))

    def report(self) -> None:
        """Publish a report, if there is news or one is due."""
        if not self._publisher.get_subscription_count():
            return
        time = now(self._node)
        said = self.drive.report(time)
        gist = said.route_id, int(said.progress), said.released, said.idle
        if gist != self._gist or abs(time - self._reported_at) >= _PERIOD:
            self._gist, self._reported_at = gist, time
            message = report_message(said)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = self._frame()
            self._publisher.publish(message)
