import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, Pose, RequestError
from basp_planner.plots import route as route_plot
from support.build import document, planner_for, roadmap_of, straight_time

NODES = {"1": (0, 0), "2": (6, 0), "3": (15, 0)}
# 10 is two edges, and so is "back", which is the id of neither.
EDGES = [
    ("1-2", {"id": "10"}),
    ("1-2", {"id": "10~2", "alias": "10"}),
    ("2-3", {"id": "11"}),
    ("3-2", {"alias": "back"}),
    ("2-1", {"alias": "back"}),
]


@pytest.fixture(scope="module")
def planner():
    return Planner(roadmap_of(document(NODES, EDGES, stations={"9": ["3"]})))


@pytest.mark.parametrize("kind", [int, np.int64, np.uint8])
def test_integers_are_ids(planner, kind):
    one, two, three, station, edge = map(kind, (1, 2, 3, 9, 11))
    assert planner.plan(one, three).node_ids == planner.plan(one, station).node_ids == list("123")
    assert planner.plan(one, [three, two]).node_ids == ["1", "2"]
    assert planner.plan(two, two, via=[one]).node_ids == list("212")
    assert planner.plan(two, two, via=three).node_ids == list("232")
    slowed = planner.plan(two, three, speed_limits={edge: 0.5})
    assert slowed.duration == approx(straight_time(9, top=0.5))
    with pytest.raises(NoRouteError, match="from '1' to '3'.*closed edge"):
        planner.plan(one, three, closed_edges=edge)
    times = planner.travel_times(np.array([one]), [two, [three, two], three], closed_edges=[edge])
    assert times[0] == approx([straight_time(6), straight_time(6), np.inf])


def test_a_level_may_be_an_integer():
    floors = {f"{n}{z}": (x, 0, {"level": z}) for z in "01" for n, x in (("a", 0), ("b", 5))}
    planner = planner_for(floors, ["a0-b0", "a1-b1"])
    assert planner.plan(Pose(1, 0, 0, level=0), "b0").edge_ids == ["a0-b0"]


@pytest.mark.parametrize("value", [True, np.True_, 1.0, b"\x01"])
def test_flags_floats_and_bytes_are_no_ids(planner, value):
    for request in (
        {"start": value},
        {"goal": value},
        {"goal": [value]},
        {"via": [value]},
        {"closed_edges": [value]},
        {"speed_limits": {value: 1}},
    ):
        with pytest.raises(RequestError, match="must be") as caught:
            planner.plan(**{"start": "2", "goal": "3", **request})
        assert caught.value.code == "INVALID_REQUEST"


def test_an_id_stands_for_every_edge_with_that_alias(planner):
    times = planner.travel_times("2", [1, 3], closed_edges="back")
    assert times[0] == approx([np.inf, straight_time(9)])
    with pytest.raises(NoRouteError, match="closed edge"):
        planner.plan(1, 2, closed_edges=[10])
    assert planner.plan(1, 2, closed_edges=["10~2"]).edge_ids == ["10"]
    for limits in ({10: 0.3}, {10: 0.3, "10~2": 0.9}, {"10~2": 0.9, 10: 0.3}):
        assert planner.plan(1, 2, speed_limits=limits).duration == approx(straight_time(6, top=0.3))
    with pytest.raises(RequestError, match="unknown edge 'bakc'; did you mean 'back'"):
        planner.plan(1, 2, closed_edges="bakc")


def test_a_plot_shows_every_edge_of_a_closed_id(planner, tmp_path, monkeypatch):
    shown, draw = [], route_plot.draw_roadmap

    def spy(axes, sketch, level, closed, colour):
        shown.extend(closed)
        return draw(axes, sketch, level, closed, colour)

    monkeypatch.setattr(route_plot, "draw_roadmap", spy)
    routes = {"time": planner.plan(2, 3)}
    route_plot.plot_route(planner.roadmap, routes, "time", ["10"], tmp_path / "a.svg")
    assert sorted(shown) == ["10", "10~2"]
