"""Orders for a vehicle with load profiles, steering or a jerk limit. Only the planner has the profiles."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from basp_planner import Planner, Roadmap, Vehicle
from support.build import planner_for
from support.master_loop import MasterLoop, yard

PROFILES = {"loaded": {"max_speed": 0.8}, "empty": {"max_speed": 2.5}}


@pytest.fixture(scope="module")
def planner():
    return yard(profiles=PROFILES)


def under_way(planner, profile):
    loop = MasterLoop(planner)
    loop.master.vehicle = Vehicle()
    loop.drive("40", profile=profile)
    loop.reach(3)
    return loop


def top_speed(orders):
    return max(edge["maxSpeed"] for order in orders for edge in order["edges"])


def with_edge(planner, name, **fields):
    edges = {**planner.roadmap.edges, name: replace(planner.roadmap.edges[name], **fields)}
    return Planner(Roadmap(planner.roadmap.nodes.values(), edges.values()), planner.vehicle)


@pytest.mark.parametrize("change", [{"profiles": ("unloaded",)}, {"penalty": 60.0}])
def test_an_update_keeps_the_profile_and_avoids_a_barred_or_penalized_edge(planner, change):
    loop = under_way(planner, "loaded")
    loop.replace_planner(with_edge(planner, "30-35", **change))
    assert loop.finish() == "SUCCESS" and not loop.sent("cancelOrder")
    assert "bypass" in loop.vehicle.passed and top_speed(loop.vehicle.orders) == 0.8


@pytest.mark.parametrize("change", [{"profiles": ("loaded",)}, {"penalty": 60.0}])
def test_a_change_of_the_base_that_does_not_bar_the_profile_cancels_nothing(planner, change):
    loop = under_way(planner, "loaded")
    loop.replace_planner(with_edge(planner, "5-10", **change))
    assert loop.finish() == "SUCCESS" and not loop.sent("cancelOrder")


def test_a_goal_in_another_profile_gets_a_new_order_from_rest(planner):
    loop = under_way(planner, "")
    old_orders = len(loop.vehicle.orders)
    loop.drive("10", profile="loaded")
    assert loop.finish() == "SUCCESS" and len(loop.sent("cancelOrder")) == 1
    assert top_speed(loop.vehicle.orders[:old_orders]) == 1.7
    assert top_speed(loop.vehicle.orders[old_orders:]) == 0.8


def test_an_unknown_profile_is_refused_and_the_order_goes_on(planner):
    loop = under_way(planner, "")
    loop.drive("10", profile="laoded")
    assert loop.endings[0].reason == "PLANNING_FAILED" and "'loaded'" in loop.endings[0].message
    assert loop.finish() == "SUCCESS" and not loop.sent("cancelOrder")


def test_a_lowered_profile_slows_the_order_and_a_removed_one_cancels_it(planner):
    loop = under_way(planner, "loaded")
    old_orders = len(loop.vehicle.orders)
    loop.replace_planner(yard(profiles={"loaded": {"max_speed": 0.5}}))
    loop.reach(8)
    assert top_speed(loop.vehicle.orders[old_orders:]) == 0.5
    loop.replace_planner(yard())
    assert loop.finish() == "PLANNING_FAILED" and len(loop.sent("cancelOrder")) == 2


@pytest.mark.parametrize(("own_profiles", "speed"), [({}, 1.7), (PROFILES, 2.5)])
def test_a_faster_profile_needs_the_nodes_consent(planner, own_profiles, speed):
    loop = MasterLoop(planner)
    loop.master.vehicle = Vehicle(profiles=own_profiles)
    loop.drive("40", profile="empty")
    loop.reach(3)
    assert top_speed(loop.vehicle.orders) == speed


@pytest.mark.parametrize(
    ("profile", "last_released"),
    [({}, "15"), ({"max_deceleration": 0.1}, "20"), ({"max_jerk": 0.02}, "20")],
)
def test_the_base_covers_the_profiles_braking_distance(profile, last_released):
    """At 1.7 m/s, the lead is 3.4 m. Braking takes 7.6 m, 14.5 m, and 7.6 + 8.1 m."""
    loop = MasterLoop(yard(profiles={"loaded": profile}))
    loop.master.vehicle = Vehicle()
    loop.drive("40", profile="loaded")
    loop.until(lambda: loop.vehicle.orders)
    released = [node["nodeId"] for node in loop.vehicle.orders[0]["nodes"] if node["released"]]
    assert released[-1] == last_released


def test_the_speed_caps_of_a_curve_keep_the_steering_rate():
    """On the parabola y = x^2 / 4, the curvature and the steering angle have closed forms."""
    curve = {"type": "bezier", "points": [[0, 0], [2, 0], [4, 4]]}
    forks = {"forks": {"wheelbase": 1.2, "max_steering_rate": 0.1}}
    planner = planner_for({"a": (0, 0), "b": (4, 4)}, [("a-b", {"curve": curve})], profiles=forks)
    loop = MasterLoop(planner)
    loop.drive("b", profile="forks")
    assert loop.finish() == "SUCCESS"

    x = np.linspace(0, 4, 4001)
    stretch = np.hypot(1, x / 2)
    steering_per_metre = abs(np.gradient(np.arctan(1.2 * 0.5 / stretch**3), x)) / stretch
    rates = []
    for order in loop.vehicle.orders:
        ends = [node["nodePosition"]["x"] for node in order["nodes"]]
        for edge, (begin, end) in zip(order["edges"], pairwise(ends), strict=True):
            rates.append(edge["maxSpeed"] * steering_per_metre[(begin <= x) & (x <= end)].max())
    # The caps are for the planner's chain of clothoids, whose curvature changes a little more evenly.
    assert 0.09 < max(rates) <= 0.1 * 1.025
