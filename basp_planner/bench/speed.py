"""The experiments `speed` and `requests`: the time of whole `plan` calls, against a baseline.

The baseline is SciPy's Dijkstra on the configuration graph without roundings. It ignores acceleration, so
it solves a far easier problem. The ratio of the two times depends little on the machine.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from basp_planner.bench.cases import WAREHOUSE_SIZES, WAREHOUSE_VEHICLE, Case, generated
from basp_planner.bench.measure import Options, progress, random_pairs, table, timing
from basp_planner.errors import RequestError
from basp_planner.geometry.segments import advance
from basp_planner.graph.build import Graph, build_graph
from basp_planner.graph.tables import DRIVE
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planner_state.state import warm_up
from basp_planner.planning.planner import Planner, graph_of
from basp_planner.search.dijkstra import free_flow_times
from basp_planner.search.query import NO_CAPS

_BLOCK = 50  # queries; the two take turns, so that a change in the machine's load hits both
_CLOSED_SHARE = 0.02  # of the edges
_PENALIZED_PERCENTS = (1, 25)  # of the edges
_PENALTY = 30.0  # [s]
_TIME_LIMIT = 10.0  # [s] a call
_RESULTS = "plan [ms]", "SciPy [ms]", "ratio", "settled", "routes", "expansions"


class _PlanCall(NamedTuple):
    """The arguments of one call of `Planner.plan`."""

    start: str | Pose
    goal: str | Pose
    options: dict[str, Any]


class _Baseline:
    """SciPy's Dijkstra from a node to the graph's `size` vertices, with time at the speed bound as cost."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        network = graph.network
        self.size = len(network.first_arc) - 1
        if not (network.arcs["kind"] == DRIVE).any():
            raise RequestError("this vehicle can drive no edge of the roadmap; basp check says why")
        arcs = free_flow_times(network, NO_CAPS), network.arcs["head"].copy(), network.first_arc
        self._matrix = csr_matrix(arcs, (self.size, self.size))

    def seconds(self, starts: Sequence[str]) -> float:
        """Return the time that it takes from each of these nodes in turn."""
        departures = self._graph.departures
        numbers = self._graph.places.node_number
        sources = [departures.at(numbers[start])["vertex"].copy() for start in starts]
        began = time.perf_counter()
        for vertices in filter(len, sources):
            dijkstra(self._matrix, indices=vertices, min_only=True)
        return time.perf_counter() - began


def speed(options: Options) -> Iterator[str]:
    """Yield the table of mean times between nodes, for vehicles that round no corner by default."""
    sizes = ("warehouse", WAREHOUSE_SIZES[-1]), ("grid", 10_000), ("random", 1000)
    rows = []
    for name, roadmap, vehicle in options.cases or (generated(*s, options.seed) for s in sizes):
        planner = Planner(roadmap, vehicle)
        pairs = random_pairs(roadmap, options.scaled(1000), options.seed)
        baseline = _Baseline(graph_of(planner))
        calls = [_PlanCall(*pair, {}) for pair in pairs]
        rows.append((name, baseline.size, *_compare(planner, calls, baseline, pairs, name)))
    yield table("Mean time of a query", ("roadmap", "configurations", *_RESULTS), rows)


def requests(options: Options) -> Iterator[str]:
    """Yield the table for the kinds of request that a node gets, by default for the default vehicle."""
    if options.cases:
        runs = [(case, replace(case.vehicle, max_corner_deviation=0)) for case in options.cases]
    else:
        runs = [
            (
                generated("warehouse", WAREHOUSE_SIZES[-1], options.seed, Vehicle()),
                WAREHOUSE_VEHICLE,
            ),
            (generated("grid", 10_000, options.seed, Vehicle()), Vehicle(max_corner_deviation=0)),
        ]
    yield request_table(runs, options)


