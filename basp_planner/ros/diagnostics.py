"""Publish a node's state on /diagnostics. Each node words its own statuses."""

from collections.abc import Callable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node

from basp_planner.ros.clock import steady_clock
from basp_planner.ros.qos import RELIABLE

_PERIOD = 1.0  # [s]


class Diagnostic(NamedTuple):
    """The state of one part of a node, which becomes one DiagnosticStatus."""

    name: str  # of the part, such as "roadmap"
    level: str  # "OK", "WARN" or "ERROR"
    message: str
    values: dict[str, Any]  # details, which are published as text


def publish_diagnostics(node: Node, read: Callable[[], list[Diagnostic]]) -> None:
    """Publish what `read` returns each second, even while simulated time stands still."""
    publisher = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
    node_name = node.get_fully_qualified_name()

    def publish() -> None:
        message = DiagnosticArray()
        message.header.stamp = node.get_clock().now().to_msg()
        message.status = [_status_message(diagnostic, node_name) for diagnostic in read()]
        publisher.publish(message)

    node.create_timer(_PERIOD, publish, MutuallyExclusiveCallbackGroup(), steady_clock())


def _status_message(diagnostic: Diagnostic, node_name: str) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=getattr(DiagnosticStatus, diagnostic.level),
        name=f"{node_name.lstrip('/')}: {diagnostic.name}",
        message=diagnostic.message,
        hardware_id=node_name,
        values=[KeyValue(key=key, value=str(value)) for key, value in diagnostic.values.items()],
    )
