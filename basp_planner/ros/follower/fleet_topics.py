"""The two topics by which a fleet manager drives a follower.

On `release` the fleet sends the part of a route that the vehicle may drive. On `vehicle_report` the
follower answers with its pose and its progress. `ReleaseFollower` has the logic behind both.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node

from basp_planner import msg
from basp_planner.driving.follower import Follower
from basp_planner.driving.release_follower import ReleaseFollower
from basp_planner.ros.clock import node_time
from basp_planner.ros.qos import RELIABLE
from basp_planner.ros.release_messages import release_from_message, report_to_message

_REPORT_PERIOD = 0.1  # [s] between reports with no urgent change


class _UrgentFields(NamedTuple):
    """The parts of a report whose change the fleet must hear of at once."""

    route_id: str
    steps_passed: int
    released: float
    idle: bool


class FleetTopics:
    """The subscription to `release`, and the publisher of `vehicle_report`.

    `set_frame` and `get_frame` reach the node's record of the roadmap's frame.
    """

    def __init__(
        self,
        node: Node,
        follower: Follower,
        set_frame: Callable[[str], None],
        get_frame: Callable[[], str],
    ) -> None:
        self.release_follower = ReleaseFollower(follower)
        self._node = node
        self._follower = follower
        self._set_frame = set_frame
        self._get_frame = get_frame
        self._reported: _UrgentFields | None = None
        self._reported_at = -math.inf  # [s]
        self._publisher = node.create_publisher(msg.VehicleReport, "vehicle_report", RELIABLE)
        node.create_subscription(msg.Release, "release", self._take_release, RELIABLE)

    def _take_release(self, message: Any) -> None:
        if not self._follower.active_drive:
            self._set_frame(message.trajectory.header.frame_id)
        self.release_follower.take(release_from_message(message))

    def publish_report(self) -> None:
        """Publish a report if someone listens, and it is urgent or due."""
        if not self._publisher.get_subscription_count():
            return
        time = node_time(self._node)
        report = self.release_follower.report(time)
        urgent = _UrgentFields(report.route_id, int(report.progress), report.released, report.idle)
        if urgent == self._reported and abs(time - self._reported_at) < _REPORT_PERIOD:
            return
        self._reported = urgent
        self._reported_at = time
        message = report_to_message(report)
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = self._get_frame()
        self._publisher.publish(message)