def request_table(runs: Sequence[tuple[Case, Vehicle]], options: Options) -> str:
    """Return the table of `requests`. The vehicle beside each case makes the baseline's graph."""
    rows = []
    for (name, roadmap, vehicle), plain in runs:
        planner = Planner(roadmap, vehicle)
        graph = build_graph(roadmap, plain)
        pairs = random_pairs(roadmap, options.scaled(1000), options.seed)
        baseline = _Baseline(graph)
        for kind, calls in _calls_by_kind(roadmap, graph, pairs, options.seed).items():
            rows.append(
                (name, baseline.size, kind, *_compare(planner, calls, baseline, pairs, name))
            )
    header = "roadmap", "configurations", "request", *_RESULTS
    return table("Mean time of a request", header, rows)


def _calls_by_kind(
    roadmap: Roadmap, graph: Graph, pairs: list[tuple[str, str]], seed: int
) -> dict[str, list[_PlanCall]]:
    """Return as many calls as `pairs` for each kind of request."""
    random = np.random.default_rng(seed + 1)
    edges = list(roadmap.edges)
    poses = _random_poses(roadmap, graph, random, 2 * len(pairs))
    count = round(_CLOSED_SHARE * len(edges))
    closed = [random.choice(edges, count, replace=False).tolist() for _ in pairs]
    via = random.choice(list(roadmap.nodes), len(pairs)).tolist()
    calls = {
        "node to node": [_PlanCall(*pair, {}) for pair in pairs],
        "pose to pose": [
            _PlanCall(*ends, {}) for ends in zip(poses[::2], poses[1::2], strict=True)
        ],
        "2 % closed": [_PlanCall(*pair, {"closed_edges": closed[0]}) for pair in pairs],
        "2 % closed, new each time": [
            _PlanCall(*pair, {"closed_edges": own}) for pair, own in zip(pairs, closed, strict=True)
        ],
        "one via": [
            _PlanCall(*pair, {"via": [node]}) for pair, node in zip(pairs, via, strict=True)
        ],
    }
    for percent in _PENALIZED_PERCENTS:
        penalized = random.choice(edges, round(percent / 100 * len(edges)), replace=False)
        options = {"penalties": dict.fromkeys(penalized.tolist(), _PENALTY)}
        calls[f"{percent} % penalized"] = [_PlanCall(*pair, options) for pair in pairs]
    return calls


def _random_poses(
    roadmap: Roadmap, graph: Graph, random: np.random.Generator, count: int
) -> list[Pose]:
    """Return poses on random edges, each facing along its own."""
    arcs = graph.network.arcs[graph.network.arcs["kind"] == DRIVE]
    arcs = arcs[random.integers(len(arcs), size=count)]
    shapes = graph.shapes[arcs["first_shape"] + random.integers(arcs["shape_count"])]
    x, y, heading = advance(shapes, shapes["length"] * random.random(count))
    sources = graph.places.node_ids[graph.places.edge_ends[arcs["edge"], 0]]
    levels = [roadmap.nodes[name].level for name in sources]
    yaw = np.where(arcs["reverse"], heading + np.pi, heading)
    return list(map(Pose, x.tolist(), y.tolist(), yaw.tolist(), levels))


def _compare(
    planner: Planner,
    calls: list[_PlanCall],
    baseline: _Baseline,
    pairs: list[tuple[str, str]],
    name: str,
) -> tuple[object, ...]:
    """Return the `_RESULTS` of these calls. The baseline runs from the starts of `pairs`."""
    warm_up()
    timings = []
    baseline_seconds = 0.0
    for first in progress(range(0, len(calls), _BLOCK), name):
        block = slice(first, first + _BLOCK)
        for start, goal, options in calls[block]:
            timings.append(timing(planner, start, goal, time_limit=_TIME_LIMIT, **options))
        baseline_seconds += baseline.seconds([start for start, _ in pairs[block]])
    seconds, solved, _, expansions = np.sum(timings, axis=0).tolist()
    with_route = [each for each in timings if each.k > 0]
    return (
        seconds * 1000 / len(calls),
        baseline_seconds * 1000 / len(calls),
        seconds / baseline_seconds,
        f"{solved:.0f}/{len(calls)}",
        len(with_route),
        round(expansions / len(calls)),
    )
