"""FleetManager through its public methods alone."""

import json
import logging
import math
import socket
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from basp_planner import BaspError, FleetManager
from basp_planner.model.scenario import Task, TaskStop
from support.build import straight_time
from support.plant import EPOCH, Plant
from support.shared import ROOT

PICK_AND_DROP = [
    {"to": "s", "wait": 1, "actions": [{"type": "pick", "parameters": {"height": 1.5}}]},
    {"to": "ne", "actions": [{"type": "drop"}]},
]


def message_fields(name):
    lines = (ROOT / "msg" / f"{name}.msg").read_text().splitlines()
    declarations = (line.partition("#")[0].split() for line in lines)
    return {words[1] for words in declarations if words and "=" not in words[1]}


def test_a_task_is_done_with_its_actions_and_the_status_is_plain_data(plant):
    plant = plant(1)
    began = plant.now
    answer = plant.fleet.submit({"id": "a", "stops": PICK_AND_DROP})
    assert (answer["state"], answer["stops"], answer["stops_done"]) == ("QUEUED", ["s", "ne"], 0)
    assert answer["promised_finish"] > EPOCH + began + straight_time(14, up=1, down=1) + 1
    plant.finish()
    status = plant.fleet.status()
    assert json.loads(json.dumps(status, allow_nan=False)) == status
    assert status.keys() >= message_fields("FleetStatus") - {"header"}
    assert status["vehicles"][0].keys() == message_fields("FleetVehicle")
    assert status["ended"][0].keys() == message_fields("FleetTask")
    assert (status["ended"][0]["state"], status["ended"][0]["vehicle"]) == ("FINISHED", "v0")
    assert status["ended"][0]["expected_finish"] == pytest.approx(EPOCH + plant.now, abs=0.5)
    assert plant.vehicles["v0"].done == ["pick", "drop"]


def test_a_run_repeats_exactly_with_no_thread_and_no_socket_whatever_the_clocks_say(
    plant, tmp_path, monkeypatch
):
    def run(folder):
        site = plant(3, tmp_path / folder)
        for number, stops in enumerate((["s", "n"], ["n", "sw"], ["se", "nw"])):
            site.fleet.submit({"id": f"t{number}", "stops": stops})
        site.run(8)
        site.fleet.restrict(close=["sw-nw"])
        site.restart()
        site.run(12)
        return site.published, site.fleet.status()

    def forbidden(*_, **__):
        raise AssertionError("a thread or a socket")

    first = run("first")
    racing = iter(range(10**6, 10**12, 100))
    with monkeypatch.context() as patch:
        for clock in ("time", "monotonic", "perf_counter"):
            patch.setattr(time, clock, lambda: float(next(racing)))
        patch.setattr(threading.Thread, "start", forbidden)
        patch.setattr(socket, "socket", forbidden)
        second = run("second")
    assert len(first[0]) > 50 and second == first


def test_a_restart_in_the_same_simulated_time_repeats_no_order_id(plant):
    first = plant(1)
    first.fleet.submit({"id": "a", "stops": ["sw"]})
    first.finish()
    first.fleet.close()
    second = plant(1)
    second.fleet.submit({"id": "b", "stops": ["sw"]})
    second.finish()
    ids = [{order["orderId"] for order in run.vehicles["v0"].orders} for run in (first, second)]
    assert all(ids) and ids[0].isdisjoint(ids[1])


def test_commands_apply_in_order_even_before_the_first_step(scenarios, tmp_path):
    plant = Plant(scenarios("v"), tmp_path)
    assert plant.fleet.submit({"id": "a", "stops": ["s"]})["promised_finish"] is None
    assert plant.fleet.cancel("a")["state"] == "CANCELLED"
    plant.run(10)
    assert plant.task("a")["state"] == "CANCELLED" and not plant.vehicles["v0"].orders


def test_a_task_may_be_written_in_any_natural_way(plant):
    fleet = plant(1).fleet
    first = fleet.submit({"id": 7, "at": 30, "stops": ({"to": "s", "wait": np.float32(2)}, "n")})
    assert fleet.submit(Task("7", [TaskStop("s", 2.0), TaskStop("n")], at=5.0)) == first
    assert fleet.restrict(close="n-ne", slow={"sw-s"}, max_speed=1)["closed"] == ["n-ne"]


