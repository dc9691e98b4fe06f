"""The nodes that drive a simulated vehicle. Import this only where ROS is there."""

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry

from basp_planner.action import DriveRoute
from basp_planner.msg import DriveStatus, VehicleReport
from basp_planner.ros.qos import BEST_EFFORT, LATCHED
from support.build import document
from support.nodes import plan, saved, start_planner

Ends = DriveRoute.Result
BRISK = {"vehicle.max_acceleration": 1.0, "vehicle.max_deceleration": 1.0, "vehicle.max_speed": 1.2}
YARD = document(
    {"a": (0, 0), "b": (5, 0), "c": (7, 0), "d": (6, 1)},
    [(name, {"two_way": True}) for name in ("a-b", "b-c", "b-d", "d-c")],
)


class Rig:
    """A planner, a follower and a simulated vehicle, in real time unless it has a `speedup`."""

    def __init__(self, ros, stamped=True, steering=None, **simulator):
        """`steering` has further parameters of the vehicle, for all three nodes."""
        steering = steering or {}
        self.ros, self._base = ros, {"stamped_cmd_vel": stamped} | steering
        self._clock = {"use_sim_time": "speedup" in simulator}
        self.statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
        self.states = ros.listen(Odometry, "odom", BEST_EFFORT)
        self.commands = ros.listen(TwistStamped if stamped else Twist, "cmd_vel")
        self.feedback, self.action = [], ros.action(DriveRoute, "drive_route")
        self.simulator = ros.start("sim_node", self._base | {"start": "a"} | simulator)
        self.start_follower()
        self.planner = start_planner(ros, BRISK | steering | self._clock, saved(ros, YARD))
        ros.until(
            lambda: self.states and self.statuses and self.action.server_is_ready(), "the nodes"
        )
        # Each pair of processes meets in its own time, so odometry here says nothing of the others.
        reports = ros.listen(VehicleReport, "vehicle_report")
        ros.until(lambda: reports and reports[-1].located, "the follower's odometry")
        ros.until(lambda: plan(ros, goal="c", dry_run=True).success, "the planner's odometry")
        ros.handshake("basp_follower")

    def start_follower(self):
        self.follower = self.ros.start("follower_node", BRISK | self._base | self._clock)

    def drive(self, goal):
        sent = self.action.send_goal_async(
            DriveRoute.Goal(goal=goal), lambda update: self.feedback.append(update.feedback)
        )
        handle = self.ros.wait(sent, "the goal")
        self.ros.until(lambda: self.speed > 0.8, "the vehicle to move")
        return handle

    def result(self, handle):
        return self.ros.wait(handle.get_result_async(), "the result")

    def wait_for(self, state):
        return self.ros.until(
            lambda: self.statuses[-1].state == state and self.statuses[-1], f"state {state}"
        )

    def at_rest(self):
        self.ros.until(lambda: abs(self.speed) < 1e-3, "the vehicle to stop")
        place = self.states[-1].pose.pose.position
        return place.x, place.y

    @property
    def speed(self):
        return self.states[-1].twist.twist.linear.x
