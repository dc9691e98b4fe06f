"""What the driver is asked to do, what it asks the planner, and how a drive ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from basp_planner.driving.course import Course
from basp_planner.driving.restraint import FREE, Restraint
from basp_planner.model.pose import Pose


class Stop(NamedTuple):
    """Why a drive ends: a name from DriveRoute's error codes, and what to tell the user."""

    reason: str
    message: str
    plan_error: int = 0


class PlanRequest(NamedTuple):
    """Asks for a route to `goal`. The answer goes to `Driver.planned`, with this very object."""

    goal: Any
    via: list[str]
    start: Pose
    speed: float
    measured: bool


@dataclass
class Mission:
    """One goal, or one given trajectory if `goal` is None, and how driving it went."""

    goal: Any
    via: list[str]
    on_end: Callable[["Mission", Stop], None]
    restraint: Restraint = FREE  # by the distance driven for this mission, over all its routes
    origin: float = 0.0  # [m] along the course at which that distance is 0
    since: float = math.inf  # [m] along the course from which it serves this mission
    started: float | None = None
    planned_time: float = 0.0
    driven_time: float = 0.0
    max_error: float = 0.0
    routes: int = 0
    waited: float = 0.0  # [s] for odometry
    forbidden: set[str] = field(default_factory=set)  # edges that closed before it entered them

    def via_after(self, course: Course, s: float) -> list[str]:
        """Return the via nodes that are left at `s` [m] along `course`."""
        via = self.via
        for node in course.passed(s):
            while via and node.id == via[0] and node.s >= self.since:
                via = via[1:]
        return via

    def add_route(self, now: float, planned_time: float) -> None:
        """Count a route that changes the time planned by `planned_time` [s]."""
        self.started = now if self.started is None else self.started
        self.planned_time += planned_time
        self.routes += 1
