import signal
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from basp_planner.msg import DriveStatus
from basp_planner.ros.qos import LATCHED
from support.broker import Broker, Bystander, refusing_subscriptions, secured
from support.nodes import health, plan, plan_until_heard, start_planner
from support.shared import ROOT

pytest.importorskip("paho.mqtt.client")
OURS = "basp_vda5050: "


def start_bridge(ros, broker, **parameters):
    statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
    ros.start("vda5050_node", {"port": broker.port, **parameters})
    start_planner(ros)
    wait_until_connected(ros)
    ros.until(lambda: statuses, "the node")
    return statuses


def wait_until_connected(ros):
    ros.until(lambda: health(ros, OURS + "broker").message == "connected", "the connection")


def test_a_vehicle_that_we_did_not_write_takes_the_order_and_arrives(ros):
    pytest.importorskip("vda5050", reason="vda5050-sdk is not installed")
    broker = Broker(ros)
    vehicle = ros.spawn(
        [sys.executable, str(ROOT / "test/support/sdk_vehicle.py"), str(broker.port)]
    )
    statuses = start_bridge(ros, broker)
    ros.until(lambda: "ready" in ros.log(vehicle), "the vehicle")
    route = plan_until_heard(ros, lambda: statuses[-1].route_id, "dock", "packing", route_id="one")
    ros.until(
        lambda: statuses and statuses[-1].state in (DriveStatus.ARRIVED, DriveStatus.STOPPED),
        "the end",
        30,
    )
    last = statuses[-1]
    assert (last.state, last.last_node, last.route_id) == (
        DriveStatus.ARRIVED,
        "packing",
        route.trajectory.route_id,
    ), last


@pytest.mark.parametrize("outage", ["crash", "stall"])
def test_it_reconnects_and_never_sends_a_stale_order(ros, outage):
    broker = Broker(ros)
    statuses = start_bridge(ros, broker, max_order_age=1.0)
    with Bystander(ros, broker) as mqtt:
        broker.process.send_signal(signal.SIGKILL if outage == "crash" else signal.SIGSTOP)
        try:
            plan_until_heard(ros, lambda: statuses[-1].route_id, "dock", "west", route_id="stale")
            ros.until(lambda: statuses[-1].reason == "NOT_SENT", "the dropped order")
        finally:
            broker.process.send_signal(signal.SIGCONT)
        if outage == "crash":
            broker.start()
        mqtt.wait()
        wait_until_connected(ros)
        plan(ros, "dock", "west", route_id="fresh")
        orders = ros.until(lambda: mqtt.seen("order"), "the order")
    assert {order["orderId"] for order in orders} == {"fresh"}


def test_tls_credentials_version_3_and_malformed_messages(ros):
    broker, certificate = secured(ros)
    (ros.home / "password").write_text("secret\n")
    login = {"ca_file": certificate, "username": "agv", "password_file": ros.home / "password"}
    stranger = {"port": broker.port, "ca_file": certificate, "username": "agv"}
    ros.start("vda5050_node", stranger, arguments=("-r", "__node:=other", "-r", "__ns:=/other"))
    statuses = start_bridge(ros, broker, version=3.0, serial_number=7, **login)
    ros.until(lambda: "refused" in health(ros, "other: broker").message, "the refusal")
    with Bystander(ros, broker, certificate, "vda5050/v3/basp/7") as mqtt:
        plan_until_heard(ros, lambda: statuses[-1].route_id, "dock", "charger")
        order = ros.until(lambda: mqtt.seen("order"), "the order")[0]
        assert (order["version"], order["edges"][0]["maximumSpeed"]) == ("3.0.0", 0.5)
        mqtt.publish("connection", b"\xff[")
        mqtt.publish("factsheet", {"physicalParameters": {"maximumSpeed": 1.0}})
        fault = {"errorType": "motor", "errorLevel": "FATAL", "errorDescription": "hot \ud83d"}
        mqtt.publish("state", {"nodeStates": [], "errors": [fault]})
        ros.until(lambda: statuses[-1].message == "motor: hot ?", "the vehicle's words")
    assert statuses[-1].state == DriveStatus.STOPPED
    assert "connection message was ignored" in health(ros, OURS + "broker").message
    assert "max_speed is 1.7" in health(ros, OURS + "settings").message
    assert health(ros, OURS + "planner").message == "found"


def test_a_refused_subscription_is_an_error_in_the_diagnostics(ros):
    ros.start("vda5050_node", {"port": refusing_subscriptions(ros).port})
    ros.until(lambda: "subscription" in health(ros, "broker").message, "the refusal")
    assert health(ros, "broker").level == DiagnosticStatus.ERROR
