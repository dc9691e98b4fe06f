"""The limits on an order's legs, and which legs a change of them affects."""

import math
from dataclasses import dataclass, field

from basp_planner.model.conditions import Conditions, EdgeChange
from basp_planner.model.itinerary import Itinerary, Leg
from basp_planner.vda5050.session.delivery import OrderDelivery

_MARGIN = 1.001  # by which a leg's speed may exceed a limit, for rounding
_BEND_LIMITS = ("max_lateral_acceleration", "max_angular_speed")  # the planner caps legs by them


@dataclass(frozen=True)
class OrderLimits:
    """The planner's conditions, and the top speeds [m/s] that hold on every leg."""

    conditions: Conditions = field(default_factory=Conditions)
    max_speed: float = math.inf
    max_reverse_speed: float = math.inf

    def top_speed(self, leg: Leg) -> float:
        """Return the top speed [m/s] in a leg's gear."""
        return min(self.max_speed, self.max_reverse_speed) if leg.reverse else self.max_speed

    def of(self, leg: Leg) -> float:
        """Return a leg's speed limit [m/s]."""
        return min(self.conditions.speed_limit(leg.id), self.top_speed(leg))

    def applied_to(self, itinerary: Itinerary) -> Itinerary:
        """Return an itinerary whose legs keep the top speeds."""
        legs = [
            leg._replace(max_speed=min(leg.max_speed, self.top_speed(leg)))
            for leg in itinerary.legs
        ]
        return itinerary._replace(legs=legs)

    def first_hindered(self, delivery: OrderDelivery, old: "OrderLimits") -> int | None:
        """Return the first leg still to drive that must not be driven as it was under `old`.

        A vehicle inside an edge, or on a waypoint within one, may finish it though it closes.
        """
        order, passed = delivery.order, delivery.progress.passed
        may_finish = delivery.progress.is_inside_leg or order.points[passed].made_up
        for number in range(passed, order.last):
            leg = order.legs[number]
            if number > passed:
                is_same_edge = order.points[number].made_up and order.legs[number - 1].id == leg.id
                may_finish = may_finish and is_same_edge
            if self._hinders(leg, may_finish, old):
                return number
        return None

    def _hinders(self, leg: Leg, may_finish: bool, old: "OrderLimits") -> bool:
        change = self.conditions.change_of(leg.id, old.conditions)
        if change is EdgeChange.REDRAWN or (change is EdgeChange.CLOSED and not may_finish):
            return True
        if self._takes_bends_slower(old):
            return True
        return self.of(leg) < old.of(leg) and self.of(leg) * _MARGIN < leg.max_speed

    def _takes_bends_slower(self, old: "OrderLimits") -> bool:
        now, before = self.conditions.planner_limits, old.conditions.planner_limits
        return any(now.get(name, math.inf) < before.get(name, 0.0) for name in _BEND_LIMITS)

    def may_be_quicker(self, legs: list[Leg], old: "OrderLimits") -> bool:
        """Whether a new plan might beat these legs, which were planned under `old`."""
        if not legs:
            return False
        is_eased = any(self.of(leg) > old.of(leg) for leg in legs)
        return is_eased or self.conditions.may_favour_another_route(old.conditions)

    def describe(self, leg: Leg, old: "OrderLimits") -> str:
        """Return what has happened to a hindered leg, to follow "edge X"."""
        if self.conditions.is_closed(leg.id):
            return "is closed"
        return f"is slowed to {self.of(leg):g} m/s" if self.of(leg) < old.of(leg) else "has changed"
