"""Get a mission its route, and keep that route valid while the vehicle drives it.

The first route starts where the vehicle stands, and becomes a new order. A later one starts at the
end of the base, and replaces the horizon, so that the vehicle need not stop. The router never
cancels an order: it tells its `Master` when that is needed.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from basp_planner.errors import RequestError
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.json_object import printable
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.order_factory import OrderFactory
from basp_planner.vda5050.master.order_limits import OrderLimits
from basp_planner.vda5050.master.route_search import (
    FoundRoute,
    RouteSearch,
    search_from_base,
    search_from_rest,
)
from basp_planner.vda5050.session.delivery import OrderDelivery
from basp_planner.vda5050.session.order_session import OrderSession, unwritable_order

# [s] by which a requested state may be late, for a plan to start from the last
_MAX_ANSWER_DELAY = 1.0


class OrderReview(NamedTuple):
    """What must become of a running order. By default, it goes on."""

    must_cancel: bool = False  # and the goal is then planned again from rest
    failure: StopReason | None = None  # why the whole mission must stop


class MissionRouter:
    """The part of a `Master` that decides when to ask the planner, and takes its routes into the order.

    Attributes:
        search: The search that the planner is working on, if any.
        needs_route: Whether the mission cannot go on as ordered: it is new, or its route is blocked.
        route_id: The id of the latest mission's given route, or else of its order.
    """

    def __init__(
        self,
        session: OrderSession,
        factory: OrderFactory,
        request_route: Callable[[PlanRequest], None],
    ) -> None:
        self.search = RouteSearch(request_route)
        self.needs_route = False
        self.route_id = ""
        self._session = session
        self._channel = session.channel
        self._factory = factory
        self._checked_limits = OrderLimits()  # under which the route was planned, or last reviewed

    def objection_to(self, mission: Mission) -> StopReason | None:
        """Return why a given route cannot be meant for the vehicle where it is now, if that is plain."""
        pose = self._channel.reported_pose
        if not (pose and mission.given_route and mission.given_route.waypoints):
            return None
        first = mission.given_route.waypoints[0]
        gap = math.dist((pose.x, pose.y), (first.x, first.y))
        if gap > self._channel.settings.max_route_distance:
            return StopReason("BAD_TRAJECTORY", f"it starts {gap:.1f} m from the vehicle")
        return None

    def start(self, mission: Mission, conditions: Conditions) -> None:
        """Take up a new mission."""
        self.needs_route = True
        self.route_id = mission.route_id
        if mission.given_route:
            self._checked_limits = OrderLimits(conditions.before(mission.revision))

    def plan_from_rest(
        self, mission: Mission, limits: OrderLimits, now: float
    ) -> StopReason | None:
        """Begin a search once a fresh state has the vehicle at rest, or return why none can begin."""
        channel = self._channel
        state = channel.state
        if not state or state.driving:
            return None
        answer_delay = now - channel.heard_at - channel.settings.state_request_interval
        if channel.answers_requests and answer_delay > _MAX_ANSWER_DELAY:
            return None
        if pose := state.pose:
            # The setting stands for the roadmap's one map, whatever that is called there.
            is_on_set_map = pose.level == channel.order_settings.map_id
            map_id = "" if is_on_set_map else pose.level or ""
            steps = search_from_rest(mission, pose._replace(level=None), map_id)
        elif state.last_node_id:  # a line-guided vehicle reports only nodes
            steps = search_from_rest(mission, printable(state.last_node_id), "")
        else:
            return StopReason("NO_ODOMETRY", "the vehicle reports neither a position nor a node")
        self._checked_limits = limits
        self.needs_route = True
        self.search.begin(steps, now)
        return None

    def planned(
        self,
        mission: Mission,
        request: PlanRequest,
        answer: Itinerary | StopReason,
        limits: OrderLimits,
        now: float,
    ) -> StopReason | None:
        """Take the planner's answer. If the search ends with no usable route, return why."""
        outcome = self.search.take_answer(request, answer)
        if isinstance(outcome, FoundRoute):
            return self.adopt(mission, outcome.itinerary, limits, now, outcome.branch_index)
        return outcome

    def adopt(
        self,
        mission: Mission,
        itinerary: Itinerary,
        limits: OrderLimits,
        now: float,
        branch_index: int | None = None,
    ) -> StopReason | None:
        """Make an itinerary the rest of the order from waypoint `branch_index`, or else a new order.

        If it cannot be written, return why.
        """
        itinerary = limits.applied_to(itinerary)
        delivery = self._session.delivery
        try:
            if delivery and branch_index is not None:
                # A new mission has not counted the rest of the order that it takes over.
                counted_time = delivery.progress.time_remaining(now) if mission.routes else 0.0
                order = delivery.order
                self._factory.reroute(order, branch_index, itinerary, mission)
                mission.add_route(now, delivery.progress.time_remaining(now) - counted_time)
                mission.first_index = min(mission.first_index, branch_index)
            else:
                order = self._factory.begin(itinerary, mission)
                mission.add_route(now, order.waypoints[-1].time)
                mission.first_index = 0
        except RequestError as error:
            return unwritable_order(error)
        self.route_id = mission.route_id or order.id
        self.needs_route = False
        return None

    def review(
        self,
        mission: Mission,
        delivery: OrderDelivery,
        limits: OrderLimits,
        deceleration: float,
        now: float,
    ) -> OrderReview:
        """Check a running order after a new goal or new limits, and begin a search if that helps."""
        old_limits = self._checked_limits
        if self.search.request:
            if not _is_in_base(limits.first_invalid_leg(delivery, old_limits), delivery):
                return OrderReview()
            self.search.clear()  # that cannot wait for the planner
        if limits is old_limits and not self.needs_route:
            return OrderReview()
        self._checked_limits = limits
        if mission.given_route:
            return _review_given_route(mission, delivery, limits, old_limits)

        order = delivery.order
        invalid_leg = limits.first_invalid_leg(delivery, old_limits)
        if invalid_leg is not None:
            self.needs_route = True
        if _is_in_base(invalid_leg, delivery) or (self.needs_route and _is_bound(delivery)):
            if invalid_leg is not None and limits.conditions.is_closed(order.legs[invalid_leg].id):
                mission.closed_leg = invalid_leg
            return OrderReview(must_cancel=True)
        horizon = order.legs[delivery.base_end :]
        if self.needs_route or limits.may_be_quicker(horizon, old_limits):
            last_branch = order.last_index - 1 if invalid_leg is None else invalid_leg
            steps = search_from_base(mission, order, delivery.base_end, last_branch, deceleration)
            self.search.begin(steps, now)
        return OrderReview()


