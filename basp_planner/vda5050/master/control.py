"""The master control of one vehicle: it takes a mission from its start to its end.

An `OrderSession` does all the talking to the vehicle. The master decides, in each `tick`, what that
session is to do next: begin an order, release more of it, cancel it, or pause the vehicle.
"""

import math
import time
from collections.abc import Callable

from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.drive_limits import limits_in_force, undrivable_profile, unplannable_profile
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.hindrance import Hindrance
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.order_factory import OrderFactory
from basp_planner.vda5050.master.order_limits import OrderLimits
from basp_planner.vda5050.master.release import next_base_end
from basp_planner.vda5050.master.router import MissionRouter, closed_edge_entered
from basp_planner.vda5050.master.speed_rules import SpeedRules
from basp_planner.vda5050.master.timeouts import goal_timeout, route_timeout
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.session.delivery import OrderDelivery
from basp_planner.vda5050.session.order_session import OrderSession

_MAX_REJECTIONS = 2  # rejected updates that a goal survives, each by a new order from rest
_NO_PLANNER = StopReason("NO_PLANNER", "the planner did not answer, or has no roadmap")
_ROUTE_TOO_OLD = StopReason("NOT_SENT", "the order was dropped: its route is too old")


class Master:
    """The driver of one vehicle's missions. Call `tick` regularly, and everything from one thread.

    `request_route` gets each request to the planner, whose answer must go to `planned`.
    `warn` gets each warning, and `clock` gives the channel's steady time [s].

    Attributes, which the owner keeps up to date:
        vehicle: The vehicle's limits and load profiles.
        conditions: What the planner has announced: restrictions, its roadmap and its limits.
        speed_control: The operator's pause and speed cap.
        planner_startup: Why the planner cannot answer yet, while it is starting.

    Attributes, to read:
        mission: What it is working on.
        stopping: Why the mission will end, once the vehicle is at rest.
        outcome: How the last mission ended.
        hindrance: What keeps the vehicle from driving, be it the vehicle or `speed_control`.
    """

    def __init__(
        self,
        channel: Channel,
        vehicle: Vehicle,
        used_ids: UsedIds,
        request_route: Callable[[PlanRequest], None],
        warn: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.channel = channel
        self.session = OrderSession(channel)
        factory = OrderFactory(self.session, used_ids, warn)
        self.router = MissionRouter(self.session, factory, request_route)

        self.vehicle = vehicle
        self.conditions = Conditions()
        self.speed_control = SpeedControl()
        self.planner_startup: StopReason | None = None

        self.mission: Mission | None = None
        self.stopping: StopReason | None = None
        self.outcome: StopReason | None = None
        self.hindrance: Hindrance | None = channel.hindrance()

        self._warn = warn
        self._clock = clock
        self._speed_rules = SpeedRules(channel)
        self._limits = OrderLimits()
        # The vehicle in the newest mission's profile, within the planner's limits.
        self._vehicle_in_force = vehicle
        self._in_force_for = vehicle, self.conditions
        self._deceleration = self._reliable_deceleration()  # [m/s^2]
        self._hold: StopReason | None = None  # why `speed_control` makes the vehicle stand
        self._waiting_since = 0.0  # [s] when the mission came, or its last order was cancelled

    @property
    def now(self) -> float:
        """The time [s] on its clock."""
        return self._clock()

    @property
    def active_drive(self) -> Mission | None:
        """The mission, under the name by which the action server knows it."""
        return self.mission

    @property
    def is_under_way(self) -> bool:
        """Whether the vehicle may be moving for an order."""
        return self.session.delivery is not None or self.session.is_cancelling

    @property
    def time_remaining(self) -> float | None:
        """The planned time [s] to the end of the present order, if there is one."""
        delivery = self.session.delivery
        return delivery.progress.time_remaining(self.now) if delivery else None

    # Commands.

    def drive(self, mission: Mission) -> None:
        """Take up a mission, in place of any other."""
        previous = self.mission
        if why := self._profile_fault(mission):
            self._refuse(mission, why)
            return
        if previous and (why := self.router.objection_to(mission)):
            self._warn(f"route {mission.route_id!r} is ignored: {why.message}")
            mission.end(self.now, why)
            return
        if previous:
            kind = "route" if mission.given_route else "goal"
            self._end(self.stopping or StopReason("REPLACED", f"a new {kind} took its place"))
        self.mission = mission
        self._waiting_since = self.now
        is_other_profile = mission.profile != self.conditions.profile
        self.conditions = self.conditions.for_profile(mission.profile)
        self.router.start(mission, self.conditions)
        # Only from one goal to the next, in one profile, can the vehicle keep its order and get an update.
        has_given_route = mission.given_route or (previous and previous.given_route)
        delivery = self.session.delivery
        if delivery and (has_given_route or is_other_profile or not delivery.is_sent):
            self._cancel_order()

    def _profile_fault(self, mission: Mission) -> StopReason | None:
        """Return why a mission cannot be driven, if its load profile is unknown."""
        if mission.given_route:
            return undrivable_profile(self.vehicle, self.conditions, mission.profile)
        return unplannable_profile(self.conditions, mission.profile)

    def _refuse(self, mission: Mission, why: StopReason) -> None:
        """End a mission that has not begun. The present one goes on."""
        if self.mission:
            self._warn(f"the present drive goes on, and a new one is refused: {why.message}")
        else:
            self.outcome = why
        mission.end(self.now, why)

    def stop(self, why: StopReason) -> None:
        """Cancel the vehicle's order, whoever gave it, and end the mission once it is at rest."""
        if self.mission and not self.stopping:
            self.stopping = why
        if self.session.delivery or self.session.vehicle_has_order:
            self._cancel_order()
        self.router.search.clear()
        if not self.session.is_cancelling:
            self._end(self.stopping or why)

    def resume(self) -> None:
        """Also end a pause that someone else began, unless `speed_control` still holds the vehicle."""
        self.session.end_any_pause()

    def planned(self, request: PlanRequest, answer: Itinerary | StopReason) -> None:
        """Take the planner's answer, unless events have overtaken the request."""
        if not self.mission:
            return
        failure = self.router.planned(self.mission, request, answer, self._limits, self.now)
        if failure and not self.session.delivery:
            self._end(failure)
        elif failure and self.router.needs_route:
            self._cancel_order()  # from rest there may be a route, or a clearer error

    # The cycle.

    def tick(self) -> None:
        """Read the vehicle's messages, and send what is due."""
        now = self.now
        session = self.session
        session.receive(now)
        session.poll(now, is_busy=self.mission is not None or session.vehicle_has_order)
        self._update_limits()
        self._pause_or_resume(now)
        if self.planner_startup and not session.delivery:
            self.router.search.clear()  # it asks afresh once the planner serves

        mission = self.mission
        delivery = session.delivery
        if mission and (why := self._timeout(mission, now)):
            self._abandon(why)
        elif self.router.search.is_overdue(now, self.channel.settings.planner_timeout):
            self.router.search.clear()
            if self.router.needs_route:
                self.stop(_NO_PLANNER)
        elif session.is_cancelling:
            self._pursue_cancellation(now)
        elif not mission:
            session.cancel_if_abandoned()
        elif not delivery:
            self._prepare_order(mission, now)
        elif ending := session.ending:
            self._conclude_order(mission, delivery, ending)
        else:
            self._execute_order(mission, delivery, now)

    def _update_limits(self) -> None:
        """Work out the limits of an order, and what keeps the vehicle from driving one."""
        self.conditions = self.conditions.with_own_vehicle(self.vehicle)
        vehicle, conditions = self._in_force_for
        if vehicle is not self.vehicle or conditions is not self.conditions:
            self._take_new_limits()
        self._deceleration = self._reliable_deceleration()
        has_given_route = self.mission is not None and self.mission.given_route is not None
        given_order = self.session.delivery if has_given_route else None
        self._speed_rules.update(self.speed_control, self.conditions, self._vehicle_in_force)
        self._limits = self._speed_rules.limits(can_be_capped=given_order is None)
        self._hold = self._speed_rules.hold(given_order, has_mission=self.mission is not None)
        self.hindrance = self.channel.hindrance()
        if self._hold and (not self.hindrance or self.hindrance.why.reason == "PAUSED"):
            self.hindrance = Hindrance(self._hold)

    def _take_new_limits(self) -> None:
        """Work out the limits in force, and stop a mission whose load profile has been removed."""
        self._in_force_for = self.vehicle, self.conditions
        self._vehicle_in_force = limits_in_force(self.vehicle, self.conditions)
        if self.mission and not self.stopping and (why := self._profile_fault(self.mission)):
            self.stop(why)

    def _pause_or_resume(self, now: float) -> None:
        if not self._hold and self._has_stale_order:
            return  # it would set off on that
        top_speed = max(self.vehicle.max_speed, self._vehicle_in_force.max_speed)
        braking_time = top_speed / self._deceleration
        failure = self.session.set_paused(self._hold is not None, now, braking_time)
        if not failure:
            return
        self._warn(f"{failure.message}, so its order is cancelled")
        if self.mission and self.mission.given_route:
            self.stop(failure)
        else:  # a goal is planned again from rest, once it may drive
            self._cancel_order()

    @property
    def _has_stale_order(self) -> bool:
        """Whether the vehicle has an order that is in the mission's way, and not being cancelled."""
        return self.mission is not None and not self.is_under_way and self.session.vehicle_has_order

    def _reliable_deceleration(self) -> float:
        """Return the braking [m/s^2] that the vehicle can be relied on for."""
        declared = self.channel.factsheet.physical.get("max_deceleration", math.inf)
        return min(self._vehicle_in_force.max_deceleration, declared)

    def _timeout(self, mission: Mission, now: float) -> StopReason | None:
        """Return why the mission ends, if a hindrance has lasted too long."""
        if not self.hindrance:
            return None
        delivery = self.session.delivery
        if not mission.given_route or self.stopping:
            return goal_timeout(self.hindrance, delivery, now, self._waiting_since)
        own_order = None if self.session.is_cancelling else delivery
        expiry = self._waiting_since + mission.max_delay
        return route_timeout(self.hindrance, own_order, self.channel, now, expiry)

    # One method for each state of the session.

    def _prepare_order(self, mission: Mission, now: float) -> None:
        """Take the next step towards a new order."""
        is_held = self.hindrance and self.hindrance.why.reason in ("PAUSED", "SPEED_CAP")
        if is_held and self._has_stale_order:
            self._cancel_order()
        # A given route needs no position, so it may go to a vehicle that has not been heard yet.
        may_send_blind = mission.given_route and self.channel.is_unheard and not self._hold
        if self.router.search.request or (self.hindrance and not may_send_blind):
            return
        failure = None
        if self.session.vehicle_has_order:
            self._cancel_order()
        elif mission.given_route and now > self._waiting_since + mission.max_delay:
            failure = _ROUTE_TOO_OLD
        elif mission.given_route:
            failure = self.router.adopt(mission, mission.given_route, self._limits, now)
        elif not self.planner_startup:
            failure = self.router.plan_from_rest(mission, self._limits, now)
        if failure:
            self._end(failure)

    def _execute_order(self, mission: Mission, delivery: OrderDelivery, now: float) -> None:
        """Check the order against the limits, and release what is due."""
        review = self.router.review(mission, delivery, self._limits, self._deceleration, now)
        if review.failure:
            self.stop(review.failure)
            return
        if review.must_cancel:
            self._cancel_order()
            return
        if self._hold or (self.hindrance and not self.channel.is_unheard):
            return
        self.session.resend(now)
        if self.router.search.request:
            return  # the base stays as it is, for the answer to start from
        if mission.given_route:
            base_end = delivery.order.last_index
        else:
            max_jerk = self._vehicle_in_force.max_jerk
            base_end = next_base_end(delivery, self.channel, self._deceleration, max_jerk, now)
        self.session.release(now, base_end)

    def _conclude_order(self, mission: Mission, delivery: OrderDelivery, why: StopReason) -> None:
        """Act on the end of an order."""
        may_retry = not mission.given_route and mission.rejections < _MAX_REJECTIONS
        if why.reason == "SUCCESS":
            self.session.clear()
            was_for_earlier_goal = self.router.needs_route or not mission.routes
            if was_for_earlier_goal:
                self._leave_order(mission, delivery)
            else:
                self._end(why)
        elif not delivery.is_accepted or why.reason in ("CANCELLED", "REPLACED"):
            self._abandon(why)
        elif why.reason == "REJECTED" and may_retry:
            mission.rejections += 1
            self._warn(f"an update was rejected, so the order is cancelled: {why.message}")
            self._cancel_order()
        else:
            self.stop(why)

    def _pursue_cancellation(self, now: float) -> None:
        """Go on cancelling. After that, the mission ends if it is stopping, and else starts again."""
        delivery = self.session.delivery
        ending = self.session.pursue_cancellation(now)
        if not ending:
            return
        if ending.reason != "SUCCESS":
            self._warn(ending.message)
            self._end(ending)
            return
        self._waiting_since = now
        if self.mission and delivery:
            self.stopping = self.stopping or closed_edge_entered(self.mission, delivery)
            self._leave_order(self.mission, delivery)
        if self.stopping:
            self._end(self.stopping)

    # Leaving an order or a mission.

    def _cancel_order(self) -> None:
        """Cancel the vehicle's order. The mission goes on from where the vehicle comes to rest."""
        self.router.search.clear()
        self.session.cancel()
        delivery = self.session.delivery
        if self.mission and delivery and not self.session.is_cancelling:  # it is at rest already
            self.session.clear()
            self._leave_order(self.mission, delivery)

    def _leave_order(self, mission: Mission, delivery: OrderDelivery) -> None:
        self.router.search.clear()
        progress = delivery.progress
        mission.leave_order(delivery.order, progress.passed, progress.time_remaining(self.now))

    def _abandon(self, why: StopReason) -> None:
        """End the mission at once. Its order is cancelled as soon as the vehicle is seen with it."""
        self.session.abandon()
        self._end(why)

    def _end(self, why: StopReason) -> None:
        mission = self.mission
        self.mission = None
        self.stopping = None
        self.router.search.clear()
        if mission:
            self.outcome = why
            mission.end(self.now, why)
