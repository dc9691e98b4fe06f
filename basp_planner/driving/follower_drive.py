"""What the follower is asked to do."""

import math
from dataclasses import dataclass, field

from basp_planner.driving.path_constraints import UNCONSTRAINED, PathConstraints
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.drive import Drive


@dataclass
class FollowerDrive(Drive):
    """A drive, with its place along the follower's course."""

    restraint: PathConstraints = (
        UNCONSTRAINED  # by the distance driven for this mission, over all its routes
    )
    origin: float = 0.0  # [m] along the course at which that distance is 0
    since: float = math.inf  # [m] along the course from which it serves this mission
    waited: float = 0.0  # [s] for odometry
    forbidden: set[str] = field(default_factory=set)  # edges that closed before it entered them

    def via_after(self, course: RouteTrajectory, s: float) -> list[str]:
        """Return the via nodes that are left at `s` [m] along `course`."""
        via = self.via
        for node in course.passed(s):
            while via and node.id == via[0] and node.s >= self.since:
                via = via[1:]
        return via
