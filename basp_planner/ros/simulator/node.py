"""`sim_node`: the `Simulator` of `driving/` as a ROS node, to stand in for a real base.

It runs on the node's clock. With a `speedup` it owns the time instead, and publishes `/clock`.
"""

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
from basp_planner.driving.simulator import Simulator, SimulatorSettings, TricycleSimulator
from basp_planner.driving.start_node import start_node
from basp_planner.errors import BaspError
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.settings import check, setting
from basp_planner.ros.any_durability import subscribe_to_any_durability
from basp_planner.ros.clock import node_time
from basp_planner.ros.cmd_vel import BaseSettings, command_of
from basp_planner.ros.frames import set_pose
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.qos import RELIABLE
from basp_planner.ros.roadmap_subscriber import RoadmapSubscriber
from basp_planner.ros.simulator.tricycle import WheelPublisher, steering_parameters
from basp_planner.ros.simulator.visualizer import VehicleVisualizer
from basp_planner.ros.spinning import FatalNodeError, spin_node

_MAX_STEP = 1.0  # [s] that is simulated at once, after a stall or a jump of the clock
_OVERDUE_PERIODS = 3  # with no command, after which the follower is taken to be lagging


@dataclass(frozen=True)
class SimNodeSettings:
    """The ROS parameters that say where the vehicle starts, and how fast time runs."""

    start: str = setting("", "Start on this node of the roadmap; if empty, at x and y")
    start_on_roadmap: bool = setting(False, "With no start, x or y, choose a node of the roadmap")
    x: float = setting(0.0, "Start position [m]", -1e9, 1e9)
    y: float = setting(0.0, "Start position [m]", -1e9, 1e9)
    yaw: float = setting(0.0, "Start orientation [rad]", -1e3, 1e3)
    steering_angle: float = setting(0.0, "Start angle of a steered wheel [rad]", -math.pi, math.pi)
    frame_id: str = setting("map", "Frame of the odometry, unless start takes the roadmap's")
    publish_tf: bool = setting(True, "Publish the transform from that frame to base_frame")
    speedup: float = setting(
        0.0, "Publish /clock at this multiple of real time; 0 publishes none", 0, 100
    )

    def __post_init__(self) -> None:
        check(self)


