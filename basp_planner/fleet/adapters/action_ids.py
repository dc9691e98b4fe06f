"""Tell from a VDA 5050 vehicle's state how the actions of a task's stop have ended, even after a restart.

Each such action has a *key*: a few digits that depend only on which action of which stop it is.
The `vda5050` adapter starts the action's id with its key, and `tasks/completed_actions` stores the
keys of those that have finished. So a key must never change its value.
"""

import hashlib
import re
from collections.abc import Iterable

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.ids import ID_LENGTH
from basp_planner.vda5050.serializer import Json
from basp_planner.vda5050.session.cancellation import was_cancelled
from basp_planner.vda5050.state import NO_REASON, StateMessage

_KEY_DIGITS = 6  # which leaves three digits of a numeric id to tell attempts apart
_MIN_PREFIXED_ID_LENGTH = _KEY_DIGITS + 2
_HASH_BYTES = 8
_OWN_ID = re.compile(f"[0-9a-f]{{1,{ID_LENGTH}}}")  # as `IdGenerator` makes them


def action_key(identity: str) -> str:
    """Return the key of the action that `identity` tells from all others. It has no leading zero."""
    number = int.from_bytes(hashlib.sha256(identity.encode()).digest()[:_HASH_BYTES], "big")
    lowest = 10 ** (_KEY_DIGITS - 1)
    return str(lowest + number % (9 * lowest))


def prefix_action_ids(actions: list[Json], keys: Iterable[str]) -> None:
    """Start the ids of a node's actions with their keys, if the ids are long enough."""
    for action, key in zip(actions, keys, strict=True):
        if len(action["actionId"]) >= _MIN_PREFIXED_ID_LENGTH:
            action["actionId"] = key + action["actionId"][_KEY_DIGITS:]


def finished_action_keys(state: StateMessage) -> set[str]:
    """Return the keys of the actions that have finished."""
    return {
        action_id[:_KEY_DIGITS]
        for action_id, action in state.order_actions.items()
        if action.status == "FINISHED"
    }


def action_failure(state: StateMessage) -> StopReason | None:
    """Return the failure of an order's action, unless that order was cancelled."""
    if was_cancelled(state):
        return None
    for action_id, action in state.order_actions.items():
        # Before 3.0, only its id tells an operator's initPosition from one on a lift's node.
        is_from_operator = action.type == "initPosition" and not _OWN_ID.fullmatch(action_id)
        if action.has_failed and not is_from_operator:
            cause = state.error_summary or action.result or NO_REASON
            return StopReason("ACTION_FAILED", f"the action {action.type!r} failed: {cause}")
    return None
