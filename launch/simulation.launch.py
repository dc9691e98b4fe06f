"""Start the planner, the follower and a simulated vehicle, and optionally RViz."""

from contextlib import suppress

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner import BaspError, load_roadmap
from basp_planner.ros import launching
from basp_planner.ros.launching import CONFIG, Given


def nodes(given: Given) -> list[Node]:
    """Return the nodes for the given arguments."""
    vehicle = {name: launching.number(given, name) for name in ("yaw", "speedup") if given[name]}
    if given["start"]:
        vehicle["start"] = given["start"]
    if vehicle.get("speedup"):
        given = {**given, "use_sim_time": "true"}
        vehicle["use_sim_time"] = False  # it makes the time
    return [
        *launching.planner_nodes(given),
        launching.node(given, "follower_node"),
        launching.node(given, "sim_node", vehicle, ["-p", "start_on_roadmap:=true"]),
        *([rviz(given)] if launching.flag(given, "rviz") else []),
    ]


def rviz(given: Given) -> Node:
    """Return RViz, looking at the roadmap's frame."""
    frame = None
    with suppress(BaspError):  # the publisher has the readers' options, and reports a bad file
        frame = load_roadmap(launching.file(given, "roadmap")).frame_id
    return launching.rviz(given, "simulation.rviz", frame)


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    arguments = {
        "roadmap": (str(CONFIG / "warehouse.yaml"), "A layout in any supported format"),
        "start": ("", "The node on which the vehicle starts; if empty, a well connected one"),
        "yaw": ("", "The way that it faces there [rad]"),
        "speedup": ("", "Run on a /clock at this multiple of real time; 0 publishes none"),
        "rviz": ("false", "Open RViz"),
    }
    return launching.description(arguments, nodes)
