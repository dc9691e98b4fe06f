"""What the master control is asked to do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from basp_planner.model.action import Action
from basp_planner.model.drive import Drive
from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.order import Order


@dataclass
class Mission(Drive):
    """A goal with the `actions` to do there, or a given `route` that must be sent `within` [s]."""

    actions: Sequence[Action] = ()
    route: Itinerary | None = None
    route_id: str = ""
    revision: str = ""  # of the roadmap that the route was planned on
    within: float = math.inf
    release_limit: float = math.inf  # [m] driven for this mission, over all its orders
    origin: float = 0.0  # [m] along the order at which that distance is 0
    since: float = math.inf  # the order's waypoint from which it serves this mission
    rejections: int = 0
    closed_leg: int | None = None  # of the order, which is being cancelled to keep out of it

    def via_after(self, order: Order, number: int) -> list[str]:
        """Return the via nodes that are left at one of the order's waypoints."""
        via = self.via
        for index, point in enumerate(order.points[: number + 1]):
            while via and index >= self.since and point.id == via[0] and not point.made_up:
                via = via[1:]
        return via
