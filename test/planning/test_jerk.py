import dataclasses
import math
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from basp_planner import NoRouteError, Planner, Pose, Vehicle
from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.planning.route import motion_of, was_cut_short
from support.build import corner, path_planner, planner_for, roadmap_of
from support.drawings import random_drawing, random_steering, random_vehicle
from support.jerk import assert_keeps_jerk, assert_no_faster_than, jerks, ruckig_time
from support.jerk_optimum import least_time
from support.random_roadmaps import random_case

LIMITS = {"max_speed": 2.0, "max_acceleration": 1.0, "max_deceleration": 1.0, "max_jerk": 1.0}


def lane(length, edge=(), **vehicle):
    return planner_for({"a": (0, 0), "b": (length, 0)}, [("a-b", dict(edge))], **LIMITS | vehicle)


def lane_with_zone(start, end, length=20.0, **limits):
    return lane(length, {"zones": [{"start": start, "end": end, **limits}]})


def logarithms(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


SHARES = st.one_of(st.just(0.0), st.floats(0.02, 1))


@settings(max_examples=60)
@given(
    logarithms(0.02, 100),
    logarithms(0.2, 3),
    logarithms(0.1, 3),
    logarithms(0.1, 3),
    logarithms(0.02, 50),
    SHARES,
    SHARES,
)
def test_a_straight_trip_takes_as_long_as_ruckigs(length, top, up, down, jerk, start, end):
    pytest.importorskip("ruckig")
    planner = lane(length, max_speed=top, max_acceleration=up, max_deceleration=down, max_jerk=jerk)
    speeds = {"start_speed": start * top, "goal_speed": end * top}
    expected = ruckig_time(length, top, up, down, jerk, start * top, end * top)
    if expected is None:
        with pytest.raises(NoRouteError):
            planner.plan("a", "b", **speeds)
    else:
        assert planner.plan("a", "b", **speeds).duration == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("length", "expected"),
    [(0.25, (32 * 0.25) ** (1 / 3)), (2.0, 4.0), (20.0, 20 / 2 + 2 / 1 + 1 / 1)],
)
def test_a_straight_trip_takes_the_textbook_time_however_it_is_cut_or_driven(length, expected):
    cut = path_planner([(x, 0) for x in np.linspace(0, length, 40)], **LIMITS).plan("s", "g")
    backwards = lane(length, {"driving": "backward"}, max_reverse_speed=2.0).plan("a", "b")
    for route in (cut, backwards):
        assert route.duration == approx(expected, rel=1e-7)
        assert route.optimal and route.lower_bound < route.duration
        assert_keeps_jerk(route, Vehicle(**LIMITS, max_reverse_speed=2.0))
    assert backwards.sample(0.1).speed.max() == 0


