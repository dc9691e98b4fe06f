"""A master control with no setting but the version, and a real vehicle of vda-5050-lib."""

import time

import pytest

from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.vda5050.broker import Broker as Connection
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.settings import BrokerSettings, MasterSettings, OrderSettings
from support.broker import Broker
from support.build import planner_for
from support.lib_vehicle import start_vehicle

pytest.importorskip("paho.mqtt.client")


def noop(tag):
    parameters = {"tag": tag, "duration": 0.1}
    return {"actions": [{"type": "noop", "blocking": "HARD", "parameters": parameters}]}


@pytest.mark.parametrize("state_request_interval", [1.0, 0.0])
def test_it_is_recognised_and_does_each_action_once(ros, state_request_interval):
    """It starts beyond its own tolerance of 0.5 m, and each update is stitched on an action."""
    nodes = {str(x): (x, 0, noop(f"at{x}") if x else {}) for x in (0, 2, 4, 6)}
    planner = planner_for(nodes, ["0-2", "2-4", "4-6"], max_speed=3.0, max_deceleration=9.0)
    broker, orders = Broker(ros), OrderSettings("2.0", start_deviation=0.8)
    settings = MasterSettings(state_request_interval, release_lead=0.1)
    connection, endings, questions = Connection(BrokerSettings(port=broker.port)), [], []
    channel = Channel(connection, orders, settings, time.monotonic())
    master = Master(channel, planner.vehicle, UsedIds(None), questions.append, print)
    route = itinerary_of(planner.plan("0", "6"), planner.roadmap, False)

    def tick():
        master.tick()
        while questions:
            master.planned(questions.pop(), route)

    try:
        ros.until(lambda: not channel.broker_fault, "the connection")
        vehicle = start_vehicle(ros, broker, y=0.7)
        ros.until(lambda: tick() or channel.dialect.is_legacy, "the refusal")
        master.drive(Mission("6", [], lambda _, why: endings.append(why)))
        ros.until(lambda: tick() or endings, "the end")
    finally:
        connection.close()
    assert endings[0].reason == "SUCCESS" and channel.state.update_id >= 1
    done = [line for line in ros.log(vehicle).splitlines() if line.startswith("did")]
    assert done == ["did at2", "did at4", "did at6"] and not channel.state.errors
