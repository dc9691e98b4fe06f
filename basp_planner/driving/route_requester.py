"""Send the follower's requests for routes to the planner, one at a time.

A route starts from rest, or from a splice point: a state just ahead of a moving vehicle.
A request is required if the vehicle cannot go on without its answer, as after a closure. It is
optional if it only looks for a quicker route. The answers go to `Follower.planned`.
"""

from collections.abc import Callable
from typing import NamedTuple

from basp_planner.driving.follower_drive import FollowerDrive
from basp_planner.driving.kinematics import Odometry
from basp_planner.driving.route_execution import RouteExecution
from basp_planner.driving.tracker import SplicePoint
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest
from basp_planner.model.pose import Pose

_LOOKAHEAD = 0.6  # [s] ahead of the vehicle at which a new route takes over
_MAX_LOOKAHEAD = 8 * _LOOKAHEAD  # [s] for a required request that is tried again
_OPTIONAL_ATTEMPTS = 3  # each from twice as far ahead, in case the planner was too slow
# The lowest speeds [m/s] at a splice point. A slower vehicle that needs a route plans from rest.
_MIN_REQUIRED_SPLICE_SPEED = 0.05
_MIN_OPTIONAL_SPLICE_SPEED = 1e-3


class PendingRequest(NamedTuple):
    """A request that the planner has yet to answer."""

    request: PlanRequest
    sent_at: float  # [s]
    conditions: Conditions  # as they were then
    splice_point: SplicePoint | None = None  # None for a route from rest
    is_optional: bool = False
    lookahead: float = _LOOKAHEAD  # [s] to the splice point of a required request


class RouteRequester:
    """The follower's side of its exchange with the planner.

    Attributes:
        pending: The request whose answer is awaited. An answer to any other is out of date.
    """

    def __init__(self, send: Callable[[PlanRequest], None]) -> None:
        self.pending: PendingRequest | None = None
        self._send = send
        self._optional_attempts_left = 0

    def request_from_rest(
        self,
        drive: FollowerDrive,
        odometry: Odometry,
        level: str,
        conditions: Conditions,
        now: float,
    ) -> None:
        """Ask for a route from the measured pose."""
        start = Pose(odometry.x, odometry.y, odometry.yaw, level)
        request = PlanRequest(
            drive.goal, drive.via, start, odometry.speed, measured=True, profile=drive.profile
        )
        self._submit(PendingRequest(request, now, conditions))

    def request_from_ahead(
        self,
        drive: FollowerDrive,
        execution: RouteExecution,
        conditions: Conditions,
        now: float,
        lookahead: float = _LOOKAHEAD,
    ) -> bool:
        """Ask for a required route from a splice point. Return False if there is no such point."""
        point = execution.splice_point(lookahead, _MIN_REQUIRED_SPLICE_SPEED, conditions)
        if point is None:
            return False
        request = execution.request_from(point, drive)
        self._submit(PendingRequest(request, now, conditions, point, lookahead=lookahead))
        return True

    def retry_further_ahead(
        self, refused: PendingRequest, drive: FollowerDrive, execution: RouteExecution, now: float
    ) -> bool:
        """Repeat a required request from twice as far ahead, if that may help. Return whether it did."""
        if refused.is_optional or refused.lookahead >= _MAX_LOOKAHEAD:
            return False
        return execution.tracker.may_splice_further_ahead and self.request_from_ahead(
            drive, execution, refused.conditions, now, 2 * refused.lookahead
        )

    def schedule_optional_request(self) -> None:
        """Note that there may now be a quicker route."""
        self._optional_attempts_left = _OPTIONAL_ATTEMPTS

    def send_optional_request(
        self, drive: FollowerDrive, execution: RouteExecution, conditions: Conditions, now: float
    ) -> None:
        """Send the scheduled request, if there is one and its answer could be spliced in."""
        if self.pending or self._optional_attempts_left == 0:
            return
        attempts_made = _OPTIONAL_ATTEMPTS - self._optional_attempts_left
        lookahead = _LOOKAHEAD * 2**attempts_made
        point = execution.splice_point(lookahead, _MIN_OPTIONAL_SPLICE_SPEED, conditions)
        if point is not None:
            self._optional_attempts_left -= 1
            request = execution.request_from(point, drive)
            self._submit(PendingRequest(request, now, conditions, point, is_optional=True))

    def drop_pending(self) -> None:
        """Stop waiting for the answer. Optional attempts that are left will still be made."""
        self.pending = None

    def cancel_all(self) -> None:
        """Stop waiting for the answer, and make no more optional attempts."""
        self.pending = None
        self._optional_attempts_left = 0

    def _submit(self, pending: PendingRequest) -> None:
        self.pending = pending
        self._send(pending.request)