def check_on_trip(document, vehicle, jerk, seed):
    rng = random.Random(seed)
    roadmap = roadmap_of(document)
    trip = rng.sample(list(roadmap.nodes), 2)
    request = {"speed_limits": {rng.choice(list(roadmap.edges)): 0.3}}
    request["start_heading"] = rng.choice([None, rng.uniform(-3, 3)])
    try:
        plain = Planner(roadmap, vehicle).plan(*trip, **request)
    except NoRouteError:
        assume(False)
    vehicle = dataclasses.replace(vehicle, max_jerk=jerk)
    planner = Planner(roadmap, vehicle)
    try:
        route = planner.plan(*trip, **request)
    except NoRouteError as error:
        assert "min_speed" in str(error) and any(roadmap.edges[e].min_speed for e in plain.edge_ids)
        return
    assert route.edge_ids == plain.edge_ids and route.lower_bound == plain.lower_bound
    assert_keeps_jerk(route, vehicle)
    assert_no_faster_than(route, plain)
    assert len(route.node_times) == len(route.node_ids)
    assert np.all(np.diff(route.node_times) >= 0)
    at_nodes = motion_of(route).at(np.array(route.node_times))
    assert at_nodes.s == approx(motion_of(plain).at(np.array(plain.node_times)).s, abs=1e-7)
    marks, plain_marks = motion_of(route).along(0.3), motion_of(plain).along(0.3)
    assert np.all(np.diff(marks.t) > 0)
    assert marks.x == approx(plain_marks.x, abs=1e-7) and marks.y == approx(plain_marks.y, abs=1e-7)

    # A vehicle that drove with no limit on the jerk can still be rerouted, wherever it is.
    here = motion_of(plain).at(np.array([rng.uniform(0, plain.duration)]))
    is_under_way = here.speed[0] and here.s[0] < plain.length - 0.01  # else it has one sample
    if is_under_way and not any(edge.min_speed for edge in roadmap.edges.values()):
        pose = Pose(here.x[0], here.y[0], here.yaw[0])
        request = {"speed_limits": request["speed_limits"], "start_speed": here.speed[0]}
        path = planner.plan(pose, trip[1], measured=True, **request).sample(0.02)
        is_first_braking = np.logical_and.accumulate(np.diff(abs(path.speed)) < 0)
        is_first_braking = np.append(True, is_first_braking[:-1])
        assert (abs(jerks(path))[~is_first_braking][:-1] <= jerk * 1.0001 + 1e-6).all()


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.05, 0.4]), logarithms(0.03, 30))
def test_no_limit_is_exceeded_on_any_drawing(seed, deviation, jerk):
    steering = random_steering(seed) if seed % 3 == 0 else {}
    vehicle = Vehicle(**random_vehicle(seed), **steering, max_corner_deviation=deviation)
    check_on_trip(random_drawing(seed, gears=bool(seed % 2)), vehicle, jerk, seed)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), logarithms(0.03, 30))
def test_no_limit_is_exceeded_on_roadmaps_with_zones_and_waits(seed, reversing, straight, jerk):
    document, vehicle = random_case(seed, reversing, straight=straight)
    check_on_trip(document, Vehicle(**vehicle), jerk, seed)


def test_a_zones_acceleration_holds_from_its_first_metre_to_its_last():
    path = lane_with_zone(0.6, 1.5, max_acceleration=0.2).plan("a", "b").sample(0.002)
    is_inside = (path.s >= 0.6) & (path.s <= 1.5)
    assert path.acceleration[is_inside] == approx(0.2)
    assert path.acceleration[path.s < 0.6].max() > 0.5 < path.acceleration[path.s > 1.5].max()
    assert abs(jerks(path)).max() <= 1.0001


def test_a_huge_jerk_gives_the_time_with_no_limit():
    zones = [
        {"start": x, "end": x + 0.1, "max_acceleration": 0.2}
        for x in np.arange(0.1, 3, 0.2).tolist()
    ]
    route = lane(20.0, {"zones": zones}, max_jerk=1e12).plan("a", "b")
    path = route.sample(0.01)
    assert route.duration == approx(route.lower_bound) and route.optimal
    assert path.acceleration[(path.s < 3) & (path.s % 0.2 > 0.1001)].max() == approx(0.2)


def test_a_wait_keeps_its_length_between_two_textbook_trips():
    nodes = {"a": (0, 0), "b": (2, 0), "c": (4, 0)}
    route = planner_for(nodes, ["a-b", ("b-c", {"dwell": 3.0})], **LIMITS).plan("a", "c")
    assert route.node_times == approx([0, 4, 11])
    assert not route.optimal and not was_cut_short(route)


def test_a_route_that_loses_nothing_to_the_jerk_is_optimal():
    planner = lane(10.0)
    assert planner.plan("a", "a").optimal
    turn = planner.plan("a", "a", start_heading=0.0, goal_heading=1.0)
    assert turn.optimal and turn.sample(0.1).yaw[-1] == approx(1.0)
    cruise = planner.plan("a", "b", start_speed=2.0, goal_speed=2.0)
    assert cruise.optimal and cruise.duration == approx(5.0)


