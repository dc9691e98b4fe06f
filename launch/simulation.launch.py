"""Start the planner, the follower and a simulated vehicle, and optionally RViz."""

from launch import LaunchDescription
from launch_ros.actions import Node

from basp_planner import BaspError, load_roadmap
from basp_planner.ros import launching
from basp_planner.ros.launching import COMMON_ARGUMENTS, CONFIG, ArgumentValues, LaunchArgument

ARGUMENTS = {
    "roadmap": LaunchArgument(str(CONFIG / "warehouse.yaml"), "A layout in any supported format"),
    "start": LaunchArgument(
        "", "The node on which the vehicle starts; if empty, a well connected one"
    ),
    "yaw": LaunchArgument("", "The way that it faces there [rad]"),
    "speedup": LaunchArgument(
        "", "Run on a /clock at this multiple of real time; 0 publishes none"
    ),
    "rviz": LaunchArgument("false", "Open RViz"),
    **COMMON_ARGUMENTS,
}


def make_nodes(arguments: ArgumentValues) -> list[Node]:
    """Return the nodes for these values of the arguments."""
    simulator = {
        name: launching.number_argument(arguments, name)
        for name in ("yaw", "speedup")
        if arguments[name]
    }
    if arguments["start"]:
        simulator["start"] = arguments["start"]
    if simulator.get("speedup"):  # the simulator publishes /clock, and all the others follow it
        arguments = {**arguments, "use_sim_time": "true"}
        simulator["use_sim_time"] = False
    nodes = [
        *launching.planner_nodes(arguments),
        launching.node(arguments, "follower_node"),
        launching.node(arguments, "sim_node", simulator, ["-p", "start_on_roadmap:=true"]),
    ]
    if launching.boolean_argument(arguments, "rviz"):
        nodes.append(launching.rviz(arguments, "simulation.rviz", roadmap_frame(arguments)))
    return nodes


def roadmap_frame(arguments: ArgumentValues) -> str | None:
    """Return the roadmap's frame, or None if the file cannot be read here."""
    try:
        return load_roadmap(launching.file_argument(arguments, "roadmap")).frame_id
    except BaspError:  # the publisher has the readers' options, and reports a bad file
        return None


def generate_launch_description() -> LaunchDescription:
    """Return what `ros2 launch` runs."""
    return launching.description(ARGUMENTS, make_nodes)
