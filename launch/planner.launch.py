"""Start the planner, and a roadmap publisher if a roadmap is given."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def nodes(context: LaunchContext) -> list[Node]:
    """Return the nodes for the given arguments."""
    given = context.launch_configurations
    # launch_ros only warns of a missing file, and the vehicle would get the default limits.
    if not Path(given["params_file"]).is_file():
        raise FileNotFoundError(f"params_file {given['params_file']} does not exist")
    parameters = [
        given["params_file"],
        {"use_sim_time": given["use_sim_time"].lower() in ("true", "1")},
    ]
    common = {"package": "basp_planner", "namespace": given["namespace"], "output": "screen"}
    common["remappings"] = [("roadmap", given["roadmap_topic"])]
    started = [Node(executable="planner_node", parameters=parameters, **common)]
    if given["roadmap"]:
        file = {
            "file": ParameterValue(
                str(Path(given["roadmap"]).expanduser().absolute()), value_type=str
            )
        }
        started.append(
            Node(executable="roadmap_publisher", parameters=[*parameters, file], **common)
        )
    return started


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    defaults = Path(get_package_share_directory("basp_planner"), "config", "planner.yaml")
    arguments = {
        "roadmap": ("", "A layout in any supported format; if empty, publish one yourself"),
        "params_file": (str(defaults), "The vehicle's limits, and the nodes' parameters"),
        "namespace": ("", "One for each vehicle"),
        "roadmap_topic": ("roadmap", "Make it /roadmap to share one between namespaces"),
        "use_sim_time": ("false", "Take the time from /clock"),
    }
    declared = [
        DeclareLaunchArgument(name, default_value=value, description=doc)
        for name, (value, doc) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
