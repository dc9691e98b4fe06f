"""The work of routing and retiming depends on the size of the plans, and not on their times."""

import numpy as np
import pytest
from pytest import approx

from basp_planner.errors import BaspError
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import TourStage, plan_cost
from basp_planner.fleet.schedule.traffic.retiming import retime
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from support.build import straight_time
from support.fleets import lane, scenario

TICK = 0.1  # [s]
DAY = 86_400.0  # [s]
MOST_STEPS = 3000  # of a rehearsal: five minutes, tick by tick
MOST_LABELS = 3000


def router_for(starts, slow_edge_speed=np.inf):
    """Return a router on a lane of 30 m, with a limit [m/s] on its 5 m from "10" to "15"."""
    plant = PlantModel(scenario(lane(bay=None), starts))
    tracks = plant.tracks
    slowed = np.flatnonzero(tracks.moves.used["edge"] == plant.edge_ids.index("10-15"))
    tracks.limit_speed(slowed, np.full(len(slowed), slow_edge_speed))
    return plant, Router(Schedule(tracks, plant.start_vertices()), plant.type_graphs, 0.3)


def stage(plant, node_id, *stop):
    goal = plant.goal(node_id)
    return TourStage(goal, plant.type_graphs[0].rest_vertices(goal), *stop)


def plan_with_few_labels(router, row, tour):
    plan = router.plan(row, tour)
    assert router.search.last_label_count < MOST_LABELS
    return plan


@pytest.mark.parametrize("speed", [1e-3, 1e-6, 1e-9])
def test_two_vehicles_crawl_over_a_slow_edge(speed):
    plant, router = router_for(["5", "0"], speed)
    leader = plan_with_few_labels(router, 0, [stage(plant, "30")])
    follower = plan_with_few_labels(router, 1, [stage(plant, "25")])
    assert leader.cost == approx(5 / speed, abs=30)
    # The follower enters the edge once the leader is a body and up to two moves into it.
    assert leader.cost + 1.4 / speed < follower.cost < leader.cost + 6 / speed

    delay = 7.0
    assert retime(router.schedule, delay, TICK) < MOST_STEPS
    assert plan_cost(router.schedule.items(0)) == approx(leader.cost + delay, abs=1)
    assert plan_cost(router.schedule.items(1)) == approx(follower.cost + delay, abs=10)


def test_any_speed_above_zero_is_planned():
    plant, router = router_for(["5", "0"], 1e-100)
    assert plan_with_few_labels(router, 0, [stage(plant, "30")])
    assert plan_with_few_labels(router, 1, [stage(plant, "25")])
    assert retime(router.schedule, 7.0, TICK) < MOST_STEPS


def test_an_edge_is_slowed_under_a_plan():
    plant, router = router_for(["5"])
    router.plan(0, [stage(plant, "30")])
    slowed = np.flatnonzero(plant.tracks.moves.used["edge"] == plant.edge_ids.index("10-15"))
    plant.tracks.limit_speed(slowed, np.full(len(slowed), 1e-6))
    assert retime(router.schedule, 0.0, TICK) < MOST_STEPS
    assert plan_cost(router.schedule.items(0)) == approx(5e6, abs=60)


@pytest.mark.parametrize("wait", [DAY, 365 * DAY])
def test_one_vehicle_waits_at_a_stop_and_another_behind_it(wait):
    plant, router = router_for(["5", "0"])
    first = plan_with_few_labels(router, 0, [stage(plant, "15", 0, wait), stage(plant, "30")])
    second = plan_with_few_labels(router, 1, [stage(plant, "25")])
    assert first.cost == approx(straight_time(10) + wait, abs=5)  # it may have to turn first
    assert first.cost < second.cost < first.cost + 60

    delay = 7.0
    assert retime(router.schedule, delay, TICK) < MOST_STEPS
    assert plan_cost(router.schedule.items(0)) == approx(first.cost + delay, abs=1)
    assert plan_cost(router.schedule.items(1)) == approx(second.cost + delay, abs=2)


def test_plans_that_wait_for_each_other_are_reported_and_not_rehearsed_for_ever():
    plant, router = router_for(["0", "30"])
    head_on = [router.unobstructed(row, [stage(plant, to)]) for row, to in enumerate(["30", "0"])]
    for row, plan in enumerate(head_on):
        router.schedule.set_plan(row, plan.items)
    with pytest.raises(BaspError, match="in a circle"):
        retime(router.schedule, 0.0, TICK)
