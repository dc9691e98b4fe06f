import math

import pytest

from basp_planner.planning.planner import graph_of
from basp_planner.search.k_bound import k_bound
from support.build import planner_for


@pytest.mark.parametrize(
    ("middle", "k", "edge"), [(1, 3, "s-1"), (0.25, 7, "1-2"), (0, math.inf, "1-2")]
)
def test_the_bound_is_3_for_figure_10_and_grows_as_its_slow_edge_shrinks(middle, k, edge):
    planner = planner_for(
        {"s": (0, 0), "1": (1, 0), "2": (1 + middle, 0), "f": (2 + middle, 0)},
        ["s-1", ("1-2", {"max_speed": math.sqrt(2 / 3)}), "2-f"],
        max_speed=1,
        max_acceleration=0.5,
        max_deceleration=0.5,
    )
    assert k_bound(graph_of(planner)) == (k, edge)
    assert planner.plan("s", "f").k <= k
