"""Find the way on from the end of an order's base. It takes a few requests to the planner."""

import math
from collections.abc import Generator
from typing import NamedTuple

from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.pose import Pose
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.session.delivery import OrderDelivery

_MOST_JOINTS = 4


class FoundRoute(NamedTuple):
    """An itinerary from the order's waypoint `joint`, or from rest if that is None."""

    itinerary: Itinerary
    joint: int | None = None


# Yields requests, is sent their answers, and returns the outcome.
SearchSteps = Generator[PlanRequest, Itinerary | StopReason, FoundRoute | StopReason]


def from_rest(mission: Mission, start: Pose | str, map_id: str) -> SearchSteps:
    """Plan from where the vehicle stands."""
    answer = yield PlanRequest(mission.goal, mission.via, start, 0.0, True, map_id)
    return answer if isinstance(answer, StopReason) else FoundRoute(answer)


def from_base(
    mission: Mission, order: Order, base: int, furthest: int, deceleration: float
) -> SearchSteps:
    """Plan from waypoint `base`, or from one up to `furthest` if the route rounds a corner there.

    The vehicle can always stop at the end of its base, so both passing it and stopping are tried.
    """
    why = StopReason("PLANNING_FAILED", "no route goes on from the end of the base")
    for joint in range(base, min(furthest, base + _MOST_JOINTS - 1) + 1):
        point, via = order.points[joint], mission.via_after(order, joint)
        start, best, least = Pose(point.x, point.y, point.heading, point.level), None, math.inf
        for speed in dict.fromkeys((0.999 * point.speed, 0.0)):
            request = PlanRequest(mission.goal, via, start, speed, False, dry_run=True)
            answer = yield request
            if isinstance(answer, StopReason):
                why = answer
                continue
            braking = 0.0 if speed else abs(point.speed) / (2 * deceleration)
            if (time := answer.waypoints[-1].time + braking) < least:
                best, least = request, time
        if best:
            answer = yield best._replace(dry_run=False)  # so that the planner's topics show it
            return answer if isinstance(answer, StopReason) else FoundRoute(answer, joint)
        if not (point.speed and point.deviation):
            break
    return why


def trespass(mission: Mission, delivery: OrderDelivery) -> StopReason | None:
    """Return why a goal ends, if its cancelled vehicle has entered the closed edge after all."""
    progress, number = delivery.progress, mission.closed_leg
    if number is None or progress.passed + progress.is_inside_leg <= number:
        return None
    edge = delivery.order.legs[number].id
    return StopReason("EDGE_CLOSED", f"edge {edge!r} closed too late to stop short of it")
