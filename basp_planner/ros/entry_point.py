"""The entry point of every ROS executable of the package.

CMakeLists.txt installs a short script for each, which calls `run_executable`. That answers `--help`
and checks the version of ROS before it imports the node, so that both work where the import would
fail.
"""

import signal
import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ament_index_python.packages import get_package_share_directory

from basp_planner.versions import VersionError

_OLDEST_RCLPY = 3  # the major version in Humble
_CANNOT_RUN = 2  # the exit status


class NodeUsage(NamedTuple):
    """What `--help` says of a node."""

    summary: str
    example: str  # of its ROS arguments
    page: str  # of the manual, which lists its parameters


USAGES = {
    "planner_node": NodeUsage(
        "Serves the quickest routes on the roadmap that is published on `roadmap`.",
        "-p vehicle.max_speed:=1.2",
        "ros.md",
    ),
    "roadmap_publisher": NodeUsage(
        "Loads a roadmap file, and publishes it latched on `roadmap`.",
        "-p file:=warehouse.yaml",
        "ros.md",
    ),
    "follower_node": NodeUsage(
        "Drives a vehicle along the planner's routes, from `odom` to `cmd_vel`.",
        "--params-file planner.yaml",
        "driving.md",
    ),
    "sim_node": NodeUsage(
        "Simulates a vehicle that takes `cmd_vel`, and publishes `odom`.",
        "-p start:=dock",
        "driving.md",
    ),
    "vda5050_node": NodeUsage(
        "Sends the planner's routes to one VDA 5050 vehicle, as orders over MQTT.",
        "--params-file vehicle.yaml",
        "vda5050.md",
    ),
    "fleet_node": NodeUsage(
        "Takes tasks, and drives the vehicles of a fleet. The parameter `scenario` is required.",
        "-p scenario:=fleet.yaml",
        "live-fleet.md",
    ),
    "nav2_route_node": NodeUsage(
        "Takes the place of Nav2's route server, and publishes the planned speeds on `speed_limit`.",
        "-p graph_filepath:=depot.geojson",
        "nav2.md",
    ),
}

_USAGE_TEMPLATE = """\
usage: {executable} [-h] [--ros-args ROS_ARGUMENT ...]

{usage.summary}

ROS arguments:
  -p NAME:=VALUE        set a parameter
  --params-file FILE    set the parameters that a YAML file gives
  -r OLD:=NEW           remap a topic or a service; __ns:=/agv1 sets the namespace

example:
  ros2 run basp_planner {executable} --ros-args {usage.example}

docs/{usage.page} lists the parameters. While the node runs, `ros2 param describe` explains each."""


def rclpy_version_error(rclpy_version: str) -> str:
    """Return why the nodes cannot run on this version of rclpy, or "" if they can."""
    major, _, _ = rclpy_version.partition(".")
    if int(major) >= _OLDEST_RCLPY:
        return ""
    return (
        f"basp_planner's nodes run on ROS 2 Humble and later, and this ROS has rclpy "
        f"{rclpy_version}, which is older; source a newer one, and build the package again"
    )


def run_executable(module: str, executable: str = "") -> int:
    """Import a module, run its `main`, and return the exit status."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback for a Ctrl-C during the imports
    wants_help = "-h" in sys.argv or "--help" in sys.argv
    if wants_help and executable in USAGES:
        print(_USAGE_TEMPLATE.format(executable=executable, usage=USAGES[executable]))
        return 0
    if version_error := rclpy_version_error(_installed_rclpy_version()):
        print(version_error, file=sys.stderr)
        return _CANNOT_RUN
    try:
        return import_module(module).main()
    except VersionError as error:  # another library is too old
        print(error, file=sys.stderr)
        return _CANNOT_RUN


def _installed_rclpy_version() -> str:
    manifest = ElementTree.parse(Path(get_package_share_directory("rclpy"), "package.xml"))
    return manifest.findtext("version", "0")
