import pytest

from basp_planner import RequestError
from support.build import planner_for


@pytest.fixture
def planner():
    """Three parallel edges, of which "1" is the quickest and "3" the slowest."""
    edges = [("a-b", {"id": str(n), "max_speed": 1 / n}) for n in (1, 2, 3)]
    return planner_for({"a": (0, 0), "b": (10, 0)}, edges)


def test_a_list_or_a_mapping_that_its_owner_changes_is_read_again(planner):
    closed, limits = ["1"], {"2": 0.45}
    assert planner.plan("a", "b", closed_edges=closed, speed_limits=limits).edge_ids == ["2"]
    limits["2"] = 0.1
    assert planner.plan("a", "b", closed_edges=closed, speed_limits=limits).edge_ids == ["3"]
    closed[0] = "3"
    assert planner.plan("a", "b", closed_edges=closed, speed_limits=limits).edge_ids == ["1"]


@pytest.mark.parametrize("wrong", [True, 1.0, [1]])
def test_a_wrong_value_is_refused_though_it_equals_one_that_was_right(planner, wrong):
    assert planner.plan("a", "b", closed_edges=[1]).edge_ids == ["2"]
    with pytest.raises(RequestError, match="must be text or an integer"):
        planner.plan("a", "b", closed_edges=[wrong])