@pytest.mark.parametrize(
    ("command", "code", "words"),
    [
        (lambda f: f.submit("s"), "INVALID_REQUEST", "the task must be a mapping"),
        (lambda f: f.submit({"stops": ["s"]}), "INVALID_REQUEST", "the task has no id"),
        (lambda f: f.submit({"id": "a", "stop": []}), "INVALID_REQUEST", "did you mean 'stops'"),
        (lambda f: f.submit({"id": "a", "stops": "s"}), "INVALID_REQUEST", "stops must be a list"),
        (lambda f: f.submit({"id": "a", "stops": []}), "INVALID_REQUEST", "has 0 stops"),
        (lambda f: f.submit({"id": "a", "stops": ["x"]}), "UNKNOWN_ID", "unknown node 'x'"),
        (lambda f: f.submit(stop(wait=math.inf)), "NOT_FINITE", "not finite"),
        (lambda f: f.submit(stop(actions=["pick"])), "INVALID_REQUEST", "must be a mapping"),
        (lambda f: f.submit(stop(actions=[{"type": ""}])), "INVALID_REQUEST", "such as 'pick'"),
        (
            lambda f: f.submit(stop(actions=[{"type": "a", "parameters": {"b": {1}}}])),
            "INVALID_REQUEST",
            "plain data",
        ),
        (lambda f: f.cancel(None), "INVALID_REQUEST", "id must be text"),
        (lambda f: f.cancel("\ud800"), "INVALID_REQUEST", "id must be text"),
        (lambda f: f.cancel(7), "UNKNOWN_ID", "unknown task '7'"),
        (lambda f: f.step(1000 * EPOCH), "INVALID_REQUEST", "Unix time in seconds"),
        (lambda f: f.restrict(slow={"sw-s": 0.3}), "INVALID_REQUEST", "must be a list of edge ids"),
        (lambda f: f.restrict(close=3), "INVALID_REQUEST", "must be a list of edge ids"),
        (lambda f: f.restrict(slow=["sw-s"]), "INVALID_REQUEST", "needs a max_speed"),
        (lambda f: f.restrict(slow=["sw-s"], max_speed="x"), "INVALID_REQUEST", "must be a number"),
        (lambda f: f.set_in_service("v0", "no"), "INVALID_REQUEST", "must be True or False"),
        (lambda f: f.set_in_service("v0", True, True), "INVALID_REQUEST", "cannot be both"),
        (lambda f: f.step(math.nan), "NOT_FINITE", "now"),
        (lambda f: f.receive("uagv/v2/basp/v0/state", {}), "INVALID_REQUEST", "bytes or text"),
    ],
)
def test_a_refused_command_has_the_service_s_code_and_changes_nothing(idle, command, code, words):
    before = idle.status(), idle.restrict()
    with pytest.raises(BaspError, match=words) as refusal:
        command(idle)
    assert refusal.value.code == code
    assert (idle.status(), idle.restrict()) == before


def stop(**keys):
    return {"id": "a", "stops": [{"to": "s", **keys}]}


@pytest.fixture(scope="module")
def idle(scenarios, tmp_path_factory):
    plant = Plant(scenarios("v"), tmp_path_factory.mktemp("idle"))
    plant.run(3)
    return plant.fleet


@pytest.mark.parametrize(
    ("kinds", "keywords", "words"),
    [
        ("v", {"patiense": 3}, "did you mean 'patience'"),
        ("v", {"release_lead": 0}, "release_lead must be a number from 0.2"),
        ("v", {"publish": "broker"}, "publish must be a function"),
        ("vf", {}, "'v1' has no vda5050 key"),
    ],
)
def test_a_fleet_that_cannot_start_says_why_and_lets_go_of_its_store(
    scenarios, tmp_path, kinds, keywords, words
):
    with pytest.raises(BaspError, match=words):
        FleetManager(scenarios(kinds), tmp_path / "store", **{"publish": print, **keywords})
    with FleetManager(scenarios("v"), tmp_path / "store", publish=print) as fleet:
        assert fleet.status()["vehicles"][0]["state"] == "UNKNOWN"
    with pytest.raises(BaspError, match="has been closed"):
        fleet.step(EPOCH)


def test_a_date_that_is_set_back_does_not_stop_the_fleet(plant):
    plant = plant(1)
    plant.fleet.submit({"id": "a", "stops": [{"to": "s", "wait": 3}]})
    plant.run(5)
    plant.now -= 3600
    plant.finish(straight_time(14, up=1, down=1) + 3)


