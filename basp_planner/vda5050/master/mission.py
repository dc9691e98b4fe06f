"""What a `Master` is asked to do: reach a goal, or drive a route that someone else has planned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from basp_planner.model.action import Action
from basp_planner.model.drive import Drive
from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.order import Order


@dataclass
class Mission(Drive):
    """A drive of a VDA 5050 vehicle. One for a goal may take several orders, one after the other.

    Attributes:
        actions: What to do at the goal.
        given_route: The route to drive as it is, in place of a goal.
        route_id: That route's id, which its order gets too.
        revision: The revision of the roadmap on which that route was planned.
        max_delay: The time [s] within which that route must be sent.
        first_index: The waypoint of the present order from which that serves this mission.
            What lies before it was planned for an earlier goal.
        rejections: How many of its updates the vehicle has rejected.
        closed_leg: The leg of the present order that has closed, while the order is being
            cancelled to keep the vehicle out of it.
    """

    actions: Sequence[Action] = ()
    given_route: Itinerary | None = None
    route_id: str = ""
    revision: str = ""
    max_delay: float = math.inf
    first_index: float = math.inf
    rejections: int = 0
    closed_leg: int | None = None

    def via_after(self, order: Order, index: int) -> list[str]:
        """Return the via nodes that are left once the vehicle is at the order's waypoint `index`."""
        via = self.via
        for passed, waypoint in enumerate(order.waypoints[: index + 1]):
            if passed < self.first_index or waypoint.made_up:
                continue
            while via and via[0] == waypoint.id:
                via = via[1:]
        return via

    def leave_order(self, order: Order, passed: int, time_remaining: float) -> None:
        """Keep what is left to do, when an order stops at waypoint `passed`, `time_remaining` [s] early."""
        if self.routes:
            self.planned_time -= time_remaining
        self.via = self.via_after(order, passed)
        self.first_index = math.inf
        self.closed_leg = None
