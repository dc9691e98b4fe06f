"""Take roadmaps from latched and volatile publishers alike."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from basp_planner import msg
from basp_planner.model.roadmap import Roadmap
from basp_planner.ros.roadmap_message import roadmap_from_message

_AFTER_STAMP = 12  # bytes: the encoding, then the header's stamp


class RoadmapInput:
    """Calls `take` with a function that reads each new roadmap. It returns whether that worked."""

    def __init__(self, node: Node, take: Callable[[Callable[[], Roadmap]], bool]) -> None:
        self._take = take
        self._seen: deque[int] = deque(maxlen=64)
        self._in_use = b""
        group = MutuallyExclusiveCallbackGroup()
        # Only a latching subscription gets an earlier message, and it matches no volatile
        # publisher. So there are two, and that mismatch is not worth rclpy's warning.
        quiet = SubscriptionEventCallbacks(incompatible_qos=lambda _: None)
        for durability, events in (
            (DurabilityPolicy.TRANSIENT_LOCAL, quiet),
            (DurabilityPolicy.VOLATILE, None),
        ):
            qos = QoSProfile(depth=4, durability=durability)
            node.create_subscription(
                msg.Roadmap,
                "roadmap",
                self._receive,
                qos,
                callback_group=group,
                event_callbacks=events,
                raw=True,
            )

    def _receive(self, data: bytes, info: Any) -> None:
        sent = info["source_timestamp"]
        if sent in self._seen and sent <= self._seen[-1]:
            return  # the other subscription's copy
        self._seen.append(sent)
        content = data[_AFTER_STAMP:]
        if content != self._in_use:
            taken = self._take(lambda: roadmap_from_message(deserialize_message(data, msg.Roadmap)))
            self._in_use = content if taken else b""
