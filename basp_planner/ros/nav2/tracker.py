"""Follow one goal of `compute_and_track_route` to its end, and keep the speed limit that goes with it.

A Nav2 controller drives, so the speed limit is the only hold that this has on the vehicle. The limit
therefore outlasts the goal: a goal succeeds a metre before its route ends, and a controller may drive on
along a route whose goal was cancelled, or has failed.
"""

import math
from enum import Enum, auto
from typing import NamedTuple, Protocol

from basp_planner.errors import BaspError, NoRouteError
from basp_planner.ros.nav2.driven_route import DrivenRoute, RouteStatus
from basp_planner.ros.nav2.route import DrivenEdge, Nav2Route, has_entered
from basp_planner.ros.nav2.router import STANDSTILL, RouteGoal, Router, VehicleState
from basp_planner.ros.nav2.settings import RouteServerSettings
from basp_planner.ros.nav2.speed_limit import STOP_LIMIT

_RETRY_PERIOD = 0.25  # [s] between requests, while the vehicle is too fast for any route
_REST_TIME = 1.0  # [s] at rest, after which a vehicle with no goal has given up its route


class TrackerState(Enum):
    """What the tracker is doing, and so which speed limit is in force."""

    IDLE = auto()  # none
    PLANNING = auto()  # a goal awaits a route, and a vehicle that drives another brakes
    TRACKING = auto()  # the route's
    RUNNING_OUT = auto()  # the goal is over; the route's, while the vehicle still drives it
    STOPPING = auto()  # the route must not be driven on; it falls to STOP_LIMIT, and stays there


class RouteRequest(NamedTuple):
    """A search that the tracker needs."""

    goal: RouteGoal
    vehicle: VehicleState
    on_path: VehicleState | None  # the vehicle's place on the route that it drives, if any

    def solve(self, router: Router) -> Nav2Route | None:
        """Return the route, or None if the vehicle must slow down first. Raises BaspError."""
        if self.on_path is None:
            return router.route(self.goal, self.vehicle)
        return router.reroute(self.goal.goal, self.vehicle, self.on_path)


class TrackerListener(Protocol):
    """The part of the node that acts for the tracker."""

    def plan(self, request: RouteRequest, /) -> None:
        """Solve a request, and later pass the outcome to `RouteTracker.planned`."""

    def report(self, route: Nav2Route, status: RouteStatus, is_new_route: bool, /) -> None:
        """Tell the goal's client of a new route, or of a node that has been passed."""

    def finish(self, error: BaspError | None, /) -> None:
        """End the goal, with success if there is no error."""


class _Braking(NamedTuple):
    """A speed limit that falls with time."""

    since: float  # [s]
    speed: float  # [m/s] then
    deceleration: float  # [m/s^2]

    def limit(self, now: float) -> float:
        """Return the limit [m/s] at a time [s]."""
        return max(self.speed - self.deceleration * max(now - self.since, 0.0), STOP_LIMIT)


