"""Subscribe to `roadmap`, and pass on each new roadmap once.

The publisher may be latched or volatile, so there are two subscriptions (see `any_durability`), and
a message can arrive on both. Messages are taken as bytes, since decoding a large roadmap is slow and
a repeated one need not be decoded at all.
"""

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

_STAMP_END = 12  # [bytes] a serialised message begins with 4 for its encoding, and 8 for its stamp
_MAX_COPY_DELAY = 1.0  # [s] between the arrivals of one message on the two subscriptions
_QUEUE_DEPTH = 4

# Decodes a roadmap that has arrived. It raises RoadmapError if that is invalid.
RoadmapReader = Callable[[], Roadmap]


class RoadmapSubscriber:
    """A subscriber to `roadmap`, which skips copies, and the roadmap that is already in use.

    `on_roadmap` gets a reader for each other message, so that it can treat a failure to decode as it
    treats its own objections. It returns whether it has accepted the roadmap.
    """

    def __init__(self, node: Node, on_roadmap: Callable[[RoadmapReader], bool]) -> None:
        self._on_roadmap = on_roadmap
        self._duplicates = DuplicateFilter()
        self._busy_time = 0.0  # [s] spent in `on_roadmap` so far
        self._accepted_content = b""  # of the last message, unless that was refused
        group = MutuallyExclusiveCallbackGroup()
        for subscription, keywords in enumerate(both_durabilities(_QUEUE_DEPTH)):
            callback = partial(self._on_message, subscription)
            node.create_subscription(
                msg.Roadmap, "roadmap", callback, callback_group=group, raw=True, **keywords
            )

    def _on_message(self, subscription: int, data: bytes) -> None:
        arrival = time.monotonic()
        # A copy has to wait while its original is handled, so that time is not counted as its delay.
        if self._duplicates.is_copy(subscription, data, now=arrival - self._busy_time):
            return
        content = data[_STAMP_END:]
        if content == self._accepted_content:
            return
        is_accepted = self._on_roadmap(partial(_decode, data))
        self._accepted_content = content if is_accepted else b""
        self._busy_time += time.monotonic() - arrival


def _decode(data: bytes) -> Roadmap:
    return roadmap_from_message(deserialize_message(data, msg.Roadmap))


class _Arrival(NamedTuple):
    """A message that has arrived on one subscription, and not yet on the other."""

    subscription: Any
    digest: bytes
    time: float  # [s]


class DuplicateFilter:
    """A filter that recognises the second copy of a message that two subscriptions both get.

    Using that copy would bring an old roadmap back, if a newer one had arrived between the two.
    Humble does not tell a callback when its message was sent, so copies are known by their bytes.
    """

    def __init__(self) -> None:
        self._unpaired: list[_Arrival] = []

    def is_copy(self, subscription: Any, data: bytes, now: float) -> bool:
        """Note a message, and return whether the other subscription has just delivered it."""
        digest = hashlib.sha256(data).digest()
        self._unpaired = [
            arrival for arrival in self._unpaired if now - arrival.time <= _MAX_COPY_DELAY
        ]
        for arrival in self._unpaired:
            if arrival.digest == digest and arrival.subscription != subscription:
                self._unpaired.remove(arrival)
                return True
        self._unpaired.append(_Arrival(subscription, digest, now))
        return False
