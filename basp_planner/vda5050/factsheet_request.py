"""Decide when a `Channel` asks its vehicle for the factsheet, where the broker retains none."""

import math
from collections.abc import Callable

from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import StateMessage


class FactsheetRequest:
    """The one `factsheetRequest` that a vehicle gets. It is repeated only if it may have been lost.

    Attributes:
        is_answered: Whether a factsheet has come, or the vehicle has shown that none will.
    """

    def __init__(self, new_id: Callable[[], str]) -> None:
        self.is_answered = False
        self._new_id = new_id
        self._action_id = ""  # of the request that is out
        self._awaited_until = -math.inf

    def next_request(self, now: float, factsheet: Factsheet) -> str | None:
        """Return the id of a `factsheetRequest` to send, if one is due."""
        if self.is_answered or self._action_id:
            return None
        self._action_id = self._new_id()
        self._awaited_until = now + factsheet.answer_time
        return self._action_id

    def observe(self, state: StateMessage) -> None:
        """Take a new state. A request that has ended is answered, with or without a factsheet."""
        action = state.actions.get(self._action_id)
        is_refused = self._action_id and state.has_error_about(self._action_id)
        if is_refused or (action and action.has_ended):
            self.is_answered = True

    def restart(self) -> None:
        """Make another request due, unless the last was answered."""
        self._action_id = ""

    def is_awaited(self, now: float) -> bool:
        """Whether the answer may be on its way."""
        return not self.is_answered and now < self._awaited_until