def closed_edge_entered(mission: Mission, delivery: OrderDelivery) -> StopReason | None:
    """Return why a goal ends, if its vehicle has entered the closed edge despite the cancel."""
    if mission.closed_leg is None:
        return None
    progress = delivery.progress
    last_entered_leg = progress.passed if progress.is_inside_leg else progress.passed - 1
    if last_entered_leg < mission.closed_leg:
        return None
    edge_id = delivery.order.legs[mission.closed_leg].id
    return StopReason("EDGE_CLOSED", f"edge {edge_id!r} closed too late to stop short of it")


def _review_given_route(
    mission: Mission, delivery: OrderDelivery, limits: OrderLimits, old_limits: OrderLimits
) -> OrderReview:
    """A given route is never planned again, so it fails as soon as one of its legs is invalid."""
    known = old_limits.conditions.as_known_to(mission.revision, limits.conditions)
    old_limits = replace(old_limits, conditions=known)
    invalid_leg = limits.first_invalid_leg(delivery, old_limits)
    if invalid_leg is None:
        return OrderReview()
    leg = delivery.order.legs[invalid_leg]
    change = limits.describe_change(leg, old_limits)
    return OrderReview(failure=StopReason("EDGE_CLOSED", f"edge {leg.id!r} on the route {change}"))


def _is_in_base(leg_index: int | None, delivery: OrderDelivery) -> bool:
    return leg_index is not None and leg_index < delivery.base_end


def _is_bound(delivery: OrderDelivery) -> bool:
    """Whether the actions at the order's goal are released, so that only a cancel prevents them."""
    is_released = delivery.is_fully_released and delivery.order.has_goal_actions
    return is_released and not delivery.progress.has_finished_last_actions
