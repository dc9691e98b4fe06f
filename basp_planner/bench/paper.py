"""The experiments of section 7 of the paper (arXiv 2103.02914), on look-alike roadmaps.

Each public function is one experiment of `basp bench`, and yields its tables. k is the number of
configurations that a search state has to remember.
"""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from basp_planner.bench import generators
from basp_planner.bench.cases import WAREHOUSE_SIZES, WAREHOUSE_VEHICLE, random_graph_vehicle
from basp_planner.bench.measure import (
    Options,
    Timing,
    durations,
    progress,
    random_pairs,
    table,
    timing,
)
from basp_planner.planning.arguments import OBJECTIVES
from basp_planner.planning.planner import Planner

ALGORITHMS = ("adaptive", "paper")  # the third takes no curve of these roadmaps
_SIZES = np.geomspace(100, 1000, 10).round().astype(int).tolist()
_ACCELERATIONS = (0.1, 0.2, 0.4, 0.7, 1.4, 2.8, 5.6)
_TIME_LIMIT = 0.5  # [s] a query
_PAIRS_A_ROADMAP = 10
_BLOCK = 50  # queries; the algorithms take turns, so that a change in the machine's load hits both
_TABLE_K = range(3, 9)  # the columns of the paper's Table 1

_Timings = dict[str, list[Timing]]  # by algorithm


def _time_both_algorithms(planner: Planner, pairs: list[tuple[str, str]], into: _Timings) -> None:
    for algorithm in ALGORITHMS:
        timings = into.setdefault(algorithm, [])
        for start, goal in pairs:
            timings.append(
                timing(planner, start, goal, algorithm=algorithm, time_limit=_TIME_LIMIT)
            )


def _time_rows(runs: dict[int, _Timings]) -> Iterator[tuple[object, ...]]:
    """Yield a row under `_TIME_HEADER` for each size of roadmap and each algorithm."""
    for size, by_algorithm in runs.items():
        for algorithm, timings in by_algorithm.items():
            seconds, solved, k, _ = np.array(timings).T
            milliseconds = [1000 * float(f(seconds)) for f in (np.mean, np.median, np.max)]
            unsolved = f"{100 * (1 - solved.mean()):.1f}"
            yield size, algorithm, *milliseconds, unsolved, f"{np.median(k):.0f}", int(k.max())


_TIME_HEADER = (
    "nodes",
    "algorithm",
    "mean [ms]",
    "median [ms]",
    "most [ms]",
    "unsolved [%]",
    "median k",
    "most k",
)


def random_graphs(options: Options) -> Iterator[str]:
    """Section 7.3: time against size, and the distribution of k."""
    runs: dict[int, _Timings] = {}
    sizes = _SIZES[:3] if options.quick else _SIZES
    roadmaps = itertools.product(sizes, range(options.scaled(20)))
    for size, index in progress(roadmaps, "random graphs"):
        roadmap = generators.random_graph(size, options.seed + index)
        planner = Planner(roadmap, random_graph_vehicle())
        pairs = random_pairs(roadmap, _PAIRS_A_ROADMAP, index)
        _time_both_algorithms(planner, pairs, runs.setdefault(size, {}))
    yield table("Section 7.3: time against size", _TIME_HEADER, _time_rows(runs))
    rows = []
    for size, by_algorithm in runs.items():
        k = np.array([found.k for found in by_algorithm["paper"] if found.solved and found.k])
        k = k.clip(_TABLE_K[0], _TABLE_K[-1])
        rows.append((size, *(f"{100 * np.mean(k == value):.1f}" for value in _TABLE_K)))
    yield table(
        "Table 1: the k at which Algorithm 6.5 ends [%]",
        ("nodes", "3 or less", "4", "5", "6", "7", "8 or more"),
        rows,
    )
    if options.plots:
        from basp_planner.plots.charts import box_chart

        series = {
            algorithm: {
                str(size): [1000 * found.seconds for found in runs[size][algorithm]]
                for size in runs
            }
            for algorithm in ALGORITHMS
        }
        box_chart(
            series,
            "nodes",
            "time of a query [ms]",
            options.plots / "time_against_size.png",
            log=True,
        )


