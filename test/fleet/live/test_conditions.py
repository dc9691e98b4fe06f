"""The list of release conditions, and the isolation of one vehicle's faults."""

import numpy as np
import pytest

from basp_planner.fleet.execution import active_schedule, release_manager
from basp_planner.fleet.execution.conditions import RELEASE_CONDITIONS
from basp_planner.fleet.execution.conditions.request import Refusal
from basp_planner.model.drive import StopReason


@pytest.fixture
def add_condition(monkeypatch):
    return lambda condition: monkeypatch.setattr(
        release_manager, "RELEASE_CONDITIONS", [*RELEASE_CONDITIONS, condition]
    )


@pytest.mark.parametrize("kind", "fv")
def test_a_further_condition_holds_a_vehicle_for_as_long_as_it_refuses(live, add_condition, kind):
    loop, shut = live(kind, patience=2.0), {"s-se"}

    def door_is_open(request):
        edge = request.item.edge
        return Refusal(StopReason("DOOR", "it is shut")) if edge and edge.id in shut else None

    add_condition(door_is_open)
    loop.submit("se")
    loop.run(20)
    assert loop.vehicles["v0"].pose[0] == pytest.approx(10, abs=0.02)
    status = loop.state("v0")
    assert (status.state, status.reason, status.message) == ("WAITING", "DOOR", "it is shut")
    shut.clear()
    loop.until(lambda: loop.entry("t0").done, 10)


def test_a_condition_sees_the_time_of_day_and_a_node_that_is_only_cut_past(live, add_condition):
    loop = live("f")
    opens_at = loop.core.clock.stamp + 15

    def node_is_open(request):
        node = request.item.node
        is_shut = node and node.id == "sw" and request.fleet.stamp < opens_at
        return Refusal(StopReason("CURFEW", "not yet")) if is_shut else None

    add_condition(node_is_open)
    loop.submit("nw")  # it rounds the corner at 'sw'
    loop.run(14.9)
    x, y, _ = loop.vehicles["v0"].pose
    assert x < 0 and y < 0.02 and loop.state("v0").reason == "CURFEW"
    loop.until(lambda: loop.entry("t0").done, 15)


def test_a_condition_sees_what_was_granted_earlier_in_the_same_step(live, add_condition):
    loop, seen = live("vv"), []

    def note(request):
        others = request.fleet.items["v0"]
        seen.append((request.fleet.now, request.vehicle.id, len(others)))

    add_condition(note)
    loop.submit("s", "v0"), loop.submit("ne", "v1")
    loop.run(2)
    first_step = {name: count for now, name, count in seen if now == seen[0][0]}
    assert first_step["v0"] == 1 < first_step["v1"]


def test_free_area_keeps_vehicles_apart_even_if_the_passing_order_is_ignored(live, monkeypatch):
    def release_everything(reservations, plans, now):
        progress = plans.progress
        progress["released"] = np.minimum(progress["current"] + 8, progress["count"])

    loop = live("vv")
    monkeypatch.setattr(active_schedule, "release", release_everything)
    loop.submit("s", "v0", wait=20.0), loop.submit("s", "v1", wait=20.0)
    loop.run(18)
    assert {loop.state("v0").waits_for, loop.state("v1").waits_for} & {"v0", "v1"}
    loop.assert_apart()


@pytest.mark.parametrize("kind", "fv")
@pytest.mark.parametrize("part", ["report", "release", "reset", "condition"])
def test_an_exception_for_one_vehicle_stops_only_that_one(live, add_condition, kind, part):
    loop = live(kind + "v", patience=2.0)
    loop.expects_errors, is_broken, adapter = True, True, loop.controller("v0").adapter
    loop.submit("s", "v0"), loop.submit("ne", "v1")
    loop.run(2)

    def breaking(function):
        return lambda *args, **keywords: 1 / 0 if is_broken else function(*args, **keywords)

    if part == "condition":
        add_condition(lambda request: 1 / 0 if is_broken and request.vehicle.id == "v0" else None)
    else:
        setattr(adapter, part, breaking(getattr(adapter, part)))
    if part == "reset":
        loop.set_in_service("v0", False), loop.set_in_service("v0", True)
    loop.until(lambda: loop.entry("t1").done, 20)
    assert loop.entry("t0").done == 0 and "ZeroDivisionError" in loop.state("v0").message
    is_broken = False
    loop.set_in_service("v0", True)
    loop.until(lambda: loop.entry("t0").done, 30)
    loop.assert_apart()
