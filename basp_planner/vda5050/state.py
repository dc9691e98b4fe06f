"""What a vehicle says of itself, in any version of the protocol."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from basp_planner.model.pose import Pose
from basp_planner.vda5050.reading import Record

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

    def names(self, value: str) -> bool:
        """Whether one of its references is this id."""
        return any(value == given for _, given in self.references)


_HEADER = ("topic", "headerId", "orderId", "orderUpdateId")


class ActionState(NamedTuple):
    """How far an action has got."""

    type: str
    status: str
    result: str


class State(NamedTuple):
    """A state message. The defaults are those of a vehicle that says nothing."""

    order_id: str = ""
    update_id: int = 0
    last_node: str = ""
    last_sequence: int = -1
    nodes: tuple[tuple[int, str, bool], ...] = ()  # to pass: sequence id, id, whether released
    has_edges: bool = False
    driving: bool = False
    paused: bool = False
    wants_base: bool = False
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
    def acting(self) -> str:
        """The type of an action of an order that it has begun and not ended, or ""."""
        begun = (a for a in self.order_actions.values() if a.status not in (*ENDED, "WAITING"))
        return next((action.type or "action" for action in begun), "")

    @property
    def is_busy(self) -> bool:
        """Whether it is driving or acting, or will without any further release."""
        return self.driving or bool(self.acting) or any(released for *_, released in self.nodes)

    @property
    def actions(self) -> dict[str, ActionState]:
        """Its actions of both kinds, by id."""
        return {**self.instant_actions, **self.order_actions}

    @property
    def complaints(self) -> str:
        """Its errors, in its own words."""
        return words_of(self.errors)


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


def words_of(errors: tuple[VehicleError, ...] | list[VehicleError]) -> str:
    """Return the newest few errors as one line."""
    return "; ".join(list(dict.fromkeys(map(str, errors)))[-3:])


def state_of(payload: bytes) -> State:
    """Return the state in a message, or raise ValueError."""
    state = Record.of(payload)
    mode = state.words("operatingMode").upper() or "AUTOMATIC"
    if mode == _STARTUP:  # any other field may be absent or untrue
        return State(mode=mode)
    state.get("nodeStates", list)  # an absent list must not pass for an empty one
    safety, position = state.child("safetyState"), state.child("agvPosition", "mobileRobotPosition")
    localised = position.get(position.first_of("positionInitialized", "localized"), bool, True)
    pose = None
    if localised and state.has(state.first_of("agvPosition", "mobileRobotPosition")):
        x, y, theta = (position.get(key, float) for key in ("x", "y", "theta"))
        pose = Pose(x, y, theta, position.words("mapId"))
    stop = safety.words(safety.first_of("eStop", "activeEmergencyStop")).upper()
    listed = _actions(state, "actionStates")
    instant = {name: action for name, action in listed.items() if action.type in _INSTANT}
    return State(
        state.get("orderId", str, ""),
        state.get("orderUpdateId", int, 0),
        state.get("lastNodeId", str, ""),
        state.get("lastNodeSequenceId", int, -1),
        tuple(
            (node.get("sequenceId", int), node.words("nodeId"), node.get("released", bool, True))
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


def _speed(state: Record) -> float | None:
    try:
        velocity = state.child("velocity")
        return math.hypot(velocity.get("vx", float), velocity.get("vy", float, 0.0))
    except ValueError:  # it is optional, and only ever a hint
        return None


def _actions(state: Record, key: str) -> dict[str, ActionState]:
    return {action.get("actionId", str): _action(action) for action in state.children(key)}


def _action(action: Record) -> ActionState:
    result = action.words(action.first_of("resultDescription", "actionResult"))
    return ActionState(action.words("actionType"), action.get("actionStatus", str).upper(), result)


def _error(error: Record) -> VehicleError:
    return VehicleError(
        error.words("errorType") or "error",
        error.words("errorLevel").upper(),
        error.words("errorDescription"),
        tuple(
            (item.words("referenceKey"), item.words("referenceValue"))
            for item in error.children("errorReferences")
        ),
    )
