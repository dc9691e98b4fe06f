"""Resending, rejections, and the end of an order."""

import pytest
from pytest import approx

from basp_planner.model.action import Action
from basp_planner.vda5050.master.status import status_of


def error(kind, level="WARNING", words="", **references):
    listed = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
    return {
        "errorType": kind,
        "errorLevel": level,
        "errorDescription": words,
        "errorReferences": listed,
    }


def test_an_order_is_resent_unchanged_until_it_is_echoed(loop):
    loop.vehicle.drops = 2
    loop.drive("5")
    assert loop.finish() == "SUCCESS"
    assert loop.vehicle.orders == [loop.vehicle.orders[0]] * 3


def test_a_lost_update_is_resent(loop):
    loop.drive("40")
    loop.reach(1)
    loop.vehicle.drops = 1
    assert loop.finish() == "SUCCESS" and loop.vehicle.stops == 1


def test_an_order_that_is_never_echoed_ends_the_goal(loop):
    loop.vehicle.drops = 99
    loop.drive("5")
    assert loop.finish(7) == "NOT_SENT" and loop.status == ("STOPPED", "NOT_SENT")


@pytest.mark.parametrize(
    "rejection",
    [
        error("orderError", words="no curves here", trajectory="edges[0]"),
        error("validationError", words="no curves here"),
        error("UNSUPPORTED_PARAMETER", "CRITICAL", "no curves here"),
        error("motorFault", "FATAL", "no curves here"),
    ],
)
def test_a_refusal_stops_with_the_vehicles_words(loop, rejection):
    loop.vehicle.rejection = rejection
    loop.drive("5")
    assert loop.finish(1) in ("REJECTED", "VEHICLE_ERROR")
    assert loop.status[0] == "STOPPED" and "no curves here" in loop.words


def test_a_warning_left_from_an_earlier_order_rejects_nothing(loop):
    loop.vehicle.rejection = error("orderError", words="too far")
    loop.drive("5")
    assert loop.finish() == "REJECTED"
    loop.vehicle.rejection, loop.vehicle.drops = None, 2
    loop.drive("5")
    assert loop.finish() == "SUCCESS" and loop.vehicle.errors


def test_a_new_warning_about_something_else_rejects_nothing(loop):
    loop.vehicle.drops = 2
    loop.drive("5")
    loop.run(0.5)
    loop.vehicle.errors.append(error("batteryLow"))
    assert loop.finish() == "SUCCESS"


def test_a_vehicle_that_takes_no_update_is_cancelled_and_ordered_afresh(loop):
    loop.drive("20")
    loop.reach(1)
    loop.vehicle.rejection = error("orderUpdateError", words="no updates")
    loop.until(lambda: loop.vehicle.errors)
    loop.vehicle.rejection = None
    assert loop.finish() == "SUCCESS" and "no updates" in loop.warnings[0]


def test_arrival_waits_for_the_actions_at_the_goal(loop):
    loop.drive("5", actions=[Action("pick")])
    loop.reach(5)
    loop.run(1)
    assert loop.status == ("DRIVING", "")
    assert loop.finish() == "SUCCESS" and loop.vehicle.done == ["pick"]


def test_a_failed_action_is_no_arrival(loop):
    loop.vehicle.action_result = "FAILED"
    loop.drive("5", actions=[Action("pick")])
    assert loop.finish() == "ACTION_FAILED" and "'pick'" in loop.words


def test_the_goal_reported_from_elsewhere_is_no_arrival(loop):
    loop.drive("5")
    loop.reach(1)
    loop.vehicle.set(agvPosition={"x": 1, "y": 0, "theta": 0, "mapId": "map"})
    assert loop.finish() == "TRACKING_ERROR" and "4.00 m" in loop.words


@pytest.mark.parametrize(("order_id", "reason"), [(None, "CANCELLED"), ("other", "REPLACED")])
def test_an_order_that_the_vehicle_drops_is_no_arrival(loop, order_id, reason):
    loop.drive("10")
    loop.reach(6)
    vehicle = loop.vehicle
    vehicle.nodes, vehicle.edges, vehicle.order_id = [], [], order_id or vehicle.order_id
    assert loop.finish(1) == reason


def test_the_time_remaining_falls_from_the_plans_to_zero(loop, planner):
    loop.drive("40")
    loop.until(lambda: loop.master.session.delivery)
    times = []
    while loop.master.mission:
        times.append(loop.master.time_remaining)
        loop.step()
    assert (times[0], times[-1]) == approx((planner.plan("0", "40").duration, 0), abs=0.3)
    assert all(later <= sooner + 0.2 for sooner, later in zip(times, times[1:], strict=False))


def test_a_node_that_an_update_drops_from_the_state_has_not_been_passed(loop):
    """vda5050-sdk lists only the nodes and edges of the last update."""
    vehicle, whole_state = loop.vehicle, loop.vehicle.state

    def state():
        first = vehicle.orders[-1]["nodes"][0]["sequenceId"] if vehicle.orders else 0
        whole, lists = whole_state(), ("nodeStates", "edgeStates")
        return whole | {key: [i for i in whole[key] if i["sequenceId"] >= first] for key in lists}

    vehicle.state = state
    loop.drive("40")
    while not loop.endings:
        loop.step()
        assert status_of(loop.master).last_node in ("", "0", *vehicle.passed)
    assert loop.finish() == "SUCCESS" and len(vehicle.orders) > 2
