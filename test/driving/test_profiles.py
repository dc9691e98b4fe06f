"""Drives in load profiles, in closed loop. Unless a test says so, only the planner has the profiles."""

import numpy as np
import pytest
from pytest import approx

from basp_planner import Planner, Vehicle
from basp_planner.model.conditions import Conditions
from basp_planner.model.drive_limits import limits_in_force
from support.announcer import Announcer
from support.build import document, roadmap_of
from support.closed_loop import DT, Loop, route_trajectory_for

OWN = {"max_speed": 1.5, "max_acceleration": 1.0, "max_deceleration": 1.0}
LOADED = {"max_speed": 0.8, "max_acceleration": 0.5, "max_deceleration": 0.4}
NODES = {"a": (0, 0), "b": (6, 0), "c": (8, 0), "d": (7, 0.5)}


def planner(profiles=None, **options_of_b_c):
    """Return a planner for a lane a-b-c, where b-d-c is a bypass."""
    roadmap = roadmap_of(document(NODES, ["a-b", ("b-c", options_of_b_c), "b-d", "d-c"]))
    profiles = {"loaded": LOADED} if profiles is None else profiles
    return Planner(roadmap, Vehicle(**OWN, profiles=profiles))


def loop_for(planner, **followers_profiles):
    loop = Loop(planner, "a")
    loop.follower.set_vehicle(Vehicle(**OWN, profiles=followers_profiles))
    return loop


def under_way(profile):
    loop = loop_for(planner())
    loop.drive("c", profile=profile)
    loop.run_until(lambda state: state.x > 2)
    return loop


@pytest.fixture(scope="module")
def starts():
    return {profile: under_way(profile) for profile in ("", "loaded")}


@pytest.fixture
def loaded(starts):
    return starts["loaded"].fork()


@pytest.fixture
def unloaded(starts):
    return starts[""].fork()


def speeds(loop, since=0):
    return loop.sent[since:, 0]


def hardest_braking(loop, since=0):
    return -np.diff(speeds(loop, since)).min() / DT


def takes_the_bypass(loop):
    return loop.points[:, 1].max() > 0.4


def follow(loop, profile, planned_for):
    route = loop.planner.plan("a", "c", profile=planned_for)
    drive = loop.new_drive(profile=profile)
    loop.follower.follow(drive, route_trajectory_for(loop.planner, route), 0.0)


def test_a_profile_is_kept_through_a_reroute(loaded):
    loaded.restrict(**{"b-c": 0.0})
    drive, why = loaded.finish()
    assert (why.reason, drive.routes) == ("SUCCESS", 2) and takes_the_bypass(loaded)
    assert speeds(loaded).max() == approx(0.8, abs=0.01)


@pytest.mark.parametrize("is_given", [False, True])
def test_a_stop_brakes_as_gently_as_the_planners_profile(is_given):
    loop = loop_for(planner())
    follow(loop, "loaded", "loaded") if is_given else loop.drive("c", profile="loaded")
    loop.run_until(lambda state: state.x > 1)
    loop.has_odometry = False
    assert loop.finish()[1].reason == "NO_ODOMETRY"
    assert 0.35 < hardest_braking(loop) <= 0.4 + 1e-6


def test_an_unknown_profile_is_refused_and_the_drive_goes_on(loaded):
    loaded.drive("b", profile="laoded")
    follow(loaded, "laoded", "loaded")
    (_, goal), (_, route) = loaded.endings
    assert (goal.reason, goal.plan_error, route.reason) == ("PLANNING_FAILED", 3, "BAD_TRAJECTORY")
    assert "'unloaded', 'loaded'" in goal.message and "'unloaded', 'loaded'" in route.message
    drive, why = loaded.finish()
    assert (drive.goal, drive.routes, why.reason) == ("c", 1, "SUCCESS")


def test_a_refused_route_leaves_the_load_as_it_was(loaded):
    follow(loaded, "", "")  # it starts 2 m behind the vehicle
    loaded.announce({})
    assert loaded.finish()[1].reason == "BAD_TRAJECTORY"
    assert hardest_braking(loaded) <= 0.4 + 1e-6


def test_a_slower_profile_holds_from_the_moment_of_its_goal(unloaded):
    since = len(unloaded.commands)
    unloaded.drive("c", profile="loaded")
    assert unloaded.finish()[1].reason == "SUCCESS"
    after = speeds(unloaded, since)
    slowed_at = int(np.argmax(after <= 0.8))
    assert (np.diff(after[: slowed_at + 1]) <= 0).all() and slowed_at * DT <= (
        1.5 - 0.8
    ) / 0.4 + 0.1
    assert after[slowed_at:].max() <= 0.8
    assert hardest_braking(unloaded, since + slowed_at) <= 0.4 + 1e-6


def test_a_goal_with_no_profile_speeds_up_without_a_stop(loaded):
    since = len(loaded.commands)
    loaded.drive("c")
    loaded.run_until(lambda state: state.x > 6)
    assert speeds(loaded, since).min() > 0.75 and speeds(loaded).max() > 1.45


