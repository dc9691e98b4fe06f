"""Hold a vehicle with startPause, and let it go on with stopPause. It keeps its order meanwhile.

This module also tells when a pause has failed. `OrderSession` then cancels the order.
"""

import math

from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.session.delivery import RESEND_INTERVAL
from basp_planner.vda5050.session.instant_action import InstantAction
from basp_planner.vda5050.state import StateMessage

_START = "startPause"
_STOP = "stopPause"


class PauseControl:
    """The part of a session that brings the vehicle's pause in line with what is wanted.

    It ends a pause that someone else began only after `end_any_pause`.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._action: InstantAction | None = None  # a startPause stays for as long as its pause
        self._unheeded_since = math.inf  # [s] from when an acknowledged pause has not held

    @property
    def is_requested(self) -> bool:
        """Whether startPause is the last that was asked for."""
        return self._action is not None and self._action.type == _START

    def has_failed(self, now: float, braking_time: float) -> bool:
        """Whether the vehicle has refused startPause, ignored it, or not carried it out in time.

        A vehicle that has begun to carry it out gets `braking_time` [s] more to come to rest.
        """
        action = self._action
        if not (action and self.is_requested):
            return False
        if action.status == "FAILED" or action.is_out_of_attempts:
            return True
        timeout = self._channel.order_timeout
        if action.status != "WAITING":
            timeout += braking_time
        return now - self._unheeded_since > timeout

    def end_any_pause(self) -> None:
        """End the vehicle's pause at the next `update`, whoever began it, unless one is wanted."""
        state = self._channel.state
        if not self._action and state and state.paused:
            self._begin(_STOP)

    def update(self, is_wanted: bool, now: float) -> None:
        """Send what is due. Call this regularly while the vehicle can be reached."""
        state = self._channel.state
        if self._action and state:
            _observe(self._action, state)
        self._time_unheeded_pause(now)
        if is_wanted and (not self.is_requested or self._has_set_off_again(now)):
            self._begin(_START)
        elif self.is_requested and not is_wanted:
            self._begin(_STOP)

        action = self._action
        if not action:
            return
        if action.type == _STOP and (action.is_acknowledged or action.is_out_of_attempts):
            self._action = None
        else:
            action.send_if_due(now)

    def _begin(self, action_type: str) -> None:
        if action_type == _STOP:
            self._unheeded_since = math.inf
        # It counts as ignored as soon as its last attempt has left, so that one is an extra.
        action_id = self._channel.new_id()
        self._action = InstantAction(self._channel, action_type, action_id, extra_attempts=1)

    def _time_unheeded_pause(self, now: float) -> None:
        action = self._action
        state = self._channel.state
        if not (action and state and self.is_requested):
            return
        # Outside the automatic modes, it is an operator who moves the vehicle.
        if _is_held(action, state) or not self._channel.is_automatic:
            self._unheeded_since = math.inf
        elif action.is_acknowledged:
            self._unheeded_since = min(self._unheeded_since, now)

    def _has_set_off_again(self, now: float) -> bool:
        """Whether someone has ended the pause at the vehicle."""
        action = self._action
        state = self._channel.state
        if not (action and state and action.status == "FINISHED"):
            return False
        return now - action.sent_at >= RESEND_INTERVAL and not _is_held(action, state)


def _observe(action: InstantAction, state: StateMessage) -> None:
    """Follow an action by its entry in a state or, as it need not be listed, by the flag `paused`."""
    action.observe(state)
    if action.is_acknowledged or not action.attempts:
        return
    # A state that is not paused may be from before startPause, so it counts only after a repeat.
    has_resumed = not state.paused and action.attempts > 1
    has_had_effect = state.paused if action.type == _START else has_resumed
    if has_had_effect:
        action.acknowledge("FINISHED")


def _is_held(start_pause: InstantAction, state: StateMessage) -> bool:
    """Whether a state shows that the pause holds the vehicle."""
    if start_pause.status == "FINISHED":  # the flag `paused` is optional
        return state.paused or not state.driving
    return state.paused and not state.driving
