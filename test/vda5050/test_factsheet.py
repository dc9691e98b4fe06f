import json

import pytest
from pytest import approx

from basp_planner import Pose, Vehicle
from basp_planner.model.action import Action
from basp_planner.vda5050.factsheet import parse_factsheet
from support.build import planner_for
from support.master_loop import MasterLoop
from support.orders import caps, node_ids


def declare(loop, **sheet):
    loop.wire.publish("factsheet", sheet, retained=True)
    loop.step()


def optional(*names):
    return {"optionalParameters": [{"parameter": name, "support": "SUPPORTED"} for name in names]}


def test_it_is_asked_for_once(loop):
    loop.drive("10")
    assert loop.finish() == "SUCCESS" and len(loop.sent("factsheetRequest")) == 1


@pytest.mark.parametrize(
    "physical",
    [{"speedMax": 1.0, "decelerationMax": -0.1}, {"maximumSpeed": 1, "maximumDeceleration": 0.1}],
)
def test_limits_beyond_it_are_named(physical):
    sheet = parse_factsheet(json.dumps({"physicalParameters": physical}).encode())
    assert sheet.exceeded_limits(Vehicle()) == [
        "vehicle.max_speed is 1.7, and the factsheet says 1",
        "vehicle.max_deceleration is 0.19, and the factsheet says 0.1",
    ]


def test_orders_keep_to_its_speed_and_lengths(loop):
    limits = {"maxArrayLens": {"order.nodes": 3}, "maxStringLens": {"idLen": 6}}
    declare(loop, physicalParameters={"speedMax": 1.0}, protocolLimits=limits)
    loop.drive("side")
    assert loop.finish() == "SUCCESS" and loop.vehicle.stops == 1
    for order in loop.vehicle.orders:
        names = [order["orderId"], *node_ids(order), *(edge["edgeId"] for edge in order["edges"])]
        assert len(order["nodes"]) <= 3 and max(caps(order)) <= 1 and max(map(len, names)) <= 6


def test_a_given_route_is_sent_in_parts_that_fit_a_message(loop):
    declare(loop, protocolLimits={"maxStringLens": {"msgLen": 1800}})
    loop.send_route("0", "40", "r1")
    assert loop.finish() == "SUCCESS" and len(loop.vehicle.orders) > 1
    assert max(len(json.dumps(o, separators=(",", ":"))) for o in loop.vehicle.orders) <= 1800


def test_ids_are_numbers_if_it_says_so(loop):
    declare(loop, protocolLimits={"maxStringLens": {"idNumericalOnly": True}})
    loop.drive("side", actions=[Action("pick")])
    assert loop.finish() == "SUCCESS"
    for order in loop.vehicle.orders:
        assert "".join([order["orderId"], *node_ids(order), order["edges"][0]["edgeId"]]).isdigit()


def test_orders_keep_its_interval(loop):
    declare(loop, protocolLimits={"timing": {"minOrderInterval": 5.0}})
    loop.drive("40")
    loop.until(lambda: loop.vehicle.orders)
    assert loop.until(lambda: len(loop.vehicle.orders) > 1) >= 5 - 1e-6
    assert loop.finish() == "SUCCESS"


def test_only_its_optional_fields_are_sent_and_the_loss_is_named(loop):
    declare(loop, protocolFeatures=optional("order.nodes.nodePosition", "order.edges[].length"))
    loop.drive("5")
    assert loop.finish() == "SUCCESS"
    ((edge,), (node, _)) = (loop.vehicle.orders[0][key] for key in ("edges", "nodes"))
    required = {"edgeId", "sequenceId", "released", "startNodeId", "endNodeId", "actions"}
    assert set(edge) == required | {"length"} and set(node["nodePosition"]) == {"x", "y", "mapId"}
    assert "maxSpeed" in loop.warnings[0]


def test_a_long_curve_is_cut_to_the_control_points_that_it_takes():
    points = [[x, 0.1 * (x % 4 == 2)] for x in range(0, 17, 2)]
    curve = {"type": "nurbs", "degree": 3, "points": points}
    loop = MasterLoop(planner_for({"a": (0, 0), "b": (16, 0)}, [("a-b", {"curve": curve})]))
    declare(loop, protocolLimits={"maxArrayLens": {"trajectory.controlPoints": 4}})
    loop.drive("b")
    assert loop.finish() == "SUCCESS"
    edges = loop.vehicle.orders[0]["edges"]
    assert {len(edge["trajectory"]["controlPoints"]) for edge in edges} == {4}
    assert sum(edge["length"] for edge in edges) == approx(16, abs=0.02)


def test_more_actions_than_it_takes_are_refused(loop):
    declare(loop, protocolLimits={"maxArrayLens": {"node.actions": 1}})
    loop.drive("5", actions=[Action("drop"), Action("pick")])
    assert loop.finish() == "BAD_TRAJECTORY" and "node.actions" in loop.words


def test_a_made_up_node_with_no_position_is_refused(loop):
    declare(loop, protocolFeatures=optional("order.edges.maxSpeed"))
    loop.drive(Pose(3, 0))
    assert loop.finish() == "BAD_TRAJECTORY" and not loop.vehicle.orders
    assert "nodePosition" in loop.warnings[0] and "'goal'" in loop.words


def test_a_turn_on_the_spot_with_no_theta_is_refused(loop):
    declare(loop, protocolFeatures=optional("order.nodes.nodePosition"))
    loop.drive(Pose(0, 0, 1.5))
    assert loop.finish() == "BAD_TRAJECTORY" and "theta" in loop.words
    assert not loop.vehicle.orders


def test_it_is_asked_for_again_if_the_vehicle_was_lost_before_it_answered(planner):
    loop = MasterLoop(planner)
    loop.vehicle.alive = False
    loop.restart()
    loop.vehicle.factsheet = {"physicalParameters": {"speedMax": 1.0}}
    loop.vehicle.report()
    loop.run(1)
    loop.wire.publish("connection", {"connectionState": "CONNECTIONBROKEN"})
    loop.step()
    loop.vehicle.alive = True
    loop.run(5)
    assert loop.master.channel.factsheet.physical == {"max_speed": 1.0}
