"""`follower_node`: wires the `Follower` of `driving/` to topics, services, an action and a timer.

It drives three kinds of input: DriveRoute goals, routes on `trajectory`, and a fleet's releases.
It avoids no obstacles, and is no safety controller.
"""

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.time import Time

from basp_planner.driving.follower import Follower
from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.status import status_of
from basp_planner.errors import BaspError
from basp_planner.model.drive import Drive, PlanRequest, StopReason
from basp_planner.msg import EdgeRestrictions, SpeedTrajectory
from basp_planner.ros.clock import NANOSECONDS_PER_SECOND, node_time, stamp_to_seconds
from basp_planner.ros.cmd_vel import BaseSettings
from basp_planner.ros.conditions_message import updated_conditions
from basp_planner.ros.drive_action import SHUTDOWN, DriveActionServer, note_response
from basp_planner.ros.drive_status import DriveStatusPublisher
from basp_planner.ros.follower.fleet_topics import FleetTopics
from basp_planner.ros.follower.sim_time_monitor import SimTimeMonitor
from basp_planner.ros.follower.steering_topics import SteeringTopics
from basp_planner.ros.frames import FrameConverter
from basp_planner.ros.parameters import ParameterGroup, vehicle_parameters
from basp_planner.ros.planner_client import OWN_ROUTE_PREFIX, PlannerClient
from basp_planner.ros.qos import BEST_EFFORT, RELIABLE, RESTRICTIONS_QOS
from basp_planner.ros.route_messages import route_trajectory_from_message
from basp_planner.ros.speed_inputs import SpeedInputs
from basp_planner.ros.spinning import spin_node


