"""Vehicles join and leave a LivePlanner between snapshots."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from basp_planner import Vehicle
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Task, TaskStop, VehicleConfig
from support.fleets import BRISK, crossing, scenario, two_way
from support.planner_loop import PlannerLoop, final_place, planned_moves

NORTHERN = VehicleConfig("new", "other", "n")


def driving_fleet(parking=()):
    """Return a loop in which v0 is on its way from "w" to "e", and v1 is parked on "s"."""
    fleet = scenario(crossing(), ["w", "s"], [("e", {"vehicle": "v0"})], parking, **BRISK)
    loop = PlannerLoop(replace(fleet, types={**fleet.types, "other": Vehicle(length=2, **BRISK)}))
    loop.run(4)
    return loop


def keeps_its_plan(before, after, vehicle_id):
    moves = planned_moves(after, vehicle_id)
    is_same_route = after.routes[vehicle_id] == before.routes[vehicle_id]
    return (
        is_same_route
        and len(moves) > 30
        and moves.items() <= planned_moves(before, vehicle_id).items()
    )


def test_a_vehicle_of_an_unused_type_joins_and_works_while_another_keeps_its_plan():
    loop = driving_fleet()
    before = loop.in_force
    loop.join(NORTHERN)
    after = loop.round()
    assert set(after.routes) == {"v0", "v1", "new"} and keeps_its_plan(before, after, "v0")
    assert not after.blocked_vehicles
    assert final_place(after, "new") == approx((0, 20))  # its start has become a parking place
    loop.submit(Task("for_new", [TaskStop("o")], type="other"))
    loop.finish()
    assert loop.finished == {"t0": "v0", "for_new": "new"}


def test_a_vehicle_leaves_while_another_keeps_its_plan_and_its_place_comes_free():
    loop = driving_fleet()
    before = loop.in_force
    loop.leave("v1")
    after = loop.round()
    assert set(after.rows) == set(after.routes) == {"v0"} and keeps_its_plan(before, after, "v0")
    loop.submit(Task("to_its_place", [TaskStop("s")]))
    loop.finish()
    assert loop.finished == {"t0": "v0", "to_its_place": "v0"}


@pytest.mark.parametrize("rejected", [{0}, {1}, {2}, {0, 1}, {0, 1, 2}])
def test_joining_and_leaving_survive_rejected_proposals(rejected):
    loop = driving_fleet()
    before = loop.in_force
    changes = [
        lambda: loop.join(NORTHERN),
        lambda: loop.leave("v1"),
        lambda: loop.join(VehicleConfig("v1", "other", "s")),  # the id returns as another type
    ]
    for number, change in enumerate(changes):
        change()
        loop.round(accept=number not in rejected)
    after = loop.round()
    assert set(after.routes) == {"v0", "v1", "new"} and keeps_its_plan(before, after, "v0")
    loop.submit(Task("a", [TaskStop("o")], vehicle="new"))
    loop.submit(Task("b", [TaskStop("o")], vehicle="v1", type="other"))
    loop.finish()
    assert loop.finished == {"t0": "v0", "a": "new", "b": "v1"}


def test_a_task_that_a_rejected_proposal_gave_to_a_vehicle_that_then_leaves_goes_to_another():
    loop = driving_fleet()
    loop.submit(Task("south", [TaskStop("s")]))
    proposal = loop.round(accept=False)
    assert {stop.task for stop in proposal.stops.values()} == {"t0", "south"}
    loop.leave("v1")
    loop.finish()
    assert loop.finished == {"t0": "v0", "south": "v0"}


def test_an_id_may_change_its_type_between_two_snapshots():
    loop = driving_fleet()
    loop.join(VehicleConfig("v1", "other", "s"))
    loop.submit(Task("long", [TaskStop("o")], type="other"))
    loop.finish()
    assert loop.finished["long"] == "v1"


def test_tasks_wait_for_a_vehicle_to_join_even_in_an_empty_fleet():
    loop = PlannerLoop(scenario(crossing(), [], ["o"], ["w", "n"], **BRISK))
    assert loop.round().blocked_tasks["t0"].message == "the fleet has no vehicles"
    loop.submit(Task("named", [TaskStop("e")], vehicle="late"))
    loop.join(VehicleConfig("first", "t", "w"))
    assert "unknown vehicle 'late'" in loop.round().blocked_tasks["named"].message
    loop.join(VehicleConfig("late", "t", "s"))
    loop.finish()
    assert loop.finished == {"t0": "first", "named": "late"} and not loop.failed


def test_a_vehicle_that_has_left_does_not_keep_an_impossible_task_from_failing():
    nodes = {"a": (-10, 0), "o": (0, 0), "b": (10, 0), "island": (0, 9), "shore": (9, 9)}
    loop = PlannerLoop(scenario(two_way(nodes, ["a-o", "o-b", "island-shore"]), ["a", "b"]))
    loop.round()
    loop.leave("v1")
    loop.submit(Task("t", [TaskStop("island")]))
    loop.finish()
    assert "no route from 'a' to 'island'" in loop.failed["t"]


def test_memory_stays_flat_as_vehicles_join_between_nodes_and_leave():
    loop = PlannerLoop(scenario(crossing(), ["w"], [], ["w", "n"], **BRISK))
    sizes = []
    for number in range(24):
        loop.join(
            VehicleConfig(f"guest{number}", "t", "n"), Pose(0, 3 + 0.61 * number, math.pi / 2, "")
        )
        proposal = loop.round(accept=number % 3 > 0)
        assert final_place(proposal, f"guest{number}") == approx((0, 20))
        sizes.append(len(proposal.polygons))
        loop.leave(f"guest{number}")
        loop.round()
    assert len(proposal.plans.progress) == 2
    assert max(sizes[8:]) <= max(sizes[:8])
