"""Start the fleet node, and optionally a follower and a simulator for each vehicle, and RViz."""

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner import load_scenario
from basp_planner.ros import launching
from basp_planner.ros.fleet.simulated import simulated_nodes
from basp_planner.ros.launching import COMMON, CONFIG, Given

_OWN = ("params_file", "namespace", "use_sim_time", "roadmap_topic")


def nodes(given: Given) -> list[Node]:
    """Return the nodes for the given arguments."""
    given = {name: default for name, (default, _) in COMMON.items()} | {
        name: given[name] for name in (*_OWN, "scenario", "simulate", "rviz")
    }
    file = launching.file(given, "scenario")
    scenario, started = (
        load_scenario(file),
        [launching.node(given, "fleet_node", {"scenario": file})],
    )
    if launching.flag(given, "simulate"):
        for executable, name, parameters in simulated_nodes(scenario):
            own = {**given, "namespace": f"{given['namespace'].rstrip('/')}/{name}".lstrip("/")}
            started.append(launching.node(own, executable, parameters))
    if launching.flag(given, "rviz"):
        started.append(launching.rviz(given, "fleet.rviz", scenario.roadmap.frame_id))
    return started


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    arguments = {
        "scenario": (str(CONFIG / "fleet.yaml"), "The fleet's file. Its tasks are not used"),
        "simulate": (
            "false",
            "Start a follower and a simulator for each vehicle with no vda5050 key",
        ),
        "rviz": ("false", "Open RViz"),
    }
    common = {name: COMMON[name] for name in _OWN} | {"namespace": ("", "Of the whole fleet")}
    return launching.description(arguments, nodes, common)
