import math
import subprocess
import time

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient

from basp_planner.action import DriveRoute
from basp_planner.msg import DriveStatus
from basp_planner.ros.runner import LATCHED, NEWEST
from support.build import document
from support.nodes import plan, restrict, saved, start_planner

Ends = DriveRoute.Result
BRISK = {"vehicle.max_acceleration": 1.0, "vehicle.max_deceleration": 1.0, "vehicle.max_speed": 1.2}
YARD = document(
    {"a": (0, 0), "b": (5, 0), "c": (7, 0), "d": (6, 1)},
    [(name, {"two_way": True}) for name in ("a-b", "b-c", "b-d", "d-c")],
)


class Rig:
    """A planner, a follower and a simulated vehicle, in real time."""

    def __init__(self, ros, stamped=True, **simulator):
        self.ros, self._base = ros, {"stamped_cmd_vel": stamped}
        self.statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
        self.states = ros.listen(Odometry, "odom", NEWEST)
        self.commands = ros.listen(TwistStamped if stamped else Twist, "cmd_vel")
        self.feedback, self.action = [], ActionClient(ros.node, DriveRoute, "drive_route")
        self.simulator = ros.start("sim_node", self._base | {"start": "a"} | simulator)
        self.start_follower()
        self.planner = start_planner(ros, BRISK, saved(ros, YARD))
        ros.until(
            lambda: self.states and self.statuses and self.action.server_is_ready(), "the nodes"
        )

    def start_follower(self):
        self.follower = self.ros.start("follower_node", BRISK | self._base)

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


@pytest.fixture
def rig(ros):
    return Rig(ros)


def test_a_published_trajectory_is_driven_with_plain_twists(ros):
    rig = Rig(ros, stamped=False)
    # trajectory is not latched, so this is repeated until the follower has been discovered.
    ros.until(
        lambda: plan(ros, "b", "c") and not time.sleep(0.5) and rig.statuses[-1].reason,
        "the refusal",
    )
    assert rig.wait_for(DriveStatus.STOPPED).reason == "BAD_TRAJECTORY" and not rig.commands
    route = plan(ros, goal="b").trajectory.route_id
    assert rig.wait_for(DriveStatus.ARRIVED).route_id == route
    assert math.dist(rig.at_rest(), (5, 0)) < 0.03 and max(c.linear.x for c in rig.commands) <= 1.2


def test_the_action_reroutes_round_a_closure(rig):
    handle = rig.drive("c")
    restrict(rig.ros, close=["b-c"])
    result = rig.result(handle).result
    assert (result.success, result.reroutes) == (True, 1), result.message
    assert list(dict.fromkeys((f.last_node, f.next_node) for f in rig.feedback))[:3] == [
        ("a", "b"),
        ("b", "d"),
        ("d", "c"),
    ]
    assert rig.feedback[-1].time_remaining < 1 and math.dist(rig.at_rest(), (7, 0)) < 0.03


def test_a_base_that_obeys_late_is_slowed_with_a_warning_and_sped_up_again(ros):
    rig = Rig(ros, command_delay=0.2)
    handle = rig.drive("c")
    restrict(ros, slow=["a-b"], max_speed=0.3)
    ros.until(lambda: "too late to slow down for edge 'a-b'" in ros.log(rig.follower), "a warning")
    ros.until(lambda: rig.speed < 0.31, "the vehicle to slow down")
    restrict(ros, reopen_all=True)
    ros.until(lambda: rig.speed > 1.1, "the vehicle to speed up")
    assert rig.result(handle).result.success and math.dist(rig.at_rest(), (7, 0)) < 0.03
    assert DriveStatus.BRAKING not in [status.state for status in rig.statuses]


def test_a_goal_can_be_replaced_cancelled_or_impossible(rig):
    first, second = rig.drive("c"), rig.drive("d")
    assert rig.result(first).result.error_code == Ends.REPLACED
    second.cancel_goal_async()
    outcome = rig.result(second)
    assert (outcome.status, outcome.result.error_code) == (
        GoalStatus.STATUS_CANCELED,
        Ends.CANCELLED,
    )
    assert rig.at_rest()[0] < 4
    third = rig.drive("c")
    restrict(rig.ros, close=["b-c", "d-c"])
    result = rig.result(third).result
    assert result.error_code == Ends.PLANNING_FAILED and "closed edge" in result.message


def test_with_the_planner_killed_the_vehicle_finishes(rig):
    handle = rig.drive("b")
    rig.planner.kill()
    assert rig.result(handle).result.success and math.dist(rig.at_rest(), (5, 0)) < 0.03


def test_with_the_odometry_killed_the_commands_fall_to_zero(rig):
    handle = rig.drive("c")
    rig.simulator.kill()
    assert rig.result(handle).result.error_code == Ends.NO_ODOMETRY
    rig.ros.until(lambda: rig.commands[-1].twist.linear.x == 0, "the last command")


def test_with_the_follower_killed_the_vehicle_stops_and_a_new_one_leaves_it_there(rig):
    rig.drive("c")
    rig.follower.kill()
    stopped = rig.at_rest()
    rig.commands.clear()
    rig.start_follower()
    rig.wait_for(DriveStatus.IDLE)
    time.sleep(1.5)
    assert not rig.commands and stopped[0] < 4 and math.dist(rig.at_rest(), stopped) < 0.03


def test_the_demo_plans_reroutes_and_arrives():
    from ament_index_python.packages import get_package_prefix

    command = f"{get_package_prefix('basp_planner')}/lib/basp_planner/demo"
    result = subprocess.run([command], capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    assert all(
        words in result.stdout
        for words in ("compiled search", "closed edge", "rerouted 1 time", "driven time")
    )
