"""The follower node. It avoids no obstacles, and is no safety controller."""

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node

from basp_planner.driving.follower import Follower
from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.kinematics import ZERO_VELOCITY, Velocity
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.status import status_of
from basp_planner.errors import BaspError
from basp_planner.model.drive import Drive, PlanRequest, StopReason
from basp_planner.msg import EdgeRestrictions, SpeedTrajectory
from basp_planner.ros.cmd_vel import BaseSettings
from basp_planner.ros.conditions_message import ANNOUNCEMENTS, conditions_after
from basp_planner.ros.drive_action import SHUTDOWN, DriveActionServer, note_response
from basp_planner.ros.drive_status import DriveStatusPublisher
from basp_planner.ros.follower.fleet_topics import FleetTopics
from basp_planner.ros.follower.sim_time_monitor import SimTimeMonitor
from basp_planner.ros.frames import Frames
from basp_planner.ros.parameters import Parameters, vehicle_parameters
from basp_planner.ros.planner_client import OWN_ROUTE, PlannerClient
from basp_planner.ros.route_messages import course_of
from basp_planner.ros.runner import NEWEST, RELIABLE, now, run, seconds
from basp_planner.ros.speed_inputs import SpeedInputs


class FollowerNode(Node):
    """Drives `trajectory`, DriveRoute goals and a fleet's releases. It is silent on cmd_vel while idle."""

    def __init__(self) -> None:
        super().__init__("basp_follower")
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._settings = Parameters(self, FollowerSettings, "", self._reconfigure)
        self._base = Parameters(self, BaseSettings).value
        self._driver = Follower(self._vehicle.value, self._settings.value, self._ask, self._warn)
        self._frames = Frames(self, lambda: self._settings.value.transform_timeout)
        self._planner = PlannerClient(self, self._planned)
        self._frame, self._odometry = "", None
        self._cmd_vel = self.create_publisher(self._base.message_type, "cmd_vel", RELIABLE)
        self.create_subscription(Odometry, "odom", self._take_odometry, NEWEST)
        self.create_subscription(SpeedTrajectory, "trajectory", self._take_trajectory, RELIABLE)
        self.create_subscription(
            EdgeRestrictions, "edge_restrictions", self._take_restrictions, ANNOUNCEMENTS
        )
        self._fleet = FleetTopics(self, self._driver, self._use_frame, lambda: self._frame)
        action = DriveActionServer(self, self._driver, self._begin, self._fleet.drive.hold)
        SpeedInputs(self, self._driver)
        self._status = DriveStatusPublisher(self, action)
        self.create_timer(1 / self._base.rate, self._tick)
        self._watch = SimTimeMonitor(self, self._driver, self._halt, self._show)
        self._show()

    def _reconfigure(self) -> None:
        self._driver.settings = self._settings.value
        self._driver.set_vehicle(self._vehicle.value)

    def _warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _take_odometry(self, message: Any) -> None:
        self._odometry = message
        try:
            self._driver.base.odometry = self._frames.odometry(
                message, self._frame or message.header.frame_id
            )
        except BaspError as error:
            self._driver.base.odometry, self._driver.base.fault = None, str(error)

    def _use_frame(self, frame: str) -> None:
        if frame and frame != self._frame:
            self._frame = frame
            if self._odometry is not None:
                self._take_odometry(self._odometry)

    def _take_trajectory(self, message: Any) -> None:
        if not message.route_id.startswith(OWN_ROUTE):
            self._use_frame(message.header.frame_id)
            self._driver.follow(
                FollowerDrive(None, [], lambda *_: None),
                course_of(message),
                seconds(message.header.stamp),
            )

    def _take_restrictions(self, message: Any) -> None:
        if self._driver.mission is None:
            self._use_frame(message.header.frame_id)
        self._driver.set_conditions(conditions_after(message, self._driver.conditions))

    def _ask(self, question: PlanRequest) -> None:
        assert self._odometry is not None
        self._planner.ask(question, self._frame or self._odometry.header.frame_id)

    def _planned(self, question: PlanRequest, answer: Any) -> None:
        if not isinstance(answer, StopReason):
            self._use_frame(answer.trajectory.header.frame_id)
            note_response(self._driver.mission, answer)
            answer = course_of(answer.trajectory)
        self._driver.planned(question, answer)

    def _begin(self, goal: Any, on_end: Callable[[Drive, StopReason], None]) -> Drive:
        mission = FollowerDrive(goal, list(goal.via), on_end)
        if goal.actions:
            mission.end(
                now(self), StopReason("ACTION_FAILED", "the follower cannot carry out actions")
            )
        else:
            self._driver.drive(mission)
        return mission

    def _tick(self) -> None:
        self._driver.planner_startup = self._planner.startup
        if (command := self._driver.tick(self._watch.tick())) is not None:
            self._send(command)
        if self._driver.inquiry.pending:
            self._planner.send()
        else:
            self._planner.drop()
        self._fleet.report()
        self._show()

    def _halt(self, why: StopReason) -> None:
        """Tell a moving base to stop at once, as nothing will steer it any more."""
        if self._driver.journey:
            self._send(ZERO_VELOCITY)
        self._driver.abandon(why)

    def _send(self, command: Velocity) -> None:
        self._cmd_vel.publish(self._base.message(command, self.get_clock().now().to_msg()))

    def _show(self) -> None:
        status, pause = status_of(self._driver), self._watch.pause
        self._status.show(status._replace(state="WAITING", why=pause) if pause else status)

    def close(self) -> None:
        """Stop the base, and end the drive."""
        self._halt(SHUTDOWN)
        self._show()


def main() -> int:
    """Run the node."""
    return run(FollowerNode)
