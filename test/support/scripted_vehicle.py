"""A VDA 5050 vehicle in simulated time, for the states that no public vehicle can be made to report.

It is written from the specification, and asserts that each message keeps to it and to `strict_rules`.
"""

import json
import math
from collections import deque

from basp_planner.vda5050.settings import BrokerSettings
from basp_planner.vda5050.transport import ReceivedMessage
from support.strict_rules import assert_strict_instant_actions, assert_strict_order

_OWN_DEVIATION = 0.3  # [m] or [rad], where a node gives none
_ENDED = ("FINISHED", "FAILED")


class Wire:
    """Takes the place of Broker, and delivers at once."""

    def __init__(self):
        self.settings, self.connections, self.outage = BrokerSettings(), 1, ""
        self._inboxes, self._count, self.sent = {}, 0, deque()
        self.optional_fields = None  # the keys that the last factsheet lists, if it has such a list

    def subscribe(self, topic):
        return self._inboxes.setdefault(topic.rpartition("/")[2], deque())

    def unsubscribe(self, topic):
        self.subscribe(topic).clear()

    def close(self):
        self.outage = "closed"

    def fault(self, *topics):
        return self.outage

    def send(self, topic, payload):
        if not self.outage:
            self.sent.append((topic.rpartition("/")[2], json.loads(payload)))

    def withdraw(self, topic):
        pass

    def publish(self, name, body, retained=False):
        self._count += 1
        if name == "factsheet" and isinstance(body, dict):
            listed = body.get("protocolFeatures", {}).get("optionalParameters")
            if listed is not None:
                self.optional_fields = {k for item in listed for k in item["parameter"].split(".")}
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        self._inboxes[name].append(ReceivedMessage(self._count, payload, retained))


