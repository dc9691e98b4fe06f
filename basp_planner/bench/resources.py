"""What the planner needs around its searches: time to start and to prepare, memory, and cores.

Each public function is one experiment of `basp bench`, and yields its table. They take long or much memory,
so each runs only if it is named.
"""

import json
import math
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from basp_planner.bench import generators
from basp_planner.bench.cases import WAREHOUSE_SIZES, generated
from basp_planner.bench.measure import Options, progress, table
from basp_planner.errors import BaspError
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.native_writer import save_roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planner_state.state import warm_up
from basp_planner.planning.planner import Planner, graph_of

# The program of a child process, which calls a pickled function.
_CHILD = """
import json, pickle, sys
function, arguments = pickle.load(sys.stdin.buffer)
print(json.dumps(function(*arguments)))
"""

# Vehicles, by how they take corners.
_CORNERS = {
    "none": Vehicle(turn_in_place=False, max_corner_deviation=0),
    "turned": Vehicle(max_corner_deviation=0),
    "rounded or turned": Vehicle(),
}


def size(options: Options) -> Iterator[str]:
    """Yield the time and memory that warehouses of two sizes take."""
    sizes = (options.scaled(3400), options.scaled(34_000))
    kinds = ("json", "none"), ("yaml", "none"), ("json", "rounded or turned")
    yield _size_table([("warehouse", nodes, *kind) for kind in kinds for nodes in sizes], options)


def huge(options: Options) -> Iterator[str]:
    """Yield the same for a grid of 1,000 by 1,000, which needs minutes and 14 GiB."""
    nodes = options.scaled(10**6)
    yield _size_table(
        [("grid", nodes, "json", c) for c in ("turned", "rounded or turned")], options
    )


def start_up(options: Options) -> Iterator[str]:
    """Yield the time of `basp plan` on a small file, against that of the imports that it needs."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "small.yaml")
        save_roadmap(generators.warehouse(30, options.seed), file)
        commands = {
            "basp plan": ["-m", "basp_planner", "plan", str(file), "--from", "n0", "--to", "n20"],
            "import numba, scipy.spatial": ["-c", "import numba, scipy.spatial"],
        }
        ours, theirs = _median_times(
            lambda words: subprocess.run([sys.executable, *words], check=True, capture_output=True),
            list(commands.values()),
            options.scaled(10),
        )
    yield table("Start-up, median [s]", (*commands, "ratio"), [(ours, theirs, ours / theirs)])


def cores(options: Options) -> Iterator[str]:
    """Yield the time of a matrix of travel times with one thread, and with two."""
    _, roadmap, vehicle = generated("warehouse", WAREHOUSE_SIZES[-1], options.seed)
    planner = Planner(roadmap, vehicle)
    random = np.random.default_rng(options.seed)
    starts, goals = random.choice(list(roadmap.nodes), (2, 60)).tolist()
    one, two = _median_times(
        lambda count: planner.travel_times(starts, goals, workers=count), [1, 2], options.scaled(20)
    )
    header = "one thread", "two threads", "speed-up"
    yield table("travel_times, 60 by 60, median [s]", header, [(one, two, one / two)])


def partition(options: Options) -> Iterator[str]:
    """Yield what becomes of Partition reductions, which no bound on time makes easy."""
    real = np.random.default_rng(options.seed).uniform(1, 2, 20 if options.quick else 40)
    even = 2 * np.rint(real * 500)
    even[-1] += 2 - even.sum() % 4  # half of the sum is odd, so no subset has it
    weights = {"real": real, "mm": real.round(3), "even mm": even / 1000}
    # Each run has its weights, the goal speed over sqrt(W), the algorithm and the memory limit [MiB].
    runs = [("real", 1.0, "adaptive", 64), ("real", 1.0, "adaptive", 512)]
    runs += [
        (kind, share, algorithm, 512)
        for kind, share in (("mm", 1.0), ("even mm", 1.0), ("mm", 1.5))
        for algorithm in ("adaptive", "pseudo_polynomial")
    ]
    rows = [
        (kind, *run, *_in_own_process(_solve_partition, weights[kind].tolist(), *run))
        for kind, *run in progress(runs, "partition")
    ]
    header = "weights", "goal speed / sqrt(W)", "algorithm", "limit [MiB]"
    yield table("Partition", (*header, "time [s]", "growth [MiB]", "result [s]"), rows)


def _median_times(run: Callable[[Any], object], inputs: list[Any], repeats: int) -> list[float]:
    """Return the median time [s] for each input. They take turns, and the first round is left out."""
    times = np.empty((repeats + 1, len(inputs)))
    for repeat, number in np.ndindex(times.shape):
        began = time.perf_counter()
        run(inputs[number])
        times[repeat, number] = time.perf_counter() - began
    return np.median(times[1:], axis=0).tolist()


def _size_table(runs: list[tuple[str, int, str, str]], options: Options) -> str:
    """Return the table for runs of a kind of roadmap, its nodes, its file's ending, and a key of `_CORNERS`."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind, nodes, ending, corners in progress(runs, "size"):
            if not (file := Path(folder, f"{kind}{nodes}.{ending}")).exists():
                save_roadmap(generators.GENERATORS[kind](nodes, options.seed), file)
            rows.append(
                (
                    f"{kind} {nodes}",
                    ending,
                    corners,
                    *_in_own_process(_load_and_cross, file, corners),
                )
            )
    header = "roadmap", "file", "corners", "arcs", "load and prepare [s]", "longest trip [s]"
    return table("Size", (*header, "optimal", "peak [MiB]"), rows)


