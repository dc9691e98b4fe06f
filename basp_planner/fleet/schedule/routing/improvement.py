"""Plan a few vehicles that meet again in another order, and keep the result if it is better.

This is one step of a large neighbourhood search. The callers choose the vehicles and their order.
"""

import math

import numpy as np

from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import Tour, TourPlan

_MIN_GAIN = 1e-3  # [s] that a change must save
_HEAD_START = 1.0  # [s] for which a vehicle that is planned later keeps its place


def vehicles_met(
    router: Router, vehicle: int, unobstructed: TourPlan, random: np.random.Generator
) -> list[int]:
    """Return in random order the others that a vehicle would meet on its unobstructed plan."""
    others = router.schedule.conflicting_vehicles(vehicle, unobstructed.items)
    random.shuffle(others)
    return others


def replan_group(
    router: Router,
    tours: dict[int, Tour],
    costs: dict[int, float],
    least_costs: dict[int, float],
    max_costs: dict[int, float] | None = None,
) -> dict[int, float]:
    """Plan the tours in their order. Returns the new costs [s] if their sum is less, and else nothing.

    Only the vehicles in `costs`, which has their present ones, count for the sum. `least_costs` has
    their unobstructed ones. No vehicle may end up beyond its entry in `max_costs`. If nothing is
    gained, the old plans stay.
    """
    schedule = router.schedule
    max_costs = max_costs or {}
    old_plans = {vehicle: schedule.items(vehicle).copy() for vehicle in tours}
    for vehicle in list(tours)[1:]:
        until = min(router.now + _HEAD_START, schedule.next_visitor(vehicle).time)
        schedule.truncate_to_release(vehicle, until)

    # The delay that the vehicles which are still to be planned may have in all.
    delay_budget = sum(costs[vehicle] - least_costs[vehicle] for vehicle in costs) - _MIN_GAIN
    new_costs = {}
    for vehicle, tour in tours.items():
        affordable = least_costs[vehicle] + delay_budget if vehicle in costs else math.inf
        plan = router.plan(vehicle, tour, min(affordable, max_costs.get(vehicle, math.inf)))
        if not plan:
            for other, items in old_plans.items():
                schedule.set_plan(other, items)
            return {}
        if vehicle in costs:
            new_costs[vehicle] = plan.cost
            delay_budget = affordable - plan.cost
    return new_costs
