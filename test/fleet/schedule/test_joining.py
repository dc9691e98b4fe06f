"""Vehicles join and leave the plant model and the schedule."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from basp_planner import Planner, RequestError, Vehicle
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import TourStage
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.model.scenario import VehicleConfig
from support.fleets import crossing, scenario

SLOW = Vehicle(max_speed=0.5)


@pytest.fixture
def plant():
    """One vehicle on "w", and a type "slow" that no vehicle has yet."""
    fleet = scenario(crossing(), ["w"])
    return PlantModel(replace(fleet, types={**fleet.types, "slow": SLOW}))


@pytest.fixture
def router(plant):
    return Router(Schedule(plant.tracks, plant.start_vertices()), plant.type_graphs, 0.3)


def join(plant, schedule, config):
    row = plant.add_vehicle(config)
    type_graph, node = plant.type_graphs[row], plant.starts[row]
    vertex = type_graph.rest_vertex(node, type_graph.default_yaw(node))
    assert schedule.add_vehicle(vertex, row) == row and row in schedule.absent
    schedule.attach(row, vertex)
    return row


def send(plant, router, row, node_id):
    goal = plant.goal(node_id)
    return router.plan(row, [TourStage(goal, plant.type_graphs[row].rest_vertices(goal))])


def test_a_vehicle_of_a_new_type_is_planned_by_its_own_limits(plant, router):
    row = join(plant, router.schedule, VehicleConfig("new", "slow", "s"))
    assert send(plant, router, row, "n").cost == approx(
        Planner(crossing(), SLOW).plan("s", "n").duration
    )


def test_a_new_types_zones_are_reserved_for_the_plans_that_exist(plant, router):
    send(plant, router, 0, "o")
    row = join(plant, router.schedule, VehicleConfig("new", "slow", "s"))
    assert send(plant, router, row, "n") is None  # the other stays on the crossing


def test_rows_are_reused_and_ids_may_come_back_with_another_type(plant, router):
    for type_name in ["slow", "t"] * 5:
        row = join(plant, router.schedule, VehicleConfig("new", type_name, "s"))
        assert (row, plant.row_of("new"), plant.present_rows) == (1, 1, [0, 1])
        assert router.type_graphs[row] is plant.types[type_name]
        router.schedule.detach(row)
        plant.remove_vehicle(row)
    assert (len(router.schedule), len(plant.configs), plant.present_rows) == (2, 2, [0])
    assert [plant.node_ids[node] for node in plant.parking] == ["w", "s"]
    assert send(plant, router, 0, "s")  # the one that left is in nobody's way


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (VehicleConfig("v0", "t", "s"), "'v0' is in the fleet already"),
        (VehicleConfig("new", "fast", "s"), "unknown type 'fast'; the types are 't'"),
        (VehicleConfig("new", "slow", "nowhere"), "nowhere"),
    ],
)
def test_a_bad_vehicle_is_refused_and_changes_nothing(plant, config, words):
    with pytest.raises(RequestError, match=words):
        plant.add_vehicle(config)
    assert (plant.ids, list(plant.types)) == (["v0"], ["t"])


def test_going_back_to_plans_from_before_a_join_leaves_the_newcomer_absent(plant, router):
    schedule = router.schedule
    earlier = deepcopy(schedule.plans)
    row = join(plant, schedule, VehicleConfig("new", "t", "o"))
    schedule.restore(earlier, set())
    assert (len(schedule), schedule.absent) == (2, {row})
    assert send(plant, router, 0, "e")


def test_the_revision_rises_with_each_change_of_the_tracks_and_only_then(plant, router):
    tracks, moves = plant.tracks, np.arange(3)
    changes = [
        lambda: send(plant, router, 0, "e"),  # which adds the rest vertex there
        lambda: tracks.limit_speed(moves, np.full(3, 0.5)),
        lambda: tracks.set_barred(moves, np.zeros(3, bool)),
    ]
    for change in changes:
        before = tracks.revision
        change()
        assert tracks.revision > before
    before = tracks.revision
    send(plant, router, 0, "e")
    assert tracks.revision == before