class RouteTracker:
    """The state machine of a tracked goal. One thread calls it, with `step` at a steady rate.

    Attributes:
        settings: The node's parameters.
        state: What it is doing.
        speed_limit: The limit in force [m/s], or None if there is none.
    """

    def __init__(self, listener: TrackerListener, settings: RouteServerSettings) -> None:
        self.settings = settings
        self.state = TrackerState.IDLE
        self.speed_limit: float | None = None
        self._listener = listener
        self._goal: RouteGoal | None = None
        self._driven: DrivenRoute | None = None  # the route that the controller is taken to have
        self._is_route_unsafe = False  # whether it must not be driven on
        self._closed: frozenset[int] = frozenset()
        self._closed_ahead: DrivenEdge | None = None
        self._request: RouteRequest | None = None  # the one whose outcome is awaited
        self._next_request_at = -math.inf  # [s]
        self._braking: _Braking | None = None
        self._moved_at = -math.inf  # [s]

    def start(self, goal: RouteGoal) -> None:
        """Take a goal, in place of any other."""
        self._goal = goal
        self._plan_again()

    def cancel(self) -> None:
        """Drop the goal, without a word to the listener."""
        if self._goal is None:
            return
        self._goal = self._request = self._closed_ahead = None
        if self._is_route_unsafe:
            self.state = TrackerState.STOPPING
        elif self._driven is not None:
            self.state = TrackerState.RUNNING_OUT
            self._braking = None
        else:
            self.release()

    def reroute(self) -> bool:
        """Plan again from where the vehicle is. Return False if there is no goal."""
        if self._goal is None:
            return False
        if self._driven is not None and self._driven.has_joined and self._driven.goal is self._goal:
            self._goal = self._goal._replace(start=None)
        self._plan_again()
        return True

    def invalidate_route(self) -> None:
        """Note that the route may no longer be driven, as the graph or the vehicle has changed."""
        if self._driven is not None and not self._driven.has_arrived:
            self._is_route_unsafe = True
        if not self.reroute() and self._is_route_unsafe:
            self.state = TrackerState.STOPPING

    def set_closed_edges(self, closed: frozenset[int]) -> None:
        """Take the ids of all closed edges, and reroute if one of them is ahead."""
        self._closed = closed
        closed_ahead = self._driven.first_closed_edge(closed) if self._driven else None
        if self._goal is not None:
            self._closed_ahead = closed_ahead
        if closed_ahead is not None:
            self.invalidate_route()

    def stop_at_once(self) -> None:
        """Drop the goal and stop a vehicle that has a route, as there will be no more steps."""
        self.cancel()
        if self._driven is not None:
            self._is_route_unsafe = True
            self.state = TrackerState.STOPPING
            self.speed_limit = STOP_LIMIT

    def release(self) -> bool:
        """Forget the last route, and lift its limit. Return False if a goal is being tracked."""
        if self._goal is not None:
            return False
        self.state = TrackerState.IDLE
        self.speed_limit = None
        self._driven = self._closed_ahead = self._braking = None
        self._is_route_unsafe = False
        return True

    def planned(self, request: RouteRequest, outcome: Nav2Route | BaspError | None) -> None:
        """Take the outcome of a request: a route, an error, or None for a vehicle that is too fast."""
        if request is not self._request:
            return
        self._request = None
        if isinstance(outcome, BaspError):
            self._finish(outcome)
        elif outcome is not None and not self._enters_closed_edge(outcome, request):
            self._adopt(outcome, request)

    def step(self, now: float, vehicle: VehicleState | BaspError) -> None:
        """Advance to a time [s], with the vehicle's state or the reason why that is unknown."""
        if isinstance(vehicle, BaspError):
            self._lose_vehicle(now, vehicle)
            return
        if abs(vehicle.speed) >= STANDSTILL or self._goal is not None:
            self._moved_at = now
        driven = self._driven
        if driven is not None:
            driven.update(vehicle, self.settings)
            self.speed_limit = self._limit(now, driven.speed_limit(vehicle, self.settings), vehicle)
        if self.state is TrackerState.PLANNING:
            self._request_route(now, vehicle)
        elif self.state is TrackerState.TRACKING and driven is not None:
            self._report_progress(driven)
        elif self.state is TrackerState.RUNNING_OUT and driven is not None:
            has_stopped = abs(now - self._moved_at) >= _REST_TIME
            if has_stopped or driven.is_left_behind(self.settings):
                self.release()

    def _plan_again(self) -> None:
        self.state = TrackerState.PLANNING
        self._request = None
        self._next_request_at = -math.inf

    def _request_route(self, now: float, vehicle: VehicleState) -> None:
        goal, driven, closed = self._goal, self._driven, self._closed_ahead
        assert goal is not None
        if driven is not None and closed is not None and has_entered(closed, driven.progress.s):
            # A route from here would lead on through the closed edge.
            self._finish(NoRouteError(f"edge {closed.id} closed too late to stop short of it"))
            return
        is_due = now >= self._next_request_at or now < self._next_request_at - _RETRY_PERIOD
        if self._request is not None or not is_due:
            return
        on_path = None
        if goal.start is None and driven is not None and self.speed_limit is not None:
            on_path = driven.state_on_path(vehicle, self.speed_limit, self.settings)
        self._request = RouteRequest(goal, vehicle, on_path)
        self._next_request_at = now + _RETRY_PERIOD
        self._listener.plan(self._request)

    def _enters_closed_edge(self, route: Nav2Route, request: RouteRequest) -> bool:
        """Whether an edge of a new route has closed since, or the vehicle is running into one."""
        if route.first_closed_edge(0.0, self._closed) is not None:
            return True
        is_moving = request.on_path is not None and request.on_path.speed != 0
        if not is_moving or self._closed_ahead is None:
            return False
        return any(edge.id == self._closed_ahead.id for edge in route.driven_edges)

    def _adopt(self, route: Nav2Route, request: RouteRequest) -> None:
        self._driven = DrivenRoute(route, request.goal, self.settings)
        self._driven.has_joined = request.on_path is not None and request.on_path.speed != 0
        self._closed_ahead = self._braking = None
        self._is_route_unsafe = False
        self.state = TrackerState.TRACKING
        self._driven.update(request.vehicle, self.settings)
        self.speed_limit = self._driven.speed_limit(request.vehicle, self.settings)
        self._listener.report(route, self._driven.first_status(), True)

    def _report_progress(self, driven: DrivenRoute) -> None:
        for status in driven.new_statuses():
            self._listener.report(driven.route, status, False)
        if driven.has_arrived:
            self._finish(None)

    def _finish(self, error: BaspError | None) -> None:
        self.cancel()
        self._listener.finish(error)

    def _lose_vehicle(self, now: float, error: BaspError) -> None:
        """With no pose, nothing says where to brake. So brake now."""
        if self._driven is not None:
            self._is_route_unsafe = True
            self.speed_limit = self._limit(now, self.speed_limit or STOP_LIMIT, None)
            self.state = TrackerState.STOPPING
        if self._goal is not None:
            self._finish(error)

    def _limit(self, now: float, of_route: float, vehicle: VehicleState | None) -> float:
        """Return the route's limit [m/s], or less where the vehicle is to brake."""
        assert self._driven is not None
        if not (self._is_route_unsafe or self.state is TrackerState.PLANNING):
            return of_route
        last_limit = self.speed_limit or STOP_LIMIT
        if self._braking is None:
            speed = last_limit if vehicle is None else min(last_limit, abs(vehicle.speed))
            self._braking = _Braking(now, speed, self._driven.route.vehicle.max_deceleration)
        return min(of_route, last_limit, self._braking.limit(now))
