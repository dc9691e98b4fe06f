"""Which of a stop's actions a VDA 5050 vehicle has done already.

Each has a mark at the start of its id. So a restarted fleet finds it in the vehicle's state.
"""

import hashlib
from collections.abc import Iterable

from basp_planner.fleet.live.links.link import Step
from basp_planner.model.action import Action
from basp_planner.model.drive import Stop
from basp_planner.vda5050.state import State
from basp_planner.vda5050.wording import Json

_DIGITS = 6  # of a mark, which leaves three of a numeric id to tell attempts apart
_LEAST_ID = _DIGITS + 2
_KEPT = 500


class Deeds:
    """Remembers the marks of the actions that have finished, as a new order clears the state's."""

    def __init__(self) -> None:
        self._done: dict[tuple[str, str], None] = {}

    def observe(self, state: State) -> None:
        """Take a new state."""
        for name, action in state.order_actions.items():
            if action.status == "FINISHED":
                self._done[name[:_DIGITS], action.type] = None
        while len(self._done) > _KEPT:
            del self._done[next(iter(self._done))]

    def left(self, step: Step) -> dict[str, Action]:
        """Return by their marks the actions of a step that are still to do."""
        marked = {_mark(f"{step.occasion}/{index}"): a for index, a in enumerate(step.actions)}
        return {
            m: a for m, a in marked.items() if not step.occasion or (m, a.type) not in self._done
        }


def _mark(words: str) -> str:
    number = int.from_bytes(hashlib.sha256(words.encode()).digest()[:8], "big")
    return str(10 ** (_DIGITS - 1) + number % (9 * 10 ** (_DIGITS - 1)))


def name_actions(written: list[Json], marks: Iterable[str]) -> None:
    """Put marks at the start of the ids of an order's actions, if those are long enough."""
    for action, mark in zip(written, marks, strict=True):
        if len(action["actionId"]) >= _LEAST_ID:
            action["actionId"] = mark + action["actionId"][_DIGITS:]


def failure_in(state: State) -> Stop | None:
    """Return the failure of an action, unless its order was cancelled."""
    if all(action.type != "cancelOrder" for action in state.actions.values()):
        for action in state.order_actions.values():
            if action.status in ("FAILED", "RETRIABLE"):
                words = state.complaints or action.result or "it gives no reason"
                return Stop("ACTION_FAILED", f"the action {action.type!r} failed: {words}")
    return None
