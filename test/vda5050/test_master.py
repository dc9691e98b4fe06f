"""Goals, releases, updates and cancellations."""

import pytest
from pytest import approx

from basp_planner import Pose
from basp_planner.model.action import Action
from basp_planner.model.drive import StopReason
from basp_planner.vda5050.master.status import status_of
from support.build import planner_for
from support.master_loop import MasterLoop, yard
from support.orders import VERSIONS, assert_official, node_ids, places

CANCEL = StopReason("CANCELLED", "stop was called")


def base_end(loop):
    return max(
        (n["nodePosition"]["x"] for o in loop.vehicle.orders for n in o["nodes"] if n["released"]),
        default=0,
    )


@pytest.mark.parametrize("version", VERSIONS)
def test_the_base_keeps_a_little_ahead_of_the_braking_distance(planner, version):
    loop, braking = MasterLoop(planner, version), 1.7**2 / (2 * 0.19)
    mission = loop.drive("40")
    loop.reach(0.1)
    while loop.master.mission:
        here = loop.vehicle.place.real
        assert min(here + braking, 40) <= base_end(loop) <= here + braking + 2 * 1.7 + 5.5
        loop.step()
    assert loop.statuses[-3:] == [("PLANNING", ""), ("DRIVING", ""), ("ARRIVED", "")]
    assert (loop.vehicle.place, loop.vehicle.stops) == (approx(40), 1)
    assert mission.planned_time == approx(planner.plan("0", "40").duration)
    assert node_ids(loop.vehicle.orders[0])[-1] == "40"
    assert [order["orderUpdateId"] for order in loop.vehicle.orders] == list(range(6))


@pytest.mark.parametrize("version", VERSIONS)
def test_instant_actions_pass_the_official_schema(planner, version):
    loop = MasterLoop(planner, version)
    loop.drive("40")
    loop.reach(3)
    loop.master.stop(CANCEL)
    assert loop.finish() == "CANCELLED" and loop.sent("cancelOrder") and loop.sent("stateRequest")
    for message in loop.vehicle.instants:
        assert_official(message, version, "instantActions")


def test_it_plans_from_the_reported_position_and_map(planner):
    loop = MasterLoop(planner, start=(12, 0.4))
    loop.vehicle.map_id = "hall"
    loop.vehicle.report()
    loop.drive(Pose(22, 0))
    assert loop.finish() == "SUCCESS"
    first = loop.vehicle.orders[0]
    assert places(first)[0] == approx((12, 0.4)) and loop.vehicle.place == approx(22)
    assert first["nodes"][0]["nodePosition"]["mapId"] == "hall"


def test_a_goal_where_it_stands_arrives_and_does_its_actions(loop):
    loop.drive("0", actions=[Action("pick")])
    assert loop.finish() == "SUCCESS" and loop.vehicle.done == ["pick"]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_new_goal_is_an_update_with_no_stop(planner, version):
    loop = MasterLoop(planner, version)
    loop.drive("40")
    loop.reach(3)
    mission = loop.drive("side")
    assert loop.finish() == "SUCCESS" and loop.endings[0].reason == "REPLACED"
    assert (loop.vehicle.place, loop.vehicle.stops) == (approx(30 - 2j), 1)
    assert len({order["orderId"] for order in loop.vehicle.orders}) == mission.routes == 1


def test_a_new_goal_behind_the_base_is_reached_by_turning_back_there(loop):
    loop.drive("40")
    loop.reach(3)
    loop.drive("5")
    assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(5)


def test_a_new_goal_with_no_route_stops_the_vehicle(loop):
    loop.drive("40")
    loop.reach(3)
    loop.drive("nowhere")
    assert loop.finish() == "PLANNING_FAILED" and "nowhere" in loop.words
    assert not loop.vehicle.nodes and loop.vehicle.place.real < 4


def test_the_actions_of_a_replaced_goal_are_not_done(loop):
    loop.drive("10", actions=[Action("drop")])
    loop.reach(3)
    loop.drive("20", actions=[Action("pick")])
    assert loop.finish() == "SUCCESS" and loop.vehicle.done == ["pick"]


