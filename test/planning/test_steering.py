"""A steered wheel: its angle limits the bends, and its rate takes time, in motion and at rest."""

import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Pose
from support.build import corner, path_planner, planner_for, straight_time
from support.drivable import assert_drivable, least_time_on_path
from support.exhaustive import DEFAULTS, turning_time

WHEELBASE = 1.3
RATE = 0.6
FORKLIFT = {"wheelbase": WHEELBASE, "max_steering_rate": RATE}
AS_DRAWN = FORKLIFT | {"max_corner_deviation": 0}
RIGHT_ANGLE = math.pi / 2
TO_THE_SIDE = RIGHT_ANGLE / RATE  # [s] from straight ahead

# A line to "b", and from there a quarter circle to the left.
RADIUS = 2.0
ON_BEND = math.atan(WHEELBASE / RADIUS)
BEND_LENGTH = RADIUS * RIGHT_ANGLE
BEND_TIME = straight_time(BEND_LENGTH, top=math.sqrt(0.56 * RADIUS))
HOOK = {"a": (-5, 0), "b": (0, 0), "c": (RADIUS, RADIUS)}
ELL = {"a": (-5, 0), "b": (0, 0), "c": (0, 5)}


def arc(heading=0.0, length=BEND_LENGTH, curvature=1 / RADIUS):
    segments = [{"length": length, "curvature": curvature}]
    return {"curve": {"type": "arcs", "start_heading": heading, "segments": segments}}


def turn(angle):
    return turning_time(angle, DEFAULTS)


def checked(planner, *places, **options):
    route = planner.plan(*places, **options)
    assert_drivable(route, planner.vehicle)
    return route


def hook(**vehicle):
    return planner_for(HOOK, ["a-b", ("b-c", arc())], **vehicle)


def test_the_steering_angle_sets_the_turning_radius_and_the_message_names_it():
    assert hook(wheelbase=WHEELBASE, max_steering_angle=ON_BEND + 0.01).plan("b", "c")
    with pytest.raises(NoRouteError, match="radius of 2.38 m that max_steering_angle"):
        hook(wheelbase=WHEELBASE, max_steering_angle=0.5, min_turning_radius=1).plan("b", "c")
    with pytest.raises(NoRouteError, match="tighter than min_turning_radius"):
        hook(wheelbase=WHEELBASE, max_steering_angle=0.5, min_turning_radius=3).plan("b", "c")


def test_only_a_wheel_that_reaches_a_right_angle_turns_on_the_spot():
    assert checked(corner(90, **AS_DRAWN, max_steering_angle=1.57), "s", "g")
    with pytest.raises(NoRouteError, match="turn in place"):
        corner(90, **AS_DRAWN, max_steering_angle=1.5).plan("s", "g")


@pytest.mark.parametrize("deviation", [0, 0.05])
def test_a_wheelbase_alone_changes_no_time(deviation):
    planner = hook(wheelbase=WHEELBASE, max_corner_deviation=deviation)
    route = checked(planner, "a", "c", goal_heading=0)
    plain = hook(max_corner_deviation=deviation).plan("a", "c", goal_heading=0)
    assert route.duration == plain.duration
    assert route.sample(0.1).steering_angle[[0, -1]].tolist() == [0, -RIGHT_ANGLE]
    assert not plain.sample(0.1).steering_angle.any()


def test_it_steers_at_rest_before_a_turn_on_the_spot_and_after_it():
    route = checked(planner_for(ELL, ["a-b", "b-c"], **AS_DRAWN), "a", "c")
    assert route.duration == approx(2 * straight_time(5) + 2 * TO_THE_SIDE + turn(RIGHT_ANGLE))
    path = route.sample(0.01)
    elapsed = path.t - straight_time(5)
    is_steering = (elapsed > 0) & (elapsed < TO_THE_SIDE)
    assert path.steering_angle[is_steering] == approx(RATE * elapsed[is_steering])
    assert not (path.speed[is_steering].any() or path.angular_speed[is_steering].any())
    assert path.steering_angle[path.angular_speed > 0] == approx(RIGHT_ANGLE)


