"""Read a vehicle's `state` message, of any version, into one record.

`Channel` parses each message as it arrives, and everything above it sees only `StateMessage`.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from basp_planner.model.pose import Pose
from basp_planner.vda5050.json_object import JsonObject

NO_REASON = "it gives no reason"
_STARTUP = "STARTUP"
_HEADER_KEYS = ("topic", "headerId", "orderId", "orderUpdateId")
_REFERENCES_SHOWN = 4
_ERRORS_SHOWN = 3

# Before 3.0, `actionStates` lists instant actions too. No node or edge can have one of these types.
_INSTANT_ACTION_TYPES = (
    "stateRequest",
    "factsheetRequest",
    "cancelOrder",
    "startPause",
    "stopPause",
    "logReport",
    "downloadMap",
    "deleteMap",
)


class VehicleError(NamedTuple):
    """An entry of a state's `errors`."""

    type: str
    level: str  # such as WARNING, CRITICAL or FATAL
    description: str
    references: tuple[tuple[str, str], ...]  # keys and values that say what it is about

    def __str__(self) -> str:
        text = f"{self.type}: {self.description}".rstrip(": ")
        details = [
            f"{key} {value}".strip() for key, value in self.references if key not in _HEADER_KEYS
        ]
        return f"{text} ({', '.join(details[:_REFERENCES_SHOWN])})" if details else text

    def refers_to(self, some_id: str) -> bool:
        """Whether one of its references is this id of an order or an action."""
        return any(value == some_id for _, value in self.references)


class ActionState(NamedTuple):
    """An entry of a state's `actionStates` or `instantActionStates`."""

    type: str
    status: str  # such as WAITING, RUNNING, FINISHED or FAILED
    result: str  # in the vehicle's words

    @property
    def has_ended(self) -> bool:
        """Whether it has finished, or failed for good."""
        return self.status in ("FINISHED", "FAILED")

    @property
    def has_failed(self) -> bool:
        """Whether it has failed, though it may be retriable."""
        return self.status in ("FAILED", "RETRIABLE")


class NodeState(NamedTuple):
    """An entry of a state's `nodeStates`: a node that the vehicle has yet to pass."""

    sequence_id: int
    node_id: str
    is_released: bool


class StateMessage(NamedTuple):
    """What a vehicle reports of itself. The defaults are those of one that says nothing."""

    order_id: str = ""
    update_id: int = 0
    last_node_id: str = ""
    last_sequence_id: int = -1
    nodes: tuple[NodeState, ...] = ()
    has_edges: bool = False  # whether it has edges left to drive
    driving: bool = False
    paused: bool = False
    requests_base: bool = False  # newBaseRequest: it would like more to be released
    mode: str = "AUTOMATIC"  # its operating mode
    emergency_stop: str = ""  # the kind that is active, if any
    field_violation: bool = False
    localised: bool = False
    pose: Pose | None = None  # its level is the map's id
    order_actions: Mapping[str, ActionState] = {}  # by id
    instant_actions: Mapping[str, ActionState] = {}  # by id
    errors: tuple[VehicleError, ...] = ()
    speed: float | None = None  # [m/s] unsigned
    has_instant_list: bool = False  # as in 3.0, where instant actions outlast a new order

    @property
    def is_starting(self) -> bool:
        """Whether it is starting up. It then has no order, and this record holds only its mode."""
        return self.mode == _STARTUP

    @property
    def has_route(self) -> bool:
        """Whether it has nodes or edges left, released or not."""
        return bool(self.nodes) or self.has_edges

    @property
    def has_order(self) -> bool:
        """Whether it has a route, or an action of an order, left to do."""
        return self.has_route or not all(action.has_ended for action in self.order_actions.values())

    @property
    def may_move(self) -> bool:
        """Whether it is driving, or has an order on which it could set off."""
        return self.driving or self.has_order

    @property
    def has_released_nodes(self) -> bool:
        """Whether some of its base is left."""
        return any(node.is_released for node in self.nodes)

    @property
    def running_action(self) -> str:
        """The type of an order's action that it has begun and not ended, or ""."""
        for action in self.order_actions.values():
            if action.status != "WAITING" and not action.has_ended:
                return action.type or "action"
        return ""

    @property
    def is_busy(self) -> bool:
        """Whether it is driving or acting, or will do so without any further release."""
        return self.driving or bool(self.running_action) or self.has_released_nodes

    @property
    def actions(self) -> dict[str, ActionState]:
        """Its actions of both kinds, by id."""
        return {**self.instant_actions, **self.order_actions}

    @property
    def error_summary(self) -> str:
        """Its newest errors as one line, in its own words."""
        return describe_errors(self.errors)

    def has_error_about(self, action_id: str) -> bool:
        """Whether an error refers to an action. Some vehicles refuse an action only in this way."""
        return any(error.refers_to(action_id) for error in self.errors)


