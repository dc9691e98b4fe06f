"""One connection to an MQTT broker, which any number of vehicles share."""

import os
import socket
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from basp_planner.errors import RequestError, quoted
from basp_planner.model.settings import check, setting

PASSWORD_VARIABLE = "BASP_MQTT_PASSWORD"
_INBOX = 256  # messages a topic that wait to be read; older ones go
_PROBE = "basp_planner/probe"


@dataclass(frozen=True)
class BrokerSettings:
    """Where the broker is. The password is no parameter, as any ROS node can read those."""

    host: str = setting("localhost", "The broker's host")
    port: int | None = setting(None, "Its port; default, 1883, or 8883 with TLS", 1, 65535, int)
    topic_prefix: str | None = setting(None, "Default: uagv/v2, or vda5050/v3 for 3.0", kind=str)
    username: str | None = setting(None, "User name at the broker", kind=str)
    password_file: str | None = setting(
        None, f"File with the password; else ${PASSWORD_VARIABLE}", kind=str
    )
    tls: bool = setting(False, "Use TLS; any of the next three files turns it on too")
    ca_file: str | None = setting(None, "Certificate authority; default, the system's", kind=str)
    cert_file: str | None = setting(None, "Client certificate", kind=str)
    key_file: str | None = setting(None, "Client key", kind=str)
    max_order_age: float = setting(2.0, "An order not sent within this time is dropped [s]")

    def __post_init__(self) -> None:
        check(self)
        if not self.host or set(self.topic_prefix or "") & set("+#"):
            raise RequestError("host cannot be empty, and topic_prefix cannot hold + or #")


class Message(NamedTuple):
    """What arrived, with a `number` that rises over all topics."""

    number: int
    payload: bytes
    retained: bool
    arrival: float = 0.0  # [s] of time.monotonic


