"""Send each planned route to a VDA 5050 vehicle."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from basp_planner.msg import DriveStatus, Itinerary
from basp_planner.ros.diagnostics import Health, report_health
from basp_planner.ros.itinerary_message import itinerary_from_message
from basp_planner.ros.parameters import Parameters
from basp_planner.ros.runner import LATCHED, RELIABLE, now, run, seconds
from basp_planner.vda5050.link import BrokerSettings, Link
from basp_planner.vda5050.order import OrderSettings
from basp_planner.vda5050.progress import Progress


class Vda5050Node(Node):
    """Turns `itinerary` into orders, and the vehicle's state into `drive_status`."""

    def __init__(self) -> None:
        super().__init__("basp_vda5050")
        broker, orders = (
            Parameters(self, BrokerSettings).value,
            Parameters(self, OrderSettings).value,
        )
        self._status = self.create_publisher(DriveStatus, "drive_status", LATCHED)
        self._shown: tuple[str, Progress] | None = None
        self._link = Link(broker, orders, self._report)
        self.create_subscription(Itinerary, "itinerary", self._send, RELIABLE)
        self.create_timer(0.2, self._link.drop_stale, clock=Clock(clock_type=ClockType.STEADY_TIME))
        report_health(self, self._health)

    def _send(self, message: Any) -> None:
        stamp = seconds(message.header.stamp)
        self._link.send(
            itinerary_from_message(message, True),
            message.route_id,
            max(now(self) - stamp, 0) if stamp else 0,
        )

    def _report(self, order_id: str, progress: Progress) -> None:
        if (order_id, progress) == self._shown:
            return
        self._shown = order_id, progress
        if progress.state == "STOPPED":
            self.get_logger().warning(f"order {order_id}: {progress.message}")
        message = DriveStatus(
            route_id=order_id,
            **progress._asdict() | {"state": getattr(DriveStatus, progress.state)},
        )
        message.header.stamp = self.get_clock().now().to_msg()
        self._status.publish(message)

    def _health(self) -> list[Health]:
        link = self._link
        level = "ERROR" if link.fault else "WARN" if link.state_fault else "OK"
        message = link.fault or link.state_fault or "connected"
        found = self.count_publishers("itinerary") > 0
        return [
            Health("broker", level, message, {"topic": link.topic}),
            Health("planner", "OK" if found else "WARN", "found" if found else "not found", {}),
        ]

    def close(self) -> None:
        """Leave the broker."""
        self._link.close()


def main() -> int:
    """Run the node."""
    return run(Vda5050Node)
