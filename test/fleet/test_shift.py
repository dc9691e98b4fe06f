from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from basp_planner import (
    RequestError,
    Vehicle,
    check_fleet,
    load_roadmap,
    load_scenario,
    simulate_fleet,
)
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from support.build import document, roadmap_of, straight_time
from support.fleets import (
    BRISK,
    REAL_LAYOUTS,
    checked_shift,
    crossing,
    errors,
    filled,
    lane,
    scenario,
    two_way,
)
from support.shared import ROOT, shared


@pytest.fixture(scope="module")
def hall():
    return load_scenario(ROOT / "config" / "fleet.yaml")


def recorded(fleet, **options):
    states = []
    return simulate_fleet(fleet, on_sample=states.append, **options), states


def test_one_vehicle_takes_the_textbook_time_and_then_parks():
    shift, states = recorded(scenario(lane(), ["0"], [("10,30", {"at": 7.0})]))
    end = 7 + straight_time(10) + 2 + straight_time(20) + 2
    assert shift.tasks["t0"][:4] == ("v0", approx(7), approx(end), approx(end))
    assert (shift.end_time, shift.ghost_time, shift.throughput) == approx(
        (end, end, 3600 / (end - 7))
    )
    assert (states[-1].x[0], states[-1].speed[0], shift.vehicles["v0"].distance) == approx(
        (0, 0, 60)
    )
    assert [state.t for state in states] == approx(0.1 * np.arange(len(states)))


def test_every_stop_is_served_in_order_at_rest(hall):
    shift, states = recorded(hall, halts=0.02)
    for task in hall.tasks:
        outcome = shift.tasks[task.id]
        index, t = list(shift.vehicles).index(outcome.vehicle), outcome.started
        assert t >= task.at
        for stop in task.stops:
            nodes = [hall.roadmap.nodes[name] for name in hall.nodes_of(stop.to, "")]
            there = [
                state.t
                for state in states
                if t <= state.t <= outcome.finished
                and any(abs(state.x[index] - n.x) + abs(state.y[index] - n.y) < 1e-6 for n in nodes)
            ]
            assert len(there) >= 10 * stop.wait - 1
            t = there[0] + stop.wait - 0.1
        assert there[-1] == approx(outcome.finished, abs=0.11)


def test_a_vehicle_can_always_brake_within_its_release_and_gets_little_more(hall):
    shift, states = recorded(hall, halts=0.05, seed=3)
    braking = np.array([hall.types[config.type].max_deceleration for config in hall.vehicles])
    assert shift.halts > 10
    for state in states:
        assert (state.speed**2 / (2 * braking) <= state.released + 1e-6).all()
        assert (state.released <= 1.7**2 / (2 * braking) + 3).all()
    ends = np.array([state.distance + state.released for state in states])
    assert (np.diff(ends, axis=0) >= -1e-6).all()  # nothing is taken back


def test_a_halt_lasts_five_seconds():
    shift, states = recorded(
        scenario(lane(100, step=100, bay=None), ["0"], ["100"], **BRISK), halts=0.06
    )
    still = "".join(".0"[int(s.speed[0] < 1e-6)] for s in states if 0 < s.t < shift.end_time - 2)
    lengths = [len(run) for run in still.split(".") if run]
    assert lengths and all(50 <= length <= 52 for length in lengths)


def test_a_seed_repeats_a_shift_exactly_however_it_is_sampled(hall):
    shift = simulate_fleet(hall, halts=0.02, seed=5)
    assert checked_shift(hall, halts=0.02, seed=5, period=0.07) == shift
    assert simulate_fleet(hall, halts=0.02, seed=6) != shift


def test_with_no_delay_the_planned_times_come_true():
    tasks = [("e", {"vehicle": "v0"}), ("n", {"vehicle": "v1"})]
    shift = checked_shift(scenario(crossing(), ["w", "s"], tasks))
    times = [outcome.finished for outcome in shift.tasks.values()]
    assert times == approx([outcome.promised for outcome in shift.tasks.values()], abs=0.01)
    assert min(times) == approx(straight_time(40) + 2) and max(times) < min(times) + 8
    assert list(shift.bottlenecks) == ["o"]
    assert shift.bottlenecks["o"] == approx(max(times) - min(times), abs=1)


def test_a_task_goes_to_the_nearest_vehicle_that_may_take_it():
    arms = {name: (x, 4) for name, x in (("p", 0), ("q", 20), ("r", 40))}
    nodes = {str(x): (x, 0) for x in (0, 20, 40)} | arms
    roadmap, types = (
        two_way(nodes, ["0-20", "20-40", "0-p", "20-q", "40-r"]),
        {"a": Vehicle(), "b": Vehicle()},
    )
    vehicles = [VehicleConfig(start, kind, start) for start, kind in zip("pqr", "aba", strict=True)]
    for limits, expected in (({}, "r"), ({"type": "b"}, "q"), ({"vehicle": "p"}, "p")):
        fleet = Scenario(roadmap, types, vehicles, (), [Task("t", [TaskStop("40")], **limits)])
        assert checked_shift(fleet).tasks["t"].vehicle == expected


