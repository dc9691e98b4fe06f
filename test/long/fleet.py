"""Measure fleets: ./dev long fleet [PART ...]

The independent checker sees every run, and its own time is not counted.
"""

import argparse
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from basp_planner import (
    Roadmap,
    Vehicle,
    check_fleet,
    load_roadmap,
    load_scenario,
    plan_fleet,
    simulate_fleet,
)
from basp_planner.bench.generators import warehouse
from basp_planner.bench.measure import progress, table
from basp_planner.model.roadmap import Edge, Node
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from support import movingai
from support.fleet_checker import Checker, assert_safe
from support.fleets import (
    REAL_LAYOUTS,
    assert_random_plan_is_sound,
    assert_random_shift_is_sound,
    checked_shift,
    errors,
    filled,
)
from support.shared import SHARED

GRIDS = [(movingai.RANDOM, 5, count) for count in (25, 50, 100)]
GRIDS += [(movingai.WAREHOUSE, 2, count) for count in (50, 150)]
HALLS = "dead_ends_6", "hall_12", "hall_30"
RANDOM_SEEDS = range(100)


def grids():
    header = "map", "vehicles", "solved", "first plan [s]", "its ratio", "mean ratio", "worst"
    rows = []
    for name, scenarios, count in progress(GRIDS, "grids"):
        results = []
        for number in range(1, scenarios + 1):
            scenario = movingai.scenario(name, number, count)
            plan = plan_fleet(scenario)
            assert_safe(scenario, plan.sample(0.1))
            totals = np.array([plan.first_total_time, plan.total_time])
            results.append((plan.first_plan_time, *totals / plan.lower_bound))
        mean, worst = np.mean(results, axis=0), np.max(results, axis=0)
        ratios = (f"{value:.3f}" for value in (*mean[1:], worst[2]))
        rows.append((name, count, f"{len(results)} of {scenarios}", f"{worst[0]:.2f}", *ratios))
    return table("Total time over the lower bound, with 10 s", header, rows)


def hall(name):
    return load_scenario(SHARED / "fleet" / f"{name}.json")


def timed(scenario, **options):
    began = time.perf_counter()
    shift = simulate_fleet(scenario, **options)
    return shift, time.perf_counter() - began


def lateness(shifts):
    """Return the median and the 95th percentile of how far finishes are from their first plans."""
    gaps = [abs(t.finished - t.promised) for s in shifts for t in s.tasks.values() if not t.error]
    return " / ".join(f"{value:.0f}" for value in np.percentile(gaps, (50, 95)))


def halls():
    header = (
        "hall",
        "halts",
        "seeds",
        "unfinished",
        "end / ghost",
        "worst",
        "off the promise [s]",
        "speed-up",
    )
    rows = []
    for name in progress(HALLS, "halls"):
        scenario = hall(name)
        for halts, seeds in ((0, 1), (0.005, 20)):
            shifts = [checked_shift(scenario, halts=halts, seed=seed) for seed in range(seeds)]
            again, seconds = timed(scenario, halts=halts)
            assert again == shifts[0]
            ratios = [shift.end_time / shift.ghost_time for shift in shifts]
            failed, speed = sum(len(errors(shift)) for shift in shifts), again.end_time / seconds
            spread = f"{np.mean(ratios):.2f}", f"{max(ratios):.2f}"
            rows.append((name, halts, seeds, failed, *spread, lateness(shifts), f"{speed:.0f}"))
    return table("Shifts in the halls", header, rows)


def layouts():
    rows = []
    for name in progress(REAL_LAYOUTS, "layouts"):
        scenario = filled(load_roadmap(SHARED / "layouts" / name), Vehicle(), 40)
        is_sure, shift = check_fleet(scenario).ok, checked_shift(scenario, halts=0.005)
        ratio = f"{shift.end_time / shift.ghost_time:.2f}"
        rows.append((name, len(scenario.vehicles), is_sure, len(errors(shift)), ratio))
    return table(
        "40 tasks on real layouts",
        ("layout", "vehicles", "check", "unfinished", "end / ghost"),
        rows,
    )


