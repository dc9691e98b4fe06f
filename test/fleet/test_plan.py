import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from basp_planner import (
    NoRouteError,
    Planner,
    PlanningTimeoutError,
    RequestError,
    Vehicle,
    load_roadmap,
    plan_fleet,
)
from basp_planner.model.scenario import Scenario, VehicleConfig
from support import movingai
from support.build import CAR, document, roadmap_of, straight_time
from support.drawings import random_drawing, random_vehicle
from support.fleet_checker import assert_safe
from support.fleets import crossing, lane, scenario, two_way
from support.shared import DATA, shared


def planned(fleet, time_limit=0.3):
    """Return a plan that is safe, and that has each vehicle on its goal just when it says."""
    plan = plan_fleet(fleet, time_limit=time_limit if len(fleet.vehicles) > 5 else 20)
    states = list(plan.sample(0.05))
    assert_safe(fleet, states)
    for index, config in enumerate(fleet.vehicles):
        goals = [fleet.roadmap.nodes[name] for name in fleet.nodes_of(config.goal, "")]
        poses = np.array([(state.x[index], state.y[index], state.yaw[index]) for state in states])
        assert min(math.dist(poses[-1, :2], (goal.x, goal.y)) for goal in goals) < 0.031
        moving = np.flatnonzero(abs(poses - poses[-1]).max(axis=1) > 1e-9)
        if len(moving):
            assert 0.05 * moving[-1] == approx(plan.vehicles[config.id].duration, abs=0.06)
    return plan


def assert_alone_is_exact(roadmap, vehicle, start, goal, heading=None, goal_heading=None):
    fleet = Scenario(
        roadmap, {"t": vehicle}, [VehicleConfig("v", "t", start, heading, goal, goal_heading)]
    )
    try:
        route = Planner(roadmap, vehicle).plan(
            start, goal, start_heading=heading, goal_heading=goal_heading
        )
    except NoRouteError:
        with pytest.raises(NoRouteError, match="vehicle 'v': no route"):
            plan_fleet(fleet)
        return
    plan = plan_fleet(fleet)
    assert plan.total_time == plan.lower_bound == route.duration
    path, states = route.sample(0.25), list(plan.sample(0.25))
    places = [complex(state.x[0], state.y[0]) for state in states]
    assert places[: len(path.t) - 1] == approx(list(path.x + 1j * path.y)[:-1], abs=0.003)


