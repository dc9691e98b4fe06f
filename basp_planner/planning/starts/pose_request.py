"""A request from a pose with a yaw, and the measures of how far a start departs from that pose.

The other modules of `starts/` try several starts for one request. Each start is a `Terminal`, whose END
records are points of the graph. An END record's *gap* is its distance from the pose.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.model.pose import Pose
from basp_planner.planning.request_solver import CheckedRequest, RequestSolver, Solution
from basp_planner.planning.terminal import Terminal

LARGEST_YAW_JUMP = 0.25  # [rad] for a pose that counts as on an edge
LARGEST_START_GAP = 0.25  # [m] that a follower is left to close, if no way onto the lane exists

_YAW_WEIGHT = 0.3  # [m/rad] weighs an error in yaw against one in position
_AS_GOOD = 0.015  # [m] of such error, by which a match may be worse than the best


class PoseRequest(NamedTuple):
    """A request whose start is a pose with a yaw, together with what solves it."""

    pose: Pose
    checked: CheckedRequest  # its `start` is the pose's nearest match on the graph
    solver: RequestSolver

    @property
    def point(self) -> complex:
        """The pose's position [m], as x + iy."""
        return complex(self.pose.x, self.pose.y)

    @property
    def speed(self) -> float:
        """The start speed [m/s], negative in reverse."""
        return self.checked.start_speed

    def solve_from(self, start: Terminal) -> Solution:
        """Return the request's solution from another start."""
        return self.solver.solve(self.checked._replace(start=start))

    def gaps(self, ends: Array) -> Array:
        """Return how far [m] END records are from the pose."""
        return np.hypot(ends["x"] - self.pose.x, ends["y"] - self.pose.y)

    def largest_gap(self) -> float:
        """Return the largest gap [m] of the request's own start. For its few records, this beats NumPy."""
        ends = self.checked.start.ends
        points = zip(ends["x"].tolist(), ends["y"].tolist(), strict=True)
        return max((math.hypot(x - self.pose.x, y - self.pose.y) for x, y in points), default=0.0)

    def yaw_jumps(self, ends: Array) -> Array:
        """Return by how much [rad] the yaw jumps if a route begins with these END records."""
        return abs(wrap(ends["yaw"] - ends["turn"] - self.pose.yaw))

    def aligned(self, start: Terminal) -> Terminal:
        """Return a start without the END records at which the yaw would jump too far."""
        return start.only(self.yaw_jumps(start.ends) <= LARGEST_YAW_JUMP)

    def fits_best(self, ends: Array) -> Array:
        """Return which END records match the pose about as well as any does."""
        errors = self.gaps(ends) + _YAW_WEIGHT * self.yaw_jumps(ends)
        return errors <= errors.min(initial=math.inf) + _AS_GOOD
