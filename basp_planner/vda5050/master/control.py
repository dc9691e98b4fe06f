"""Decide when to plan, release, update and cancel, for one vehicle."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from basp_planner.errors import RequestError
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.channel import Channel, Hindrance
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.order_factory import OrderFactory
from basp_planner.vda5050.master.order_limits import OrderLimits
from basp_planner.vda5050.master.release import is_within_limit, next_base
from basp_planner.vda5050.master.rerouting import FoundRoute, from_base, from_rest, trespass
from basp_planner.vda5050.master.route_search import RouteSearch
from basp_planner.vda5050.master.speed_rules import SpeedRules
from basp_planner.vda5050.master.timeouts import end_of_goal, end_of_route
from basp_planner.vda5050.session.cancellation import Cancellation
from basp_planner.vda5050.session.delivery import OrderDelivery
from basp_planner.vda5050.session.pause import PauseControl

_FRESH = 1.0  # [s] a state this old is asked for again before a plan starts from it
_MOST_REJECTIONS = 2  # updates that a goal survives, by a new order from rest
_NO_PAUSE = StopReason("VEHICLE_ERROR", "the vehicle does not carry out startPause")


class Master:
    """The master control of one vehicle. Call `tick` regularly, and everything from one thread.

    `ask` gets each request for a route, whose answer goes to `planned`.
    """

    def __init__(
        self,
        channel: Channel,
        factory: OrderFactory,
        vehicle: Vehicle,
        ask: Callable[[PlanRequest], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.channel, self.vehicle, self.search = channel, vehicle, RouteSearch(ask)
        self._factory, self._clock, self._settings = factory, clock, channel.settings
        self.mission: Mission | None = None
        self.delivery: OrderDelivery | None = None
        self.last_delivery: OrderDelivery | None = None  # the same, but it stays after its end
        self.cancellation: Cancellation | None = None
        self.stopping: StopReason | None = None
        self.outcome: StopReason | None = None  # of the last mission
        self.route_id = ""
        self.hindrance: Hindrance | None = channel.hindrance()
        self.conditions, self.speed_control = Conditions(), SpeedControl()
        self.pausing, self._speed_rules = PauseControl(channel), SpeedRules(channel)
        self.planner_startup: StopReason | None = None  # why the planner cannot answer yet
        self._limits = OrderLimits()
        self._heeded = self._limits  # as they were when the order was planned
        self._hold: StopReason | None = None  # why the vehicle must stand, by our own will
        self._abandoned: deque[str] = deque(maxlen=16)  # orders to cancel if the vehicle has them
        self._began, self._must_replan = 0.0, False

    @property
    def now(self) -> float:
        """The time [s] on its clock."""
        return self._clock()

    @property
    def is_under_way(self) -> bool:
        """Whether the vehicle may be moving for an order."""
        return bool(self.delivery or self.cancellation)

    @property
    def time_remaining(self) -> float | None:
        """The planned time [s] to the end of the present order, if there is one."""
        if not (delivery := self.delivery):
            return None
        return delivery.order.points[-1].time - delivery.progress.planned_time(self.now)

    def drive(self, mission: Mission) -> None:
        """Go to a goal, or along a given route, in place of what it was doing."""
        old, delivery = self.mission, self.delivery
        if old and mission.route and (why := self._factory.objection(mission.route, self.channel)):
            self._factory.warn(f"route {mission.route_id!r} is ignored: {why.message}")
            mission.end(self.now, why)
            return
        if old:
            kind = "route" if mission.route else "goal"
            self._end(self.stopping or StopReason("REPLACED", f"a new {kind} took its place"))
        self.mission, self._began, self._must_replan = mission, self.now, True
        self.route_id = mission.route_id
        if mission.route:
            self._heeded = OrderLimits(self.conditions.before(mission.revision))
        if delivery:
            mission.origin = delivery.progress.distance(self.now)
            if mission.route or (old and old.route) or not delivery.is_sent:
                self._cancel()

    def stop(self, why: StopReason) -> None:
        """Cancel the vehicle's order, whoever gave it, and end the mission once it is at rest."""
        self.search.clear()
        self.stopping = self.stopping or (why if self.mission else None)
        if self.delivery or (self.channel.state and self.channel.state.has_order):
            self._cancel()
        if not self.cancellation:
            self._end(self.stopping or why)

    def abandon(self, why: StopReason) -> None:
        """End the mission at once. Its order is cancelled as soon as the vehicle is seen with it."""
        if delivery := self.delivery:
            self.channel.withdraw_orders()
            self._abandoned.append(delivery.order.id)
        self.delivery = self.cancellation = None
        self._end(why)

    def limit_release(self, distance: float) -> bool:
        """Release no node beyond `distance` [m] driven for the present mission, in place of before.

        Returns False if more has been released already, which cannot be taken back.
        """
        mission, delivery = self.mission, self.delivery
        if not mission:
            return True
        mission.release_limit = distance
        return not delivery or is_within_limit(mission, delivery.order, delivery.base)

    def planned(self, request: PlanRequest, answer: Itinerary | StopReason) -> None:
        """Take the planner's answer, unless events have overtaken the request."""
        found, mission = self.search.answered(request, answer), self.mission
        if found is None or mission is None:
            return
        if isinstance(found, FoundRoute):
            try:
                self._adopt(mission, found)
                return
            except RequestError as error:
                found = StopReason("BAD_TRAJECTORY", f"no order can be written: {error}")
        if not self.delivery:
            self._end(found)
        elif self._must_replan:  # from rest there may be a route, or a clearer error
            self._cancel()

    def tick(self) -> None:
        """Read the vehicle's messages, and send what is due."""
        now, channel = self.now, self.channel
        for state in channel.receive(now):
            if self.cancellation:
                self.cancellation.observe(state)
            if self.delivery:
                self.delivery.observe(state, now)
        has_order = bool(channel.state and channel.state.has_order)
        channel.keep_in_touch(now, bool(self.mission or self.cancellation or has_order))
        self._update_limits()
        self._pause_or_resume(now)
        if self.planner_startup and not self.delivery:
            self.search.clear()  # it asks afresh once the planner serves
        mission, delivery = self.mission, self.delivery
        if mission and (why := self._reason_to_give_up(mission, now)):
            self.abandon(why)
        elif self.search.is_overdue(now - self._settings.planner_timeout):
            self.search.clear()
            if self._must_replan:
                self.stop(StopReason("NO_PLANNER", "the planner did not answer, or has no roadmap"))
        elif self.cancellation:
            self._pursue(self.cancellation, now)
        elif mission and delivery and delivery.ending:
            self._conclude(mission, delivery, delivery.ending)
        elif mission and delivery:
            self._deliver(mission, delivery, now)
        elif mission:
            self._begin(mission, now)
        elif has_order:
            self._cancel_if_abandoned()

    def _update_limits(self) -> None:
        """Work out the limits of an order, and what keeps the vehicle from driving one."""
        rules, mission = self._speed_rules, self.mission
        given = self.delivery if mission and mission.route else None
        rules.update(self.speed_control, self.vehicle, self.conditions)
        self._limits = rules.limits(can_be_capped=given is None)
        self._hold = rules.hold(given, is_tracked=mission is not None)
        self.hindrance = self.channel.hindrance()
        if self._hold and (not self.hindrance or self.hindrance.why.reason == "PAUSED"):
            self.hindrance = Hindrance(self._hold)

    def _pause_or_resume(self, now: float) -> None:
        state, pausing = self.channel.state, self.pausing
        if self.hindrance and self.hindrance.is_absence and not self.channel.is_unheard:
            return
        has_order = bool(self.delivery or (state and state.has_order))
        may_move = has_order or bool(state and state.driving)
        if not self._hold and self._has_unwanted_order():
            return  # it would set off on that
        pausing.update(self._hold is not None and (may_move or pausing.is_on), now)
        if pausing.has_failed and has_order and not self.cancellation:
            self._factory.warn(f"{_NO_PAUSE.message}, so its order is cancelled")
            if self.mission and self.mission.route:
                self.stop(_NO_PAUSE)
            else:  # a goal is planned again from rest, once it may drive
                self._cancel()

    def _has_unwanted_order(self) -> bool:
        """Whether the vehicle has an order that is to be cancelled, and has not heard so yet."""
        if self.cancellation:
            return not self.cancellation.is_heard
        state = self.channel.state
        return bool(self.mission and not self.delivery and state and state.has_order)

    def _reason_to_give_up(self, mission: Mission, now: float) -> StopReason | None:
        if not self.hindrance:
            return None
        if mission.route and not self.stopping:
            delivery, expiry = (
                None if self.cancellation else self.delivery,
                self._began + mission.within,
            )
            return end_of_route(self.hindrance, delivery, self.channel, now, expiry)
        return end_of_goal(self.hindrance, self.delivery, now, self._began)

    def _cancel_if_abandoned(self) -> None:
        state, is_absent = self.channel.state, self.hindrance and self.hindrance.is_absence
        if (
            state
            and state.order_id in self._abandoned
            and self.channel.takes_instant_actions
            and not is_absent
        ):
            self._abandoned.remove(state.order_id)
            self._cancel()

    def _begin(self, mission: Mission, now: float) -> None:
        """Take the next step towards a new order."""
        channel, state = self.channel, self.channel.state
        is_blind = mission.route and channel.is_unheard and not self._hold
        is_paused = self.hindrance and self.hindrance.why.reason in ("PAUSED", "SPEED_CAP")
        if is_paused and self._has_unwanted_order():
            self._cancel()
        if self.search.request or (self.hindrance and not is_blind):
            return
        if state and state.has_order:
            self._cancel()
        elif mission.route and now > self._began + mission.within:
            self._end(StopReason("NOT_SENT", "the order was dropped: its route is too old"))
        elif mission.route:
            try:
                self._adopt(mission, FoundRoute(mission.route))
            except RequestError as error:
                self._end(StopReason("BAD_TRAJECTORY", f"no order can be written: {error}"))
        elif state and not (state.driving or self.planner_startup):
            age = now - channel.heard_at - self._settings.state_request_interval
            if channel.answers_requests and age > _FRESH:
                return
            start = self._factory.start_of(state)
            if isinstance(start, StopReason):
                self._end(start)
            else:
                self._heeded, self._must_replan = self._limits, True
                self.search.begin(from_rest(mission, *start), now)

    def _adopt(self, mission: Mission, found: FoundRoute) -> None:
        """Make an order of an itinerary, or the rest of the present one."""
        now, itinerary = self.now, self._limits.applied_to(found.itinerary)
        if self.delivery and found.joint is not None:
            order, counted = (
                self.delivery.order,
                (self.time_remaining or 0.0) * bool(mission.routes),
            )
            self._factory.reroute(order, found.joint, itinerary, mission)
            self.delivery.forget_horizon()
            mission.add_route(now, (self.time_remaining or 0.0) - counted)
            mission.since = min(mission.since, found.joint)
        else:
            order = self._factory.order(itinerary, mission, self.channel)
            sent_at = self.last_delivery.sent_at if self.last_delivery else -math.inf
            self.delivery = self.last_delivery = OrderDelivery(order, self.channel, sent_at)
            mission.add_route(now, order.points[-1].time)
            mission.since = 0
        self.route_id, self._must_replan = mission.route_id or order.id, False

    def _deliver(self, mission: Mission, delivery: OrderDelivery, now: float) -> None:
        if self.search.request and self._is_base_hindered(delivery):
            self.search.clear()  # that cannot wait for the planner
        if not self.search.request and (self._limits is not self._heeded or self._must_replan):
            self._replan(mission, delivery, now)
        is_hindered = self._hold or (self.hindrance and not self.channel.is_unheard)
        if self.cancellation or not self.delivery or is_hindered:
            return
        delivery.resend(now)
        if not self.search.request:  # else the base stays as it is, for the answer to start from
            delivery.release(
                now, next_base(mission, delivery, self.channel, self._deceleration, now)
            )

    def _is_base_hindered(self, delivery: OrderDelivery) -> bool:
        hindered = self._limits.first_hindered(delivery, self._heeded)
        return hindered is not None and hindered < delivery.base

    def _replan(self, mission: Mission, delivery: OrderDelivery, now: float) -> None:
        """Update, cancel or stop, for a new goal or for limits that have changed."""
        order, progress, limits, old = delivery.order, delivery.progress, self._limits, self._heeded
        self._heeded = limits
        if mission.route:
            known = old.conditions.as_known_to(mission.revision, limits.conditions)
            old = replace(old, conditions=known)
        hindered = limits.first_hindered(delivery, old)
        self._must_replan = self._must_replan or hindered is not None
        eased = limits.may_be_quicker(order.legs[delivery.base :], old)
        if mission.route:
            if hindered is not None:
                leg = order.legs[hindered]
                change = limits.describe(leg, old)
                self.stop(StopReason("EDGE_CLOSED", f"edge {leg.id!r} on the route {change}"))
            return
        # What is released will be done, and that includes the actions at an earlier goal.
        is_bound = (
            delivery.base == order.last
            and order.has_goal_actions
            and not progress.has_done(order.last)
        )
        if (hindered is not None and hindered < delivery.base) or (self._must_replan and is_bound):
            if hindered is not None and limits.conditions.is_closed(order.legs[hindered].id):
                mission.closed_leg = hindered
            self._cancel()
        elif self._must_replan or eased:
            furthest = max(order.last - 1 if hindered is None else hindered, delivery.base)
            self.search.begin(
                from_base(mission, order, delivery.base, furthest, self._deceleration), now
            )

    @property
    def _deceleration(self) -> float:
        declared = self.channel.factsheet.physical.get("max_deceleration", math.inf)
        return min(self.conditions.applied_to(self.vehicle).max_deceleration, declared)

    def _conclude(self, mission: Mission, delivery: OrderDelivery, why: StopReason) -> None:
        """Act on the end of an order."""
        if why.reason == "SUCCESS":
            if self._must_replan or not mission.routes:  # that was the goal before this one
                self._close(mission, delivery)
            else:
                self.delivery = None
                self._end(why)
        elif not delivery.is_accepted or why.reason in ("CANCELLED", "REPLACED"):
            self.abandon(why)
        elif (
            why.reason == "REJECTED" and not mission.route and mission.rejections < _MOST_REJECTIONS
        ):
            mission.rejections += 1
            self._factory.warn(f"an update was rejected, so the order is cancelled: {why.message}")
            self._cancel()
        else:
            self.stop(why)

    def _cancel(self) -> None:
        self.search.clear()
        self.channel.withdraw_orders()
        delivery, state = self.delivery, self.channel.state
        in_flight = bool(delivery and delivery.is_pending)
        if delivery and in_flight:
            self._abandoned.append(delivery.order.id)
        if in_flight or (state and (state.has_order or state.driving)):
            self.cancellation = self.cancellation or Cancellation(
                self.channel, self._settings.order_timeout, in_flight
            )
        elif delivery and self.mission and not self.cancellation:
            self._close(self.mission, delivery)

    def _pursue(self, cancellation: Cancellation, now: float) -> None:
        if cancellation.failure:
            self._factory.warn(cancellation.failure.message)
            self.delivery = self.cancellation = None
            self._end(cancellation.failure)
        elif cancellation.is_done:
            self.cancellation, self._began = None, now
            if self.mission and self.delivery:
                self.stopping = self.stopping or trespass(self.mission, self.delivery)
                self._close(self.mission, self.delivery)
            self.delivery = None
            if self.stopping:
                self._end(self.stopping)
        else:
            cancellation.pursue(now)

    def _close(self, mission: Mission, delivery: OrderDelivery) -> None:
        """Leave the mission with what remains of it, now that the vehicle is at rest."""
        self.search.clear()
        if mission.routes:
            mission.planned_time -= self.time_remaining or 0.0
        mission.via = mission.via_after(delivery.order, delivery.progress.passed)
        mission.since, mission.closed_leg = math.inf, None
        mission.origin -= delivery.progress.distance(self.now)
        self.delivery = None

    def _end(self, why: StopReason) -> None:
        mission, self.mission, self.stopping = self.mission, None, None
        self.search.clear()
        if mission:
            self.outcome = why
            mission.end(self.now, why)
