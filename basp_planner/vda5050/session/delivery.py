"""Pass an order to the vehicle, update by update, until it has ended."""

import math
from collections import Counter
from typing import NamedTuple

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.session.progress import OrderProgress
from basp_planner.vda5050.session.rejection import rejections
from basp_planner.vda5050.state import StateMessage, describe_errors

RESEND_INTERVAL = 1.0  # [s]
_STARTED_UP = StopReason("CANCELLED", "the vehicle is starting up, and has lost the order")


class _Pending(NamedTuple):
    """A message that the vehicle has yet to echo."""

    message: bytes
    old_errors: Counter | None  # None if the vehicle had not been heard


class OrderDelivery:
    """`base` is the last waypoint that has been sent as released. `ending` is set at the end."""

    def __init__(self, order: Order, channel: Channel, sent_at: float) -> None:
        self.order, self._channel, self._settings = order, channel, channel.settings
        self.progress = OrderProgress(order, channel.state)
        self.base, self.sent_at = 0, sent_at
        self.ending: StopReason | None = None
        self._bases: list[int] = []  # of each update
        self._known = -1  # the last waypoint that the vehicle knows as the order has it now
        self._echoed, self._tries, self._idle_since = -1, 0, math.inf
        self._pending: _Pending | None = None

    @property
    def is_sent(self) -> bool:
        """Whether any of it may have reached the vehicle."""
        return bool(self._bases)

    @property
    def is_accepted(self) -> bool:
        """Whether the vehicle has echoed the order."""
        return self._echoed >= 0

    @property
    def _timeout(self) -> float:
        return self._settings.order_timeout + self._channel.factsheet.state_interval

    def forget_horizon(self) -> None:
        """Note that the order has changed beyond its base."""
        self._known = -1

    @property
    def is_pending(self) -> bool:
        """Whether a message has yet to be echoed."""
        return self._pending is not None

    def release(self, now: float, wanted: int) -> None:
        """Release up to waypoint `wanted`, unless the last message is pending or too recent."""
        if not self._pending and now - self.sent_at >= self._channel.factsheet.order_interval:
            self._update(now, max(wanted, self.base))

    def resend(self, now: float) -> None:
        """Send the pending message again if that is due, or give up."""
        interval = max(RESEND_INTERVAL, self._channel.factsheet.order_interval)
        if not self._pending or now - self.sent_at < interval:
            return
        if self._tries * interval >= self._timeout:
            state = self._channel.state
            words = f"; it reports {state.error_summary}" if state and state.errors else ""
            self.ending = StopReason("NOT_SENT", f"the vehicle did not take the order{words}")
        else:
            self._channel.send("order", self._pending.message, is_new=False)
            self.sent_at, self._tries = now, self._tries + 1

    def _update(self, now: float, wanted: int) -> None:
        first, last, state = self.base, self._window_end(), self._channel.state
        if min(wanted, last) <= first and self._known >= 0:
            return
        orders = self._channel.order_settings
        if not orders.send_horizon:
            last = min(wanted, last)
        while True:
            body = self.order.body(len(self._bases), first, min(wanted, last), last)
            if self._bases and not orders.send_stitch_actions:
                body["nodes"][0]["actions"] = []
            message = self._channel.message("order", body)
            if len(message) <= (most := self._channel.factsheet.message_length):
                break
            if last <= first + 1:
                words = f"one edge takes {len(message)} bytes, and the factsheet allows {most:g}"
                self.ending = StopReason("BAD_TRAJECTORY", words)
                return
            last = first + max(int((last - first) * most / len(message)), 1)
        self._pending = _Pending(message, Counter(state.errors) if state else None)
        self.base, self._known, self.sent_at, self._tries = min(wanted, last), last, now, 1
        self._bases.append(self.base)
        self._channel.send("order", message)

    def _window_end(self) -> int:
        """Return the last waypoint that the vehicle has room for."""
        most, passed = self._channel.factsheet.max_length, self.progress.passed
        sent = max(min(most("order.nodes") - 1, most("order.edges")), 1)
        kept = max(min(most("state.nodeStates") - 1, most("state.edgeStates")), 1)
        return max(int(min(self.order.last, self.base + sent, passed + kept)), self.base)

    def observe(self, state: StateMessage, now: float) -> None:
        """Take a new state."""
        if state.is_starting:
            self.ending = self.ending or _STARTED_UP
            return
        newest = len(self._bases) - 1
        if state.order_id == self.order.id and max(self._echoed, 0) <= state.update_id <= newest:
            self._echoed = state.update_id
            if self._echoed == newest:
                self._pending = None
            self.progress.observe(state, self._bases[self._echoed], now)
            if self.ending is _STARTED_UP:  # only now can it tell of an action that was cut short
                self.ending = self.progress.failure(state, self._bases[self._echoed])
                self.ending = self.ending or _STARTED_UP
            self.ending = self.ending or self._outcome(state, now)
        elif self.is_accepted and state.order_id != self.order.id and not self.ending:
            replaced = StopReason("REPLACED", "the vehicle has another order")
            self.ending = (
                replaced
                if state.order_id
                else StopReason("CANCELLED", "the vehicle has lost the order")
            )
        if self._pending and not self.ending:
            self._look_for_rejection(self._pending, state)

    def _outcome(self, state: StateMessage, now: float) -> StopReason | None:
        why = self.progress.failure(state, self._bases[self._echoed])
        if not (why or self._pending) and self.base == self.order.last and self._known >= 0:
            why = self._arrival(state, now)
        return why or self.progress.straying(state, self._settings.max_route_distance)

    def _arrival(self, state: StateMessage, now: float) -> StopReason | None:
        if not self.progress.is_at_end(state):
            return None
        self._idle_since = math.inf if state.has_order else min(self._idle_since, now)
        if now - self._idle_since > self._timeout:
            return StopReason(
                "ACTION_FAILED", "the vehicle does not report the actions at the goal"
            )
        return self.progress.arrival(state, self._settings.goal_tolerance)

    def _look_for_rejection(self, pending: _Pending, state: StateMessage) -> None:
        old = Counter(state.errors) if pending.old_errors is None else pending.old_errors
        self._pending = pending._replace(old_errors=old & Counter(state.errors))
        if errors := rejections(state, old, self.order.id, len(self._bases) - 1):
            self.ending = StopReason("REJECTED", describe_errors(errors))
            if len(self._bases) > 1:
                actions = self.order.nodes[self._bases[-2]]["actions"]
                self._channel.dialect.note_rejection(errors, [a["actionId"] for a in actions])
