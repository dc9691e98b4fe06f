"""A drive, in the terms that every kind of vehicle shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from basp_planner.model.pose import Pose


class StopReason(NamedTuple):
    """Why a drive ends: a name from DriveRoute's error codes, and what to tell the user."""

    reason: str
    message: str
    plan_error: int = 0


class PlanRequest(NamedTuple):
    """Asks for a route to `goal`. The answer goes to the asker's `planned`, with this very object."""

    goal: Any
    via: list[str]
    start: Pose | str
    speed: float
    measured: bool
    map_id: str = ""  # of the start, where its level is unknown
    dry_run: bool = False


class Status(NamedTuple):
    """The name of a DriveStatus state, why the vehicle stops or waits, and where it is."""

    state: str
    why: StopReason | None
    route_id: str = ""
    last_node: str = ""
    next_node: str = ""


@dataclass
class Drive:
    """One goal, or one given route if `goal` is None, and how driving it went."""

    goal: Any
    via: list[str]
    on_end: Callable[[Any, StopReason], None]
    started: float | None = None
    planned_time: float = 0.0
    driven_time: float = 0.0
    max_error: float = 0.0
    routes: int = 0
    goal_distance: float = 0.0  # [m] from the end of its route to the pose that was asked for
    planner_message: str = ""  # what came with its newest route, such as a warning

    def add_route(self, now: float, planned_time: float) -> None:
        """Count a route that changes the time planned by `planned_time` [s]."""
        self.started = now if self.started is None else self.started
        self.planned_time += planned_time
        self.routes += 1

    def end(self, now: float, why: StopReason) -> None:
        """Close the accounts at time `now` [s], and tell whoever asked for the drive."""
        self.driven_time = 0.0 if self.started is None else now - self.started
        self.on_end(self, why)


from basp_planner.model.drive import StopReason as Stop  # noqa  # RENAMED
