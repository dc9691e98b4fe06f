"""A pause, a speed cap, the roadmap and the vehicle's limits change under a running order."""

import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from pytest import approx

from basp_planner import Planner, Roadmap
from basp_planner.model.speed_control import SpeedControl
from support.changes import CHANGES, PHASES, ChangingSite
from support.master_loop import PERIOD, MasterLoop, yard
from support.orders import VERSIONS


@cache
def shared_yard():
    return yard()


class ChangingLoop(MasterLoop):
    speed = 0.0  # [m/s] in the last step

    def change_edge(self, name, **fields):
        """Give the planner a roadmap with this edge changed, or with no fields, deleted."""
        old = self.planner.roadmap
        edges = [edge for edge in old.edges.values() if edge.id != name]
        edges += [replace(old.edges[name], **fields)] * bool(fields)
        self.replace_planner(Planner(Roadmap(old.nodes.values(), edges), self.planner.vehicle))

    def step(self):
        before = self.vehicle.place
        super().step()
        self.speed = abs(self.vehicle.place - before) / PERIOD

    def top_speed(self, seconds):
        return max(self.step() or self.speed for _ in range(round(seconds / PERIOD)))


def under_way(source="goal", version="2.1"):
    loop = ChangingLoop(shared_yard(), version)
    loop.drive("40") if source == "goal" else loop.send_route("0", "40", "given")
    loop.reach(3)
    return loop


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("source", ["goal", "route"])
def test_a_pause_holds_the_vehicle_with_its_order(source, version):
    loop = under_way(source, version)
    loop.master.speed_control = SpeedControl(is_paused=True)
    loop.run(0.2)
    assert loop.top_speed(40) == 0 and loop.status == ("WAITING", "PAUSED")
    loop.master.speed_control = SpeedControl()
    assert loop.finish() == "SUCCESS" and not loop.sent("cancelOrder")
    assert (len(loop.sent("startPause")), len(loop.sent("stopPause"))) == (1, 1)


def test_a_goal_that_comes_during_a_hold_gets_no_order_until_it_ends():
    loop = ChangingLoop(shared_yard())
    loop.master.speed_control = SpeedControl(cap=0.0)
    loop.drive("10")
    loop.run(30)
    assert not loop.vehicle.orders and loop.status == ("WAITING", "SPEED_CAP")
    loop.master.speed_control = SpeedControl()
    assert loop.finish() == "SUCCESS"


def test_only_resume_ends_a_pause_that_someone_else_began():
    loop = under_way()
    loop.master.channel.send_action("startPause", "theirs")
    loop.run(10)
    assert loop.status == ("WAITING", "PAUSED") and not loop.sent("stopPause")
    loop.master.resume()
    assert loop.finish() == "SUCCESS"


def test_an_old_order_is_cancelled_before_a_pause_ends():
    loop = under_way()
    loop.master.speed_control = SpeedControl(is_paused=True)
    loop.run(1)
    loop.restart()
    paused_at = loop.vehicle.place.real
    loop.drive("0")
    loop.master.resume()
    while loop.master.mission:
        loop.step()
        assert loop.vehicle.place.real <= paused_at and loop.now < 100
    assert loop.endings[-1].reason == "SUCCESS"


def test_a_vehicle_that_ignores_start_pause_has_its_order_cancelled_and_the_goal_lives_on():
    loop = under_way()
    send = loop.wire.send
    loop.wire.send = lambda topic, payload: b"startPause" in payload or send(topic, payload)
    loop.master.speed_control = SpeedControl(is_paused=True)
    loop.run(7)
    assert loop.top_speed(5) == 0 and "does not carry out startPause" in loop.warnings[-1]
    loop.master.speed_control = SpeedControl()
    assert loop.finish() == "SUCCESS"


def answer_start_pause_with(loop, status):
    """Have the vehicle list each startPause with this status, and drive on."""
    vehicle = loop.vehicle
    take_instant = vehicle._take_instant

    def take(message):
        for action in message["actions"]:
            if action["actionType"] == "startPause":
                vehicle.actions[action["actionId"]] = ["startPause", status]
                return vehicle.report()
        return take_instant(message)

    vehicle._take_instant = take


# The yard's vehicle brakes from 1.7 m/s at 0.19 m/s^2, and order_timeout is 5 s.
@pytest.mark.parametrize(
    ("source", "outcome", "status", "timeout"),
    [
        ("goal", "SUCCESS", "WAITING", 5.0),
        ("goal", "SUCCESS", "RUNNING", 5.0 + 1.7 / 0.19),
        ("route", "VEHICLE_ERROR", "RUNNING", 5.0 + 1.7 / 0.19),
        ("route", "VEHICLE_ERROR", "FINISHED", 5.0 + 1.7 / 0.19),
    ],
)
def test_a_pause_that_is_listed_and_never_holds_becomes_a_cancel(source, outcome, status, timeout):
    loop = under_way(source)
    answer_start_pause_with(loop, status)
    loop.master.speed_control = SpeedControl(is_paused=True)
    assert loop.until(lambda: loop.sent("cancelOrder"), 20) == approx(timeout, abs=0.3)
    assert loop.top_speed(5) == 0 and not loop.vehicle.nodes
    assert loop.warnings == ["the vehicle does not carry out startPause, so its order is cancelled"]
    loop.master.speed_control = SpeedControl()
    assert loop.finish() == outcome


