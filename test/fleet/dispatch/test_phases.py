"""A shift and a live fleet share their phases, their eligibility rules and their cost terms."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, RequestError, Vehicle, check_fleet, simulate_fleet
from basp_planner.fleet.dispatch import cost, dispatcher, eligibility
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.timers import Backoff
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from support.build import document, roadmap_of, straight_time
from support.fleets import errors, scenario, two_way
from support.planner_loop import PlannerLoop


def near_and_far(*task_ids):
    """Return a narrow vehicle 10 m from "dock", a wide one 30 m from it, and tasks that go there."""
    roadmap = two_way({"near": (-10, 0), "dock": (0, 0), "far": (30, 0)}, ["near-dock", "dock-far"])
    types = {"narrow": Vehicle(width=0.6), "wide": Vehicle(width=1.0)}
    vehicles = [VehicleConfig("small", "narrow", "near"), VehicleConfig("big", "wide", "far")]
    tasks = [Task(task_id, [TaskStop("dock")]) for task_id in task_ids]
    return Scenario(roadmap, types, vehicles, (), tasks)


def pallet_rule(vehicle, task):
    if task.id.startswith("pallet") and vehicle.type.width < 0.9:
        return f"{vehicle.config.id!r} is too narrow for a pallet"
    return None


@pytest.fixture
def with_pallet_rule(monkeypatch):
    rules = [*eligibility.ELIGIBILITY_RULES, pallet_rule]
    monkeypatch.setattr(eligibility, "ELIGIBILITY_RULES", rules)


def finished_live(fleet):
    loop = PlannerLoop(fleet)
    loop.finish()
    return loop.finished


def test_a_shift_and_a_live_planner_run_every_phase_in_order_and_plan_nothing_without_them(
    monkeypatch,
):
    phases = dispatcher.PHASES
    calls = []

    def recorded(phase):
        def run(state):
            calls.append(phase)
            phase(state)

        return run

    monkeypatch.setattr(dispatcher, "PHASES", [recorded(phase) for phase in phases])
    for run in (simulate_fleet, finished_live):
        calls.clear()
        run(near_and_far("box"))
        assert calls and calls == phases * (len(calls) // len(phases))

    monkeypatch.setattr(dispatcher, "PHASES", [])
    assert not PlannerLoop(near_and_far("box")).round().stops


def test_a_phase_that_is_added_to_the_list_acts_in_a_shift_and_live(monkeypatch):
    def hold_tasks_for_20_seconds(state):
        for queued in state.queue.oldest():
            queued.not_before = 20.0

    phases = list(dispatcher.PHASES)
    phases.insert(phases.index(dispatcher.assign_tasks), hold_tasks_for_20_seconds)
    monkeypatch.setattr(dispatcher, "PHASES", phases)
    assert simulate_fleet(near_and_far("box")).tasks["box"].started == approx(20)
    loop = PlannerLoop(near_and_far("box"))
    loop.finish()
    assert loop.now == approx(20 + straight_time(10), abs=2)


@pytest.mark.parametrize(
    ("task", "vehicle", "distance"), [("box", "small", 10), ("pallet", "big", 30)]
)
def test_a_rule_that_is_added_to_the_list_holds_everywhere(
    with_pallet_rule, task, vehicle, distance
):
    fleet = near_and_far(task)
    shift = simulate_fleet(fleet)
    assert shift.tasks[task].vehicle == vehicle
    assert shift.ghost_time == approx(straight_time(distance))
    assert finished_live(fleet) == {task: vehicle}
    forecast = PlannerLoop(near_and_far()).round().forecast.with_task(fleet.tasks[0], 5.0)
    assert forecast.finishes[task] == approx(5 + straight_time(distance))


def test_a_rule_s_reason_is_given_where_it_refuses_every_vehicle(with_pallet_rule):
    fleet = near_and_far("pallet")
    TaskTimes(fleet, None).check(fleet.tasks[0], fleet.vehicles)
    fleet = replace(fleet, vehicles=fleet.vehicles[:1])
    reason = "no vehicle may take task 'pallet': 'small' is too narrow for a pallet"
    with pytest.raises(RequestError, match=reason):
        TaskTimes(fleet, None).check(fleet.tasks[0], fleet.vehicles)
    assert errors(simulate_fleet(fleet)) == {"pallet": reason}
    assert check_fleet(fleet).problems == [reason]
    assert PlannerLoop(fleet).round().blocked_tasks["pallet"].message == reason


def test_a_long_queue_that_a_rule_keeps_for_some_vehicles_hides_no_work_from_the_others(
    with_pallet_rule,
):
    fleet = near_and_far(*(f"pallet{number}" for number in range(20)))
    fleet = replace(fleet, tasks=[*fleet.tasks, Task("box", [TaskStop("near", 1.0)])])
    box = simulate_fleet(fleet).tasks["box"]
    assert (box.vehicle, box.started) == ("small", 0)


def test_the_reason_is_that_of_the_vehicle_which_a_task_names(with_pallet_rule):
    fleet = near_and_far()
    task = Task("pallet", [TaskStop("dock")], vehicle="small")
    with pytest.raises(RequestError, match="'small' is too narrow"):
        TaskTimes(fleet, None).check(task, fleet.vehicles[::-1])


def test_a_task_for_a_type_that_no_vehicle_has_is_refused_or_fails():
    fleet = near_and_far()
    task = Task("t", [TaskStop("dock")], type="wide")
    fleet = replace(fleet, vehicles=fleet.vehicles[:1], tasks=[task])
    with pytest.raises(NoRouteError, match="no vehicle is of type 'wide'"):
        TaskTimes(fleet, None).check(task, fleet.vehicles)
    assert errors(simulate_fleet(fleet)) == {"t": "no vehicle is of type 'wide'"}


def test_a_cost_term_that_is_added_to_the_list_counts_in_a_shift_and_live(monkeypatch):
    def spare_narrow_vehicles(pairings):
        return np.array([100.0 if v.config.type == "narrow" else 0.0 for v in pairings.vehicles])

    monkeypatch.setattr(cost, "COST_TERMS", [*cost.COST_TERMS, spare_narrow_vehicles])
    assert simulate_fleet(near_and_far("box")).tasks["box"].vehicle == "big"
    assert finished_live(near_and_far("box")) == {"box": "big"}


def test_a_back_off_doubles_for_each_vehicle_up_to_its_longest_delay():
    backoff = Backoff(5.0, 15.0)
    for now, retry_time in ((0, 5), (5, 15), (15, 30), (30, 45)):
        assert not backoff.waiting(now)
        backoff.record_failure(7, now)
        assert backoff.waiting(now) == {7: retry_time}
    backoff.record_failure(2, 30)
    assert backoff.waiting(30) == {7: 45, 2: 35}
    backoff.reset()
    assert not backoff.waiting(30) and not backoff.has_failed(7)


def test_a_task_waits_while_a_rule_refuses_the_vehicles_only_for_their_present_state(
    with_pallet_rule, monkeypatch
):
    def fold_vehicles_for_20_seconds(state):
        vehicles = {}
        for row, config in enumerate(state.plant.configs):
            vehicle = Candidate.of(config, state.plant.scenario)
            vehicles[row] = vehicle._replace(type=Vehicle(width=0.5)) if state.now < 20 else vehicle
        state.queue.set_vehicles(vehicles)

    monkeypatch.setattr(dispatcher, "PHASES", [fold_vehicles_for_20_seconds, *dispatcher.PHASES])
    outcome = simulate_fleet(near_and_far("pallet")).tasks["pallet"]
    assert (outcome.vehicle, outcome.started) == ("big", approx(20))
    assert finished_live(near_and_far("pallet")) == {"pallet": "big"}


def test_with_a_vehicle_stranded_an_impossible_task_fails_in_a_shift_and_waits_live():
    nodes = {"bay": (-9, 9), "spare": (-9, -9), "fork": (-9, 0), "trap": (9, 0)}
    edges = [("bay-fork", {"two_way": True}), ("spare-fork", {"two_way": True}), "fork-trap"]
    roadmap = roadmap_of(document(nodes, edges))
    fleet = scenario(roadmap, ["bay", "trap"], [("trap", {"vehicle": "v0"})], ["bay", "spare"])
    assert list(errors(simulate_fleet(fleet))) == ["t0"]
    loop = PlannerLoop(fleet)
    loop.run(40)
    assert list(loop.in_force.blocked_tasks) == ["t0"] and not loop.failed
    assert "a person must move it" in loop.in_force.blocked_vehicles["v1"].message
