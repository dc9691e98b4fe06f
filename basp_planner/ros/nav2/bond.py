"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive.

The manager's bondcpp needs only messages on `bond` with the node's name for their id. Nav2's own servers
never time the manager out, so this side listens to nothing. bondpy cannot be set up so: it gives up when
it misses the manager's messages, which it takes one at a time from a topic that all servers share.
"""

import uuid
from importlib.util import find_spec

from rclpy.node import Node

from basp_planner.ros.clock import steady_clock
from basp_planner.ros.qos import RELIABLE

_HEARTBEAT_TIMEOUT = 4.0  # [s] as Nav2's servers announce it


class Heartbeat:
    """One side of a bond. It beats on the node's own thread, so it stops if that hangs.

    With a `period` [s] of zero it sends nothing.
    """

    def __init__(self, node: Node, period: float) -> None:
        self._node = node
        self._status = None
        if not period:
            return
        if find_spec("bond") is None:
            node.get_logger().warning(
                "the package bond is not installed, so there is no heartbeat; install "
                "ros-$ROS_DISTRO-bond, or set the lifecycle manager's bond_timeout to 0.0"
            )
            return
        from bond.msg import Status

        self._status = Status(
            id=node.get_name(), heartbeat_timeout=_HEARTBEAT_TIMEOUT, heartbeat_period=period
        )
        self._publisher = node.create_publisher(Status, "bond", RELIABLE)
        self._timer = node.create_timer(period, self._publish, clock=steady_clock())
        self._timer.cancel()

    def start(self) -> None:
        """Begin a new bond."""
        if self._status is not None:
            self._status.instance_id = str(uuid.uuid4())
            self._status.active = True
            self._timer.reset()
            self._publish()

    def stop(self) -> None:
        """Break the bond, if there is one."""
        if self._status is not None and self._status.active:
            self._status.active = False
            self._timer.cancel()
            self._publish()

    def _publish(self) -> None:
        assert self._status is not None
        self._status.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(self._status)
