"""The limits that an order's legs must keep, and which legs a change of those limits invalidates.

`speed_rules` makes the limits. The `router` compares them with the *old* ones, under which the
order was planned or last reviewed.
"""

import math
from dataclasses import dataclass, field

from basp_planner.model.conditions import Conditions, EdgeChange
from basp_planner.model.itinerary import Itinerary, Leg
from basp_planner.vda5050.session.delivery import OrderDelivery

_ROUNDING_FACTOR = 1.001  # by which a leg's speed may exceed a limit
# The planner caps legs by these.
_BEND_LIMITS = ("max_lateral_acceleration", "max_angular_speed", "max_steering_rate")


@dataclass(frozen=True)
class OrderLimits:
    """The planner's conditions, and the top speeds [m/s] that hold on every leg."""

    conditions: Conditions = field(default_factory=Conditions)
    max_speed: float = math.inf
    max_reverse_speed: float = math.inf

    def applied_to(self, itinerary: Itinerary) -> Itinerary:
        """Return an itinerary whose legs keep the top speeds."""
        legs = [
            leg._replace(max_speed=min(leg.max_speed, self._top_speed(leg)))
            for leg in itinerary.legs
        ]
        return itinerary._replace(legs=legs)

    def first_invalid_leg(self, delivery: OrderDelivery, old: "OrderLimits") -> int | None:
        """Return the index of the first leg still to drive that must not be driven as ordered.

        A vehicle that is inside an edge may finish all legs of that edge, though it closes.
        """
        order = delivery.order
        passed = delivery.progress.passed
        is_on_present_edge = delivery.progress.is_inside_leg or order.waypoints[passed].made_up
        for index in range(passed, order.last_index):
            leg = order.legs[index]
            if index > passed:
                is_same_edge = order.waypoints[index].made_up and order.legs[index - 1].id == leg.id
                is_on_present_edge = is_on_present_edge and is_same_edge
            if self._invalidates(leg, is_on_present_edge, old):
                return index
        return None

    def may_be_quicker(self, legs: list[Leg], old: "OrderLimits") -> bool:
        """Whether a new plan might beat these legs."""
        if not legs:
            return False
        is_eased = any(self._speed_limit(leg) > old._speed_limit(leg) for leg in legs)
        return is_eased or self.conditions.may_favour_another_route(old.conditions)

    def describe_change(self, leg: Leg, old: "OrderLimits") -> str:
        """Return what has happened to an invalid leg, in words that can follow "edge X"."""
        if self.conditions.is_closed(leg.id):
            return "is closed"
        limit = self._speed_limit(leg)
        return f"is slowed to {limit:g} m/s" if limit < old._speed_limit(leg) else "has changed"

    def _invalidates(self, leg: Leg, is_on_present_edge: bool, old: "OrderLimits") -> bool:
        change = self.conditions.change_of(leg.id, old.conditions)
        if change is EdgeChange.REDRAWN or self._takes_bends_slower(old):
            return True
        if change is EdgeChange.CLOSED and not is_on_present_edge:
            return True
        limit = self._speed_limit(leg)
        return limit < old._speed_limit(leg) and limit * _ROUNDING_FACTOR < leg.max_speed

    def _takes_bends_slower(self, old: "OrderLimits") -> bool:
        present = self.conditions.planner_limits
        before = old.conditions.planner_limits
        return any(present.get(name, math.inf) < before.get(name, 0.0) for name in _BEND_LIMITS)

    def _top_speed(self, leg: Leg) -> float:
        """Return the top speed [m/s] in a leg's gear."""
        return min(self.max_speed, self.max_reverse_speed) if leg.reverse else self.max_speed

    def _speed_limit(self, leg: Leg) -> float:
        return min(self.conditions.speed_limit(leg.id), self._top_speed(leg))
