"""Send an instant action until the vehicle shows that it has it, as any message may be lost.

`cancellation` sends cancelOrder in this way, and `pause` sends startPause and stopPause.
"""

import math

from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.session.delivery import RESEND_INTERVAL
from basp_planner.vda5050.state import ActionState, StateMessage


class InstantAction:
    """One instant action, which is repeated under one id for the channel's `order_timeout`.

    After that it gets `extra_attempts` more.

    Attributes:
        type: Its actionType.
        id: Its actionId.
        status: Its last known actionStatus, or "" if there has been none.
        is_acknowledged: Whether the vehicle has shown that it has the action.
        attempts: How often it has been sent.
        sent_at: The time [s] of the last attempt.
    """

    def __init__(
        self, channel: Channel, action_type: str, action_id: str, extra_attempts: int = 0
    ) -> None:
        self.type = action_type
        self.id = action_id
        self.status = ""
        self.is_acknowledged = False
        self.attempts = 0
        self.sent_at = -math.inf
        self._channel = channel
        self._extra_attempts = extra_attempts

    @property
    def is_out_of_attempts(self) -> bool:
        """Whether it has been sent for the last time, and is still not acknowledged."""
        time_spent = (self.attempts - self._extra_attempts) * RESEND_INTERVAL
        return not self.is_acknowledged and time_spent >= self._channel.order_timeout

    def is_due(self, now: float) -> bool:
        """Whether it is time for another attempt, and the vehicle could take one."""
        if self.is_acknowledged or now - self.sent_at < RESEND_INTERVAL:
            return False
        return self._channel.takes_instant_actions

    def send_if_due(self, now: float) -> None:
        """Make another attempt, if one is due and one is left."""
        if self.is_due(now) and not self.is_out_of_attempts:
            self._channel.send_action(self.type, self.id)
            self.attempts += 1
            self.sent_at = now

    def observe(self, state: StateMessage) -> ActionState | None:
        """Take a state, and return the action's entry in it, if it has one."""
        listed = state.actions.get(self.id)
        if listed:
            self.acknowledge(listed.status)
        return listed

    def acknowledge(self, status: str) -> None:
        """Note the action's status. A vehicle may also show that without listing the action."""
        self.status = status
        self.is_acknowledged = True
