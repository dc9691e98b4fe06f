"""How a VDA 5050 vehicle's actions have ended.

Each of a stop's has a mark at the start of its id. So a restarted fleet finds it in the vehicle's state.
"""

import hashlib
import re
from collections.abc import Iterable

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.serializer import Json
from basp_planner.vda5050.session.cancellation import was_cancelled
from basp_planner.vda5050.state import StateMessage

_DIGITS = 6  # of a mark, which leaves three of a numeric id to tell attempts apart
_LEAST_ID = _DIGITS + 2
_OWN_ID = re.compile("[0-9a-f]{1,12}")  # as Factsheet.new_id makes them


def action_key(words: str) -> str:
    """Return the mark of the action that these words tell from all others."""
    number = int.from_bytes(hashlib.sha256(words.encode()).digest()[:8], "big")
    return str(10 ** (_DIGITS - 1) + number % (9 * 10 ** (_DIGITS - 1)))


def prefix_action_ids(written: list[Json], marks: Iterable[str]) -> None:
    """Put marks at the start of the ids of an order's actions, if those are long enough."""
    for action, mark in zip(written, marks, strict=True):
        if len(action["actionId"]) >= _LEAST_ID:
            action["actionId"] = mark + action["actionId"][_DIGITS:]


def finished_action_keys(state: StateMessage) -> set[str]:
    """Return the marks of the actions that have finished."""
    return {name[:_DIGITS] for name, a in state.order_actions.items() if a.status == "FINISHED"}


def action_failure(state: StateMessage) -> StopReason | None:
    """Return the failure of an action, unless its order was cancelled."""
    if was_cancelled(state):
        return None
    for name, action in state.order_actions.items():
        # Before 3.0, only its id tells an operator's initPosition from one on a lift's node.
        is_operators = action.type == "initPosition" and not _OWN_ID.fullmatch(name)
        if action.status in ("FAILED", "RETRIABLE") and not is_operators:
            words = state.error_summary or action.result or "it gives no reason"
            return StopReason("ACTION_FAILED", f"the action {action.type!r} failed: {words}")
    return None


mark = action_key  # RENAMED