class ScriptedVehicle:
    """Drives straight from node to node at each edge's cap. `extra` overrides keys of its state.

    `actions` has the type and the status of each by id; in 3.0, `instant_actions` has the instant ones.
    It sends no two states within `state_interval` [s], and its `factsheet` when it is asked.
    """

    def __init__(self, wire, version, x, y, theta=0.0):
        self.wire, self.version, self.place, self.theta = wire, version, complex(x, y), theta
        self.order_id, self.update_id, self.last = "", 0, {"nodeId": "", "sequenceId": 0}
        self.nodes, self.edges, self.actions, self.errors, self.extra = [], [], {}, [], {}
        self.map_id, self.driving, self.alive, self.halted = "map", False, True, False
        self.drops, self.rejection, self.action_result = 0, None, "FINISHED"
        self.orders, self.instants, self.passed, self.done, self.stops = [], [], [], [], 0
        self._busy = self._silence = self.overrun = 0.0
        self.instant_actions = {}
        self.paused = False
        self.knows_its_edges = False  # by their ids, which an order may then repeat
        self.factsheet = None
        self.state_interval = 0.0
        self._owes_state = False
        self._seen_orders = {}  # the fields of each message, by its orderId and orderUpdateId
        self._cancelled = set()

    def step(self, period):
        while self.wire.sent:
            topic, message = self.wire.sent.popleft()
            self._check(topic, message)
            (self.orders if topic == "order" else self.instants).append(message)
            if self.alive and self.extra.get("operatingMode") != "STARTUP":
                self._take_order(message) if topic == "order" else self._take_instant(message)
        if self.alive:
            self._drive(period)

    def _check(self, topic, message):
        if topic != "order":
            assert_strict_instant_actions(message, self.version)
            return
        assert_strict_order(message, self.version, self.wire.optional_fields, self.knows_its_edges)
        ids, fields = (message["orderId"], message["orderUpdateId"]), _graph(message)
        assert self._seen_orders.setdefault(ids, fields) == fields, "a resent order has changed"

    def _take_order(self, order):
        ids = order["orderId"], order["orderUpdateId"]
        if self.drops or ids == (self.order_id, self.update_id):
            self.drops = max(self.drops - 1, 0)
            return
        if self.rejection:
            self.errors.append(self.rejection)
        elif ids[0] == self.order_id:
            self._stitch(order)
        else:
            self._begin(order)
        self.report()

    def _begin(self, order):
        first = order["nodes"][0]
        assert not self.nodes and not self._busy, "a new order needs an idle vehicle"
        assert (order["orderUpdateId"], first["sequenceId"]) == (0, 0)
        if position := first.get("nodePosition"):
            reach = position.get("allowedDeviationXY", 0.0)
            reach = reach["b"] if isinstance(reach, dict) else reach
            assert abs(_place(first) - self.place) <= (reach or _OWN_DEVIATION), "it is not there"
            assert position["mapId"] == self.map_id
            turn = abs(math.remainder(position.get("theta", self.theta) - self.theta, math.tau))
            assert turn <= position.get("allowedDeviationTheta", _OWN_DEVIATION)
        self.order_id, self.update_id, self.actions = order["orderId"], 0, {}
        self.nodes, self.edges = order["nodes"][1:], order["edges"][:]
        self._list_actions(order["nodes"])
        self._pass(first)

    def _stitch(self, order):
        base = [self.last, *(node for node in self.nodes if node["released"])]
        assert self.order_id not in self._cancelled, "a cancelled order takes no update"
        assert order["orderUpdateId"] > self.update_id
        assert order["nodes"][0] == base[-1], "the stitching node has changed"
        for node in self.nodes[len(base) - 1 :]:
            for action in node["actions"]:
                self.actions.pop(action["actionId"], None)
        self.nodes = base[1:] + order["nodes"][1:]
        self.edges = self.edges[: len(base) - 1] + order["edges"]
        self.update_id = order["orderUpdateId"]
        self._list_actions(order["nodes"][1:])

    def _list_actions(self, nodes):
        for action in (action for node in nodes for action in node["actions"]):
            assert action["actionId"] not in self.actions, "an actionId is used again"
            self.actions[action["actionId"]] = [action["actionType"], "WAITING"]

    def _take_instant(self, message):
        for action in message["actions"]:
            kind = action["actionType"]
            status = "FINISHED" if self._carry_out(kind) else "FAILED"
            listed = self.instant_actions if self.version == "3.0" else self.actions
            listed.setdefault(action["actionId"], [kind, status])
        self.report()

    def _carry_out(self, kind):
        """Return whether an instant action succeeds."""
        if kind == "cancelOrder":
            return self._cancel()
        if kind in ("startPause", "stopPause"):
            self._pause(kind == "startPause")
        elif kind == "clearInstantActions" and self.version == "3.0":
            listed = self.instant_actions.items()
            self.instant_actions = {name: a for name, a in listed if a[1] not in _ENDED}
        elif kind == "factsheetRequest":
            if self.factsheet:
                self.wire.publish("factsheet", self.factsheet)
        else:
            return kind == "stateRequest"
        return True

    def _cancel(self):
        had_order = bool(self.nodes or self._busy)
        self.place += self.overrun
        while self.nodes and self.overrun and _place(self.nodes[0]).real <= self.place.real:
            self._pass(self.nodes.pop(0))
        self._clear_order()
        return had_order

    def _clear_order(self):
        if self.nodes or self._busy:
            self._cancelled.add(self.order_id)
        self._busy, self.nodes, self.edges = 0.0, [], []
        self._change_actions(("WAITING", "RUNNING", "PAUSED"), "FAILED")
        self._stand()

    def _stand(self):
        self.stops, self.driving = self.stops + self.driving, False

    def _pause(self, paused):
        """It stops where it is, and keeps its order. The mode outlasts that order."""
        self.paused = paused
        if paused:
            self._change_actions(("RUNNING",), "PAUSED")
            self._stand()
        else:
            self._change_actions(("PAUSED",), "RUNNING")

    def _change_actions(self, before, after):
        for action in self.actions.values():
            if action[1] in before:
                action[1] = after

    def _pass(self, node):
        self.last = node
        self.passed.append(node["nodeId"])
        for action in node["actions"]:
            status = "PAUSED" if self.paused else "RUNNING"
            self.actions[action["actionId"]], self._busy = [action["actionType"], status], 2.0

    def _finish(self, status):
        self._busy = 0.0
        for action in self.actions.values():
            if action[1] == "RUNNING":
                action[1] = status
                self.done += [action[0]] * (status == "FINISHED")

    def _drive(self, period):
        before = self.driving, len(self.nodes), bool(self._busy)
        if self._busy and not self.paused:
            self._busy -= period
            if self._busy <= 0:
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
        has_news = before != (self.driving, len(self.nodes), bool(self._busy))
        if has_news or self._owes_state or self._silence > 29:
            self.report()

    @property
    def _may_drive(self):
        is_held = self.halted or self.paused or self._busy
        return bool(self.nodes and self.nodes[0]["released"] and not is_held)

    def state(self):
        modern = self.version == "3.0"
        position = {"x": self.place.real, "y": self.place.imag, "theta": self.theta}
        position |= {"mapId": self.map_id, "localized" if modern else "positionInitialized": True}
        state = {
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "lastNodeId": self.last["nodeId"],
            "lastNodeSequenceId": self.last["sequenceId"],
            "nodeStates": [_brief(node, "nodeId") for node in self.nodes],
            "edgeStates": [_brief(edge, "edgeId") for edge in self.edges],
            "actionStates": _action_states(self.actions),
            "driving": self.driving,
            "paused": self.paused,
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
            "mobileRobotPosition" if modern else "agvPosition": position,
            "safetyState": {
                "activeEmergencyStop" if modern else "eStop": "NONE",
                "fieldViolation": False,
            },
        }
        if modern:
            state["instantActionStates"] = _action_states(self.instant_actions)
        return state | self.extra

    def report(self):
        self._owes_state = self._silence < self.state_interval
        if not self._owes_state:
            self._silence = 0.0
            self.wire.publish("state", self.state())

    def set(self, halted=False, **extra):
        self.halted, self.extra = halted, extra
        self.report()

    def start_up(self, **invalid):
        """Enter the mode STARTUP, which clears the order. Its state has `invalid` fields until `set`."""
        self._clear_order()
        self.last = self.last | {"nodeId": ""}
        self.set(operatingMode="STARTUP", **invalid)


def _graph(order):
    return order["nodes"], order["edges"]


def _action_states(actions):
    return [
        {"actionId": name, "actionType": kind, "actionStatus": status}
        for name, (kind, status) in actions.items()
    ]


def _place(node):
    return complex(node["nodePosition"]["x"], node["nodePosition"]["y"])


def _brief(item, key):
    return {name: item[name] for name in (key, "sequenceId", "released")}
