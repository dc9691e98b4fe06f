"""Plan a few related vehicles again in another order, and keep what is better."""

import math

import numpy as np

from basp_planner.fleet.schedule.routing.router import Router, Tour, TourPlan

_GAIN = 1e-3  # [s] that a change must save
_HEAD_START = 1.0  # [s] for which a vehicle that is planned later keeps its place


def vehicles_met(
    router: Router, seed: int, free: TourPlan, random: np.random.Generator
) -> list[int]:
    """Return in random order those that a vehicle's unobstructed plan would meet."""
    others = router.schedule.conflicting_vehicles(seed, free.items)
    random.shuffle(others)
    return others


def replan_group(
    router: Router,
    tours: dict[int, Tour],
    costs: dict[int, float],
    least: dict[int, float],
    latest: dict[int, float] | None = None,
) -> dict[int, float]:
    """Plan the tours in their order. Returns the new costs [s] if their sum is less, and else nothing.

    `costs` has the present ones of the vehicles that count, and `least` their unobstructed ones.
    None of them may end up beyond its `latest`.
    """
    schedule = router.schedule
    old = {vehicle: schedule.items(vehicle).copy() for vehicle in tours}
    for vehicle in list(tours)[1:]:
        schedule.truncate_to_release(
            vehicle, min(router.now + _HEAD_START, schedule.next_visitor(vehicle)[0])
        )
    spare = sum(costs[vehicle] - least[vehicle] for vehicle in costs) - _GAIN
    found = {}
    for vehicle, tour in tours.items():
        bound = least[vehicle] + spare if vehicle in costs else math.inf
        if not (
            plan := router.plan(vehicle, tour, min(bound, (latest or {}).get(vehicle, math.inf)))
        ):
            for other, items in old.items():
                schedule.set_plan(other, items)
            return {}
        if vehicle in costs:
            found[vehicle], spare = plan.cost, bound - plan.cost
    return found


related = vehicles_met  # RENAMED
replan = replan_group  # RENAMED
