"""Subscribe to a topic, whether its publisher latches it or not."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]


def both_durabilities(depth: int) -> list[dict[str, Any]]:
    """Return the keywords of `create_subscription` for two subscriptions that match any publisher.

    Only a latching subscription gets an earlier message, and it matches no volatile publisher.
    That mismatch is not worth rclpy's warning.
    """
    latching = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    quiet = SubscriptionEventCallbacks(incompatible_qos=lambda _: None)
    return [
        {"qos_profile": latching, "event_callbacks": quiet},
        {"qos_profile": QoSProfile(depth=depth)},
    ]


def subscribe_to_any_durability(
    node: Node, message_type: Any, topic: str, take: Callable[[Any], None]
) -> None:
    """Call `take` with the newest message, perhaps twice."""
    for keywords in both_durabilities(depth=1):
        node.create_subscription(message_type, topic, take, **keywords)
