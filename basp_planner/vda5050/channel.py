"""One vehicle's MQTT topics: what it last said, whether it can be reached, and sending to it.

A channel lies between a `Transport` and an `OrderSession`. It knows nothing of any particular
order. It asks for the vehicle's state and factsheet by itself, and numbers each message's header.
"""

import json
import time
from collections.abc import Callable

from basp_planner.model.drive import StopReason
from basp_planner.model.pose import Pose
from basp_planner.vda5050.action_list_cleaner import CLEAR_ACTION
from basp_planner.vda5050.dialect import Dialect
from basp_planner.vda5050.factsheet import Factsheet, parse_factsheet
from basp_planner.vda5050.factsheet_request import FactsheetRequest
from basp_planner.vda5050.hindrance import AUTOMATIC_MODES, Hindrance, hindrance_in
from basp_planner.vda5050.ids import IdGenerator
from basp_planner.vda5050.json_object import JsonObject, printable
from basp_planner.vda5050.serializer import Json, header, instant_action
from basp_planner.vda5050.settings import BrokerSettings, MasterSettings, OrderSettings
from basp_planner.vda5050.state import StateMessage, parse_state
from basp_planner.vda5050.state_poller import StatePoller
from basp_planner.vda5050.transport import ReceivedMessage, Transport

_INCOMING_SUBTOPICS = ("state", "connection", "factsheet")
# The values of connectionState in which a vehicle cannot be reached, and what each says of it.
_OFFLINE_STATES = {
    "OFFLINE": "has gone offline",
    "CONNECTIONBROKEN": "has lost its connection",
    "CONNECTION_BROKEN": "has lost its connection",
    "HIBERNATING": "is hibernating",
}


