"""What the files in launch/ share: their common arguments, and how they start one of our nodes.

This module needs ROS's launch system. Each launch file gives `description` a function that makes
its nodes from the arguments' values. That function checks every argument before any node starts,
as the launch system leaves behind the nodes that it is just starting when an exception ends it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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

ArgumentValues = Mapping[str, str]  # the text of each launch argument, by its name


class LaunchArgument(NamedTuple):
    """The declaration of a launch argument."""

    default: str
    description: str


COMMON_ARGUMENTS = {
    "params_file": LaunchArgument(
        str(CONFIG / "planner.yaml"), "The vehicle's limits, and other parameters"
    ),
    "namespace": LaunchArgument("", "One for each vehicle"),
    "use_sim_time": LaunchArgument("", "Take the time from /clock; if empty, params_file decides"),
    "roadmap_topic": LaunchArgument("roadmap", "Make it /roadmap to share one between namespaces"),
    "tf_topic": LaunchArgument(
        "/tf", "Make it tf for transforms in the namespace; tf_static follows it"
    ),
    "odom_topic": LaunchArgument("odom", "The vehicle's odometry"),
    "cmd_vel_topic": LaunchArgument("cmd_vel", "The follower's commands"),
    "joint_states_topic": LaunchArgument("joint_states", "The measured angle of a steered wheel"),
}

# The argument that remaps each topic.
_TOPIC_ARGUMENTS = {
    "roadmap": "roadmap_topic",
    "odom": "odom_topic",
    "cmd_vel": "cmd_vel_topic",
    "joint_states": "joint_states_topic",
    "/tf": "tf_topic",
}

# The name of each executable's node.
_NODE_NAMES = {
    "planner_node": "basp_planner",
    "roadmap_publisher": "roadmap_publisher",
    "follower_node": "basp_follower",
    "sim_node": "basp_sim",
    "fleet_node": "basp_fleet",
    "nav2_route_node": "route_server",
}


def description(
    declarations: Mapping[str, LaunchArgument],
    make_nodes: Callable[[ArgumentValues], list[Node]],
) -> LaunchDescription:
    """Declare these arguments, and start the nodes that `make_nodes` returns for their values."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in declarations.items()
    ]
    start = OpaqueFunction(function=lambda context: make_nodes(context.launch_configurations))
    return LaunchDescription([*declared, start])


def boolean_argument(arguments: ArgumentValues, name: str) -> bool:
    """Return an argument that must be true or false."""
    text = arguments[name].lower()
    if text not in ("true", "1", "false", "0"):
        raise RequestError(f"{name} must be true or false, not {arguments[name]!r}")
    return text in ("true", "1")


def number_argument(arguments: ArgumentValues, name: str) -> float:
    """Return an argument that must be a finite number."""
    try:
        value = float(arguments[name])
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise RequestError(f"{name} must be a number, not {arguments[name]!r}")
    return value


def file_argument(arguments: ArgumentValues, name: str) -> str:
    """Return the full path of an argument that must be a file. launch_ros only warns if it is not."""
    path = Path(arguments[name]).expanduser().absolute()
    if not path.is_file():
        raise RequestError(f"{name}: there is no file {path}")
    return str(path)


def planner_nodes(arguments: ArgumentValues) -> list[Node]:
    """Return the planner, and a roadmap publisher if the argument `roadmap` names a file."""
    if not arguments["roadmap"]:
        return [node(arguments, "planner_node")]
    roadmap_file = file_argument(arguments, "roadmap")
    return [
        node(arguments, "planner_node", {"wait_for_roadmap": True}),
        node(arguments, "roadmap_publisher", {"file": roadmap_file}),
    ]


def node(
    arguments: ArgumentValues,
    executable: str,
    overrides: Mapping[str, Any] | None = None,
    ros_arguments: Sequence[str] = (),
) -> Node:
    """Return one of our nodes.

    A parameter in `overrides` wins over params_file, which wins over one in `ros_arguments`.
    """
    return Node(
        package="basp_planner",
        executable=executable,
        name=_NODE_NAMES[executable],  # with no name, overrides lose to a file that names the node
        parameters=_parameters(arguments, overrides or {}),
        ros_arguments=list(ros_arguments) or None,
        **_common_options(arguments, executable),
    )


def rviz(arguments: ArgumentValues, config_file: str, fixed_frame: str | None) -> Node:
    """Return RViz, with one of the configurations in config/."""
    if "rviz2" not in get_packages_with_prefixes():
        raise RequestError("rviz:=true needs the package rviz2; install it, or leave rviz out")
    command_line = ["-d", str(CONFIG / config_file)]
    if fixed_frame:
        command_line += ["-f", fixed_frame]
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=command_line,
        parameters=_parameters(arguments, {}),
        **_common_options(arguments, "rviz2"),
    )


def _parameters(arguments: ArgumentValues, overrides: Mapping[str, Any]) -> list[Any]:
    """Return a node's `parameters`: params_file, and then what overrides it."""
    values = {}
    if arguments["use_sim_time"]:
        values["use_sim_time"] = boolean_argument(arguments, "use_sim_time")
    values.update(overrides)
    # Without its type, a text such as the node id "1" would reach the node as a number.
    typed = {name: ParameterValue(value, value_type=type(value)) for name, value in values.items()}
    params_file = file_argument(arguments, "params_file")
    return [params_file, typed] if typed else [params_file]


def _common_options(arguments: ArgumentValues, executable: str) -> dict[str, Any]:
    """Return the keywords of `Node` that set its namespace and topics, and end the launch with it."""
    _check_name(validate_namespace, "namespace", "/" + arguments["namespace"].strip("/"))
    remappings = {}
    for topic, argument in _TOPIC_ARGUMENTS.items():
        _check_name(validate_topic_name, argument, arguments[argument])
        remappings[topic] = arguments[argument]
    remappings["/tf_static"] = remappings["/tf"] + "_static"
    return {
        "namespace": arguments["namespace"],
        "remappings": [(old, new) for old, new in remappings.items() if old != new],
        "output": "screen",
        "on_exit": partial(_end_launch, executable),
    }


def _check_name(validate: Callable[[str], object], argument: str, name: str) -> None:
    try:
        validate(name)
    except NameValidationException as error:
        raise RequestError(f"{argument}: {error}") from None


def _end_launch(executable: str, event: Any, context: Any) -> list[Shutdown]:
    """End the whole launch, as one of its nodes has exited."""
    if context.is_shutdown:
        return []
    if event.returncode:  # only an exception makes `ros2 launch` itself fail
        raise RuntimeError(f"{executable} ended with status {event.returncode}; see its log above")
    return [Shutdown(reason=f"{executable} has ended")]
