"""Subscribe to a setting, whether its publisher latches it or not."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

from basp_planner.ros.runner import LATCHED

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]


def subscribe_to_any_durability(
    node: Node, message_type: Any, topic: str, take: Callable[[Any], None]
) -> None:
    """Call `take` with the newest message, perhaps twice.

    Only a latching subscription gets an earlier message, and it matches no volatile publisher.
    So there are two, and that mismatch is not worth rclpy's warning.
    """
    quiet = SubscriptionEventCallbacks(incompatible_qos=lambda _: None)
    node.create_subscription(message_type, topic, take, LATCHED, event_callbacks=quiet)
    node.create_subscription(message_type, topic, take, QoSProfile(depth=1))
