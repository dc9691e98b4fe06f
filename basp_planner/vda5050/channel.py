"""One vehicle's topics: what it last said, and whether it can be reached."""

import json
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.action_list_cleaner import CLEAR
from basp_planner.vda5050.dialect import Dialect
from basp_planner.vda5050.factsheet import Factsheet, parse_factsheet
from basp_planner.vda5050.factsheet_request import FactsheetRequest
from basp_planner.vda5050.ids import IdGenerator
from basp_planner.vda5050.json_object import JsonObject, printable
from basp_planner.vda5050.serializer import Json, header, instant_action
from basp_planner.vda5050.settings import BrokerSettings, MasterSettings, OrderSettings
from basp_planner.vda5050.state import StateMessage, describe_errors, parse_state
from basp_planner.vda5050.state_poller import StatePoller
from basp_planner.vda5050.transport import ReceivedMessage, Transport

_AUTOMATIC = ("AUTOMATIC", "SEMIAUTOMATIC")
_PASSING = ("INTERVENED", "STARTUP")  # modes whose end a goal waits for
_ABSENT = {
    "OFFLINE": "has gone offline",
    "CONNECTIONBROKEN": "has lost its connection",
    "CONNECTION_BROKEN": "has lost its connection",
    "HIBERNATING": "is hibernating",
}
_INCOMING = ("state", "connection", "factsheet")


class Hindrance(NamedTuple):
    """Why the vehicle gets no order now, and the time [s] at which that ends a goal."""

    why: StopReason
    deadline: float = math.inf
    grace: float = 0.0  # [s] that a new goal waits in any case, as the vehicle may just be back

    @property
    def is_absence(self) -> bool:
        """Whether the vehicle is out of reach, so that its last state may be untrue."""
        return self.why.reason == "NO_CONNECTION"


