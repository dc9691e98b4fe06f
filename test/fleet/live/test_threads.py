"""FleetManager with its real threads. test/ros/test_fleet_manager.py adds a real broker."""

import dataclasses
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import MappingProxyType

import numpy as np
import shapely

from basp_planner import FleetManager, Roadmap
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.runtime import background_runtime
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.model.frozen_mapping import FrozenMapping
from support.plant import Plant

NEVER_CHANGED = shapely.Geometry | Roadmap | TaskTimes  # by any of their methods


def mutable_parts(value, path):
    """Yield the path of everything inside a value that could be changed."""
    if isinstance(value, np.ndarray):
        if value.flags.writeable:
            yield path
    elif isinstance(value, MappingProxyType | FrozenMapping):
        for key, item in value.items():
            yield from mutable_parts(item, f"{path}[{key!r}]")
    elif isinstance(value, tuple | frozenset):
        for name, item in zip(getattr(value, "_fields", range(len(value))), value, strict=True):
            yield from mutable_parts(item, f"{path}.{name}")
    elif dataclasses.is_dataclass(value) and value.__dataclass_params__.frozen:
        for field in dataclasses.fields(value):
            yield from mutable_parts(getattr(value, field.name), f"{path}.{field.name}")
    elif not isinstance(value, str | int | float | np.number | None | NEVER_CHANGED):
        yield f"{path}: {type(value).__name__}"


def test_only_immutable_things_pass_to_and_from_the_planning_thread(plant, monkeypatch):
    propose, faults, rounds = LivePlanner.propose, set(), []

    def watched(planner, snapshot):
        proposal = propose(planner, snapshot)
        faults.update(mutable_parts(snapshot, "snapshot"), mutable_parts(proposal, "proposal"))
        rounds.append(bool(proposal.stops))
        return proposal

    monkeypatch.setattr(LivePlanner, "propose", watched)
    plant = plant(2)
    stop = {"to": "s", "actions": [{"type": "pick"}]}
    plant.fleet.submit({"id": "a", "stops": [stop, "n"]})
    plant.fleet.restrict(close=["s-se"], slow=["sw-s"], max_speed=1)
    plant.run(3)
    assert any(rounds) and not faults


@contextmanager
def stepping(step):
    """Call `step` on a thread of its own, again and again."""
    done = threading.Event()

    def run():
        while not done.wait(0.001):
            step()

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run)
        try:
            yield
        finally:
            done.set()
        running.result()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_slow_submission_holds_up_no_step_and_its_cancellation_waits_for_it(plant, monkeypatch):
    plant = plant(1)
    plant.fleet.submit({"id": "first", "stops": ["s"]})
    check, is_checking, may_end = TaskTimes.check, threading.Event(), threading.Event()

    def slow_check(*arguments):
        is_checking.set()
        assert may_end.wait(120)
        check(*arguments)

    monkeypatch.setattr(TaskTimes, "check", slow_check)
    with ThreadPoolExecutor(2) as threads:
        submission = threads.submit(plant.fleet.submit, {"id": "second", "stops": ["n"]})
        assert is_checking.wait(120)
        cancellation = threads.submit(plant.fleet.cancel, "second")
        plant.finish()
        assert plant.task("first")["state"] == "FINISHED" and not cancellation.done()
        may_end.set()
    assert (submission.result()["state"], cancellation.result()["state"]) == ("QUEUED", "CANCELLED")


def test_commands_from_many_threads_meet_a_fleet_that_plans_on_its_own_thread(
    scenarios, tmp_path, monkeypatch, caplog
):
    """The vehicles are scripted, and their time runs quicker than the planner's."""

    def threaded_runtime(*_, **__):
        return dataclasses.replace(background_runtime(), real_time=None)

    propose, planning_threads = LivePlanner.propose, set()

    def watched(planner, snapshot):
        if snapshot.tasks:
            planning_threads.add(threading.current_thread().name)
        return propose(planner, snapshot)

    monkeypatch.setattr(FleetManager, "_make_runtime", threaded_runtime)
    monkeypatch.setattr(LivePlanner, "propose", watched)
    plant = Plant(scenarios("vvv"), tmp_path)
    fleet = plant.fleet

    def client(name, edge):
        for number, stop in enumerate(("s", "n", "se")):
            fleet.submit(
                {"id": f"{name}{number}", "stops": [{"to": stop, "actions": [{"type": "pick"}]}]}
            )
            fleet.restrict(slow=[edge], max_speed=1.0)
            json.dumps(fleet.status())
            fleet.restrict(reopen=[edge])
        fleet.submit({"id": f"{name}-unwanted", "stops": [{"to": "ne", "wait": 1000}]})
        fleet.cancel(f"{name}-unwanted")

    with stepping(plant.step), ThreadPoolExecutor(3) as clients:
        list(clients.map(client, "abc", ("sw-s", "n-ne", "s-se")))
        wait_until(lambda: not fleet.status()["tasks"])
    states = [task["state"] for task in fleet.status()["ended"]]
    fleet.close()
    assert sorted(states) == ["CANCELLED"] * 3 + ["FINISHED"] * 9
    assert sum(len(vehicle.done) for vehicle in plant.vehicles.values()) == 9
    assert planning_threads == {"fleet-planning_0"} and "Traceback" not in caplog.text
    plant.assert_apart()