def _in_own_process(
    function: Callable[..., tuple[object, ...]], *arguments: Any
) -> tuple[object, ...]:
    """Call a function in a process of its own, so that its peak memory is its own."""
    call = pickle.dumps((function, arguments))
    return tuple(json.loads(subprocess.check_output([sys.executable, "-c", _CHILD], input=call)))


def _peak_memory() -> float:
    """Return this process's peak memory [MiB]. Unlike getrusage, it does not start from the parent's."""
    status = Path("/proc/self/status")
    if not status.exists():
        return math.nan
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024


def _load_and_cross(file: Path, corners: str) -> tuple[object, ...]:
    """Load a roadmap and plan from its first node to its last. Return the cells of `_size_table`."""
    warm_up()
    began = time.perf_counter()
    planner = Planner(load_roadmap(file), _CORNERS[corners])
    ready = time.perf_counter()
    nodes = list(planner.roadmap.nodes)
    route = planner.plan(nodes[0], nodes[-1])
    times = ready - began, time.perf_counter() - ready
    return len(graph_of(planner).network.arcs), *times, route.optimal, _peak_memory()


def _solve_partition(
    weights: list[float], share: float, algorithm: str, limit: int
) -> tuple[object, ...]:
    """Return the time [s], the growth in memory [MiB] and the result of one Partition reduction."""
    free: dict[str, Any] = {"max_speed": 1e6, "max_lateral_acceleration": 1e6}
    free |= {"max_angular_speed": 1e6, "turn_in_place": False, "max_corner_deviation": 0}
    vehicle = Vehicle(max_acceleration=1, max_deceleration=1, **free)
    Planner(generators.partition([1, 1]), vehicle).plan("0", "end", algorithm=algorithm)  # loads
    planner = Planner(generators.partition(weights), vehicle, memory_limit=limit * 2**20)
    before = _peak_memory()
    began = time.perf_counter()
    try:
        speed = share * math.sqrt(sum(weights))
        route = planner.plan("0", "end", goal_speed=speed, algorithm=algorithm)
        proof = "optimal" if route.optimal else f"at least {route.lower_bound:.7f}"
        result = f"{route.duration:.7f}, {proof}"
    except BaspError as error:
        result = type(error).__name__
    return time.perf_counter() - began, _peak_memory() - before, result
