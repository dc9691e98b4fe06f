"""Keep a 3.0 vehicle's `instantActionStates` short. Only `clearInstantActions` shortens that list."""

import math
from collections.abc import Callable

from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import ENDED, StateMessage

CLEAR = "clearInstantActions"
_LONG_LIST = 20  # ended actions, unless the factsheet allows less than twice as many
_FUTILE = 3  # listed requests to clear, which show that they clear nothing


class ActionListCleaner:
    """Decides when to clear the list. It `works` until the vehicle shows otherwise."""

    def __init__(self, version: str, new_id: Callable[[], str]) -> None:
        self._new_id = new_id
        self.works = version == "3.0"
        self._ended = 0
        self._action_id = ""
        self._sent_at = -math.inf  # of a request that the vehicle has not listed yet

    def observe(self, state: StateMessage) -> None:
        """Take a new state."""
        listed = state.instant_actions.values()
        self._ended = sum(action.status in ENDED and action.type != CLEAR for action in listed)
        if not self._action_id:
            return
        answer = state.actions.get(self._action_id)
        if answer:
            self._sent_at = -math.inf
        is_refused = any(error.refers_to(self._action_id) for error in state.errors)
        is_futile = sum(action.type == CLEAR for action in listed) >= _FUTILE
        if is_refused or is_futile or (answer and answer.status == "FAILED"):
            self.works = False

    def request(self, now: float, factsheet: Factsheet) -> str | None:
        """Return the id of a `clearInstantActions` to send, if one is due."""
        is_long = self._ended >= min(
            _LONG_LIST, factsheet.max_length("state.instantActionStates") / 2
        )
        if not (self.works and is_long) or now - self._sent_at < factsheet.answer_time:
            return None
        self._action_id, self._sent_at = self._new_id(), now
        return self._action_id
