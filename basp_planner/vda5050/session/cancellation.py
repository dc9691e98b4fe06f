"""Cancel the vehicle's order, and wait until it is at rest."""

import math
import zlib

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.session.delivery import RESEND_INTERVAL
from basp_planner.vda5050.state import ENDED, StateMessage

_TAG_DIGITS = 4  # at the start of a cancelOrder's id, which tell the order that it was for
_LEAST_ID = 8  # characters that leave room for a tag


class Cancellation:
    """`in_flight` says that an order may still be on its way, so an idle state proves nothing yet."""

    def __init__(self, channel: Channel, timeout: float, in_flight: bool) -> None:
        self._channel, self._timeout, self._in_flight = channel, timeout, in_flight
        self._id, self._sent_at, self._tries = _new_id(channel), -math.inf, 0
        self.is_heard = self.is_done = False
        self.failure: StopReason | None = None

    def pursue(self, now: float) -> None:
        """Send the action, again and again until the vehicle shows that it has it."""
        if (
            self.is_heard
            or now - self._sent_at < RESEND_INTERVAL
            or not self._channel.takes_instant_actions
        ):
            return
        if self._tries * RESEND_INTERVAL >= self._timeout + self._channel.factsheet.state_interval:
            self.failure = StopReason(
                "VEHICLE_ERROR", "the vehicle does not answer cancelOrder, and may drive on"
            )
            return
        self._channel.send_action("cancelOrder", self._id)
        self._sent_at, self._tries = now, self._tries + 1

    def observe(self, state: StateMessage) -> None:
        """Take a new state."""
        action = state.actions.get(self._id)
        is_refused = any(error.refers_to(self._id) for error in state.errors)
        self.is_heard = self.is_heard or is_refused or action is not None
        if action and action.status not in ENDED:
            return
        if not (state.has_order or state.driving):
            self.is_done = self.is_heard or not self._in_flight or self._tries > 1
        elif action and action.status == "FAILED" and state.has_order:
            words = state.error_summary or action.result or "it gives no reason"
            self.failure = StopReason(
                "VEHICLE_ERROR", f"cancelOrder failed, and the vehicle may drive on: {words}"
            )


def was_cancelled(state: StateMessage) -> bool:
    """Whether a state shows that its order was cancelled, to one who has seen no earlier state.

    In 3.0 a cancelOrder stays listed through later orders, so it counts only with this order's tag.
    """
    return any(
        action.type == "cancelOrder"
        and action.status != "FAILED"
        and (name.startswith(_tag(state.order_id)) or not state.has_instant_list)
        for name, action in state.instant_actions.items()
    )


def _new_id(channel: Channel) -> str:
    name = channel.new_id()
    if channel.state is None or len(name) < _LEAST_ID:
        return name
    return _tag(channel.state.order_id) + name[_TAG_DIGITS:]


def _tag(order_id: str) -> str:
    least = 10 ** (_TAG_DIGITS - 1)
    return str(least + zlib.crc32(order_id.encode(errors="replace")) % (9 * least))
