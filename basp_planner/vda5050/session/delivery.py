"""Pass one order to the vehicle, update by update, and tell how it ends.

Only one message is ever *pending*, which means sent and not yet echoed in a state. It is resent
until it is echoed or rejected. Each message holds as much of the order as the factsheet allows.
`OrderSession` makes one delivery for each order.
"""

import math
from collections import Counter
from dataclasses import dataclass

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.session.progress import OrderProgress
from basp_planner.vda5050.session.rejection import rejections
from basp_planner.vda5050.state import StateMessage, VehicleError, describe_errors

RESEND_INTERVAL = 1.0  # [s]
_STARTED_UP = StopReason("CANCELLED", "the vehicle is starting up, and has lost the order")
_LOST = StopReason("CANCELLED", "the vehicle has lost the order")
_REPLACED = StopReason("REPLACED", "the vehicle has another order")
_ACTIONS_UNREPORTED = StopReason(
    "ACTION_FAILED", "the vehicle does not report the actions at the goal"
)


@dataclass
class _PendingUpdate:
    """An order message that the vehicle has yet to echo."""

    message: bytes
    old_errors: Counter[VehicleError] | None  # from before it; None if no state had come
    attempts: int = 1


class OrderDelivery:
    """One order on its way to the vehicle, and being driven.

    Attributes:
        order: The whole order, sent or not.
        progress: How far the vehicle has got with it.
        base_end: The index of the last waypoint that has been sent as released.
        sent_at: The time [s] of the vehicle's last order message, of this order or the one before.
        ending: How the order has ended, once it has. The reason is SUCCESS after an arrival.
    """

    def __init__(self, order: Order, channel: Channel, sent_at: float) -> None:
        self.order = order
        self.progress = OrderProgress(order, channel.state)
        self.base_end = 0
        self.sent_at = sent_at
        self.ending: StopReason | None = None
        self._channel = channel
        self._base_ends: list[int] = []  # of each message so far, by its orderUpdateId
        self._echoed_update_id = -1
        self._pending: _PendingUpdate | None = None
        self._is_horizon_sent = False  # whether the last message shows the order as it is now
        self._idle_since = math.inf  # [s] on the last node, with no action left in its state

    @property
    def is_sent(self) -> bool:
        """Whether any of the order may have reached the vehicle."""
        return bool(self._base_ends)

    @property
    def is_accepted(self) -> bool:
        """Whether the vehicle has echoed the order."""
        return self._echoed_update_id >= 0

    @property
    def is_pending(self) -> bool:
        """Whether a message has yet to be echoed."""
        return self._pending is not None

    @property
    def is_fully_released(self) -> bool:
        """Whether the base reaches to the order's end."""
        return self.base_end == self.order.last_index

    def invalidate_horizon(self) -> None:
        """Note that the order has changed beyond its base, so that an update is due."""
        self._is_horizon_sent = False

    def release(self, now: float, base_end: int) -> None:
        """Release up to waypoint `base_end`, unless the last message is pending or too recent."""
        if self._pending or now - self.sent_at < self._channel.factsheet.order_interval:
            return
        last = self._last_index_with_room()
        base_end = min(max(base_end, self.base_end), last)
        if base_end == self.base_end and self._is_horizon_sent:
            return
        if not self._channel.order_settings.send_horizon:
            last = base_end
        self._send_update(now, base_end, last)

    def resend(self, now: float) -> None:
        """Send the pending message again if that is due, or end the order if it is too late."""
        interval = max(RESEND_INTERVAL, self._channel.factsheet.order_interval)
        if not self._pending or now - self.sent_at < interval:
            return
        if self._pending.attempts * interval >= self._channel.order_timeout:
            state = self._channel.state
            errors = f"; it reports {state.error_summary}" if state and state.errors else ""
            self.ending = StopReason("NOT_SENT", f"the vehicle did not take the order{errors}")
            return
        self._channel.resend("order", self._pending.message)
        self._pending.attempts += 1
        self.sent_at = now

    def _last_index_with_room(self) -> int:
        """Return the last waypoint that fits both into the next message and into the vehicle's state."""
        max_length = self._channel.factsheet.max_length
        legs_in_message = max(min(max_length("order.nodes") - 1, max_length("order.edges")), 1)
        legs_in_state = max(
            min(max_length("state.nodeStates") - 1, max_length("state.edgeStates")), 1
        )
        last = min(
            self.order.last_index,
            self.base_end + legs_in_message,
            self.progress.passed + legs_in_state,
        )
        return max(int(last), self.base_end)

    def _send_update(self, now: float, base_end: int, last: int) -> None:
        """Send the order up to waypoint `last`, or as much of that as fits into one message."""
        max_bytes = self._channel.factsheet.message_length
        message = self._encode_update(base_end, last)
        while len(message) > max_bytes:
            leg_count = last - self.base_end
            if leg_count <= 1:
                self.ending = StopReason(
                    "BAD_TRAJECTORY",
                    f"one edge takes {len(message)} bytes, and the factsheet allows {max_bytes:g}",
                )
                return
            last = self.base_end + max(int(leg_count * max_bytes / len(message)), 1)
            base_end = min(base_end, last)
            message = self._encode_update(base_end, last)

        state = self._channel.state
        self._pending = _PendingUpdate(message, Counter(state.errors) if state else None)
        self.base_end = base_end
        self._base_ends.append(base_end)
        self._is_horizon_sent = True
        self.sent_at = now
        self._channel.send("order", message)

    def _encode_update(self, base_end: int, last: int) -> bytes:
        update_id = len(self._base_ends)
        body = self.order.message_body(update_id, self.base_end, base_end, last)
        if update_id > 0 and not self._channel.order_settings.send_stitch_actions:
            body["nodes"][0]["actions"] = []
        return self._channel.encode("order", body)

    def observe(self, state: StateMessage, now: float) -> None:
        """Take a new state."""
        if state.is_starting:
            self.ending = self.ending or _STARTED_UP
            return
        if state.order_id == self.order.id:
            if max(self._echoed_update_id, 0) <= state.update_id <= self._newest_update_id:
                self._observe_echo(state, now)
        elif self.is_accepted and not self.ending:
            self.ending = _REPLACED if state.order_id else _LOST
        if self._pending and not self.ending:
            self._look_for_rejection(self._pending, state)

    @property
    def _newest_update_id(self) -> int:
        return len(self._base_ends) - 1

    def _observe_echo(self, state: StateMessage, now: float) -> None:
        self._echoed_update_id = state.update_id
        if state.update_id == self._newest_update_id:
            self._pending = None
        echoed_base_end = self._base_ends[state.update_id]
        self.progress.observe(state, echoed_base_end, now)
        if self.ending is _STARTED_UP:  # only now can it tell of an action that was cut short
            self.ending = self.progress.failure(state, echoed_base_end) or _STARTED_UP
        elif not self.ending:
            self.ending = (
                self.progress.failure(state, echoed_base_end)
                or self._arrival(state, now)
                or self.progress.off_route(state, self._channel.settings.max_route_distance)
            )

    def _arrival(self, state: StateMessage, now: float) -> StopReason | None:
        """Return how the order ends, if the vehicle has driven all of it."""
        has_whole_order = self.is_fully_released and self._is_horizon_sent and not self._pending
        if not (has_whole_order and self.progress.is_at_end(state)):
            return None
        self._idle_since = math.inf if state.has_order else min(self._idle_since, now)
        if now - self._idle_since > self._channel.order_timeout:
            return _ACTIONS_UNREPORTED
        return self.progress.arrival(state, self._channel.settings.goal_tolerance)

    def _look_for_rejection(self, pending: _PendingUpdate, state: StateMessage) -> None:
        present_errors = Counter(state.errors)
        old_errors = present_errors if pending.old_errors is None else pending.old_errors
        pending.old_errors = old_errors & present_errors  # one that goes and comes back is new
        errors = rejections(state, old_errors, self.order.id, self._newest_update_id)
        if not errors:
            return
        self.ending = StopReason("REJECTED", describe_errors(errors))
        if self._newest_update_id > 0:
            stitching_node = self.order.nodes[self._base_ends[self._newest_update_id - 1]]
            action_ids = [action["actionId"] for action in stitching_node["actions"]]
            self._channel.dialect.note_rejection(errors, action_ids)
