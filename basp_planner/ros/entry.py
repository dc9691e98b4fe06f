"""Start one of the package's ROS executables, on a distribution that can run it."""

import sys
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python.packages import get_package_share_directory

_OLDEST_RCLPY = 7  # Jazzy's; Humble has 3, and Iron 4


def refusal(rclpy_version: str) -> str:
    """Return why the nodes cannot run on this version of rclpy, or "" if they can."""
    if int(rclpy_version.partition(".")[0]) >= _OLDEST_RCLPY:
        return ""
    return (
        f"basp_planner's nodes run on ROS 2 Jazzy and Kilted, and this ROS has rclpy "
        f"{rclpy_version}, which is older; source one of those, and build the package again"
    )


def start(module: str) -> int:
    """Run the `main` of a module. It is imported only now, as that would fail on an old ROS."""
    manifest = ElementTree.parse(Path(get_package_share_directory("rclpy"), "package.xml"))
    if why := refusal(manifest.findtext("version", "0")):
        print(why, file=sys.stderr)
        return 2
    return import_module(module).main()
