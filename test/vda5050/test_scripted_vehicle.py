"""Every other test relies on the scripted vehicle to refuse what a real one would."""

import copy
import json

import jsonschema
import pytest
from pytest import approx

from basp_planner.model.action import Action
from support.master_loop import MasterLoop
from support.orders import VERSIONS, assert_official
from support.strict_rules import assert_strict_instant_actions, assert_strict_order


def first_order(planner, version):
    loop = MasterLoop(planner, version)
    loop.drive("10", actions=[Action("pick", "HARD", '{"height": 1.5}')])
    loop.until(lambda: loop.vehicle.orders)
    return copy.deepcopy(loop.vehicle.orders[0]), loop.vehicle.instants[0]


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda o: o["nodes"][0]["nodePosition"].pop("theta"), "has no theta"),
        (lambda o: o["nodes"][1].pop("nodePosition"), "has no nodePosition"),
        (lambda o: o["nodes"][0]["nodePosition"].update(allowedDeviationXy=0.1), "unknown keys"),
        (lambda o: o["nodes"][0]["nodePosition"].update(allowedDeviationXY=1), "cannot be 1"),
        (lambda o: o["edges"][0].update(orientationType="TANGENTIAL"), "unknown keys"),
        (lambda o: o["edges"][1].update(edgeId=o["edges"][0]["edgeId"]), "edgeId is repeated"),
        (lambda o: o["nodes"][0].update(actions=o["nodes"][2]["actions"]), "actionId is repeated"),
        (lambda o: o.update(version="2.1"), "version cannot be"),
    ],
)
def test_it_refuses_what_a_known_vehicle_does(planner, damage, words):
    order, _ = first_order(planner, "2.1")
    damage(order)
    with pytest.raises(AssertionError, match=words):
        assert_strict_order(order, "2.1")


def test_it_refuses_the_older_keys_of_instant_actions(planner):
    _, message = first_order(planner, "2.0")
    named = [message["actions"][0] | {"actionName": "stateRequest"}]
    for change in ({"instantActions": message["actions"]}, {"actions": named}):
        with pytest.raises(AssertionError, match="unknown keys"):
            assert_strict_instant_actions(message | change, "2.0")


@pytest.mark.parametrize("version", VERSIONS)
def test_it_takes_nothing_that_the_official_schema_refuses(planner, version):
    order, refused = first_order(planner, version)[0], 0
    for container, key in list(slots(order)):
        original = container[key]
        for wrong in (None, -7.5, 7.5, "x"):
            container[key] = wrong
            try:
                assert_strict_order(order, version)
            except (AssertionError, ValueError):
                refused += 1
                continue
            try:
                assert_official(order, version)
            except jsonschema.ValidationError:
                pytest.fail(f"{key} was taken as {json.dumps(wrong)}")
        container[key] = original
    assert refused > 200


@pytest.mark.parametrize("version", VERSIONS)
def test_a_pause_stops_it_anywhere_and_holds_its_action(planner, version):
    loop = MasterLoop(planner, version)
    vehicle, channel = loop.vehicle, loop.master.channel
    loop.drive("10", actions=[Action("pick")])
    for x in (3, 10):
        loop.reach(x)
        channel.send_action("startPause", f"pause{x}")
        loop.run(5)
        assert vehicle.place == approx(x, abs=0.1) and not (vehicle.driving or vehicle.done)
        assert channel.state.paused and channel.state.actions[f"pause{x}"].status == "FINISHED"
        channel.send_action("stopPause", f"resume{x}")
    assert loop.finish() == "SUCCESS" and vehicle.done == ["pick"]
