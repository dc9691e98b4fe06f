"""Measure every performance target: ./dev run python benchmarks/targets.py [--huge]"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from basp_planner import Planner, Vehicle, save_roadmap
from basp_planner.bench import generators
from basp_planner.bench.measure import WAREHOUSE_VEHICLE, Options, table
from basp_planner.bench.speed import speed
from support.build import roadmap_of
from support.shared import SHARED, WAREHOUSE, cases

# Each runs in a process of its own, so that peak memory is its own. VmHWM, unlike getrusage,
# does not start from the parent's.
_PEAK = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024"
_PREPARE = f"""
import json, sys, time
from basp_planner import Planner, Vehicle, load_roadmap
from basp_planner.planner_state.site import warm_up
warm_up()
began = time.perf_counter()
planner = Planner(load_roadmap(sys.argv[1]), Vehicle(**json.loads(sys.argv[2])))
ready = time.perf_counter()
nodes = list(planner.roadmap.nodes)
route = planner.plan(nodes[0], nodes[-1])
print(json.dumps([ready - began, time.perf_counter() - ready, route.optimal, {_PEAK}]))
"""
_PARTITION = f"""
import json, sys, time
import numpy as np
from basp_planner import Planner, PlanningTimeoutError, Vehicle
from basp_planner.bench.generators import partition
weights = np.random.default_rng(0).uniform(1, 2, 40).tolist()
free = dict.fromkeys(["max_speed", "max_lateral_acceleration", "max_angular_speed"], 1e6)
vehicle = Vehicle(max_acceleration=1, max_deceleration=1, turn_in_place=False, max_corner_deviation=0, **free)
planner = Planner(partition(weights), vehicle, memory_limit=int(sys.argv[1]) * 2**20)
before, began = {_PEAK}, time.perf_counter()
try:
    route = planner.plan("0", "end", goal_speed=sum(weights) ** 0.5 * float(sys.argv[2]))
    result = f"{{route.duration:.7f}} s, at least {{route.lower_bound:.7f}} s"
except PlanningTimeoutError as error:
    result = type(error).__name__
print(json.dumps([time.perf_counter() - began, {_PEAK} - before, result]))
"""


def child(code, *arguments):
    return json.loads(subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)]))


def against_scipy():
    named = (
        [(c["name"], roadmap_of(c["roadmap"]), Vehicle(**c["vehicle"])) for c in cases("large")]
        if SHARED.exists()
        else []
    )
    return next(speed(Options(cases=named)))


def scale(folder, huge):
    plain = {"turn_in_place": False, "max_corner_deviation": 0}
    runs = [("warehouse", n, ending, plain) for ending in ("json", "yaml") for n in (3400, 34_000)]
    runs += [("warehouse", n, "json", {}) for n in (3400, 34_000)]
    runs += [
        ("grid", 10**6, "json", vehicle) for vehicle in ({"max_corner_deviation": 0}, {})
    ] * huge
    rows = []
    for kind, nodes, ending, vehicle in runs:
        file = folder / f"{kind}{nodes}.{ending}"
        if not file.exists():
            save_roadmap(generators.GENERATORS[kind](nodes, 0), file)
        corners = "none" if vehicle is plain else "turned" if vehicle else "rounded or turned"
        rows.append(
            (f"{kind} {nodes}", ending, corners, *child(_PREPARE, file, json.dumps(vehicle)))
        )
    header = (
        "roadmap",
        "file",
        "corners",
        "load and prepare [s]",
        "longest trip [s]",
        "optimal",
        "peak [MB]",
    )
    return table("Size", header, rows)


def start_up():
    commands = {
        "basp plan": ["basp", "plan", str(WAREHOUSE), "--from", "dock", "--to", "packing"],
        "import numba, scipy.spatial": [sys.executable, "-c", "import numba, scipy.spatial"],
    }
    times = {name: [] for name in commands}
    for _ in range(11):
        for name, command in commands.items():
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times[name].append(time.perf_counter() - began)
    ours, theirs = (statistics.median(values[1:]) for values in times.values())
    return table(
        "Start-up, median of 10 [s]", (*commands, "ratio"), [(ours, theirs, ours / theirs)]
    )


def memory_cap():
    rows = [
        (limit, share, *child(_PARTITION, limit, share))
        for limit, share in ((64, 1.0), (512, 1.0), (512, 1.5))
    ]
    header = "memory_limit [MiB]", "goal speed over sqrt(W)", "time [s]", "growth [MB]", "result"
    return table("A Partition reduction of 40 weights", header, rows)


def threads():
    planner = Planner(generators.warehouse(3399), WAREHOUSE_VEHICLE)
    starts, goals = np.random.default_rng(0).choice(list(planner.roadmap.nodes), (2, 60)).tolist()
    cores, times = sorted(os.sched_getaffinity(0)), {1: [], 2: []}
    for count in (1, 2) * 6:
        os.sched_setaffinity(0, cores[:count])
        began = time.perf_counter()
        planner.travel_times(starts, goals)
        times[count].append(time.perf_counter() - began)
    os.sched_setaffinity(0, cores)
    one, two = (statistics.median(values[1:]) for values in times.values())
    return table(
        "travel_times, 60 by 60, median of 5 [s]",
        ("one core", "two cores", "speed-up"),
        [(one, two, one / two)],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--huge", action="store_true", help="add the 1,000 by 1,000 grid (minutes, 14 GiB)"
    )
    huge = parser.parse_args().huge
    with tempfile.TemporaryDirectory() as folder:
        for measure in (
            against_scipy,
            start_up,
            threads,
            memory_cap,
            lambda: scale(Path(folder), huge),
        ):
            print(measure(), flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name("round_trip.py")], check=True)


if __name__ == "__main__":
    main()
