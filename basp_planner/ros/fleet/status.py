"""Publish `fleet_status` and `edge_restrictions`."""

from typing import Any

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from basp_planner import msg
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.monitor import FleetMonitor, TaskState, VehicleState
from basp_planner.ros.route_messages import restrictions_message
from basp_planner.ros.runner import LATCHED

_PERIOD = 0.25  # [s]
_SAME_FINISH = 0.5  # [s]


class StatusOutput:
    """Both are latched. The status goes out at a steady rate."""

    def __init__(self, node: Node, control: ControlLoop, watch: FleetMonitor) -> None:
        self._node, self._control, self._watch = node, control, watch
        self._status = node.create_publisher(msg.FleetStatus, "fleet_status", LATCHED)
        self._restrictions = node.create_publisher(
            msg.EdgeRestrictions, "edge_restrictions", LATCHED
        )
        self._announced: object = None
        self._tasks: dict[str, tuple[TaskState, Any]] = {}
        node.create_timer(_PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._publish()

    def announce_restrictions(self) -> Any:
        """Publish the present EdgeRestrictions, and return them."""
        layout, stamp = self._control.layout, self._node.get_clock().now().to_msg()
        self._announced = layout.restrictions
        self._restrictions.publish(
            message := restrictions_message(layout.restrictions, layout.roadmap, stamp)
        )
        return message

    def _publish(self) -> None:
        control, watch = self._control, self._watch
        if self._announced is not control.layout.restrictions:
            self.announce_restrictions()
        watch.look()
        before, self._tasks = self._tasks, {}
        message = msg.FleetStatus(
            vehicles=list(map(_vehicle_message, watch.vehicles)),
            tasks=[self._task(state, before) for state in watch.tasks()],
            ended=[self._task(watch.task(entry), before) for entry in control.ledger.ended],
            roadmap_error=control.layout.error,
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = control.layout.roadmap.frame_id
        self._status.publish(message)

    def _task(self, state: TaskState, before: dict[str, tuple[TaskState, Any]]) -> Any:
        """Return a task's message. Making a thousand afresh would hold up the releases."""
        name = state.entry.task.id
        old, message = before.get(name, (state, None))
        if not message or old._replace(finish=state.finish) != state:
            old, message = state, task_message(state)
        elif abs(old.finish - state.finish) > _SAME_FINISH:
            old, message.expected_finish = state, _time(state.finish)
        self._tasks[name] = old, message
        return message


def task_message(state: TaskState) -> Any:
    """Return a FleetTask."""
    entry = state.entry
    return msg.FleetTask(
        id=entry.task.id,
        state=getattr(msg.FleetTask, state.state),
        vehicle=state.vehicle,
        stops=[call.to for call in entry.task.stops],
        stops_done=entry.done,
        expected_finish=_time(state.finish),
        promised_finish=_time(entry.promised),
        message=state.message,
    )


def _time(stamp: float) -> Time:
    whole, part = divmod(round(min(max(stamp, 0), 2**31 - 1) * 1e9), 10**9)
    return Time(sec=whole, nanosec=part)


def _vehicle_message(state: VehicleState) -> Any:
    pose = state.pose
    return msg.FleetVehicle(
        id=state.id,
        state=getattr(msg.FleetVehicle, state.state),
        reason=state.why.reason if state.why else "",
        message=state.why.message if state.why else "",
        task=state.task,
        waits_for=state.waits_for,
        waited=float(state.waited),
        x=float(pose.x),
        y=float(pose.y),
        yaw=float(pose.yaw or 0.0),
        level=pose.level or "",
        speed=float(state.speed),
        released=float(state.released),
    )
