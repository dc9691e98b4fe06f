"""A real fleet node with real followers and VDA 5050 vehicles that others wrote, in our own hall."""

import itertools
import math
import random
import sys
import time
from importlib.util import find_spec

import numpy as np
import pytest
from nav_msgs.msg import Odometry

from basp_planner import load_scenario
from basp_planner.msg import Action, FleetStatus, FleetTask, FleetVehicle
from basp_planner.ros.clock import stamp_to_seconds
from basp_planner.ros.fleet.simulated import simulated_nodes
from basp_planner.ros.qos import LATCHED
from basp_planner.srv import SetInService, SubmitTask
from support.broker import Broker, with_tls
from support.build import document
from support.fleet_checker import assert_apart
from support.lib_vehicle import positions, spawn_vehicle
from support.nodes import saved
from support.shared import ROOT

CART = {"max_speed": 2, "max_acceleration": 1.5, "max_deceleration": 1.5, "max_angular_speed": 2}
CART |= {"max_angular_acceleration": 3, "max_lateral_acceleration": 1.5}
_LIB = {"version": "2.0"}
_SDK = {"version": "2.1"}
_PERIOD = 0.05  # [s] at which poses are compared


def hall(columns, rows, pitch=4.0):
    """Return a lattice of single two-way lanes, with a bay at each end of each column."""
    nodes = {f"{i}_{j}": (pitch * i, pitch * j) for i in range(columns) for j in range(rows)}
    edges = [f"{i}_{j}-{i + 1}_{j}" for i in range(columns - 1) for j in range(rows)]
    edges += [f"{i}_{j}-{i}_{j + 1}" for i in range(columns) for j in range(rows - 1)]
    for i, (j, side) in itertools.product(range(columns), ((0, -1), (rows - 1, 1))):
        nodes[f"bay{i}_{j}"] = pitch * i, pitch * j + 2.5 * side
        edges.append(f"{i}_{j}-bay{i}_{j}")
    return document(nodes, [(name, {"two_way": True}) for name in edges])