class Channel:
    """Call `receive` regularly. Times are those of one steady clock [s]."""

    def __init__(
        self,
        broker: Transport,
        orders: OrderSettings,
        settings: MasterSettings,
        now: float,
        unix_time: Callable[[], float] = time.time,
        id_seed: str | None = None,
    ) -> None:
        self.broker, self._orders, self.settings = broker, orders, settings
        self.topic = vehicle_topic(orders, broker.settings)
        self._unix_time = unix_time
        self._ids = IdGenerator(id_seed)
        self._inboxes = {name: broker.subscribe(f"{self.topic}/{name}") for name in _INCOMING}
        self._numbers = {"order": 0, "instantActions": 0}
        self._poller = StatePoller(settings.state_request_interval, orders.version, self.new_id)
        self.dialect = Dialect(orders)
        self._is_probed = False  # an instantActions message has gone out since it was last lost
        self.state: StateMessage | None = None
        self.arrival = 0.0  # of that state's message
        self.factsheet = Factsheet()
        self.ignored: dict[str, str] = {}  # why each topic's last message was
        self.heard_at = self._lost_at = self._localised_at = now
        self._connection, self._connections = "", 0
        self._is_current = False
        self.factsheet_request = FactsheetRequest(self.new_id)

    @property
    def broker_fault(self) -> str:
        """Why the broker does not carry this vehicle's messages, or ""."""
        return self.broker.fault(*(f"{self.topic}/{name}" for name in _INCOMING))

    @property
    def order_settings(self) -> OrderSettings:
        """The settings with which its messages are written now."""
        return self.dialect.applied_to(self._orders)

    @property
    def own_map(self) -> str | None:
        """The id of the map that the vehicle last said it is on."""
        return self.state.pose.level if self.state and self.state.pose else None

    @property
    def is_unheard(self) -> bool:
        """Whether nothing at all speaks against the vehicle, nor for it."""
        return self.state is None and self._connection not in _ABSENT and not self.broker_fault

    def receive(self, now: float) -> Iterator[StateMessage]:
        """Read what has arrived, and yield each new state."""
        if self._connections != self.broker.connections:
            self._connections, self._connection = self.broker.connections, ""
            self._lose(now)
            self._poller.restart()
        arrived = [
            (item, name) for name, inbox in self._inboxes.items() for item in _drained(inbox)
        ]
        for message, name in sorted(arrived):
            try:
                state = self._read(name, message, now)
                self.ignored.pop(name, None)
            except ValueError as error:
                self.ignored[name] = printable(f"a {name} message was ignored: {error}")
            else:
                if state:
                    yield state
        if self.broker_fault or self._connection in _ABSENT:
            self._lose(now)
        elif self._poller.is_overdue(now, self.factsheet):
            self._lose(self._poller.silent_since)
        elif now - self.heard_at > self.settings.state_timeout + self.factsheet.state_interval:
            self._lose(self.heard_at)

    def _read(self, name: str, message: ReceivedMessage, now: float) -> StateMessage | None:
        if not message.payload:  # it clears a retained one
            return None
        if name == "factsheet":
            self.factsheet = parse_factsheet(message.payload)
            self.factsheet_request.is_answered = True
        elif name == "connection":
            self._connection = JsonObject.of(message.payload).get("connectionState", str).upper()
            self._poller.restart()
        elif not message.retained:  # a retained state may be days old
            self._observe(parse_state(message.payload), now)
            self.arrival = message.received_at
            return self.state
        return None

    def _observe(self, state: StateMessage, now: float) -> None:
        was_legacy = self.dialect.is_legacy
        self.state = state = self.dialect.observe(state)
        self.heard_at = now
        # A broker may publish a last will after the vehicle has come back.
        self._connection, self._is_current = "ONLINE", True
        self._poller.observe(state, now)
        self.factsheet_request.observe(state)
        if self.dialect.is_legacy and not was_legacy:  # it has read none of the requests
            self._poller.restart()
            self.factsheet_request.restart()
        if state.localised or state.is_starting:
            self._localised_at = now

    def _lose(self, since: float) -> None:
        if self._is_current:
            self._is_current, self._lost_at = False, since
            self._is_probed = False
            self.factsheet_request.restart()

    def keep_in_touch(self, now: float, is_busy: bool) -> None:
        """Ask for the state and the factsheet, where that is due and allowed."""
        if (
            self.broker_fault
            or self._connection == "HIBERNATING"
            or not self._is_in_mode(_AUTOMATIC)
        ):
            self._poller.restart()
            return
        if self._is_current:
            self._ask(CLEAR, self._poller.clearing.request(now, self.factsheet))
        if is_busy or not self._is_current:
            self._ask("stateRequest", self._poller.request(now, self.factsheet))
        if self._is_current and self._poller.interval:
            self._ask("factsheetRequest", self.factsheet_request.request(now, self.factsheet))
        if self._is_current and self.dialect.is_undecided and not self._is_probed:
            # An empty list asks for nothing, and shows whether it reads the key.
            self._send_instant({"actions": []}, None)

    def _ask(self, kind: str, action_id: str | None) -> None:
        if action_id:
            self.send_action(kind, action_id)

    def _is_in_mode(self, modes: tuple[str, ...]) -> bool:
        return self.state is None or self.state.mode in modes

    @property
    def takes_instant_actions(self) -> bool:
        """Whether a cancelOrder may be sent now."""
        return not self.broker_fault and self._is_in_mode((*_AUTOMATIC, "INTERVENED"))

    @property
    def answers_requests(self) -> bool:
        """Whether it can be asked for its state, and sends it."""
        return self._poller.works is True and not self._poller.is_full(self.factsheet)

    def hindrance(self) -> Hindrance | None:
        """Return the gravest reason for which the vehicle gets no order, if there is one."""
        state = self.state
        if not (state and self._is_current):
            return self._absence()
        if state.mode not in _AUTOMATIC:
            why = StopReason("MANUAL_MODE", f"the vehicle is in operating mode {state.mode}")
            return Hindrance(why, math.inf if state.mode in _PASSING else -math.inf)
        if state.emergency_stop:
            return Hindrance(
                StopReason("EMERGENCY_STOP", f"an emergency stop is active: {state.emergency_stop}")
            )
        if fatal := [error for error in state.errors if error.level == "FATAL"]:
            return Hindrance(StopReason("VEHICLE_ERROR", describe_errors(fatal)), -math.inf)
        if not state.localised:
            why = StopReason("NO_ODOMETRY", "the vehicle does not know where it is")
            return Hindrance(why, self._localised_at + self._connection_timeout)
        if state.field_violation:
            return Hindrance(
                StopReason("FIELD_VIOLATION", "something is in the vehicle's protective field")
            )
        return Hindrance(StopReason("PAUSED", "the vehicle is paused")) if state.paused else None

    @property
    def _connection_timeout(self) -> float:
        """A vehicle that is well again may have to wait before it can say so."""
        return self.settings.connection_timeout + self.factsheet.state_interval

    def _absence(self) -> Hindrance:
        patience = self._connection_timeout
        if self.broker_fault:
            words = self.broker_fault
        elif self._connection in _ABSENT:
            words = f"the vehicle {_ABSENT[self._connection]}"
        else:
            words = self.ignored.get("state") or f"no state comes on {self.topic}/state"
            if self._connection == "ONLINE" and not self.answers_requests:
                patience = max(patience, self.settings.state_timeout)
        return Hindrance(
            StopReason("NO_CONNECTION", words), self._lost_at + patience, self.factsheet.answer_time
        )

    def new_id(self) -> str:
        """Return a new id for an order or an action, in a form that the vehicle takes."""
        return self._ids.new_id(self.factsheet)

    def message(self, topic: str, body: Json) -> bytes:
        """Return the next message of a topic. It takes its number only once it is sent."""
        fields = header(self._orders, self._numbers[topic], self._unix_time()) | body
        return json.dumps(fields, separators=(",", ":")).encode()

    def send(self, topic: str, message: bytes, is_new: bool = True) -> None:
        """Send what `message` returned."""
        self._numbers[topic] += is_new
        self.broker.send(f"{self.topic}/{topic}", message)

    def send_action(self, kind: str, action_id: str) -> None:
        """Send an instant action."""
        self._send_instant(instant_action(self.order_settings, kind, action_id), action_id)

    def _send_instant(self, body: Json, action_id: str | None) -> None:
        self._is_probed = self._is_current
        self.dialect.note_sent(action_id)
        self.send("instantActions", self.message("instantActions", body))

    def withdraw_orders(self) -> None:
        """Drop the orders that have not left yet."""
        self.broker.withdraw(f"{self.topic}/order")

    def close(self) -> None:
        """Drop the orders that have not left yet, and stop listening to the vehicle."""
        self.withdraw_orders()
        for name in _INCOMING:
            self.broker.unsubscribe(f"{self.topic}/{name}")


def vehicle_topic(orders: OrderSettings, broker: BrokerSettings) -> str:
    """Return what all of a vehicle's topics start with, such as uagv/v2/acme/agv1."""
    default_prefix = "vda5050/v3" if orders.version == "3.0" else "uagv/v2"
    return f"{broker.topic_prefix or default_prefix}/{orders.manufacturer}/{orders.serial_number}"


def _drained(inbox: deque[ReceivedMessage]) -> list[ReceivedMessage]:
    return [inbox.popleft() for _ in range(len(inbox))]
