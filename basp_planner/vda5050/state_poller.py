"""Ask a silent vehicle for its state: by itself, it need send one only every 30 s."""

import math
from collections import deque
from collections.abc import Callable

from basp_planner.vda5050.action_list_cleaner import ActionListCleaner
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import StateMessage

_RETRY = 3  # intervals between requests, once three in a row got no answer
_MOST_LISTED = 200  # requests that a vehicle lists in its state before it gets no more


class StatePoller:
    """`works` is None until the vehicle has answered or refused a request."""

    def __init__(self, interval: float, version: str, new_id: Callable[[], str]) -> None:
        self._new_id = new_id
        self.interval = interval
        self.clearing = ActionListCleaner(version, new_id)
        self.works: bool | None = None
        self.silent_since = -math.inf
        self._ids: deque[str] = deque(maxlen=2 * _MOST_LISTED)
        self._unanswered: list[float] = []
        self._heard_at, self._listed = -math.inf, 0
        self._array = "state.actionStates"  # in which the requests are listed

    def restart(self) -> None:
        """Forget the requests that are out, and make the next one due."""
        self._unanswered, self._heard_at = [], -math.inf

    def observe(self, state: StateMessage, now: float) -> None:
        """Take a new state, which is as good as an answer."""
        self._unanswered, self._heard_at = [], now
        self.clearing.observe(state)
        actions = state.actions
        own = [actions[name] for name in self._ids if name in actions]
        if state.has_instant_list:
            self._array, self._listed = "state.instantActionStates", len(state.instant_actions)
        else:
            self._array, self._listed = "state.actionStates", len(own)
        newest = self._ids[-1] if self._ids else None
        if any(action.status == "FAILED" for action in own) or (
            newest and any(error.refers_to(newest) for error in state.errors)
        ):
            self.works = False
        elif own:
            self.works = True

    def is_overdue(self, now: float, factsheet: Factsheet) -> bool:
        """Whether a vehicle that used to answer has failed to."""
        if not (self.works and self._unanswered):
            return False
        return now - self._unanswered[0] > factsheet.answer_time

    def is_full(self, factsheet: Factsheet) -> bool:
        """Whether the state lists enough requests. Before 3.0, only a new order takes them out."""
        share = 1.0 if self.clearing.works else 0.5  # the rest is for actions that matter more
        return self._listed >= min(_MOST_LISTED, share * factsheet.max_length(self._array))

    def request(self, now: float, factsheet: Factsheet) -> str | None:
        """Return the id of a `stateRequest` to send, if one is due."""
        lacks = factsheet.actions and "stateRequest" not in factsheet.actions
        if not self.interval or self.works is False or (lacks and not self.works):
            return None
        wait = self.interval * (_RETRY if len(self._unanswered) >= _RETRY else 1)
        if self._unanswered:
            wait += factsheet.state_interval
        if now - max([self._heard_at, *self._unanswered]) < wait or self.is_full(factsheet):
            return None
        if not self._unanswered:
            self.silent_since = max(self._heard_at, now - self.interval)
        self._unanswered[_RETRY - 1 :] = [now]
        self._ids.append(self._new_id())
        return self._ids[-1]