def test_a_pause_that_runs_while_the_vehicle_brakes_and_after_is_no_failure():
    loop = under_way("route")
    answer_start_pause_with(loop, "RUNNING")
    loop.master.speed_control = SpeedControl(is_paused=True)
    loop.run(9)
    loop.vehicle._pause(True)
    loop.run(30)
    loop.master.speed_control = SpeedControl()
    assert loop.finish() == "SUCCESS" and not loop.sent("cancelOrder")


@pytest.mark.parametrize("source", ["speed_cap", "this node", "the planner"])
def test_a_lower_top_speed_applies_at_once_and_ends_when_it_is_lifted(source):
    def set_top_speed(speed):
        if source == "speed_cap":
            loop.master.speed_control = SpeedControl(cap=speed)
        elif source == "this node":
            loop.master.vehicle = replace(loop.master.vehicle, max_speed=speed)
        else:
            loop.replace_planner(yard(max_speed=speed))

    loop = under_way()
    set_top_speed(0.5)
    loop.run(0.2)
    assert loop.top_speed(10) == approx(0.5)
    set_top_speed(1.7)
    assert loop.top_speed(25) == approx(1.7) and loop.finish() == "SUCCESS"
    assert len(loop.sent("cancelOrder")) == 1


def test_a_cap_does_not_wait_for_a_silent_planner():
    loop = under_way()
    loop.master.planned = lambda *_: None
    loop.change_edge("30-35")
    loop.run(0.2)
    loop.master.speed_control = SpeedControl(cap=0.5)
    loop.run(0.2)
    assert loop.top_speed(5) == 0


@pytest.mark.parametrize("cause", ["released whole", "lists no speed limit"])
def test_a_cap_that_no_order_can_carry_holds_the_vehicle(cause):
    loop = under_way("route" if cause == "released whole" else "goal")
    if cause == "lists no speed limit":
        listed = [{"parameter": "order.nodes.nodePosition.theta", "support": "SUPPORTED"}]
        loop.wire.publish("factsheet", {"protocolFeatures": {"optionalParameters": listed}})
    loop.master.speed_control = SpeedControl(cap=0.5)
    loop.run(0.2)
    assert loop.top_speed(10) == 0 and loop.status == ("WAITING", "SPEED_CAP")
    assert cause in loop.words
    loop.master.speed_control = SpeedControl()
    assert loop.finish() == "SUCCESS"


@pytest.mark.parametrize(("place", "cancels"), [(3, 0), (27, 1)], ids=["horizon", "base"])
def test_a_goal_goes_round_an_edge_that_a_new_roadmap_deletes(place, cancels):
    loop = under_way()
    loop.reach(place)
    loop.change_edge("30-35")
    assert loop.finish() == "SUCCESS" and "bypass" in loop.vehicle.passed
    assert len(loop.sent("cancelOrder")) == cancels


@pytest.mark.parametrize(
    ("fields", "words"),
    [({}, "is closed"), ({"max_speed": 0.3}, "slowed to 0.3"), ({"dwell": 1.0}, "has changed")],
)
def test_a_given_route_is_cancelled_when_a_new_roadmap_affects_it(fields, words):
    loop = under_way("route")
    loop.change_edge("25-side", max_speed=0.1)
    loop.run(1)
    assert loop.status == ("DRIVING", "")
    loop.change_edge("35-40", **fields)
    assert loop.finish() == "EDGE_CLOSED" and words in loop.words


@settings(phases=PHASES, max_examples=24)
@given(CHANGES)
def test_whatever_changes_in_mid_drive_is_obeyed(changes):
    site = ChangingSite(reaction=0.3, deceleration=1e3)  # the scripted vehicle stops at once
    loop = ChangingLoop(site.planner())
    loop.drive("a4")

    def motion():
        return loop.now, loop.vehicle.place.real, loop.vehicle.place.imag, loop.speed

    def run(seconds):
        for _ in range(round(seconds / PERIOD) if loop.master.mission else 0):
            loop.step()
            site.check(*motion())

    for change in [*changes, changes[0]._replace(source="cap", edge="", limit=math.inf)]:
        run(change.wait)
        site.apply(change, *motion())
        planner = site.planner()
        restrictions = site.limits("restriction").items()
        loop.limits = {edge: limit for edge, limit in restrictions if edge in planner.roadmap.edges}
        loop.replace_planner(planner)
        loop.master.vehicle = replace(loop.master.vehicle, max_speed=site.top_speed("driver"))
        loop.master.speed_control = SpeedControl(cap=site.limits("cap").get("", math.inf))
    for _ in range(120):
        run(1.0)
    why = loop.endings[-1]
    is_any_closed = any(change.edge and not change.limit for change in changes)
    assert why.reason in ("SUCCESS", *["EDGE_CLOSED", "PLANNING_FAILED"] * is_any_closed), why