@pytest.mark.parametrize("inside_an_edge", [False, True])
def test_as_drawn_it_stops_to_steer_at_a_step_in_curvature(inside_an_edge):
    planner = hook(**AS_DRAWN)
    if inside_an_edge:
        both = arc()
        both["curve"]["segments"].insert(0, {"length": 5, "curvature": 0})
        planner = planner_for(HOOK, [("a-c", both)], **AS_DRAWN)
    assert checked(planner, "a", "c").duration == approx(
        straight_time(5) + ON_BEND / RATE + BEND_TIME
    )


@pytest.mark.parametrize(("rate", "stops"), [(0.6, False), (0.05, True)])
def test_a_step_is_negligible_only_if_the_wheel_makes_it_up_at_once(rate, stops):
    k, length = 2e-4, 20
    end = math.sin(k * length) / k, (1 - math.cos(k * length)) / k
    nodes = {"a": (-20, 0), "b": (0, 0), "c": end}
    vehicle = AS_DRAWN | {"max_steering_rate": rate}
    route = checked(planner_for(nodes, ["a-b", ("b-c", arc(0, length, k))], **vehicle), "a", "c")
    with_stop = 2 * straight_time(20) + math.atan(WHEELBASE * k) / rate
    assert route.duration == approx(with_stop if stops else straight_time(40))
    assert abs(np.diff(route.sample(1e-4).steering_angle)).max() <= rate * 1.001e-4


@pytest.mark.parametrize("side", [1, -1])
def test_it_steers_at_a_change_of_gear_unless_it_backs_along_the_same_circle(side):
    # From "c" it backs along a quarter circle: the one that it came by, or its mirror image.
    nodes = HOOK | {"d": (RADIUS - side * RADIUS, 0)}
    back = arc(-RIGHT_ANGLE, curvature=-side / RADIUS) | {"driving": "backward"}
    planner = planner_for(nodes, [("b-c", arc()), ("c-d", back)], **FORKLIFT)
    route = checked(planner, "b", "d")
    steering = ON_BEND + (0 if side == 1 else 2 * ON_BEND)
    driving = BEND_TIME + straight_time(BEND_LENGTH, top=0.5)
    assert route.duration == approx(driving + steering / RATE)
    assert route.sample(1).steering_angle[-1] == approx(side * ON_BEND)


def test_a_start_on_a_curve_steers_first_unless_it_is_moving():
    planner = hook(**FORKLIFT)
    assert checked(planner, "b", "c").duration == approx(ON_BEND / RATE + BEND_TIME)
    assert planner.travel_times(["b"], ["c"])[0, 0] == approx(ON_BEND / RATE + BEND_TIME)
    halfway = Pose(RADIUS * math.sqrt(0.5), RADIUS * (1 - math.sqrt(0.5)), math.pi / 4)
    assert checked(planner, halfway, "c").duration == approx(
        ON_BEND / RATE + straight_time(BEND_LENGTH / 2)
    )
    moving = checked(planner, halfway, "c", start_speed=0.3)
    assert moving.duration == approx(straight_time(BEND_LENGTH / 2, start=0.3))
    assert moving.sample(1).steering_angle == approx(ON_BEND)


@pytest.mark.parametrize("side", [1, -1])
def test_the_turns_at_the_ends_steer_from_a_straight_wheel_and_leave_it_turned(side):
    headings = {"start_heading": -side * 0.5, "goal_heading": RIGHT_ANGLE + side * 0.5}
    route = checked(hook(**FORKLIFT), "b", "c", **headings)
    steering = RIGHT_ANGLE + 2 * (RIGHT_ANGLE - side * ON_BEND)
    assert route.duration == approx(BEND_TIME + 2 * turn(0.5) + steering / RATE)
    assert route.sample(1).steering_angle[-1] == approx(side * RIGHT_ANGLE)


def test_it_turns_the_long_way_round_where_that_saves_more_steering():
    route = checked(hook(**FORKLIFT), "b", "c", goal_heading=RIGHT_ANGLE - 3.0)
    assert route.duration == approx(BEND_TIME + TO_THE_SIDE + turn(math.tau - 3.0))


def test_staying_takes_no_time_and_a_turn_there_steers_first():
    planner = hook(**FORKLIFT)
    assert planner.plan("b", "b").duration == 0
    route = checked(planner, "b", "b", start_heading=0, goal_heading=-1)
    assert route.duration == approx(TO_THE_SIDE + turn(1))


