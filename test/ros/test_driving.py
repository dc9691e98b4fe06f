"""The follower drives the simulator, through the real nodes.

Where no process is killed, simulated time runs at SPEEDUP times real time.
"""

import math
import signal
import time

import pytest
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock

from basp_planner.action import DriveRoute
from basp_planner.msg import DriveStatus
from support.nodes import plan, plan_until_heard, restrict
from support.rig import BRISK, Ends, Rig

SPEEDUP = 2.5


@pytest.fixture
def rig(ros):
    return Rig(ros)


def test_a_published_trajectory_is_driven_with_plain_twists(ros):
    rig = Rig(ros, stamped=False, speedup=SPEEDUP)
    plan_until_heard(ros, lambda: rig.statuses[-1].reason, "b", "c")
    assert rig.wait_for(DriveStatus.STOPPED).reason == "BAD_TRAJECTORY" and not rig.commands
    route = plan(ros, goal="b").trajectory.route_id
    assert rig.wait_for(DriveStatus.ARRIVED).route_id == route
    assert math.dist(rig.at_rest(), (5, 0)) < 0.03 and max(c.linear.x for c in rig.commands) <= 1.2


def test_the_action_reroutes_round_a_closure(ros):
    rig = Rig(ros, speedup=SPEEDUP)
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
    rig = Rig(ros, command_delay=0.2, speedup=SPEEDUP)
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


def test_the_vehicle_outlives_its_planner_takes_a_new_one_and_stops_without_odometry(ros, rig):
    handle = rig.drive("b")
    rig.planner.kill()
    assert rig.result(handle).result.success and math.dist(rig.at_rest(), (5, 0)) < 0.03

    # DDS still lists the dead planner, so the follower's first request for this goal is lost.
    handle = ros.wait(rig.action.send_goal_async(DriveRoute.Goal(goal="c")), "the goal")
    ros.start("planner_node", BRISK)
    ros.until(lambda: rig.speed > 0.3, "a route from the new planner")

    rig.simulator.kill()
    assert rig.result(handle).result.error_code == Ends.NO_ODOMETRY
    ros.until(lambda: rig.commands[-1].twist.linear.x == 0, "the last command")


def test_with_the_follower_killed_the_vehicle_stops_and_a_new_one_leaves_it_there(rig):
    rig.drive("c")
    rig.follower.kill()
    stopped = rig.at_rest()
    rig.commands.clear()
    rig.start_follower()
    rig.wait_for(DriveStatus.IDLE)
    seen = len(rig.states)
    rig.ros.until(lambda: len(rig.states) > seen + 50, "a second of odometry")
    assert not rig.commands and stopped[0] < 4 and math.dist(rig.at_rest(), stopped) < 0.03


def test_ctrl_c_sends_a_zero_command_and_the_result(rig):
    outcome = rig.drive("c").get_result_async()
    rig.follower.send_signal(signal.SIGINT)
    assert rig.follower.wait(20) == 0
    result = rig.ros.wait(outcome, "the result", 10).result
    assert (result.error_code, result.message) == (Ends.CANCELLED, "the node is shutting down")
    assert rig.wait_for(DriveStatus.STOPPED).reason == "CANCELLED"
    rig.ros.until(lambda: rig.commands[-1].twist.linear.x == 0, "the zero command", 10)
    assert rig.commands[-2].twist.linear.x > 0.5


def test_a_drive_waits_out_a_pause_of_simulated_time_and_ends_at_a_reset(ros):
    rig = Rig(ros, speedup=SPEEDUP)
    handle = rig.drive("c")
    rig.simulator.send_signal(signal.SIGSTOP)
    assert rig.wait_for(DriveStatus.WAITING).reason == "CLOCK_PAUSED"
    time.sleep(0.6)  # longer than odom_timeout
    rig.simulator.send_signal(signal.SIGCONT)
    assert rig.result(handle).result.success and math.dist(rig.at_rest(), (7, 0)) < 0.03

    outcome = rig.drive("a").get_result_async()
    clock = ros.node.create_publisher(Clock, "/clock", 1)
    rig.simulator.kill()
    ros.until(lambda: clock.publish(Clock(clock=Time(sec=1))) or outcome.done(), "the end")
    assert "reset" in outcome.result().result.message
    ros.until(lambda: rig.commands[-1].twist.linear.x == 0, "the zero command")
