"""Connections, operating modes, pauses, and malformed messages."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from basp_planner.model.action import Action
from support.master_loop import MasterLoop


@pytest.mark.parametrize("last_will", ["CONNECTIONBROKEN", "CONNECTION_BROKEN", "OFFLINE", None])
def test_a_dead_vehicle_shows_within_five_seconds(loop, last_will):
    loop.drive("40")
    loop.reach(3)
    loop.vehicle.alive = False
    if last_will:
        loop.wire.publish("connection", {"connectionState": last_will})
    assert loop.finish(5.0) == "NO_CONNECTION" and loop.status == ("STOPPED", "NO_CONNECTION")
    loop.vehicle.alive = True
    loop.until(lambda: not loop.vehicle.nodes, 5)
    loop.drive("0")
    assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(0)


def test_a_state_never_lists_many_requests_and_a_goal_does_not_wait_for_one(loop):
    loop.drive("40")
    loop.reach(5)
    loop.vehicle.halted = True
    loop.run(400)
    loop.vehicle.halted = False
    assert loop.finish() == "SUCCESS" and len(loop.vehicle.actions) <= 202
    loop.run(3)
    loop.drive("35")
    assert loop.finish(5) == "SUCCESS"


def test_a_short_outage_of_the_broker_is_waited_out(loop):
    loop.drive("40")
    loop.reach(3)
    loop.wire.outage = "the connection to the broker was lost"
    loop.run(2)
    assert loop.status == ("WAITING", "NO_CONNECTION")
    loop.wire.outage, loop.wire.connections = "", 2
    assert loop.finish() == "SUCCESS" and loop.vehicle.stops == 1


def test_a_goal_waits_a_moment_for_a_vehicle_that_was_gone(loop):
    loop.vehicle.alive = False
    loop.wire.publish("connection", {"connectionState": "OFFLINE"})
    loop.run(60)
    loop.drive("5")
    loop.run(1)
    assert loop.status == ("WAITING", "NO_CONNECTION")
    loop.vehicle.alive = True
    loop.wire.publish("connection", {"connectionState": "ONLINE"})
    assert loop.finish() == "SUCCESS"


def test_an_arrival_does_not_hide_that_the_vehicle_has_gone(loop):
    loop.drive("5")
    loop.finish()
    loop.wire.publish("connection", {"connectionState": "OFFLINE"})
    loop.step()
    assert loop.status == ("ARRIVED", "NO_CONNECTION")


def test_a_retained_state_is_no_sign_of_life(planner):
    loop = MasterLoop(planner)
    loop.vehicle.alive = False
    loop.restart()
    loop.wire.publish("state", loop.vehicle.state(), retained=True)
    loop.drive("5")
    assert loop.finish(5) == "NO_CONNECTION" and not loop.vehicle.orders


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        ({"paused": True}, "PAUSED"),
        ({"safetyState": {"eStop": "MANUAL"}}, "EMERGENCY_STOP"),
        ({"safetyState": {"activeEmergencyStop": "REMOTE"}}, "EMERGENCY_STOP"),
        ({"safetyState": {"fieldViolation": True}}, "FIELD_VIOLATION"),
        ({"operatingMode": "INTERVENED"}, "MANUAL_MODE"),
    ],
)
def test_a_vehicle_that_is_held_up_says_so_and_goes_on(loop, state, reason):
    loop.drive("40")
    loop.reach(3)
    loop.vehicle.set(halted=True, **state)
    loop.run(60)
    assert loop.status == ("WAITING", reason)
    loop.vehicle.set()
    assert loop.finish() == "SUCCESS"


@pytest.mark.parametrize("mode", ["MANUAL", "SERVICE", "TEACHIN"])
def test_nothing_is_sent_in_manual_mode(loop, mode):
    loop.drive("40")
    loop.reach(3)
    loop.vehicle.set(halted=True, operatingMode=mode)
    assert loop.finish(1) == "MANUAL_MODE"
    before = len(loop.vehicle.orders), len(loop.vehicle.instants)
    loop.drive("5")
    assert loop.finish(1) == "MANUAL_MODE" and mode in loop.words
    loop.send_route("0", "5", "r1")
    assert loop.finish(3) == "MANUAL_MODE"
    assert (len(loop.vehicle.orders), len(loop.vehicle.instants)) == before


def test_a_vehicle_that_is_not_localised_gets_no_order(loop):
    loop.vehicle.set(agvPosition={"positionInitialized": False, "x": 0, "y": 0, "theta": 0})
    loop.drive("5")
    assert loop.finish(5) == "NO_ODOMETRY" and not loop.vehicle.orders


def test_a_vehicles_words_can_always_be_shown(loop):
    fault = {"errorType": "x", "errorLevel": "FATAL", "errorDescription": "a\ud83d\0" * 9999}
    loop.vehicle.set(errors=[fault])
    loop.drive("5")
    assert loop.finish(1) == "VEHICLE_ERROR"
    assert loop.words.encode().startswith(b"x: a??a") and len(loop.words) < 400


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 20)
    | st.sampled_from([10**400, "\ud83d", "", "10", "FINISHED", "FATAL"])
    | st.floats(),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
FACTSHEET = {
    "physicalParameters": {"speedMax": 1.0, "decelerationMax": 0.5},
    "protocolLimits": {
        "maxStringLens": {"msgLen": 9000, "idLen": 9, "idNumericalOnly": False},
        "maxArrayLens": {"order.nodes": 4, "state.nodeStates": 9, "trajectory.knotVector": 9},
        "timing": {"minOrderInterval": 0.5},
    },
    "protocolFeatures": {"agvActions": [{"actionType": "pick"}]},
}


def slots(value):
    """Yield each (container, key) of a JSON value."""
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def damaged(draw, message):
    message = json.loads(json.dumps(message))
    for _ in range(draw(st.integers(1, 3))):
        if found := list(slots(message)):
            container, key = found[draw(st.integers(0, len(found) - 1))]
            if draw(st.booleans()):
                container[key] = draw(VALUES)
            else:
                del container[key]
    payload = json.dumps(message).encode()
    cut = payload[: draw(st.integers(0, len(payload)))]
    return draw(st.sampled_from([payload] * 6 + [cut, b"\xff" + cut, b"[" * 10**5]))


@settings(max_examples=180)
@given(st.data(), st.sampled_from([0, 0.05, 0.1, 0.2, 1.0, 4.0]))
def test_no_message_raises_or_gives_a_false_arrival(planner, data, delay):
    loop = MasterLoop(planner, period=0.1)
    loop.drive("10", actions=[Action("pick")])
    loop.run(delay)
    loop.vehicle.halted = True
    for _ in range(data.draw(st.integers(1, 4))):
        ended = {"nodeStates": [], "edgeStates": [], "driving": False}
        topic, message = data.draw(
            st.sampled_from(
                [
                    ("state", loop.vehicle.state()),
                    ("state", loop.vehicle.state() | ended),
                    ("factsheet", FACTSHEET),
                    ("connection", {"connectionState": "ONLINE"}),
                ]
            )
        )
        loop.wire.publish(topic, damaged(data.draw, message))
        loop.run(0.3)
    assert all(state != "ARRIVED" for state, _ in loop.statuses)
    assert all(why.message.encode() for why in loop.endings)