class Fleet:
    """The first `followers` of the `count` vehicles are followers, and the others speak VDA 5050.

    The last `sdk` of those are of vda5050-sdk, and the rest of vda-5050-lib. If `secure`, they and
    the node reach the broker over TLS.
    """

    def __init__(self, ros, count, followers, size, sdk=0, secure=False, **parameters):
        if sdk and not find_spec("vda5050"):
            pytest.skip("vda5050-sdk is not installed")
        self.ros, self.layout = ros, hall(*size)
        self._sdk_vehicles = {f"v{n}" for n in range(count - sdk, count)}
        bays = [node for node in self.layout["nodes"] if node["id"].startswith("bay")]
        self.stops = [node["id"] for node in self.layout["nodes"] if node not in bays]
        vehicles = [
            {"id": f"v{n}", "start": bay["id"], "heading": math.copysign(math.pi / 2, -bay["y"])}
            | ({} if n < followers else {"vda5050": _SDK if n >= count - sdk else _LIB})
            for n, bay in enumerate(bays[:count])
        ]
        data = {"format": "basp-fleet", "version": 1, "roadmap": saved(ros, self.layout).name}
        data |= {"vehicle_types": {"cart": CART}, "vehicles": vehicles}
        file = saved(ros, data | {"parking": [bay["id"] for bay in bays]}, "fleet.json")
        self.scenario, self._parameters = load_scenario(file), {"scenario": file, **parameters}
        self.broker = None
        if followers < count:
            self.broker = with_tls(ros) if secure else Broker(ros)
            self._parameters |= self.broker.connection_settings()
        self.statuses = ros.listen(FleetStatus, "fleet_status", LATCHED)
        self.start_node()
        self.wait_for_node()
        self._start_vehicles()
        ros.until(self._is_idle, "the vehicles")

    def start_node(self, **parameters):
        self.node = self.ros.start("fleet_node", self._parameters | parameters)

    def wait_for_node(self):
        self.ros.until(lambda: "fleet ready" in self.ros.log(self.node), "the fleet node", 400)

    def _start_vehicles(self):
        self.followers, self.lives, self._truths = {}, {}, {}
        for executable, name, parameters in simulated_nodes(self.scenario):
            self.followers.setdefault(name, self.ros.start(executable, parameters, name))
        for config in self.scenario.vehicles:
            node = self.scenario.roadmap.nodes[config.start]
            if config.vda5050 is not None:
                self.start_vehicle(config.id, node.x, node.y, config.heading)
            else:
                self._truths[config.id] = rows = []
                self.ros.node.create_subscription(
                    Odometry, f"{config.id}/ground_truth", _keeper(rows), 100
                )

    def start_vehicle(self, name, x, y, theta):
        spawn = _spawn_sdk_vehicle if name in self._sdk_vehicles else spawn_vehicle
        process = spawn(self.ros, self.broker, x, y, CART["max_speed"], name, theta)
        self.lives.setdefault(name, []).append(process)
        return process

    def _is_idle(self):
        vehicles = self.statuses and all(self._truths.values()) and self.status.vehicles
        return vehicles and all(vehicle.state == FleetVehicle.IDLE for vehicle in vehicles)

    @property
    def status(self):
        return self.statuses[-1]

    def vehicle(self, name):
        return next(vehicle for vehicle in self.status.vehicles if vehicle.id == name)

    def requests(self, count, seed=0, acting=False):
        """If `acting`, every second task has an action at each stop."""
        rng = random.Random(seed)
        return [
            {"id": f"t{n}", "stops": rng.sample(self.stops, 2), "waits": [1.0] * 2}
            | ({"actions": _noops(f"t{n}"), "action_stops": [0, 1]} if acting and n % 2 else {})
            for n in range(count)
        ]

    def submit(self, **request):
        return self.ros.call(SubmitTask, "submit_task", **request)

    def set_in_service(self, name, in_service=True, **more):
        return self.ros.call(
            SetInService, "set_in_service", vehicle=name, in_service=in_service, **more
        )

    def wait_for_tasks(self, timeout):
        """Return once no task is open."""
        since = time.time()
        self.ros.until(
            lambda: stamp_to_seconds(self.status.header.stamp) > since and not self.status.tasks,
            "the tasks",
            timeout,
        )

    def ended(self):
        """Return the last word of each task that has been shown as ended."""
        return {task.id: task for status in self.statuses[:] for task in status.ended}

    def track(self, name):
        """Return rows of time, x, y and yaw, as a vehicle itself has them."""
        if name in self._truths:
            return np.array(self._truths[name][:])
        return np.array([row for life in self.lives[name] for row in positions(self.ros.log(life))])

    def assert_apart(self):
        """Each vehicle counts as where it last said it was."""
        tracks = [self.track(config.id) for config in self.scenario.vehicles]
        times = np.arange(max(rows[0, 0] for rows in tracks), time.time(), _PERIOD)
        poses = [rows[np.searchsorted(rows[:, 0], times, "right") - 1, 1:] for rows in tracks]
        assert_apart(self.scenario, times - times[0], np.swapaxes(poses, 0, 1))

    def assert_done_once(self, requests):
        """Each task has finished. Its stops were done in order, each once, by a vehicle that was there."""
        history, tracks = {request["id"]: [] for request in requests}, {}
        for status in self.statuses[:]:
            for task in (*status.tasks, *status.ended):
                history[task.id].append(task)
        for request in requests:
            seen = history[request["id"]]
            done, last = [task.stops_done for task in seen], seen[-1]
            assert last.state == FleetTask.FINISHED, last
            assert done == sorted(done), (last, done)
            assert {task.vehicle for task in seen if task.stops_done} == {last.vehicle}, last
            ends = {
                stamp_to_seconds(t.expected_finish) for t in seen if t.state == FleetTask.FINISHED
            }
            assert len(ends) == 1, (last, ends)
            if last.vehicle not in tracks:
                tracks[last.vehicle] = self.track(last.vehicle)
            rows = tracks[last.vehicle]
            rows = rows[rows[:, 0] <= min(ends)]
            for stop, wait in reversed(list(zip(request["stops"], request["waits"], strict=True))):
                rows = _before_stay(rows, min(ends), self.scenario.roadmap.nodes[stop], wait)

    def repeated_actions(self, requests):
        """Return how many actions were done again by a vehicle that had been killed meanwhile."""
        logs = [self.ros.log(life).splitlines() for lives in self.lives.values() for life in lives]
        actions = [[line[4:] for line in log if line.startswith("did ")] for log in logs]
        assert all(len(set(own)) == len(own) for own in actions), actions
        done = [tag for own in actions for tag in own]
        assert set(done) == {f"{r['id']}/{n}" for r in requests if "actions" in r for n in (0, 1)}
        return len(done) - len(set(done))


def _spawn_sdk_vehicle(ros, broker, x, y, speed, name, theta):
    command = [sys.executable, str(ROOT / "test" / "support" / "sdk_vehicle.py"), str(broker.port)]
    command += [f"--serial-number={name}", f"--pose={x},{y},{theta}", f"--speed={speed}"]
    if broker.certificate:
        command.append(f"--certificate={broker.certificate}")
    return ros.spawn(command)


def _noops(task):
    tags = (f'{{"duration": 1, "tag": "{task}/{stop}"}}' for stop in (0, 1))
    return [Action(type="noop", parameters=tag) for tag in tags]


def _keeper(rows):
    def keep(message):
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        rows.append(
            (stamp_to_seconds(message.header.stamp), at.x, at.y, 2 * math.atan2(turn.z, turn.w))
        )

    return keep


def _before_stay(rows, end, node, wait):
    """Return the rows up to a vehicle's last stay of `wait` seconds on a node."""
    there = np.hypot(rows[:, 1] - node.x, rows[:, 2] - node.y) < 0.1
    edges = np.flatnonzero(np.diff(there, prepend=False, append=False)).reshape(-1, 2)
    times = np.append(rows[:, 0], end)
    stays = [first for first, stop in edges if times[stop] - times[first] >= 0.95 * wait]
    assert stays, f"the vehicle never waited at {node.id}"
    return rows[: stays[-1] + 1]


def instant_action(name, kind):
    """Return an instant action for one of these vehicles."""
    action = {"actionType": kind, "actionId": f"{kind}{time.time()}", "blockingType": "NONE"}
    header = {"headerId": 0, "timestamp": "2026-01-01T00:00:00Z", "version": "2.0.0"}
    vehicle = {"manufacturer": "basp", "serialNumber": name}
    return header | vehicle | dict.fromkeys(("actions", "instantActions"), [action])
