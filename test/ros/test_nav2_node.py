"""nav2_route_node over DDS, with Nav2's own messages. These skip where those are absent."""

import math
import shutil
import signal
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("nav2_msgs", reason="nav2_msgs is not installed")

from action_msgs.msg import GoalStatus
from ament_index_python.packages import get_packages_with_prefixes
from geometry_msgs.msg import TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.action import ComputeAndTrackRoute, ComputeRoute
from nav2_msgs.msg import EdgeCost, SpeedLimit
from nav2_msgs.srv import DynamicEdges, ManageLifecycleNodes, SetRouteGraph
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from basp_planner.ros.nav2.error_codes import ErrorCode
from basp_planner.ros.qos import LATCHED
from support.build import document, straight_time
from support.nav2_loop import PathController
from support.nodes import pose, saved, set_parameters, subscribed
from support.shared import WAREHOUSE, shared

NODE = "/route_server"
Codes = ComputeRoute.Result
VEHICLE = {
    "vehicle.max_speed": 1.2,
    "vehicle.max_acceleration": 0.6,
    "vehicle.max_deceleration": 0.4,
}
LANE = document(
    {"1": (0, 0), "2": (10, 0), "3": (20, 0)}, [("1-2", {"id": "12"}), ("2-3", {"id": "23"})]
)
# Time runs fast, so each moment for which the computer is busy is a long delay.
SIMULATED = {
    "use_sim_time": True,
    "tracker_update_rate": 20.0,
    "transform_timeout": 3.0,
    "speed_limit_lookahead": 1.0,
}
needs_tf = pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")


def start_server(ros, graph, arguments=(), **parameters):
    """Start the node, and return its process once it is active."""
    given = {"graph_filepath": graph, "autostart_node": True, **VEHICLE, **parameters}
    process = ros.start("nav2_route_node", given, arguments=arguments)
    ros.until(lambda: state(ros) == "active", "the route server")
    return process


def state(ros):
    return ros.call(GetState, f"{NODE}/get_state").current_state.label


def change_state(ros, transition):
    client = ros.client(ChangeState, f"{NODE}/change_state")
    ros.handshake(NODE)
    request = ChangeState.Request(transition=Transition(id=transition))
    return ros.wait(client.call_async(request), "the transition").success


def adjust_edges(ros, **fields):
    return ros.call(DynamicEdges, f"{NODE}/DynamicEdgesScorer/adjust_edges", **fields).success


class Client:
    """A client of one of the two actions, which keeps the feedback of all its goals."""

    def __init__(self, ros, action=ComputeRoute, on_feedback=lambda feedback: None):
        self.feedback = []
        self._ros, self._action, self._on_feedback = ros, action, on_feedback
        name = "compute_route" if action is ComputeRoute else "compute_and_track_route"
        self._client = ros.action(action, name)
        ros.until(self._client.server_is_ready, name)
        ros.handshake(NODE)

    def send(self, **fields):
        sent = self._client.send_goal_async(self._action.Goal(**fields), self._take_feedback)
        return self._ros.wait(sent, "the goal's response")

    def outcome(self, handle):
        return self._ros.wait(handle.get_result_async(), "the result")

    def result(self, **fields):
        return self.outcome(self.send(**fields)).result

    def _take_feedback(self, message):
        self.feedback.append(message.feedback)
        self._on_feedback(message.feedback)


def yaw_of(pose_message):
    return 2 * math.atan2(pose_message.orientation.z, pose_message.orientation.w)


class Robot:
    """`sim_node` under a controller that follows the feedback's path, and obeys only `speed_limit`."""

    def __init__(self, ros, x, y, speedup=2.0):
        self.controller = PathController(VEHICLE["vehicle.max_speed"])
        self.track = []  # (x, y, speed)
        self.limits = []
        self._path_stamp = None
        self._commands = ros.node.create_publisher(TwistStamped, "cmd_vel", 1)
        ros.node.create_subscription(SpeedLimit, "speed_limit", self._take_limit, 10)
        ros.node.create_subscription(Odometry, "odom", self._drive, 1)
        self.process = ros.start("sim_node", {"x": x, "y": y, "speedup": speedup, "rate": 20.0})
        ros.until(lambda: self.track, "odometry")
        self.client = Client(ros, ComputeAndTrackRoute, self._take_path)
        probe = Client(ros)
        from_here = {"use_poses": True, "goal": pose(x, y)}
        ros.until(lambda: probe.result(**from_here).error_code == Codes.NONE, "the transform")

    def _take_limit(self, message):
        self.limits.append(message)
        self.controller.limit = message.speed_limit

    def _take_path(self, feedback):
        if feedback.path.header.stamp != self._path_stamp:
            self._path_stamp = feedback.path.header.stamp
            poses = [stamped.pose for stamped in feedback.path.poses]
            rows = [(p.position.x, p.position.y, yaw_of(p)) for p in poses]
            self.controller.follow(*np.transpose(rows))

    def _drive(self, odometry):
        place = odometry.pose.pose
        self.track.append((place.position.x, place.position.y, odometry.twist.twist.linear.x))
        speed, yaw_rate = self.controller.command(*self.track[-1][:2], yaw_of(place))
        command = TwistStamped()
        command.twist.linear.x, command.twist.angular.z = float(speed), float(yaw_rate)
        self._commands.publish(command)


