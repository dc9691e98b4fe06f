"""Cancel the vehicle's order, and wait until it is at rest."""

import math

from basp_planner.model.drive import Stop
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.delivery import RESEND
from basp_planner.vda5050.state import ENDED, State


class Cancellation:
    """`in_flight` says that an order may still be on its way, so an idle state proves nothing yet."""

    def __init__(self, channel: Channel, timeout: float, in_flight: bool) -> None:
        self._channel, self._timeout, self._in_flight = channel, timeout, in_flight
        self._id, self._sent_at, self._tries = channel.factsheet.new_id(), -math.inf, 0
        self._is_heard = self.is_done = False
        self.failure: Stop | None = None

    def pursue(self, now: float) -> None:
        """Send the action, again and again until the vehicle shows that it has it."""
        if self._is_heard or now - self._sent_at < RESEND or not self._channel.takes_cancel:
            return
        if self._tries * RESEND >= self._timeout:
            self.failure = Stop(
                "VEHICLE_ERROR", "the vehicle does not answer cancelOrder, and may drive on"
            )
            return
        self._channel.send_action("cancelOrder", self._id)
        self._sent_at, self._tries = now, self._tries + 1

    def observe(self, state: State) -> None:
        """Take a new state."""
        action = state.actions.get(self._id)
        is_refused = any(error.names(self._id) for error in state.errors)
        self._is_heard = self._is_heard or is_refused or action is not None
        if action and action.status not in ENDED:
            return
        if not (state.has_order or state.driving):
            self.is_done = self._is_heard or not self._in_flight or self._tries > 1
        elif action and action.status == "FAILED" and state.has_order:
            words = state.complaints or action.result or "it gives no reason"
            self.failure = Stop(
                "VEHICLE_ERROR", f"cancelOrder failed, and the vehicle may drive on: {words}"
            )
