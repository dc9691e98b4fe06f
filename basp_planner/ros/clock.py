"""Read ROS time as the seconds that the library works in, and make a clock for wall timers."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

NANOSECONDS_PER_SECOND = 10**9


def stamp_to_seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return stamp.sec + stamp.nanosec * 1e-9


def node_time(node: Node) -> float:
    """Return the time [s] on a node's clock, which is simulated time with `use_sim_time`."""
    return node.get_clock().now().nanoseconds * 1e-9


def steady_clock() -> Clock:
    """Return a clock for a timer that must keep firing while simulated time stands still."""
    return Clock(clock_type=ClockType.STEADY_TIME)
