"""Awkward drawings that must still become lanes: tiny edges, repeated points, huge coordinates."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError
from support.build import planner_for, straight_time
from support.drivable import assert_drivable


def chain(points, **vehicle):
    nodes = {str(index): point for index, point in enumerate(points)}
    planner = planner_for(
        nodes, [(f"{a}-{b}", {"two_way": True}) for a, b in itertools.pairwise(nodes)], **vehicle
    )
    return planner, planner.plan("0", str(len(points) - 1))


def never_stops(route):
    return route.sample(0.01).speed[50:-50].min() > 0.05


@pytest.mark.parametrize("gap", [(0, 0), (1e-9, -1e-9), (0, 1e-6), (-1e-4, 1e-4), (0, 1e-3)])
@pytest.mark.parametrize("turn_in_place", [True, False])
def test_coincident_nodes_cause_no_stop(gap, turn_in_place):
    _, route = chain([(0, 0), (10, 0), (10 + gap[0], gap[1]), (20, 0)], turn_in_place=turn_in_place)
    assert route.duration == approx(straight_time(20), abs=1e-3)
    assert route.node_ids == ["0", "1", "2", "3"] and never_stops(route)


def test_a_corner_is_rounded_across_zero_length_edges():
    _, direct = chain([(0, 0), (10, 0), (10, 10)])
    planner, route = chain([(0, 0), (10, 0), (10, 0), (10, 0), (10, 10)])
    assert route.duration == approx(direct.duration) and never_stops(route)
    assert route.edge_ids == ["0-1", "1-2", "2-3", "3-4"]
    with pytest.raises(NoRouteError, match="closed edge, such as '2-3'"):
        planner.plan("0", "4", closed_edges=["2-3"])


@pytest.mark.parametrize("algorithm", ["adaptive", "paper"])
def test_a_loop_of_zero_length_edges_does_not_hang(algorithm):
    planner, _ = chain([(0, 0), (1, 0), (1, 0), (1, 0), (2, 0)], turn_in_place=False)
    with pytest.raises(NoRouteError, match="goal speed"):
        planner.plan("0", "4", goal_speed=1.7, algorithm=algorithm)


@pytest.mark.parametrize("length", [0.0, 0.001, 0.004])
def test_a_tiny_route_takes_its_triangular_time(length):
    planner, route = chain([(0, 0), (0, length)])
    assert route.duration == approx(math.sqrt(2 * length * (1 / 0.28 + 1 / 0.19)))
    assert route.sample(0.05).y[-1] == approx(length)
    if length > 0.002:  # a shorter edge has no direction
        assert_drivable(route, planner.vehicle)


def test_a_path_drawn_in_millimetre_edges_keeps_its_direction():
    _, route = chain([(0, 0), *((1, y / 1000) for y in range(100))])
    assert route.sample(0.05).yaw[-1] == approx(math.pi / 2)


def test_start_equal_to_goal_is_one_sample():
    route = planner_for({"a": (2, 3)}, []).plan("a", "a")
    path = route.sample(0.1)
    assert (route.duration, route.length, route.node_ids, route.edge_ids) == (0, 0, ["a"], [])
    assert (path.t.tolist(), path.x.tolist(), path.y.tolist(), path.speed.tolist()) == (
        [0],
        [2],
        [3],
        [0],
    )


def test_a_slow_zone_of_three_centimetres_is_obeyed():
    zone = {"start": 10, "end": 10.03, "max_speed": 0.1}
    route = planner_for({"a": (0, 0), "b": (30, 0)}, [("a-b", {"zones": [zone]})]).plan("a", "b")
    assert route.duration == approx(
        straight_time(10, end=0.1) + 0.3 + straight_time(19.97, start=0.1)
    )
    path = route.sample(0.01)
    assert path.speed[(path.x >= 10) & (path.x <= 10.03)] == approx(0.1)


def test_coordinates_in_the_millions_change_nothing():
    points = np.array([(0, 0), (7.3, 0.4), (9.1, 5.2), (9.104, 5.2), (20, 6)])
    _, near = chain(points.tolist())
    planner, far = chain((points + (4.5e6, 5.9e6)).tolist())
    assert far.duration == approx(near.duration, rel=1e-6)
    assert_drivable(far, planner.vehicle)


def test_a_polyline_equals_its_points_as_nodes_and_ignores_repeats():
    points = [[0, 0], [4, 0], [4, 0], [6, 3], [6, 3.0001], [9, 3]]
    curve = {"type": "polyline", "points": points}
    planner = planner_for({"a": (0, 0), "b": (9, 3)}, [("a-b", {"curve": curve, "two_way": True})])
    separate, route = chain([(0, 0), (4, 0), (6, 3), (9, 3)])
    assert planner.plan("a", "b").duration == approx(route.duration)
    assert planner.plan("b", "a").duration == approx(separate.plan("3", "0").duration)