def test_the_same_goal_again_with_an_action_does_it_once(loop):
    loop.drive("10")
    loop.reach(3)
    loop.drive("10", actions=[Action("pick")])
    assert loop.finish() == "SUCCESS" and (loop.vehicle.done, loop.vehicle.stops) == (["pick"], 1)


def test_a_closure_in_the_horizon_is_gone_round_with_no_stop(loop):
    mission = loop.drive("40")
    loop.reach(3)
    loop.restrict({"30-35": 0.0})
    assert loop.finish() == "SUCCESS" and "bypass" in loop.vehicle.passed
    assert (loop.vehicle.stops, mission.routes, loop.sent("cancelOrder")) == (1, 2, [])


def test_a_closure_in_the_base_cancels_and_starts_again(loop):
    loop.drive("40", via=["10", "35"])
    loop.reach(27)
    loop.restrict({"30-35": 0.0})
    assert loop.finish() == "SUCCESS" and len(loop.sent("cancelOrder")) == 1
    assert loop.vehicle.passed[-4:] == ["30", "bypass", "35", "40"]
    assert loop.vehicle.passed.count("10") == 1


def test_a_closure_with_no_way_round_stops_short_of_it(loop):
    loop.drive("40")
    loop.reach(3)
    loop.restrict({"20-25": 0.0})
    assert loop.finish() == "PLANNING_FAILED" and "20-25" in loop.words
    assert loop.vehicle.place.real < 20 and not loop.vehicle.nodes


def test_a_slowed_edge_gets_its_cap_and_loses_it_when_reopened(loop):
    def cap():
        edges = (edge for order in loop.vehicle.orders for edge in order["edges"])
        return [edge["maxSpeed"] for edge in edges if edge["edgeId"] == "35-40"][-1]

    loop.drive("40")
    loop.reach(3)
    loop.restrict({"35-40": 0.3})
    loop.reach(6)
    assert cap() == approx(0.3)
    loop.restrict({})
    assert loop.finish() == "SUCCESS" and (cap(), loop.vehicle.stops) == (approx(1.7), 1)


def test_a_car_like_vehicle_is_rerouted_at_a_rounded_corner():
    loop = MasterLoop(yard(turn_in_place=False, min_turning_radius=1.0, max_corner_deviation=0.5))
    loop.drive("40", via=["bypass"])
    loop.until(lambda: base_end(loop) >= 30)
    loop.drive("35")
    assert loop.finish() == "SUCCESS" and (loop.vehicle.place, loop.vehicle.stops) == (
        approx(35),
        1,
    )


def test_a_cancelled_goal_ends_once_the_vehicle_is_at_rest_and_the_next_works(loop):
    loop.drive("40")
    loop.reach(7)
    loop.master.stop(CANCEL)
    assert loop.master.mission and loop.status == ("BRAKING", "CANCELLED")
    assert loop.finish() == "CANCELLED" and not loop.vehicle.driving
    loop.drive("0")
    assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(0)


@pytest.mark.parametrize("ticks", range(6))
def test_a_cancel_that_races_the_order_leaves_none_behind(loop, ticks):
    loop.drive("40")
    loop.run(ticks * 0.05)
    loop.master.stop(CANCEL)
    assert loop.finish() == "CANCELLED"
    loop.run(3)
    assert not loop.vehicle.nodes and loop.vehicle.place.real < 1


def test_a_route_is_fully_released_under_its_own_id(loop):
    loop.send_route("0", "40", "r1")
    assert loop.finish() == "SUCCESS"
    (order,) = loop.vehicle.orders
    assert order["orderId"] == "r1" and all(node["released"] for node in order["nodes"])


@pytest.mark.parametrize("restart", [False, True])
def test_an_order_id_is_never_used_twice(loop, restart):
    for start, goal, name in (("0", "5", "r1"), ("5", "10", "r2"), ("10", "0", "r1")):
        loop.send_route(start, goal, name)
        assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(float(goal))
        if restart:
            loop.restart()
    assert len({order["orderId"] for order in loop.vehicle.orders}) == 3


