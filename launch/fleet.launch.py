"""Start the fleet node, and optionally a follower and a simulator for each vehicle, and RViz."""

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner import load_scenario
from basp_planner.ros import launching
from basp_planner.ros.fleet.simulated import simulated_nodes
from basp_planner.ros.launching import COMMON_ARGUMENTS, CONFIG, ArgumentValues, LaunchArgument

ARGUMENTS = {
    "scenario": LaunchArgument(
        str(CONFIG / "fleet.yaml"), "The fleet's file. Its tasks are not used"
    ),
    "simulate": LaunchArgument(
        "false", "Start a follower and a simulator for each vehicle with no vda5050 key"
    ),
    "rviz": LaunchArgument("false", "Open RViz"),
    "params_file": COMMON_ARGUMENTS["params_file"],
    "namespace": LaunchArgument("", "Of the whole fleet"),
    "use_sim_time": COMMON_ARGUMENTS["use_sim_time"],
    "roadmap_topic": COMMON_ARGUMENTS["roadmap_topic"],
}


def make_nodes(values: ArgumentValues) -> list[Node]:
    """Return the nodes for these values of the arguments."""
    # The common arguments that this file lacks keep their defaults, whatever an outer launch sets.
    arguments = {name: argument.default for name, argument in COMMON_ARGUMENTS.items()}
    arguments |= {name: values[name] for name in ARGUMENTS}
    scenario_file = launching.file_argument(arguments, "scenario")
    scenario = load_scenario(scenario_file)
    nodes = [launching.node(arguments, "fleet_node", {"scenario": scenario_file})]
    if launching.boolean_argument(arguments, "simulate"):
        for executable, vehicle_id, parameters in simulated_nodes(scenario):
            namespace = f"{arguments['namespace'].rstrip('/')}/{vehicle_id}".lstrip("/")
            nodes.append(
                launching.node(arguments | {"namespace": namespace}, executable, parameters)
            )
    if launching.boolean_argument(arguments, "rviz"):
        nodes.append(launching.rviz(arguments, "fleet.rviz", scenario.roadmap.frame_id))
    return nodes


def generate_launch_description() -> LaunchDescription:
    """Return what `ros2 launch` runs."""
    return launching.description(ARGUMENTS, make_nodes)
