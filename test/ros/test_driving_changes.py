"""What happens to a running goal, through the real nodes. Each test is one story, as starting is slow."""

import math

from pytest import approx
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from basp_planner.action import DriveRoute
from basp_planner.msg import DriveStatus, Roadmap
from basp_planner.ros.qos import LATCHED, RELIABLE
from basp_planner.ros.roadmap_message import roadmap_to_message
from support.build import roadmap_of
from support.nodes import plan, pose, roadmap_output, set_parameters
from support.rig import BRISK, YARD, Rig

SPEEDUP = 2.5  # of simulated time


def speed_output(ros, topic, qos):
    """Return a function that publishes a speed [m/s], once someone listens."""
    publisher = ros.node.create_publisher(Float64, topic, qos)
    ros.until(publisher.get_subscription_count, f"a subscriber of {topic}")
    return lambda speed: publisher.publish(Float64(data=speed))


def test_a_goal_lives_through_a_protective_stop_a_pause_and_a_speed_cap(ros):
    rig = Rig(ros, speedup=SPEEDUP)
    limit = speed_output(ros, "safety_limit", RELIABLE)
    cap = speed_output(ros, "speed_cap", LATCHED)
    handle = rig.drive("c")

    limit(0.0)
    assert rig.wait_for(DriveStatus.WAITING).reason == "BLOCKED"
    assert rig.commands[-1].twist.linear.x < 0.11
    limit(math.inf)
    rig.wait_for(DriveStatus.DRIVING)

    assert ros.call(Trigger, "pause").success
    assert rig.wait_for(DriveStatus.WAITING).reason == "PAUSED"
    rig.at_rest()
    cap(0.0)
    ros.until(lambda: "still zero" in ros.call(Trigger, "resume").message, "the cap")
    cap(math.nan)
    ros.until(lambda: "it stays at 0 m/s" in ros.log(rig.follower), "the refusal")
    ros.until(lambda: rig.statuses[-1].reason == "SPEED_CAP", "the reason")

    cap(0.3)
    since = len(rig.states)
    ros.until(lambda: rig.speed > 0.28 and len(rig.states) > since + 50, "the capped speed")
    assert rig.speed == approx(0.3, abs=0.02)
    cap(math.inf)
    assert rig.result(handle).result.success and math.dist(rig.at_rest(), (7, 0)) < 0.03


def test_a_goal_answers_to_a_new_roadmap_and_new_limits_and_names_its_gap(ros):
    rig, roadmaps = Rig(ros, speedup=SPEEDUP), roadmap_output(ros)
    ros.until(roadmaps.get_subscription_count, "the planner's subscription")
    handle = rig.drive("c")
    assert set_parameters(ros, "basp_planner", {"vehicle.max_speed": 0.6}).successful
    ros.until(lambda: rig.speed < 0.61, "the lower speed")
    without_b_c = YARD | {"edges": [edge for edge in YARD["edges"] if edge["id"] != "b-c"]}
    roadmaps.publish(roadmap_to_message(roadmap_of(without_b_c)))
    assert set_parameters(ros, "basp_planner", {"vehicle.max_speed": 1.2}).successful
    assert rig.result(handle).result.success
    assert max(state.pose.pose.position.y for state in rig.states) > 0.9

    roadmaps.publish(Roadmap())
    ros.until(lambda: "roadmap refused" in ros.log(rig.planner), "the refusal")
    beside = pose(7.5, -0.6, -math.pi / 4)  # "c", at (7, 0), is the nearest of the roadmap
    gap = math.hypot(0.5, 0.6)
    assert plan(ros, "d", goal_pose=beside, dry_run=True).goal_distance == approx(gap)
    sent = rig.action.send_goal_async(DriveRoute.Goal(goal_pose=beside))
    result = rig.result(ros.wait(sent, "the goal")).result
    assert result.success and result.goal_distance == approx(gap)
    assert "0.78 m from goal_pose" in result.message and "was refused" in result.message


def test_a_goal_waits_for_a_planner_that_is_starting_and_says_why(ros):
    statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
    ros.start("planner_node", BRISK | {"wait_for_roadmap": True})
    ros.start("follower_node", BRISK)
    ros.start("sim_node")
    action = ros.action(DriveRoute, "drive_route")
    ros.until(action.server_is_ready, "the follower")
    ros.handshake("basp_follower")
    handle = ros.wait(action.send_goal_async(DriveRoute.Goal(goal="b")), "the goal")
    ros.until(lambda: statuses and "for the roadmap" in statuses[-1].message, "the reason")
    assert (statuses[-1].state, statuses[-1].reason) == (DriveStatus.WAITING, "PLANNER_STARTING")
    roadmap_output(ros).publish(roadmap_to_message(roadmap_of(YARD)))
    ros.until(lambda: statuses[-1].state == DriveStatus.DRIVING, "the drive")
    handle.cancel_goal_async()