def test_an_id_gets_a_suffix_where_none_can_be_kept(planner, tmp_path):
    (tmp_path / "file").touch()
    loop = MasterLoop(planner, ids=tmp_path / "file" / "ids")
    loop.send_route("0", "5", "r1")
    assert loop.finish() == "SUCCESS" and loop.vehicle.order_id.startswith("r1.")


def test_a_second_route_cancels_the_first(loop):
    loop.send_route("0", "40", "r1")
    loop.reach(5)
    loop.send_route("5", "0", "r2")
    assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(0)
    assert len(loop.sent("cancelOrder")) == 1


def test_a_closure_on_a_given_route_stops_it(loop):
    loop.send_route("0", "40", "r1")
    loop.reach(3)
    loop.restrict({"30-35": 0.0})
    assert loop.finish() == "EDGE_CLOSED" and not loop.vehicle.nodes


def test_after_a_restart_the_old_order_shows_and_gives_way_to_a_goal(loop):
    loop.drive("40")
    loop.reach(3)
    loop.restart()
    assert loop.status == ("DRIVING", "UNTRACKED")
    loop.run(20)
    assert loop.status == ("STOPPED", "UNTRACKED")
    loop.drive("side")
    assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(30 - 2j)


@pytest.mark.parametrize("restart", [False, True])
def test_a_nodes_actions_run_once_a_visit(restart):
    nodes = {"a": (0, 0), "b": (4, 0, {"actions": [{"type": "toggle"}]}), "c": (8, 0)}
    loop = MasterLoop(planner_for(nodes, [(name, {"two_way": True}) for name in ("a-b", "b-c")]))
    for goal, count in (("b", 1), ("b", 1), ("c", 1), ("b", 2), ("a", 2)):
        loop.drive(goal)
        assert loop.finish() == "SUCCESS" and loop.vehicle.done == ["toggle"] * count
        if restart and goal == "b" and count == 2:
            loop.restart()


def test_an_edge_that_closes_too_late_ends_the_goal_where_the_vehicle_stops(loop):
    loop.drive("40")
    loop.reach(29)
    loop.vehicle.overrun = 2.0
    loop.restrict({"30-35": 0.0})
    assert loop.finish() == "EDGE_CLOSED" and loop.vehicle.place.real < 32
    assert status_of(loop.master)[-2:] == ("30", "35")


def test_a_route_that_starts_elsewhere_displaces_no_goal(loop):
    loop.drive("20")
    loop.reach(3)
    loop.send_route("35", "40", "r1")
    assert loop.finish() == "SUCCESS" and loop.vehicle.place == approx(20)
    assert "m from the vehicle" in loop.warnings[0]


def test_a_vehicle_far_off_its_route_is_stopped(loop):
    loop.drive("40")
    loop.reach(3)
    loop.vehicle.set(agvPosition={"x": 3, "y": 9, "theta": 0, "mapId": "map"})
    assert loop.finish(1) == "TRACKING_ERROR" and not loop.vehicle.nodes


def test_a_vehicle_that_loses_its_position_is_released_no_further(loop):
    loop.drive("40")
    loop.reach(3)
    released = base_end(loop)
    loop.vehicle.set(agvPosition={"positionInitialized": False})
    loop.run(2)
    assert loop.status == ("WAITING", "NO_ODOMETRY")
    assert loop.finish(3) == "NO_ODOMETRY" and base_end(loop) == released
    loop.until(lambda: not loop.vehicle.nodes, 1)


def test_a_goal_outwaits_a_planner_that_is_starting(loop):
    loop.master.planner_startup = StopReason("PLANNER_STARTING", "compiling")
    loop.drive("10")
    loop.run(45)
    assert loop.status == ("WAITING", "PLANNER_STARTING") and not loop.vehicle.orders
    loop.master.planner_startup = None
    assert loop.finish() == "SUCCESS"
