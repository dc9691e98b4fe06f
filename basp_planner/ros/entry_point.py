"""Start one of the package's ROS executables, or print its usage, or say why it cannot run."""

import signal
import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ament_index_python.packages import get_package_share_directory

from basp_planner.versions import VersionError

_OLDEST_RCLPY = 3  # Humble's


class NodeUsage(NamedTuple):
    """What `--help` says of a node."""

    job: str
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
}

_USAGE = """\
usage: {executable} [-h] [--ros-args ROS_ARGUMENT ...]

{usage.job}

ROS arguments:
  -p NAME:=VALUE        set a parameter
  --params-file FILE    set the parameters that a YAML file gives
  -r OLD:=NEW           remap a topic or a service; __ns:=/agv1 sets the namespace

example:
  ros2 run basp_planner {executable} --ros-args {usage.example}

docs/{usage.page} lists the parameters. While the node runs, `ros2 param describe` explains each."""


def rclpy_version_error(rclpy_version: str) -> str:
    """Return why the nodes cannot run on this version of rclpy, or "" if they can."""
    if int(rclpy_version.partition(".")[0]) >= _OLDEST_RCLPY:
        return ""
    return (
        f"basp_planner's nodes run on ROS 2 Humble and later, and this ROS has rclpy "
        f"{rclpy_version}, which is older; source a newer one, and build the package again"
    )


def run_executable(module: str, executable: str = "") -> int:
    """Run the `main` of a module. It is imported only now, as that would fail on an old ROS."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback for a Ctrl-C during the imports
    if executable in USAGES and {"-h", "--help"} & set(sys.argv[1:]):
        print(_USAGE.format(executable=executable, usage=USAGES[executable]))
        return 0
    manifest = ElementTree.parse(Path(get_package_share_directory("rclpy"), "package.xml"))
    if why := rclpy_version_error(manifest.findtext("version", "0")):
        print(why, file=sys.stderr)
        return 2
    try:
        return import_module(module).main()
    except VersionError as error:
        print(error, file=sys.stderr)
        return 2
