"""Serve `pause` and `resume`, and take `speed_cap`, for either kind of vehicle."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from rclpy.node import Node
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from basp_planner.errors import RequestError
from basp_planner.model.speed_control import SpeedControl
from basp_planner.ros.any_durability import subscribe_to_any_durability


class Controlled(Protocol):
    """What drives a vehicle under a pause and a speed cap."""

    speed_control: SpeedControl


class SpeedInputs:
    """Keeps a controller's `speed_control` up to date. `on_resume` hears of each call of `resume`."""

    def __init__(
        self, node: Node, controller: Controlled, on_resume: Callable[[], None] = lambda: None
    ) -> None:
        self._logger, self._controller, self._on_resume = node.get_logger(), controller, on_resume
        node.create_service(Trigger, "pause", self._pause)
        node.create_service(Trigger, "resume", self._resume)
        subscribe_to_any_durability(node, Float64, "speed_cap", self._take_cap)

    def _pause(self, request: Any, response: Any) -> Any:
        self._change(is_paused=True)
        response.success, response.message = True, "paused until resume is called"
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
