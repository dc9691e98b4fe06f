"""Hold a vehicle with startPause, and let it go on with stopPause."""

import math
from dataclasses import dataclass

from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.session.delivery import RESEND_INTERVAL
from basp_planner.vda5050.state import StateMessage


@dataclass
class _Request:
    """An instant action, which is sent again until the vehicle shows that it has it."""

    action_type: str
    action_id: str
    tries: int = 0
    sent_at: float = -math.inf
    status: str = ""  # as the vehicle last reported it


class PauseControl:
    """Brings a vehicle's pause in line with what is wanted.

    It ends a pause that someone else began only when `resume` is called.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._request: _Request | None = None

    @property
    def is_on(self) -> bool:
        """Whether startPause is the last that was asked for."""
        return self._request is not None and self._request.action_type == "startPause"

    @property
    def has_failed(self) -> bool:
        """Whether the vehicle has refused or ignored startPause."""
        request = self._request
        if not (request and self.is_on):
            return False
        return request.status == "FAILED" or self._is_given_up(request)

    def resume(self) -> None:
        """End any pause, unless one is still wanted."""
        state = self._channel.state
        if not self._request and state and state.paused:
            self._begin("stopPause")

    def update(self, is_wanted: bool, now: float) -> None:
        """Send what is due. Call this regularly while the vehicle can be reached."""
        state, request = self._channel.state, self._request
        if request and state:
            self._observe(request, state)
        if is_wanted and (not self.is_on or self._has_set_off_again(state, now)):
            self._begin("startPause")
        elif self.is_on and not is_wanted:
            self._begin("stopPause")
        self._send(now)

    def _begin(self, action_type: str) -> None:
        self._request = _Request(action_type, self._channel.new_id())

    def _observe(self, request: _Request, state: StateMessage) -> None:
        if action := state.actions.get(request.action_id):
            request.status = action.status
        elif request.tries and not request.status:  # it need not list the action
            # A state that is not paused may be from before startPause, so it proves less.
            has_resumed = not state.paused and request.tries > 1
            if state.paused if request.action_type == "startPause" else has_resumed:
                request.status = "FINISHED"

    def _has_set_off_again(self, state: StateMessage | None, now: float) -> bool:
        """Whether someone has ended the pause at the vehicle."""
        request = self._request
        if not (
            request and request.status == "FINISHED" and now - request.sent_at >= RESEND_INTERVAL
        ):
            return False
        return bool(state and state.driving and not state.paused)

    def _send(self, now: float) -> None:
        request = self._request
        if not request:
            return
        if request.status or self._is_given_up(request):
            if request.action_type == "stopPause":
                self._request = None
        elif now - request.sent_at >= RESEND_INTERVAL and self._channel.takes_instant_actions:
            self._channel.send_action(request.action_type, request.action_id)
            request.tries, request.sent_at = request.tries + 1, now

    def _is_given_up(self, request: _Request) -> bool:
        patience = self._channel.settings.order_timeout + self._channel.factsheet.state_interval
        return not request.status and (request.tries - 1) * RESEND_INTERVAL >= patience
