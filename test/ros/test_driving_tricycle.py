"""The follower drives sim_node as a tricycle, through the real nodes."""

import math

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from basp_planner.action import DriveRoute
from support.forklifts import commanded_angles
from support.rig import Rig

WHEELBASE = 0.8  # [m]
RATE = 1.5  # [rad/s]
JERK = 2.0  # [m/s^3]
STEERING = {
    "vehicle.wheelbase": WHEELBASE,
    "vehicle.max_steering_rate": RATE,
    "vehicle.max_jerk": JERK,
}


def test_a_tricycle_steers_its_wheel_from_where_it_was_left_and_arrives(ros):
    joints = ros.listen(JointState, "joint_states")
    angles = ros.listen(Float64, "cmd_steering_angle")
    rig = Rig(ros, steering=STEERING, start="b", steering_angle=-1.2, speedup=2.5)
    ros.until(lambda: "read from joint 'steering_joint'" in ros.log(rig.follower), "the joint")
    assert list(joints[-1].position) == [-1.2]

    handle = ros.wait(rig.action.send_goal_async(DriveRoute.Goal(goal="d")), "the goal")
    result = rig.result(handle).result
    assert result.success, result.message
    assert math.dist(rig.at_rest(), (6, 1)) < 0.03

    commands = rig.commands[:]
    twists = [(command.twist.linear.x, command.twist.angular.z) for command in commands]
    in_twists = commanded_angles(twists, WHEELBASE)
    assert in_twists[0] == pytest.approx(-1.2, abs=0.3) and abs(twists[0][0]) < 1e-5
    assert angles[-1].data == pytest.approx(in_twists[-1], abs=1e-5)
    assert max(angle.data for angle in angles) == pytest.approx(math.pi / 2)  # on the spot

    # The limits hold over the commands' own stamps, however unevenly the timer has fired.
    stamps = [command.header.stamp for command in commands]
    times, firsts = np.unique([each.sec * 10**9 + each.nanosec for each in stamps], True)
    t = (times - times[0]) * 1e-9
    rates = np.diff(in_twists[firsts]) / np.diff(t)
    assert abs(rates).max() == pytest.approx(RATE, rel=0.01)
    accelerations = np.diff(np.array(twists)[firsts, 0]) / np.diff(t)
    jerks = np.diff(accelerations) / ((t[2:] - t[:-2]) / 2)
    assert abs(jerks).max() == pytest.approx(JERK, rel=0.02)