def test_the_error_codes_are_those_of_nav2s_actions():
    for code in ErrorCode:
        assert getattr(Codes, code.name) == getattr(ComputeAndTrackRoute.Result, code.name) == code


def test_the_lifecycle_allows_work_only_in_its_states(ros):
    ros.start("nav2_route_node", {"graph_filepath": WAREHOUSE})
    client = Client(ros)
    assert not change_state(ros, Transition.TRANSITION_DEACTIVATE)
    assert not change_state(ros, Transition.TRANSITION_CONFIGURE) and state(ros) == "unconfigured"
    assert "Nav2 cannot hold the node id" in ros.log()
    assert not adjust_edges(ros, closed_edges=[12])

    assert set_parameters(ros, NODE, {"graph_filepath": str(saved(ros, LANE))}).successful
    assert change_state(ros, Transition.TRANSITION_CONFIGURE)
    assert not client.send(start_id=1, goal_id=3).accepted
    assert change_state(ros, Transition.TRANSITION_ACTIVATE) and adjust_edges(
        ros, closed_edges=[23]
    )
    assert client.result(start_id=1, goal_id=3).error_code == Codes.NO_VALID_ROUTE

    assert set_parameters(ros, NODE, {"graph_filepath": ""}).successful
    for transition in ("DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"):
        assert change_state(ros, getattr(Transition, f"TRANSITION_{transition}"))
    assert client.result(start_id=1, goal_id=3).error_code == Codes.NO_VALID_GRAPH
    file = str(saved(ros, LANE))
    assert ros.call(SetRouteGraph, f"{NODE}/set_route_graph", graph_filepath=file).success
    assert client.result(start_id=1, goal_id=3).error_code == Codes.NONE
    assert change_state(ros, Transition.TRANSITION_ACTIVE_SHUTDOWN) and state(ros) == "finalized"


def test_compute_route_follows_costs_profiles_and_new_limits(ros):
    start_server(ros, saved(ros, LANE), **{"vehicle.profiles.loaded.max_speed": 0.5})
    markers = ros.listen(MarkerArray, "/route_graph", LATCHED)
    plans = subscribed(ros, PathMessage, "/plan", NODE)
    client = Client(ros)

    def cost():
        return client.result(start_id=1, goal_id=3).route.route_cost

    result = client.result(use_poses=True, use_start=True, start=pose(4, 0), goal=pose(20, 0, 3))
    assert [node.nodeid for node in result.route.nodes] == [2, 3]
    assert [(e.edgeid, e.start.x, e.end.x) for e in result.route.edges] == [(23, 10, 20)]
    assert result.path.header.frame_id == "map" and len(result.path.poses) >= 16 / 0.05
    last = result.path.poses[-1]
    assert (last.header.stamp.sec, last.pose.position.x, yaw_of(last.pose)) == (0, 20, 0)
    assert ros.until(lambda: plans, "the plan")[0] == result.path
    assert {"1", "23"} <= {m.text for m in ros.until(lambda: markers, "the graph")[-1].markers}

    assert not ros.call(SetRouteGraph, f"{NODE}/set_route_graph", graph_filepath="absent").success
    assert adjust_edges(ros, adjust_edges=[EdgeCost(edgeid=12, cost=5.0)])
    assert not adjust_edges(ros, adjust_edges=[EdgeCost(edgeid=12, cost=-1.0)])
    assert not adjust_edges(ros, closed_edges=[99]) and "no edge with the id [99]" in ros.log()
    assert cost() == pytest.approx(straight_time(20, 1.2, 0.6, 0.4) + 5)
    assert "unknown profile" in set_parameters(ros, NODE, {"profile": "laden"}).reason
    assert set_parameters(ros, NODE, {"profile": "loaded"}).successful
    assert cost() == pytest.approx(straight_time(20, 0.5, 0.6, 0.4) + 5)
    assert set_parameters(ros, NODE, {"vehicle.max_acceleration": 0.1}).successful
    assert cost() == pytest.approx(straight_time(20, 0.5, 0.1, 0.4) + 5)

    assert client.result(use_poses=True, goal=pose(20, 0)).error_code == Codes.TF_ERROR
    tracked = Client(ros, ComputeAndTrackRoute).result(start_id=1, goal_id=3)
    assert tracked.error_code == Codes.TF_ERROR


