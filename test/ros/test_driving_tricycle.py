"""The follower drives sim_node as a tricycle, through the real nodes."""

import math

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from basp_planner.action import DriveRoute
from support.forklifts import commanded_angles
from support.rig import Rig

WHEELBASE = 0.8  # [m]
STEERING = {"vehicle.wheelbase": WHEELBASE, "vehicle.max_steering_rate": 1.5}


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

    twists = [(command.twist.linear.x, command.twist.angular.z) for command in rig.commands]
    in_twists = commanded_angles(twists, WHEELBASE)
    assert in_twists[0] == pytest.approx(-1.2, abs=0.3) and abs(twists[0][0]) < 1e-5
    assert angles[-1].data == pytest.approx(in_twists[-1], abs=1e-5)
    assert max(angle.data for angle in angles) == pytest.approx(math.pi / 2)  # on the spot
