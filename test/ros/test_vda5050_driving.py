"""A vehicle of vda-5050-lib, through Mosquitto. Each test is one story, as starting up is slow."""

import math
import signal

import pytest
from action_msgs.msg import GoalStatus
from pytest import approx
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from basp_planner.action import DriveRoute
from basp_planner.msg import Action, DriveStatus
from basp_planner.ros.qos import LATCHED
from support.broker import Broker, Bystander
from support.build import document
from support.lib_vehicle import start_vehicle
from support.nodes import health, plan, restrict, saved

Ends = DriveRoute.Result
BRISK = {"vehicle.max_speed": 3.0, "vehicle.max_acceleration": 3.0, "vehicle.max_deceleration": 3.0}
NODES = {str(x): (x, 0) for x in range(0, 20, 2)} | {"bypass": (15, 0.5), "side": (14, -0.5)}
EDGES = [f"{x}-{x + 2}" for x in range(0, 18, 2)] + ["14-bypass", "bypass-16", "12-side"]


class Rig:
    """A planner, vda5050_node, a broker and a vehicle. `mqtt` hears what the vehicle says."""

    def __init__(self, ros, broker, mqtt):
        self.ros, self.broker, self.mqtt = ros, broker, mqtt
        self.statuses = ros.listen(DriveStatus, "drive_status", LATCHED)
        self.action = None
        yard = document(NODES, [(name, {"two_way": True}) for name in EDGES])
        planner = ros.start("planner_node", BRISK | {"vehicle.max_reverse_speed": 3.0})
        ros.start("roadmap_publisher", {"file": saved(ros, yard)})
        self.vehicle = start_vehicle(ros, broker)
        self.start_node()
        ros.until(lambda: "roadmap ready" in ros.log(planner), "the roadmap")

    def start_node(self):
        settings = {"port": self.broker.port, "version": 2.0, "release_lead": 1.0}
        self.node = self.ros.start("vda5050_node", BRISK | settings)
        if self.action:
            self.action.destroy()
        self.action = self.ros.action(DriveRoute, "drive_route")
        self.statuses.clear()
        self.ros.until(lambda: self.statuses and self.action.server_is_ready(), "the node")
        self.ros.until(lambda: health(self.ros, "vda5050: vehicle").message == "online", "a state")
        self.ros.handshake("basp_vda5050")

    @property
    def state(self):
        return self.mqtt.seen("state")[-1]

    @property
    def x(self):
        return self.state["agvPosition"]["x"]

    def drive(self, goal, **fields):
        sent = self.action.send_goal_async(DriveRoute.Goal(goal=goal, **fields))
        return self.ros.wait(sent, "the goal")

    def under_way(self, goal):
        handle = self.drive(goal)
        self.until_status(DriveStatus.DRIVING)
        self.ros.until(lambda: self.state["driving"], "the vehicle to move")
        return handle

    def result(self, handle):
        return self.ros.wait(handle.get_result_async(), "the result").result

    def arrives(self, handle, x):
        result = self.result(handle)
        assert result.success, result.message
        assert (self.x, self.state["nodeStates"]) == (approx(x, abs=0.01), [])
        return result

    def until_status(self, state, reason=""):
        self.ros.until(
            lambda: (self.statuses[-1].state, self.statuses[-1].reason) == (state, reason),
            f"status {state} {reason}",
        )

    def operate(self, kind):
        """Send an instant action, as an operator's console would."""
        action = {"actionType": kind, "actionId": kind, "blockingType": "HARD"}
        header = {key: self.state[key] for key in ("headerId", "timestamp", "version")}
        header |= {"manufacturer": "basp", "serialNumber": "agv1"}
        self.mqtt.publish("instantActions", header | {"instantActions": [action]})

    def never_ran_out_of_base(self, since):
        """Whether each state had a released node ahead, or none at all."""
        ahead = (state["nodeStates"] for state in self.mqtt.seen("state")[since:])
        return all(nodes[0]["released"] for nodes in ahead if nodes)


@pytest.fixture
def rig(ros):
    broker = Broker(ros)
    with Bystander(ros, broker) as mqtt:
        yield Rig(ros, broker, mqtt)


