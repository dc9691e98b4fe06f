"""Stops, turns on the spot and changes of gear between edges."""

import math

import pytest
from pytest import approx

from basp_planner import NoRouteError
from support.build import planner_for, straight_time

ELL = {"a": (0, 0), "b": (10, 0), "c": (10, 10)}
QUARTER_TURN = math.pi / 2 + 1


@pytest.mark.parametrize("vehicle", [{"max_corner_deviation": 0}, {"min_turning_radius": 0.2}])
def test_a_corner_that_cannot_be_rounded_is_turned_or_forbidden(vehicle):
    route = planner_for(ELL, ["a-b", "b-c"], **vehicle).plan("a", "c")
    assert route.duration == approx(2 * straight_time(10) + QUARTER_TURN)
    with pytest.raises(NoRouteError, match="'b'.*turn in place, which this vehicle cannot do"):
        planner_for(ELL, ["a-b", "b-c"], **vehicle, turn_in_place=False).plan("a", "c")


def test_a_node_can_forbid_turning():
    nodes = ELL | {"b": (10, 0, {"turn_in_place": False})}
    with pytest.raises(NoRouteError, match="forbidden there"):
        planner_for(nodes, ["a-b", "b-c"], max_corner_deviation=0).plan("a", "c")


def test_a_clockwise_rule_makes_a_left_turn_the_long_way():
    route = planner_for(ELL, ["a-b", ("b-c", {"turn_at_start": "cw"})]).plan("a", "c")
    assert route.duration == approx(2 * straight_time(10) + 3 * math.pi / 2 + 1)
    assert route.sample(0.05).angular_speed.max() <= 1e-12
    with pytest.raises(NoRouteError):
        planner_for(ELL, [("a-b", {"turn_at_end": "ccw"}), ("b-c", {"turn_at_start": "cw"})]).plan(
            "a", "c"
        )


def test_kinks_within_the_tolerance_do_not_add_up():
    nodes = {
        "a": (-10, 0),
        "b": (0, 0),
        **{f"k{i}": (10, 10 * math.tan(0.008 * i)) for i in (1, 2)},
    }
    planner = planner_for(
        nodes,
        ["a-b", ("b-k1", {"two_way": True}), "b-k2"],
        turn_in_place=False,
        max_corner_deviation=0,
    )
    assert planner.plan("a", "k1").duration == approx(straight_time(20), rel=1e-4)
    with pytest.raises(NoRouteError):
        planner.plan("a", "k2")


def test_a_required_heading_is_taken_on_the_way_through():
    nodes = {"a": (0, 0), "b": (10, 0, {"required_heading": math.pi / 2}), "c": (20, 0)}
    planner = planner_for(nodes, ["a-b", "b-c"])
    assert planner.plan("a", "c").duration == approx(2 * straight_time(10) + 2 * QUARTER_TURN)
    assert planner.plan("a", "b").sample(0.1).yaw[-1] == approx(math.pi / 2)


def test_a_change_of_gear_stops_and_keeps_the_yaw():
    planner = planner_for(
        {"a": (0, 0), "b": (10, 0), "c": (6, 0)},
        ["a-b", ("b-c", {"driving": "backward"})],
        turn_in_place=False,
    )
    route = planner.plan("a", "c")
    path = route.sample(0.05)
    assert route.duration == approx(straight_time(10) + straight_time(4, top=0.5))
    assert route.node_times == approx([0, straight_time(10), route.duration])
    assert (
        path.yaw == approx(0, abs=1e-9)
        and path.speed.min() == approx(-0.5)
        and path.x[-1] == approx(6)
    )


def test_either_gear_reverses_a_short_way_and_turns_for_a_long_one():
    planner = planner_for(
        {"a": (0, 0), "b": (1, 0), "c": (-30, 0)},
        [(e, {"driving": "either"}) for e in ("a-b", "a-c")],
    )
    assert planner.plan("a", "b", start_heading=math.pi).duration == approx(
        straight_time(1, top=0.5)
    )
    assert planner.plan("a", "c", start_heading=0).duration == approx(
        math.pi + 1 + straight_time(30)
    )


def test_a_lift_is_a_wait_between_levels():
    nodes = {
        "a": (0, 0),
        "low": (5, 0),
        "high": (5, 0, {"level": "2"}),
        "b": (10, 0, {"level": "2"}),
    }
    route = planner_for(nodes, ["a-low", ("low-high", {"dwell": 12}), "high-b"]).plan("a", "b")
    assert route.duration == approx(2 * straight_time(5) + 12)


def test_an_edge_that_bends_tighter_than_the_vehicle_can_is_not_used():
    bend = {"type": "arcs", "start_heading": 0, "segments": [{"length": math.pi, "curvature": 1}]}
    with pytest.raises(NoRouteError, match="'a-b'.*min_turning_radius"):
        planner_for(
            {"a": (0, 0), "b": (0, 2)}, [("a-b", {"curve": bend})], min_turning_radius=1.5
        ).plan("a", "b")
