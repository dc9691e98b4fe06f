"""A simulated vehicle."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import Float64

from basp_planner.driving import kinematics
from basp_planner.driving.simulator import Simulator, SimulatorSettings
from basp_planner.driving.start_node import start_node
from basp_planner.errors import BaspError
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.settings import check, setting
from basp_planner.ros.any_durability import subscribe_to_any_durability
from basp_planner.ros.cmd_vel import BaseSettings, command_of
from basp_planner.ros.frames import set_pose
from basp_planner.ros.parameters import Parameters
from basp_planner.ros.roadmap_input import RoadmapInput
from basp_planner.ros.runner import RELIABLE, CannotRunError, now, run
from basp_planner.ros.simulator.visualizer import VehicleVisualizer


@dataclass(frozen=True)
class SimNodeSettings:
    """Where and how fast the simulation starts."""

    start: str = setting("", "Start on this node of the roadmap; if empty, at x and y")
    start_on_roadmap: bool = setting(False, "With no start, x or y, choose a node of the roadmap")
    x: float = setting(0.0, "Start position [m]", -1e9, 1e9)
    y: float = setting(0.0, "Start position [m]", -1e9, 1e9)
    yaw: float = setting(0.0, "Start orientation [rad]", -1e3, 1e3)
    frame_id: str = setting("map", "Frame of the odometry, unless start takes the roadmap's")
    publish_tf: bool = setting(True, "Publish the transform from that frame to base_frame")
    speedup: float = setting(
        0.0, "Publish /clock at this multiple of real time; 0 publishes none", 0, 100
    )

    def __post_init__(self) -> None:
        check(self)


class SimNode(Node):
    """Turns cmd_vel into odom, and into ground_truth, which has no noise."""

    def __init__(self) -> None:
        super().__init__("basp_sim")
        self._settings = Parameters(self, SimulatorSettings).value
        self._base = base = Parameters(self, BaseSettings).value
        self._placement = placement = Parameters(self, SimNodeSettings).value
        self._simulator: Simulator | None = None
        self._frame, self._stepped_at = placement.frame_id, 0.0
        self._time = time.time() if placement.speedup else now(self)
        self._odometry = self.create_publisher(Odometry, "odom", RELIABLE)
        self._truth = self.create_publisher(Odometry, "ground_truth", RELIABLE)
        self.create_subscription(base.message_type, "cmd_vel", self._command, 1)
        self._safety_limit = math.inf
        subscribe_to_any_durability(self, Float64, "safety_limit", self._take_safety_limit)
        self._body = VehicleVisualizer(self, base.base_frame, placement.publish_tf)
        if placement.start or (placement.start_on_roadmap and not (placement.x or placement.y)):
            RoadmapInput(self, self._take_roadmap)
        else:
            self._place(placement.x, placement.y)
        if placement.speedup:
            self._clock_output = self.create_publisher(ClockMessage, "/clock", 1)
            self.create_timer(
                1 / base.rate / placement.speedup,
                self._step,
                clock=Clock(clock_type=ClockType.STEADY_TIME),
            )
        else:
            self.create_timer(1 / base.rate, self._step)

    def _place(self, x: float, y: float) -> None:
        self._simulator = Simulator(
            kinematics.Odometry(self._time, x, y, self._placement.yaw), self._settings
        )

    def _take_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        if self._simulator is None:
            try:
                roadmap = read()
            except BaspError as error:
                self.get_logger().error(f"roadmap refused: {error}")
                return False
            try:
                node = start_node(roadmap, self._placement.start)
            except BaspError as error:
                raise CannotRunError(f"the vehicle cannot be placed: {error}") from None
            level = f", on level {node.level!r}" if node.level else ""
            self.get_logger().info(f"the vehicle starts at {node.id!r}{level}")
            self._frame = roadmap.frame_id
            self._place(node.x, node.y)
        return True

    def _command(self, message: object) -> None:
        if self._simulator:
            self._simulator.command(command_of(message))

    def _take_safety_limit(self, message: Any) -> None:
        if message.data >= 0:
            self._safety_limit = message.data
        else:
            self.get_logger().error(
                f"safety_limit must be 0 or more, or infinity to lift it, not {message.data:g}"
            )

    def _is_too_early(self) -> bool:
        """Fall back to real time while a command is overdue: a busy computer is no fault."""
        if not (self._simulator and self._placement.speedup > 1):
            return False
        period = 1 / self._base.rate
        overdue = 3 * period < self._simulator.command_age < self._settings.command_timeout
        return overdue and time.monotonic() - self._stepped_at < period

    def _step(self) -> None:
        # Until there is a vehicle no time passes, or a follower would tire of waiting for it.
        if not self._simulator or self._is_too_early():
            return
        self._stepped_at = time.monotonic()
        before = self._time
        self._time = before + 1 / self._base.rate if self._placement.speedup else now(self)
        stamp = Time(nanoseconds=round(self._time * 1e9)).to_msg()
        if self._time > before:
            self._simulator.safety_limit = self._safety_limit
            measured = self._simulator.step(min(self._time - before, 1.0))
            self._odometry.publish(message := self._message(measured, stamp))
            self._body.move(message)
            if self._truth.get_subscription_count():
                self._truth.publish(self._message(self._simulator.truth, stamp))
        if self._placement.speedup:
            self._clock_output.publish(ClockMessage(clock=stamp))

    def _message(self, motion: kinematics.Odometry, stamp: object) -> Odometry:
        message = Odometry(child_frame_id=self._base.base_frame)
        message.header.stamp, message.header.frame_id = stamp, self._frame
        set_pose(message.pose.pose, motion.x, motion.y, motion.yaw)
        twist = message.twist.twist
        twist.linear.x, twist.angular.z = float(motion.speed), float(motion.angular_speed)
        return message


def main() -> int:
    """Run the node."""
    return run(SimNode)
