"""Ask a vehicle for its factsheet, if none is retained."""

import math
from collections.abc import Callable

from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import ENDED, StateMessage


class FactsheetRequest:
    """A vehicle need not have a factsheet, so it is asked once, unless that request may be lost."""

    def __init__(self, new_id: Callable[[], str]) -> None:
        self._new_id = new_id
        self.is_answered = False
        self._action_id = ""
        self._awaited_until = -math.inf

    def request(self, now: float, factsheet: Factsheet) -> str | None:
        """Return the id of a `factsheetRequest` to send, if one is due."""
        if self.is_answered or self._action_id:
            return None
        self._action_id, self._awaited_until = self._new_id(), now + factsheet.answer_time
        return self._action_id

    def observe(self, state: StateMessage) -> None:
        """Take a new state. A request that has ended is answered, with or without a factsheet."""
        action = state.actions.get(self._action_id)
        is_refused = self._action_id and any(e.refers_to(self._action_id) for e in state.errors)
        if is_refused or (action and action.status in ENDED):
            self.is_answered = True

    def restart(self) -> None:
        """Make another request due, unless the last was answered."""
        self._action_id = ""

    def is_awaited(self, now: float) -> bool:
        """Whether the answer may be on its way."""
        return not self.is_answered and now < self._awaited_until
