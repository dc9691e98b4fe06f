"""Edges too short to have a direction."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

from support.build import CAR, path_planner, planner_for, straight_time
from support.drivable import assert_drivable


@pytest.mark.parametrize("gap", [1e-5, 1.5e-3])
def test_shuttling_between_near_duplicates_is_no_run_up(gap):
    # The last edge is slow to gain speed on, so any run-up before it would pay.
    nodes = {"s": (0, 5), "a": (0, 0), "b": (gap, 0), "g": (3, 0)}
    edges = ["s-a", ("a-b", {"two_way": True}), ("b-g", {"max_acceleration": 0.002})]
    planner = planner_for(nodes, edges, max_corner_deviation=0)
    free = planner.plan("s", "g").duration
    for count in range(1, 6):
        for via in itertools.product("ab", repeat=count):
            route = planner.plan("s", "g", via=via)
            assert route.duration >= free - 1e-9
            assert route.sample(1).t[-1] == approx(route.node_times[-1])


@pytest.mark.parametrize(
    ("gap", "time"),
    [(0, straight_time(20)), (1e-3, straight_time(10.001) + straight_time(10.001))],
)
def test_a_via_at_a_duplicate_dead_end_takes_a_stop_only_if_that_is_apart(gap, time):
    nodes = {"s": (-10, 0), "j": (0, 0), "x": (gap, 0), "g": (10, 0)}
    route = planner_for(nodes, ["s-j", ("j-x", {"two_way": True}), "j-g"]).plan("s", "g", via=["x"])
    assert route.node_ids == ["s", "j", "x", "j", "g"]
    assert route.duration == approx(time) and route.node_times[-1] == approx(time)


def assert_smooth_yaw_rate(route, vehicle):
    for period in (0.1, 0.01, 1e-3, 1e-4):
        path = route.sample(period)
        change = abs(np.diff(path.angular_speed[:-1])) / period
        assert change.max() <= vehicle.max_angular_acceleration * 1.001


def quarter_turn(heading):
    segments = [{"length": math.pi, "curvature": 0.5}]
    return {"curve": {"type": "arcs", "start_heading": heading, "segments": segments}}


@pytest.mark.parametrize("vehicle", [{}, CAR])
@pytest.mark.parametrize("gap", [1e-4, 1.5e-3])
@pytest.mark.parametrize("start", ["s", "a"])
def test_the_yaw_rate_does_not_step_at_a_near_duplicate_in_a_curve(start, gap, vehicle):
    nodes = {"s": (0, 0), "a": (2, 2), "b": (2, 2 + gap), "g": (0, 4 + gap)}
    edges = [("s-a", quarter_turn(0)), "a-b", ("b-g", quarter_turn(math.pi / 2))]
    planner = planner_for(nodes, edges, **vehicle)
    route = planner.plan(start, "g")
    assert_smooth_yaw_rate(route, planner.vehicle)
    assert_drivable(route, planner.vehicle)
    if start == "s":
        assert route.duration < 1.02 * straight_time(2 * math.pi, top=math.sqrt(0.56 * 2))


def test_the_yaw_rate_does_not_step_between_the_pieces_of_a_fitted_curve():
    x = np.linspace(0, 4, 60)
    planner = path_planner(np.column_stack((x, 0.5 * np.sin(2 * x))), max_angular_acceleration=0.1)
    assert_smooth_yaw_rate(planner.plan("s", "g"), planner.vehicle)