@needs_tf
def test_on_the_depot_a_tracked_route_follows_the_vehicle_through_a_closure(ros):
    start_server(ros, shared("layouts/nav2/depot.geojson"), **SIMULATED)
    robot = Robot(ros, 0.6, 7.8)
    handle = robot.client.send(start_id=1, goal_id=5)
    ros.until(lambda: robot.track[-1][0] > 2.5, "the vehicle to leave")
    assert [edge.edgeid for edge in robot.client.feedback[-1].route.edges] == [10000, 10010]
    assert adjust_edges(ros, closed_edges=[10010])

    assert robot.client.outcome(handle).status == GoalStatus.STATUS_SUCCEEDED
    ros.until(lambda: robot.limits[-1].speed_limit == 0, "the limit to be lifted")
    edges = list(dict.fromkeys(feedback.current_edge_id for feedback in robot.client.feedback))
    assert edges == [0, 10000, 10009, 10007, 10013]
    last = robot.client.feedback[-1]
    assert (last.last_node_id, last.next_node_id, last.current_edge_id) == (5, 0, 0)
    assert any(
        feedback.rerouted and feedback.last_node_id == 1 for feedback in robot.client.feedback
    )
    assert all(limit.speed_limit > 0 and not limit.percentage for limit in robot.limits[:-1])

    x, y, speed = np.transpose(robot.track)
    goal = last.route.nodes[-1].position
    to_goal = np.hypot(x - goal.x, y - goal.y)
    assert y.min() < 1 and to_goal[-1] < 0.1 and speed.max() == pytest.approx(1.2, abs=0.05)
    assert (speed - np.sqrt(2 * 0.4 * to_goal)).max() < 0.2  # the least limit is 0.1 m/s


@needs_tf
def test_a_goal_is_replaced_cancelled_or_fails_and_leaves_a_safe_limit(ros):
    server = start_server(ros, saved(ros, LANE), **SIMULATED)
    robot = Robot(ros, 0.0, 0.0)
    client = robot.client
    first = client.send(start_id=1, goal_id=2)
    ros.until(lambda: robot.track[-1][0] > 1, "the vehicle to leave")
    second = client.send(use_poses=True, goal=pose(20, 0))
    replaced = client.outcome(first)
    assert (replaced.status, replaced.result.error_code) == (GoalStatus.STATUS_ABORTED, Codes.NONE)
    ros.until(lambda: client.feedback[-1].route.nodes[-1].nodeid == 3, "the second route")
    assert ros.call(Trigger, f"{NODE}/ReroutingService/reroute").success
    assert not ros.call(Trigger, f"{NODE}/release_speed_limit").success

    assert adjust_edges(ros, closed_edges=[23])
    assert client.outcome(second).result.error_code == Codes.NO_VALID_ROUTE
    ros.until(lambda: abs(robot.track[-1][2]) < 0.01, "the vehicle to stop")
    assert robot.track[-1][0] < 10 and all(limit.speed_limit > 0 for limit in robot.limits)
    robot.controller.follow([], [], [])
    assert ros.call(Trigger, f"{NODE}/release_speed_limit").success
    ros.until(lambda: robot.limits[-1].speed_limit == 0, "the limit to be lifted")

    assert adjust_edges(ros, opened_edges=[23])
    third = client.send(use_poses=True, goal=pose(20, 0))
    ros.until(lambda: robot.track[-1][2] > 0.3, "the vehicle to drive on")
    third.cancel_goal_async()
    assert client.outcome(third).status == GoalStatus.STATUS_CANCELED
    server.send_signal(signal.SIGINT)
    ros.until(lambda: robot.limits[-1].speed_limit == 0.001, "the limit that stops it")
    assert server.wait(10) == 0