def properties():
    for seed in progress(RANDOM_SEEDS, "properties"):
        assert_random_plan_is_sound(seed)
        assert_random_shift_is_sound(seed)
    return f"The plans and shifts of {len(RANDOM_SEEDS)} random fleets are sound."


def longer_hall(factor):
    scenario = hall("hall_12")
    tasks = [replace(task, id=f"{task.id}.{n}") for n in range(factor) for task in scenario.tasks]
    return replace(scenario, tasks=tasks)


def large_warehouse(count):
    """Return vehicles in bays beside the generated warehouse's aisles, with two tasks each."""
    roadmap, rng, nodes, edges = warehouse(3400), random.Random(0), [], []
    ways = {name: [] for name in roadmap.nodes}
    for edge in roadmap.edges.values():
        for one, other in ((edge.source, edge.target), (edge.target, edge.source)):
            ways[one].append(roadmap.nodes[other])
    spots = np.array([complex(node.x, node.y) for node in roadmap.nodes.values()])
    aisles = [n for n in roadmap.nodes.values() if [w.x for w in ways[n.id]] == [n.x] * 2]
    rng.shuffle(aisles)
    for node in aisles:
        spot = complex(node.x + 2.5, node.y)
        if len(nodes) < count and abs(spots - spot).min() > 2.4:
            nodes.append(Node(f"bay{len(nodes)}", spot.real, spot.imag))
            edges.append(Edge(nodes[-1].id, node.id, nodes[-1].id, two_way=True))
            spots = np.append(spots, spot)
    roadmap = Roadmap([*roadmap.nodes.values(), *nodes], [*roadmap.edges.values(), *edges])
    vehicles = [VehicleConfig(f"v{index}", "t", node.id) for index, node in enumerate(nodes)]
    tasks = [
        Task(f"t{index}", [TaskStop(node.id, 10.0) for node in rng.sample(aisles[-300:], 2)])
        for index in range(2 * count)
    ]
    return Scenario(roadmap, {"t": Vehicle()}, vehicles, (), tasks)


def _size_row(make, argument):
    scenario = make(argument)
    checker, checking = Checker(scenario, block=100), []

    def check(state):
        began = time.perf_counter()
        checker(state)
        checking[:] = [sum(checking) + time.perf_counter() - began]

    shift, seconds = timed(scenario, on_sample=check)
    checker.finish()
    seconds -= checking[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    counts = (
        len(scenario.roadmap.nodes),
        len(scenario.vehicles),
        len(scenario.tasks),
        len(errors(shift)),
    )
    return *counts, f"{shift.end_time / shift.ghost_time:.2f}", shift.end_time, seconds, peak


def _sizes(*cases):
    header = (
        "nodes",
        "vehicles",
        "tasks",
        "unfinished",
        "end / ghost",
        "end [s]",
        "computing [s]",
        "peak [MiB]",
    )
    rows = []
    with ProcessPoolExecutor(1) as pool:  # compiles, so that no row pays for that
        pool.submit(_size_row, longer_hall, 1).result()
    for case in progress(cases, "sizes"):
        with ProcessPoolExecutor(1) as pool:
            rows.append(pool.submit(_size_row, *case).result())
    return table("Each row is a process of its own", header, rows)


def length():
    return _sizes((longer_hall, 1), (longer_hall, 10))


def size():
    return _sizes((large_warehouse, 200))


def main():
    parts = {part.__name__: part for part in (length, size, grids, halls, layouts, properties)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {list(parts)}; by default all"
    )
    wanted = parser.parse_args().parts or list(parts)
    if unknown := set(wanted) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}; choose from {list(parts)}")
    for name in wanted:
        print(parts[name](), flush=True)


if __name__ == "__main__":
    main()
