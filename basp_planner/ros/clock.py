"""ROS time in seconds."""

from typing import Any

from rclpy.node import Node


def stamp_to_seconds(stamp: Any) -> float:
    """Return a Time message in seconds."""
    return stamp.sec + stamp.nanosec * 1e-9


def node_time(node: Node) -> float:
    """Return the node's time [s]."""
    return node.get_clock().now().nanoseconds * 1e-9