@pytest.mark.parametrize(
    ("heading", "turns", "quarters_steered"),
    [(0.5, (0.5, RIGHT_ANGLE - 0.5), 2), (-0.5, (0.5, RIGHT_ANGLE + 0.5), 4)],
)
def test_at_a_required_heading_the_wheel_moves_only_if_the_turns_differ_in_sense(
    heading, turns, quarters_steered
):
    nodes = ELL | {"b": (0, 0, {"required_heading": heading})}
    vehicle = FORKLIFT | {"max_steering_rate": 2.0}
    route = checked(planner_for(nodes, ["a-b", "b-c"], **vehicle), "a", "c")
    at_rest = sum(map(turn, turns)) + quarters_steered * RIGHT_ANGLE / 2.0
    assert route.duration == approx(2 * straight_time(5) + at_rest)


def test_edges_of_no_length_save_no_steering():
    nodes = HOOK | {"p": (0, 0), "q": (0, 0)}
    edges = ["a-p", ("p-q", {"two_way": True}), ("q-b", {"two_way": True}), ("b-c", arc())]
    assert checked(planner_for(nodes, edges, **AS_DRAWN), "a", "c").duration == approx(
        straight_time(5) + ON_BEND / RATE + BEND_TIME
    )


def test_a_straight_move_onto_the_roadmap_steers_for_both_of_its_turns():
    planner = planner_for({"a": (0, 0), "b": (10, 0)}, ["a-b"], **FORKLIFT)
    route = checked(planner, Pose(4, 0.5, math.pi), "b", measured=True)
    driving = straight_time(0.5, top=0.3) + straight_time(6)
    assert route.duration == approx(driving + 2 * turn(RIGHT_ANGLE) + 4 * TO_THE_SIDE)


def test_it_makes_no_turn_for_a_tolerated_kink_or_for_the_noise_of_a_measured_yaw():
    nodes = {"a": (0, 0), "b": (5, 0), "c": (5 - 3 * math.cos(0.005), 3 * math.sin(0.005))}
    planner = planner_for(nodes, ["a-b", ("b-c", {"driving": "backward"})], **FORKLIFT)
    route = checked(planner, Pose(0, 0, 0.03), "c", measured=True)
    assert route.duration == approx(straight_time(5) + straight_time(3, top=0.5))


@pytest.mark.parametrize(("degrees", "deviation"), [(90, 0.3), (90, 0.6), (45, 0.05)])
def test_a_rounding_loses_little_time_to_its_pieces(degrees, deviation):
    planner = corner(degrees, leg=10, **FORKLIFT, max_corner_deviation=deviation)
    route = checked(planner, "s", "g")
    assert 1 <= route.duration / least_time_on_path(route, planner.vehicle) < 1.015


def test_a_slight_kink_is_rounded_widely_enough_for_top_speed():
    vehicle = FORKLIFT | {"max_steering_rate": 0.1, "max_corner_deviation": 0.05}
    assert checked(corner(2, **vehicle), "s", "g").duration == approx(straight_time(40), abs=0.01)


def test_a_bend_of_tolerated_kinks_is_steered_as_a_curve_or_refused():
    angles = np.linspace(0, RIGHT_ANGLE, 200)
    points = RADIUS * np.column_stack((np.sin(angles), 1 - np.cos(angles)))
    route = checked(path_planner(points, as_edges=False, **FORKLIFT), "s", "g")
    assert route.duration == approx(ON_BEND / RATE + BEND_TIME, rel=1e-3)
    with pytest.raises(NoRouteError, match="max_steering_rate.*max_corner_deviation above 0"):
        path_planner(points, as_edges=False, **AS_DRAWN).plan("s", "g")


@pytest.mark.parametrize("rate", [0.05, 0.6])
def test_a_spline_has_no_step_to_stop_for(rate):
    curve = {"type": "bezier", "points": [[0, 0], [3, 0], [2, 4], [6, 4]]}
    vehicle = AS_DRAWN | {"max_steering_rate": rate}
    planner = planner_for({"a": (0, 0), "b": (6, 4)}, [("a-b", {"curve": curve})], **vehicle)
    path = checked(planner, "a", "b").sample(0.01)
    assert path.speed[(path.s > 0.01) & (path.s < path.s[-1] - 0.01)].min() > rate / 10
