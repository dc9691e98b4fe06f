"""Time plan_route against an empty service, and against one with the same responses ready-made."""

import pickle
import statistics
import sys
import time

import rclpy
from nav_msgs.msg import Path

from basp_planner import save_roadmap
from basp_planner.bench.cases import WAREHOUSE_SIZES
from basp_planner.bench.generators import warehouse
from basp_planner.bench.measure import random_pairs, table
from basp_planner.msg import SpeedTrajectory
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.srv import PlanRoute


def empty():
    node = rclpy.create_node("empty")
    node.create_service(PlanRoute, "empty", lambda _, response: response)
    rclpy.spin(node)


def ready_made(file):
    with open(file, "rb") as saved:
        responses = pickle.load(saved)
    node = rclpy.create_node("ready_made")
    node.create_service(
        PlanRoute, "ready_made", lambda request, _: responses[request.start, request.goal]
    )
    rclpy.spin(node)


def listen():
    """Take both topics as bytes: decoding a Path in Python would keep one of the cores busy."""
    node = rclpy.create_node("listener")
    for kind, topic in ((Path, "path"), (SpeedTrajectory, "trajectory")):
        node.create_subscription(kind, topic, lambda _: None, 10, raw=True)
    rclpy.spin(node)


def measure(nodes):
    with Sandbox() as ros:
        roadmap = warehouse(nodes)
        save_roadmap(roadmap, ros.home / "site.json")
        planner = ros.start("planner_node")
        ros.start("roadmap_publisher", {"file": ros.home / "site.json"})
        ros.spawn([sys.executable, __file__, "listen"])
        ros.until(lambda: "roadmap ready" in ros.log(planner), "the roadmap")
        ros.until(lambda: ros.node.count_subscribers("/trajectory"), "the listener")
        pairs = random_pairs(roadmap, 40, 0)
        # First, while no process holds whole paths for its garbage collector to walk.
        ros.spawn([sys.executable, __file__, "empty"])
        summary, empty = race(ros, pairs, "empty", summary_only=True)
        responses = {(a, b): ros.call(PlanRoute, "plan_route", start=a, goal=b) for a, b in pairs}
        assert all(response.success for response in responses.values())
        poses = round(statistics.fmean(len(response.path.poses) for response in responses.values()))
        (ros.home / "responses").write_bytes(pickle.dumps(responses))
        del responses
        ros.spawn([sys.executable, __file__, "ready_made", str(ros.home / "responses")])
        full, ready = race(ros, pairs, "ready_made")
    return f"warehouse {nodes}", poses, summary, empty, summary / empty, full, ready, full / ready


def race(ros, pairs, other, **fields):
    """Return the mean times [ms] of plan_route and of another service, which take turns."""
    ros.client(PlanRoute, other)
    times = {"plan_route": [], other: []}
    # In blocks, so that what one call leaves the listener to do does not slow the other service.
    for block in (pairs[first : first + 10] for first in [*range(0, len(pairs), 10)] * 5):
        for name, values in times.items():
            for start, goal in block:
                began = time.perf_counter()
                ros.call(PlanRoute, name, start=start, goal=goal, **fields)
                values.append(time.perf_counter() - began)
    return (1000 * statistics.fmean(values[len(pairs) :]) for values in times.values())


if __name__ == "__main__":
    if sys.argv[1:]:
        rclpy.init()
        {"empty": empty, "ready_made": ready_made, "listen": listen}[sys.argv[1]](*sys.argv[2:])
    else:
        header = "roadmap", "poses", "summary [ms]", "empty [ms]", "ratio"
        header += "full [ms]", "ready-made [ms]", "ratio"
        print(table("Service round trip, mean of 160", header, map(measure, WAREHOUSE_SIZES)))
