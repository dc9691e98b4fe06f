import math

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from pytest import approx
from rosgraph_msgs.msg import Clock

from support.build import straight_time
from support.nodes import Codes, line, plan, pose, saved, start_planner
from support.rig import Ends, Rig

tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros comes with a full ROS 2 install")


def link(child, x=0.0, yaw=0.0, stamp=None):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = "map", stamp or Time()
    message.transform.translation.x = x
    message.transform.rotation = pose(0, 0, yaw).pose.orientation
    return message


def test_a_pose_in_another_frame_is_transformed_and_a_static_transform_never_ages(ros):
    broadcaster = tf2_ros.StaticTransformBroadcaster(ros.node)
    broadcaster.sendTransform(link("dock", 5.0, math.pi / 2, Time(sec=1)))
    start_planner(ros, file=saved(ros, line(20)))
    ask = {"goal": "b", "start_pose": pose(0, -3, -math.pi / 2, "dock")}
    ros.until(lambda: plan(ros, **ask).success, "the transform")
    assert plan(ros, **ask).duration == approx(straight_time(12))


def test_the_vehicle_stops_when_the_localisation_does(ros):
    broadcaster, alive = tf2_ros.TransformBroadcaster(ros.node), [True]

    def localise():
        if alive:
            broadcaster.sendTransform(link("odom", stamp=ros.node.get_clock().now().to_msg()))

    ros.node.create_timer(0.05, localise)
    rig = Rig(ros, start="", frame_id="odom")
    handle = rig.drive("c")
    alive.clear()
    result = rig.result(handle).result
    assert result.error_code == Ends.NO_ODOMETRY and "transform_timeout is 1 s" in result.message
    assert rig.at_rest()[0] < 5
    assert "s old" in plan(ros, goal="c", dry_run=True).message


def test_a_reset_of_simulated_time_clears_all_but_the_static_transforms(ros):
    clock = ros.node.create_publisher(Clock, "/clock", 1)
    moving = tf2_ros.TransformBroadcaster(ros.node)
    fixed = tf2_ros.StaticTransformBroadcaster(ros.node)
    fixed.sendTransform(link("dock", 2.0))
    start_planner(ros, {"use_sim_time": True}, saved(ros, line(20)))

    def from_origin(frame):
        return plan(ros, goal="b", start_pose=pose(0, 0, frame=frame))

    def at(second, x=None):
        clock.publish(Clock(clock=Time(sec=second)))
        if x is not None:
            moving.sendTransform(link("odom", x, stamp=Time(sec=second)))
        return from_origin("odom")

    ros.until(lambda: at(8, 5.0).length == 15, "the first transform")
    ros.until(lambda: at(2).error_code == Codes.WRONG_FRAME, "the reset")
    assert from_origin("dock").length == 18
    moving.sendTransform(link("odom", 5.0, stamp=Time(sec=8)))  # one that was still on its way
    ros.until(lambda: at(2).length == 15, "the late transform")
    ros.until(lambda: at(2, 1.0).length == 19, "the new transform")
