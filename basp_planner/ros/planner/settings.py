"""The planner node's ROS parameters, apart from `vehicle.*`. docs/ros.md explains each."""

from dataclasses import dataclass

from basp_planner.driving.settings import TRANSFORM_TIMEOUT
from basp_planner.model.settings import check, setting
from basp_planner.planning.planner import MAX_POSE_DISTANCE, MEMORY_LIMIT

MIB = 2**20  # [bytes]


@dataclass(frozen=True)
class PlannerSettings:
    """The parameters that shape how requests are planned and published."""

    time_limit: float = setting(5.0, "Search time for a request that gives none [s]")
    memory_limit_mb: int = setting(MEMORY_LIMIT // MIB, "Memory for each search [MiB]", 1, 2**16)
    sample_period: float = setting(0.05, "Time between the samples of a trajectory [s]", 1e-3)
    path_spacing: float = setting(0.1, "Distance between the poses of a path [m]", 1e-3)
    timed_path: bool = setting(True, "Stamp poses with their arrival; if false, as their path is")
    max_pose_distance: float = setting(MAX_POSE_DISTANCE, "How far from an edge a pose may be [m]")
    odom_timeout: float = setting(0.5, "Odometry older than this is no start [s]")
    transform_timeout: float = setting(TRANSFORM_TIMEOUT, "An older transform is not used [s]")
    level: str = setting("", "The level of poses that name none, and of the odometry")
    base_frame: str = setting("base_link", "The joint name in multi_dof_trajectory")
    plan_on_goal_pose: bool = setting(False, "Plan to each goal_pose, which moves the vehicle")
    restrictions_file: str = setting(
        "", "Keeps closures over a restart; '' is under ROS_HOME, 'none' is off"
    )

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class StartupSettings:
    """The parameters that decide when the services appear."""

    wait_for_roadmap: bool = setting(
        False, "Offer the services only once a roadmap has been prepared or refused"
    )

    def __post_init__(self) -> None:
        check(self)