@pytest.mark.parametrize("on_the_planner", [True, False])
def test_a_lowered_limit_of_the_profile_slows_the_drive(loaded, on_the_planner):
    profiles = {"loaded": LOADED | {"max_speed": 0.4}}
    if on_the_planner:
        loaded.replace_planner(planner(profiles))
    else:
        loaded.follower.set_vehicle(Vehicle(**OWN, profiles=profiles))
    loaded.run((0.8 - 0.4) / 0.4 + 0.1)
    since = len(loaded.commands)
    loaded.run(2.0)
    assert speeds(loaded, since) == approx(0.39, abs=0.01)


def test_a_removed_profile_ends_the_drive_within_its_limits(loaded):
    loaded.replace_planner(planner(profiles={}))
    why = loaded.finish()[1]
    assert why.reason == "PLANNING_FAILED" and "unknown profile 'loaded'" in why.message
    assert hardest_braking(loaded) <= 0.4 + 1e-6 and loaded.truth[-1].x < 3


@pytest.mark.parametrize(("followers", "top_speed"), [({}, 1.5), ({"empty": {"max_speed": 2}}, 2)])
def test_a_faster_profile_needs_the_followers_consent(followers, top_speed):
    loop = loop_for(planner({"empty": {"max_speed": 2.0}}), **followers)
    loop.drive("c", profile="empty")
    assert loop.finish()[1].reason == "SUCCESS"
    assert speeds(loop).max() == approx(top_speed, rel=0.01)
    assert bool(loop.warnings) == (not followers)


@pytest.mark.parametrize(
    ("followers", "ending"), [({}, "BAD_TRAJECTORY"), ({"loaded": LOADED}, "SUCCESS")]
)
def test_a_given_route_goes_on_while_either_node_has_its_profile(followers, ending):
    loop = loop_for(planner(), **followers)
    follow(loop, "loaded", "loaded")
    loop.run(2.0)
    loop.replace_planner(planner(profiles={}))
    assert loop.finish()[1].reason == ending and hardest_braking(loop) <= 0.4 + 1e-6


def test_a_restarted_planner_with_the_same_profiles_disturbs_nothing(loaded):
    loaded.announcer = Announcer(planner())
    loaded.announce({})
    drive, why = loaded.finish()
    assert (why.reason, drive.routes) == ("SUCCESS", 1)


def test_the_planners_profile_brings_its_steering_and_never_widens_a_limit():
    forks = {"wheelbase": 1.2, "max_steering_rate": 0.6, "max_steering_angle": 1.0}
    turns = {"turn_in_place": False, "min_turning_radius": 2.0}
    announcer = Announcer(planner({"forks": forks | turns | {"max_speed": 3.0, "max_jerk": 0.5}}))
    conditions = announcer.after(Conditions(), {}).for_profile("forks")
    own = Vehicle(**OWN, profiles={"forks": {"max_jerk": 2.0}})
    assert limits_in_force(own, conditions) == Vehicle(**OWN, **forks, **turns, max_jerk=2.0)


def test_a_goal_waits_for_the_limits_of_its_profile():
    loop = loop_for(planner())
    loop.follower.conditions = Conditions()
    loop.drive("c", profile="loaded")
    loop.run(1.0)
    assert not speeds(loop).any()
    loop.announce({})
    loop.run_until(lambda state: state.x > 0.1)


def test_an_edge_that_comes_to_bar_the_profile_is_avoided(loaded):
    loaded.replace_planner(barring_loads())
    assert loaded.finish()[1].reason == "SUCCESS" and takes_the_bypass(loaded)


def barring_loads():
    edges = ["a-b", ("b-c", {"profiles": ["unloaded"]}), "b-d", "d-c"]
    return Planner(roadmap_of(document(NODES, edges)), Vehicle(**OWN, profiles={"loaded": LOADED}))


@pytest.mark.parametrize(("profile", "ending"), [("loaded", "EDGE_CLOSED"), ("", "SUCCESS")])
def test_a_given_route_stops_only_if_its_own_profile_is_barred(profile, ending):
    loop = loop_for(planner())
    follow(loop, profile, profile)
    loop.run(1.0)
    loop.replace_planner(barring_loads())
    assert loop.finish()[1].reason == ending


def test_a_penalty_or_a_further_profile_stops_no_given_route():
    loop = loop_for(planner())
    follow(loop, "", "")
    loop.run(1.0)
    loop.replace_planner(planner({"loaded": LOADED, "long": {"turn_in_place": False}}, penalty=60))
    assert loop.finish()[1].reason == "SUCCESS" and not takes_the_bypass(loop)


def test_a_new_penalty_sends_a_goal_round_without_a_stop(unloaded):
    since = len(unloaded.commands)
    unloaded.replace_planner(planner(penalty=60))
    unloaded.run_until(lambda state: state.x > 5)
    assert speeds(unloaded, since).min() > 0.5
    assert unloaded.finish()[1].reason == "SUCCESS" and takes_the_bypass(unloaded)
