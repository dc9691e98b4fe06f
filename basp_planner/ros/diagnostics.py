"""Report a node's health on /diagnostics."""

import statistics
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node


class Diagnostic(NamedTuple):
    """One status. `level` is OK, WARN or ERROR."""

    name: str
    level: str
    message: str
    values: dict[str, Any]


def publish_diagnostics(node: Node, read: Callable[[], list[Diagnostic]]) -> None:
    """Publish what `read` returns each second, even while simulated time stands still."""
    publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
    name = node.get_fully_qualified_name()

    def publish() -> None:
        message = DiagnosticArray()
        message.header.stamp = node.get_clock().now().to_msg()
        message.status = [
            DiagnosticStatus(
                level=getattr(DiagnosticStatus, health.level),
                name=f"{name.lstrip('/')}: {health.name}",
                message=health.message,
                hardware_id=name,
                values=[
                    KeyValue(key=key, value=str(value)) for key, value in health.values.items()
                ],
            )
            for health in read()
        ]
        publisher.publish(message)

    node.create_timer(
        1.0, publish, MutuallyExclusiveCallbackGroup(), Clock(clock_type=ClockType.STEADY_TIME)
    )


class RequestStatistics:
    """Counts requests, and keeps the last error and recent planning times."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._times: deque[float] = deque(maxlen=100)
        self._requests = self._failures = 0
        self._last_error = ""

    def add(self, seconds: float, error: str) -> None:
        """Record one request."""
        with self._lock:
            self._times.append(seconds)
            self._requests += 1
            self._failures += bool(error)
            self._last_error = error or self._last_error

    def values(self) -> dict[str, Any]:
        """Return the figures, with times over the last 100 requests."""
        with self._lock:
            times = list(self._times) or [0.0]
        return {
            "requests": self._requests,
            "failures": self._failures,
            "last_error": self._last_error,
            "last_planning_time": f"{times[-1]:.6f}",
            "mean_planning_time": f"{statistics.fmean(times):.6f}",
            "max_planning_time": f"{max(times):.6f}",
        }


Health = Diagnostic  # RENAMED
report_health = publish_diagnostics  # RENAMED
