"""Take roadmaps from latched and volatile publishers alike."""

import hashlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from basp_planner import msg
from basp_planner.model.roadmap import Roadmap
from basp_planner.ros.any_durability import both_durabilities
from basp_planner.ros.roadmap_message import roadmap_from_message

_AFTER_STAMP = 12  # bytes: the encoding, then the header's stamp
_COPY_DELAY = 1.0  # [s] of listening, within which a message comes on the other subscription too


class _Arrival(NamedTuple):
    subscription: Any
    digest: bytes
    time: float


class DuplicateFilter:
    """Finds the second copy of a message that two subscriptions both get.

    Taking it would bring an old roadmap back if a newer one came between the copies. Humble gives
    a callback no time of sending, so copies are known by their bytes.
    """

    def __init__(self) -> None:
        self._unpaired: list[_Arrival] = []

    def is_copy(self, subscription: Any, data: bytes, now: float) -> bool:
        """Note a message, and return whether the other subscription has just delivered it."""
        digest = hashlib.sha256(data).digest()
        self._unpaired = [first for first in self._unpaired if now - first.time <= _COPY_DELAY]
        for first in self._unpaired:
            if first.digest == digest and first.subscription != subscription:
                self._unpaired.remove(first)
                return True
        self._unpaired.append(_Arrival(subscription, digest, now))
        return False


class RoadmapSubscriber:
    """Calls `take` with a function that reads each new roadmap. It returns whether that worked."""

    def __init__(self, node: Node, take: Callable[[Callable[[], Roadmap]], bool]) -> None:
        self._take = take
        self._duplicates = DuplicateFilter()
        self._busy_time = 0.0  # [s] spent in `take`, during which a copy can only wait
        self._in_use = b""
        group = MutuallyExclusiveCallbackGroup()
        for number, keywords in enumerate(both_durabilities(depth=4)):
            receive = partial(self._receive, number)
            node.create_subscription(
                msg.Roadmap, "roadmap", receive, callback_group=group, raw=True, **keywords
            )

    def _receive(self, subscription: Any, data: bytes) -> None:
        arrived = time.monotonic()
        if self._duplicates.is_copy(subscription, data, arrived - self._busy_time):
            return
        content = data[_AFTER_STAMP:]
        if content != self._in_use:
            taken = self._take(lambda: roadmap_from_message(deserialize_message(data, msg.Roadmap)))
            self._in_use = content if taken else b""
            self._busy_time += time.monotonic() - arrived
