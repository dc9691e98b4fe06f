"""Cancel the vehicle's order with cancelOrder, and wait until the vehicle is at rest.

The action's id starts with a *tag*, which is a short hash of the id of the order that it cancels.
So a master control that has restarted can tell whether the vehicle's order was cancelled.
"""

import zlib

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.session.instant_action import InstantAction
from basp_planner.vda5050.state import NO_REASON, StateMessage

_TAG_DIGITS = 4
_MIN_TAGGED_ID_LENGTH = 8  # a shorter id has no room for a tag
_AT_REST = StopReason("SUCCESS", "the vehicle is at rest, and has no order")
_UNANSWERED = StopReason(
    "VEHICLE_ERROR", "the vehicle does not answer cancelOrder, and may drive on"
)


class Cancellation:
    """One cancelOrder of an `OrderSession`, from its first message until it has ended.

    `is_order_in_transit` says that an order may still be on its way to the vehicle. A state with
    no order then proves nothing, until the vehicle has had time to get the cancel too.
    """

    def __init__(self, channel: Channel, is_order_in_transit: bool) -> None:
        self._action = InstantAction(channel, "cancelOrder", _new_tagged_id(channel))
        self._is_order_in_transit = is_order_in_transit
        self._is_done = False
        self._failure: StopReason | None = None

    @property
    def is_acknowledged(self) -> bool:
        """Whether the vehicle has listed or refused the action."""
        return self._action.is_acknowledged

    @property
    def ending(self) -> StopReason | None:
        """SUCCESS once the vehicle is at rest with no order, or why it may drive on, or else None."""
        return self._failure or (_AT_REST if self._is_done else None)

    def send_if_due(self, now: float) -> None:
        """Send the action if that is due, or fail if its last attempt has gone unanswered."""
        if self._action.is_out_of_attempts and self._action.is_due(now):
            self._failure = _UNANSWERED
        self._action.send_if_due(now)

    def observe(self, state: StateMessage) -> None:
        """Take a new state."""
        action = self._action
        listed = action.observe(state)
        if listed and not listed.has_ended:
            return
        if not listed and state.has_error_about(action.id):
            action.acknowledge("FAILED")
        if not state.may_move:
            is_repeated = action.attempts > 1
            self._is_done = action.is_acknowledged or is_repeated or not self._is_order_in_transit
        elif listed and listed.status == "FAILED" and state.has_order:
            cause = state.error_summary or listed.result or NO_REASON
            self._failure = StopReason(
                "VEHICLE_ERROR", f"cancelOrder failed, and the vehicle may drive on: {cause}"
            )


def was_cancelled(state: StateMessage) -> bool:
    """Whether a state shows that its order was cancelled, to one who has seen no earlier state.

    In 3.0 a cancelOrder stays listed through later orders, so it counts only with this order's tag.
    """
    return any(
        action.type == "cancelOrder"
        and action.status != "FAILED"
        and (action_id.startswith(_tag(state.order_id)) or not state.has_instant_list)
        for action_id, action in state.instant_actions.items()
    )


def _new_tagged_id(channel: Channel) -> str:
    action_id = channel.new_id()
    if channel.state is None or len(action_id) < _MIN_TAGGED_ID_LENGTH:
        return action_id
    return _tag(channel.state.order_id) + action_id[_TAG_DIGITS:]


def _tag(order_id: str) -> str:
    """Return a number with no leading zero, which suits a vehicle that takes only numeric ids."""
    lowest = 10 ** (_TAG_DIGITS - 1)
    return str(lowest + zlib.crc32(order_id.encode(errors="replace")) % (9 * lowest))
