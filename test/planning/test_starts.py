"""Routes from measured poses: in roundings, just past nodes, and beside lanes."""

import math
from functools import cache

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Pose, RequestError
from basp_planner.planning.itinerary.build import itinerary_of
from support.build import CAR, corner, path_planner, planner_for, straight_time
from support.drivable import assert_drivable

LINE = {"a": (0, 0), "b": (20, 0)}
QUARTER_TURN = math.pi / 2 + 1
VEHICLES = {"car": CAR, "wide": {"max_corner_deviation": 0.5}, "default": {}}


def one_way_block(driving, **vehicle):
    """Return a planner on which missing the turn at the origin costs a way round a block."""
    nodes = {"s": (-8, 0), "b": (0, 0), "g": (0, 8), "e": (8, 0), "f": (8, 8)}
    edges = [(name, {"driving": driving}) for name in ("s-b", "b-g", "b-e", "e-f", "f-g")]
    return planner_for(nodes, edges, **vehicle)


def quarter_circle(**vehicle):
    angles = np.linspace(0, math.pi / 2, 30)
    bend = zip(2 * np.sin(angles), 2 - 2 * np.cos(angles), strict=True)
    return path_planner([(-6, 0), *bend, (2, 8)], as_edges=False, **vehicle)


LAYOUTS = {
    "junction": lambda **vehicle: one_way_block("forward", **vehicle),
    "reversing": lambda **vehicle: one_way_block("backward", **vehicle),
    "narrow rounding": lambda **vehicle: corner(90, 1.3, **vehicle),
    "many nodes": lambda **vehicle: corner(90, 6, 0.25, **vehicle),
    "fitted bend": quarter_circle,
}


def gap(route, pose):
    path = route.sample(1)
    return math.hypot(path.x[0] - pose.x, path.y[0] - pose.y)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_noisy_pose_in_a_bend_goes_on_along_it(layout, vehicle):
    planner, rng = LAYOUTS[layout](**VEHICLES[vehicle]), np.random.default_rng(0)
    path = planner.plan("s", "g").sample(0.02)
    for number, at in enumerate(rng.choice(np.flatnonzero(path.angular_speed * path.speed), 12)):
        noise = (0.002, 0.03, 0.03)[number % 3]
        shift = noise * np.exp(2j * math.pi * rng.random())
        yaw = path.yaw[at] + rng.choice([-noise, noise])
        pose = Pose(path.x[at] + shift.real, path.y[at] + shift.imag, yaw)
        route = planner.plan(pose, "g", start_speed=path.speed[at] * (number % 2), measured=True)
        assert gap(route, pose) <= 0.055
        assert route.length == approx(path.s[-1] - path.s[at], abs=0.15)
        assert_drivable(route, planner.vehicle)


def test_a_given_pose_just_off_a_rounding_does_not_start_on_the_drawn_edge():
    planner = corner(90, **CAR)
    path = planner.plan("s", "g").sample(0.02)
    at = abs(path.yaw - 0.45).argmin()
    pose = Pose(path.x[at], path.y[at] + 0.002, path.yaw[at])
    assert path.y[at] > 0.1
    assert gap(planner.plan(pose, "g"), pose) <= 0.002


@cache
def dock_off_a_loop(**vehicle):
    """Return a planner that backs 5 m into a dock from node "n" of a one-way loop of 80 m."""
    nodes = {"w": (-10, 0), "n": (0, 0), "e": (10, 0), "p": (10, 20), "q": (-10, 20)}
    nodes["dock"] = (-5, -0.02)
    edges = ["w-n", "n-e", "e-p", "p-q", "q-w", ("n-dock", {"driving": "backward"})]
    return planner_for(nodes, edges, **vehicle)


@pytest.mark.parametrize("vehicle", ["car", "default"])
@pytest.mark.parametrize(("past", "laps"), [(0.06, False), (0.099, False), (0.11, True)])
def test_a_vehicle_within_ten_centimetres_past_a_node_counts_as_on_it(vehicle, past, laps):
    route = dock_off_a_loop(**VEHICLES[vehicle]).plan(Pose(past, 0, 0), "dock", measured=True)
    assert route.length > 80 if laps else route.length == approx(5, abs=1e-3)