class Channel:
    """The two-way contact with one vehicle. Call `receive` and `poll` regularly, from one thread.

    `now` is always the time [s] of one steady clock. `unix_time` is for the headers of messages.
    With an `id_seed`, the ids of orders and actions are repeatable, as `IdGenerator` describes.

    Attributes:
        topic: What all of the vehicle's topics start with.
        settings: How long to wait for the vehicle, and how far it may stray.
        dialect: The departures from the standard that the vehicle has shown.
        state: Its last state, however old, or None before the first.
        is_in_contact: Whether the vehicle is in reach, so that this state can be taken as true.
        state_received_at: The time at which the transport received that state.
        heard_at: The time at which that state was read here, or at which the channel began.
        factsheet: Its factsheet, or one with no limits until that comes.
        factsheet_request: The request for that factsheet.
        ignored: Why the last message of a subtopic was ignored, by subtopic.
    """

    def __init__(
        self,
        transport: Transport,
        order_settings: OrderSettings,
        settings: MasterSettings,
        now: float,
        unix_time: Callable[[], float] = time.time,
        id_seed: str | None = None,
    ) -> None:
        self.topic = vehicle_topic(order_settings, transport.settings)
        self.settings = settings
        self.dialect = Dialect(order_settings)
        self.state: StateMessage | None = None
        self.is_in_contact = False
        self.state_received_at = 0.0
        self.heard_at = now
        self.factsheet = Factsheet()
        self.factsheet_request = FactsheetRequest(self.new_id)
        self.ignored: dict[str, str] = {}

        self._transport = transport
        self._order_settings = order_settings
        self._unix_time = unix_time
        self._ids = IdGenerator(id_seed, unix_time)
        self._inboxes = {
            subtopic: transport.subscribe(f"{self.topic}/{subtopic}")
            for subtopic in _INCOMING_SUBTOPICS
        }
        self._header_ids = {"order": 0, "instantActions": 0}  # the next of each subtopic
        self._poller = StatePoller(
            settings.state_request_interval, order_settings.version, self.new_id
        )
        self._transport_connections = 0
        self._connection_state = ""  # as on the vehicle's `connection` topic; "" if unknown
        self._lost_at = now
        self._localised_at = now
        self._has_sent_instant_actions = False  # since the contact was last lost

    @property
    def broker_fault(self) -> str:
        """Why the broker does not carry this vehicle's messages, or ""."""
        return self._transport.fault(*(f"{self.topic}/{name}" for name in _INCOMING_SUBTOPICS))

    @property
    def order_settings(self) -> OrderSettings:
        """The settings with which the vehicle's messages are written now, in its dialect."""
        return self.dialect.applied_to(self._order_settings)

    @property
    def reported_pose(self) -> Pose | None:
        """Where the vehicle last said it is. The level is the id of its map."""
        return self.state.pose if self.state else None

    @property
    def is_unheard(self) -> bool:
        """Whether the vehicle has never sent a state, though nothing says that it is away."""
        is_offline = self._connection_state in _OFFLINE_STATES
        return self.state is None and not is_offline and not self.broker_fault

    @property
    def is_automatic(self) -> bool:
        """Whether the vehicle is in an automatic mode, as it is taken to be before its first state."""
        return self.state is None or self.state.mode in AUTOMATIC_MODES

    @property
    def takes_instant_actions(self) -> bool:
        """Whether cancelOrder, startPause or stopPause may be sent now."""
        is_intervened = self.state is not None and self.state.mode == "INTERVENED"
        return not self.broker_fault and (self.is_automatic or is_intervened)

    @property
    def answers_requests(self) -> bool:
        """Whether the vehicle can be asked for its state, and sends it."""
        return self._poller.is_supported is True and not self._poller.is_list_full(self.factsheet)

    @property
    def order_timeout(self) -> float:
        """The time [s] that the vehicle has to confirm an order or an instant action."""
        return self.settings.order_timeout + self.factsheet.state_interval

    def hindrance(self) -> Hindrance | None:
        """Return the gravest reason for which the vehicle gets no order, if there is one."""
        # A vehicle that is well again may have to wait for its state interval before it can say so.
        timeout = self.settings.connection_timeout + self.factsheet.state_interval
        if self.state and self.is_in_contact:
            return hindrance_in(self.state, self._localised_at + timeout)
        if self.broker_fault:
            message = self.broker_fault
        elif self._connection_state in _OFFLINE_STATES:
            message = f"the vehicle {_OFFLINE_STATES[self._connection_state]}"
        else:
            message = self.ignored.get("state") or f"no state comes on {self.topic}/state"
            if self._connection_state == "ONLINE" and not self.answers_requests:
                timeout = max(timeout, self.settings.state_timeout)
        why = StopReason("NO_CONNECTION", message)
        return Hindrance(why, self._lost_at + timeout, self.factsheet.answer_time)

    def receive(self, now: float, on_state: Callable[[StateMessage], None]) -> None:
        """Read what has arrived, in order, and pass each new state to `on_state`."""
        if self._transport_connections != self._transport.connections:
            self._transport_connections = self._transport.connections
            self._connection_state = ""
            self._lose_contact(now)
            self._poller.restart()
        for message, subtopic in self._take_messages():
            try:
                state = self._read(subtopic, message, now)
            except ValueError as error:
                self.ignored[subtopic] = printable(f"a {subtopic} message was ignored: {error}")
                continue
            self.ignored.pop(subtopic, None)
            if state:
                on_state(state)
        self._check_contact(now)

    def _take_messages(self) -> list[tuple[ReceivedMessage, str]]:
        """Empty the inboxes, and return their messages with their subtopics, the oldest first."""
        return sorted(
            (inbox.popleft(), subtopic)
            for subtopic, inbox in self._inboxes.items()
            for _ in range(len(inbox))
        )

    def _read(self, subtopic: str, message: ReceivedMessage, now: float) -> StateMessage | None:
        """Take in one message, and return it if it is a new state. Raise ValueError if malformed."""
        if not message.payload:  # it only clears a retained message
            return None
        if subtopic == "factsheet":
            self.factsheet = parse_factsheet(message.payload)
            self.factsheet_request.is_answered = True
        elif subtopic == "connection":
            connection = JsonObject.parse(message.payload)
            self._connection_state = connection.get("connectionState", str).upper()
            self._poller.restart()
        elif not message.retained:  # a retained state may be days old
            self._observe(parse_state(message.payload), now)
            self.state_received_at = message.received_at
            return self.state
        return None

    def _observe(self, state: StateMessage, now: float) -> None:
        was_legacy = self.dialect.is_legacy
        state = self.dialect.observe(state)
        self.state = state
        self.heard_at = now
        # A state overrules a last will, which a broker may publish after the vehicle has come back.
        self._connection_state = "ONLINE"
        self.is_in_contact = True
        self._poller.observe(state, now)
        self.factsheet_request.observe(state)
        if self.dialect.is_legacy and not was_legacy:  # it has read none of the requests
            self._poller.restart()
            self.factsheet_request.restart()
        if state.localised or state.is_starting:
            self._localised_at = now

    def _check_contact(self, now: float) -> None:
        if self.broker_fault or self._connection_state in _OFFLINE_STATES:
            self._lose_contact(now)
        elif self._poller.is_overdue(now, self.factsheet):
            self._lose_contact(self._poller.silent_since)
        elif now - self.heard_at > self.settings.state_timeout + self.factsheet.state_interval:
            self._lose_contact(self.heard_at)

    def _lose_contact(self, since: float) -> None:
        if self.is_in_contact:
            self.is_in_contact = False
            self._lost_at = since
            self._has_sent_instant_actions = False
            self.factsheet_request.restart()

    def poll(self, now: float, is_busy: bool) -> None:
        """Send the requests that are due. Only a busy or lost vehicle is asked for its state."""
        if self.broker_fault or self._connection_state == "HIBERNATING" or not self.is_automatic:
            self._poller.restart()
            return
        if self.is_in_contact:
            self._request(CLEAR_ACTION, self._poller.cleaner.next_request(now, self.factsheet))
        if is_busy or not self.is_in_contact:
            self._request("stateRequest", self._poller.next_request(now, self.factsheet))
        if not self.is_in_contact:
            return
        if self._poller.interval:
            action_id = self.factsheet_request.next_request(now, self.factsheet)
            self._request("factsheetRequest", action_id)
        if self.dialect.is_undecided and not self._has_sent_instant_actions:
            # An empty list asks for nothing, and shows whether the vehicle reads the key.
            self._send_instant_actions({"actions": []}, None)

    def _request(self, action_type: str, action_id: str | None) -> None:
        if action_id:
            self.send_action(action_type, action_id)

    def new_id(self) -> str:
        """Return a new id for an order or an action, in a form that the vehicle takes."""
        return self._ids.new_id(self.factsheet)

    def encode(self, subtopic: str, body: Json) -> bytes:
        """Return the next message of a subtopic. Its headerId is used up only when it is sent."""
        fields = header(self._order_settings, self._header_ids[subtopic], self._unix_time()) | body
        return json.dumps(fields, separators=(",", ":")).encode()

    def send(self, subtopic: str, message: bytes) -> None:
        """Send what `encode` has just returned."""
        self._header_ids[subtopic] += 1
        self.resend(subtopic, message)

    def resend(self, subtopic: str, message: bytes) -> None:
        """Send a message again, unchanged."""
        self._transport.send(f"{self.topic}/{subtopic}", message)

    def send_action(self, action_type: str, action_id: str) -> None:
        """Send an instant action once."""
        body = instant_action(self.order_settings, action_type, action_id)
        self._send_instant_actions(body, action_id)

    def _send_instant_actions(self, body: Json, action_id: str | None) -> None:
        self._has_sent_instant_actions = self.is_in_contact
        self.dialect.note_sent(action_id)
        self.send("instantActions", self.encode("instantActions", body))

    def withdraw_orders(self) -> None:
        """Drop the order messages that have not left yet."""
        self._transport.withdraw(f"{self.topic}/order")

    def close(self) -> None:
        """Drop the order messages that have not left yet, and stop listening to the vehicle."""
        self.withdraw_orders()
        for subtopic in _INCOMING_SUBTOPICS:
            self._transport.unsubscribe(f"{self.topic}/{subtopic}")


def vehicle_topic(orders: OrderSettings, broker: BrokerSettings) -> str:
    """Return what all of a vehicle's topics start with, such as uagv/v2/acme/agv1."""
    default_prefix = "vda5050/v3" if orders.version == "3.0" else "uagv/v2"
    return f"{broker.topic_prefix or default_prefix}/{orders.manufacturer}/{orders.serial_number}"
