"""How the nodes start, restart and end. Each test needs processes of its own."""

import signal
import threading

import pytest
from pytest import approx
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from basp_planner.jit import COMPILED
from basp_planner.msg import EdgeRestrictions
from basp_planner.ros.qos import LATCHED
from basp_planner.srv import PlanRoute, TravelTimes
from support.build import straight_time
from support.nodes import (
    Codes,
    forget_compiled_kernels,
    health,
    line,
    line_message,
    plan,
    plan_when_ready,
    pose,
    restrict,
    roadmap_output,
    saved,
    set_parameters,
    start_planner,
)
from support.shared import ROOT


@pytest.mark.parametrize(
    ("executable", "parameters", "message"),
    [
        ("planner_node", {"vehicle.max_sped": 1.0}, "did you mean 'vehicle.max_speed'"),
        ("follower_node", {"max_speed": 1.0}, "belongs under 'vehicle'"),
        ("roadmap_publisher", {"file": "absent.yaml"}, "absent.yaml: cannot be read"),
        ("sim_node", {"use_sim_time": "yes"}, "use_sim_time"),
        ("vda5050_node", {"ca_file": "absent.pem"}, "ca_file"),
    ],
)
def test_a_node_with_bad_parameters_says_why_and_does_not_start(
    ros, executable, parameters, message
):
    assert ros.start(executable, parameters).wait(60) == 2 and message in ros.log()


def test_every_parameter_has_a_description_and_is_in_the_manual(ros):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    nodes = {
        "planner_node": "basp_planner",
        "roadmap_publisher": "roadmap_publisher",
        "follower_node": "basp_follower",
        "sim_node": "basp_sim",
    }
    for executable in nodes:
        ros.start(executable, arguments=("--params-file", str(ROOT / "config" / "planner.yaml")))
    for node in nodes.values():
        ros.until(lambda node=node: node in ros.node.get_node_names(), node)
        names = set(ros.call(ListParameters, f"/{node}/list_parameters").result.names)
        names -= {"use_sim_time", "start_type_description_service"}
        descriptors = ros.call(
            DescribeParameters, f"/{node}/describe_parameters", names=list(names)
        ).descriptors
        assert names and all(
            d.description and f"`{d.name.removeprefix('vehicle.')}`" in manual for d in descriptors
        )
    assert "ignored" not in ros.log() and "sets nothing" not in ros.log()
    assert all(
        f"`{name}`" in manual for name in dir(type(Codes)) if name.isupper() and name[0] != "_"
    )


def test_restrictions_outlive_a_new_roadmap_and_a_crash(ros):
    planner = start_planner(ros, file=saved(ros, line(10)))
    assert (
        restrict(ros, close=["a-b", "a-c"]).error_code == Codes.UNKNOWN_ID
        and plan(ros, "a", "b").success
    )
    assert restrict(ros, slow=["a-b"], max_speed=0.5).success
    set_parameters(ros, "/roadmap_publisher", {"file": str(saved(ros, line(20)))})
    ros.until(lambda: plan(ros, "a", "b").length == 20, "the new roadmap")
    assert plan(ros, "a", "b").duration == approx(straight_time(20, top=0.5))
    assert restrict(ros, close=["a-b"]).restrictions.closed == ["a-b"]
    planner.kill()
    planner.wait()
    announced = ros.listen(EdgeRestrictions, "edge_restrictions", LATCHED)
    restarted = ros.start("planner_node")
    ros.until(lambda: announced and "roadmap ready" in ros.log(restarted), "the restart")
    assert announced[-1].closed == ["a-b"] and "'a-b'" in ros.log(restarted)
    assert plan_when_ready(ros, "a", "b").error_code == Codes.NO_ROUTE
    assert restrict(ros, reopen=["a-b"]).success and plan(ros, "a", "b").duration == approx(
        straight_time(20)
    )


def test_a_closure_that_cannot_be_saved_applies_and_says_so(ros):
    start_planner(
        ros, {"restrictions_file": saved(ros, line(10)) / "under_a_file"}, ros.home / "site.json"
    )
    response = restrict(ros, close=["a-b"])
    assert response.success and "restart would forget" in response.message
    assert not plan(ros, "a", "b").success and "forget" in health(ros, "restrictions").message


