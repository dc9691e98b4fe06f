"""Our own serialised bytes, read by rclpy's deserialiser."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="no ROS 2 here; ./dev test sets one up")

from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from basp_planner.model.trajectory import Trajectory
from basp_planner.ros.path_messages import multi_dof_bytes, path_bytes, path_message

# Every padding that a name can need, and names that are not ASCII.
NAMES = pytest.mark.parametrize("name", [*("abcdefgh"[:n] for n in range(9)), "étage/地図"])
COUNTS = (0, 1, 2, 5)


def samples_of(count):
    return Trajectory(0.4 * np.arange(count), *np.random.default_rng(0).uniform(-3, 3, (7, count)))


def header_of(frame):
    return Header(frame_id=frame, stamp=Time(sec=1_800_000_000, nanosec=700_000_000))


@NAMES
def test_a_path_reads_back_as_the_message_that_a_response_holds(name):
    for count in COUNTS:
        samples, header = samples_of(count), header_of(name)
        for timed in (False, True):
            path = deserialize_message(path_bytes(samples, header, timed), Path)
            assert path == path_message(samples, header, timed)
        assert path.header == header
        assert [pose.pose.position.y for pose in path.poses] == samples.y.tolist()
    assert path.poses[1].header.stamp == Time(sec=1_800_000_001, nanosec=100_000_000)
    assert path.poses[4].pose.orientation.z == pytest.approx(math.sin(samples.yaw[4] / 2))


@NAMES
def test_a_multi_dof_trajectory_reads_back_with_its_rates_in_the_frame(name):
    for count in COUNTS:
        samples, header = samples_of(count), header_of("map")
        data = multi_dof_bytes(samples, header, name)
        message = deserialize_message(data, MultiDOFJointTrajectory)
        assert (message.header, message.joint_names, len(message.points)) == (header, [name], count)
        for i, point in enumerate(message.points):
            (pose,), (velocity,), (change,) = (
                point.transforms,
                point.velocities,
                point.accelerations,
            )
            yaw, speed, rate = samples.yaw[i], samples.speed[i], samples.angular_speed[i]
            sideways = samples.acceleration[i] * math.sin(yaw) + speed * rate * math.cos(yaw)
            after = point.time_from_start.sec + 1e-9 * point.time_from_start.nanosec
            assert (pose.translation.x, pose.rotation.w, after) == pytest.approx(
                (samples.x[i], math.cos(yaw / 2), 0.4 * i)
            )
            assert (velocity.linear.x, velocity.angular.z, change.linear.y) == pytest.approx(
                (speed * math.cos(yaw), rate, sideways)
            )
