"""Ask a silent vehicle for its state: by itself, it need send one only every 30 s."""

import math
from collections import deque

from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.state import State

_ANSWER_TIME = 2.0  # [s]
_RETRY = 3  # intervals between requests, once three in a row got no answer
_MOST_LISTED = 200  # requests that a vehicle lists in its state before it gets no more
_CLEARED_AT = 20  # listed requests, in the version that can clear them


class Polling:
    """`works` is None until the vehicle has answered or refused a request."""

    def __init__(self, interval: float, version: str) -> None:
        self.interval, self._can_clear = interval, version == "3.0"
        self.works: bool | None = None
        self.silent_since = -math.inf
        self._ids: deque[str] = deque(maxlen=2 * _MOST_LISTED)
        self._unanswered: list[float] = []
        self._heard_at, self._listed = -math.inf, 0

    def restart(self) -> None:
        """Forget the requests that are out, and make the next one due."""
        self._unanswered, self._heard_at = [], -math.inf

    def observe(self, state: State, now: float) -> None:
        """Take a new state, which is as good as an answer."""
        self._unanswered, self._heard_at = [], now
        own = [state.actions[name] for name in self._ids if name in state.actions]
        self._listed, newest = len(own), self._ids[-1] if self._ids else None
        if any(action.status == "FAILED" for action in own) or (
            newest and any(error.names(newest) for error in state.errors)
        ):
            self.works = False
        elif own:
            self.works = True

    def is_overdue(self, now: float) -> bool:
        """Whether a vehicle that used to answer has failed to."""
        return bool(self.works and self._unanswered and now - self._unanswered[0] > _ANSWER_TIME)

    def is_full(self, factsheet: Factsheet) -> bool:
        """Whether the state lists enough requests. Before 3.0, only a new order takes them out."""
        return self._listed >= min(_MOST_LISTED, factsheet.most("state.actionStates") / 2)

    def requests(self, now: float, factsheet: Factsheet) -> list[tuple[str, str]]:
        """Return the types and ids of the instant actions that are due."""
        lacks = factsheet.actions and "stateRequest" not in factsheet.actions
        if not self.interval or self.works is False or (lacks and not self.works):
            return []
        wait = self.interval * (_RETRY if len(self._unanswered) >= _RETRY else 1)
        if now - max([self._heard_at, *self._unanswered]) < wait:
            return []
        if self.is_full(factsheet):
            return []
        if not self._unanswered:
            self.silent_since = max(self._heard_at, now - self.interval)
        self._unanswered[_RETRY - 1 :] = [now]
        self._ids.append(factsheet.new_id())
        due = [("stateRequest", self._ids[-1])]
        if self._can_clear and self._listed >= _CLEARED_AT:
            due.insert(0, ("clearInstantActions", factsheet.new_id()))
        return due
