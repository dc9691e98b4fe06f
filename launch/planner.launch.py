"""Start the planner, a roadmap publisher if a roadmap is given, and optionally the follower."""

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner.ros import launching
from basp_planner.ros.launching import COMMON_ARGUMENTS, ArgumentValues, LaunchArgument

ARGUMENTS = {
    "roadmap": LaunchArgument(
        "", "A layout in any supported format; if empty, publish one yourself"
    ),
    "follower": LaunchArgument("false", "Start the follower too, which drives every route"),
    **COMMON_ARGUMENTS,
}


def make_nodes(arguments: ArgumentValues) -> list[Node]:
    """Return the nodes for these values of the arguments."""
    nodes = launching.planner_nodes(arguments)
    if launching.boolean_argument(arguments, "follower"):
        nodes.append(launching.node(arguments, "follower_node"))
    return nodes


def generate_launch_description() -> LaunchDescription:
    """Return what `ros2 launch` runs."""
    return launching.description(ARGUMENTS, make_nodes)
