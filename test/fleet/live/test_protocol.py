"""A fleet's VDA 5050 vehicles that start up, report seldom, or take less than it needs."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import yaml

from basp_planner import load_scenario
from support.fleets import BRISK, scenario
from support.live_loop import Loop
from support.shared import ROOT


@pytest.fixture
def fleet(rings, tmp_path):
    """Return a loop of vehicles in the bays of the ring, each with the `factsheet` if there is one."""

    def start(count=1, version="3.0", factsheet=None, roadmap=None, **settings):
        bare = scenario(roadmap or rings(), [f"p{n}" for n in range(count)], **BRISK)
        members = [
            replace(member, heading=math.pi * (n % 2), vda5050={"version": version})
            for n, member in enumerate(bare.vehicles)
        ]
        bays = [name for name in bare.roadmap.nodes if name.startswith("p")]
        loop = Loop(replace(bare, vehicles=members, parking=bays), tmp_path, **settings)
        for vehicle in loop.vehicles.values():
            vehicle.factsheet = factsheet
        return loop

    return start


def at(x, y):
    return {"x": x, "y": y, "theta": 0.0, "mapId": "map", "localized": True}


def listing(*fields):
    listed = [{"parameter": f"order.{name}", "support": "SUPPORTED"} for name in fields]
    return {"protocolFeatures": {"optionalParameters": listed}}


def picking(loop):
    loop.submit("sw,s", actions=["pick", "drop"])
    loop.until(lambda: loop.vehicles["v0"]._busy)
    loop.run(0.5)
    return loop.vehicles["v0"]


@pytest.mark.parametrize("moment", ["driving", "obstacle", "fleet down"])
@pytest.mark.parametrize("invalid", [{}, {"nodeStates": None}])
def test_nobody_drives_through_a_vehicle_that_starts_up_with_a_wrong_pose(fleet, moment, invalid):
    loop = fleet(2, patience=3.0)
    agv = loop.vehicles["v0"]
    loop.submit("se", "v0")
    loop.until(lambda: agv.pose[0] > 6)
    if moment == "obstacle":
        agv.set(halted=True, paused=True)
        loop.run(6)
    if moment == "fleet down":
        loop.kill()
    agv.start_up(mobileRobotPosition=at(-4, 8), **invalid)
    if moment == "fleet down":
        loop.start()
    stands = agv.place
    loop.submit("sw", "v1")
    loop.until(lambda: loop.entry("t1").done, 90)
    loop.assert_apart()
    assert np.array(loop.track)[:, 1, 1].max() > 7.9  # by the north lane
    state = loop.state("v0")
    assert state.state == "UNKNOWN" and "STARTUP" in state.message and agv.place == stands
    agv.set()
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"


def test_no_action_counts_as_finished_on_the_word_of_a_vehicle_that_starts_up(fleet):
    loop = fleet()
    agv = picking(loop)
    claims = [{"actionId": name, "actionStatus": "FINISHED"} for name in agv.actions]
    agv.start_up(actionStates=claims)
    loop.run(5)
    agv.set()
    loop.run(5)
    assert loop.entry("t0").done == 0 and loop.state("v0").reason == "ACTION_FAILED"
    loop.set_in_service("v0", True, False)
    loop.finish()
    assert agv.done == ["pick", "drop"]


def test_an_old_cancel_hides_no_failed_pick(fleet):
    loop = fleet()
    agv = loop.vehicles["v0"]
    loop.submit("sw", name="aborted", actions=["scan"])
    loop.until(lambda: agv._busy)
    loop.cancel("aborted")
    loop.finish()
    picking(loop).action_result = "FAILED"
    assert ["cancelOrder", "FINISHED"] in agv.instant_actions.values()
    loop.kill(), loop.run(5), loop.start()
    sent = len(agv.orders)
    loop.run(10)
    assert loop.state("v0").state == "OUT_OF_SERVICE" and len(agv.orders) == sent


@pytest.mark.parametrize("version", ["2.1", "3.0"])
def test_an_action_that_the_fleet_aborted_is_no_failure_after_a_restart(fleet, version):
    loop = fleet(version=version)
    agv = picking(loop)
    loop.cancel("t0")
    loop.until(lambda: not agv._busy)
    loop.kill(), loop.start()
    assert ["pick", "FAILED"] in agv.actions.values()
    loop.finish()
    assert loop.state("v0").state == "IDLE"


@pytest.mark.parametrize(
    ("version", "kind"), [("3.0", "initializePosition"), ("2.1", "initPosition")]
)
def test_an_operators_failed_instant_action_takes_no_vehicle_out_of_service(fleet, version, kind):
    loop = fleet(version=version)
    agv = loop.vehicles["v0"]
    (agv.instant_actions if version == "3.0" else agv.actions)["console-1"] = [kind, "FAILED"]
    loop.submit("sw")
    loop.finish(60)
    assert loop.entry("t0").state == "FINISHED" and not loop.lines


def test_a_vehicle_that_takes_no_order_goes_out_of_service(fleet):
    loop = fleet(version="2.1")
    agv = loop.vehicles["v0"]
    agv.drops = 10**6
    loop.submit("se")
    loop.until(lambda: loop.state("v0").state == "OUT_OF_SERVICE", 30)
    assert loop.state("v0").reason == "NOT_SENT"
    loop.run(20)
    assert len({order["orderId"] for order in agv.orders}) == 3


@pytest.mark.parametrize("interval", [2.5, 4.0])
def test_a_vehicle_that_reports_seldom_is_never_lost_and_never_stops(fleet, interval):
    loop = fleet(
        1, "2.1", {"protocolLimits": {"timing": {"minStateInterval": interval}}}, patience=2
    )
    agv = loop.vehicles["v0"]
    loop.run(1)
    agv.state_interval = interval
    loop.submit("se", wait=0.0)
    states = set()
    while agv.pose[0] < 20 - 1e-6 and loop.now < 60:
        loop.run(0.2)
        states.add(loop.state("v0").state)
    assert loop.now - 1 < 24 / 1.7 + 1.7  # as planned, from rest to rest at 1 m/s^2
    assert agv.stops == 1 and not (states & {"UNKNOWN", "OBSTACLE"} or loop.lines)


def test_vehicles_that_report_seldom_keep_the_passing_order(fleet):
    loop = fleet(4, "3.0", {"protocolLimits": {"timing": {"minimumStateInterval": 3.0}}})
    loop.run(1)
    for vehicle in loop.vehicles.values():
        vehicle.state_interval = 3.0
    for stops in ("se,nw", "sw,ne", "s,n", "n,s"):
        loop.submit(stops)
    loop.finish()
    assert [entry.state for entry in loop.ended] == ["FINISHED"] * 4
    assert not loop.lines


@pytest.mark.parametrize(
    ("fields", "missing"),
    [((), "nodePosition"), (("nodes.nodePosition",), "nodePosition.theta")],
)
def test_a_vehicle_whose_factsheet_lacks_a_needed_field_is_refused(fleet, fields, missing):
    loop = fleet(1, "2.1", listing("edges.maxSpeed", *fields))
    agv = loop.vehicles["v0"]
    loop.submit("s")
    loop.run(10)
    state = loop.state("v0")
    assert (state.state, state.reason, agv.orders) == ("OBSTACLE", "UNSUITABLE", [])
    assert f"order.nodes.{missing} " in state.message and loop.warnings == [state.message]
    agv.wire.publish("factsheet", listing("edges.maxSpeed", "nodes.nodePosition.theta"))
    loop.finish()
    assert loop.entry("t0").state == "FINISHED"
    assert all("theta" in node["nodePosition"] for o in agv.orders for node in o["nodes"])


def test_no_order_goes_out_while_the_factsheet_is_on_its_way(fleet):
    loop = fleet(1, "2.1")
    agv = loop.vehicles["v0"]
    agv._take_instant = lambda message: agv.report()
    loop.submit("s")
    loop.run(1.5)
    agv.wire.publish("factsheet", listing())
    loop.run(5)
    assert not agv.orders and loop.state("v0").reason == "UNSUITABLE"


def test_vda5050_sdk_finds_no_fault_in_the_orders_of_a_half_turn(fleet):
    validation = pytest.importorskip("vda5050.domain.order.validation")
    order_model = pytest.importorskip("vda5050.model.order").Order
    loop = fleet(1, "2.1")
    loop.submit("sw,p0")
    loop.finish()
    orders = loop.vehicles["v0"].orders
    turns = [sum(edge["length"] == 0 for edge in order["edges"]) for order in orders]
    assert max(turns) >= 2
    for order in orders:
        assert validation.order_structure_errors(order_model.model_validate(order)) == []


def test_an_order_starts_with_the_heading_that_the_vehicle_reports(fleet):
    loop = fleet(1, "2.1")
    agv = loop.vehicles["v0"]
    agv.theta = 0.02
    loop.submit("sw")
    loop.until(lambda: agv.orders)
    position = agv.orders[0]["nodes"][0]["nodePosition"]
    assert (position["theta"], position["allowedDeviationTheta"]) == (0.02, math.pi)


def test_each_vehicle_of_a_scenario_has_its_own_departures(tmp_path):
    departures = {
        "instant_actions_key": "instantActions",
        "action_type_key": "both",
        "deviation_key": "allowedDeviationXy",
        "send_orientation_type": True,
        "send_stitch_actions": False,
        "send_free_theta": False,
        "send_horizon": False,
    }
    document = yaml.safe_load((ROOT / "config" / "fleet.yaml").read_text())
    document["roadmap"] = str(ROOT / "config" / document["roadmap"])
    first, second = document["vehicles"][:2]
    first["vda5050"], second["vda5050"] = departures, {}
    (tmp_path / "fleet.json").write_text(json.dumps(document))
    loop = Loop(load_scenario(tmp_path / "fleet.json"), tmp_path)
    loop.step()
    (_, departing), (_, standard) = (loop.vehicles[m["id"]].wire.sent[0] for m in (first, second))
    assert departing["instantActions"][0]["actionName"] == "stateRequest"
    assert "actions" not in departing and "instantActions" not in standard
