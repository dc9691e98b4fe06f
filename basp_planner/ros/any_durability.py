"""Subscribe to a topic, whether its publisher is latched (transient local) or volatile.

No single subscription can do that. Only a transient local one gets a message that was published
before it existed, and it matches no volatile publisher. So the topic is subscribed to twice, and a
new message from a latched publisher arrives twice.
"""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]


def both_durabilities(depth: int) -> list[dict[str, Any]]:
    """Return the keywords of `create_subscription` for each of the two subscriptions."""
    latched = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    volatile = QoSProfile(depth=depth)
    # The mismatch with a volatile publisher is expected, and not worth rclpy's warning.
    no_warning = SubscriptionEventCallbacks(incompatible_qos=lambda _: None)
    return [{"qos_profile": latched, "event_callbacks": no_warning}, {"qos_profile": volatile}]


def subscribe_to_any_durability(
    node: Node, message_type: Any, topic: str, callback: Callable[[Any], None]
) -> None:
    """Call `callback` with the newest message of a topic. It may get the same message twice."""
    for keywords in both_durabilities(depth=1):
        node.create_subscription(message_type, topic, callback, **keywords)