@needs_tf
def test_with_no_top_speed_given_limits_are_percentages(ros):
    ros.start("nav2_route_node", {"graph_filepath": saved(ros, LANE), "autostart_node": True})
    ros.start("sim_node")
    ros.until(lambda: state(ros) == "active", "the route server")
    limits = subscribed(ros, SpeedLimit, "/speed_limit", NODE)
    client = Client(ros, ComputeAndTrackRoute)
    ros.until(lambda: client.send(start_id=1, goal_id=3) and (time.sleep(0.3) or limits), "a limit")
    assert limits[0].percentage and limits[0].speed_limit == pytest.approx(100 * 0.1 / 1.7, rel=0.4)
    assert "vehicle.max_speed is not set" in ros.log()


@needs_tf
def test_with_no_odometry_the_speed_comes_from_tf_and_a_graph_in_another_frame_stops_it(ros):
    start_server(ros, saved(ros, LANE), ("-r", "odom:=absent"), **SIMULATED)
    robot = Robot(ros, 0.0, 0.0)
    handle = robot.client.send(start_id=1, goal_id=3)
    ros.until(lambda: robot.track[-1][0] > 4, "the vehicle to gather speed")
    sent = len(robot.limits)
    file = str(saved(ros, LANE))
    assert ros.call(SetRouteGraph, f"{NODE}/set_route_graph", graph_filepath=file).success
    ros.until(lambda: robot.client.feedback[-1].route.nodes[0].nodeid > 1, "the new route")
    ros.until(lambda: len(robot.limits) > sent + 2, "its limits")
    assert min(limit.speed_limit for limit in robot.limits[sent:]) > 0.6

    file = str(saved(ros, LANE | {"frame_id": "upstairs"}))
    assert ros.call(SetRouteGraph, f"{NODE}/set_route_graph", graph_filepath=file).success
    assert robot.client.outcome(handle).result.error_code == Codes.TF_ERROR
    ros.until(lambda: robot.limits[-1].speed_limit == 0.001, "the limit that stops it")


@pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed")
def test_ros2_action_send_goal_gets_a_route_on_the_depot(ros):
    start_server(ros, shared("layouts/nav2/depot.geojson"))
    goal = ["/compute_route", "nav2_msgs/action/ComputeRoute", "{start_id: 1, goal_id: 7}"]
    command = ros.spawn(["ros2", "action", "send_goal", *goal])
    assert command.wait(90) == 0
    lines = [line.strip("- ") for line in ros.log(command).splitlines()]
    assert [line for line in lines if "nodeid" in line] == [f"nodeid: {n}" for n in (1, 3, 5, 7)]
    assert "Goal finished with status: SUCCEEDED" in lines


def test_nav2s_lifecycle_manager_brings_it_up_and_again_after_it_hangs(ros):
    prefix = get_packages_with_prefixes().get("nav2_lifecycle_manager")
    if prefix is None:
        pytest.skip("nav2_lifecycle_manager is not installed")
    server = ros.start("nav2_route_node", {"graph_filepath": saved(ros, LANE)})
    assert state(ros) == "unconfigured"
    program = Path(prefix, "lib", "nav2_lifecycle_manager", "lifecycle_manager")
    given = ["node_names:=[route_server]", "autostart:=true"]
    manager = ros.spawn([str(program), "--ros-args", *(w for p in given for w in ("-p", p))])

    def bonds():
        return ros.log(manager).count("connected with bond")

    def manage(command):
        client = ros.client(ManageLifecycleNodes, "/lifecycle_manager/manage_nodes")
        ros.handshake("/lifecycle_manager")
        request = ManageLifecycleNodes.Request(command=command)
        return ros.wait(client.call_async(request), "the manager").success

    ros.until(lambda: bonds() == 1, "the bond")
    time.sleep(5)  # longer than the manager's bond_timeout
    assert state(ros) == "active" and "CRITICAL" not in ros.log(manager)
    commands = ManageLifecycleNodes.Request
    assert manage(commands.PAUSE) and state(ros) == "inactive"
    assert manage(commands.RESUME) and bonds() == 2

    time.sleep(1)  # bondcpp starts its time-out only with the second heartbeat
    server.send_signal(signal.SIGSTOP)
    try:
        ros.until(lambda: "route_server IS DOWN" in ros.log(manager), "the bond to break")
    finally:
        server.send_signal(signal.SIGCONT)
    ros.until(lambda: bonds() == 3, "the next bond")
    assert Client(ros).result(start_id=1, goal_id=3).error_code == Codes.NONE
    assert manage(commands.SHUTDOWN) and state(ros) == "finalized"
