import numpy as np
import pytest

from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.model.drive import StopReason
from basp_planner.model.trajectory import Trajectory
from support.build import planner_for
from support.closed_loop import Loop, assert_within_limits, cross_track, route_trajectory_for
from support.following import AGILE, KINDS, drive, trial
from support.shared import WAREHOUSE, shared

ZIGZAG = (
    {"a": (0, 0), "b": (3, 0), "c": (5, 1.5), "d": (7, 0), "e": (7, -2)},
    ["a-b", "b-c", "c-d", "d-e"],
)


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_vehicle_and_base_keeps_to_its_first_route(name):
    kind = KINDS[name]
    planner = planner_for(*ZIGZAG, **kind.vehicle)
    heading = 2.0 if planner.vehicle.turn_in_place else 0.0
    goal = "c" if name == "slow" else "d"  # at 0.15 m/s, one corner takes long enough
    run = drive(planner, planner.plan("a", goal, start_heading=heading), **kind.base)
    assert run.reason == "SUCCESS" and run.off_path <= 0.05 and run.off_goal <= 0.02
    assert_within_limits(run.loop)


@pytest.mark.parametrize(
    "file",
    [lambda: WAREHOUSE, lambda: shared("layouts/nav2/warehouse.geojson")],
    ids=["ours", "nav2"],
)
def test_noisy_routes_are_tracked_closely_and_on_time(file):
    run = trial(file(), KINDS["default"], seed=0)  # ./dev long following drives many more
    assert run.reason == "SUCCESS" and run.off_path <= 0.05 and run.off_goal <= 0.02
    assert run.driven_time == pytest.approx(run.route.duration, rel=0.02, abs=0.5)
    assert_within_limits(run.loop)


def foreign(heading, period):
    """Drive 12 m at up to 0.75 m/s with the yaw `heading(s)`, whatever that asks of a vehicle."""
    t = np.arange(0, 20.0005, 0.001)
    speed = np.minimum(0.1875 * np.minimum(t, 20 - t), 0.75).clip(0)
    s = np.cumsum(speed) * 0.001
    yaw = heading(s)
    place = np.cumsum(speed * np.exp(1j * yaw)) * 0.001
    fine = Trajectory(t, s, place.real, place.imag, yaw, speed, 0 * t, 0 * t)
    return fine, Trajectory(*(column[:: round(period * 1000)] for column in vars(fine).values()))


@pytest.mark.parametrize(
    ("heading", "period"),
    [
        (lambda s: 1.5 - abs(s - 6).clip(0, 1.5), 0.05),
        (lambda s: 1.5 - abs(s - 6).clip(0, 1.5), 0.5),
        (lambda s: 0.4 * (s > 4) - 0.4 * (s > 8), 0.05),
    ],
    ids=["an S of arcs", "coarse samples", "kinks"],
)
def test_a_trajectory_that_no_vehicle_could_keep_is_driven_slower(heading, period):
    fine, given = foreign(heading, period)
    loop = Loop(planner_for(*ZIGZAG, max_angular_acceleration=0.3), "a")
    loop.follow(RouteTrajectory("foreign", given, [], []))
    ended, why = loop.finish()
    assert why.reason == "SUCCESS" and 20.5 < ended.driven_time < 40
    assert cross_track(loop.points, fine) <= 0.03
    assert_within_limits(loop)


@pytest.mark.parametrize("agility", [1.0, 0.3])
def test_a_start_beside_the_path_is_closed_without_swinging(agility):
    planner = planner_for({"a": (0, 0), "b": (8, 0)}, ["a-b"], max_angular_acceleration=agility)
    loop = Loop(planner, "a", yaw=0.4, command_delay=0.2)
    loop.simulator.truth = loop.simulator.truth._replace(y=0.2)
    loop.follow(route_trajectory_for(planner, planner.plan("a", "b")))
    assert loop.finish()[1].reason == "SUCCESS"
    assert loop.points[:, 1].min() > -0.03 and abs(loop.truth[-1].y) < 0.01


@pytest.mark.parametrize(("reason", "push"), [("TRACKING_ERROR", 0.35), ("CANCELLED", 0.1)])
def test_it_steers_back_to_the_path_while_it_brakes(reason, push):
    loop = Loop(planner_for({"a": (0, 0), "b": (30, 0)}, ["a-b"]), "a")
    loop.drive("b")
    loop.run(8)
    pushed = loop.simulator.truth = loop.simulator.truth._replace(y=push, yaw=0.1)
    if reason == "CANCELLED":
        loop.follower.stop(StopReason(reason, ""))
    assert loop.finish()[1].reason == reason and abs(loop.truth[-1].y) < 0.03
    assert loop.truth[-1].x - pushed.x < pushed.speed**2 / (2 * 0.19) + 0.3
    assert_within_limits(loop)


@pytest.mark.parametrize("when", np.arange(2.0, 4.5, 0.5))
def test_braking_in_a_bend_keeps_the_path_and_the_yaw_acceleration(when):
    # Its brakes alone could change the yaw rate in these bends faster than it may.
    planner = planner_for(*ZIGZAG, **AGILE | {"max_angular_acceleration": 0.8})
    loop, route = Loop(planner, "a"), planner.plan("a", "e", start_heading=0.0)
    loop.follow(route_trajectory_for(planner, route))
    loop.run(when)
    loop.follower.stop(StopReason("CANCELLED", ""))
    assert loop.finish()[1].reason == "CANCELLED"
    assert cross_track(loop.points, route.sample(0.01)) <= 0.03
    assert_within_limits(loop)


def test_a_route_of_no_length_arrives_without_moving(warehouse):
    loop = Loop(warehouse, "dock")
    loop.follow(route_trajectory_for(warehouse, warehouse.plan("dock", "dock", start_heading=0.0)))
    assert loop.finish()[1].reason == "SUCCESS" and not loop.sent.any()


def test_a_trajectory_that_ends_moving_is_kept_to_its_end_and_then_stopped():
    planner = planner_for({"a": (0, 0), "b": (5, 0)}, ["a-b"])
    loop = Loop(planner, "a")
    loop.follow(route_trajectory_for(planner, planner.plan("a", "b", goal_speed=0.6)))
    loop.run_until(lambda state: state.x > 5)
    assert loop.truth[-1].speed == pytest.approx(0.6, abs=0.03)
    assert loop.finish()[1].reason == "TRACKING_ERROR"
    assert loop.truth[-1].x == pytest.approx(5 + 0.6**2 / (2 * 0.19), abs=0.06)
