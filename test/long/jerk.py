"""Measure jerk-limited plans: against Ruckig, against a fine-grid optimiser, and their computing time."""

import math
import random
import time

import numpy as np

from basp_planner import NoRouteError, Planner, Vehicle
from basp_planner.planning.jerk.timing import jerk_timing
from basp_planner.planning.planner import graph_of
from basp_planner.planning.route import walk_of
from support.build import planner_for, roadmap_of
from support.drawings import random_drawing, random_vehicle
from support.jerk import ruckig_time
from support.jerk_optimum import least_time
from support.shared import cases

JERKS = (0.1, 0.3, 1.0)  # [m/s^3]


def between(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def straight_trips(count=1000):
    errors = []
    refused = disagreements = 0
    for seed in range(count):
        rng = random.Random(seed)
        length, top, jerk = between(rng, 0.02, 100), between(rng, 0.2, 3), between(rng, 0.02, 50)
        up, down = between(rng, 0.1, 3), between(rng, 0.1, 3)
        start, end = (rng.choice([0.0, rng.uniform(0, top), top]) for _ in range(2))
        limits = {"max_speed": top, "max_acceleration": up, "max_deceleration": down}
        planner = planner_for({"a": (0, 0), "b": (length, 0)}, ["a-b"], **limits, max_jerk=jerk)
        expected = ruckig_time(length, top, up, down, jerk, start, end)
        try:
            found = planner.plan("a", "b", start_speed=start, goal_speed=end).duration
        except NoRouteError:
            found = None
        if found and expected:
            errors.append(abs(found / expected - 1))
        refused += not found and not expected
        disagreements += bool(found) != bool(expected)
    print(f"{len(errors)} straight trips differ from Ruckig's by at most {max(errors):.1e}.")
    print(f"{refused} are refused where Ruckig backs up; on {disagreements} the two disagree.")


def zoned_lane(seed):
    """Return a planner for a lane with up to four slow zones, and its ends."""
    rng = random.Random(seed)
    marks = sorted(rng.uniform(0, 25) for _ in range(2 * rng.randint(1, 4)))
    zones = [
        {"start": start, "end": end, "max_speed": rng.uniform(0.2, 1.5)}
        for start, end in zip(marks[::2], marks[1::2], strict=True)
    ]
    limits = {
        "max_acceleration": between(rng, 0.3, 1.5),
        "max_deceleration": between(rng, 0.3, 1.5),
    }
    nodes, edges = {"a": (0, 0), "b": (25, 0)}, [("a-b", {"zones": zones})]
    return planner_for(nodes, edges, max_speed=2, max_jerk=JERKS[seed % 3], **limits), "a", "b"


def drawing(seed):
    """Return a planner for a random drawing with bends and rounded corners, and its ends."""
    document = random_drawing(seed)
    vehicle = Vehicle(**random_vehicle(seed), max_corner_deviation=0.3, max_jerk=JERKS[seed % 3])
    return Planner(roadmap_of(document), vehicle), "n0", document["nodes"][-1]["id"]


def gaps_to_the_optimum(make, count=20):
    gaps = []
    unsolved = 0
    for seed in range(count):
        planner, *trip = make(seed)
        try:
            route = planner.plan(*trip)
        except NoRouteError:
            continue
        jerk = planner.vehicle.max_jerk
        timing = jerk_timing(graph_of(planner), jerk, *walk_of(route))
        pairs = zip(timing.stretches, timing.profiles, strict=True)
        stretch, phases = max(pairs, key=lambda pair: len(pair[0].sections))
        rows = stretch.sections
        bounds = rows["max_speed"], rows["acceleration"], rows["deceleration"]
        optimum = least_time(np.column_stack((rows["end"] - rows["begin"], *bounds)), jerk)
        if optimum == math.inf:
            unsolved += 1
        else:
            gaps.append(100 * (phases["duration"].sum() / optimum - 1))
    print(
        f"{make.__name__}: {len(gaps)} stretches take {np.mean(gaps):.2f} % longer than the optimiser's "
        f"on average, and {min(gaps):.2f} to {max(gaps):.2f} % each. It did not solve {unsolved}.",
        flush=True,
    )


def processor_time(planner, trip, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.thread_time()
        planner.plan(*trip)
        times.append(time.thread_time() - began)
    return min(times)


def request_times(count=200):
    (case,) = [case for case in cases("large") if case["name"] == "warehouse 3400"]
    roadmap = roadmap_of(case["roadmap"])
    rng = random.Random(0)
    trips = [rng.sample(list(roadmap.nodes), 2) for _ in range(count)]
    for name, vehicle in (("default vehicle", {}), ("the case's vehicle", case["vehicle"])):
        plain = Planner(roadmap, Vehicle(**vehicle))
        for jerk in JERKS:
            planners = plain, Planner(roadmap, Vehicle(**vehicle, max_jerk=jerk))
            times = np.array([[processor_time(one, trip) for one in planners] for trip in trips])
            without, within = 1e3 * times.mean(axis=0)
            worst = (times[:, 1] / times[:, 0]).max()
            print(
                f"warehouse 3400, {name}, max_jerk {jerk}: {within:.2f} ms against {without:.3f} ms, "
                f"{within / without:.1f} times on average, and {worst:.1f} times at worst",
                flush=True,
            )


if __name__ == "__main__":
    request_times()
    straight_trips()
    gaps_to_the_optimum(zoned_lane)
    gaps_to_the_optimum(drawing)
