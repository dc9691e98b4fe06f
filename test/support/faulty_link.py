"""A TCP proxy on loopback, which cuts, stalls or slows a connection in the middle of a write."""

import math
import select
import socket
import struct
import threading
import time
from contextlib import suppress

_CHUNK = 4096  # bytes. The receive buffer is as small, so that a stall soon reaches the writer
_PERIOD = 0.01  # [s]


class FaultyLink:
    """Passes connections to its own `port` on to `target_port`. A context manager.

    A fault begins once the clients have written so many more bytes, which sets `has_failed`.
    The `victim` is the first of the `open_connections` that it hits.
    """

    def __init__(self, target_port):
        self._target = "127.0.0.1", target_port
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _CHUNK)
        self._listener.bind(("127.0.0.1", 0))
        self._listener.listen()
        self.port = self._listener.getsockname()[1]
        self.has_failed = threading.Event()
        self.open_connections, self.victim = set(), None
        self._fault, self._allowance = None, math.inf
        self._is_closed = False
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._is_closed = True
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def fail(self, fault, after=0):
        """A "cut" resets one connection. A "stall" or a "trickle" lasts until `mend`."""
        self.has_failed.clear()
        self.victim = None
        self._fault, self._allowance = fault, after

    def mend(self):
        self._allowance = math.inf

    def inject(self, data):
        """Send bytes to each client, as if from the server."""
        for client in list(self.open_connections):
            client.sendall(data)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        self.open_connections.add(client)
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not self._is_closed and self._pass_on(client, server):
                pass
        self.open_connections.discard(client)

    def _pass_on(self, client, server):
        """Move some bytes each way, and return whether the connection lives on."""
        readable, _, _ = select.select([client, server], [], [], _PERIOD)
        if server in readable:
            if not (data := server.recv(_CHUNK)):
                return False
            client.sendall(data)
        if client not in readable:
            return True
        if self._allowance <= 0:
            self.victim = self.victim or client
            self.has_failed.set()
            if self._fault == "cut":
                self.mend()
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                return False
            time.sleep(_PERIOD)
            if self._fault == "stall":
                return True
        data = client.recv(min(self._allowance, _CHUNK) if self._allowance > 0 else _CHUNK)
        self._allowance -= len(data)
        server.sendall(data)
        return bool(data)
