"""The elimination, the hierarchy and the distances read from it, against SciPy's Dijkstra."""

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from basp_planner import Vehicle
from basp_planner.bench import generators
from basp_planner.graph.build import build_graph
from basp_planner.search import elimination
from basp_planner.search.distances import (
    add_source,
    clear_distances,
    distance_from,
    finish_sources,
    new_distances,
)
from basp_planner.search.hierarchy import hierarchy_of

numba = pytest.importorskip("numba")


@numba.njit
def read_all(hierarchy, distances, goals, offsets, order, found):
    clear_distances(distances)
    for index in range(len(goals)):
        add_source(hierarchy, distances, 0, goals[index], offsets[index])
    finish_sources(hierarchy, distances, 0)
    for vertex in order:
        found[vertex] = distance_from(hierarchy, distances, 0, vertex)


@pytest.mark.parametrize("kind", ["grid", "warehouse", "random"])
@pytest.mark.parametrize("costs", [(1.0,), (0.0, 0.0, 0.1, 0.2), (0.3, 1.7, 2.9, np.inf)])
def test_distances_equal_dijkstras_with_ties_free_arcs_and_closed_ones(kind, costs):
    deviation = 0 if kind == "random" else 0.05
    roadmap = generators.GENERATORS[kind](49, 0)
    network = build_graph(roadmap, Vehicle(max_corner_deviation=deviation)).network
    random, count = np.random.default_rng(0), len(network.first_arc) - 1
    costs = random.choice(costs, len(network.arcs))
    backward = np.full((count, count), np.inf)
    np.minimum.at(backward, (network.arcs["head"], network.arcs["tail"]), costs)
    backward = csgraph_from_dense(backward, null_value=np.inf)
    hierarchy = hierarchy_of(elimination.eliminate(network), network, costs)
    distances, found = new_distances(hierarchy, 1), np.empty(count)
    for size in (1, 1, 2, 5) * 5:
        goals, offsets = random.integers(count, size=size), random.uniform(-3, 3, size)
        read_all(hierarchy, distances, goals, offsets, random.permutation(count), found)
        expected = (dijkstra(backward, indices=goals) + offsets[:, None]).min(axis=0)
        assert found == pytest.approx(expected, abs=1e-4) and (found <= expected + 1e-10).all()


@pytest.mark.parametrize("limit", ["MOST_ARCS", "_MOST_DEGREE", "_MOST_TRIANGLES"])
def test_a_graph_past_any_limit_gets_no_hierarchy(limit, monkeypatch):
    network = build_graph(generators.grid(25), Vehicle()).network
    assert elimination.eliminate(network)
    monkeypatch.setattr(elimination, limit, 2)
    assert elimination.eliminate(network) is None