@pytest.mark.parametrize("seed", range(16))  # each pair of the headings below
def test_one_vehicle_drives_exactly_the_planners_route(seed):
    roadmap = roadmap_of(random_drawing(seed, gears=seed % 2))
    vehicle = Vehicle(**random_vehicle(seed), max_corner_deviation=[0, 0.05, 0.5][seed % 3])
    names, headings = list(roadmap.nodes), [None, 1.0, None, -2.0]
    assert_alone_is_exact(roadmap, vehicle, names[0], names[-1])
    trip = names[seed % len(names)], names[seed // 2 % len(names)]
    assert_alone_is_exact(roadmap, vehicle, *trip, headings[seed % 4], headings[seed // 4 % 4])


@pytest.mark.parametrize("vehicle", [{}, CAR, {"avoid_reversing": True}])
def test_that_holds_on_every_kind_of_edge(vehicle):
    roadmap = load_roadmap(DATA / "native_v1.yaml")
    for goal in [*roadmap.nodes, *roadmap.stations]:
        assert_alone_is_exact(roadmap, Vehicle(**vehicle), "home", goal)


def test_vehicles_pass_a_crossing_seconds_apart_at_full_speed():
    plan = planned(scenario(crossing(), ["w>e", "s>n"]))
    first, second = sorted(trip.duration for trip in plan.vehicles.values())
    assert (first, plan.lower_bound) == approx((straight_time(40), 2 * straight_time(40)))
    # The bodies share 2.4 m of each lane, and a move of up to 1 m at either end.
    assert 2.4 / 1.7 <= second - first <= 4.4 / 1.7


@pytest.mark.parametrize("bay", [5, 15, 25])
def test_two_vehicles_swap_the_ends_of_a_lane_with_one_bay(bay):
    plan = planned(scenario(lane(bay=bay), ["0>30", "30>0"]))
    assert plan.total_time < 2.6 * plan.lower_bound


def test_a_vehicle_on_its_goal_steps_aside_and_comes_back():
    plan = planned(scenario(lane(), ["0>30", "15>15"]))
    assert plan.vehicles["v1"].duration > plan.vehicles["v1"].unobstructed == 0


def test_with_no_bay_it_says_who_blocks_whom():
    with pytest.raises(NoRouteError, match="'v0' is blocked by 'v1'"):
        plan_fleet(scenario(lane(bay=None), ["0>30", "30>0"]), time_limit=60)


def test_the_time_limit_ends_the_search():
    with pytest.raises(PlanningTimeoutError, match="time limit"):
        plan_fleet(scenario(lane(), ["0>30", "30>0"]), time_limit=1e-9)


@pytest.mark.parametrize(("width", "meets"), [(1.29, False), (1.31, True)])
def test_bodies_on_neighbouring_lanes_conflict_by_their_width(width, meets):
    nodes = {"a": (0, 0), "b": (20, 0), "c": (15, 1.5), "d": (5, 1.5)}
    fleet = scenario(two_way(nodes, ["a-b", "c-d"]), ["a>b", "c>d"], width=width)
    if meets:
        with pytest.raises(NoRouteError, match="blocked by"):
            plan_fleet(fleet, time_limit=60)
    else:
        plan = planned(fleet)
        assert plan.total_time == plan.lower_bound


def test_a_long_body_does_not_swing_through_a_neighbour():
    nodes = {"a": (0, 0), "b": (8, 0), "c": (8, 8), "p": (9.5, -1.5), "q": (20, -1.5)}
    types = {"long": Vehicle(length=3, body_offset=-1), "disc": Vehicle(radius=0.3)}
    configs = [VehicleConfig("l", "long", "a", 0.0, "c"), VehicleConfig("d", "disc", "p", 0.0, "p")]
    plan = planned(
        Scenario(two_way(nodes | {"p": (7.5, -1.8)}, ["a-b", "b-c", "p-q"]), types, configs)
    )
    assert plan.vehicles["d"].duration > 5


def tower():
    """Three levels, each with a lane from "in" through a lift's cabin to "out"."""
    nodes, edges = {}, ["cabin0-cabin1", "cabin1-cabin2"]
    for level in "012":
        for name, x in (("in", -8), ("cabin", 0), ("out", 8)):
            nodes[name + level] = x, 0, {"level": level}
        edges += [f"in{level}-cabin{level}", f"cabin{level}-out{level}"]
    listed = [(name, {"dwell": 4 * (name.count("cabin") == 2), "two_way": True}) for name in edges]
    return roadmap_of(document(nodes, listed))


def test_levels_are_apart_and_a_lift_holds_one_vehicle():
    fleet = scenario(tower(), ["in0>out1", "in2>out2", "in1>out0"])
    states = list(planned(fleet).sample(0.05))
    assert states[0].level == ["0", "2", "1"] and states[-1].level == ["1", "2", "0"]
    assert max((abs(state.x) < 0.7).sum() for state in states) == 1


@pytest.mark.parametrize(
    ("trips", "words"),
    [
        (["0>30", "0>20"], "'v0' and 'v1' overlap at their starts"),
        (["0>30", "1>20"], "'v0' and 'v1' overlap at their starts, '0' and '1'"),
        (["0>30", "5>30"], "'v0' and 'v1' share the goal '30'"),
        (["0>29", "5>30"], "would overlap at their goals, '29' and '30'"),
        (["0>30", "5"], "'v1' has no goal"),
        ([], "no vehicles"),
    ],
)
def test_bad_input_is_named(trips, words):
    with pytest.raises(RequestError, match=words):
        plan_fleet(scenario(lane(step=1), trips))


def test_two_vehicles_may_share_a_station_of_two_nodes():
    nodes = {"w": (-9, 0), "o": (0, 0), "e": (9, 0), "p": (0, 5), "q": (0, -5)}
    edges = [(name, {"two_way": True}) for name in ("w-o", "e-o", "o-p", "o-q")]
    roadmap = roadmap_of(document(nodes, edges, stations={"dock": ["p", "q"]}))
    *_, last = planned(scenario(roadmap, ["w>dock", "e>dock"])).sample(1)
    assert sorted(last.y) == approx([-5, 5])


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"seed": -1}, {"time_limit": math.nan}])
def test_bad_options_are_refused(options):
    with pytest.raises(RequestError, match=next(iter(options))):
        plan_fleet(scenario(lane(), ["0>30"]), **options)


def test_a_movingai_scenario_is_solved():
    shared("fleet/movingai")
    fleet = movingai.scenario(movingai.RANDOM, 1, 25)
    plan = plan_fleet(replace(fleet, vehicles=fleet.vehicles[:12]), time_limit=3)
    assert_safe(replace(fleet, vehicles=fleet.vehicles[:12]), plan.sample(0.1))
    assert plan.lower_bound <= plan.total_time <= plan.first_total_time <= 1.2 * plan.lower_bound


def test_one_vehicle_needs_nothing_of_the_fleet():
    code = """if True:
        import sys, basp_planner, basp_planner.cli.main
        basp_planner.Planner
        print([name for name in sys.modules if name.startswith(("shapely", "basp_planner.fleet"))])"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_two_that_must_wait_for_each_other_in_a_crowd_get_room_for_that():
    shared("fleet/movingai")
    fleet = movingai.scenario(movingai.RANDOM, 4, 100)

    def enough(share):
        raise StopIteration  # the first plan has been found

    with pytest.raises(StopIteration):
        plan_fleet(fleet, time_limit=600, on_progress=enough)
