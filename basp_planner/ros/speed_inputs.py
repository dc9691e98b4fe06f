"""Serve `pause` and `resume`, and subscribe to `speed_cap`, for `follower_node` and `vda5050_node`.

All three only replace the controller's `SpeedControl`, which the controller reads in each cycle.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from rclpy.node import Node
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from basp_planner.errors import RequestError
from basp_planner.model.speed_control import SpeedControl
from basp_planner.ros.any_durability import subscribe_to_any_durability


class SpeedControlled(Protocol):
    """The logic that obeys a pause and a speed cap: a `Follower`, or a VDA 5050 master."""

    speed_control: SpeedControl


class SpeedInputs:
    """The two services and the subscription. `on_resume` is told of each call of `resume`."""

    def __init__(
        self, node: Node, controller: SpeedControlled, on_resume: Callable[[], None] = lambda: None
    ) -> None:
        self._logger = node.get_logger()
        self._controller = controller
        self._on_resume = on_resume
        node.create_service(Trigger, "pause", self._pause)
        node.create_service(Trigger, "resume", self._resume)
        subscribe_to_any_durability(node, Float64, "speed_cap", self._take_cap)

    def _pause(self, request: Any, response: Any) -> Any:
        self._change(is_paused=True)
        response.success = True
        response.message = "paused until resume is called"
        return response

    def _resume(self, request: Any, response: Any) -> Any:
        self._change(is_paused=False)
        self._on_resume()
        is_held = self._controller.speed_control.hold is not None
        response.success = True
        response.message = "resumed, but speed_cap is still zero" if is_held else "resumed"
        return response

    def _take_cap(self, message: Any) -> None:
        try:
            self._change(cap=message.data)
        except RequestError as error:
            kept = self._controller.speed_control.cap
            self._logger.error(f"{error}; it stays at {kept:g} m/s", throttle_duration_sec=1.0)

    def _change(self, **fields: Any) -> None:
        self._controller.speed_control = replace(self._controller.speed_control, **fields)
