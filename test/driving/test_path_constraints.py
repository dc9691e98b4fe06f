import math

import pytest
from pytest import approx

from basp_planner import RequestError
from basp_planner.driving.path_constraints import PathConstraints, SpeedCap
from basp_planner.driving.status import status_of
from support.build import planner_for, straight_time
from support.closed_loop import Loop, assert_within_limits, route_trajectory_for
from support.following import KINDS

LINE = {"a": (0, 0), "b": (8, 0), "c": (12, 0), "d": (20, 0)}, ["a-b", "b-c", "c-d"]


def following(constraints, roadmap=LINE, goal="d", **base):
    planner = planner_for(*roadmap)
    loop = Loop(planner, "a", **base)
    loop.follow(route_trajectory_for(planner, planner.plan("a", goal, start_heading=0.0)))
    assert loop.follower.set_constraints(constraints)
    return loop


def test_a_cap_is_kept_and_costs_no_more_than_it_must():
    loop = following(PathConstraints((SpeedCap(8, 12, 0.5),)))
    drive, why = loop.finish()
    quickest = straight_time(8, end=0.5) + 4 / 0.5 + straight_time(8, start=0.5)
    assert why.reason == "SUCCESS" and drive.driven_time == approx(quickest, rel=0.025)
    assert max(state.speed for state in loop.truth if 8 <= state.x <= 12) <= 0.505
    assert_within_limits(loop)


@pytest.mark.parametrize("name", ["default", "commands 0.2 s late", "MuJoCo, loaded"])
def test_it_waits_short_of_a_stop_and_goes_on_when_that_moves(name):
    loop = following(PathConstraints(stop_at=0.0), goal="b", **KINDS[name].base)
    for stop_at, wait in ((0.0, 1), (0.1, 3), (6.0, 12), (6.5, 5)):
        assert loop.follower.set_constraints(PathConstraints(stop_at=stop_at))
        loop.run(wait)
        assert stop_at - 0.02 <= loop.truth[-1].x and loop.points[:, 0].max() <= stop_at + 1e-3
        assert not loop.sent[-10:].any() and status_of(loop.follower).state == "DRIVING"
    loop.follower.set_constraints(PathConstraints(stop_at=8.0))
    assert loop.finish()[1].reason == "SUCCESS" and loop.truth[-1].x == approx(8, abs=0.02)
    assert_within_limits(loop)


def test_a_stop_that_stays_beyond_the_braking_distance_costs_nothing():
    loop = following(PathConstraints())
    while loop.follower.active_drive:
        assert loop.follower.set_constraints(PathConstraints(stop_at=loop.truth[-1].x + 9))
        loop.run(0.5)
    assert loop.endings[-1][0].driven_time == approx(straight_time(20), rel=0.02)


def test_a_stop_that_comes_too_late_is_reported_and_braked_for():
    loop = following(PathConstraints(), goal="b")
    loop.run_until(lambda state: state.x > 2)
    here = loop.truth[-1]
    assert not loop.follower.set_constraints(PathConstraints(stop_at=3.0))
    loop.run(8)
    assert loop.truth[-1].x == approx(here.x + here.speed**2 / (2 * 0.19), abs=0.4)
    loop.follower.set_constraints(PathConstraints())
    assert loop.finish()[1].reason == "SUCCESS"


def test_it_stops_before_a_turn_on_the_spot_and_counts_reversing_as_distance():
    corner = {"a": (0, 0), "b": (2, 0), "c": (2, 2)}, ["a-b", ("b-c", {"driving": "backward"})]
    planner = planner_for(*corner, max_corner_deviation=0)
    loop = Loop(planner, "a")
    loop.follow(route_trajectory_for(planner, planner.plan("a", "c", start_heading=0.0)))
    for stop_at, pose in ((2.0, (2, 0, 0)), (3.0, (2, 1, -math.pi / 2))):
        loop.follower.set_constraints(PathConstraints(stop_at=stop_at))
        loop.run(10)
        rest = loop.truth[-1]
        assert (rest.x, rest.y, rest.yaw) == approx(pose, abs=0.02)


def test_distances_run_on_through_a_reroute_and_a_plan_from_rest():
    nodes = {"a": (0, 0), "b": (10, 0), "c": (14, 0), "d": (12, 2), "e": (12, -3)}
    loop = Loop(planner_for(nodes, ["a-b", "b-c", "b-d", "d-c", "b-e", "e-c"]), "a")
    loop.drive("c")
    loop.follower.set_constraints(PathConstraints((SpeedCap(0, math.inf, 0.6),), stop_at=3.0))
    loop.run(3)
    loop.restrict(**{"b-c": 0})
    loop.run(7)
    assert loop.truth[-1].x == approx(2.99, abs=0.01) and loop.follower.active_drive.routes == 2
    loop.restrict(**{"b-c": 0, "b-d": 0})
    loop.run(2)
    loop.follower.set_constraints(PathConstraints(stop_at=4.0))
    loop.run(6)
    assert loop.truth[-1].x == approx(3.99, abs=0.01) and loop.follower.active_drive.routes == 3
    assert loop.sent[:, 0].max() <= 0.6
    assert_within_limits(loop)


@pytest.mark.parametrize(
    "make",
    [
        lambda: SpeedCap(2, 1, 0.5),
        lambda: SpeedCap(1, 2, 0),
        lambda: SpeedCap(1, 2, math.nan),
        lambda: PathConstraints(stop_at=math.nan),
    ],
)
def test_constraints_that_mean_nothing_are_refused(make):
    with pytest.raises(RequestError):
        make()
