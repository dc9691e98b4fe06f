"""One MQTT session, from its TCP connection to its end. No other module touches paho.

paho's own loops write to the socket from whichever thread publishes. So none of them is used:
the one thread of `broker.Broker` makes a session, and moves all its bytes in `exchange`.
"""

import select
import socket
import ssl
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from basp_planner.errors import RequestError

_KEEPALIVE = 5  # [s] of silence before a ping, and again before the session ends
_PROBE_TOPIC = "basp_planner/probe"  # a probe unsubscribes from it
_SUBSCRIPTION_REFUSED = 0x80  # the lowest of MQTT's codes for a refusal
_LONGEST_TCP_TIMEOUT = 3600.0  # [s]
_SILENT = "the broker does not answer"


class SessionError(Exception):
    """The session has ended, or could not begin. The message says why."""


@dataclass(frozen=True)
class Endpoint:
    """A broker's address, and what it takes to log in there."""

    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


def import_paho() -> Any:
    """Return paho's client module, or raise RequestError."""
    try:
        import paho.mqtt.client as mqtt
    except ImportError:
        raise RequestError(
            "paho-mqtt is missing: install python3-paho-mqtt, or the 'mqtt' extra"
        ) from None
    return mqtt


class MqttSession:
    """A paho client that connects once, and that only the thread which made it may use.

    A probe is a request that changes nothing. Its answer shows that the broker is running, and
    has read all that was sent before. The session ends if that takes over `probe_timeout` [s].
    `on_message` takes a topic, a payload, and whether the broker had retained it.
    `on_subscription` takes a topic, and whether the broker has granted it.

    Attributes:
        is_accepted: Whether the broker has accepted the connection.
        topics: Those to which it has asked to subscribe.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        probe_timeout: float,
        on_message: Callable[[str, bytes, bool], None],
        on_subscription: Callable[[str, bool], None],
    ) -> None:
        self.is_accepted = False
        self.topics: set[str] = set()
        self._on_subscription = on_subscription
        self._endpoint = endpoint
        self._probe_timeout = probe_timeout
        self._probe_id: int | None = None
        self._probe_deadline = 0.0
        self._topic_of_request: dict[int, str] = {}
        self._refusal = ""
        self._mqtt = import_paho()
        self._client = self._new_client()
        self._client.on_message = lambda _, __, message: on_message(
            message.topic, message.payload, bool(message.retain)
        )

    def _new_client(self) -> Any:
        # The callbacks take the arguments of paho 1 and 2 alike; Ubuntu 24.04 has 1.6.
        version = getattr(self._mqtt, "CallbackAPIVersion", None)
        client = self._mqtt.Client(version.VERSION2) if version else self._mqtt.Client()
        if self._endpoint.username:
            client.username_pw_set(self._endpoint.username, self._endpoint.password)
        if self._endpoint.tls:
            client.tls_set_context(self._endpoint.tls)
        client.on_socket_open = self._on_socket_open
        client.on_socket_register_write = lambda *_: None  # with this set, paho only queues
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        return client

    def connect(self) -> None:
        """Look up the host, connect and shake hands, or raise SessionError. Only this call blocks."""
        host = self._endpoint.host
        port = self._endpoint.port
        try:
            self._client.connect(host, port, _KEEPALIVE)
        except ssl.SSLCertVerificationError as error:
            raise SessionError(
                f"the certificate of the broker at {host} is not trusted: {error.verify_message}"
            ) from None
        except (OSError, UnicodeError) as error:
            how = " with TLS" if self._endpoint.tls else ""
            cause = getattr(error, "strerror", None) or error
            raise SessionError(
                f"the broker at {host} cannot be reached on port {port}{how}: {cause}"
            ) from None

    def subscribe(self, topic: str) -> None:
        """Queue a subscription."""
        self.topics.add(topic)
        _, request = self._client.subscribe(topic, qos=0)
        self._topic_of_request[request] = topic

    def unsubscribe(self, topic: str) -> None:
        """Queue the end of a subscription."""
        self.topics.discard(topic)
        self._client.unsubscribe(topic)

    def publish(self, topic: str, payload: bytes) -> None:
        """Queue a message, to be sent at most once."""
        self._client.publish(topic, payload, qos=0)

    def probe(self) -> None:
        """Queue a probe."""
        _, self._probe_id = self._client.unsubscribe(_PROBE_TOPIC)
        self._probe_deadline = time.monotonic() + self._probe_timeout

    @property
    def is_probing(self) -> bool:
        """Whether a probe has yet to be answered."""
        return self._probe_id is not None

    def exchange(self, interrupt: socket.socket, timeout: float) -> None:
        """Write what the socket takes, and read up to one packet, or raise SessionError.

        It waits for that packet for up to `timeout` [s], or until `interrupt` can be read.
        """
        self._check_probe()
        if self._client.want_write():
            self._transfer(self._client.loop_write)
        if self.is_probing:
            timeout = min(timeout, self._probe_deadline - time.monotonic())
        if self._wait_until_readable(interrupt, timeout):
            self._transfer(self._client.loop_read)
        self._check_probe()
        if self._client.loop_misc() or not self._client.socket():  # a ping went unanswered
            raise SessionError(_SILENT)

    def _wait_until_readable(self, interrupt: socket.socket, timeout: float) -> bool:
        connection = self._client.socket()
        if isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True  # TLS holds bytes that the socket no longer shows
        wanted = select.POLLIN | (select.POLLOUT if self._client.want_write() else 0)
        poll = select.poll()
        poll.register(interrupt, select.POLLIN)
        poll.register(connection, wanted)
        events = dict(poll.poll(max(timeout, 0.0) * 1000))
        return bool(events.get(connection.fileno(), 0) & ~select.POLLOUT)

    def _transfer(self, read_or_write: Callable[[], int]) -> None:
        with suppress(OSError):  # paho 1 raises those of TLS, where paho 2 returns a code
            if not read_or_write() and self._client.socket():
                return
        if self.is_accepted:
            raise SessionError("the connection to the broker was lost")
        need = "a client certificate" if self._endpoint.tls else "TLS"
        raise SessionError(self._refusal or f"the broker hung up at once; it may need {need}")

    def _check_probe(self) -> None:
        if self.is_probing and time.monotonic() > self._probe_deadline:
            raise SessionError(_SILENT)

    def disconnect(self) -> None:
        """Take leave of the broker, if that needs no waiting."""
        _discard_unsent_on_close(self._client.socket(), False)
        self._client.disconnect()
        self._client.loop_write()

    def close(self) -> None:
        """Close the socket. Unless `disconnect` came first, what has not left is discarded."""
        if connection := self._client.socket():
            with suppress(OSError):
                connection.close()

    def _on_socket_open(self, client: Any, _: Any, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        _discard_unsent_on_close(connection, True)
        # The kernel keeps the same time-out, for when this process is itself held up.
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            milliseconds = int(min(self._probe_timeout, _LONGEST_TCP_TIMEOUT) * 1000)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)

    def _on_connect(self, client: Any, _: Any, flags: Any, result: Any, *rest: Any) -> None:
        self.is_accepted = result == 0
        if not self.is_accepted:
            cause = self._mqtt.connack_string(result) if isinstance(result, int) else result
            self._refusal = f"the broker refused the connection: {cause}"

    def _on_subscribe(self, client: Any, _: Any, request: int, codes: Any, *rest: Any) -> None:
        if topic := self._topic_of_request.pop(request, None):
            values = [getattr(code, "value", code) for code in codes]
            self._on_subscription(topic, all(value < _SUBSCRIPTION_REFUSED for value in values))

    def _on_unsubscribe(self, client: Any, _: Any, request: int, *rest: Any) -> None:
        if request == self._probe_id and time.monotonic() <= self._probe_deadline:
            self._probe_id = None


def _discard_unsent_on_close(connection: socket.socket, discard: bool) -> None:
    """By default TCP goes on delivering after a close, however late."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", discard, 0))
