"""The standard's keys by default, and each known departure from them."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from basp_planner import Pose, RequestError
from basp_planner.model.action import Action
from basp_planner.model.drive import StopReason
from basp_planner.vda5050.settings import OrderSettings
from support.build import planner_for
from support.master_loop import MasterLoop
from support.orders import VERSIONS, assert_official, node_ids, order_for, positions

LEGACY_KEYS = {"actions", "instantActions", "actionType", "actionName"}


@pytest.fixture(scope="module")
def lane():
    """Every node has an action, so every update is stitched on one."""
    nodes = {str(x): (x, 0, {"actions": [{"type": "scan"}]}) for x in range(0, 60, 10)}
    return planner_for(nodes, ["0-10", "10-20", "20-30", "30-40", "40-50"])


def lenient(loop):
    """Make the vehicle record what it is sent, and neither check nor take it."""
    loop.vehicle._check = lambda topic, message: None
    loop.vehicle._take_instant = lambda message: loop.vehicle.report()
    loop.vehicle._take_order = lambda order: None
    return loop


def instant_keys(loop):
    loop.master.channel.send_action("startPause", "1")
    _, message = loop.wire.sent.pop()
    lists = [value for value in message.values() if isinstance(value, list)]
    return {*message, *(key for actions in lists for key in actions[0])} & LEGACY_KEYS


def refusal(header_id, **references):
    """Return an error as vda-5050-lib reports it."""
    references |= {"topic": "instantActions", "headerId": str(header_id)}
    return {
        "errorType": "validationError",
        "errorLevel": "WARNING",
        "errorReferences": [
            {"referenceKey": k, "referenceValue": v} for k, v in references.items()
        ],
    }


@pytest.mark.parametrize("version", VERSIONS)
def test_an_update_starts_with_the_last_released_node_unchanged(lane, version):
    loop = MasterLoop(lane, version)
    loop.drive("30")
    assert loop.finish() == "SUCCESS" and loop.vehicle.done == ["scan"] * 4
    first, update, *_ = loop.vehicle.orders
    stitch = [node for node in first["nodes"] if node["released"]][-1]
    assert update["nodes"][0] == stitch and stitch["actions"]
    for order in loop.vehicle.orders:
        assert_official(order, version)


@pytest.mark.parametrize("version", ["2.0", "2.1"])
def test_the_default_keys_are_those_of_the_text(planner, version):
    order = order_for(planner, "0", "5", version)
    assert positions(order, "allowedDeviationXY")[0] == 0.25
    assert "allowedDeviationXy" not in str(order) and "orientationType" not in str(order)
    assert instant_keys(MasterLoop(planner, version)) == {"actions", "actionType"}


@pytest.mark.parametrize(
    ("settings", "keys"),
    [
        ({"instant_actions_key": "instantActions"}, {"instantActions", "actionType"}),
        ({"action_type_key": "actionName"}, {"actions", "actionName"}),
        ({"instant_actions_key": "both", "action_type_key": "both"}, LEGACY_KEYS),
    ],
)
def test_the_keys_of_instant_actions_can_be_set(planner, settings, keys, monkeypatch):
    monkeypatch.setattr(MasterLoop, "run", lambda *_: None)
    assert instant_keys(MasterLoop(planner, "2.0", **settings)) == keys


def test_the_keys_of_orders_can_be_set(planner):
    settings = {"deviation_key": "allowedDeviationXy", "send_orientation_type": True}
    loop = lenient(MasterLoop(planner, "2.0", send_free_theta=False, **settings))
    loop.drive("5")
    loop.until(lambda: loop.vehicle.orders)
    order = loop.vehicle.orders[0]
    assert set(order["nodes"][0]["nodePosition"]) == {"x", "y", "mapId", "allowedDeviationXy"}
    assert order["edges"][0]["orientationType"] == "TANGENTIAL"


def test_a_misspelt_key_is_refused_with_the_valid_ones():
    with pytest.raises(RequestError, match="'actions', 'instantActions' or 'both', not 'action'"):
        OrderSettings(instant_actions_key="action")


def test_a_factsheet_that_lists_the_orientation_type_gets_it(loop):
    fields = ["nodes.nodePosition", "edges.orientation", "edges.orientationType"]
    listed = [{"parameter": f"order.{name}", "support": "SUPPORTED"} for name in fields]
    loop.wire.publish("factsheet", {"protocolFeatures": {"optionalParameters": listed}})
    loop.drive("5")
    assert loop.finish() == "SUCCESS"
    assert loop.vehicle.orders[0]["edges"][0]["orientationType"] == "TANGENTIAL"


def test_the_stitching_nodes_actions_can_be_left_out(lane):
    loop = MasterLoop(lane, send_stitch_actions=False)
    loop.drive("30")
    with pytest.raises(AssertionError, match="the stitching node has changed"):
        loop.finish()
    first, update = loop.vehicle.orders
    assert first["nodes"][0]["actions"] and update["nodes"][0]["actions"] == []


def test_a_vehicle_that_refuses_the_stitching_nodes_actions_gets_them_no_more(lane):
    loop = MasterLoop(lane, "2.0")
    vehicle, stitch = loop.vehicle, loop.vehicle._stitch

    def stitch_as_libvda5050pp(update):
        first, *others = update["nodes"]
        for action in first["actions"]:
            known = {"referenceKey": "state.action.actionId", "referenceValue": action["actionId"]}
            vehicle.errors = [{"errorType": "orderError", "errorReferences": [known]}]
            return
        base = [vehicle.last, *(node for node in vehicle.nodes if node["released"])]
        stitch(update | {"nodes": [base[-1], *others]})

    vehicle._stitch = stitch_as_libvda5050pp
    loop.drive("50")
    assert loop.finish() == "SUCCESS" and vehicle.done == ["scan"] * 6
    assert len(loop.sent("cancelOrder")) == 1 and vehicle.update_id >= 1


def test_a_long_lead_releases_the_whole_order_for_a_vehicle_that_takes_no_update(loop):
    channel = loop.master.channel
    channel.settings = replace(channel.settings, release_lead=1e6)
    loop.drive("40")
    assert loop.finish() == "SUCCESS"
    (order,) = loop.vehicle.orders
    assert all(node["released"] for node in order["nodes"])


def test_the_horizon_can_be_left_out(planner):
    loop = MasterLoop(planner, send_horizon=False)
    loop.drive("40")
    loop.reach(1)
    loop.restrict({"30-35": 0.0})
    assert loop.finish() == "SUCCESS" and loop.vehicle.stops == 1
    assert all(node["released"] for order in loop.vehicle.orders for node in order["nodes"])
    assert "bypass" in loop.vehicle.passed


@pytest.mark.parametrize(
    ("reported", "theta"), [(2.0, 2.0), (3.14159265359, math.pi), (4.0, 4.0 - math.tau)]
)
def test_a_node_that_prescribes_no_heading_has_a_theta_that_allows_any(planner, reported, theta):
    loop = MasterLoop(planner, start=(0, 0, reported))
    loop.drive("10")
    assert loop.finish() == "SUCCESS"
    order = loop.vehicle.orders[0]
    assert positions(order, "theta") == approx([theta, 0, 0])
    assert positions(order, "allowedDeviationTheta") == [math.pi, math.pi, None]


def test_an_edge_that_is_driven_twice_has_two_ids_unless_the_vehicle_knows_it():
    triangle = planner_for({"a": (0, 0), "b": (9, 0), "c": (5, 7)}, ["a-b", "b-c", "c-a"])
    for split, last in ((True, "a-b.2"), (False, "a-b")):
        loop = MasterLoop(triangle, split_edges=split)
        loop.drive("b", via=["c"])
        assert loop.finish() == "SUCCESS"
        order = loop.vehicle.orders[0]
        assert node_ids(order) == list("abcab")
        assert [edge["edgeId"] for edge in order["edges"]] == ["a-b", "b-c", "c-a", last]
    printed = order_for(triangle, "a", "b", split=False, via=["c"])
    assert printed["edges"][-1]["edgeId"] == "a-b"


def test_a_vehicle_of_2_0_that_refuses_the_standards_keys_gets_the_older_ones(lane):
    loop = lenient(MasterLoop(lane, "2.0"))
    loop.restart()
    loop.vehicle.set(errors=[refusal(0)])
    loop.drive("30", actions=[Action("pick")])
    loop.until(lambda: loop.vehicle.orders)
    assert instant_keys(loop) == LEGACY_KEYS and not loop.master.channel.state.errors
    assert positions(loop.vehicle.orders[0], "allowedDeviationXy")[0] == 0.25
    assert "instantActions" in loop.vehicle.instants[-1]
    assert loop.vehicle.instants[-1]["actions"][0]["actionType"] == "factsheetRequest"


@pytest.mark.parametrize(
    ("version", "error"),
    [("2.1", refusal(0)), ("2.0", refusal(900)), ("2.0", refusal(0, actionId="7"))],
)
def test_no_other_error_changes_the_keys(planner, version, error):
    loop = lenient(MasterLoop(planner, version))
    loop.restart()
    loop.vehicle.set(errors=[error])
    loop.run(1)
    assert instant_keys(loop) == {"actions", "actionType"}


def test_a_vehicle_that_has_read_the_standards_keys_keeps_them(planner):
    loop = MasterLoop(planner, "2.0")
    loop.vehicle.set(errors=[refusal(0)])
    loop.drive(Pose(3, 0))
    loop.reach(1)
    loop.master.stop(StopReason("CANCELLED", "stop"))
    assert loop.finish() == "CANCELLED" and instant_keys(loop) == {"actions", "actionType"}
