"""Start `nav2_route_node` under the name `route_server`, for Nav2's lifecycle manager or on its own."""

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner.ros import launching
from basp_planner.ros.launching import COMMON_ARGUMENTS, ArgumentValues, LaunchArgument

ARGUMENTS = {
    "graph": LaunchArgument("", "A layout in any supported format; if empty, params_file decides"),
    "autostart": LaunchArgument("false", "Become active with no lifecycle manager"),
    **COMMON_ARGUMENTS,
}


def make_nodes(arguments: ArgumentValues) -> list[Node]:
    """Return the node for these values of the arguments."""
    overrides: dict[str, str | bool] = {}
    if arguments["graph"]:
        overrides["graph_filepath"] = launching.file_argument(arguments, "graph")
    if launching.boolean_argument(arguments, "autostart"):
        overrides["autostart_node"] = True
    return [launching.node(arguments, "nav2_route_node", overrides)]


def generate_launch_description() -> LaunchDescription:
    """Return what `ros2 launch` runs."""
    return launching.description(ARGUMENTS, make_nodes)
