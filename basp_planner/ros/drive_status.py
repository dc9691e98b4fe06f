"""Publish `drive_status` and the action's feedback, for either kind of vehicle."""

from rclpy.node import Node

from basp_planner.model.drive import Status
from basp_planner.msg import DriveStatus
from basp_planner.ros.drive_action import DriveActionServer
from basp_planner.ros.runner import LATCHED, now

_FEEDBACK_PERIOD = 0.2  # [s]


class DriveStatusPublisher:
    """Publishes each change of status, and logs each new reason."""

    def __init__(self, node: Node, action: DriveActionServer) -> None:
        self._node, self._action = node, action
        self._publisher = node.create_publisher(DriveStatus, "drive_status", LATCHED)
        self._shown, self._reported_at = Status("", None), 0.0

    def show(self, status: Status) -> None:
        """Take the present status. Call this regularly."""
        node, why, changed = self._node, status.why, status != self._shown
        if changed:
            if why and why != self._shown.why:
                verb = "stopping: " if status.state in ("BRAKING", "STOPPED") else ""
                node.get_logger().warning(verb + why.message)
            message = DriveStatus(
                state=getattr(DriveStatus, status.state),
                route_id=status.route_id,
                reason=why.reason if why else "",
                message=why.message if why else "",
                last_node=status.last_node,
                next_node=status.next_node,
            )
            message.header.stamp, self._shown = node.get_clock().now().to_msg(), status
            self._publisher.publish(message)
        if changed or abs(now(node) - self._reported_at) >= _FEEDBACK_PERIOD:
            self._reported_at = now(node)
            self._action.report(status)


StatusOutput = DriveStatusPublisher  # RENAMED
