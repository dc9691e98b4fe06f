"""The parameters of `nav2_route_node`, apart from `vehicle.*` and those of nav2_route's plugins."""

from dataclasses import dataclass

from basp_planner.driving.settings import TRANSFORM_TIMEOUT
from basp_planner.model.settings import check, setting
from basp_planner.planning.planner import MAX_POSE_DISTANCE


@dataclass(frozen=True)
class RouteServerSettings:
    """The node's parameters. docs/nav2.md explains each."""

    # These have the names and the defaults of nav2_route.
    graph_filepath: str = setting("", "The graph to load when it is configured, in any format")
    route_frame: str = setting("map", "The frame that the graph is expected in")
    base_frame: str = setting("base_link", "The vehicle's frame")
    max_planning_time: float = setting(2.0, "Search time for a route; 0 is no limit [s]", 0)
    path_density: float = setting(0.05, "Distance between the poses of a path [m]", 1e-3)
    tracker_update_rate: float = setting(50.0, "How often a route is tracked [Hz]", 1, 1e3)
    boundary_radius_to_achieve_node: float = setting(
        1.0, "How near the vehicle must come to a route's start, and to its end [m]"
    )
    radius_to_achieve_node: float = setting(2.0, "How far beside a node it may pass [m]")
    bond_heartbeat_period: float = setting(0.1, "Time between heartbeats; 0 sends none [s]", 0)
    autostart_node: bool = setting(False, "Configure and activate with no lifecycle manager")

    # These are not in nav2_route.
    profile: str = setting("", "The load profile that routes are planned for")
    assign_ids: bool = setting(False, "Number the nodes and edges whose ids Nav2 cannot hold")
    level: str = setting("", "The level that the vehicle and the poses of goals are on")
    max_pose_distance: float = setting(
        MAX_POSE_DISTANCE, "A pose further from every edge stands for its nearest node [m]"
    )
    transform_timeout: float = setting(TRANSFORM_TIMEOUT, "An older transform is not used [s]")
    speed_limit_lookahead: float = setting(
        0.3, "The time that the vehicle takes to obey a lower speed limit [s]", 0, 60
    )
    min_speed_limit: float = setting(0.1, "The speed limit where the plan is at rest [m/s]", 1e-3)
    turning_speed_limit: float = setting(
        0.3, "The speed limit during a turn on the spot [m/s]", 1e-3
    )

    def __post_init__(self) -> None:
        check(self)


# The fields that are used once, as the node starts or as it prepares a graph.
READ_ONLY = (
    "tracker_update_rate",
    "bond_heartbeat_period",
    "autostart_node",
    "assign_ids",
    "max_pose_distance",
)
