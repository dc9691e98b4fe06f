"""Where the nodes keep their files."""

import os
from pathlib import Path

from rclpy.node import Node


def package_folder() -> Path:
    """Return this package's folder under ROS_HOME."""
    return Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"), "basp_planner")


def node_file(node: Node, suffix: str) -> Path:
    """Return the file of one node, by its domain and its full name."""
    name = node.get_fully_qualified_name().lstrip("/")
    return package_folder() / f"domain_{node.context.get_domain_id()}" / f"{name}.{suffix}"
