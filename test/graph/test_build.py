"""Nodes with very many edges."""

import cmath
import math

import pytest

from basp_planner import RoadmapError
from support.build import planner_for


def star(count):
    spokes = (cmath.rect(10, math.tau * index / count) for index in range(count))
    nodes = {f"n{i}": (z.real, z.imag) for i, z in enumerate(spokes)}
    return nodes | {"hub": (0, 0)}, [(f"hub-{name}", {"two_way": True}) for name in nodes]


def test_a_node_with_over_a_thousand_edges_is_refused():
    with pytest.raises(RoadmapError, match="node 'hub' has 1,001 edges, and the limit is 1,000"):
        planner_for(*star(1001))


def test_a_busy_node_is_passed_by_any_two_of_its_edges():
    assert planner_for(*star(100)).plan("n3", "n41").node_ids == ["n3", "hub", "n41"]
