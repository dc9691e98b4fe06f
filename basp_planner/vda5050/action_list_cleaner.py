"""Keep a 3.0 vehicle's `instantActionStates` short.

That list keeps every instant action that has ended, so the requests of `state_poller` would fill
it. Only the instant action `clearInstantActions` shortens it.
"""

import math
from collections.abc import Callable

from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import StateMessage

CLEAR_ACTION = "clearInstantActions"
_MAX_ENDED_ACTIONS = 20  # or half of what the factsheet allows, if that is less
_FUTILE_REQUESTS = 3  # this many listed requests to clear show that they clear nothing


class ActionListCleaner:
    """The rule for when a `Channel` sends `clearInstantActions`.

    Attributes:
        is_supported: Whether the vehicle carries it out. One of 3.0 does, until it shows otherwise.
    """

    def __init__(self, version: str, new_id: Callable[[], str]) -> None:
        self.is_supported = version == "3.0"
        self._new_id = new_id
        self._ended_actions = 0
        self._action_id = ""  # of the last request
        self._sent_at = -math.inf  # of a request that the vehicle has not listed yet

    def observe(self, state: StateMessage) -> None:
        """Take a new state."""
        listed = state.instant_actions.values()
        self._ended_actions = sum(
            1 for action in listed if action.has_ended and action.type != CLEAR_ACTION
        )
        if not self._action_id:
            return
        answer = state.actions.get(self._action_id)
        if answer:
            self._sent_at = -math.inf
        has_failed = answer is not None and answer.status == "FAILED"
        is_futile = sum(1 for action in listed if action.type == CLEAR_ACTION) >= _FUTILE_REQUESTS
        if has_failed or is_futile or state.has_error_about(self._action_id):
            self.is_supported = False

    def next_request(self, now: float, factsheet: Factsheet) -> str | None:
        """Return the id of a `clearInstantActions` to send, if one is due."""
        limit = min(_MAX_ENDED_ACTIONS, factsheet.max_length("state.instantActionStates") / 2)
        is_awaited = now - self._sent_at < factsheet.answer_time
        if not self.is_supported or self._ended_actions < limit or is_awaited:
            return None
        self._action_id = self._new_id()
        self._sent_at = now
        return self._action_id
