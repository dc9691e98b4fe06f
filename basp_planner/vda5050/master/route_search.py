"""Search for a mission's route, which may take several requests to the planner.

The planner answers later, in another callback. So a search is written as a generator, which yields
each request and is sent its answer. `RouteSearch` runs such a generator for the `router`.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.pose import Pose
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.order import Order

_MAX_BRANCHES = 4  # waypoints that one search tries to start from
_SPEED_MARGIN = 0.999  # so that rounding takes no planned speed over a limit


class FoundRoute(NamedTuple):
    """The route with which a search ends."""

    itinerary: Itinerary
    branch_index: int | None = None  # the order's waypoint at which it starts; None from rest


SearchSteps = Generator[PlanRequest, Itinerary | StopReason, FoundRoute | StopReason]


class RouteSearch:
    """The runner of one search at a time. `request_route` gets each of its requests.

    Attributes:
        request: The request that the planner has yet to answer.
    """

    def __init__(self, request_route: Callable[[PlanRequest], None]) -> None:
        self.request: PlanRequest | None = None
        self._request_route = request_route
        self._steps: SearchSteps | None = None
        self._began_at = 0.0

    def begin(self, steps: SearchSteps, now: float) -> None:
        """Send a search's first request, and forget any other search."""
        self._steps = steps
        self._began_at = now
        self.request = next(steps)
        self._request_route(self.request)

    def clear(self) -> None:
        """Forget the search."""
        self._steps = None
        self.request = None

    def is_overdue(self, now: float, timeout: float) -> bool:
        """Whether a search has been waiting for over `timeout` [s]."""
        return self.request is not None and self._began_at < now - timeout

    def take_answer(
        self, request: PlanRequest, answer: Itinerary | StopReason
    ) -> FoundRoute | StopReason | None:
        """Return the search's outcome, or None if it goes on or the request is an old one."""
        if not self._steps or request is not self.request:
            return None
        try:
            self.request = self._steps.send(answer)
        except StopIteration as end:
            self.clear()
            return end.value
        self._request_route(self.request)
        return None


def search_from_rest(mission: Mission, start: Pose | str, map_id: str) -> SearchSteps:
    """Plan from the pose or the node at which the vehicle stands."""
    answer = yield PlanRequest(
        mission.goal,
        mission.via,
        start,
        speed=0.0,
        measured=True,
        map_id=map_id,
        profile=mission.profile,
    )
    return answer if isinstance(answer, StopReason) else FoundRoute(answer)


def search_from_base(
    mission: Mission, order: Order, base_end: int, last_branch: int, deceleration: float
) -> SearchSteps:
    """Plan from waypoint `base_end`, both for passing it and for stopping there, and take the quicker.

    If there is no route from a rounded corner, try the next waypoint, up to `last_branch`.
    """
    failure = StopReason("PLANNING_FAILED", "no route goes on from the end of the base")
    last_index = min(max(last_branch, base_end), base_end + _MAX_BRANCHES - 1)
    for index in range(base_end, last_index + 1):
        waypoint = order.waypoints[index]
        start = Pose(waypoint.x, waypoint.y, waypoint.heading, waypoint.level)
        via = mission.via_after(order, index)
        speeds = [_SPEED_MARGIN * waypoint.speed, 0.0] if waypoint.speed else [0.0]
        best_request = None
        best_time = math.inf
        for speed in speeds:
            request = PlanRequest(
                mission.goal,
                via,
                start,
                speed,
                measured=False,
                dry_run=True,
                profile=mission.profile,
            )
            answer = yield request
            if isinstance(answer, StopReason):
                failure = answer
                continue
            braking_delay = 0.0 if speed else abs(waypoint.speed) / (2 * deceleration)
            time = answer.waypoints[-1].time + mission.route_penalty + braking_delay
            if time < best_time:
                best_request = request
                best_time = time
        if best_request:
            answer = yield best_request._replace(dry_run=False)  # so the planner's topics show it
            return answer if isinstance(answer, StopReason) else FoundRoute(answer, index)
        is_rounded_corner = waypoint.speed and waypoint.deviation
        if not is_rounded_corner:
            break
    return failure
