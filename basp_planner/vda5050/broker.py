"""One connection to an MQTT broker, which any number of vehicles share.

`Broker` is the `Transport` for real networks. Its callers only fill an outbox and empty inboxes.
One network thread does all the rest, through `mqtt_session`.

A late order is dangerous, as the world may have changed since it was written. So a message leaves
only just after the broker has answered a *probe*, which shows that the broker is running.
"""

import math
import os
import socket
import ssl
import threading
import time
from collections import deque
from contextlib import closing, suppress
from typing import NamedTuple

from basp_planner.errors import RequestError, quoted
from basp_planner.vda5050.mqtt_session import Endpoint, MqttSession, SessionError, import_paho
from basp_planner.vda5050.settings import PASSWORD_VARIABLE, BrokerSettings
from basp_planner.vda5050.transport import INBOX_LENGTH, ReceivedMessage

_RECONNECT_PERIOD = 1.0  # [s] from the start of one attempt to the next, at least
_IDLE_PERIOD = 0.1  # [s] after which the network thread looks at the clock
_DEFAULT_PORT = 1883
_DEFAULT_TLS_PORT = 8883
_FLUSH_TIME = 1.0  # [s] that `close` gives the last messages
_CLOSED = "the connection to the broker has been closed"


class _Outgoing(NamedTuple):
    """A message that waits in the outbox."""

    topic: str
    payload: bytes


class Broker:
    """A connection to a broker that connects, and reconnects, by itself. Any thread may use it.

    No method but `close` waits for the network. The lock guards only the queues and the fault,
    and is never held in a call of the session. The network thread only moves bytes, so nothing
    in a message can end it.
    """

    def __init__(self, settings: BrokerSettings) -> None:
        import_paho()
        self.settings = settings
        self.connections = 0  # how often it has connected
        self._endpoint = _endpoint_of(settings)
        self._lock = threading.Lock()
        self._inboxes: dict[str, deque[ReceivedMessage]] = {}
        self._outbox: dict[_Outgoing, float] = {}  # the time [s] at which each expires
        self._unsubscribed: set[str] = set()  # topics that the session has yet to leave
        self._refused_topics: set[str] = set()
        self._fault = "not connected yet"
        self._received_count = 0
        self._closing = threading.Event()
        self._flush_deadline = math.inf
        self._wakeup = _Wakeup()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    def subscribe(self, topic: str) -> deque[ReceivedMessage]:
        """Return the inbox that fills with a topic's messages."""
        with self._lock:
            inbox = self._inboxes.setdefault(topic, deque(maxlen=INBOX_LENGTH))
        self._wakeup.set()
        return inbox

    def unsubscribe(self, topic: str) -> None:
        """StopReason filling a topic's inbox. A new subscription gets the retained message again."""
        with self._lock:
            self._inboxes.pop(topic, None)
            self._refused_topics.discard(topic)
            self._unsubscribed.add(topic)
        self._wakeup.set()

    def fault(self, *topics: str) -> str:
        """Return why messages do not flow, or those of these `topics` do not arrive, or ""."""
        with self._lock:
            if self._closing.is_set():
                return _CLOSED
            if refused := sorted(self._refused_topics.intersection(topics)):
                return f"the broker refused the subscription to {quoted(refused[0])}"
            return self._fault

    def send(self, topic: str, payload: bytes) -> None:
        """Send a message within `max_order_age`, or never.

        It waits for the answer to a probe, as a stalled broker would take it now and pass it on late.
        """
        with self._lock:
            if self._fault or self._closing.is_set():
                return
            expiry = time.monotonic() + self.settings.max_order_age
            self._outbox[_Outgoing(topic, payload)] = expiry
        self._wakeup.set()

    def withdraw(self, topic: str) -> None:
        """Drop what still waits to be sent on a topic."""
        with self._lock:
            self._outbox = {
                message: expiry
                for message, expiry in self._outbox.items()
                if message.topic != topic
            }

    def close(self) -> None:
        """Send what is waiting, if that is quickly done, and disconnect.

        Nothing can interrupt a name lookup or a handshake. A thread that is in one is left to
        end by itself, and sends nothing more.
        """
        with self._lock:
            self._flush_deadline = min(self._flush_deadline, time.monotonic() + _FLUSH_TIME)
            self._closing.set()
        self._wakeup.set()
        self._thread.join(self._flush_deadline + 2 * _IDLE_PERIOD - time.monotonic())

    # The methods below run on the network thread.

    def _run(self) -> None:
        with closing(self._wakeup):
            while not self._closing.is_set():
                next_attempt = time.monotonic() + _RECONNECT_PERIOD
                try:
                    self._run_session()
                except SessionError as error:
                    self._set_fault(str(error))
                except Exception as error:  # paho raises on some packets that break the protocol
                    self._set_fault(f"the connection to the broker failed: {quoted(error)}")
                self._closing.wait(next_attempt - time.monotonic())

    def _run_session(self) -> None:
        """Connect, and carry messages until `close`. Any failure raises."""
        session = MqttSession(
            self._endpoint, self.settings.max_order_age, self._deliver, self._note_subscription
        )
        with closing(session):
            session.connect()
            while not session.is_accepted:
                if self._closing.is_set():
                    return
                self._exchange(session)
            with self._lock:
                self.connections += 1
                self._fault = ""
            self._carry_messages(session)

    def _carry_messages(self, session: MqttSession) -> None:
        """Carry messages both ways, until `close` and then until the outbox is empty."""
        is_answer_fresh = False  # whether a probe was answered in the last exchange
        while time.monotonic() < self._flush_deadline:
            is_closing = self._closing.is_set()  # read first: no message is queued after it
            messages = self._take_outbox() if is_answer_fresh else []
            with self._lock:
                has_more = bool(self._outbox)
            self._update_subscriptions(session)
            for topic, payload in messages:
                session.publish(topic, payload)
            # A probe behind messages ends the session if they get stuck, and discards their rest.
            if (messages or has_more) and not session.is_probing:
                session.probe()
            was_probing = session.is_probing
            if is_closing and not was_probing:
                session.disconnect()
                return
            self._exchange(session)
            is_answer_fresh = was_probing and not session.is_probing

    def _update_subscriptions(self, session: MqttSession) -> None:
        with self._lock:
            old_topics = self._unsubscribed & session.topics
            new_topics = self._inboxes.keys() - (session.topics - old_topics)
            self._unsubscribed.clear()
        for topic in sorted(old_topics):
            session.unsubscribe(topic)
        for topic in sorted(new_topics):
            session.subscribe(topic)

    def _exchange(self, session: MqttSession) -> None:
        session.exchange(self._wakeup.socket, _IDLE_PERIOD)
        self._wakeup.clear()

    def _take_outbox(self) -> list[_Outgoing]:
        """Empty the outbox, and return the messages that have not expired."""
        with self._lock:
            outbox = self._outbox
            self._outbox = {}
        now = time.monotonic()
        return [message for message, expiry in outbox.items() if now <= expiry]

    def _set_fault(self, why: str) -> None:
        with self._lock:
            self._fault = why
            self._outbox = {}

    def _note_subscription(self, topic: str, is_granted: bool) -> None:
        with self._lock:
            if is_granted:
                self._refused_topics.discard(topic)
            else:
                self._refused_topics.add(topic)

    def _deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        if (inbox := self._inboxes.get(topic)) is not None:
            self._received_count += 1
            inbox.append(ReceivedMessage(self._received_count, payload, retained, time.monotonic()))


