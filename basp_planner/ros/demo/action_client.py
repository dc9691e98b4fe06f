"""An action client that one thread may send with while another spins it."""

import threading
from typing import Any

from rclpy.action import ActionClient


class ThreadSafeActionClient(ActionClient):
    """An `ActionClient` that takes no response while a request is being sent.

    rclpy's sends a request first, and only then notes that it awaits the response. A spinning
    thread can take the response in between, and drops it as unexpected.
    """

    def __init__(self, *arguments: Any) -> None:
        self._sending = threading.Lock()
        super().__init__(*arguments)

    def take_data(self) -> Any:
        with self._sending:
            return super().take_data()

    def send_goal_async(self, *arguments: Any, **keywords: Any) -> Any:
        with self._sending:
            return super().send_goal_async(*arguments, **keywords)

    # A goal's handle sends its requests through these two.

    def _cancel_goal_async(self, goal_handle: Any) -> Any:
        with self._sending:
            return super()._cancel_goal_async(goal_handle)

    def _get_result_async(self, goal_handle: Any) -> Any:
        with self._sending:
            return super()._get_result_async(goal_handle)
