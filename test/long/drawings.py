"""Measure how the drawing and the vehicle change a plan: ./dev long drawings"""

import math
import random
from collections import Counter

import numpy as np

from basp_planner import Planner, Vehicle, load_roadmap
from basp_planner.bench.measure import progress, table
from support.drawings import (
    cut_in_two,
    deviation_of,
    limits_to_keep,
    random_drawing,
    random_jerk,
    routes,
    routes_of_every_kind,
    steered_planner,
    times,
)
from support.drivable import assert_drivable, assert_steerable, jerk, yaw_acceleration
from support.shared import SHARED, layouts
from support.steered_searches import (
    matches_every_chain_of_arcs,
    routes_that_match_exhaustive_search,
)

CASES = 1000


def random_cases():
    """Return a table of how well the properties in test/graph/test_properties.py hold."""
    ratios = {
        "yaw acceleration over 0.1 s, over its limit": [],
        "distance from the drawing less 0.6 mm, over the deviation": [],
        "the longer time over the shorter, with each edge cut in two": [],
        "time with a larger deviation, over that with the smaller": [],
    }
    yaw, distance, cut, wider = ratios.values()
    for seed in progress(range(10**6, 10**6 + CASES), "drawings"):
        rng = random.Random(seed)
        document = random_drawing(seed)
        deviation = rng.choice([0.005, 0.02, 0.05, 0.2, 0.5])
        vehicle, found = routes(document, seed, deviation)
        halved = times(
            cut_in_two(document, seed), seed, deviation, [n["id"] for n in document["nodes"]]
        )
        freer = times(document, seed, deviation * rng.choice([1.2, 2, 5, 20]))
        for route, in_two, free in zip(found, halved, freer, strict=True):
            if route:
                yaw.append(yaw_acceleration(route, vehicle) / vehicle.max_angular_acceleration)
                distance.append((deviation_of(route, document) - 6e-4) / deviation)
                cut.append(max(in_two / route.duration, route.duration / in_two))
                wider.append(free / route.duration)
            elif in_two < math.inf:
                cut.append(math.inf)
    rows = [
        (name, len(values), f"{max(values):.3f}", sum(value > 1.02 for value in values))
        for name, values in ratios.items()
    ]
    return table(
        f"{CASES} random drawings and vehicles", ("ratio", "trips", "worst", "over 1.02"), rows
    )


def fails(check, *arguments):
    try:
        check(*arguments)
    except AssertionError:
        return True
    return False


def steered_cases():
    """Return a table of how many routes of steered vehicles fail the checks of their sampled poses."""
    found, bad_steering, bad_jerk, bad_at_all = (Counter() for _ in range(4))
    for seed in progress(range(10**6, 10**6 + CASES), "steered drawings"):
        planner = steered_planner(seed, max_jerk=random_jerk(seed) if seed % 2 else None)
        for kind, route in routes_of_every_kind(planner, seed):
            found[kind] += 1
            vehicle = limits_to_keep(planner.vehicle, kind, route)
            if fails(assert_drivable, route, vehicle):
                bad_at_all[kind] += 1
                bad_steering[kind] += fails(assert_steerable, route, vehicle)
                bad_jerk[kind] += jerk(route) > 1.01 * (vehicle.max_jerk or math.inf)
    rows = [
        (kind, n, bad_steering[kind], bad_jerk[kind], bad_at_all[kind]) for kind, n in found.items()
    ]
    heads = "start", "routes", "exceed the steering", "exceed the jerk", "fail any check"
    return table(f"{CASES} random drawings and steered vehicles, half with a max_jerk", heads, rows)


def steered_searches():
    """Return a table of how many routes were compared with exhaustive search. A difference raises."""
    comparisons = {
        "as drawn, with headings and penalties": routes_that_match_exhaustive_search,
        "with roundings": matches_every_chain_of_arcs,
    }
    rows = [
        (name, sum(map(compare, progress(range(10**6, 10**6 + CASES), name))))
        for name, compare in comparisons.items()
    ]
    return table(f"{CASES} random roadmaps and steered vehicles", ("case", "equal routes"), rows)


def real_layouts():
    """Return a table of the total trip time of several vehicles, relative to the default one."""
    vehicles = {"the default": {}, "max_corner_deviation 0": {"max_corner_deviation": 0}}
    vehicles["max_corner_deviation 0.2"] = {"max_corner_deviation": 0.2}
    vehicles |= {
        f"max_angular_acceleration {a}": {"max_angular_acceleration": a} for a in (0.3, 10)
    }
    vehicles["wheelbase 1.3, max_steering_rate 0.6"] = {"wheelbase": 1.3, "max_steering_rate": 0.6}
    found = {name: [] for name in vehicles}
    for path, options in progress(layouts(), "layouts"):
        roadmap = load_roadmap(path, **options)
        for name, limits in vehicles.items():
            matrix = Planner(roadmap, Vehicle(**limits)).travel_times(roadmap.nodes, roadmap.nodes)
            found[name].append(matrix.ravel())
    matrix = np.array([np.concatenate(parts) for parts in found.values()])
    totals = matrix[:, np.isfinite(matrix).all(axis=0)].sum(axis=1)
    rows = [(name, f"{total / totals[0]:.3f}") for name, total in zip(found, totals, strict=True)]
    return table("All trips between nodes of the real layouts", ("vehicle", "total time"), rows)


if __name__ == "__main__":
    print(random_cases(), flush=True)
    print(steered_cases(), flush=True)
    print(steered_searches(), flush=True)
    if SHARED.exists():
        print(real_layouts())