def test_it_takes_a_new_goal_and_goes_round_a_closure_without_stopping_and_picks(ros, rig):
    first = rig.under_way("side")
    pick = '{"stationType": "floor", "loadType": "EPAL", "duration": 0.5}'
    second = rig.drive("18", actions=[Action(type="pick", parameters=pick)])
    assert rig.result(first).error_code == Ends.REPLACED
    ros.until(lambda: rig.state["nodeStates"][-1]["nodeId"] == "18", "the update")
    assert restrict(ros, close=["14-16"]).success
    assert rig.arrives(second, 18).reroutes == 1
    assert "bypass" in {state["lastNodeId"] for state in rig.mqtt.seen("state")}
    assert len({order["orderId"] for order in rig.mqtt.seen("order")}) == 1
    assert rig.never_ran_out_of_base(0) and not rig.state["errors"]
    assert [load["loadType"] for load in rig.state["loads"]] == ["EPAL"]
    assert rig.mqtt.seen("order")[0]["nodes"][0]["nodePosition"]["mapId"] == "hall"

    again = rig.result(rig.drive("16", actions=[Action(type="pick", parameters=pick)]))
    assert again.error_code == Ends.ACTION_FAILED and "load" in again.message
    unknown = rig.result(rig.drive("14", actions=[Action(type="fly")]))
    assert unknown.error_code == Ends.REJECTED and "fly" in unknown.message


def test_it_is_paused_cancelled_and_given_routes(ros, rig):
    handle = rig.under_way("18")
    rig.operate("startPause")
    rig.until_status(DriveStatus.WAITING, "PAUSED")
    rig.operate("stopPause")
    rig.until_status(DriveStatus.DRIVING)
    assert ros.call(Trigger, "pause").success
    ros.until(lambda: rig.state["paused"] and not rig.state["driving"], "the pause")
    assert "resume" in rig.statuses[-1].message and rig.state["nodeStates"]
    assert ros.call(Trigger, "resume").success
    ros.until(lambda: rig.state["driving"], "the vehicle to go on")
    caps = ros.node.create_publisher(Float64, "speed_cap", LATCHED)
    caps.publish(Float64(data=0.7))
    ros.until(lambda: rig.mqtt.seen("order")[-1]["edges"][0]["maxSpeed"] == 0.7, "a slower order")
    ros.until(lambda: rig.state["driving"], "the vehicle to take it")
    caps.publish(Float64(data=math.inf))
    ros.wait(handle.cancel_goal_async(), "the cancel")
    assert ros.wait(handle.get_result_async(), "the end").status == GoalStatus.STATUS_CANCELED
    assert not (rig.state["driving"] or rig.state["nodeStates"]) and rig.x < 17

    handle = rig.under_way("18")
    assert ros.call(Trigger, "stop").success
    assert rig.result(handle).error_code == Ends.CANCELLED and not rig.state["driving"]
    rig.arrives(rig.drive("4"), 4)

    for start, goal in ((4, 6), (6, 4)):
        rig.statuses.clear()
        assert plan(ros, str(start), str(goal), route_id="twice").success
        ros.until(lambda: any(s.state == DriveStatus.ARRIVED for s in rig.statuses), "arrival")
        assert (rig.x, rig.statuses[-1].route_id) == (approx(goal), "twice")


def test_the_status_is_true_after_each_part_is_killed_and_a_new_goal_works(ros, rig):
    handle = rig.under_way("18")
    rig.vehicle.kill()
    assert rig.result(handle).error_code == Ends.NO_CONNECTION
    assert "lost its connection" in health(ros, "vda5050: vehicle").message
    rig.vehicle = start_vehicle(ros, rig.broker, x=1.0)

    handle = rig.under_way("18")
    rig.broker.process.kill()
    rig.until_status(DriveStatus.WAITING, "NO_CONNECTION")
    assert rig.result(handle).error_code == Ends.NO_CONNECTION
    rig.broker.start()
    rig.mqtt.wait()
    ros.until(lambda: health(ros, "vda5050: vehicle").message == "online", "the vehicle")

    rig.under_way("18")
    rig.node.kill()
    rig.start_node()
    rig.until_status(DriveStatus.STOPPED, "UNTRACKED")
    rig.arrives(rig.drive("side"), 14)

    handle = rig.under_way("0")
    result = handle.get_result_async()
    ros.handshake("basp_vda5050")  # so that the request for the result has had time to arrive
    rig.node.send_signal(signal.SIGINT)
    assert ros.wait(result, "the result", 10).result.error_code == Ends.CANCELLED
    ros.until(lambda: not rig.state["nodeStates"], "the cancellation")
    assert rig.x > 0