class _Wakeup:
    """An event that a thread can wait for among sockets: `socket` is readable while it is set."""

    def __init__(self) -> None:
        self.socket, self._writer = socket.socketpair()
        self._lock = threading.Lock()
        self._is_set = False

    def set(self) -> None:
        with self._lock, suppress(OSError):  # it has been closed
            if not self._is_set:
                self._writer.send(b"\0")
                self._is_set = True

    def clear(self) -> None:
        with self._lock:
            if self._is_set:
                self.socket.recv(1)
                self._is_set = False

    def close(self) -> None:
        with self._lock:
            self._writer.close()
            self.socket.close()


def _endpoint_of(settings: BrokerSettings) -> Endpoint:
    """Read the files that the settings name, or raise RequestError."""
    try:
        password = os.environ.get(PASSWORD_VARIABLE)
        if settings.password_file:
            with open(settings.password_file, encoding="utf-8-sig") as file:
                password = file.read().rstrip("\r\n")
        tls = _tls_context(settings)
    except (OSError, ValueError) as error:
        raise RequestError(
            f"password_file, ca_file, cert_file or key_file is unusable: {error}"
        ) from None
    port = settings.port or (_DEFAULT_TLS_PORT if tls else _DEFAULT_PORT)
    return Endpoint(settings.host, port, settings.username, password, tls)


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext | None:
    if not (settings.tls or settings.ca_file or settings.cert_file or settings.key_file):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # it checks the certificate and its name
    if settings.cert_file:
        context.load_cert_chain(settings.cert_file, settings.key_file)
    if settings.ca_file:
        context.load_verify_locations(settings.ca_file)
    else:
        context.load_default_certs()
    return context
