"""Time plan_route against a service that returns the same responses ready-made."""

import pickle
import statistics
import sys
import time

import rclpy

from basp_planner import save_roadmap
from basp_planner.bench.generators import warehouse
from basp_planner.bench.measure import random_pairs, table
from basp_planner.ros.demo.sandbox import Sandbox
from basp_planner.srv import PlanRoute


def serve_ready_made(file):
    with open(file, "rb") as saved:
        responses = pickle.load(saved)
    rclpy.init()
    node = rclpy.create_node("ready_made")
    node.create_service(
        PlanRoute, "ready_made", lambda request, _: responses[request.start, request.goal]
    )
    rclpy.spin(node)


def measure(nodes, spacing):
    with Sandbox() as ros:
        roadmap = warehouse(nodes)
        save_roadmap(roadmap, ros.home / "site.json")
        planner = ros.start("planner_node", {"path_spacing": spacing})
        ros.start("roadmap_publisher", {"file": ros.home / "site.json"})
        ros.until(lambda: "roadmap ready" in ros.log(planner), "the roadmap")
        pairs = random_pairs(roadmap, 40, 0)
        responses = {(a, b): ros.call(PlanRoute, "plan_route", start=a, goal=b) for a, b in pairs}
        poses = round(statistics.fmean(len(response.path.poses) for response in responses.values()))
        (ros.home / "responses").write_bytes(pickle.dumps(responses))
        del responses
        ros.spawn([sys.executable, __file__, str(ros.home / "responses")])
        ros.client(PlanRoute, "ready_made")
        times = {"plan_route": [], "ready_made": []}
        for start, goal in pairs * 5:
            for name, values in times.items():
                began = time.perf_counter()
                assert ros.call(PlanRoute, name, start=start, goal=goal).success
                values.append(time.perf_counter() - began)
    ours, theirs = (1000 * statistics.fmean(values[len(pairs) :]) for values in times.values())
    return f"warehouse {nodes}", spacing, poses, ours, theirs, ours / theirs


if __name__ == "__main__":
    if sys.argv[1:]:
        serve_ready_made(sys.argv[1])
    else:
        rows = [measure(*case) for case in ((3399, 0.1), (399, 0.1), (399, 1.0))]
        header = (
            "roadmap",
            "path_spacing [m]",
            "poses",
            "plan_route [ms]",
            "ready-made [ms]",
            "ratio",
        )
        print(table("Service round trip, mean of 160", header, rows))
