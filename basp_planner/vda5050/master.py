"""Decide when to plan, release, update and cancel, for one vehicle."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from basp_planner.errors import RequestError
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest, Stop
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.cancellation import Cancellation
from basp_planner.vda5050.channel import Channel, Hindrance
from basp_planner.vda5050.delivery import Delivery
from basp_planner.vda5050.errand import Errand
from basp_planner.vda5050.inquiry import Inquiry
from basp_planner.vda5050.issuing import Issuer
from basp_planner.vda5050.order_limits import OrderLimits
from basp_planner.vda5050.patience import end_of_goal, end_of_route
from basp_planner.vda5050.pausing import Pausing
from basp_planner.vda5050.release import is_within_limit, next_base
from basp_planner.vda5050.rerouting import Found, from_base, from_rest, trespass
from basp_planner.vda5050.speed_rules import SpeedRules

_FRESH = 1.0  # [s] a state this old is asked for again before a plan starts from it
_MOST_REJECTIONS = 2  # updates that a goal survives, by a new order from rest
_NO_PAUSE = Stop("VEHICLE_ERROR", "the vehicle does not carry out startPause")


class Master:
    """The master control of one vehicle. Call `tick` regularly, and everything from one thread.

    `ask` gets each request for a route, whose answer goes to `planned`.
    """

    def __init__(
        self,
        channel: Channel,
        issuer: Issuer,
        vehicle: Vehicle,
        ask: Callable[[PlanRequest], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.channel, self.vehicle, self.inquiry = channel, vehicle, Inquiry(ask)
        self._issuer, self._clock, self._settings = issuer, clock, channel.settings
        self.mission: Errand | None = None
        self.delivery: Delivery | None = None
        self.last_delivery: Delivery | None = None  # the same, but it stays after its end
        self.cancellation: Cancellation | None = None
        self.stopping: Stop | None = None
        self.outcome: Stop | None = None  # of the last mission
        self.route_id = ""
        self.hindrance: Hindrance | None = channel.hindrance()
        self.conditions, self.speed_control = Conditions(), SpeedControl()
        self.pausing, self._speed_rules = Pausing(channel), SpeedRules(channel)
        self.planner_startup: Stop | None = None  # why the planner cannot answer yet
        self._limits = OrderLimits()
        self._heeded = self._limits  # as they were when the order was planned
        self._hold: Stop | None = None  # why the vehicle must stand, by our own will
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

    def drive(self, errand: Errand) -> None:
        """Go to a goal, or along a given route, in place of what it was doing."""
        old, delivery = self.mission, self.delivery
        if old and errand.route and (why := self._issuer.objection(errand.route, self.channel)):
            self._issuer.warn(f"route {errand.route_id!r} is ignored: {why.message}")
            errand.end(self.now, why)
            return
        if old:
            kind = "route" if errand.route else "goal"
            self._end(self.stopping or Stop("REPLACED", f"a new {kind} took its place"))
        self.mission, self._began, self._must_replan = errand, self.now, True
        self.route_id = errand.route_id
        if errand.route:
            self._heeded = OrderLimits(self.conditions.before(errand.revision))
        if delivery:
            errand.origin = delivery.progress.distance(self.now)
            if errand.route or (old and old.route) or not delivery.is_sent:
                self._cancel()

    def stop(self, why: Stop) -> None:
        """Cancel the vehicle's order, whoever gave it, and end the mission once it is at rest."""
        self.inquiry.clear()
        self.stopping = self.stopping or (why if self.mission else None)
        if self.delivery or (self.channel.state and self.channel.state.has_order):
            self._cancel()
        if not self.cancellation:
            self._end(self.stopping or why)

    def abandon(self, why: Stop) -> None:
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
        errand, delivery = self.mission, self.delivery
        if not errand:
            return True
        errand.release_limit = distance
        return not delivery or is_within_limit(errand, delivery.order, delivery.base)

    def planned(self, request: PlanRequest, answer: Itinerary | Stop) -> None:
        """Take the planner's answer, unless events have overtaken the request."""
        found, errand = self.inquiry.answered(request, answer), self.mission
        if found is None or errand is None:
            return
        if isinstance(found, Found):
            try:
                self._adopt(errand, found)
                return
            except RequestError as error:
                found = Stop("BAD_TRAJECTORY", f"no order can be written: {error}")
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
            self.inquiry.clear()  # it asks afresh once the planner serves
        errand, delivery = self.mission, self.delivery
        if errand and (why := self._reason_to_give_up(errand, now)):
            self.abandon(why)
        elif self.inquiry.is_overdue(now - self._settings.planner_timeout):
            self.inquiry.clear()
            if self._must_replan:
                self.stop(Stop("NO_PLANNER", "the planner did not answer, or has no roadmap"))
        elif self.cancellation:
            self._pursue(self.cancellation, now)
        elif errand and delivery and delivery.ending:
            self._conclude(errand, delivery, delivery.ending)
        elif errand and delivery:
            self._deliver(errand, delivery, now)
        elif errand:
            self._begin(errand, now)
        elif has_order:
            self._cancel_if_abandoned()

    def _update_limits(self) -> None:
        """Work out the limits of an order, and what keeps the vehicle from driving one."""
        rules, errand = self._speed_rules, self.mission
        given = self.delivery if errand and errand.route else None
        rules.update(self.speed_control, self.vehicle, self.conditions)
        self._limits = rules.limits(can_be_capped=given is None)
        self._hold = rules.hold(given, is_tracked=errand is not None)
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
            self._issuer.warn(f"{_NO_PAUSE.message}, so its order is cancelled")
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

    def _reason_to_give_up(self, errand: Errand, now: float) -> Stop | None:
        if not self.hindrance:
            return None
        if errand.route and not self.stopping:
            delivery, expiry = (
                None if self.cancellation else self.delivery,
                self._began + errand.within,
            )
            return end_of_route(self.hindrance, delivery, self.channel, now, expiry)
        return end_of_goal(self.hindrance, self.delivery, now, self._began)

    def _cancel_if_abandoned(self) -> None:
        state, is_absent = self.channel.state, self.hindrance and self.hindrance.is_absence
        if (
            state
            and state.order_id in self._abandoned
            and self.channel.takes_cancel
            and not is_absent
        ):
            self._abandoned.remove(state.order_id)
            self._cancel()

    def _begin(self, errand: Errand, now: float) -> None:
        """Take the next step towards a new order."""
        channel, state = self.channel, self.channel.state
        is_blind = errand.route and channel.is_unheard and not self._hold
        is_paused = self.hindrance and self.hindrance.why.reason in ("PAUSED", "SPEED_CAP")
        if is_paused and self._has_unwanted_order():
            self._cancel()
        if self.inquiry.request or (self.hindrance and not is_blind):
            return
        if state and state.has_order:
            self._cancel()
        elif errand.route and now > self._began + errand.within:
            self._end(Stop("NOT_SENT", "the order was dropped: its route is too old"))
        elif errand.route:
            try:
                self._adopt(errand, Found(errand.route))
            except RequestError as error:
                self._end(Stop("BAD_TRAJECTORY", f"no order can be written: {error}"))
        elif state and not (state.driving or self.planner_startup):
            age = now - channel.heard_at - self._settings.state_request_interval
            if channel.answers_requests and age > _FRESH:
                return
            start = self._issuer.start_of(state)
            if isinstance(start, Stop):
                self._end(start)
            else:
                self._heeded, self._must_replan = self._limits, True
                self.inquiry.begin(from_rest(errand, *start), now)

    def _adopt(self, errand: Errand, found: Found) -> None:
        """Make an order of an itinerary, or the rest of the present one."""
        now, itinerary = self.now, self._limits.applied_to(found.itinerary)
        if self.delivery and found.joint is not None:
            order, counted = self.delivery.order, (self.time_remaining or 0.0) * bool(errand.routes)
            self._issuer.reroute(order, found.joint, itinerary, errand)
            self.delivery.forget_horizon()
            errand.add_route(now, (self.time_remaining or 0.0) - counted)
            errand.since = min(errand.since, found.joint)
        else:
            order = self._issuer.order(itinerary, errand, self.channel)
            sent_at = self.last_delivery.sent_at if self.last_delivery else -math.inf
            self.delivery = self.last_delivery = Delivery(order, self.channel, sent_at)
            errand.add_route(now, order.points[-1].time)
            errand.since = 0
        self.route_id, self._must_replan = errand.route_id or order.id, False

    def _deliver(self, errand: Errand, delivery: Delivery, now: float) -> None:
        if self.inquiry.request and self._is_base_hindered(delivery):
            self.inquiry.clear()  # that cannot wait for the planner
        if not self.inquiry.request and (self._limits is not self._heeded or self._must_replan):
            self._replan(errand, delivery, now)
        is_hindered = self._hold or (self.hindrance and not self.channel.is_unheard)
        if self.cancellation or not self.delivery or is_hindered:
            return
        delivery.resend(now)
        if not self.inquiry.request:  # else the base stays as it is, for the answer to start from
            delivery.release(
                now, next_base(errand, delivery, self.channel, self._deceleration, now)
            )

    def _is_base_hindered(self, delivery: Delivery) -> bool:
        hindered = self._limits.first_hindered(delivery, self._heeded)
        return hindered is not None and hindered < delivery.base

    def _replan(self, errand: Errand, delivery: Delivery, now: float) -> None:
        """Update, cancel or stop, for a new goal or for limits that have changed."""
        order, progress, limits, old = delivery.order, delivery.progress, self._limits, self._heeded
        self._heeded = limits
        if errand.route:
            known = old.conditions.as_known_to(errand.revision, limits.conditions)
            old = replace(old, conditions=known)
        hindered = limits.first_hindered(delivery, old)
        self._must_replan = self._must_replan or hindered is not None
        eased = limits.may_be_quicker(order.legs[delivery.base :], old)
        if errand.route:
            if hindered is not None:
                leg = order.legs[hindered]
                change = limits.describe(leg, old)
                self.stop(Stop("EDGE_CLOSED", f"edge {leg.id!r} on the route {change}"))
            return
        # What is released will be done, and that includes the actions at an earlier goal.
        is_bound = (
            delivery.base == order.last
            and order.has_goal_actions
            and not progress.has_done(order.last)
        )
        if (hindered is not None and hindered < delivery.base) or (self._must_replan and is_bound):
            if hindered is not None and limits.conditions.is_closed(order.legs[hindered].id):
                errand.closed_leg = hindered
            self._cancel()
        elif self._must_replan or eased:
            furthest = max(order.last - 1 if hindered is None else hindered, delivery.base)
            self.inquiry.begin(
                from_base(errand, order, delivery.base, furthest, self._deceleration), now
            )

    @property
    def _deceleration(self) -> float:
        declared = self.channel.factsheet.physical.get("max_deceleration", math.inf)
        return min(self.conditions.applied_to(self.vehicle).max_deceleration, declared)

    def _conclude(self, errand: Errand, delivery: Delivery, why: Stop) -> None:
        """Act on the end of an order."""
        if why.reason == "SUCCESS":
            if self._must_replan or not errand.routes:  # that was the goal before this one
                self._close(errand, delivery)
            else:
                self.delivery = None
                self._end(why)
        elif not delivery.is_taken or why.reason in ("CANCELLED", "REPLACED"):
            self.abandon(why)
        elif why.reason == "REJECTED" and not errand.route and errand.rejections < _MOST_REJECTIONS:
            errand.rejections += 1
            self._issuer.warn(f"an update was rejected, so the order is cancelled: {why.message}")
            self._cancel()
        else:
            self.stop(why)

    def _cancel(self) -> None:
        self.inquiry.clear()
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
            self._issuer.warn(cancellation.failure.message)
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

    def _close(self, errand: Errand, delivery: Delivery) -> None:
        """Leave the errand with what remains of it, now that the vehicle is at rest."""
        self.inquiry.clear()
        if errand.routes:
            errand.planned_time -= self.time_remaining or 0.0
        errand.via = errand.via_after(delivery.order, delivery.progress.passed)
        errand.since, errand.closed_leg = math.inf, None
        errand.origin -= delivery.progress.distance(self.now)
        self.delivery = None

    def _end(self, why: Stop) -> None:
        errand, self.mission, self.stopping = self.mission, None, None
        self.inquiry.clear()
        if errand:
            self.outcome = why
            errand.end(self.now, why)