@pytest.mark.parametrize("x", [-0.08, 0.08])
def test_a_vehicle_near_a_node_starts_where_it_is_if_it_can(x):
    route = dock_off_a_loop().plan(Pose(x, 0, 0), Pose(5, 0), measured=True)
    assert route.duration == approx(straight_time(5 - x))


@pytest.mark.parametrize("vehicle", ["car", "default"])
@pytest.mark.parametrize(("goal", "x"), [("n", 0), (Pose(3, 0), 3)])
@pytest.mark.parametrize("past", [0.06, -0.06])
def test_a_vehicle_that_has_just_missed_its_goal_drives_onto_it(vehicle, goal, x, past):
    planner = dock_off_a_loop(**VEHICLES[vehicle])
    route = planner.plan(Pose(x + past, 0, 0), goal, measured=True)
    assert route.duration == approx(straight_time(0.06))
    assert route.sample(0.1).x[[0, -1]] == approx([x + past, x])
    assert route.reversed_length == approx(max(past, 0))
    assert_drivable(route, planner.vehicle)


def test_a_vehicle_that_cannot_get_back_to_its_goal_drives_round():
    route = dock_off_a_loop(**CAR, max_reverse_speed=0).plan(Pose(0.06, 0, 0), "n", measured=True)
    assert route.length > 70


def test_a_vehicle_within_five_centimetres_of_its_goal_stays():
    for goal, x in (("n", 0.03), (Pose(3, 0), 3.03)):
        assert dock_off_a_loop().plan(Pose(x, 0, 0), goal, measured=True).duration == 0


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("driving", ["forward", "backward"])
@pytest.mark.parametrize(("aside", "speed"), [(0.12, 0), (0.4, 0), (-0.9, 0), (0.4, 0.5)])
def test_a_start_beside_a_lane_steers_onto_it(vehicle, driving, aside, speed):
    planner = planner_for(LINE, [("a-b", {"driving": driving})], **VEHICLES[vehicle])
    backs = driving == "backward"
    pose = Pose(2, aside, 0.1 + math.pi * backs)
    route = planner.plan(pose, "b", start_speed=-speed if backs else speed, measured=True)
    path = route.sample(0.02)
    assert (path.x[0], path.y[0], math.sin(path.yaw[0] - pose.yaw)) == approx((2, aside, 0))
    assert (path.x[-1], path.y[-1]) == approx((20, 0), abs=1e-9)
    assert (route.node_ids, route.edge_ids) == (["b"], ["a-b"])
    assert abs(path.y).max() <= abs(aside) + 0.06
    assert abs(path.speed[abs(path.y) > 1e-6]).max() <= max(0.3, speed) + 1e-9
    assert_drivable(route, planner.vehicle)


def test_a_vehicle_that_can_turn_drives_straight_to_a_goal_beside_it():
    route = planner_for(LINE, ["a-b"]).plan(Pose(20, 0.4, 0), "b", measured=True)
    assert route.duration == approx(QUARTER_TURN + straight_time(0.4, top=0.3))
    assert route.node_ids == ["b"] and route.node_times == approx([route.duration])


def test_a_vehicle_that_faces_the_lane_drives_up_to_it_and_turns():
    planner = planner_for(LINE, ["a-b"])
    route = planner.plan(Pose(2, 0.4, -math.pi / 2), "b", measured=True)
    assert route.duration == approx(straight_time(0.4, top=0.3) + QUARTER_TURN + straight_time(18))
    assert route.lower_bound == approx(route.duration)
    assert_drivable(route, planner.vehicle)


@pytest.mark.parametrize("yaw", [0, -math.pi / 2])
def test_the_way_onto_a_lane_keeps_its_limits(yaw):
    pose = Pose(2, 0.4, yaw)
    for edge, limits in (("a-b", {"a-b": 0.1}), (("a-b", {"max_speed": 0.1}), None)):
        route = planner_for(LINE, [edge]).plan(pose, "b", measured=True, speed_limits=limits)
        assert route.sample(0.05).speed.max() == approx(0.1)


def test_the_way_onto_a_lane_passes_its_nodes_and_enters_no_closed_edge():
    planner = planner_for(LINE | {"m": (2.5, 0)}, ["a-m", "m-b"], **CAR)
    route = planner.plan(Pose(2, 0.4, 0), "b", via=["m"], measured=True)
    assert (route.node_ids, route.edge_ids) == (["m", "b"], ["a-m", "m-b"])
    with pytest.raises(NoRouteError, match="closed edge"):
        planner.plan(Pose(2, 0.4, 0), "b", closed_edges=["m-b"], measured=True)


