"""The paths under ROS_HOME (by default ~/.ros) where the nodes keep what must outlive a restart."""

import os
from pathlib import Path

from rclpy.node import Node


def package_folder() -> Path:
    """Return this package's folder under ROS_HOME."""
    ros_home = os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")
    return Path(ros_home, "basp_planner")


def node_file(node: Node, suffix: str) -> Path:
    """Return a node's own file. Nodes in other domains or namespaces get other files."""
    name = node.get_fully_qualified_name().lstrip("/")
    return package_folder() / f"domain_{node.context.get_domain_id()}" / f"{name}.{suffix}"
