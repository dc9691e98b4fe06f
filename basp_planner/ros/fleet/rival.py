"""Notices a second fleet node in the same namespace, which would give the same vehicles orders."""

import time
from collections import deque
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from basp_planner.ros.qos import BEST_EFFORT

_REMEMBERED_STAMPS = 100
_SILENCE_THAT_ENDS_IT = 3.0  # [s]


class RivalDetector:
    """Listens on the node's own status topic for messages that the node did not send.

    Counting the publishers is not enough, as DDS lists one that was killed for a while longer.
    It listens only while there is more than one, so that a lone node pays nothing.

    fault: Says that there is a second node, or is "".
    """

    def __init__(self, node: Node, publisher: Publisher) -> None:
        self._node = node
        self._publisher = publisher
        self._subscription: Any = None
        self._own_messages = deque[Any](maxlen=_REMEMBERED_STAMPS)
        self._heard_at = 0.0  # [s] of time.monotonic
        self.fault = ""

    def note_own(self, message: Any) -> None:
        """Call this with each status, just before it is published."""
        topic = self._publisher.topic_name
        has_company = self._node.count_publishers(topic) > 1
        if has_company and self._subscription is None:
            self._subscription = self._node.create_subscription(
                self._publisher.msg_type, topic, self._on_status, BEST_EFFORT
            )
        elif not has_company and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
        self._own_messages.append(_signature(message))

        if self.fault and time.monotonic() - self._heard_at > _SILENCE_THAT_ENDS_IT:
            self.fault = ""
            self._node.get_logger().info("the other fleet node has gone")

    def _on_status(self, message: Any) -> None:
        if _signature(message) in self._own_messages:
            return
        self._heard_at = time.monotonic()
        if not self.fault:
            self.fault = (
                f"another fleet node publishes {self._publisher.topic_name}, and neither knows the "
                "other's releases; end one, or give it a namespace and vehicles of its own"
            )
            self._node.get_logger().error(self.fault)


def _signature(message: Any) -> tuple[int, int]:
    """Return what tells one node's status from another's: the time at which it was made."""
    return message.header.stamp.sec, message.header.stamp.nanosec
