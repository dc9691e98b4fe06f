"""Ask the planner for routes, one question at a time."""

from collections.abc import Callable
from typing import NamedTuple

from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.route_execution import RouteExecution
from basp_planner.driving.tracker import SplicePoint
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest
from basp_planner.model.pose import Pose

_LEAD = 0.6  # [s] ahead of the vehicle at which a new route takes over
_TRIES = 3  # for a better route, each from twice as far ahead
_ROLLING = 0.05  # [m/s] slower than this, a vehicle that needs a route stops and plans from rest
_CREEPING = 1e-3  # [m/s]


class PendingRequest(NamedTuple):
    """A request that the planner has yet to answer."""

    request: PlanRequest
    asked_at: float  # [s]
    conditions: Conditions  # as they were then
    joint: SplicePoint | None = None  # where the answer takes over, if the vehicle is moving
    optional: bool = False  # whether the present course will do if there is no answer


class RouteRequester:
    """Holds the `pending` question, and a wish for a better route until it can be asked."""

    def __init__(self, ask: Callable[[PlanRequest], None]) -> None:
        self._ask, self._tries_left = ask, 0
        self.pending: PendingRequest | None = None

    def clear(self) -> None:
        """Forget the question and the wish."""
        self.pending, self._tries_left = None, 0

    def from_rest(
        self, mission: FollowerDrive, here: Odometry, level: str, conditions: Conditions, now: float
    ) -> None:
        """Ask for a route from where the vehicle is."""
        start = Pose(here.x, here.y, here.yaw, level)
        request = PlanRequest(mission.goal, mission.via, start, here.speed, True)
        self._put(PendingRequest(request, now, conditions))

    def from_ahead(
        self, mission: FollowerDrive, journey: RouteExecution, conditions: Conditions, now: float
    ) -> bool:
        """Ask for a route from a moving state just ahead. Return False if there is no such."""
        if joint := journey.joint(_LEAD, _ROLLING, conditions):
            self._put(PendingRequest(journey.request_from(joint, mission), now, conditions, joint))
        return joint is not None

    def wish(self) -> None:
        """Note that there may now be a better route."""
        self._tries_left = _TRIES

    def pursue(
        self, mission: FollowerDrive, journey: RouteExecution, conditions: Conditions, now: float
    ) -> None:
        """Ask for the better route, if one is wished for and could be joined."""
        if self.pending or not self._tries_left:
            return
        lead = _LEAD * 2 ** (_TRIES - self._tries_left)
        if joint := journey.joint(lead, _CREEPING, conditions):
            self._tries_left -= 1
            request = journey.request_from(joint, mission)
            self._put(PendingRequest(request, now, conditions, joint, optional=True))

    def _put(self, question: PendingRequest) -> None:
        self.pending = question
        self._ask(question.request)