@pytest.mark.parametrize("parking", [(), ("0", "30", "bay")])
def test_two_vehicles_swap_the_ends_of_a_lane_with_one_bay(parking):
    tasks = [("30", {"vehicle": "v0"}), ("0", {"vehicle": "v1"})]
    assert not errors(checked_shift(scenario(lane(), ["0", "30"], tasks, parking), halts=0.01))


def test_an_idle_vehicle_leaves_the_lane_for_a_parking_place():
    shift, states = recorded(
        scenario(lane(), ["0", "10"], [("30", {"vehicle": "v0"})], ["0", "bay"])
    )
    assert not errors(shift)
    assert sorted(zip(states[-1].x, states[-1].y, strict=True)) == [approx((0, 0)), approx((15, 3))]


def test_tasks_may_share_a_stop():
    shift = checked_shift(scenario(crossing(), ["w", "s", "n"], ["e"] * 5), halts=0.02)
    assert (
        not errors(shift) and np.diff(sorted(t.finished for t in shift.tasks.values())).min() >= 2
    )


def test_a_task_that_cannot_be_done_is_named_and_the_others_go_on():
    nodes = {"a": (0, 0), "b": (10, 0), "c": (20, 0), "island": (0, 9), "trap": (10, -9)}
    edges = [("a-b", {"two_way": True}), ("b-c", {"two_way": True}), "b-trap"]
    tasks = ["b,island", "island", "trap", ("c", {"vehicle": "v0"}), "b"]
    shift = checked_shift(scenario(roadmap_of(document(nodes, edges)), ["a", "c"], tasks))
    faults = errors(shift)
    assert list(faults) == ["t0", "t1", "t2", "t3"] and shift.tasks["t4"].finished
    assert "no route from 'b' to 'island'" in faults["t0"] and "'island'" in faults["t1"]
    assert "free parking place" in faults["t2"] and faults["t3"] == "'v0' is blocked by 'v1'"


def test_a_minimum_speed_holds_through_halts_and_traffic():
    nodes = {"o": (0, 0), "w": (-20, 0), "e": (20, 0), "s": (0, -20), "n": (0, 20)}
    near = {"two_way": True, "zones": [{"start": 0, "end": 5, "min_speed": 0.8}]}
    roadmap = roadmap_of(document(nodes, [(f"o-{end}", near) for end in "wesn"]))
    tasks = [("e", {"vehicle": "v0"}), ("n", {"vehicle": "v1"})] * 2
    shift, states = recorded(scenario(roadmap, ["w", "s"], tasks), halts=0.2)
    inside = np.concatenate([abs(s.speed[abs(s.x) + abs(s.y) < 5]) for s in states])
    assert not errors(shift) and shift.halts > 5 and inside.min() >= 0.8 - 1e-6


def test_an_idle_day_between_tasks_is_skipped():
    shift = simulate_fleet(scenario(lane(), ["0"], ["10", ("10", {"at": 86_400.0})]))
    assert shift.tasks["t1"].started == approx(86_400)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"parking": ["0"]}, {}, "2 vehicles and only 1 parking place"),
        ({}, {"halts": -1}, "halts"),
        ({}, {"period": 0}, "period"),
    ],
)
def test_bad_input_is_named(changes, options, words):
    with pytest.raises(RequestError, match=words):
        simulate_fleet(replace(scenario(lane(), ["0", "30"], ["15"]), **changes), **options)


def test_a_hall_of_dead_ends_is_finished():
    fleet = load_scenario(shared("fleet/dead_ends_6.json"))
    assert check_fleet(fleet).ok and not errors(checked_shift(fleet, halts=0.005))


@pytest.mark.parametrize("name", REAL_LAYOUTS)
def test_a_real_layout_takes_as_many_vehicles_as_the_check_suggests(name):
    fleet = filled(load_roadmap(shared(f"layouts/{name}")), Vehicle(), 5)
    assert len(fleet.vehicles) >= 5 and check_fleet(fleet).ok
    assert not errors(checked_shift(fleet, halts=0.005))


def test_a_task_is_overtaken_only_briefly():
    nodes = {"p": (0, 4), "q": (40, 4), "a": (0, 0), "b": (34, 0), "c": (40, 0), "dock": (34, -12)}
    roadmap = two_way(nodes, ["p-a", "a-b", "b-c", "c-q", "b-dock"])
    shift = simulate_fleet(scenario(roadmap, ["p", "q"], ["dock"] * 20))
    assert max(task.finished - task.promised for task in shift.tasks.values()) <= 20.2


def test_no_vehicle_queues_behind_a_long_wait_while_there_is_other_work():
    tasks = [
        Task("long", [TaskStop("e", 300)]),
        Task("same", [TaskStop("e")]),
        Task("other", [TaskStop("n")], at=5),
    ]
    shift = simulate_fleet(replace(scenario(crossing(), ["w", "s"]), tasks=tasks))
    assert not errors(shift) and shift.tasks["other"].finished < 120
