"""Load profiles and penalties through the real nodes. Only the planner has the profiles."""

import pytest
from pytest import approx
from visualization_msgs.msg import MarkerArray

from basp_planner.action import DriveRoute
from basp_planner.msg import EdgeRestrictions
from basp_planner.ros.qos import LATCHED
from basp_planner.srv import TravelTimes
from support.broker import Broker, Bystander
from support.build import document, straight_time
from support.nodes import Codes, health, plan, restrict, saved, set_parameters, start_planner
from support.rig import Ends, Rig

LOADED = {"vehicle.profiles.loaded.max_speed": 0.9}


def send_goal(ros, action, goal, profile):
    return ros.wait(action.send_goal_async(DriveRoute.Goal(goal=goal, profile=profile)), "the goal")


def test_the_follower_drives_in_a_profile_that_was_added_to_the_planner(ros):
    rig = Rig(ros, speedup=2.5)
    gentle = LOADED | {"vehicle.profiles.loaded.max_deceleration": 0.5}
    announced = ros.listen(EdgeRestrictions, "edge_restrictions", LATCHED)
    assert set_parameters(ros, "/basp_planner", gentle).successful
    ros.until(lambda: announced and announced[-1].profiles, "the announcement")
    ros.handshake("basp_follower")
    handle = send_goal(ros, rig.action, "c", "loaded")
    ros.until(lambda: rig.speed > 0.8, "the vehicle to move")

    refused = rig.result(send_goal(ros, rig.action, "a", "laoded")).result
    assert (refused.error_code, refused.plan_error_code) == (
        Ends.PLANNING_FAILED,
        Codes.INVALID_REQUEST,
    )
    assert restrict(ros, penalize=["b-c"], penalty=60.0).success
    result = rig.result(handle).result
    assert (result.success, result.reroutes) == (True, 1), result.message
    assert max(state.pose.pose.position.y for state in rig.states) > 0.9
    assert max(command.twist.linear.x for command in rig.commands) == approx(0.9, abs=0.01)


def test_the_planner_serves_profiles_and_penalties_and_an_order_keeps_the_profile(ros):
    pytest.importorskip("paho.mqtt.client")
    broker = Broker(ros)
    ros.start("vda5050_node", {"port": broker.port})
    edges = [("a-b", {"penalty": 4.0}), ("b-c", {"profiles": ["unloaded"]})]
    site = saved(ros, document({"a": (0, 0), "b": (20, 0), "c": (30, 0)}, edges))
    start_planner(ros, LOADED | {"vehicle.profiles.tank.max_jerk": 0.5}, site)

    trips = {"starts": ["a"], "goals": ["b", "c"]}
    times = ros.call(TravelTimes, "travel_times", **trips, profile="loaded").times
    assert list(times) == approx([straight_time(20, top=0.9), float("inf")])
    unknown = ros.call(TravelTimes, "travel_times", **trips, profile="full")
    assert unknown.error_code == Codes.INVALID_REQUEST and "'loaded', 'tank'" in unknown.message
    assert plan(ros, "a", "b", profile="tank", dry_run=True).message == ""

    assert plan(ros, "a", "c", dry_run=True).penalty == 4.0
    announced = restrict(ros, penalize=["b-c"], penalty=7.0).restrictions
    assert (announced.penalized, list(announced.penalties)) == (["b-c"], [7.0])
    limits = [(each.profile, each.max_speed, each.max_jerk) for each in announced.profiles]
    assert sorted(limits) == [("loaded", 0.9, 0.0), ("tank", 1.7, 0.5)]
    route = plan(ros, "a", "c", dry_run=True)
    assert (route.penalty, route.duration) == (11.0, approx(straight_time(30)))
    markers = ros.listen(MarkerArray, "roadmap_markers", LATCHED)
    by_name = {marker.ns: marker for marker in ros.until(lambda: markers, "markers")[-1].markers}
    assert [point.x for point in by_name["penalized"].points] == [0, 20, 20, 30]
    assert ("penalized", "'b-c'") in [(v.key, v.value) for v in health(ros, "restrictions").values]

    action = ros.action(DriveRoute, "drive_route")
    ros.until(action.server_is_ready, "the node")
    position = {"x": 0.0, "y": 0.0, "theta": 0.0, "mapId": "map", "positionInitialized": True}
    with Bystander(ros, broker) as mqtt:
        send_goal(ros, action, "b", "loaded")

        def orders():
            mqtt.publish(
                "state", {"nodeStates": [], "operatingMode": "AUTOMATIC", "agvPosition": position}
            )
            return mqtt.seen("order")

        order = ros.until(orders, "the order")[0]
    assert [edge["maxSpeed"] for edge in order["edges"]] == [0.9]
