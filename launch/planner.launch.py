"""Start the planner, a roadmap publisher if a roadmap is given, and optionally the follower."""

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner.ros.launching import Given, description, flag, node, planner_nodes


def nodes(given: Given) -> list[Node]:
    """Return the nodes for the given arguments."""
    followers = [node(given, "follower_node")] if flag(given, "follower") else []
    return [*planner_nodes(given), *followers]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    arguments = {
        "roadmap": ("", "A layout in any supported format; if empty, publish one yourself"),
        "follower": ("false", "Start the follower too, which drives every route"),
    }
    return description(arguments, nodes)
