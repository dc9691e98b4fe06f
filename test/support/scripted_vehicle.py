"""A VDA 5050 vehicle in simulated time, for the states that no public vehicle can be made to report.

It is written from the specification, and asserts that each message keeps to it.
"""

import json
import math
from collections import deque

from basp_planner.vda5050.broker import BrokerSettings, Message
from support.orders import assert_connected


class Wire:
    """Takes the place of Broker, and delivers at once."""

    def __init__(self):
        self.settings, self.connections, self.outage = BrokerSettings(), 1, ""
        self._inboxes, self._count, self.sent = {}, 0, deque()

    def subscribe(self, topic):
        return self._inboxes.setdefault(topic.rpartition("/")[2], deque())

    def fault(self, *topics):
        return self.outage

    def send(self, topic, payload):
        if not self.outage:
            self.sent.append((topic.rpartition("/")[2], json.loads(payload)))

    def withdraw(self, topic):
        pass

    def publish(self, name, body, retained=False):
        self._count += 1
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        self._inboxes[name].append(Message(self._count, payload, retained))


class ScriptedVehicle:
    """Drives straight from node to node at each edge's cap. `extra` overrides keys of its state."""

    def __init__(self, wire, version, x, y, theta=0.0):
        self.wire, self.version, self.place, self.theta = wire, version, complex(x, y), theta
        self.order_id, self.update_id, self.last = "", 0, {"nodeId": "", "sequenceId": 0}
        self.nodes, self.edges, self.actions, self.errors, self.extra = [], [], {}, [], {}
        self.map_id, self.driving, self.alive, self.halted = "map", False, True, False
        self.drops, self.rejection, self.action_result = 0, None, "FINISHED"
        self.orders, self.instants, self.passed, self.done, self.stops = [], [], [], [], 0
        self._busy = self._silence = self.overrun = 0.0

    def step(self, period):
        while self.wire.sent:
            topic, message = self.wire.sent.popleft()
            (self.orders if topic == "order" else self.instants).append(message)
            if self.alive:
                self._take_order(message) if topic == "order" else self._take_instant(message)
        if self.alive:
            self._drive(period)

    def _take_order(self, order):
        assert_connected(order)
        ids, first = (order["orderId"], order["orderUpdateId"]), order["nodes"][0]
        if self.drops or ids == (self.order_id, self.update_id):
            self.drops = max(self.drops - 1, 0)
            return
        if self.rejection:
            self.errors.append(self.rejection)
        elif ids[0] == self.order_id:
            base = [self.last, *(node for node in self.nodes if node["released"])]
            assert ids[1] > self.update_id
            assert first | {"actions": []} == base[-1] | {"actions": []}
            self.nodes = base[1:] + order["nodes"][1:]
            self.edges = self.edges[: len(base) - 1] + order["edges"]
            self.update_id = ids[1]
        else:
            assert not self.nodes and not self._busy and (ids[1], first["sequenceId"]) == (0, 0)
            if "nodePosition" in first:
                assert abs(_place(first) - self.place) <= 0.3
            self.order_id, self.update_id, self.actions = *ids, {}
            self.nodes, self.edges = order["nodes"][1:], order["edges"][:]
            self._pass(first)
        self.report()

    def _take_instant(self, message):
        for action in message["actions"]:
            status = "FINISHED"
            if action["actionType"] == "cancelOrder":
                status = "FINISHED" if self.nodes or self._busy else "FAILED"
                self._finish("FAILED")
                self.place += self.overrun
                while self.nodes and self.overrun and _place(self.nodes[0]).real <= self.place.real:
                    self._pass(self.nodes.pop(0))
                self.nodes, self.edges = [], []
                self.stops, self.driving = self.stops + self.driving, False
            self.actions.setdefault(action["actionId"], [action["actionType"], status])
        self.report()

    def _pass(self, node):
        self.last = node
        self.passed.append(node["nodeId"])
        for action in node["actions"]:
            self.actions[action["actionId"]], self._busy = [action["actionType"], "RUNNING"], 2.0

    def _finish(self, status):
        self._busy = 0.0
        for action in self.actions.values():
            if action[1] == "RUNNING":
                action[1] = status
                self.done += [action[0]] * (status == "FINISHED")

    def _drive(self, period):
        before = self.driving, len(self.nodes), bool(self._busy)
        if self._busy and (left := self._busy - period) > 0:
            self._busy = left
        elif self._busy:
            self._finish(self.action_result)
        elif self._may_drive:
            edge, gap = self.edges[0], _place(self.nodes[0]) - self.place
            step = period * (edge.get("maxSpeed") or edge.get("maximumSpeed") or 1.0)
            if abs(gap) > 1e-6:
                self.place += gap * min(step / abs(gap), 1)
                self.theta = math.atan2(gap.imag, gap.real) - edge.get("orientation", 0)
            if abs(gap) <= step:
                self.edges.pop(0)
                self._pass(self.nodes.pop(0))
        self.driving = self._may_drive
        self.stops += before[0] and not self.driving
        self._silence += period
        if before != (self.driving, len(self.nodes), bool(self._busy)) or self._silence > 29:
            self.report()

    @property
    def _may_drive(self):
        return bool(self.nodes and self.nodes[0]["released"] and not (self.halted or self._busy))

    def state(self):
        modern = self.version == "3.0"
        position = {"x": self.place.real, "y": self.place.imag, "theta": self.theta}
        position |= {"mapId": self.map_id, "localized" if modern else "positionInitialized": True}
        return {
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "lastNodeId": self.last["nodeId"],
            "lastNodeSequenceId": self.last["sequenceId"],
            "nodeStates": [_brief(node, "nodeId") for node in self.nodes],
            "edgeStates": [_brief(edge, "edgeId") for edge in self.edges],
            "actionStates": [
                {"actionId": name, "actionType": kind, "actionStatus": status}
                for name, (kind, status) in self.actions.items()
            ],
            "driving": self.driving,
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
            "mobileRobotPosition" if modern else "agvPosition": position,
            "safetyState": {
                "activeEmergencyStop" if modern else "eStop": "NONE",
                "fieldViolation": False,
            },
        } | self.extra

    def report(self):
        self._silence = 0.0
        self.wire.publish("state", self.state())

    def set(self, halted=False, **extra):
        self.halted, self.extra = halted, extra
        self.report()


def _place(node):
    return complex(node["nodePosition"]["x"], node["nodePosition"]["y"])


def _brief(item, key):
    return {name: item[name] for name in (key, "sequenceId", "released")}