class FollowerNode(Node):
    """The node that commands a base on `cmd_vel`. It is silent there while it has nothing to drive."""

    def __init__(self) -> None:
        super().__init__("basp_follower")
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._settings = ParameterGroup(self, FollowerSettings, "", self._reconfigure)
        self._base = ParameterGroup(self, BaseSettings).value
        self._follower = Follower(
            self._vehicle.value, self._settings.value, self._request_route, self._warn
        )
        self._frames = FrameConverter(self, lambda: self._settings.value.transform_timeout)
        self._planner = PlannerClient(self, self._take_plan)
        self._roadmap_frame = ""  # until a route or an announcement names it
        self._odometry_message: Any = None  # the newest, in its own frame

        self._cmd_vel = self.create_publisher(self._base.message_type, "cmd_vel", RELIABLE)
        self._steering: SteeringTopics | None = None
        self._add_steering_topics()
        self.create_subscription(Odometry, "odom", self._take_odometry, BEST_EFFORT)
        self.create_subscription(SpeedTrajectory, "trajectory", self._take_trajectory, RELIABLE)
        self.create_subscription(
            EdgeRestrictions, "edge_restrictions", self._take_restrictions, RESTRICTIONS_QOS
        )
        self._fleet = FleetTopics(
            self, self._follower, self._set_roadmap_frame, lambda: self._roadmap_frame
        )
        action_server = DriveActionServer(
            self, self._follower, self._begin_goal, self._fleet.release_follower.hold
        )
        SpeedInputs(self, self._follower)
        self._status = DriveStatusPublisher(self, action_server)
        self.create_timer(1 / self._base.rate, self._tick)
        self._sim_time = SimTimeMonitor(self, self._follower, self._halt, self._publish_status)
        self._publish_status()

    def close(self) -> None:
        """Stop the base, and end the drive."""
        self._halt(SHUTDOWN)
        self._publish_status()

    def _reconfigure(self) -> None:
        self._follower.settings = self._settings.value
        self._follower.set_vehicle(self._vehicle.value)
        self._add_steering_topics()

    def _add_steering_topics(self) -> None:
        """Open the wheel's topics, once the vehicle or one of its profiles has a wheelbase."""
        vehicle = self._vehicle.value
        in_profiles = (changes.get("wheelbase") for changes in vehicle.profiles.values())
        if self._steering is None and (vehicle.wheelbase or any(in_profiles)):
            wheel = self._follower.base.wheel
            self._steering = SteeringTopics(self, wheel, self._base.steering_joint)

    def _warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _take_odometry(self, message: Any) -> None:
        self._odometry_message = message
        try:
            self._follower.base.odometry = self._frames.odometry(message, self._working_frame())
        except BaspError as error:
            self._follower.base.discard_odometry(str(error))

    def _working_frame(self) -> str:
        """Return the roadmap's frame, or the odometry's own while that is unknown."""
        return self._roadmap_frame or self._odometry_message.header.frame_id

    def _set_roadmap_frame(self, frame: str) -> None:
        """Work in this frame from now on, and transform the newest odometry into it."""
        if frame and frame != self._roadmap_frame:
            self._roadmap_frame = frame
            if self._odometry_message is not None:
                self._take_odometry(self._odometry_message)

    def _take_trajectory(self, message: Any) -> None:
        if message.route_id.startswith(
            OWN_ROUTE_PREFIX
        ):  # the planner publishes a goal's routes too
            return
        self._set_roadmap_frame(message.header.frame_id)
        drive = FollowerDrive(goal=None, via=[], on_end=lambda *_: None, profile=message.profile)
        self._follower.follow(
            drive, route_trajectory_from_message(message), stamp_to_seconds(message.header.stamp)
        )

    def _take_restrictions(self, message: Any) -> None:
        if self._follower.active_drive is None:
            self._set_roadmap_frame(message.header.frame_id)
        self._follower.set_conditions(updated_conditions(message, self._follower.conditions))

    def _begin_goal(self, goal: Any, on_end: Callable[[Drive, StopReason], None]) -> Drive:
        drive = FollowerDrive(goal, list(goal.via), on_end, profile=goal.profile)
        if goal.actions:
            refusal = StopReason("ACTION_FAILED", "the follower cannot carry out actions")
            drive.end(node_time(self), refusal)
        else:
            self._follower.drive_to_goal(drive)
        return drive

    def _request_route(self, request: PlanRequest) -> None:
        self._planner.request_route(request, self._working_frame())

    def _take_plan(self, request: PlanRequest, answer: Any) -> None:
        """Take a PlanRoute response, or the reason why there is no route."""
        if isinstance(answer, StopReason):
            self._follower.planned(request, answer)
            return
        self._set_roadmap_frame(answer.trajectory.header.frame_id)
        note_response(self._follower.active_drive, answer)
        self._follower.planned(request, route_trajectory_from_message(answer.trajectory))

    def _tick(self) -> None:
        self._follower.planner_startup = self._planner.startup
        now = self._sim_time.time_of_tick()
        command = self._follower.tick(now)
        if command is not None:
            self._publish_command(command, now)
        if self._follower.requester.pending:
            self._planner.poll()
        else:
            self._planner.cancel()
        self._fleet.publish_report()
        self._publish_status()

    def _halt(self, reason: StopReason) -> None:
        """Tell a moving base to stop at once, as nothing will steer it any more."""
        if self._follower.is_under_way:
            self._publish_command(self._follower.base.wheel.stop_command, node_time(self))
        self._follower.abandon(reason)

    def _publish_command(self, command: Velocity, now: float) -> None:
        """Stamp it with the time [s] that it was computed for, over which its limits hold."""
        stamp = Time(nanoseconds=round(now * NANOSECONDS_PER_SECOND)).to_msg()
        self._cmd_vel.publish(self._base.message(command, stamp))
        if self._steering:
            self._steering.publish_angle()

    def _publish_status(self) -> None:
        status = status_of(self._follower)
        if pause := self._sim_time.pause_reason:
            status = status._replace(state="WAITING", why=pause)
        self._status.show(status)


def main() -> int:
    """Run the node."""
    return spin_node(FollowerNode)
