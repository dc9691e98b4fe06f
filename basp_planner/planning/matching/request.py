"""The input of pose matching, which `terminal_resolver.py` makes from a request's start or goal."""

import math
from typing import NamedTuple

from basp_planner.graph.pose_matching import PoseQuery
from basp_planner.model.pose import Pose


class MatchRequest(NamedTuple):
    """A pose to match to the graph. As text, it is how an error names that pose."""

    pose: Pose
    speed: float  # [m/s] negative in reverse
    is_start: bool
    slack: float  # [m] points up to this much further than the nearest will do too
    deadline: float = math.inf  # a `working_time`, after which no more roundings are worked out

    @property
    def point(self) -> complex:
        """The position [m], as x + iy."""
        return complex(self.pose.x, self.pose.y)

    @property
    def for_kernels(self) -> PoseQuery:
        """The same request as kernels take it, where a missing yaw is NaN."""
        yaw = math.nan if self.pose.yaw is None else self.pose.yaw
        return PoseQuery(self.point, yaw, self.speed, self.slack, self.is_start)

    def __str__(self) -> str:
        return f"the {'start' if self.is_start else 'goal'} ({self.pose.x:.2f}, {self.pose.y:.2f})"
