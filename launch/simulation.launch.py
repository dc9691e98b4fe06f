"""Start the planner, the follower and a simulated vehicle, and optionally RViz."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

SHARE = Path(get_package_share_directory("basp_planner"))


def nodes(context: LaunchContext) -> list[Action]:
    """Return the nodes for the given arguments."""
    given = context.launch_configurations
    speedup = float(given["speedup"])
    clock = {"use_sim_time": speedup > 0}
    vehicle = {
        "start": ParameterValue(given["start"], value_type=str),
        "yaw": float(given["yaw"]),
        "speedup": speedup,
    }
    common = {"namespace": given["namespace"], "output": "screen"}
    started = [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(SHARE / "launch" / "planner.launch.py")),
            launch_arguments=[("use_sim_time", str(speedup > 0))],
        ),
        Node(
            package="basp_planner",
            executable="follower_node",
            parameters=[given["params_file"], clock],
            **common,
        ),
        Node(
            package="basp_planner",
            executable="sim_node",
            parameters=[given["params_file"], vehicle],
            **common,
        ),
    ]
    if given["rviz"].lower() in ("true", "1"):
        view = ["-d", str(SHARE / "config" / "simulation.rviz")]
        started.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **common)
        )
    return started


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    arguments = {
        "roadmap": (str(SHARE / "config" / "warehouse.yaml"), "A layout in any supported format"),
        "start": ("dock", "The node on which the vehicle starts"),
        "yaw": ("0", "The way that it faces there [rad]"),
        "params_file": (
            str(SHARE / "config" / "planner.yaml"),
            "The vehicle's limits, and the nodes' parameters",
        ),
        "namespace": ("", "One for each vehicle"),
        "speedup": ("0", "Run on a /clock at this multiple of real time; 0 uses the system's"),
        "rviz": ("false", "Open RViz"),
    }
    declared = [
        DeclareLaunchArgument(name, default_value=value, description=doc)
        for name, (value, doc) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
