"""Whole `plan` calls against SciPy's Dijkstra on the same configuration graph."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from basp_planner.bench import generators
from basp_planner.bench.measure import (
    WAREHOUSE_VEHICLE,
    Options,
    progress,
    random_graph_vehicle,
    random_pairs,
    table,
    timing,
)
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.planner import Planner, graph_of
from basp_planner.search.dijkstra import free_times
from basp_planner.search.records import NO_CAPS

_BLOCK = 50  # queries; the two take turns, so that a change in the machine's load hits both


def speed(options: Options) -> Iterator[str]:
    """Yield the table of mean times and their ratio."""
    cases = options.cases or [
        ("warehouse 3399", generators.warehouse(3399, options.seed), WAREHOUSE_VEHICLE),
        ("grid 100 by 100", generators.grid(10_000), Vehicle(max_corner_deviation=0)),
        ("random 1000", generators.random_graph(1000, options.seed), random_graph_vehicle()),
    ]
    rows = [
        (name, *_race(Planner(roadmap, vehicle), name, options)) for name, roadmap, vehicle in cases
    ]
    header = "roadmap", "configurations", "plan [ms]", "SciPy [ms]", "ratio", "solved", "expansions"
    yield table("Mean time of a query", header, rows)


def _race(planner: Planner, name: str, options: Options) -> tuple[object, ...]:
    graph = graph_of(planner)
    network, count = graph.network, len(graph.network.first_arc) - 1
    matrix = csr_matrix(
        (free_times(network, NO_CAPS), network.arcs["head"].copy(), network.first_arc),
        (count, count),
    )
    pairs = random_pairs(planner.roadmap, options.scaled(1000), options.seed)
    ours, theirs = [], 0.0
    for first in progress(range(0, len(pairs), _BLOCK), name):
        block = pairs[first : first + _BLOCK]
        ours += [timing(planner, *pair, time_limit=10.0) for pair in block]
        sources = [
            graph.departures.at(graph.places.node_number[start])["vertex"].copy()
            for start, _ in block
        ]
        began = time.perf_counter()
        for vertices in filter(len, sources):
            dijkstra(matrix, indices=vertices, min_only=True)
        theirs += time.perf_counter() - began
    seconds, solved, _, expansions = np.sum(ours, axis=0).tolist()
    mean = 1000 / len(pairs)
    return (
        count,
        seconds * mean,
        theirs * mean,
        seconds / theirs,
        f"{solved:.0f}/{len(pairs)}",
        round(expansions / len(pairs)),
    )
