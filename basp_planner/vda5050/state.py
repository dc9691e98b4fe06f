"""What a vehicle says of itself, in any version of the protocol."""

import math
from typing import NamedTuple

from basp_planner.model.pose import Pose
from basp_planner.vda5050.reading import Record

ENDED = ("FINISHED", "FAILED")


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
    """A state message."""

    order_id: str
    update_id: int
    last_node: str
    last_sequence: int
    nodes: tuple[tuple[int, str, bool], ...]  # still to pass: sequence id, id, whether released
    has_edges: bool
    driving: bool
    paused: bool
    wants_base: bool
    mode: str
    emergency_stop: str  # "" if there is none
    field_violation: bool
    localised: bool
    pose: Pose | None  # its level is the map's id
    actions: dict[str, ActionState]  # by id, the instant ones too
    errors: tuple[VehicleError, ...]
    speed: float | None  # [m/s] unsigned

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
    def order_actions(self) -> dict[str, ActionState]:
        """Its actions by id, less the instant ones."""
        return {name: a for name, a in self.actions.items() if a.type not in _INSTANT}

    @property
    def complaints(self) -> str:
        """Its errors, in its own words."""
        return words_of(self.errors)


_INSTANT = ("stateRequest", "factsheetRequest", "cancelOrder", "startPause", "stopPause")


def words_of(errors: tuple[VehicleError, ...] | list[VehicleError]) -> str:
    """Return the newest few errors as one line."""
    return "; ".join(list(dict.fromkeys(map(str, errors)))[-3:])


def state_of(payload: bytes) -> State:
    """Return the state in a message, or raise ValueError."""
    state = Record.of(payload)
    state.get("nodeStates", list)  # an absent list must not pass for an empty one
    safety, position = state.child("safetyState"), state.child("agvPosition", "mobileRobotPosition")
    localised = position.get(position.first_of("positionInitialized", "localized"), bool, True)
    pose = None
    if localised and state.has(state.first_of("agvPosition", "mobileRobotPosition")):
        x, y, theta = (position.get(key, float) for key in ("x", "y", "theta"))
        pose = Pose(x, y, theta, position.words("mapId"))
    stop = safety.words(safety.first_of("eStop", "activeEmergencyStop")).upper()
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
        state.words("operatingMode").upper() or "AUTOMATIC",
        "" if stop == "NONE" else stop,
        safety.get("fieldViolation", bool, False),
        localised,
        pose,
        {
            action.get("actionId", str): _action(action)
            for key in ("actionStates", "instantActionStates")
            for action in state.children(key)
        },
        tuple(map(_error, state.children("errors"))),
        _speed(state),
    )


def _speed(state: Record) -> float | None:
    try:
        velocity = state.child("velocity")
        return math.hypot(velocity.get("vx", float), velocity.get("vy", float, 0.0))
    except ValueError:  # it is optional, and only ever a hint
        return None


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
