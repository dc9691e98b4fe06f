"""What a vehicle says of itself, in any version of the protocol."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from basp_planner.model.pose import Pose
from basp_planner.vda5050.json_object import JsonObject

ENDED = ("FINISHED", "FAILED")
_STARTUP = "STARTUP"


class VehicleError(NamedTuple):
    """An entry of `errors`."""

    type: str
    level: str
    description: str
    references: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        fields = [f"{key} {value}".strip() for key, value in self.references if key not in _HEADER]
        words = f"{self.type}: {self.description}".rstrip(": ")
        return words + (f" ({', '.join(fields[:4])})" if fields else "")

    def refers_to(self, value: str) -> bool:
        """Whether one of its references is this id."""
        return any(value == given for _, given in self.references)


_HEADER = ("topic", "headerId", "orderId", "orderUpdateId")


class ActionState(NamedTuple):
    """How far an action has got."""

    type: str
    status: str
    result: str


class StateMessage(NamedTuple):
    """A state message. The defaults are those of a vehicle that says nothing."""

    order_id: str = ""
    update_id: int = 0
    last_node: str = ""
    last_sequence: int = -1
    nodes: tuple[tuple[int, str, bool], ...] = ()  # to pass: sequence id, id, whether released
    has_edges: bool = False
    driving: bool = False
    paused: bool = False
    requests_base: bool = False
    mode: str = "AUTOMATIC"
    emergency_stop: str = ""  # "" if there is none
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
        """Whether it is starting up. It then has no order, and the state holds only its mode."""
        return self.mode == _STARTUP

    @property
    def has_order(self) -> bool:
        """Whether it has a route, or an action of an order, left to do."""
        return (
            bool(self.nodes)
            or self.has_edges
            or any(a.status not in ENDED for a in self.order_actions.values())
        )

    @property
    def running_action(self) -> str:
        """The type of an action of an order that it has begun and not ended, or ""."""
        begun = (a for a in self.order_actions.values() if a.status not in (*ENDED, "WAITING"))
        return next((action.type or "action" for action in begun), "")

    @property
    def is_busy(self) -> bool:
        """Whether it is driving or acting, or will without any further release."""
        return (
            self.driving
            or bool(self.running_action)
            or any(released for *_, released in self.nodes)
        )

    @property
    def actions(self) -> dict[str, ActionState]:
        """Its actions of both kinds, by id."""
        return {**self.instant_actions, **self.order_actions}

    @property
    def error_summary(self) -> str:
        """Its errors, in its own words."""
        return describe_errors(self.errors)


# Before 3.0 both kinds share one list. These are the types that no node or edge can have.
_INSTANT = (
    "stateRequest",
    "factsheetRequest",
    "cancelOrder",
    "startPause",
    "stopPause",
    "logReport",
    "downloadMap",
    "deleteMap",
)


def describe_errors(errors: tuple[VehicleError, ...] | list[VehicleError]) -> str:
    """Return the newest few errors as one line."""
    return "; ".join(list(dict.fromkeys(map(str, errors)))[-3:])


def parse_state(payload: bytes) -> StateMessage:
    """Return the state in a message, or raise ValueError."""
    state = JsonObject.of(payload)
    mode = state.text("operatingMode").upper() or "AUTOMATIC"
    if mode == _STARTUP:  # any other field may be absent or untrue
        return StateMessage(mode=mode)
    state.get("nodeStates", list)  # an absent list must not pass for an empty one
    safety, position = state.child("safetyState"), state.child("agvPosition", "mobileRobotPosition")
    localised = position.get(position.first_of("positionInitialized", "localized"), bool, True)
    pose = None
    if localised and state.has(state.first_of("agvPosition", "mobileRobotPosition")):
        x, y, theta = (position.get(key, float) for key in ("x", "y", "theta"))
        pose = Pose(x, y, theta, position.text("mapId"))
    stop = safety.text(safety.first_of("eStop", "activeEmergencyStop")).upper()
    listed = _actions(state, "actionStates")
    instant = {name: action for name, action in listed.items() if action.type in _INSTANT}
    return StateMessage(
        state.get("orderId", str, ""),
        state.get("orderUpdateId", int, 0),
        state.get("lastNodeId", str, ""),
        state.get("lastNodeSequenceId", int, -1),
        tuple(
            (node.get("sequenceId", int), node.text("nodeId"), node.get("released", bool, True))
            for node in state.children("nodeStates")
        ),
        bool(state.get("edgeStates", list, [])),
        state.get("driving", bool, False),
        state.get("paused", bool, False),
        state.get("newBaseRequest", bool, False),
        mode,
        "" if stop == "NONE" else stop,
        safety.get("fieldViolation", bool, False),
        localised,
        pose,
        {name: action for name, action in listed.items() if name not in instant},
        instant | _actions(state, "instantActionStates"),
        tuple(map(_error, state.children("errors"))),
        _speed(state),
        state.has("instantActionStates"),
    )


def _speed(state: JsonObject) -> float | None:
    try:
        velocity = state.child("velocity")
        return math.hypot(velocity.get("vx", float), velocity.get("vy", float, 0.0))
    except ValueError:  # it is optional, and only ever a hint
        return None


def _actions(state: JsonObject, key: str) -> dict[str, ActionState]:
    return {action.get("actionId", str): _action(action) for action in state.children(key)}


def _action(action: JsonObject) -> ActionState:
    result = action.text(action.first_of("resultDescription", "actionResult"))
    return ActionState(action.text("actionType"), action.get("actionStatus", str).upper(), result)


def _error(error: JsonObject) -> VehicleError:
    return VehicleError(
        error.text("errorType") or "error",
        error.text("errorLevel").upper(),
        error.text("errorDescription"),
        tuple(
            (item.text("referenceKey"), item.text("referenceValue"))
            for item in error.children("errorReferences")
        ),
    )