def test_a_route_that_another_beats_is_not_called_optimal():
    # Without the jerk, 3 m of free bend take 3.46 s, and 2 m of slow lane 3.50 s. With it, 4.61 and 4.47 s.
    half_turn = 1.4957815682  # of the arc that is 1.5 times as long as its chord
    segments = [{"length": 3.0, "curvature": 2 * half_turn / 3}]
    bend = {
        "id": "bend",
        "curve": {"type": "arcs", "start_heading": -half_turn, "segments": segments},
    }
    agile = {"max_lateral_acceleration": 9, "max_angular_speed": 9, "max_corner_deviation": 0}
    edges = [("a-b", {"max_speed": 0.72}), ("a-b", bend)]
    planner = planner_for({"a": (0, 0), "b": (2, 0)}, edges, **LIMITS, **agile)
    route, other = planner.plan("a", "b"), planner.plan("a", "b", closed_edges=["bend"])
    assert route.edge_ids == ["bend"] and not route.optimal
    assert route.lower_bound < other.duration < route.duration


def test_a_bend_or_a_penalty_leaves_a_route_unproved():
    assert not corner(90, **LIMITS).plan("s", "g").optimal
    assert not lane(20.0, {"penalty": 1.0}).plan("a", "b").optimal


# From 2 m/s, a stop takes 2 m with no limit on the jerk, and 1 m more for each second of ramp.
def test_a_start_too_near_a_stop_is_refused_by_name():
    assert lane(3.0).plan("a", "b", start_speed=2.0).duration == approx(3.0, abs=1e-3)
    with pytest.raises(NoRouteError, match=r"max_jerk of 1 .*start speed of 2 m/s") as caught:
        lane(2.99).plan("a", "b", start_speed=2.0)
    assert caught.value.code == "IMPOSSIBLE_START_SPEED"


def test_a_goal_speed_out_of_reach_is_refused_by_name():
    with pytest.raises(NoRouteError, match=r"max_jerk.*goal speed of 2 m/s") as caught:
        lane(2.5).plan("a", "b", goal_speed=2.0)
    assert caught.value.code == "NO_ROUTE"


def test_a_min_speed_out_of_reach_is_refused_by_name():
    assert lane_with_zone(1.7, 5.0, min_speed=1.5).plan("a", "b")
    with pytest.raises(NoRouteError, match=r"max_jerk.*min_speed"):
        lane_with_zone(1.15, 5.0, min_speed=1.5).plan("a", "b")


def test_a_start_passes_a_near_limit_while_it_still_brakes():
    # Levelling off at 1 m/s takes 3 m. Braking on, it is down to that after 11/6 + 5/8 m.
    route = lane_with_zone(2.5, 10.0, max_speed=1.0).plan("a", "b", start_speed=2.0)
    path = route.sample(0.002)
    assert path.speed[(path.s >= 2.5) & (path.s <= 10)].max() <= 1 + 1e-7
    assert abs(jerks(path)).max() <= 1.0001
    with pytest.raises(NoRouteError, match="max_jerk"):
        lane_with_zone(2.45, 10.0, max_speed=1.0).plan("a", "b", start_speed=2.0)


@pytest.mark.parametrize("length", [1.9, 2.2, 2.6])
def test_a_measured_start_exceeds_the_jerk_by_no_more_than_its_stop_needs(length):
    path = lane(length).plan(Pose(0, 0, 0), "b", start_speed=2.0, measured=True).sample(0.001)
    speed = 2.0 / 1.05  # the slowest that such a measurement may stand for
    least_jerk = speed / (2 * length - speed**2)
    assert path.speed[0] == approx(speed, abs=1e-5)
    assert abs(jerks(path)).max() == approx(least_jerk, rel=1e-3)
    assert path.acceleration.min() >= -1 - 1e-9 and path.s[-1] == approx(length)