@pytest.mark.parametrize("x", [19.5, 20])
def test_a_start_with_no_room_to_steer_onto_the_lane_is_refused(x):
    with pytest.raises(RequestError, match=r"0\.40 m beside its route") as refusal:
        planner_for(LINE, ["a-b"], **CAR).plan(Pose(x, 0.4, 0), "b", measured=True)
    assert refusal.value.code == "OFF_ROADMAP"


def test_a_start_that_is_not_measured_begins_on_the_lane():
    route = planner_for(LINE, ["a-b"]).plan(Pose(2, 0.4, 0), "b")
    assert route.duration == approx(straight_time(18))


@pytest.mark.parametrize(("vehicle", "yaw"), [("car", 0), ("default", -math.pi / 2)])
def test_a_moving_state_on_the_way_onto_a_lane_is_a_start(vehicle, yaw):
    planner = planner_for(LINE, ["a-b"], **VEHICLES[vehicle])
    whole = planner.plan(Pose(2, 0.4, yaw), "b", measured=True)
    path = whole.sample(0.5)
    for at in (1, 2, 4):
        pose = Pose(path.x[at], path.y[at], path.yaw[at])
        rest = planner.plan(pose, "b", start_speed=path.speed[at])
        assert gap(rest, pose) < 1e-9
        assert rest.duration == approx(whole.duration - path.t[at])


@pytest.mark.parametrize(("vehicle", "yaw"), [("car", 0), ("default", 0), ("default", -1.5)])
@pytest.mark.parametrize("split", [False, True])
def test_an_itinerary_has_only_its_own_way_onto_the_edge(vehicle, yaw, split):
    planner, pose = planner_for(LINE, ["a-b"], **VEHICLES[vehicle]), Pose(2, 0.4, yaw)
    plain, measured = (
        itinerary_of(planner.plan(pose, "b", measured=measured), planner.roadmap, split)
        for measured in (False, True)
    )
    assert [point.id for point in measured.waypoints] == [point.id for point in plain.waypoints]
    assert measured.waypoints[0].heading == approx(yaw)
    assert [leg.length for leg in measured.legs] == approx([leg.length for leg in plain.legs])


def test_a_car_beside_its_goal_comes_round_again():
    route = dock_off_a_loop(**CAR).plan(Pose(0, 0.08, 0), "n", measured=True)
    assert route.length > 70 and route.sample(1).y[[0, -1]] == approx([0.08, 0])


@pytest.mark.parametrize(("vehicle", "yaw"), [("car", 0), ("default", -1.5)])
def test_no_time_at_all_still_gives_a_way_onto_the_lane(vehicle, yaw):
    planner, pose = planner_for(LINE, ["a-b"], **VEHICLES[vehicle]), Pose(2, 0.4, yaw)
    route = planner.plan(pose, "b", measured=True, time_limit=0)
    assert gap(route, pose) <= 0.03 and not route.optimal
    assert route.lower_bound <= planner.plan(pose, "b", measured=True).duration <= route.duration


@pytest.mark.parametrize("past", [-0.09, -0.03, 0.0, 0.02, 0.045, 0.06, 0.09])
@pytest.mark.parametrize("vehicle", [{}, CAR], ids=["default", "car-like"])
def test_noise_at_a_door_does_not_skip_its_dwell(past, vehicle):
    nodes = {"a": (0, 0), "b": (4, 0), "c": (6, 0)}
    planner = planner_for(nodes, ["a-b", ("b-c", {"dwell": 8})], **vehicle)
    route = planner.plan(Pose(4 + past, 0.02, 0.01), "c", measured=True)
    assert route.duration == approx(8 + straight_time(2), abs=0.2)
    assert planner.plan(Pose(4.5, 0, 0), "c", measured=True).duration == approx(straight_time(1.5))


def test_a_car_that_stands_askew_just_short_of_its_goal_pose_drives_up_to_it():
    planner = planner_for(LINE, ["a-b"], **CAR)
    route = planner.plan(Pose(9.93, 0.0, 0.04), Pose(10.0, 0.0, 0.0), measured=True)
    assert route.length == approx(0.07)
    assert route.duration == approx(math.sqrt(2 * 0.07 * (1 / 0.28 + 1 / 0.19)))