def test_a_state_that_cannot_be_read_is_logged_at_once(plant, caplog):
    plant = plant(1)
    plant.fleet.receive("uagv/v2/basp/v0/state", b"{")
    plant.fleet.step(EPOCH + plant.now)
    assert "'v0': a state message was ignored" in caplog.text


def test_a_link_that_raises_stops_only_its_own_vehicle_which_then_recovers(plant, caplog):
    plant = plant(2)
    plant.fleet.submit({"id": "a", "stops": ["s"], "vehicle": "v0"})
    plant.fleet.submit({"id": "b", "stops": ["n"], "vehicle": "v1"})
    plant.run(3)
    plant.vehicles["v0"].wire.send = lambda *_: 1 / 0
    plant.until(lambda: plant.task("b")["state"] == "FINISHED", 30)
    assert plant.task("a")["stops_done"] == 0 and plant.vehicles["v0"].pose[0] < 8
    assert plant.vehicle("v0")["reason"] in ("INTERNAL_ERROR", "NO_CONNECTION")
    assert caplog.text.count("'v0' is stopped by an internal error") == 1
    del plant.vehicles["v0"].wire.send
    plant.run(3)
    plant.fleet.set_in_service("v0", True)
    plant.finish()
    plant.assert_apart()


def test_the_log_has_a_line_for_each_task_closure_and_recovery(plant, caplog):
    plant = plant(1, patience=2)
    caplog.set_level(logging.INFO, "basp_planner.fleet")
    plant.fleet.submit({"id": "a", "stops": ["sw", "s"]})
    plant.fleet.submit({"id": "b", "stops": ["n"]})
    plant.fleet.cancel("b")
    plant.fleet.restrict(close=["n-ne"], slow=["nw-n"], max_speed=0.5)
    plant.fleet.restrict(reopen_all=True)
    plant.until(lambda: plant.vehicles["v0"].pose[0] > 3)
    plant.vehicles["v0"].set(halted=True, paused=True)
    plant.run(4)
    plant.vehicles["v0"].set()
    plant.finish()
    assert [line.partition(", at (")[0] for line in caplog.messages] == [
        "task 'a' is accepted: it goes to 'sw', 's'",
        "task 'b' is accepted: it goes to 'n'",
        "task 'b' is cancelled",
        "edges closed: 'n-ne'",
        "edges slowed to 0.5 m/s: 'nw-n'",
        "edges reopened: 'n-ne'",
        "edges no longer slowed: 'nw-n'",
        "task 'a' is begun, by 'v0'",
        "'v0' is an obstacle: the vehicle is paused",
        "'v0' is under the fleet's control",
        "task 'a' is finished, by 'v0'",
    ]


# Vehicles that join and leave.

NEWCOMER = {"id": "new", "start": "p2", "heading": 0, "vda5050": {}}


def test_a_vehicle_joins_and_works_while_another_drives_on_and_stays_after_a_restart(
    plant, scenarios
):
    plant = plant(1)
    plant.fleet.submit({"id": "a", "stops": ["se"]})
    plant.run(4)
    plant.switch_on("new", "p2", 0.0)
    plant.fleet.add_vehicle(NEWCOMER)
    plant.fleet.submit({"id": "b", "stops": ["n", "s"], "vehicle": "new"})
    plant.until(lambda: plant.task("a")["state"] == "FINISHED")
    assert len({order["orderId"] for order in plant.vehicles["v0"].orders}) <= 2  # there, and back
    assert plant.task("a")["expected_finish"] < plant.task("a")["promised_finish"] + 1
    plant.restart()
    plant.finish()
    assert plant.task("b")["vehicle"] == "new"
    first, _, third = scenarios("vvv").vehicles
    plant.assert_apart(replace(plant.scenario, vehicles=[first, replace(third, id="new")]))