def test_without_numba_the_node_warns_once_and_serves(ros):
    ros.environment["NUMBA_DISABLE_JIT"] = "1"
    planner = start_planner(ros, file=saved(ros, line(10)))
    assert (
        plan(ros, "a", "b").duration == approx(straight_time(10))
        and ros.log(planner).count("interpreted") == 1
    )


def test_the_first_call_gets_its_route_and_the_wait_is_explained(ros):
    activities = ros.listen(
        String, "planner_startup", QoSProfile(depth=10, durability=LATCHED.durability)
    )
    ros.start("planner_node", {"wait_for_roadmap": True})
    ros.until(lambda: activities and "waiting" in activities[-1].data, "the planner")
    assert not ros.node.create_client(PlanRoute, "plan_route").service_is_ready()
    ros.start("roadmap_publisher", {"file": saved(ros, line(10))})
    assert plan(ros, "a", "b").duration == approx(straight_time(10))
    ros.until(lambda: activities[-1].data == "", "the end of the start-up")
    assert [activity.data for activity in activities[-2:]] == ["preparing the roadmap", ""]


@pytest.mark.skipif(not COMPILED, reason="the build compiles nothing without Numba")
def test_the_build_leaves_the_nodes_nothing_to_compile(ros):
    forget_compiled_kernels(ros)
    fleet = ros.start("fleet_node", {"scenario": ROOT / "config" / "fleet.yaml"}, "hall")
    start_planner(ros)
    assert plan(ros, "dock", "packing", with_itinerary=True).success
    assert plan(ros, goal="west", start_pose=pose(1, 0), objective="speed_only").success
    assert ros.call(TravelTimes, "travel_times", starts=["dock"], goals=["west"]).success
    ros.until(lambda: "fleet ready" in ros.log(fleet), "the fleet")
    assert "compiling" not in ros.log()


def test_a_roadmap_publisher_that_stays_silent_does_not_hide_the_services(ros):
    roadmap_output(ros)
    ros.start("planner_node")
    assert plan(ros, "a", "b").error_code == Codes.NO_ROADMAP
    activities = ros.listen(String, "planner_startup", LATCHED)
    ros.until(lambda: activities and activities[-1].data == "", "the end of the start-up")


def test_answers_from_an_older_roadmap_say_that_the_newest_was_refused(ros):
    output, bad = roadmap_output(ros), line_message(20)
    bad.edges[0].target = "bb"
    output.publish(bad)
    planner = ros.start("planner_node", {"wait_for_roadmap": True})
    first = plan(ros, "a", "b")
    assert first.error_code == Codes.NO_ROADMAP and first.message.count("unknown node 'bb'") == 1
    output.publish(line_message(10))
    ros.until(lambda: "roadmap ready" in ros.log(planner), "the good roadmap")
    assert plan(ros, "a", "b").message == ""
    output.publish(bad)
    ros.until(lambda: "stays in use" in ros.log(planner), "the refusal")
    route, failure = plan(ros, "a", "b"), plan(ros, "a", "bb")
    assert route.success and route.length == 10 and failure.error_code == Codes.UNKNOWN_ID
    times = ros.call(TravelTimes, "travel_times", starts=["a"], goals=["b"])
    for response in (route, failure, times, restrict(ros, reopen_all=True)):
        assert "older roadmap" in response.message and "unknown node 'bb'" in response.message
    output.publish(line_message(30))
    ros.until(lambda: ros.log(planner).count("roadmap ready") == 2, "the mended roadmap")
    assert plan(ros, "a", "b").message == ""


def test_ctrl_c_exits_cleanly_under_load(ros):
    planner = start_planner(ros)
    client = ros.client(PlanRoute, "plan_route")
    ros.handshake("basp_planner")
    answered = threading.Event()
    for _ in range(50):
        client.call_async(client.srv_type.Request(start="dock", goal="packing")).add_done_callback(
            lambda _: answered.set()
        )
    assert answered.wait(30)
    planner.send_signal(signal.SIGINT)
    assert planner.wait(20) == 0
