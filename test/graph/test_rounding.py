"""Rounding corners: the deviation, the yaw rate, and starts and goals close to a corner."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Pose
from support.build import CAR, corner, path_planner, planner_for, straight_time
from support.drivable import assert_drivable

QUARTER = {
    "type": "arcs",
    "start_heading": 0,
    "segments": [{"length": math.pi / 2, "curvature": 1}],
}
ALL_BUT_STRAIGHT = {"type": "bezier", "points": [[-20, 0.01], [-10, 0], [0, 0]]}
LINE_ARC_LINE = (
    {"s": (-9, 0), "a": (0, 0), "b": (1, 1), "g": (1, 9)},
    ["s-a", ("a-b", {"curve": QUARTER}), "b-g"],
)


def slowest(route):
    """Return the lowest speed away from the two ends."""
    path = route.sample(0.005)
    return abs(path.speed[(path.s > 1) & (path.s < route.length - 1)]).min()


@pytest.mark.parametrize("deviation", [0.05, 0.5])
def test_a_corner_is_rounded_at_the_allowed_deviation(deviation):
    route = corner(90, max_corner_deviation=deviation).plan("s", "g")
    path = route.sample(0.001)
    assert np.hypot(path.x, path.y).min() == approx(deviation, abs=1e-5)
    # A circular arc, with its steps in yaw rate, is a bound that it comes near.
    radius = deviation / (math.sqrt(2) - 1)
    speed = min(math.sqrt(0.56 * radius), radius)
    straights = straight_time(20 - radius, end=speed) + straight_time(20 - radius, start=speed)
    assert 0 < route.duration - (straights + math.pi / 2 * radius / speed) < 1.5


@pytest.mark.parametrize("entry", [{}, {"curve": ALL_BUT_STRAIGHT}])
def test_a_car_rounds_a_corner_that_its_turning_circle_only_just_fits(entry):
    # A circle of 1 m passes a corner of 96 degrees at 1 / cos(48 degrees) - 1 = 0.494 m.
    end = cmath.rect(20, math.radians(96))
    nodes = {"s": (-20, 0.01), "c": (0, 0), "g": (end.real, end.imag)}
    planner = planner_for(nodes, [("s-c", entry), "c-g"], **CAR)
    path = planner.plan("s", "g").sample(0.001)
    assert 0.493 <= np.hypot(path.x, path.y).min() <= 0.5001


@pytest.mark.parametrize("limit", [0.1, 0.5, 3.0])
@pytest.mark.parametrize("degrees", [0.3, 5, 45, 80])
def test_the_yaw_rate_never_steps_at_a_corner(degrees, limit):
    planner = corner(degrees, max_angular_acceleration=limit)
    route = planner.plan("s", "g")
    assert_drivable(route, planner.vehicle)
    assert slowest(route) > 0.01


@pytest.mark.parametrize("limit", [0.1, 0.5, 3.0])
def test_the_yaw_rate_never_steps_from_a_line_into_an_arc(limit):
    planner = planner_for(*LINE_ARC_LINE, max_angular_acceleration=limit)
    for start in ("s", "a", Pose(-0.01, 0, 0), Pose(math.sin(0.1), 1 - math.cos(0.1), 0.1)):
        assert_drivable(planner.plan(start, "g"), planner.vehicle)
    assert slowest(planner.plan("s", "g")) > 0.2


def test_with_no_deviation_the_path_is_as_drawn():
    route = planner_for(*LINE_ARC_LINE, max_corner_deviation=0).plan("s", "g")
    speed = math.sqrt(0.56)
    straights = straight_time(9, end=speed) + straight_time(8, start=speed)
    assert route.duration == approx(straights + math.pi / 2 / speed)


def test_a_car_takes_an_arc_of_its_own_least_radius():
    planner = planner_for(*LINE_ARC_LINE, **CAR)
    route = planner.plan("s", "g")
    assert_drivable(route, planner.vehicle)
    assert slowest(route) > 0.3


def test_a_car_takes_a_corner_that_only_a_circular_arc_fits():
    planner = path_planner([(0, 0), (5, 0), (5, 2), (0, 2)], **CAR)
    route = planner.plan("s", "g")
    assert route.length == approx(8 + math.pi, abs=0.02)
    assert_drivable(route, planner.vehicle)


def test_a_required_heading_holds_where_a_line_meets_an_arc():
    nodes, edges = LINE_ARC_LINE
    planner = planner_for(nodes | {"a": (0, 0, {"required_heading": 0})}, edges)
    route = planner.plan("s", "g")
    at_node = route.sample(route.node_times[1])
    assert (at_node.x[1], at_node.y[1], at_node.yaw[1]) == approx((0, 0, 0), abs=1e-6)
    assert slowest(route) > 0.25
    assert_drivable(route, planner.vehicle)


@pytest.mark.parametrize(("degrees", "vehicle"), [(20, {}), (90, {}), (90, CAR)])
@pytest.mark.parametrize("digits", [12, 3])
def test_nodes_on_a_straight_do_not_slow_a_corner(degrees, vehicle, digits):
    whole = corner(degrees, **vehicle).plan("s", "g")
    split = corner(degrees, step=0.25, digits=digits, **vehicle).plan("s", "g")
    assert split.duration == approx(whole.duration, rel=1e-9 if digits == 12 else 0.01)
    assert len(split.edge_ids) == 160 and (np.diff(split.node_times) > 0).all()


def test_edges_within_a_rounding_keep_their_own_closures_and_limits():
    planner = corner(90, step=0.25, **CAR)
    with pytest.raises(NoRouteError, match="closed edge, such as '77-78'"):
        planner.plan("s", "g", closed_edges=["77-78"])
    route = planner.plan("s", "g", speed_limits={"77-78": 0.1}, via=["78"])
    entry, leave = (route.node_times[route.node_ids.index(name)] for name in ("77", "78"))
    path = route.sample(0.01)
    assert path.speed[(path.t > entry) & (path.t < leave)] == approx(0.1)
    assert path.y[np.searchsorted(path.t, entry)] > 0.01  # it is rounding the corner by then


def test_a_rounding_leaves_room_for_a_turn_at_the_next_junction():
    nodes = {"s": (-9, 0), "a": (0, 0), "b": (0, 2.4), "on": (0, 9), "g": (9, 2.4)}
    planner = planner_for(nodes, ["s-a", "a-b", "b-on", "b-g"], **CAR)
    for goal in ("on", "g"):
        route = planner.plan("s", goal)
        assert slowest(route) > 0.3
        assert_drivable(route, planner.vehicle)


def test_a_jog_of_a_centimetre_is_no_corner():
    route = path_planner([(0, 0), (15, 0), (15, 0.01), (30, 0.01)], **CAR).plan("s", "g")
    assert route.duration == approx(straight_time(30), rel=0.01)


@pytest.mark.parametrize("vehicle", [{}, CAR], ids=["default", "car"])
@pytest.mark.parametrize(("degrees", "gap"), [(2, 0.1), (2, 1), (20, 0.3), (60, 0.8), (90, 0.1)])
def test_a_pose_near_a_corner_can_still_round_it(degrees, gap, vehicle):
    beyond = cmath.rect(gap, math.radians(degrees))
    trips = [
        ((Pose(-gap, 0, 0), "g"), {}),
        (("s", Pose(beyond.real, beyond.imag)), {}),
        ((Pose(-gap, 0, 0), Pose(beyond.real, beyond.imag)), {}),
        ((Pose(-2 * gap, 0, 0), "g"), {"start_speed": 0.4}),
    ]
    planners = [
        corner(degrees, **vehicle | {"max_corner_deviation": d}) for d in (0.005, 0.02, 0.5)
    ]
    for ends, options in trips:
        best = math.inf
        for planner in planners:
            try:
                route = planner.plan(*ends, **options)
            except NoRouteError:
                assert best == math.inf
                continue
            assert route.duration <= 1.02 * best
            assert_drivable(route, planner.vehicle)
            best = min(best, route.duration)


def test_via_and_closures_hold_on_a_rounding_next_to_the_ends():
    planner = corner(10, step=0.1, leg=2)
    route = planner.plan("18", "23", via=["19", "20", "22"])
    assert route.node_ids == ["18", "19", "20", "21", "22", "23"]
    assert route.duration == approx(planner.plan("18", "23").duration) and route.duration < 3.5
    assert planner.travel_times(["18"], ["23", "g"])[0, 0] == approx(route.duration)
    for objective in ("speed_only", "distance"):
        assert planner.plan("s", "22", via=["21"], objective=objective).edge_ids[-1] == "21-22"
    for closed in ("18-19", "20-21", "22-23"):
        with pytest.raises(NoRouteError, match=closed):
            planner.plan("18", "23", closed_edges=[closed])


@pytest.mark.parametrize("gap", [0.01, 0.04, 0.1, 0.3])
def test_a_u_turn_with_a_short_side_does_not_swing_wide(gap):
    quick = {"max_acceleration": 0.8, "max_deceleration": 0.6, "max_angular_acceleration": 0.5}
    planner = path_planner([(0, 0), (5, 0), (5, 1), (0, 1)], max_corner_deviation=0.5, **quick)
    for trip in (("s", Pose(5 - gap, 1)), (Pose(5 - gap, 0, 0), "g")):
        path = planner.plan(*trip).sample(0.01)
        assert path.x.max() <= 5.5 and path.y.min() >= -0.5 and path.y.max() <= 1.5


@pytest.mark.parametrize("objective", ["speed_only", "distance"])
def test_every_objective_drives_the_same_edges_in_the_same_time(objective):
    for planner in (planner_for(*LINE_ARC_LINE), corner(45, step=1), corner(90, **CAR)):
        route = planner.plan("s", "g", objective=objective)
        assert route.duration == approx(planner.plan("s", "g").duration)
