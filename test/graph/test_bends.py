"""Bends that are drawn as short lines, or recorded with noise."""

import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Pose
from support.build import CAR, path_planner, planner_for, straight_time
from support.drivable import assert_drivable

AS_EDGES = pytest.mark.parametrize("as_edges", [False, True])


def u_turn(radius, count, lead=15):
    angles = np.linspace(0, math.pi, count + 1)
    bend = np.column_stack((radius * np.sin(angles), radius - radius * np.cos(angles)))
    return np.vstack(((-lead, 0), bend, (-lead, 2 * radius)))


def as_arc(radius, **vehicle):
    segments = [{"length": math.pi * radius, "curvature": 1 / radius}]
    curve = {"type": "arcs", "start_heading": 0, "segments": segments}
    nodes = {"s": (-15, 0), "a": (0, 0), "b": (0, 2 * radius), "g": (-15, 2 * radius)}
    return planner_for(nodes, ["s-a", ("a-b", {"curve": curve}), "b-g"], **vehicle).plan("s", "g")


@AS_EDGES
@pytest.mark.parametrize("digits", [12, 3])
@pytest.mark.parametrize(("radius", "count"), [(1.05, 330), (1.05, 40), (2, 12), (5, 800), (5, 24)])
def test_a_bend_of_short_lines_is_driven_as_its_arc(radius, count, digits, as_edges):
    planner = path_planner(u_turn(radius, count).round(digits), as_edges)
    route = planner.plan("s", "g")
    assert route.duration == approx(as_arc(radius).duration, rel=0.01)
    assert_drivable(route, planner.vehicle)


@AS_EDGES
def test_tolerated_kinks_add_up_to_a_bend_on_a_path_as_drawn(as_edges):
    route = path_planner(u_turn(1.05, 330), as_edges, max_corner_deviation=0).plan("s", "g")
    assert route.duration == approx(as_arc(1.05, max_corner_deviation=0).duration, rel=0.002)


@AS_EDGES
@pytest.mark.parametrize("deviation", [0, 1e-7, 0.05])
def test_a_bend_of_tolerated_kinks_can_be_too_tight(as_edges, deviation):
    vehicle = CAR | {"max_corner_deviation": deviation, "min_turning_radius": 2.1}
    with pytest.raises(NoRouteError, match="min_turning_radius"):
        path_planner(u_turn(1.05, 330), as_edges, **vehicle).plan("s", "g")


@pytest.mark.parametrize("noise", [0.0005, 0.003])
def test_a_recorded_path_is_driven_nearly_as_fast_as_the_true_one(noise):
    x = np.arange(0, 30, 0.05)
    true = np.column_stack((x, 2 * np.sin(x / 3)))
    recorded = true + np.random.default_rng(0).normal(0, noise, true.shape)
    planner = path_planner(recorded, as_edges=False)
    route = planner.plan("s", "g")
    assert route.duration == approx(path_planner(true, False).plan("s", "g").duration, rel=0.03)
    assert_drivable(route, planner.vehicle)
    path = route.sample(0.05)
    assert abs(path.y - 2 * np.sin(path.x / 3)).max() < 0.025


@pytest.mark.parametrize("count", [12, 200])
def test_the_edges_of_a_bend_keep_their_closures_limits_and_nodes(count):
    points, middle = u_turn(2, count), count // 2 + 1
    planner, edge = path_planner(points), f"{middle}-{middle + 1}"
    with pytest.raises(NoRouteError, match=edge):
        planner.plan("s", "g", closed_edges=[edge])
    route = planner.plan("s", "g", speed_limits={edge: 0.2}, via=[str(middle)])
    assert route.node_ids == ["s", *map(str, range(1, count + 2)), "g"]
    there = route.sample(route.node_times[middle])
    assert (there.x[1], there.y[1], there.speed[1]) == approx((2, 2, 0.2), abs=1e-6)
    for goal in (str(middle), Pose(*(points[3] + points[4]) / 2)):
        route, place = planner.plan("s", goal), points[middle] if goal == str(middle) else goal[:2]
        path = route.sample(1)
        assert (path.x[-1], path.y[-1]) == approx(tuple(place), abs=1e-4)
        assert_drivable(route, planner.vehicle)


def test_a_branch_in_a_bend_does_not_slow_those_who_pass_it():
    points = u_turn(2, 100)
    nodes = {str(i): tuple(point) for i, point in enumerate(points.tolist())} | {"rack": (6, 2)}
    edges = [(f"{i}-{i + 1}", {"two_way": True}) for i in range(102)] + ["51-rack"]
    planner = planner_for(nodes, edges)
    assert planner.plan("0", "102").duration == approx(as_arc(2).duration, rel=0.005)
    for start in ("0", "102"):
        assert_drivable(planner.plan(start, "rack"), planner.vehicle)


@pytest.mark.parametrize(("spacing", "noise"), [(0.01, 0.002), (0.02, 0.005), (0.1, 0.005)])
def test_a_car_drives_a_noisy_recording_of_a_line_at_full_speed(spacing, noise):
    x = np.arange(0, 10 + spacing / 2, spacing)
    recorded = np.column_stack((x, 0 * x)) + np.random.default_rng(1).normal(0, noise, (len(x), 2))
    route = path_planner(recorded, as_edges=False, **CAR).plan("s", "g")
    assert route.duration == approx(straight_time(10), rel=0.01)


@pytest.mark.parametrize("heading", [0.02, 0.3, 1.1])
def test_a_path_saved_to_the_millimetre_keeps_its_route_however_it_lies(heading):
    straight = np.arange(0, 6, 0.01)
    bend = 2j - 2j * np.exp(1j * np.arange(0, math.pi / 2, 0.005))
    points = np.concatenate((straight - 6, bend, 2 + 2j + 1j * straight)) * np.exp(1j * heading)
    exact, saved = (
        path_planner(np.column_stack((points.real, points.imag)).round(digits), False, **CAR)
        for digits in (12, 3)
    )
    assert saved.plan("s", "g").duration == approx(exact.plan("s", "g").duration, rel=0.04)


def test_a_coarse_s_bend_is_driven_about_as_fast_as_a_fine_one():
    def s_bend(count):
        first = 2.5j - 2.5j * np.exp(1j * np.linspace(0, 0.8, count + 1))
        points = np.concatenate(([-5], first, 2 * first[-1] - first[-2::-1], [2 * first[-1] + 5]))
        return path_planner(np.column_stack((points.real, points.imag)), **CAR).plan("s", "g")

    assert s_bend(4).duration == approx(s_bend(100).duration, rel=0.04)
