"""Publish `drive_status` and the action's feedback, for `follower_node` and `vda5050_node`."""

from rclpy.node import Node

from basp_planner.model.drive import Status
from basp_planner.msg import DriveStatus
from basp_planner.ros.clock import node_time
from basp_planner.ros.drive_action import DriveActionServer
from basp_planner.ros.qos import LATCHED

_FEEDBACK_PERIOD = 0.2  # [s]


class DriveStatusPublisher:
    """The publisher of the latched status. It sends only changes, and logs each new reason."""

    def __init__(self, node: Node, action_server: DriveActionServer) -> None:
        self._node = node
        self._action_server = action_server
        self._publisher = node.create_publisher(DriveStatus, "drive_status", LATCHED)
        self._published = Status("", None)
        self._feedback_sent_at = 0.0  # [s]

    def show(self, status: Status) -> None:
        """Take the present status. Call this regularly, as it also times the feedback."""
        has_changed = status != self._published
        if has_changed:
            self._log_new_reason(status)
            self._publish(status)
        time = node_time(self._node)
        if has_changed or abs(time - self._feedback_sent_at) >= _FEEDBACK_PERIOD:
            self._feedback_sent_at = time
            self._action_server.publish_feedback(status)

    def _log_new_reason(self, status: Status) -> None:
        if status.why and status.why != self._published.why:
            prefix = "stopping: " if status.state in ("BRAKING", "STOPPED") else ""
            self._node.get_logger().warning(prefix + status.why.message)

    def _publish(self, status: Status) -> None:
        message = DriveStatus(
            state=getattr(DriveStatus, status.state),
            route_id=status.route_id,
            last_node=status.last_node,
            next_node=status.next_node,
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        if status.why:
            message.reason = status.why.reason
            message.message = status.why.message
        self._published = status
        self._publisher.publish(message)
