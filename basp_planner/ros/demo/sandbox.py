"""Run our nodes as child processes in a private, loopback-only ROS domain, and talk to them."""

import json
import os
import random
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from ament_index_python.packages import get_package_prefix
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

T = TypeVar("T")


def _free_domain() -> int:
    """Return a domain other than the user's whose discovery ports nobody on this machine holds."""
    for domain in random.SystemRandom().sample(range(1, 101), 100):
        try:
            for port in range(7410 + 250 * domain, 7450 + 250 * domain, 2):
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            continue
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            return domain
    raise RuntimeError("every ROS domain from 1 to 100 is in use")


class Sandbox:
    """A context manager. `node` is a client node that spins in the background."""

    def __init__(self) -> None:
        self._dropped = 0  # responses that the nodes could not deliver
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
            os.environ.pop(name, None)
        if os.environ.get("ROS_DISTRO") == "humble":  # it knows no discovery range
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        self._folder = tempfile.TemporaryDirectory(prefix="basp_")
        self.home, domain = Path(self._folder.name), _free_domain()
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_HOME": str(self.home)}
        self._logs: dict[subprocess.Popen[bytes], Path] = {}
        self._clients: dict[str, Any] = {}
        self._context = rclpy.Context()
        quiet = ["--ros-args", "--disable-external-lib-logs"]
        rclpy.init(
            args=quiet,
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node(
            "basp_client", context=self._context, start_parameter_services=False
        )
        self._closing = threading.Event()
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._spinner = threading.Thread(target=self._spin, daemon=True)
        self._spinner.start()

    def _spin(self) -> None:
        while not self._closing.is_set():
            self._executor.spin_once(timeout_sec=0.05)
        self._executor.shutdown()

    def __enter__(self) -> "Sandbox":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._logs:
            process.send_signal(signal.SIGINT)
        for process in self._logs:
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._closing.set()
        self._spinner.join()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context, uninstall_handlers=False)
        self._folder.cleanup()

    def start(
        self,
        executable: str,
        parameters: dict[str, Any] | None = None,
        namespace: str = "",
        arguments: tuple[str, ...] = (),
    ) -> subprocess.Popen[bytes]:
        """Start one of the package's nodes, with further ROS `arguments`."""
        command = [
            f"{get_package_prefix('basp_planner')}/lib/basp_planner/{executable}",
            "--ros-args",
            *arguments,
        ]
        command += ["-r", f"__ns:=/{namespace}"]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={json.dumps(value, default=str, ensure_ascii=False)}"]
        return self.spawn(command)

    def spawn(self, command: list[str]) -> subprocess.Popen[bytes]:
        """Start any command in the domain. It is ended with the sandbox."""
        log = self.home / f"process_{len(self._logs)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        self._logs[process] = log
        return process

    def log(self, process: subprocess.Popen[bytes] | None = None) -> str:
        """Return what one process, or all of them, printed."""
        return "".join(
            path.read_text(errors="replace")
            for key, path in self._logs.items()
            if process in (None, key)
        )

    def until(self, condition: Callable[[], T], what: str, timeout: float = 90.0) -> T:
        """Return `condition()` once it is true, or raise TimeoutError."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"gave up waiting for {what}; the nodes said:\n{self.log()[-4000:]}"
                )
            time.sleep(0.01)
        return result

    def wait(self, future: Any, what: str, timeout: float = 90.0) -> Any:
        """Return the result of an rclpy future."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        self.until(lambda: done.wait(0.1) or future.done(), what, timeout)
        return future.result()

    def client(self, kind: Any, name: str) -> Any:
        """Return a client of a service, once that is there."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.until(self._clients[name].service_is_ready, f"the service {name}")
        return self._clients[name]

    def action(self, kind: Any, name: str) -> ActionClient:
        """Return a client of an action.

        The spinning thread makes it, as it joins its node before it is ready to be waited on.
        """
        making = self._executor.create_task(ActionClient, self.node, kind, name)
        return self.wait(making, f"a client of {name}")

    def call(self, kind: Any, name: str, /, **fields: Any) -> Any:
        """Call a service and return its response. Ask again if DDS says that it has dropped that."""
        client, request = self.client(kind, name), kind.Request(**fields)
        future, done = client.call_async(request), threading.Event()
        future.add_done_callback(lambda _: done.set())
        self.until(
            lambda: done.wait(1.0) or future.done() or self._has_dropped_a_response(),
            f"an answer from {name}",
        )
        if future.done():
            return future.result()
        return self.wait(client.call_async(request), f"an answer from {name}")

    def _has_dropped_a_response(self) -> bool:
        """Whether a node has just logged that. Fast DDS gives a new client 0.1 s to be connected."""
        before, self._dropped = self._dropped, self.log().count("failed to send response")
        return self._dropped > before

    def listen(self, kind: Any, topic: str, qos: Any = 100) -> list[Any]:
        """Return a list that fills with a topic's messages."""
        messages: list[Any] = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages
