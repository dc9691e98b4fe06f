import json
import signal
import sys
import time

import pytest

from basp_planner.msg import DriveStatus
from basp_planner.ros.runner import LATCHED
from support.broker import Broker, secured
from support.nodes import health, plan, start_planner
from support.shared import ROOT

mqtt = pytest.importorskip("paho.mqtt.client")


def start_bridge(ros, broker, **parameters):
    statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
    ros.start("vda5050_node", {"port": broker.port, **parameters})
    start_planner(ros)
    wait_until_connected(ros)
    ros.until(lambda: health(ros, "basp_vda5050: planner").message == "found", "discovery")
    time.sleep(1)  # itinerary is not latched, so the two nodes must have discovered each other
    return statuses


def wait_until_connected(ros):
    ros.until(lambda: health(ros, "broker").message == "connected", "the connection")


@pytest.fixture
def watch(ros):
    """Subscribe to every topic of a broker, and return the list of (topic, order) that fills."""
    clients = []

    def subscribe(broker, certificate=None):
        orders, ready = [], []
        version = getattr(mqtt, "CallbackAPIVersion", None)
        client = mqtt.Client(version.VERSION2) if version else mqtt.Client()
        if certificate:
            client.tls_set(str(certificate))
            client.username_pw_set("agv", "secret")
        client.on_connect = lambda *_: client.subscribe("+/+/+/+/order")
        client.on_subscribe = lambda *_: ready.append(True)
        client.on_message = lambda _, __, message: orders.append(
            (message.topic, json.loads(message.payload))
        )
        client.connect("localhost", broker.port)
        client.loop_start()
        clients.append(client)
        ros.until(lambda: ready, "the subscription")
        return orders

    yield subscribe
    for client in clients:
        client.disconnect()
        client.loop_stop()


def test_a_vehicle_that_we_did_not_write_takes_the_order_and_arrives(ros):
    pytest.importorskip("vda5050", reason="vda5050-sdk is not installed")
    broker = Broker(ros)
    vehicle = ros.spawn(
        [sys.executable, str(ROOT / "test/support/sdk_vehicle.py"), str(broker.port)]
    )
    statuses = start_bridge(ros, broker)
    ros.until(lambda: "ready" in ros.log(vehicle), "the vehicle")
    route = plan(ros, "dock", "packing")
    ros.until(
        lambda: any(s.route_id for s in statuses), f"the order of {route.message!r} to be sent", 30
    )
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
def test_it_reconnects_and_never_sends_a_stale_order(ros, watch, outage):
    broker = Broker(ros)
    statuses = start_bridge(ros, broker, max_order_age=1.0)
    orders = watch(broker)
    broker.process.send_signal(signal.SIGKILL if outage == "crash" else signal.SIGSTOP)
    try:
        plan(ros, "dock", "west", route_id="stale")
        ros.until(lambda: statuses and statuses[-1].reason == "NOT_SENT", "the dropped order")
    finally:
        broker.process.send_signal(signal.SIGCONT)
    if outage == "crash":
        broker.start()
        orders = watch(broker)
    wait_until_connected(ros)
    time.sleep(0.5)
    plan(ros, "dock", "west", route_id="fresh")
    ros.until(lambda: orders, "the order")
    assert [(topic, order["orderId"]) for topic, order in orders] == [
        ("uagv/v2/basp/agv1/order", "fresh")
    ]


def test_tls_credentials_and_version_3(ros, watch):
    broker, certificate = secured(ros)
    (ros.home / "password").write_text("secret\n")
    login = {"ca_file": certificate, "username": "agv", "password_file": ros.home / "password"}
    start_bridge(ros, broker, version=3.0, serial_number=7, **login)
    orders = watch(broker, certificate)
    plan(ros, "dock", "charger")
    ((topic, order),) = ros.until(lambda: orders, "the order")
    assert (topic, order["version"], order["edges"][0]["maximumSpeed"]) == (
        "vda5050/v3/basp/7/order",
        "3.0.0",
        0.5,
    )
    ros.start(
        "vda5050_node", {"port": broker.port, "ca_file": certificate, "username": "agv"}, "other"
    )
    ros.until(lambda: "refused" in health(ros, "other/basp_vda5050: broker").message, "the refusal")
