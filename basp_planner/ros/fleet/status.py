"""Publishes `fleet_status` and `edge_restrictions`, from what the `FleetManager` returns."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from builtin_interfaces.msg import Time
from rclpy.node import Node

from basp_planner import msg
from basp_planner.fleet.hosting import HostedFleetManager
from basp_planner.ros.clock import steady_clock
from basp_planner.ros.conditions_message import restrictions_to_message
from basp_planner.ros.fleet.rival import RivalDetector
from basp_planner.ros.qos import LATCHED

_PERIOD = 0.25  # [s]
_SAME_FINISH = 0.5  # [s] by which an open task's published finish may lag
_LATEST_STAMP = 2**31 - 1  # [s] that a ROS time can hold


class _PublishedTask(NamedTuple):
    """A task's status, and the FleetTask that was made from it."""

    status: Mapping[str, Any]
    message: Any


class FleetStatusPublisher:
    """Publishes the status at a steady rate, and the restrictions when they change. Both are latched."""

    def __init__(self, node: Node, fleet: HostedFleetManager) -> None:
        self._node = node
        self._fleet = fleet
        self._status = node.create_publisher(msg.FleetStatus, "fleet_status", LATCHED)
        self._restrictions = node.create_publisher(
            msg.EdgeRestrictions, "edge_restrictions", LATCHED
        )
        self.rival = RivalDetector(node, self._status)
        self._published_restrictions: object = None
        self._published_tasks: dict[str, _PublishedTask] = {}
        node.create_timer(_PERIOD, self._publish, clock=steady_clock())
        self._publish()

    def publish_restrictions(self) -> Any:
        """Publish the present EdgeRestrictions, and return them."""
        roadmap, restrictions = self._fleet.roadmap_view()
        message = restrictions_to_message(restrictions, roadmap, self._now())
        self._restrictions.publish(message)
        self._published_restrictions = restrictions
        return message

    def _now(self) -> Time:
        return self._node.get_clock().now().to_msg()

    def _publish(self) -> None:
        roadmap, restrictions = self._fleet.roadmap_view()
        if restrictions is not self._published_restrictions:
            self.publish_restrictions()
        status = self._fleet.status()
        self._published_tasks = {
            task["id"]: self._reused_if_unchanged(task)
            for task in status["tasks"] + status["ended"]
        }
        message = msg.FleetStatus(
            vehicles=[_vehicle_to_message(vehicle) for vehicle in status["vehicles"]],
            tasks=[self._published_tasks[task["id"]].message for task in status["tasks"]],
            ended=[self._published_tasks[task["id"]].message for task in status["ended"]],
            roadmap_error=status["roadmap_error"],
        )
        message.header.stamp = self._now()
        message.header.frame_id = roadmap.frame_id
        self.rival.note_own(message)
        self._status.publish(message)

    def _reused_if_unchanged(self, task: dict[str, Any]) -> _PublishedTask:
        """Making a thousand messages afresh would hold up the releases."""
        old = self._published_tasks.get(task["id"])
        if old is None or old.status != task | {"expected_finish": old.status["expected_finish"]}:
            return _PublishedTask(task, task_to_message(task))
        change = (task["expected_finish"] or 0.0) - (old.status["expected_finish"] or 0.0)
        if abs(change) <= _SAME_FINISH:
            return old
        old.message.expected_finish = _time_to_message(task["expected_finish"])
        return _PublishedTask(task, old.message)


def task_to_message(task: Mapping[str, Any]) -> Any:
    """Return a task's status as a FleetTask."""
    converted = {
        "state": getattr(msg.FleetTask, task["state"]),
        "expected_finish": _time_to_message(task["expected_finish"]),
        "promised_finish": _time_to_message(task["promised_finish"]),
    }
    return msg.FleetTask(**{**task, **converted})


def _vehicle_to_message(vehicle: Mapping[str, Any]) -> Any:
    converted = {
        "state": getattr(msg.FleetVehicle, vehicle["state"]),
        "x": math.nan if vehicle["x"] is None else vehicle["x"],
        "y": math.nan if vehicle["y"] is None else vehicle["y"],
    }
    return msg.FleetVehicle(**{**vehicle, **converted})


def _time_to_message(stamp: float | None) -> Time:
    """Return a stamp [s] as a ROS time, which is zero if the stamp is unknown."""
    nanoseconds = round(min(max(stamp or 0.0, 0.0), _LATEST_STAMP) * 1e9)
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)