def test_a_measured_start_brakes_to_a_new_limit_and_keeps_the_jerk_from_then_on():
    request = {"start_speed": 2.0, "measured": True, "speed_limits": {"a-b": 1.0}}
    path = lane(20.0).plan(Pose(0, 0, 0), "b", **request).sample(0.002)
    assert path.speed[path.s >= 1.5].max() <= 1 + 1e-7
    assert abs(jerks(path)[1:]).max() <= 1.0001


def test_a_measured_start_brakes_all_along_an_edge_too_short_to_reach_its_new_limit():
    planner = path_planner([(0, 0), (1, 0), (20, 0)], **LIMITS)
    request = {"start_speed": 2.0, "measured": True, "speed_limits": {"s-1": 0.5}}
    route = planner.plan(Pose(0, 0, 0), "g", **request)
    assert motion_of(route).at(np.array(route.node_times[-2:-1])).speed == approx(2**0.5, abs=1e-5)


def test_a_start_at_a_min_speed_is_never_taken_to_be_slower():
    planner = lane(2.6, {"zones": [{"start": 0.0, "end": 0.01, "min_speed": 1.98}]})
    path = planner.plan(Pose(0, 0, 0), "b", start_speed=2.0, measured=True).sample(0.001)
    assert path.speed[path.s <= 0.01].min() >= 1.98 - 1e-5


@pytest.mark.parametrize(
    "sections",
    [
        [(8, 2, 1, 1), (4, 0.5, 1, 1), (8, 2, 1, 1)],
        [(6, 2, 1, 1), (1, 1.2, 0.3, 0.3), (6, 2, 1, 0.5)],
    ],
)
def test_a_slow_zone_costs_no_more_than_a_fine_grid_optimiser_finds(sections):
    ends = np.cumsum([0] + [length for length, *_ in sections]).tolist()
    zones = [
        {
            "start": start,
            "end": end,
            "max_speed": top,
            "max_acceleration": up,
            "max_deceleration": down,
        }
        for start, end, (_, top, up, down) in zip(ends, ends[1:], sections, strict=False)
    ]
    route = lane(ends[-1], {"zones": zones}).plan("a", "b")
    assert route.duration == approx(least_time(sections, 1.0, cells=100, growth=1.15), rel=3e-3)
    assert_keeps_jerk(route, Vehicle(**LIMITS))


def test_a_staircase_of_bounds_is_climbed_without_levelling_off_at_its_steps():
    # Its corners lie on the line of 0.3 m/s^2, from 0.5 m/s to 1.5 m/s.
    speeds = np.linspace(0.5, 1.5, 101)
    ends = [0.0, *(2 + (speeds**2 - 0.25) / 0.6).tolist()]
    steps = zip(ends, ends[1:], speeds.tolist(), strict=False)
    zones = [{"start": start, "end": end, "max_speed": top} for start, end, top in steps]
    path = lane(20.0, {"zones": zones}).plan("a", "b").sample(0.005)
    is_climbing = (path.s > 2.5) & (path.s < 5)
    assert path.acceleration[is_climbing] == approx(0.3, abs=0.05)


def test_an_itinerary_has_the_jerk_limited_times_and_speeds():
    planner = path_planner([(0, 0), (1 / 6, 0), (1, 0), (2, 0)], **LIMITS)
    waypoints = itinerary_of(planner.plan("s", "g"), planner.roadmap).waypoints
    assert [point.time for point in waypoints] == approx([0, 1, 2, 4])
    assert [point.speed for point in waypoints[1:3]] == approx([0.5, 1.0])


def test_a_measured_start_on_its_braking_curve_stops_in_about_the_braking_time():
    rng = random.Random(0)
    for _ in range(150):
        deceleration, jerk = rng.uniform(0.1, 1), rng.choice([0.1, 0.3, 1, 3])
        speed = rng.uniform(0.1, 1.5)
        distance = rng.uniform(1, 1.1) * speed**2 / (2 * deceleration)
        planner = lane(20, max_deceleration=deceleration, max_jerk=jerk)
        route = planner.plan(Pose(20 - distance, 0, 0), "b", start_speed=speed, measured=True)
        assert route.duration < 1.3 * speed / deceleration
