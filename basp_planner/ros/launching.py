"""What the launch files share. This needs ROS's launch system.

A mistake is found before any node starts where that is possible, since the launch system leaves
behind the nodes that it is just starting when an exception ends it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from rclpy.exceptions import NameValidationException
from rclpy.validate_namespace import validate_namespace
from rclpy.validate_topic_name import validate_topic_name

from basp_planner.errors import RequestError

CONFIG = Path(get_package_share_directory("basp_planner"), "config")

Given = Mapping[str, str]
Arguments = dict[str, tuple[str, str]]  # the default and the description of each

COMMON: Arguments = {
    "params_file": (str(CONFIG / "planner.yaml"), "The vehicle's limits, and other parameters"),
    "namespace": ("", "One for each vehicle"),
    "use_sim_time": ("", "Take the time from /clock; if empty, params_file decides"),
    "roadmap_topic": ("roadmap", "Make it /roadmap to share one between namespaces"),
    "tf_topic": ("/tf", "Make it tf for transforms in the namespace; tf_static follows it"),
    "odom_topic": ("odom", "The vehicle's odometry"),
    "cmd_vel_topic": ("cmd_vel", "The follower's commands"),
}
_NAMES = {
    "planner_node": "basp_planner",
    "roadmap_publisher": "roadmap_publisher",
    "follower_node": "basp_follower",
    "sim_node": "basp_sim",
    "fleet_node": "basp_fleet",
}


def description(
    arguments: Arguments, nodes: Callable[[Given], list[Node]], common: Arguments = COMMON
) -> LaunchDescription:
    """Declare these arguments and the `common` ones, and start what `nodes` makes of them."""
    declared = [
        DeclareLaunchArgument(name, default_value=value, description=doc)
        for name, (value, doc) in (arguments | common).items()
    ]
    start = OpaqueFunction(function=lambda context: nodes(context.launch_configurations))
    return LaunchDescription([*declared, start])


def flag(given: Given, name: str) -> bool:
    """Return an argument that is true or false."""
    if given[name].lower() not in ("true", "1", "false", "0"):
        raise RequestError(f"{name} must be true or false, not {given[name]!r}")
    return given[name].lower() in ("true", "1")


def number(given: Given, name: str) -> float:
    """Return an argument that is a number."""
    try:
        if math.isfinite(value := float(given[name])):
            return value
    except ValueError:
        pass
    raise RequestError(f"{name} must be a number, not {given[name]!r}")


def file(given: Given, name: str) -> str:
    """Return the full path of an argument that is a file. launch_ros only warns of a missing one."""
    path = Path(given[name]).expanduser().absolute()
    if not path.is_file():
        raise RequestError(f"{name}: there is no file {path}")
    return str(path)


def planner_nodes(given: Given) -> list[Node]:
    """Return the planner, and a publisher if there is a roadmap."""
    if not given["roadmap"]:
        return [node(given, "planner_node")]
    publisher = node(given, "roadmap_publisher", {"file": file(given, "roadmap")})
    return [node(given, "planner_node", {"wait_for_roadmap": True}), publisher]


def node(
    given: Given,
    executable: str,
    overrides: Mapping[str, Any] | None = None,
    ros_arguments: Sequence[str] = (),
) -> Node:
    """Return one of our nodes. params_file overrides `ros_arguments`, and `overrides` both."""
    return Node(
        package="basp_planner",
        executable=executable,
        name=_NAMES[executable],  # with no name, overrides lose to a file that names the node
        parameters=parameters(given, overrides),
        ros_arguments=list(ros_arguments) or None,
        **common_options(given, executable),
    )


def rviz(given: Given, view: str, frame: str | None) -> Node:
    """Return RViz with one of our views, looking at a frame."""
    if "rviz2" not in get_packages_with_prefixes():
        raise RequestError("rviz:=true needs the package rviz2; install it, or leave rviz out")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(CONFIG / view), *(["-f", frame] if frame else [])],
        parameters=parameters(given),
        **common_options(given, "rviz2"),
    )


def parameters(given: Given, overrides: Mapping[str, Any] | None = None) -> list[Any]:
    """Return params_file, and over it only what was asked for."""
    clock = {"use_sim_time": flag(given, "use_sim_time")} if given["use_sim_time"] else {}
    values = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in {**clock, **(overrides or {})}.items()
    }
    return [file(given, "params_file"), *([values] if values else [])]


def common_options(given: Given, executable: str) -> dict[str, Any]:
    """Return the keywords of `Node` that place it, and that end the launch when it ends."""
    _check(validate_namespace, "namespace", "/" + given["namespace"].strip("/"))
    topics = {"roadmap": "roadmap", "odom": "odom", "cmd_vel": "cmd_vel", "/tf": "tf"}
    remappings = {
        topic: _check(validate_topic_name, f"{name}_topic", given[f"{name}_topic"])
        for topic, name in topics.items()
    }
    remappings["/tf_static"] = remappings["/tf"] + "_static"
    return {
        "namespace": given["namespace"],
        "remappings": [(old, new) for old, new in remappings.items() if old != new],
        "output": "screen",
        "on_exit": partial(_ended, executable),
    }


def _check(validate: Callable[[str], object], argument: str, name: str) -> str:
    try:
        validate(name)
    except NameValidationException as error:
        raise RequestError(f"{argument}: {error}") from None
    return name


def _ended(executable: str, event: Any, context: Any) -> list[Shutdown]:
    if context.is_shutdown:
        return []
    if event.returncode:  # only an exception makes `ros2 launch` itself fail
        raise RuntimeError(f"{executable} ended with status {event.returncode}; see its log above")
    return [Shutdown(reason=f"{executable} has ended")]
