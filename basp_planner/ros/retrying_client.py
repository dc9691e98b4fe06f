"""Call a ROS service, and repeat the request where DDS may have lost it or its response.

Services are reliable only once the client and the server have discovered each other, and
`service_is_ready` does not prove that:

- It tells only what the client has discovered. Fast DDS drops a response if the server has not found
  the client 0.1 s after it has handled the request.
- A server that was killed counts as ready until its lease runs out, so a request that is meant for
  its successor can go to nobody.

The only proof of a connection is a response. So until the present server has answered once, a
request is repeated, with a wait that doubles. After that it is sent once, however long it takes.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.task import Future


class RetryingClient:
    """A service client for requests that do no harm if they are carried out twice.

    Attributes:
        rclpy_client: The client that sends them.
        first_wait: The time [s] before a request is first repeated.
        server_number: It rises with each `expect_new_server`.
        answering_server: The number of the newest server that is known to have answered.
    """

    def __init__(self, node: Node, service_type: Any, name: str, first_wait: float) -> None:
        self.rclpy_client = node.create_client(service_type, name)
        self.first_wait = first_wait
        self.server_number = 1
        self.answering_server = 0

    def expect_new_server(self) -> None:
        """Note that the server may have restarted, so that earlier responses prove nothing."""
        self.server_number += 1

    def call(self, request: Any, on_response: Callable[[Any], None]) -> "ServiceCall":
        """Begin a call. Its `poll` must be called regularly while it is open."""
        call = ServiceCall(self, request, on_response)
        call.poll()
        return call


class _Attempt(NamedTuple):
    """One sending of a request."""

    future: Future
    server_number: int  # of the client, at that time
    was_connected: bool  # whether that server had already answered the client
    repeat_at: float  # [s] of `time.monotonic`


class ServiceCall:
    """One request of a RetryingClient. It is open until it is answered or cancelled.

    `on_response` gets the first response, on the thread that spins the node.
    """

    def __init__(
        self, client: RetryingClient, request: Any, on_response: Callable[[Any], None]
    ) -> None:
        self.is_open = True
        self._on_response = on_response
        self._client = client
        self._request = request
        self._attempts: list[_Attempt] = []

    def poll(self) -> None:
        """Send the request if the service is there, and it has not been sent or may be lost."""
        if self.is_open and self._is_due() and self._client.rclpy_client.service_is_ready():
            self._send()

    def cancel(self) -> None:
        """Send no more, and ignore any response. The server may still carry the request out."""
        self.is_open = False
        for attempt in self._attempts:
            self._client.rclpy_client.remove_pending_request(attempt.future)

    def _is_due(self) -> bool:
        if not self._attempts:
            return True
        last = self._attempts[-1]
        if last.server_number != self._client.server_number:
            return True
        return not last.was_connected and time.monotonic() >= last.repeat_at

    def _send(self) -> None:
        client = self._client
        server = client.server_number
        earlier_attempts = sum(1 for attempt in self._attempts if attempt.server_number == server)
        was_connected = client.answering_server == server
        repeat_at = time.monotonic() + client.first_wait * 2**earlier_attempts
        future = client.rclpy_client.call_async(self._request)
        self._attempts.append(_Attempt(future, server, was_connected, repeat_at))
        future.add_done_callback(lambda done: self._on_attempt_done(done, server))

    def _on_attempt_done(self, future: Future, server: int) -> None:
        self._client.answering_server = max(self._client.answering_server, server)
        if self.is_open:
            self.cancel()  # the other attempts
            self._on_response(future.result())
