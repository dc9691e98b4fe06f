"""The life of one vehicle's orders, as a state machine.

    IDLE --begin--> EXECUTING --arrival or failure--> ENDED --clear--> IDLE
    any state --cancel, reset--> CANCELLING --the vehicle is at rest, or fails to cancel--> IDLE
    any state --abandon--> IDLE

The session's owner decides what to drive, how far to release it, and what to do when it has ended.
That owner is `master.control.Master` for one vehicle, or a fleet's `Vda5050Adapter`.
A pause is no state of its own, as a vehicle can be paused in any of them.
"""

import math
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto

from basp_planner.errors import RequestError
from basp_planner.model.action import Action
from basp_planner.model.drive import StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.serializer import OrderSerializer
from basp_planner.vda5050.session.cancellation import Cancellation
from basp_planner.vda5050.session.delivery import OrderDelivery
from basp_planner.vda5050.session.pause import PauseControl
from basp_planner.vda5050.state import StateMessage

_ABANDONED_ORDERS_KEPT = 16
_PAUSE_FAILED = StopReason("VEHICLE_ERROR", "the vehicle does not carry out startPause")


class SessionState(Enum):
    """What a session is doing."""

    IDLE = auto()  # it has no order, though the vehicle may have somebody else's
    EXECUTING = auto()  # its order is being sent and driven
    ENDED = auto()  # its order has succeeded or failed, and the owner has yet to act on that
    CANCELLING = auto()  # the vehicle's order, whoever gave it, is being cancelled


