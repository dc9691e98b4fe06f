"""Decide when a `Channel` sends `stateRequest`, and notice when the vehicle stops answering.

By itself, a vehicle need send a state only every 30 s, which is too seldom to tell that it has
died. But each request takes a place in the vehicle's list of actions, so their number is limited.
"""

import math
from collections import deque
from collections.abc import Callable

from basp_planner.vda5050.action_list_cleaner import ActionListCleaner
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import StateMessage

_QUICK_ATTEMPTS = 3  # unanswered requests in a row, after which they are sent less often
_BACKOFF_FACTOR = 3  # by which the interval then grows
_MAX_LISTED_REQUESTS = 200  # in the vehicle's state, after which it gets no more


class StatePoller:
    """The schedule of one vehicle's state requests.

    Attributes:
        interval: The silence [s] after which a request is due. With 0, none ever is.
        cleaner: What takes ended requests out of the vehicle's list.
        is_supported: Whether the vehicle answers requests. None until it has answered or refused one.
        silent_since: The time [s] from which it counts as silent, while a request is unanswered.
    """

    def __init__(self, interval: float, version: str, new_id: Callable[[], str]) -> None:
        self.interval = interval
        self.cleaner = ActionListCleaner(version, new_id)
        self.is_supported: bool | None = None
        self.silent_since = -math.inf
        self._new_id = new_id
        self._request_ids: deque[str] = deque(maxlen=2 * _MAX_LISTED_REQUESTS)
        self._unanswered = 0  # requests since the last state
        self._first_sent_at = -math.inf  # of those
        self._last_sent_at = -math.inf
        self._heard_at = -math.inf
        self._list_name = "state.actionStates"  # the array in which the requests are listed
        self._list_length = 0

    def restart(self) -> None:
        """Forget the requests that are out, and make the next one due."""
        self._unanswered = 0
        self._heard_at = -math.inf

    def observe(self, state: StateMessage, now: float) -> None:
        """Take a new state, which is as good as an answer."""
        self._unanswered = 0
        self._heard_at = now
        self.cleaner.observe(state)
        actions = state.actions
        requests = [actions[action_id] for action_id in self._request_ids if action_id in actions]
        if state.has_instant_list:
            self._list_name = "state.instantActionStates"
            self._list_length = len(state.instant_actions)
        else:
            self._list_name = "state.actionStates"
            self._list_length = len(requests)
        is_refused = bool(self._request_ids) and state.has_error_about(self._request_ids[-1])
        if is_refused or any(request.status == "FAILED" for request in requests):
            self.is_supported = False
        elif requests:
            self.is_supported = True

    def is_overdue(self, now: float, factsheet: Factsheet) -> bool:
        """Whether a vehicle that used to answer has failed to."""
        if not (self.is_supported and self._unanswered):
            return False
        return now - self._first_sent_at > factsheet.answer_time

    def is_list_full(self, factsheet: Factsheet) -> bool:
        """Whether the state has no room for more requests. Before 3.0, only a new order makes room."""
        # A list that cannot be cleared keeps half its room for actions that matter more.
        share = 1.0 if self.cleaner.is_supported else 0.5
        room = min(_MAX_LISTED_REQUESTS, share * factsheet.max_length(self._list_name))
        return self._list_length >= room

    def next_request(self, now: float, factsheet: Factsheet) -> str | None:
        """Return the id of a `stateRequest` to send, if one is due."""
        if not (self._may_ask(factsheet) and self._is_due(now, factsheet)):
            return None
        if not self._unanswered:
            self.silent_since = max(self._heard_at, now - self.interval)
            self._first_sent_at = now
        self._unanswered += 1
        self._last_sent_at = now
        self._request_ids.append(self._new_id())
        return self._request_ids[-1]

    def _may_ask(self, factsheet: Factsheet) -> bool:
        if not self.interval or self.is_list_full(factsheet):
            return False
        if self.is_supported is not None:
            return self.is_supported
        return not factsheet.action_types or "stateRequest" in factsheet.action_types

    def _is_due(self, now: float, factsheet: Factsheet) -> bool:
        if not self._unanswered:
            return now - self._heard_at >= self.interval
        factor = _BACKOFF_FACTOR if self._unanswered >= _QUICK_ATTEMPTS else 1
        return now - self._last_sent_at >= self.interval * factor + factsheet.state_interval