class Broker:
    """Connects, and reconnects, by itself. Any thread may use it.

    Its own thread only moves bytes, so nothing in a message can end that.
    """

    def __init__(self, settings: BrokerSettings) -> None:
        self.settings, self._lock = settings, threading.RLock()
        self.connections = 0  # how often it has connected
        self._inboxes: dict[str, deque[Message]] = {}
        self._outbox: list[tuple[str, bytes]] = []
        self._subscribing: dict[int, str] = {}
        self._refused: set[str] = set()
        self._probe: tuple[int, float] | None = None
        self._fault, self._count, self._closing = "not connected yet", 0, threading.Event()
        self._client = self._new_client()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def subscribe(self, topic: str) -> deque[Message]:
        """Return the queue that fills with a topic's messages."""
        with self._lock:
            inbox = self._inboxes.setdefault(topic, deque(maxlen=_INBOX))
            if not self._fault:
                self._subscribe(topic)
        return inbox

    def fault(self, *topics: str) -> str:
        """Return why messages do not flow, or those of these `topics` do not arrive, or ""."""
        with self._lock:
            if refused := sorted(self._refused.intersection(topics)):
                return f"the broker refused the subscription to {quoted(refused[0])}"
            return self._fault or "the broker does not answer" * self._is_stalled()

    def send(self, topic: str, payload: bytes) -> None:
        """Send a message soon, or never.

        It waits for a round trip, as a stalled broker would take it now and pass it on late.
        """
        with self._lock:
            if not self.fault() and (topic, payload) not in self._outbox:
                self._outbox.append((topic, payload))
                if not self._probe:
                    self._probe = self._client.unsubscribe(_PROBE)[1], time.monotonic()

    def withdraw(self, topic: str) -> None:
        """Drop what still waits to be sent on a topic."""
        with self._lock:
            self._outbox = [message for message in self._outbox if message[0] != topic]

    def close(self) -> None:
        """Send what is waiting, if that is quickly done, and disconnect."""
        deadline = time.monotonic() + 0.5
        while self._outbox and time.monotonic() < deadline:
            time.sleep(0.01)
        self._closing.set()
        self._client.disconnect()
        self._thread.join(1.0)

    def _new_client(self) -> Any:
        client = _client(self.settings)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_probe
        client.on_message, client.on_connect_fail = self._on_message, self._on_connect_fail
        client.reconnect_delay_set(1, 1)
        return client

    def _run(self) -> None:
        port = self.settings.port or (8883 if _uses_tls(self.settings) else 1883)
        while not self._closing.is_set():
            try:
                self._client.connect_async(self.settings.host, port, keepalive=5)
                self._client.loop_forever(retry_first_connection=True)
            except Exception as error:  # paho raises on some packets that break the protocol
                self._lose(f"the connection to the broker failed: {quoted(error)}")
            self._closing.wait(0.2)

    def _is_stalled(self) -> bool:
        probe = self._probe
        return probe is not None and time.monotonic() - probe[1] > self.settings.max_order_age

    def _lose(self, why: str) -> None:
        with self._lock:
            self._fault, self._probe, self._outbox = why, None, []

    def _subscribe(self, topic: str) -> None:
        self._subscribing[self._client.subscribe(topic, 0)[1]] = topic

    def _on_connect(self, client: Any, _: Any, flags: Any, result: Any, *rest: Any) -> None:
        if result != 0:
            self._lose(f"the broker refused the connection: {result}")
            return
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # or TCP would deliver after a long outage
            limit = int(min(self.settings.max_order_age, 3600) * 1000)
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, limit)
        with self._lock:
            self._lose("")
            self._subscribing, self.connections = {}, self.connections + 1
            for topic in self._inboxes:
                self._subscribe(topic)

    def _on_connect_fail(self, *_: Any) -> None:
        secure = ", or its certificate is not trusted" if _uses_tls(self.settings) else ""
        self._lose(f"the broker at {self.settings.host} cannot be reached{secure}")

    def _on_disconnect(self, *_: Any) -> None:
        self._lose(self._fault or "the connection to the broker was lost")

    def _on_subscribe(self, client: Any, _: Any, request: int, codes: Any, *rest: Any) -> None:
        with self._lock:
            topic = self._subscribing.pop(request, "")
            self._refused.discard(topic)
            if any(getattr(code, "value", code) >= 0x80 for code in codes):
                self._refused.add(topic)

    def _on_probe(self, client: Any, _: Any, request: int, *rest: Any) -> None:
        with self._lock:
            if self._probe and request == self._probe[0]:
                for topic, payload in [] if self._is_stalled() else self._outbox:
                    client.publish(topic, payload, qos=0)
                self._probe, self._outbox = None, []

    def _on_message(self, client: Any, _: Any, message: Any) -> None:
        if (inbox := self._inboxes.get(message.topic)) is not None:
            self._count += 1
            inbox.append(
                Message(self._count, message.payload, bool(message.retain), time.monotonic())
            )


def _uses_tls(broker: BrokerSettings) -> bool:
    return bool(broker.tls or broker.ca_file or broker.cert_file or broker.key_file)


def _client(broker: BrokerSettings) -> Any:
    try:
        import paho.mqtt.client as mqtt
    except ImportError:
        raise RequestError(
            "paho-mqtt is missing: install python3-paho-mqtt, or the 'mqtt' extra"
        ) from None
    # The callbacks take the arguments of paho 1 and 2 alike; Ubuntu 24.04 has 1.6.
    version = getattr(mqtt, "CallbackAPIVersion", None)
    client = mqtt.Client(version.VERSION2) if version else mqtt.Client()
    try:
        password = os.environ.get(PASSWORD_VARIABLE)
        if broker.password_file:
            with open(broker.password_file, encoding="utf-8-sig") as file:
                password = file.read().rstrip("\r\n")
        if broker.username:
            client.username_pw_set(broker.username, password)
        if _uses_tls(broker):
            client.tls_set(broker.ca_file, broker.cert_file, broker.key_file)
    except (OSError, ValueError) as error:
        raise RequestError(
            f"password_file, ca_file, cert_file or key_file is unusable: {error}"
        ) from None
    return client