def acceleration(options: Options) -> Iterator[str]:
    """Figure 22: what the speed-only route loses, as acceleration varies."""
    losses: dict[str, list[float]] = {f"{value:g}": [] for value in _ACCELERATIONS}
    for index in progress(range(options.scaled(50)), "acceleration"):
        roadmap = generators.random_graph(100, options.seed + index)
        pairs = random_pairs(roadmap, _PAIRS_A_ROADMAP, index)
        for value in _ACCELERATIONS:
            planner = Planner(roadmap, random_graph_vehicle(value))
            speed_only = durations(planner, pairs, "speed_only")
            loss = 100 * (speed_only / durations(planner, pairs, "time") - 1)
            losses[f"{value:g}"] += loss[np.isfinite(loss)].clip(0).tolist()
    rows = [
        (name, *(f"{f:.2f}" for f in (np.mean(loss), np.percentile(loss, 95), max(loss))))
        for name, loss in losses.items()
    ]
    header = "acceleration [m/s^2]", "mean [%]", "95th percentile [%]", "maximum [%]"
    yield table("Figure 22: extra time of the speed-only route", header, rows)
    if options.plots:
        from basp_planner.plots.charts import box_chart

        box_chart(
            {"": losses},
            "acceleration [m/s²]",
            "extra time of the speed-only route [%]",
            options.plots / "acceleration.png",
        )


def warehouses(options: Options) -> Iterator[str]:
    """Section 7.4: two warehouses."""
    runs: dict[int, _Timings] = {}
    for size in WAREHOUSE_SIZES:
        planner = Planner(generators.warehouse(size, options.seed), WAREHOUSE_VEHICLE)
        pairs = random_pairs(planner.roadmap, options.scaled(1000), options.seed)
        for first in progress(range(0, len(pairs), _BLOCK), f"warehouse {size}"):
            _time_both_algorithms(planner, pairs[first : first + _BLOCK], runs.setdefault(size, {}))
    yield table("Section 7.4: warehouses", _TIME_HEADER, _time_rows(runs))


class _Example(NamedTuple):
    """A trip, and how well it shows that the three objectives differ."""

    score: float
    planner: Planner
    start: str
    goal: str


def _clearest_example(planners: Iterable[Planner]) -> _Example:
    """Return the trip whose three routes differ most from each other, or else on which any loses most."""
    best_of_each = []
    for planner in planners:
        pairs = list(itertools.permutations(planner.roadmap.nodes, 2))
        quickest, speed_only, shortest = (durations(planner, pairs, name) for name in OBJECTIVES)
        least_loss = np.minimum(speed_only, shortest) - quickest
        least_difference = np.minimum(least_loss, abs(speed_only - shortest))
        scores = 1000 * least_difference.round(6) + np.maximum(speed_only, shortest) - quickest
        best_of_each.append(_Example(np.nanmax(scores), planner, *pairs[np.nanargmax(scores)]))
    return max(best_of_each, key=lambda example: example.score)


def examples(options: Options) -> Iterator[str]:
    """Sections 7.2 and 7.5: a trip chosen, over 20 small roadmaps each, to show a difference."""
    rows = []
    seeds = range(options.seed, options.seed + options.scaled(20))
    for section, name, make, vehicle in (
        ("7.2", "dubins", partial(generators.random_graph, 16), random_graph_vehicle(0.5)),
        ("7.5", "quintics", generators.spline_example, WAREHOUSE_VEHICLE),
    ):
        planners = (Planner(make(seed), vehicle) for seed in progress(seeds, name))
        _, planner, start, goal = _clearest_example(planners)
        routes = {
            objective: planner.plan(start, goal, objective=objective) for objective in OBJECTIVES
        }
        rows += [
            (section, key, " ".join(r.node_ids), f"{r.length:.1f}", f"{r.duration:.2f}")
            for key, r in routes.items()
        ]
        if options.plots:
            from basp_planner.plots.route import plot_route

            plot_route(planner.roadmap, routes, "time", (), options.plots / f"{name}.png")
    yield table(
        "Sections 7.2 and 7.5", ("section", "objective", "route", "length [m]", "time [s]"), rows
    )
