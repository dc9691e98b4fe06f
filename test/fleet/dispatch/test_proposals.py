"""What a LivePlanner hands to the control side, and its forecasts."""

import math
import threading
from dataclasses import fields, is_dataclass
from types import MappingProxyType

import numpy as np
import pytest
import shapely
from pytest import approx

from basp_planner import Roadmap, Vehicle
from basp_planner.fleet.dispatch import dispatcher
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.model.frozen_mapping import FrozenMapping
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from support.build import straight_time
from support.fleets import BRISK, crossing, lane, scenario
from support.planner_loop import PlannerLoop, planned_moves


def frozen_content(value):
    """Return a deep copy of a value as plain data, and fail if any part of it can be changed."""
    if isinstance(value, np.ndarray):
        assert not value.flags.writeable and value.base is None
        return shapely.to_wkb(value).tolist() if value.dtype == object else value.tobytes()
    if isinstance(value, MappingProxyType | FrozenMapping):
        return {key: frozen_content(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [frozen_content(item) for item in value]
    if is_dataclass(value):
        assert value.__dataclass_params__.frozen
        return [frozen_content(getattr(value, field.name)) for field in fields(value)]
    # TaskTimes is made for sharing: it only memoises pure functions.
    assert value is None or isinstance(value, str | int | float | TaskTimes | Roadmap), type(value)
    return value


def busy_loop():
    return PlannerLoop(
        scenario(crossing(), ["w", "s"], ["e", "n,o", "o", "e", "n"], "wsne", **BRISK)
    )


def test_a_proposal_is_deeply_immutable_and_later_rounds_leave_it_as_it_was():
    loop = busy_loop()
    proposals = []

    def play(rounds, accept=True):
        for _ in range(rounds):
            proposal = loop.round(accept)
            proposals.append((proposal, frozen_content(proposal)))

    play(4)
    loop.submit(Task("for_new", [TaskStop("o")], vehicle="new"))
    loop.speed_limits = {"o-n": 0.0, "o-e": 0.5}
    play(4)
    loop.join(VehicleConfig("new", "t", "n"), Pose(0, 13.3, math.pi / 2, ""))
    play(1, accept=False)
    play(3)
    loop.leave("new")
    loop.speed_limits = {}
    del loop.tasks["t0"]
    play(8)
    assert any(p.blocked_tasks for p, _ in proposals) and any(
        p.forecast.finishes for p, _ in proposals
    )
    for proposal, content in proposals:
        assert frozen_content(proposal) == content


def test_tracks_are_copied_only_when_they_have_changed():
    loop = PlannerLoop(scenario(crossing(), ["w"]))
    loop.run(1)
    first, second = loop.round(), loop.round()
    assert second.tracks is first.tracks and second.polygons is first.polygons
    loop.speed_limits = {"o-n": 0.0}
    assert loop.round().tracks.arcs["barred"].any() and not first.tracks.arcs["barred"].any()


def test_equal_snapshots_give_equal_plans():
    one, other = busy_loop(), busy_loop()
    for _ in range(40):
        mine, theirs = one.round(), other.round()
        assert np.array_equal(mine.plans.items, theirs.plans.items)
        assert mine.forecast.finishes == theirs.forecast.finishes


def test_after_a_failed_round_plans_end_with_their_release_and_then_work_goes_on(monkeypatch):
    def leave_half_a_plan(state):
        state.schedule.truncate_to_release(0, 0.0)
        raise ZeroDivisionError

    loop = busy_loop()
    loop.run(3)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(dispatcher, "PHASES", [leave_half_a_plan])
        loop.planner.propose(loop.snapshot())
    proposal = loop.planner.fall_back(loop.snapshot())
    for name, vehicle in loop.vehicles.items():
        driven = [number for number, move in planned_moves(proposal, name).items() if move >= 0]
        assert max(driven, default=0) < vehicle.released_items
    loop.put_in_force(proposal)
    loop.finish()
    assert len(loop.finished) == 5


def test_a_forecast_gives_tasks_in_turn_and_leaves_the_one_before_as_it_was():
    empty = PlannerLoop(scenario(lane(), ["30"])).round().forecast
    first = Task("first", [TaskStop("20", 4.0)])
    one = empty.with_task(first, 100.0)
    two = one.with_task(Task("second", [TaskStop("0")]), 100.0)
    finish = 100 + straight_time(10) + 4
    assert dict(two.finishes) == approx({"first": finish, "second": finish + straight_time(20)})
    assert not empty.finishes and list(one.finishes) == ["first"]
    assert one.with_task(first, 200.0) is one


def test_threads_that_share_task_times_all_get_the_textbook_times():
    task_times = TaskTimes(Scenario(lane(), {"t": Vehicle()}, ()), None)
    start = task_times.nodes_of("0")[0]
    goals = range(5, 31, 5)
    ready = threading.Barrier(4)
    results = []

    def ask():
        ready.wait()
        results.append([task_times.leg("t", start, str(goal)).duration for goal in goals])

    threads = [threading.Thread(target=ask) for _ in range(ready.parties)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == [approx([straight_time(goal) for goal in goals])] * 4
