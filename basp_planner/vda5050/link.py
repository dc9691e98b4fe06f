"""Send orders through an MQTT broker, and follow the vehicle's state."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.settings import check, setting
from basp_planner.vda5050.order import OrderSettings, order_of
from basp_planner.vda5050.progress import Progress, progress_of

PASSWORD_VARIABLE = "BASP_MQTT_PASSWORD"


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


class Link:
    """One vehicle's connection. `report` gets an order id and its progress, from any thread."""

    def __init__(
        self, broker: BrokerSettings, orders: OrderSettings, report: Callable[[str, Progress], None]
    ) -> None:
        self._broker, self._orders, self._report = broker, orders, report
        prefix = broker.topic_prefix or ("vda5050/v3" if orders.version == "3.0" else "uagv/v2")
        self.topic = f"{prefix}/{orders.manufacturer}/{orders.serial_number}"
        self._lock = threading.RLock()
        self._waiting: tuple[Itinerary, str, float] | None = None
        self._probe: int | None = None
        self._sent: dict[str, Any] | None = None
        self._header_id = 0
        self.fault = "not connected yet"
        self.state_fault = ""
        self._client = client = _client(broker)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_connect_fail = self._on_connect_fail
        client.reconnect_delay_set(1, 2)
        port = broker.port or (8883 if _uses_tls(broker) else 1883)
        client.connect_async(broker.host, port, keepalive=5)
        client.loop_start()

    def send(self, itinerary: Itinerary, order_id: str, age: float = 0.0) -> None:
        """Send an order that was planned `age` [s] ago, in place of any that is still waiting."""
        with self._lock:
            self._waiting = itinerary, order_id, time.monotonic() + self._broker.max_order_age - age
            self._ask_broker()

    def drop_stale(self) -> None:
        """Give up on an order that has waited too long. Call this regularly."""
        with self._lock:
            if self._waiting and time.monotonic() > self._waiting[2]:
                order_id, self._waiting = self._waiting[1], None
                why = self.fault or "the broker did not answer in time"
                self._report(
                    order_id, Progress("STOPPED", "NOT_SENT", f"the order was dropped: {why}")
                )

    def close(self) -> None:
        """Disconnect."""
        self._client.disconnect()
        self._client.loop_stop()

    def _ask_broker(self) -> None:
        """Make a round trip. A stalled broker would take an order now, and pass it on late."""
        self._probe = self._client.subscribe([(f"{self.topic}/state", 0)])[1]

    def _on_connect(self, client: Any, _: Any, flags: Any, result: Any, *rest: Any) -> None:
        if result != 0:
            self.fault = f"the broker refused the connection: {result}"
            return
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # or TCP would deliver after a long outage
            limit = int(min(self._broker.max_order_age, 3600) * 1000)
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, limit)
        with self._lock:
            self.fault = ""
            self._ask_broker()

    def _on_connect_fail(self, *_: Any) -> None:
        secure = ", or its certificate is not trusted" if _uses_tls(self._broker) else ""
        self.fault = f"the broker at {self._broker.host} cannot be reached{secure}"

    def _on_disconnect(self, *_: Any) -> None:
        self.fault = self.fault or "the connection to the broker was lost"

    def _on_subscribe(self, client: Any, _: Any, request: int, *rest: Any) -> None:
        with self._lock:
            self.drop_stale()
            if self._waiting and request == self._probe:
                (itinerary, order_id, _), self._waiting = self._waiting, None
                self._sent = order_of(itinerary, self._orders, order_id, self._header_id)
                self._header_id += 1
                client.publish(f"{self.topic}/order", json.dumps(self._sent), qos=0)
                self._report(order_id, Progress("PLANNING", "", "the order was sent"))

    def _on_message(self, client: Any, _: Any, message: Any) -> None:
        order = self._sent
        try:
            progress = progress_of(message.payload, order)
        except ValueError as error:
            self.state_fault = f"a state message was ignored: {error}"
            return
        self.state_fault = ""
        self._report(order["orderId"] if order else "", progress)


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
