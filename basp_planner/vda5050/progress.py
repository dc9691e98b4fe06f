"""Read how far a vehicle has got with an order from its state message."""

import json
from typing import Any, NamedTuple

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, integer, text

_REJECTIONS = (
    "order",
    "validation",
    "route",
    "outside",
    "start",
    "node",
)  # parts of their error types


class Progress(NamedTuple):
    """A state and a reason, named as in DriveStatus."""

    state: str
    reason: str = ""
    message: str = ""
    last_node: str = ""
    next_node: str = ""


def progress_of(payload: bytes, order: dict[str, Any] | None) -> Progress:
    """Return what a state message says of `order`. Raises ValueError if it is none."""
    try:
        return _progress(Fields(json.loads(payload), "the state"), order)
    except (RoadmapError, RecursionError) as error:
        raise ValueError(str(error)) from None


def _progress(state: Fields, order: dict[str, Any] | None) -> Progress:
    errors = [(error.get("errorType", text, "error"), error) for error in state.children("errors")]
    message = "; ".join(
        f"{kind}: {error.get('errorDescription', text, '')}".rstrip(": ") for kind, error in errors
    )
    last = state.get("lastNodeId", text, "")
    if order is None:
        return Progress("IDLE", "", message, last)
    if state.get("orderId", text) != order["orderId"]:
        for kind, error in errors:
            named = [item.get("referenceValue", text) for item in error.children("errorReferences")]
            if order["orderId"] in named or (
                not named and any(part in kind.lower() for part in _REJECTIONS)
            ):
                return Progress("STOPPED", "REJECTED", message, last)
        return Progress("PLANNING", "", message or "the vehicle has not taken the order yet", last)
    ahead = [node.get("nodeId", text, "") for node in state.children("nodeStates")]
    if any(error.get("errorLevel", text) in ("FATAL", "CRITICAL") for _, error in errors):
        return Progress("STOPPED", "VEHICLE_ERROR", message, last, *ahead[:1])
    if ahead:
        return Progress("DRIVING", "", message, last, ahead[0])
    if state.get("lastNodeSequenceId", integer) == order["nodes"][-1]["sequenceId"]:
        return Progress("ARRIVED", "", message, last)
    return Progress("STOPPED", "CANCELLED", message or "the vehicle dropped the order", last)
