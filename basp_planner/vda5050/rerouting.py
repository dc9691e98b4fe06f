"""Find the way on from the end of an order's base. It takes a few requests to the planner."""

import math
from collections.abc import Generator
from typing import NamedTuple

from basp_planner.model.drive import PlanRequest, Stop
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.pose import Pose
from basp_planner.vda5050.delivery import Delivery
from basp_planner.vda5050.errand import Errand
from basp_planner.vda5050.order import Order

_MOST_JOINTS = 4


class Found(NamedTuple):
    """An itinerary from the order's waypoint `joint`, or from rest if that is None."""

    itinerary: Itinerary
    joint: int | None = None


# Yields requests, is sent their answers, and returns the outcome.
Search = Generator[PlanRequest, Itinerary | Stop, Found | Stop]


def from_rest(errand: Errand, start: Pose | str, map_id: str) -> Search:
    """Plan from where the vehicle stands."""
    answer = yield PlanRequest(errand.goal, errand.via, start, 0.0, True, map_id)
    return answer if isinstance(answer, Stop) else Found(answer)


def from_base(
    errand: Errand, order: Order, base: int, furthest: int, deceleration: float
) -> Search:
    """Plan from waypoint `base`, or from one up to `furthest` if the route rounds a corner there.

    The vehicle can always stop at the end of its base, so both passing it and stopping are tried.
    """
    why = Stop("PLANNING_FAILED", "no route goes on from the end of the base")
    for joint in range(base, min(furthest, base + _MOST_JOINTS - 1) + 1):
        point, via = order.points[joint], errand.via_after(order, joint)
        start, best, least = Pose(point.x, point.y, point.heading, point.level), None, math.inf
        for speed in dict.fromkeys((0.999 * point.speed, 0.0)):
            request = PlanRequest(errand.goal, via, start, speed, False, dry_run=True)
            answer = yield request
            if isinstance(answer, Stop):
                why = answer
                continue
            braking = 0.0 if speed else abs(point.speed) / (2 * deceleration)
            if (time := answer.waypoints[-1].time + braking) < least:
                best, least = request, time
        if best:
            answer = yield best._replace(dry_run=False)  # so that the planner's topics show it
            return answer if isinstance(answer, Stop) else Found(answer, joint)
        if not (point.speed and point.deviation):
            break
    return why


def trespass(errand: Errand, delivery: Delivery) -> Stop | None:
    """Return why a goal ends, if its cancelled vehicle has entered the closed edge after all."""
    progress, number = delivery.progress, errand.closed_leg
    if number is None or progress.passed + progress.is_inside_leg <= number:
        return None
    edge = delivery.order.legs[number].id
    return Stop("EDGE_CLOSED", f"edge {edge!r} closed too late to stop short of it")
