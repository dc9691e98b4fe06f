"""The follower's topics for a steered wheel: the commanded angle out, and the measured one in."""

from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64

from basp_planner.driving.steering.observer import WheelObserver
from basp_planner.ros.clock import node_time
from basp_planner.ros.qos import RELIABLE

# Several nodes may publish a joint each, so the newest message alone is not enough.
_JOINT_STATES_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)


class SteeringTopics:
    """The publisher of `cmd_steering_angle`, and the reader of one joint in `joint_states`."""

    def __init__(self, node: Node, wheel: WheelObserver, joint: str) -> None:
        """With no name for the `joint`, nothing is read."""
        self._node = node
        self._wheel = wheel
        self._joint = joint
        self._has_heard_joint = False
        self._publisher = node.create_publisher(Float64, "cmd_steering_angle", RELIABLE)
        if joint:
            from sensor_msgs.msg import JointState  # other vehicles need not wait for the import

            node.create_subscription(JointState, "joint_states", self._take, _JOINT_STATES_QOS)

    def publish_angle(self) -> None:
        """Publish the angle [rad] that goes with the last velocity command."""
        if self._wheel.is_steered:
            self._publisher.publish(Float64(data=float(self._wheel.commanded)))

    def _take(self, message: Any) -> None:
        """Take the joint's position, if the message has it. Others may tell of other joints."""
        angle = dict(zip(message.name, message.position, strict=False)).get(self._joint)
        if angle is None:
            return
        if not self._has_heard_joint:
            self._has_heard_joint = True
            self._node.get_logger().info(f"the steering angle is read from joint {self._joint!r}")
        self._wheel.measure(node_time(self._node), angle)