def test_a_vehicle_leaves_only_once_it_is_out_of_service_and_silent_and_may_come_back(plant):
    def assert_cannot_leave():
        with pytest.raises(BaspError, match="'v0' cannot leave until it is out of service"):
            plant.fleet.remove_vehicle("v0")

    plant = plant(2, patience=2)
    plant.fleet.submit({"id": "a", "stops": [{"to": "s", "wait": 100}], "vehicle": "v0"})
    plant.until(lambda: plant.vehicle("v0")["state"] == "SERVING")
    plant.fleet.submit({"id": "b", "stops": ["s"]})
    note = plant.fleet.set_in_service("v0", False, removed=True)["message"]
    assert "still reports a position" in note and "has begun task 'a'" in note
    plant.run(10)
    assert_cannot_leave()
    plant.restart()
    plant.fleet.step(EPOCH + plant.now)  # it has not been heard yet
    assert_cannot_leave()
    plant.run(10)
    assert plant.task("b")["message"] == "'v0' is in the way"

    plant.fleet.set_in_service("v0", True)
    plant.vehicles["v0"].alive, plant.vehicles["v0"].place = False, 100j
    plant.run(45)
    assert_cannot_leave()
    plant.fleet.set_in_service("v0", False)
    plant.fleet.remove_vehicle("v0")
    plant.until(lambda: plant.task("b")["state"] == "FINISHED")
    plant.restart()
    plant.run(3)
    assert [vehicle["id"] for vehicle in plant.fleet.status()["vehicles"]] == ["v1"]
    assert plant.task("a")["message"] == "its vehicle 'v0' is not in the fleet"

    plant.fleet.cancel("a")
    plant.switch_on("v0", "p2", 0.0)
    plant.fleet.add_vehicle(NEWCOMER | {"id": "v0"})
    plant.fleet.submit({"id": "c", "stops": ["n"], "vehicle": "v0"})
    plant.finish()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"id": "v0"}, "has a vehicle 'v0' already"),
        ({"start": "p9"}, "the start of vehicle 'new' is the unknown node 'p9'"),
        ({"start": "p0"}, "cannot join on 'p0', which 'v0' occupies"),
        ({"type": "truck"}, "unknown type 'truck'"),
        ({"vda5050": {"serial_number": "v0"}}, "same manufacturer and serial_number"),
        ({"vda5050": None}, "has no vda5050 key"),
    ],
)
def test_a_vehicle_that_cannot_join_is_refused(idle, change, words):
    with pytest.raises(BaspError, match=words):
        idle.add_vehicle(NEWCOMER | change)
    assert [vehicle["id"] for vehicle in idle.status()["vehicles"]] == ["v0"]


def test_each_vehicle_needs_a_parking_place_and_the_last_cannot_leave(scenarios, tmp_path):
    fleet = Plant(replace(scenarios("v"), parking=["p0"]), tmp_path).fleet
    with pytest.raises(BaspError, match="2 vehicles, and only 1 parking places; list more"):
        fleet.add_vehicle(NEWCOMER)
    with pytest.raises(BaspError, match="a fleet needs one vehicle"):
        fleet.remove_vehicle("v0")


def test_a_scenario_that_no_longer_fits_a_vehicle_that_joined_is_refused_and_says_how(
    scenarios, tmp_path
):
    scenario = scenarios("v")
    plant = Plant(scenario, tmp_path)
    plant.fleet.add_vehicle(NEWCOMER)
    (v0,) = scenario.vehicles
    renamed = replace(
        scenario, types={"tug": scenario.types["t"]}, vehicles=[replace(v0, type="tug")]
    )
    for plant.scenario, words in (
        (renamed, "'new', which joined as the type 't'; put that type back"),
        (replace(scenario, parking=["p0"]), "parking places.*the task store has 'new'"),
    ):
        with pytest.raises(BaspError, match=words):
            plant.restart()
    listed = replace(v0, id="new", type="tug", start="p2")
    plant.scenario = replace(renamed, vehicles=[*renamed.vehicles, listed])
    plant.restart()
    assert [vehicle["id"] for vehicle in plant.fleet.status()["vehicles"]] == ["v0", "new"]


def test_with_no_listed_parking_a_newcomer_parks_on_its_start(scenarios, tmp_path):
    plant = Plant(replace(scenarios("v"), parking=()), tmp_path)
    plant.run(2)
    plant.switch_on("new", "p2", 0.0)
    plant.fleet.add_vehicle(NEWCOMER)
    plant.fleet.submit({"id": "a", "stops": ["nw"], "vehicle": "new"})
    plant.finish()
    plant.until(lambda: plant.vehicle("new")["state"] == "IDLE")
    assert plant.vehicles["new"].pose[:2] == (-4, 8)
