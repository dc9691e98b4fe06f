import sys

import pytest

pytest.importorskip("rclpy", reason="no ROS 2 here; ./dev test sets one up")

from basp_planner.srv import PlanRoute

NODE = """
import threading
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from basp_planner.ros.qos import SERVICE_QOS
from basp_planner.ros.spinning import spin_node
from basp_planner.srv import PlanRoute

def make():
    node, meeting = Node("spinner"), threading.Barrier(5)

    def meet(request, response):
        if request.goal == "fail":
            raise ValueError("as asked")
        meeting.wait(30)
        response.message = request.goal
        return response

    group = ReentrantCallbackGroup()
    node.create_service(PlanRoute, "meet", meet, qos_profile=SERVICE_QOS, callback_group=group)
    return node

spin_node(make, 8)
"""


def test_callbacks_that_wait_for_each_other_all_run_even_after_one_has_failed():
    from basp_planner.ros.demo.sandbox import Sandbox

    with Sandbox() as ros:
        node = ros.spawn([sys.executable, "-c", NODE])
        client = ros.client(PlanRoute, "meet")
        ros.handshake("spinner")
        client.call_async(PlanRoute.Request(goal="fail"))
        ros.until(lambda: "ValueError: as asked" in ros.log(node), "the fault in the log")
        for _ in range(3):
            calls = [client.call_async(PlanRoute.Request(goal=name)) for name in "abcde"]
            assert [ros.wait(call, "the meeting").message for call in calls] == [*"abcde"]
    assert node.returncode == 0