def describe_errors(errors: Iterable[VehicleError]) -> str:
    """Return the newest few errors as one line."""
    distinct = list(dict.fromkeys(map(str, errors)))
    return "; ".join(distinct[-_ERRORS_SHOWN:])


def parse_state(payload: bytes) -> StateMessage:
    """Return the state in a message, or raise ValueError."""
    message = JsonObject.parse(payload)
    mode = message.text("operatingMode").upper() or "AUTOMATIC"
    if mode == _STARTUP:  # any other field may be absent or untrue
        return StateMessage(mode=mode)
    message.get("nodeStates", list)  # an absent list must not pass for an empty one

    safety = message.child("safetyState")
    emergency_stop = safety.text(safety.first_of("eStop", "activeEmergencyStop")).upper()
    position_key = message.first_of("agvPosition", "mobileRobotPosition")
    position = message.child(position_key)
    localised = position.get(position.first_of("positionInitialized", "localized"), bool, True)
    pose = _parse_pose(position) if localised and message.has(position_key) else None
    listed = _parse_actions(message, "actionStates")
    instant = {key: item for key, item in listed.items() if item.type in _INSTANT_ACTION_TYPES}

    return StateMessage(
        order_id=message.get("orderId", str, ""),
        update_id=message.get("orderUpdateId", int, 0),
        last_node_id=message.get("lastNodeId", str, ""),
        last_sequence_id=message.get("lastNodeSequenceId", int, -1),
        nodes=tuple(map(_parse_node, message.children("nodeStates"))),
        has_edges=bool(message.get("edgeStates", list, [])),
        driving=message.get("driving", bool, False),
        paused=message.get("paused", bool, False),
        requests_base=message.get("newBaseRequest", bool, False),
        mode=mode,
        emergency_stop="" if emergency_stop == "NONE" else emergency_stop,
        field_violation=safety.get("fieldViolation", bool, False),
        localised=localised,
        pose=pose,
        order_actions={key: item for key, item in listed.items() if key not in instant},
        instant_actions=instant | _parse_actions(message, "instantActionStates"),
        errors=tuple(map(_parse_error, message.children("errors"))),
        speed=_parse_speed(message),
        has_instant_list=message.has("instantActionStates"),
    )


def _parse_pose(position: JsonObject) -> Pose:
    x, y, theta = (position.get(key, float) for key in ("x", "y", "theta"))
    return Pose(x, y, theta, position.text("mapId"))


def _parse_node(node: JsonObject) -> NodeState:
    return NodeState(
        node.get("sequenceId", int), node.text("nodeId"), node.get("released", bool, True)
    )


def _parse_speed(message: JsonObject) -> float | None:
    try:
        velocity = message.child("velocity")
        return math.hypot(velocity.get("vx", float), velocity.get("vy", float, 0.0))
    except ValueError:  # it is optional, and only ever a hint
        return None


def _parse_actions(message: JsonObject, key: str) -> dict[str, ActionState]:
    return {action.get("actionId", str): _parse_action(action) for action in message.children(key)}


def _parse_action(action: JsonObject) -> ActionState:
    return ActionState(
        type=action.text("actionType"),
        status=action.get("actionStatus", str).upper(),
        result=action.text(action.first_of("resultDescription", "actionResult")),
    )


def _parse_error(error: JsonObject) -> VehicleError:
    return VehicleError(
        type=error.text("errorType") or "error",
        level=error.text("errorLevel").upper(),
        description=error.text("errorDescription"),
        references=tuple(
            (item.text("referenceKey"), item.text("referenceValue"))
            for item in error.children("errorReferences")
        ),
    )
