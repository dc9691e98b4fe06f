"""The launch files and the manual's commands through `ros2`, where that is installed."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from ament_index_python.packages import get_packages_with_prefixes
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from visualization_msgs.msg import MarkerArray

from basp_planner.action import DriveRoute
from basp_planner.ros.qos import BEST_EFFORT, LATCHED
from support.build import document
from support.nodes import launched, plan, plan_when_ready, saved
from support.rig import YARD

if not shutil.which("ros2"):
    pytest.skip("the ros2 command comes with a full ROS 2 install", allow_module_level=True)


def survivors(ros):
    """Return the command lines of the processes that are left in the sandbox."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if os.fsencode(ros.home) in (process / "cmdline").read_bytes():
                found.append((process / "cmdline").read_text())
        except OSError:
            continue
    return found


def parameter(ros, node, name):
    return ros.call(GetParameters, f"{node}/get_parameters", names=[name]).values[0]


def drive(ros, goal, namespace=""):
    action = ros.action(DriveRoute, f"{namespace}/drive_route")
    ros.until(action.server_is_ready, "the follower")
    ros.handshake(f"{namespace}/basp_follower")
    return ros.wait(action.send_goal_async(DriveRoute.Goal(goal=goal)), "the goal")


@pytest.mark.parametrize(
    ("file", "arguments", "parameters", "words"),
    [
        ("planner", {"roadmap": "absent.yaml"}, {}, "roadmap: there is no file"),
        ("planner", {"roadmap": __file__}, {}, "roadmap_publisher ended with status 2"),
        ("planner", {"params_file": "absent.yaml"}, {}, "params_file: there is no file"),
        ("planner", {"use_sim_time": "ture"}, {}, "use_sim_time must be true or false"),
        ("simulation", {}, {"vehicle": {"max_speed": -1}}, "vehicle.max_speed must be"),
        ("simulation", {"start": "dok"}, {}, "did you mean 'dock'"),
        ("fleet", {"scenario": "absent.yaml"}, {}, "scenario: there is no file"),
        ("fleet", {}, {"patience": 0}, "patience must be"),
        ("simulation", {"speedup": "fast"}, {}, "speedup must be a number"),
        ("simulation", {"namespace": "agv-1"}, {}, "namespace: Invalid namespace"),
        ("simulation", {"rviz": "true"}, {}, "needs the package rviz2"),
    ],
)
def test_a_mistake_ends_the_whole_launch_and_is_named(ros, file, arguments, parameters, words):
    if "rviz" in arguments and "rviz2" in get_packages_with_prefixes():
        pytest.skip("RViz is installed")
    values = {"/**": {"ros__parameters": {"base_frame": "base_link"} | parameters}}
    launch = launched(ros, file, **{"params_file": saved(ros, values, "agv.yaml")} | arguments)
    assert launch.wait(90) != 0 and words in ros.log(), ros.log()
    assert not survivors(ros)


@pytest.mark.parametrize(("arguments", "holds"), [({}, True), ({"use_sim_time": "false"}, False)])
def test_the_parameter_file_holds_unless_an_argument_is_given(ros, arguments, holds):
    values = {"/**": {"ros__parameters": {"use_sim_time": True, "start": "east", "yaw": 1.0}}}
    values["/**/basp_planner"] = {"ros__parameters": {"use_sim_time": True}}
    launched(ros, "simulation", params_file=saved(ros, values, "agv.yaml"), **arguments)
    for node in ("/basp_planner", "/basp_follower", "/basp_sim", "/roadmap_publisher"):
        assert parameter(ros, node, "use_sim_time").bool_value == holds
    ros.until(lambda: "starts at 'east'" in ros.log(), "the vehicle")
    assert parameter(ros, "/basp_sim", "yaw").double_value == 1.0


def test_the_simulation_starts_on_any_roadmap_and_shows_its_vehicle(ros):
    import tf2_ros

    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, ros.node)
    markers = ros.listen(MarkerArray, "vehicle_markers", LATCHED)
    roadmap = saved(ros, document({"1": (30, 40), "2": (32, 40)}, [("1-2", {})]))
    launched(ros, "simulation", roadmap=roadmap, speedup=3)
    plan_when_ready(ros, "1", "2", dry_run=True)
    result = ros.wait(drive(ros, "2").get_result_async(), "the result").result
    assert result.success, result.message
    frame = markers[0].markers[0].header.frame_id
    place = buffer.lookup_transform("map", frame, tf2_ros.Time()).transform.translation
    assert (place.x, place.y) == pytest.approx((32, 40), abs=0.05)
    listener.unregister()


def test_a_vehicle_with_its_own_topics_is_driven_until_ctrl_c(ros):
    from tf2_msgs.msg import TFMessage
    from tf2_ros import TransformStamped

    link = TransformStamped(child_frame_id="odom")
    link.header.frame_id = "map"
    static = ros.node.create_publisher(TFMessage, "/agv1/tf_static", LATCHED)
    static.publish(TFMessage(transforms=[link]))
    topics = ("-r", "odom:=base/odom", "-r", "cmd_vel:=base/cmd_vel", "-r", "/tf:=tf")
    ros.start("sim_node", {"frame_id": "odom"}, "agv1", topics)
    states = ros.listen(Odometry, "/agv1/base/odom", BEST_EFFORT)
    commands = ros.listen(TwistStamped, "/agv1/base/cmd_vel")
    launch = launched(
        ros,
        "planner",
        roadmap=saved(ros, YARD),
        namespace="agv1",
        follower="true",
        tf_topic="tf",
        odom_topic="base/odom",
        cmd_vel_topic="base/cmd_vel",
    )
    ros.until(lambda: plan_when_ready(ros, "", "c", "/agv1", dry_run=True).success, "the transform")
    ros.until(lambda: ros.node.count_subscribers("/agv1/tf") == 2, "the follower")
    assert not ros.node.count_subscribers("/tf")
    outcome = drive(ros, "c", "/agv1").get_result_async()
    ros.until(lambda: states[-1].twist.twist.linear.x > 0.3, "the vehicle to move")
    launch.send_signal(signal.SIGINT)
    assert launch.wait(30) == 0, ros.log()
    assert "shutting down" in ros.wait(outcome, "the result", 10).result.message
    assert commands[-1].twist.linear.x == 0


def test_the_short_service_call_prints_a_short_answer_and_takes_quoted_ids(ros):
    nodes = {str(n): (10 * n, 0) for n in (1, 3, 5)}
    launched(ros, "planner", roadmap=saved(ros, document(nodes, [("1-3", {}), ("3-5", {})])))
    assert plan(ros, "1", "5").success  # the very first call
    request = "{start: '1', goal: '5', via: ['3'], summary_only: true}"
    call = ros.spawn(
        ["ros2", "service", "call", "/plan_route", "basp_planner/srv/PlanRoute", request]
    )
    assert call.wait(60) == 0
    answer = ros.log(call).partition("response:")[2]
    assert "node_ids=['1', '3', '5']" in answer and len(answer) < 2000
