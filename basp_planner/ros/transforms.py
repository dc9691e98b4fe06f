"""Look up the newest transforms, and refuse those that are out of date. This needs tf2_ros."""

from collections.abc import Callable
from typing import Any

import tf2_ros
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from basp_planner.errors import RequestError
from basp_planner.ros.clock import node_time, stamp_to_seconds

_MOST_AHEAD = 10.0  # [s] a localiser may date its transform ahead, as AMCL does by 1 s
_REORDERING = 0.5  # [s] by which the stamps of one frame may run backwards with no reset


class _Buffer(tf2_ros.Buffer):
    """Forgets all but the static transforms when a frame's stamps start again.

    The clock's jump is not enough: a transform from before a reset can arrive after it.
    """

    def __init__(self) -> None:
        super().__init__()
        self._newest: dict[str, float] = {}

    def set_transform(self, transform: Any, authority: str) -> None:
        child, stamp = transform.child_frame_id, stamp_to_seconds(transform.header.stamp)
        if stamp < self._newest.get(child, stamp) - _REORDERING:
            self.forget()
        self._newest[child] = stamp
        super().set_transform(transform, authority)

    def forget(self) -> None:
        """Drop the transforms that change."""
        self._newest = {}
        self.clear()


class TransformLookup:
    """Listens to /tf and /tf_static. `timeout` returns the age [s] at which a transform is stale."""

    def __init__(self, node: Node, timeout: Callable[[], float]) -> None:
        self._node, self._timeout, self._buffer = node, timeout, _Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        backwards = JumpThreshold(
            min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=True
        )
        self._on_reset = node.get_clock().create_jump_callback(
            backwards, post_callback=lambda _: self._buffer.forget()
        )

    def newest(self, source: str, target: str) -> Any:
        """Return the geometry_msgs/Transform from `source` to `target`, or raise RequestError."""
        try:
            found = self._buffer.lookup_transform(target.lstrip("/"), source.lstrip("/"), Time())
        except tf2_ros.TransformException as error:
            topic = self._listener.tf_sub.topic_name
            raise RequestError(f"on {topic}: {error}", "WRONG_FRAME") from None
        stamp = stamp_to_seconds(found.header.stamp)  # 0 if every link is static
        age, timeout = node_time(self._node) - stamp if stamp else 0.0, self._timeout()
        if age > timeout:
            raise RequestError(
                f"the transform between them is {age:.2f} s old, and transform_timeout is "
                f"{timeout:g} s; is the localisation running, and on the same clock?",
                "WRONG_FRAME",
            )
        if age < -_MOST_AHEAD:
            raise RequestError(
                f"the transform between them is dated {-age:.0f} s ahead; "
                "do all nodes agree on use_sim_time?",
                "WRONG_FRAME",
            )
        return found.transform