class OrderSession:
    """The one sender of a vehicle's orders, cancels and pauses. No method waits for the vehicle.

    In each cycle, the owner calls `receive` and `poll`, and then what the state calls for:
    `resend` and `release` while EXECUTING, or `pursue_cancellation` while CANCELLING.
    `now` is the time [s] of the channel's steady clock.

    Attributes:
        channel: The contact with the vehicle.
        state: What the session is doing.
        delivery: The present order and how far it has got. It is None while IDLE, and while an
            order that the session does not follow is being cancelled.
        last_delivery: The latest order's, which stays after its end.
    """

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.state = SessionState.IDLE
        self.delivery: OrderDelivery | None = None
        self.last_delivery: OrderDelivery | None = None
        self._cancellation: Cancellation | None = None
        self._pause = PauseControl(channel)
        self._abandoned_order_ids: deque[str] = deque(maxlen=_ABANDONED_ORDERS_KEPT)

    @property
    def is_cancelling(self) -> bool:
        """Whether the state is CANCELLING."""
        return self.state is SessionState.CANCELLING

    @property
    def is_cancel_unacknowledged(self) -> bool:
        """Whether it is CANCELLING, and the vehicle has not shown that it knows."""
        return self._cancellation is not None and not self._cancellation.is_acknowledged

    @property
    def ending(self) -> StopReason | None:
        """How the order has ended, while the state is ENDED."""
        return self.delivery.ending if self.delivery and self.state is SessionState.ENDED else None

    @property
    def vehicle_has_order(self) -> bool:
        """Whether the vehicle's last state shows an unfinished order, whoever gave it."""
        return self.channel.state is not None and self.channel.state.has_order

    # Following the vehicle.

    def receive(self, now: float) -> list[StateMessage]:
        """Read the vehicle's messages, follow the order or its cancel, and return the new states."""
        states = []

        def observe(state: StateMessage) -> None:
            states.append(state)
            if self._cancellation:
                self._cancellation.observe(state)
            if self.delivery:
                self.delivery.observe(state, now)

        self.channel.receive(now, observe)
        self._note_ending()
        return states

    def poll(self, now: float, is_busy: bool) -> None:
        """Send the channel's requests. `is_busy` says that the owner needs fresh states."""
        self.channel.poll(now, is_busy or self.is_cancelling)

    def _note_ending(self) -> None:
        """Go from EXECUTING to ENDED, if the order has ended."""
        if self.state is SessionState.EXECUTING and self._delivery.ending:
            self.state = SessionState.ENDED

    # Sending an order.

    def begin(
        self,
        order_id: str,
        itinerary: Itinerary,
        goal_actions: Sequence[Action] = (),
        prescribes_yaws: bool = False,
    ) -> Order:
        """Go from IDLE to EXECUTING with a new order, or raise RequestError. `release` sends it.

        `prescribes_yaws` says that every waypoint but the first will have a yaw.
        """
        assert self.state is SessionState.IDLE, "the last order must be cleared or cancelled first"
        channel = self.channel
        pose = channel.reported_pose
        map_id = pose.level if pose and pose.level else itinerary.frame_id
        serializer = OrderSerializer(
            channel.order_settings, channel.factsheet, channel.new_id, map_id, prescribes_yaws
        )
        order = Order(order_id, serializer, itinerary, goal_actions)
        last_sent_at = self.last_delivery.sent_at if self.last_delivery else -math.inf
        self.delivery = OrderDelivery(order, channel, last_sent_at)
        self.last_delivery = self.delivery
        self.state = SessionState.EXECUTING
        return order

    def extend(self, onward: Itinerary) -> None:
        """Add an itinerary that starts at the order's end, or raise RequestError."""
        order = self._delivery.order
        order.splice(order.last_index, onward)

    def reroute(self, index: int, onward: Itinerary, goal_actions: Sequence[Action]) -> None:
        """Replace the horizon beyond waypoint `index` by an itinerary, or raise RequestError."""
        self._delivery.order.splice(index, onward, goal_actions)
        self._delivery.invalidate_horizon()

    def resend(self, now: float) -> None:
        """Repeat a message that the vehicle has not echoed, if that is due. In the end, give up."""
        self._delivery.resend(now)
        self._note_ending()

    def release(self, now: float, base_end: int) -> None:
        """Release the order up to waypoint `base_end`, if the vehicle can take a message now."""
        self._delivery.release(now, base_end)
        self._note_ending()

    @property
    def _delivery(self) -> OrderDelivery:
        assert self.delivery, "no order has begun"
        return self.delivery

    # Leaving an order.

    def clear(self) -> None:
        """Go to IDLE, and tell the vehicle nothing. This is for an order that it no longer has."""
        self.delivery = None
        self._cancellation = None
        self.state = SessionState.IDLE

    def abandon(self) -> None:
        """Go to IDLE though the vehicle may have the order, which `cancel_if_abandoned` remembers."""
        if self.delivery:
            self.channel.withdraw_orders()
            self._abandoned_order_ids.append(self.delivery.order.id)
        self.clear()

    def cancel_if_abandoned(self) -> None:
        """Cancel the vehicle's order if it is one that was abandoned, and the vehicle is in reach."""
        state = self.channel.state
        if not (state and state.has_order and state.order_id in self._abandoned_order_ids):
            return
        if self.channel.takes_instant_actions and self.channel.is_in_contact:
            self._abandoned_order_ids.remove(state.order_id)
            self.cancel()

    def cancel(self) -> None:
        """Go to CANCELLING, and follow the order until the vehicle is at rest.

        The state stays if the vehicle is at rest with no order, and none is on its way to it.
        """
        self.channel.withdraw_orders()
        is_in_transit = self._is_order_in_transit
        if is_in_transit:  # it may yet arrive after the cancel
            self._abandoned_order_ids.append(self._delivery.order.id)
        if not self.is_cancelling and (is_in_transit or self._may_vehicle_move):
            self._start_cancelling(is_in_transit)

    def reset(self, in_doubt: bool) -> None:
        """Forget the order at once, and go to CANCELLING afresh if the vehicle may move.

        `in_doubt` says that an order which the session does not know of may be in transit.
        """
        self.channel.withdraw_orders()
        is_in_transit = in_doubt or self._is_order_in_transit
        self.delivery = None
        if is_in_transit or self._may_vehicle_move:
            self._start_cancelling(is_in_transit)
        elif not self.is_cancelling:
            self.clear()

    def pursue_cancellation(self, now: float) -> StopReason | None:
        """Send cancelOrder if that is due. Once it has ended, go to IDLE and return how it did.

        The reason is SUCCESS if the vehicle is at rest. With any other, it may drive on.
        """
        assert self._cancellation, "nothing is being cancelled"
        ending = self._cancellation.ending
        if ending:
            self.clear()
        else:
            self._cancellation.send_if_due(now)
        return ending

    def _start_cancelling(self, is_order_in_transit: bool) -> None:
        self._cancellation = Cancellation(self.channel, is_order_in_transit)
        self.state = SessionState.CANCELLING

    @property
    def _is_order_in_transit(self) -> bool:
        return self.delivery is not None and self.delivery.is_pending

    @property
    def _may_vehicle_move(self) -> bool:
        return self.channel.state is not None and self.channel.state.may_move

    # Pausing.

    def set_paused(self, is_paused: bool, now: float, braking_time: float) -> StopReason | None:
        """Pause the vehicle, or end the pause that was begun here. Call this in every cycle.

        The vehicle may take `braking_time` [s] to stop. If it does not pause, the session cancels
        its order, and returns the reason.
        """
        if not (self.channel.is_in_contact or self.channel.is_unheard):
            return None
        if not is_paused and self.is_cancel_unacknowledged:
            return None  # it would set off on the order that is being cancelled
        may_move = self.delivery is not None or self._may_vehicle_move
        self._pause.update(is_paused and (may_move or self._pause.is_requested), now)
        has_order = self.delivery is not None or self.vehicle_has_order
        if has_order and not self.is_cancelling and self._pause.has_failed(now, braking_time):
            self.cancel()
            return _PAUSE_FAILED
        return None

    def end_any_pause(self) -> None:
        """Have `set_paused(False)` also end the present pause if someone else began it."""
        self._pause.end_any_pause()


def unwritable_order(error: RequestError) -> StopReason:
    """Return why a drive ends, for an error from `begin`, `extend` or `reroute`."""
    return StopReason("BAD_TRAJECTORY", f"no order can be written: {error}")
