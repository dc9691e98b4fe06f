"""A fleet's VDA 5050 adapter on a transport that its user carries, in simulated time."""

import json

import pytest

from basp_planner.errors import RequestError
from basp_planner.fleet.adapters.vda5050 import connect_vda5050, topic_of
from basp_planner.model.scenario import VehicleConfig
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.settings import BrokerSettings, ContactSettings
from basp_planner.vda5050.transport import DirectTransport

STATE = {"nodeStates": [], "agvPosition": {"x": 3.0, "y": 4.0, "theta": 0.0, "mapId": "map"}}


def config(name="v0", **vda5050):
    return VehicleConfig(id=name, type="agv", start="dock", vda5050=vda5050)


def connect(publish, name="v0", id_seed=None, unix_time=86_400.25):
    transport = DirectTransport(BrokerSettings(), publish, lambda: 5.0)
    adapter = connect_vda5050(
        config(name),
        Vehicle(length=1.2, width=0.8),
        transport,
        ContactSettings(),
        "map",
        pytest.fail,
        clock=lambda: 5.0,
        unix_time=lambda: unix_time,
        id_seed=id_seed,
    )
    return adapter, transport


def first_message(**arguments):
    sent = []
    adapter, _ = connect(lambda _, payload: sent.append(json.loads(payload)), **arguments)
    adapter.report(0.0)
    return sent[0]


def test_a_seed_and_given_clocks_repeat_a_message_exactly():
    message = first_message(id_seed="run 1")
    assert message == first_message(id_seed="run 1")
    assert message["timestamp"] == "1970-01-02T00:00:00.250Z"


def test_ids_differ_between_seeds_vehicles_and_times():
    cases = [
        {"id_seed": "run 1"},
        {"id_seed": "run 2"},
        {"id_seed": "run 1", "name": "v1"},
        {"id_seed": "run 1", "unix_time": 86_401.0},
        {},
        {},
    ]
    ids = {first_message(**case)["actions"][0]["actionId"] for case in cases}
    assert len(ids) == len(cases)


def test_a_vehicle_may_answer_from_within_publish_and_in_text():
    def answer(topic, payload):
        transport.receive("uagv/v2/basp/stranger/state", b"not for us")
        transport.receive("uagv/v2/basp/v0/state", json.dumps(STATE))

    adapter, transport = connect(answer)
    assert adapter.report(0.0).pose is None
    report = adapter.report(0.0)
    assert (report.pose.x, report.pose.y, report.received_at) == (3.0, 4.0, 5.0)


def test_a_closed_adapter_hears_nothing_and_a_closed_transport_sends_nothing():
    sent = []
    adapter, transport = connect(lambda *message: sent.append(message))
    adapter.close()
    transport.receive(f"{adapter.topic}/state", json.dumps(STATE))
    transport.close()
    transport.send("any", b"late")
    assert adapter.report(0.0).pose is None
    assert not sent


def test_a_vehicles_topic_is_known_and_checked_without_connecting():
    assert topic_of(config(version="3.0"), BrokerSettings()) == "vda5050/v3/basp/v0"
    with pytest.raises(RequestError, match="vda5050 of vehicle 'v0': version"):
        topic_of(config(version="1.1"), BrokerSettings())
    with pytest.raises(RequestError, match="'v0' has split_edges false"):
        topic_of(config(split_edges=False), BrokerSettings())
