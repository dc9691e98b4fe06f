"""The mode STARTUP, the list of instant actions, and vehicles that report seldom."""

import pytest
from pytest import approx

from basp_planner.model.action import Action
from basp_planner.model.drive import StopReason
from support.master_loop import MasterLoop


@pytest.fixture
def modern(planner):
    return MasterLoop(planner, "3.0")


def at(x, y):
    return {"x": x, "y": y, "theta": 0.0, "mapId": "map", "localized": True}


def slow(planner, version, interval):
    loop = MasterLoop(planner, version)
    key = "minimumStateInterval" if version == "3.0" else "minStateInterval"
    loop.wire.publish("factsheet", {"protocolLimits": {"timing": {key: interval}}})
    loop.vehicle.state_interval = interval
    return loop


def test_a_vehicle_that_starts_up_has_lost_its_order_whatever_its_state_says(modern):
    modern.drive("10")
    modern.reach(1)
    arrived = {"lastNodeId": "10", "lastNodeSequenceId": 4, "mobileRobotPosition": at(10, 0)}
    modern.vehicle.start_up(**arrived)
    assert modern.finish(1) == "CANCELLED" and "starting up" in modern.words


@pytest.mark.parametrize("invalid", [{"nodeStates": None}, {"mobileRobotPosition": {"x": "?"}}])
def test_an_incomplete_state_of_a_vehicle_that_starts_up_counts(modern, invalid):
    modern.drive("10")
    modern.reach(1)
    modern.vehicle.start_up(**invalid)
    assert modern.finish(1) == "CANCELLED" and not modern.master.channel.ignored


def test_a_goal_waits_for_the_end_of_a_start_up_and_is_planned_from_the_true_pose(modern):
    fatal = {"errorType": "notReady", "errorLevel": "FATAL"}
    modern.vehicle.start_up(mobileRobotPosition=at(30, 0), errors=[fatal])
    modern.step()
    sent = len(modern.vehicle.instants)
    modern.drive("5")
    modern.run(20)
    assert modern.status == ("WAITING", "MANUAL_MODE")
    assert (modern.vehicle.orders, len(modern.vehicle.instants)) == ([], sent)
    modern.vehicle.set()
    assert modern.finish() == "SUCCESS" and modern.vehicle.passed == ["0", "5"]


def test_a_running_instant_action_is_no_order_to_cancel(modern):
    modern.vehicle.instant_actions["op"] = ["downloadZoneSet", "RUNNING"]
    modern.vehicle.report()
    modern.drive("5")
    assert modern.finish() == "SUCCESS" and not modern.sent("cancelOrder")


def test_an_old_cancel_ends_no_order_even_if_no_state_came_before_that(modern):
    modern.vehicle.instant_actions["old"] = ["cancelOrder", "FINISHED"]
    modern.vehicle.alive = False
    modern.restart()
    modern.send_route("0", "5", "r1")
    modern.run(0.2)
    modern.vehicle.alive = True
    assert modern.finish() == "SUCCESS"


def test_a_failed_action_after_a_cancelled_order_is_reported_as_such(modern):
    modern.drive("40")
    modern.reach(1)
    modern.master.stop(StopReason("CANCELLED", "stop"))
    modern.finish()
    modern.vehicle.action_result = "FAILED"
    modern.drive("5", actions=[Action("pick")])
    assert modern.finish() == "ACTION_FAILED"


@pytest.mark.parametrize("array", ["state.instantActionStates", "state.actionStates"])
@pytest.mark.parametrize("limit", [2, 5, 30])
def test_a_short_list_is_cleared_and_polling_goes_on(modern, array, limit):
    modern.wire.publish("factsheet", {"protocolLimits": {"maximumArrayLengths": {array: limit}}})
    modern.vehicle.halted = True
    modern.drive("40")
    longest = 0
    for _ in range(60):
        modern.run(1)
        longest = max(longest, len(modern.vehicle.instant_actions))
    assert len(modern.sent("stateRequest")) > 45
    assert longest <= (limit if array == "state.instantActionStates" else 22)
    modern.vehicle.alive = False
    assert modern.finish(5) == "NO_CONNECTION"


def test_a_list_that_others_have_filled_is_cleared_once_on_an_idle_vehicle(modern):
    modern.vehicle.instant_actions |= {str(n): ["logReport", "FINISHED"] for n in range(50)}
    modern.vehicle.report()
    modern.run(10)
    assert list(modern.vehicle.instant_actions.values()) == [["clearInstantActions", "FINISHED"]]
    assert len(modern.sent("clearInstantActions")) == 1


@pytest.mark.parametrize("succeeds", [True, False])
def test_a_list_that_cannot_be_cleared_is_not_filled(modern, succeeds):
    carry_out = modern.vehicle._carry_out
    modern.vehicle._carry_out = lambda kind: succeeds if "clear" in kind else carry_out(kind)
    limits = {"maximumArrayLengths": {"state.instantActionStates": 20}}
    modern.wire.publish("factsheet", {"protocolLimits": limits})
    modern.vehicle.halted = True
    modern.drive("40")
    modern.run(60)
    assert modern.sent("clearInstantActions") and len(modern.vehicle.instant_actions) < 16


@pytest.mark.parametrize(("version", "interval"), [("2.1", 2.5), ("2.1", 4.0), ("3.0", 7.0)])
def test_a_vehicle_that_reports_seldom_is_never_lost_and_never_stops(planner, version, interval):
    loop = slow(planner, version, interval)
    loop.drive("40")
    loop.until(lambda: loop.vehicle.driving)
    assert loop.until(lambda: loop.vehicle.place.real >= 40) == approx(40 / 1.7, abs=0.5)
    assert loop.finish(interval + 0.1) == "SUCCESS" and loop.vehicle.stops == 1
    assert all(reason == "" for _, reason in loop.statuses[1:])


def test_a_vehicle_that_reports_seldom_is_given_time_to_confirm_a_cancel(planner):
    loop = slow(planner, "2.1", 8.0)
    loop.drive("40")
    loop.reach(14)
    loop.master.stop(StopReason("CANCELLED", "stop"))
    assert loop.finish(8.1) == "CANCELLED" and not loop.warnings


def test_a_dead_vehicle_that_reported_seldom_shows_one_interval_later(planner):
    loop = slow(planner, "2.1", 4.0)
    loop.drive("40")
    loop.reach(14)
    loop.vehicle.alive = False
    assert loop.finish(5 + 4) == "NO_CONNECTION"