class SimNode(Node):
    """The node that turns `cmd_vel` into `odom`, and into `ground_truth`, which has no noise."""

    def __init__(self) -> None:
        super().__init__("basp_sim")
        self._simulator_settings = ParameterGroup(self, SimulatorSettings).value
        self._base = ParameterGroup(self, BaseSettings).value
        self._settings = ParameterGroup(self, SimNodeSettings).value
        self._vehicle = steering_parameters(self)
        self._simulator: Simulator | None = None  # until the vehicle has been placed
        self._frame = self._settings.frame_id
        self._safety_limit = math.inf  # [m/s]
        self._period = 1 / self._base.rate  # [s] of simulated time in a step
        self._time = time.time() if self._settings.speedup else node_time(self)  # [s] simulated
        self._stepped_at = 0.0  # [s] on the monotonic clock

        self._odometry_publisher = self.create_publisher(Odometry, "odom", RELIABLE)
        self._truth_publisher = self.create_publisher(Odometry, "ground_truth", RELIABLE)
        self.create_subscription(self._base.message_type, "cmd_vel", self._take_command, 1)
        subscribe_to_any_durability(self, Float64, "safety_limit", self._take_safety_limit)
        self._visualizer = VehicleVisualizer(self, self._base.base_frame, self._settings.publish_tf)
        self._wheel_publisher: WheelPublisher | None = None
        if self._vehicle.wheelbase is not None:
            self.get_logger().info(f"a tricycle with a wheelbase of {self._vehicle.wheelbase:g} m")
            if self._base.steering_joint:
                self._wheel_publisher = WheelPublisher(self, self._base.steering_joint)
        if self._starts_on_a_node():
            RoadmapSubscriber(self, self._take_roadmap)
        else:
            self._place_vehicle(self._settings.x, self._settings.y)
        if self._settings.speedup:
            self._clock_publisher = self.create_publisher(ClockMessage, "/clock", 1)
            steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
            self.create_timer(self._period / self._settings.speedup, self._step, clock=steady_clock)
        else:
            self.create_timer(self._period, self._step)

    def _starts_on_a_node(self) -> bool:
        settings = self._settings
        has_position = settings.x != 0 or settings.y != 0
        return bool(settings.start) or (settings.start_on_roadmap and not has_position)

    def _place_vehicle(self, x: float, y: float) -> None:
        start = kinematics.Odometry(self._time, x, y, self._settings.yaw)
        settings = self._simulator_settings
        if self._vehicle.wheelbase is None:
            self._simulator = Simulator(start, settings)
        else:
            angle = self._settings.steering_angle
            self._simulator = TricycleSimulator(start, settings, self._vehicle, angle)

    def _take_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        """Place the vehicle on the first roadmap that can be read. Return False if this cannot."""
        if self._simulator is not None:
            return True
        try:
            roadmap = read()
        except BaspError as error:
            self.get_logger().error(f"roadmap refused: {error}")
            return False
        try:
            node = start_node(roadmap, self._settings.start)
        except BaspError as error:
            raise FatalNodeError(f"the vehicle cannot be placed: {error}") from None
        level = f", on level {node.level!r}" if node.level else ""
        self.get_logger().info(f"the vehicle starts at {node.id!r}{level}")
        self._frame = roadmap.frame_id
        self._place_vehicle(node.x, node.y)
        return True

    def _take_command(self, message: object) -> None:
        if self._simulator:
            self._simulator.command(command_of(message))

    def _take_safety_limit(self, message: Any) -> None:
        if message.data >= 0:
            self._safety_limit = message.data
        else:
            self.get_logger().error(
                f"safety_limit must be 0 or more, or infinity to lift it, not {message.data:g}"
            )

    def _should_wait_for_follower(self, simulator: Simulator) -> bool:
        """Whether to fall back to real time, as a command is overdue. A busy computer is no fault."""
        if self._settings.speedup <= 1:
            return False
        timeout = self._simulator_settings.command_timeout
        is_overdue = _OVERDUE_PERIODS * self._period < simulator.command_age < timeout
        return is_overdue and time.monotonic() - self._stepped_at < self._period

    def _step(self) -> None:
        simulator = self._simulator
        # Until there is a vehicle no time passes, or a follower would time out waiting for it.
        if simulator is None or self._should_wait_for_follower(simulator):
            return
        self._stepped_at = time.monotonic()
        before = self._time
        self._time = before + self._period if self._settings.speedup else node_time(self)
        stamp = Time(nanoseconds=round(self._time * 1e9)).to_msg()
        if self._time > before:
            simulator.safety_limit = self._safety_limit
            measured = simulator.step(min(self._time - before, _MAX_STEP))
            self._publish_motion(measured, simulator.truth, stamp)
            if self._wheel_publisher and isinstance(simulator, TricycleSimulator):
                self._wheel_publisher.publish(simulator.wheel, stamp)
        if self._settings.speedup:
            self._clock_publisher.publish(ClockMessage(clock=stamp))

    def _publish_motion(
        self, measured: kinematics.Odometry, truth: kinematics.Odometry, stamp: object
    ) -> None:
        message = self._odometry_message(measured, stamp)
        self._odometry_publisher.publish(message)
        self._visualizer.publish_transform(message)
        if self._truth_publisher.get_subscription_count():
            self._truth_publisher.publish(self._odometry_message(truth, stamp))

    def _odometry_message(self, motion: kinematics.Odometry, stamp: object) -> Odometry:
        message = Odometry(child_frame_id=self._base.base_frame)
        message.header.stamp = stamp
        message.header.frame_id = self._frame
        set_pose(message.pose.pose, motion.x, motion.y, motion.yaw)
        message.twist.twist.linear.x = float(motion.speed)
        message.twist.twist.angular.z = float(motion.angular_speed)
        return message


def main() -> int:
    """Run the node."""
    return spin_node(SimNode)
