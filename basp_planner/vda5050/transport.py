"""The interface over which MQTT messages reach a vehicle's `Channel`, and leave it.

There are two transports. `broker.Broker` holds a connection of its own to an MQTT broker.
`DirectTransport` leaves the network to its user, so it also works in simulated time.
"""

import itertools
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from basp_planner.vda5050.settings import BrokerSettings

INBOX_LENGTH = 256  # unread messages that a topic keeps; older ones are dropped


class ReceivedMessage(NamedTuple):
    """An MQTT message that has arrived."""

    number: int  # rises with each message, over all topics
    payload: bytes
    retained: bool  # whether the broker had stored it before the subscription
    received_at: float = 0.0  # [s] of the steady clock


class Transport(Protocol):
    """A carrier of MQTT messages, which any number of vehicles share. No method waits, but `close`."""

    settings: BrokerSettings
    connections: int  # how often it has connected; messages may be lost between two connections

    def subscribe(self, topic: str) -> deque[ReceivedMessage]:
        """Return the inbox that fills with a topic's messages."""

    def unsubscribe(self, topic: str) -> None:
        """StopReason filling a topic's inbox."""

    def send(self, topic: str, payload: bytes) -> None:
        """Send a message soon, or never."""

    def withdraw(self, topic: str) -> None:
        """Drop the messages of a topic that have not left yet."""

    def fault(self, *topics: str) -> str:
        """Return why no messages flow, or why those of `topics` do not arrive, or else ""."""

    def close(self) -> None:
        """StopReason carrying messages for good."""


class DirectTransport:
    """A transport whose user carries the messages, through `publish` and `receive`.

    It opens no socket and starts no thread. `clock` gives the steady time [s].
    """

    def __init__(
        self,
        settings: BrokerSettings,
        publish: Callable[[str, bytes], object],
        clock: Callable[[], float],
    ) -> None:
        self.settings = settings
        self.connections = 1
        self._publish = publish
        self._clock = clock
        self._inboxes: dict[str, deque[ReceivedMessage]] = {}
        self._message_numbers = itertools.count(1)
        self._is_closed = False

    def receive(self, topic: str, payload: bytes | str) -> None:
        """Queue a message that has arrived, unless nobody subscribes to its topic.

        Any thread may call this, and so may `publish`.
        """
        inbox = self._inboxes.get(topic)
        if inbox is None or self._is_closed:
            return
        data = payload.encode(errors="replace") if isinstance(payload, str) else bytes(payload)
        inbox.append(ReceivedMessage(next(self._message_numbers), data, False, self._clock()))

    def subscribe(self, topic: str) -> deque[ReceivedMessage]:
        """Return the inbox that fills with a topic's messages."""
        return self._inboxes.setdefault(topic, deque(maxlen=INBOX_LENGTH))

    def unsubscribe(self, topic: str) -> None:
        """StopReason filling a topic's inbox."""
        self._inboxes.pop(topic, None)

    def send(self, topic: str, payload: bytes) -> None:
        """Hand a message to `publish` at once."""
        if not self._is_closed:
            self._publish(topic, payload)

    def withdraw(self, topic: str) -> None:
        """Do nothing, as no message ever waits here."""

    def fault(self, *topics: str) -> str:
        """Return "" until it is closed."""
        return "the transport has been closed" if self._is_closed else ""

    def close(self) -> None:
        """StopReason carrying messages for good."""
        self._is_closed = True
