"""The states of a `VehicleController`, and the events that lead from one to another.

docs/architecture.md draws this table, and a test keeps the two equal.
"""

from enum import Enum, auto


class ControllerState(Enum):
    """How far the fleet is in control of a vehicle."""

    DETACHED = auto()  # It has no route, but may still drive what it was given.
    RESETTING = auto()  # It has been told to stop and to forget its route, and has not confirmed.
    LOCATED = auto()  # It stands at a known pose with nothing to drive, but cannot work.
    AWAITING_PLAN = auto()  # It can work, and the planner has been asked for a plan from its pose.
    ATTACHED = auto()  # It follows a plan, and the fleet releases that to it.


class ControllerEvent(Enum):
    """What changes a controller's state."""

    RESET_SENT = auto()
    RESET_CONFIRMED = auto()
    CONTACT_LOST = auto()  # Its reports no longer say where it is, or that it is reset.
    MOVED_BY_ITSELF = auto()  # After its reset it has begun to drive, or has a new fault.
    BECAME_AVAILABLE = auto()
    BECAME_UNAVAILABLE = auto()  # It has a stop reason, or is out of service.
    PLAN_ARRIVED = auto()
    ROUTE_ENDED = auto()  # By a fault, a long stall, a new roadmap or an operator.


_State = ControllerState
_Event = ControllerEvent

TRANSITIONS: dict[tuple[ControllerState, ControllerEvent], ControllerState] = {
    (_State.DETACHED, _Event.RESET_SENT): _State.RESETTING,
    (_State.RESETTING, _Event.RESET_CONFIRMED): _State.LOCATED,
    (_State.RESETTING, _Event.MOVED_BY_ITSELF): _State.DETACHED,
    (_State.LOCATED, _Event.BECAME_AVAILABLE): _State.AWAITING_PLAN,
    (_State.LOCATED, _Event.CONTACT_LOST): _State.RESETTING,
    (_State.LOCATED, _Event.MOVED_BY_ITSELF): _State.DETACHED,
    (_State.AWAITING_PLAN, _Event.PLAN_ARRIVED): _State.ATTACHED,
    (_State.AWAITING_PLAN, _Event.BECAME_UNAVAILABLE): _State.LOCATED,
    (_State.AWAITING_PLAN, _Event.CONTACT_LOST): _State.RESETTING,
    (_State.AWAITING_PLAN, _Event.MOVED_BY_ITSELF): _State.DETACHED,
    (_State.ATTACHED, _Event.ROUTE_ENDED): _State.DETACHED,
}
