"""The record that `Follower` keeps of one drive: a DriveRoute goal, or a trajectory it was given.

A drive to a goal can take several routes, as edges close and open. And one route can serve two
drives, when a new goal takes over from a moving vehicle. So the record also says where the drive
lies along the present route.
"""

import math
from dataclasses import dataclass, field

from basp_planner.driving.path_constraints import UNCONSTRAINED, PathConstraints
from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.drive import Drive


@dataclass
class FollowerDrive(Drive):
    """A `Drive`, with what only the follower needs to know of it.

    Attributes:
        constraints: Its speed caps and stopping point, by the distance driven over all its routes.
        start_s: The place [m] along the present route at which that distance is zero.
        planned_from_s: The place [m] from which the present route was planned for this drive.
            A via node counts as visited only from there on.
        waited: The time [s] for which it has waited for odometry, or for its profile's limits.
        closed_ahead: The edges that closed before the vehicle entered them.
    """

    constraints: PathConstraints = UNCONSTRAINED
    start_s: float = 0.0
    planned_from_s: float = math.inf
    waited: float = 0.0
    closed_ahead: set[str] = field(default_factory=set)

    @property
    def has_goal(self) -> bool:
        """Whether the follower plans the routes itself, and so may reroute."""
        return self.goal is not None

    def via_after(self, route: RouteTrajectory, s: float) -> list[str]:
        """Return the via nodes that are still to be visited at `s` [m] along `route`."""
        via = self.via
        for node in route.nodes_passed(s):
            while via and node.id == via[0] and node.s >= self.planned_from_s:
                via = via[1:]
        return via
