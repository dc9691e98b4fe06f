"""The follower's settings. Each field is also a ROS parameter of `follower_node`."""

from dataclasses import dataclass

from basp_planner.model.settings import check, setting

TRANSFORM_TIMEOUT = 1.0  # [s] the default, which the planner node shares


@dataclass(frozen=True)
class FollowerSettings:
    """The tolerances and time-outs of a `Follower`. An invalid one raises RequestError."""

    actuator_lag: float = setting(0.1, "First guess of the base's time constant [s]", 0, 2)
    odom_timeout: float = setting(0.5, "Odometry older than this stops the vehicle [s]")
    transform_timeout: float = setting(
        TRANSFORM_TIMEOUT, "A transform older than this stops the vehicle [s]"
    )
    max_tracking_error: float = setting(0.3, "Being further than this from the path stops it [m]")
    goal_tolerance: float = setting(0.05, "Ending further than this from the goal is a failure [m]")
    planner_timeout: float = setting(15.0, "How long to wait for a route [s]")
    max_speed_lead: float = setting(
        0.1, "How far the command may exceed the speed of a base that is held back [m/s]", 0.02, 10
    )
    blocked_timeout: float = setting(
        120.0, "How long to wait for a base that does not move; 0 waits for ever [s]", 0
    )

    def __post_init__(self) -> None:
        check(self)
