import pytest
from pytest import approx

from support.build import planner_for
from support.closed_loop import Loop, assert_within_limits, route_trajectory_for


@pytest.fixture
def loop():
    nodes = {"a": (0, 0), "b": (8, 0), "c": (20, 0), "d": (24, 0)}
    return Loop(planner_for(nodes, ["a-b", "b-c", "c-d"]), "a")


def set_off(loop, source):
    if source == "goal":
        loop.drive("d")
    else:
        loop.follow(route_trajectory_for(loop.planner, loop.planner.plan("a", "d")))


def speeds(loop, start, end):
    return [state.speed for state in loop.truth if start <= state.x <= end]


@pytest.mark.parametrize("source", ["goal", "topic"])
def test_a_slowed_edge_is_obeyed_until_it_is_reopened(loop, source):
    set_off(loop, source)
    loop.run(2)
    loop.restrict(**{"b-c": 0.3})
    loop.run_until(lambda state: state.x > 9)
    loop.restrict()
    assert loop.finish()[1].reason == "SUCCESS" and not loop.warnings
    assert speeds(loop, 8, 9) == approx([0.3] * len(speeds(loop, 8, 9)), abs=0.01)
    assert min(speeds(loop, 1, 23)) > 0.28 and max(speeds(loop, 9, 20)) > 1.65
    assert_within_limits(loop)


@pytest.mark.parametrize("when", [0.02, 1.0])
def test_an_edge_reopened_while_planning_or_turning_is_driven_at_full_speed(when):
    loop = Loop(planner_for({"a": (0, 0), "b": (20, 0)}, ["a-b"], max_reverse_speed=0), "a", 3.0)
    loop.restrict(**{"a-b": 0.3})
    loop.drive("b")
    loop.run(when)
    loop.announce({})  # the planner still answers from before it
    loop.run(0.12)
    loop.limits = {}
    loop.run_until(lambda state: state.x > 8)
    assert loop.truth[-1].speed > 1.65


@pytest.mark.parametrize("source", ["goal", "topic"])
def test_a_slow_down_that_comes_too_late_brakes_to_the_limit_and_warns(loop, source):
    set_off(loop, source)
    loop.run_until(lambda state: state.x > 6)
    here = loop.truth[-1]
    loop.restrict(**{"b-c": 0.3})
    down_by = here.x + (here.speed**2 - 0.3**2) / (2 * 0.19) + 0.3  # the lag adds the last
    loop.run_until(lambda state: state.x > down_by + 1)
    assert max(speeds(loop, down_by, 20)) <= 0.305 and min(speeds(loop, 6, 20)) > 0.28
    assert len(loop.warnings) == 1 and "'b-c' to 0.3 m/s" in loop.warnings[0]
    assert_within_limits(loop)


def test_a_slow_down_is_obeyed_with_the_planner_silent(loop):
    set_off(loop, "goal")
    loop.run(2)
    loop.has_planner = False
    loop.restrict(**{"b-c": 0.8})
    assert loop.finish()[1].reason == "SUCCESS" and max(speeds(loop, 8, 20)) <= 0.805


def test_a_slow_planner_is_asked_from_further_ahead(loop):
    loop.restrict(**{"a-b": 0.3, "b-c": 0.3})
    loop.delay = 50
    set_off(loop, "goal")
    loop.run(4)
    loop.restrict()
    loop.run_until(lambda state: state.x > 10)
    assert loop.truth[-1].speed > 1.65


def test_a_closure_stops_a_route_from_the_topic(loop):
    set_off(loop, "topic")
    loop.run(2)
    loop.restrict(**{"b-c": 0})
    assert loop.finish()[1].reason == "EDGE_CLOSED" and loop.truth[-1].x < 8


def test_a_goal_sent_again_inside_a_closed_edge_backs_out_of_it():
    nodes = {"a": (0, 0), "b": (12, 0), "c": (25, 0), "round": (18, 4)}
    edges = [(name, {"two_way": True}) for name in ("a-b", "b-c", "b-round", "round-c")]
    loop = Loop(planner_for(nodes, edges), "a")
    loop.drive("c")
    loop.run_until(lambda state: state.x > 8)
    loop.restrict(**{"b-c": 0})
    assert loop.finish()[1].reason == "EDGE_CLOSED"
    stopped = loop.truth[-1].x
    assert 13 < stopped < 18
    loop.drive("c")
    assert loop.finish()[1].reason == "SUCCESS"
    assert (
        max(state.x for state in loop.truth if state.x < 24 and abs(state.y) < 0.1) < stopped + 0.05
    )
