"""The planner's integration scenarios, written once.

Each is a generator. It prepares, yields the arguments of planner.launch.py, and then checks.
test_scenarios.py starts node processes with those arguments, and test_launch.py the launch file.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor

from nav_msgs.msg import Path
from pytest import approx
from rclpy.qos import QoSProfile

from basp_planner import save_roadmap
from basp_planner.bench.generators import partition
from basp_planner.msg import SpeedTrajectory
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.qos import LATCHED
from support.build import straight_time
from support.nodes import (
    Codes,
    health,
    line,
    line_message,
    plan,
    plan_when_ready,
    pose,
    restrict,
    roadmap_output,
    saved,
    subscribed,
)


def publisher_starts_first(ros):
    publisher = ros.start("roadmap_publisher", {"file": saved(ros, line(10))})
    ros.until(lambda: "published" in ros.log(publisher), "the publisher")
    yield {}
    assert plan_when_ready(ros, "a", "b").duration == approx(straight_time(10))


def planner_starts_first(ros):
    yield {}
    assert plan(ros, "a", "b").error_code == Codes.NO_ROADMAP
    ros.start("roadmap_publisher", {"file": saved(ros, line(10))})
    assert plan_when_ready(ros, "a", "b").duration == approx(straight_time(10))


def volatile_publisher(ros):
    yield {}
    output = roadmap_output(ros, QoSProfile(depth=1))
    ros.until(lambda: output.publish(line_message(7)) or plan(ros, "a", "b").success, "the roadmap")
    assert plan(ros, "a", "b").duration == approx(straight_time(7))


def namespace_and_parameter_file(ros):
    parameters = {"/**": {"ros__parameters": {"vehicle": {"max_speed": 1}}}}
    parameters["/**/basp_planner"] = {"ros__parameters": {"path_spacing": 0.5}}
    yield {
        "roadmap": saved(ros, line(10)),
        "namespace": "agv1",
        "params_file": saved(ros, parameters, "agv.yaml"),
    }
    assert plan_when_ready(ros, "a", "b", "/agv1", dry_run=True).success
    trajectories = subscribed(ros, SpeedTrajectory, "/agv1/trajectory", "/agv1/basp_planner")
    assert (
        not plan(ros, "a", "nowhere", "/agv1").success
        and plan(ros, "a", "b", "/agv1", dry_run=True).success
    )
    response = plan(ros, "b", "a", "/agv1")
    assert response.duration == approx(straight_time(10, top=1))
    assert ros.until(lambda: trajectories, "the trajectory") == [response.trajectory]

    late, paths = (
        ros.listen(SpeedTrajectory, "/agv1/trajectory"),
        ros.listen(Path, "/agv1/path", LATCHED),
    )
    (path,) = ros.until(lambda: paths, "the latched path")
    assert path == response.path and not late
    assert [p.pose.position.x for p in path.poses] == approx([10 - 0.5 * i for i in range(21)])
    assert all(
        p.header.frame_id == "map" and abs(p.pose.orientation.z) == approx(1) for p in path.poses
    )
    arrivals = [
        stamp_to_seconds(p.header.stamp) - stamp_to_seconds(path.header.stamp) for p in path.poses
    ]
    assert [arrivals[0], arrivals[1], arrivals[-1]] == approx(
        [0, math.sqrt(1 / 0.28), response.duration], abs=1e-5
    )


def roadmap_replaced_during_requests(ros):
    output = roadmap_output(ros)
    output.publish(line_message(10))
    yield {}
    plan_when_ready(ros, "a", "b")
    with ThreadPoolExecutor(4) as pool:
        answers = []
        for turn in range(10):
            answers += [pool.submit(plan, ros, "a", "b") for _ in range(4)]
            output.publish(line_message(10 + 10 * (turn % 2)))
            time.sleep(0.03)
    for response in (answer.result() for answer in answers):
        assert response.length in (10, 20) and response.duration == approx(
            straight_time(response.length)
        )
    output.publish(line_message(30))
    ros.until(lambda: plan(ros, "a", "b").length == 30, "the last roadmap")


def bad_roadmap(ros):
    output = roadmap_output(ros)
    output.publish(line_message(10))
    yield {}
    plan_when_ready(ros, "a", "b")
    for fault, reason in (
        (lambda m: setattr(m.edges[0], "target", "bb"), "unknown node 'bb'"),
        (lambda m: setattr(m.nodes[0], "x", math.nan), "node 'a' is at (nan"),
        (lambda m: setattr(m.edges[0].limits, "max_speed", -2.0), "max_speed -2"),
    ):
        message = line_message(20)
        fault(message)
        output.publish(message)
        ros.until(lambda reason=reason: reason in health(ros, "roadmap").message, reason)
        assert plan(ros, "a", "b").length == 10


def every_error_code(ros):
    save_roadmap(partition([1 + math.sqrt(n) for n in range(40)]), ros.home / "hard.json")
    (ros.home / "closures.json").write_text("{")
    free = dict.fromkeys(("max_speed", "max_lateral_acceleration", "max_angular_speed"), 100.0)
    parameters = {"vehicle": free, "restrictions_file": str(ros.home / "closures.json")}
    yield {"params_file": saved(ros, {"/**": {"ros__parameters": parameters}}, "agv.yaml")}
    seen = {Codes.SUCCESS, Codes.INTERNAL_ERROR}

    def fails(code, words, start="0", goal="end", **fields):
        response = plan(ros, start, goal, **fields)
        assert (response.success, response.error_code) == (
            False,
            code,
        ) and words in response.message, response.message
        seen.add(code)

    fails(Codes.NO_ROADMAP, "none has arrived")
    ros.start("roadmap_publisher", {"file": ros.home / "hard.json"})
    plan_when_ready(ros, "0", "end")
    fails(Codes.RESTRICTIONS_LOST, "reopen_all")
    assert restrict(ros, reopen_all=True).success
    fails(Codes.UNKNOWN_ID, "did you mean 'end'", goal="ends")
    fails(Codes.INVALID_REQUEST, "objective", objective="scenic")
    fails(Codes.INVALID_REQUEST, "no goal", goal="")
    fails(Codes.NOT_FINITE, "start_speed", start_speed=math.nan)
    fails(Codes.NOT_FINITE, "goal_heading", goal_heading=math.nan)
    fails(Codes.IMPOSSIBLE_START_SPEED, "up to 100", start_speed=101.0)
    fails(Codes.NO_ROUTE, "one-way", start="end", goal="0")
    fails(Codes.TIMEOUT, "time_limit", start_speed=0.1, goal_speed=99.0, time_limit=0.05)
    fails(Codes.OFF_ROADMAP, "m from the nearest edge", start="", start_pose=pose(0, -50))
    fails(Codes.NO_ODOMETRY, "no odometry", start="")
    fails(Codes.WRONG_FRAME, "'moon'", start="", start_pose=pose(0, 0, frame="moon"))
    assert seen == {
        getattr(Codes, name) for name in dir(type(Codes)) if name.isupper() and name[0] != "_"
    }
    assert plan(ros, "1", "end").success


SCENARIOS = [
    publisher_starts_first,
    planner_starts_first,
    volatile_publisher,
    namespace_and_parameter_file,
    roadmap_replaced_during_requests,
    bad_roadmap,
    every_error_code,
]
