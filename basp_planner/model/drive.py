"""The records of a drive that the follower, the VDA 5050 master and the fleet all share.

A drive is one trip of one vehicle: to a goal, or along a route that it was given.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from basp_planner.model.pose import Pose


class StopReason(NamedTuple):
    """The reason why a drive has ended, or why a vehicle stops or waits. Arriving is one too."""

    reason: str  # a code, such as "SUCCESS" or "PAUSED"; a drive ends with one of DriveRoute's
    message: str  # for the user
    plan_error: int = 0  # PlanRoute's error code, where planning failed


class PlanRequest(NamedTuple):
    """A request to the planner. The answer goes to the asker's `planned`, with this very object."""

    goal: Any  # passed through as it came; in a node, it is the DriveRoute goal
    via: list[str]  # the nodes still to be visited on the way
    start: Pose | str  # a pose, or a node's id
    speed: float  # [m/s] at the start, negative in reverse
    measured: bool  # the start comes from odometry, so it may lie beside the roadmap
    map_id: str = ""  # of the start, where its level is unknown
    dry_run: bool = False  # the planner is not to publish the route
    profile: str = ""  # the vehicle's load profile


class Status(NamedTuple):
    """The content of a DriveStatus message."""

    state: str  # the name of one of its constants, such as "DRIVING"
    why: StopReason | None  # why the vehicle stops or waits
    route_id: str = ""
    last_node: str = ""
    next_node: str = ""


@dataclass
class Drive:
    """A drive, with the figures that its DriveRoute result will report.

    Attributes:
        goal: Where to go, as in `PlanRequest`. None for a route that was given.
        via: The nodes still to be visited on the way.
        on_end: Called once, with this drive and the reason why it ended.
        started: The time [s] at which it got its first route.
        planned_time: The time [s] that its routes were planned to take, as far as they were used.
        driven_time: The time [s] that it took, once it has ended.
        max_error: The largest distance [m] from the path so far.
        routes: The number of routes that have been planned for it.
        goal_distance: The distance [m] from the end of its route to the pose that was asked for.
        planner_message: What came with its newest route, such as a warning.
        route_penalty: The penalty [s] of that route.
        profile: The vehicle's load profile, or "" for its own limits.
    """

    goal: Any
    via: list[str]
    on_end: Callable[[Any, StopReason], None]
    started: float | None = None
    planned_time: float = 0.0
    driven_time: float = 0.0
    max_error: float = 0.0
    routes: int = 0
    goal_distance: float = 0.0
    planner_message: str = ""
    route_penalty: float = field(default=0.0, kw_only=True)
    profile: str = field(default="", kw_only=True)

    def add_route(self, now: float, planned_time: float) -> None:
        """Count a route that changes the time planned by `planned_time` [s]."""
        if self.started is None:
            self.started = now
        self.planned_time += planned_time
        self.routes += 1

    def end(self, now: float, why: StopReason) -> None:
        """Record that it ended at time `now` [s], and tell whoever asked for it."""
        self.driven_time = 0.0 if self.started is None else now - self.started
        self.on_end(self, why)
