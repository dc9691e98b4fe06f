"""Look up the newest tf transform between two frames, and refuse one that is out of date.

This module needs tf2_ros, so `frames` imports it only where that is installed.
"""

from collections.abc import Callable
from typing import Any

import tf2_ros
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from basp_planner.errors import RequestError
from basp_planner.ros.clock import node_time, stamp_to_seconds

_MAX_TIME_AHEAD = 10.0  # [s] by which a localiser may date its transform ahead; AMCL does by 1 s
_MAX_REORDERING = 0.5  # [s] by which the stamps of one frame may run backwards with no reset


class _ResettingBuffer(tf2_ros.Buffer):
    """A tf buffer that drops all but the static transforms when a frame's stamps jump back.

    That happens when simulated time is reset. Watching the clock is not enough, as a transform
    from before the reset can arrive after it, and would then count as the newest.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last_stamps: dict[str, float] = {}  # [s] by child frame

    def set_transform(self, transform: Any, authority: str) -> None:
        frame = transform.child_frame_id
        stamp = stamp_to_seconds(transform.header.stamp)
        if stamp < self._last_stamps.get(frame, stamp) - _MAX_REORDERING:
            self.reset()
        self._last_stamps[frame] = stamp
        super().set_transform(transform, authority)

    def reset(self) -> None:
        """Drop every transform that is not static."""
        self._last_stamps = {}
        self.clear()


class TransformLookup:
    """A listener to /tf and /tf_static. `timeout` returns the age [s] at which a transform is stale."""

    def __init__(self, node: Node, timeout: Callable[[], float]) -> None:
        self._node = node
        self._timeout = timeout
        self._buffer = _ResettingBuffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        any_jump_back = JumpThreshold(
            min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=True
        )
        self._jump_handle = node.get_clock().create_jump_callback(
            any_jump_back, post_callback=lambda _: self._buffer.reset()
        )

    def catch_up(self) -> None:
        """Take in the transforms that are waiting. An executor takes one a turn, and can fall behind."""
        subscription = self._listener.tf_sub
        for _ in range(subscription.qos_profile.depth):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                return
            message, _info = taken
            self._listener.callback(message)

    def newest(self, source_frame: str, target_frame: str) -> Any:
        """Return the geometry_msgs/TransformStamped from one frame to another, or raise RequestError."""
        try:
            stamped = self._buffer.lookup_transform(
                target_frame.lstrip("/"), source_frame.lstrip("/"), Time()
            )
        except tf2_ros.TransformException as error:
            topic = self._listener.tf_sub.topic_name
            raise RequestError(f"on {topic}: {error}", "WRONG_FRAME") from None
        stamp = stamp_to_seconds(stamped.header.stamp)
        is_static = stamp == 0  # tf2 gives no stamp if every link between the frames is static
        if not is_static:
            self._check_age(node_time(self._node) - stamp)
        return stamped

    def _check_age(self, age: float) -> None:
        timeout = self._timeout()
        if age > timeout:
            raise RequestError(
                f"the transform between them is {age:.2f} s old, and transform_timeout is "
                f"{timeout:g} s; is the localisation running, and on the same clock?",
                "WRONG_FRAME",
            )
        if age < -_MAX_TIME_AHEAD:
            raise RequestError(
                f"the transform between them is dated {-age:.0f} s ahead; "
                "do all nodes agree on use_sim_time?",
                "WRONG_FRAME",
            )
