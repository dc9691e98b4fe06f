"""Run our nodes as child processes in a private ROS domain, and talk to them from plain code.

The demo and the tests use this in place of `ros2 launch`, which the PyPI builds of ROS lack. DDS
stays on the loopback interface, so nothing here can reach a real vehicle.
"""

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
from rcl_interfaces.srv import GetParameterTypes
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from basp_planner.ros.demo.action_client import ThreadSafeActionClient
from basp_planner.ros.retrying_client import RetryingClient

Result = TypeVar("Result")
Process = subprocess.Popen[bytes]

_TIMEOUT = 90.0  # [s] for anything that is waited for
_POLL_PERIOD = 0.01  # [s]
_SPIN_TIMEOUT = 0.05  # [s]
_EXIT_TIMEOUT = 5.0  # [s] after Ctrl-C, before a process is killed
_FIRST_WAIT = 2.0  # [s] before a request that may have been lost is repeated
_HANDSHAKE_FIRST_WAIT = 0.2  # [s] the same for a request that does nothing
_LOG_TAIL = 4000  # characters of the logs that a TimeoutError quotes

# DDS gives each domain 250 UDP ports. Its participants take pairs of them, from the tenth on.
_DOMAINS = range(1, 101)
_FIRST_PARTICIPANT_PORT = 7410  # of domain 0
_PORTS_PER_DOMAIN = 250
_PARTICIPANTS_CHECKED = 20


class Sandbox:
    """A private ROS domain. Leaving it as a context manager ends every process that it started.

    Every method that waits raises TimeoutError in the end, with the last of the processes' logs.

    Attributes:
        node: This process's own node, which a background thread spins.
        home: A temporary folder, which is the processes' ROS_HOME.
        environment: The environment variables of the processes that are started from now on.
    """

    def __init__(self) -> None:
        _keep_dds_on_loopback()
        domain = _free_domain()
        self._folder = tempfile.TemporaryDirectory(prefix="basp_")
        self.home = Path(self._folder.name)
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_HOME": str(self.home)}
        self._log_files: dict[Process, Path] = {}
        self._clients: dict[str, RetryingClient] = {}  # by the service's name
        self._context = rclpy.Context()
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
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

    def __enter__(self) -> "Sandbox":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._log_files:
            process.send_signal(signal.SIGINT)
        for process in self._log_files:
            try:
                process.wait(_EXIT_TIMEOUT)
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
    ) -> Process:
        """Start one of the package's nodes, with further ROS `arguments`. This does not wait for it."""
        program = Path(get_package_prefix("basp_planner"), "lib", "basp_planner", executable)
        command = [str(program), "--ros-args", *arguments, "-r", f"__ns:=/{namespace}"]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={json.dumps(value, default=str, ensure_ascii=False)}"]
        return self.spawn(command)

    def spawn(self, command: list[str]) -> Process:
        """Start any command in the domain."""
        log_file = self.home / f"process_{len(self._log_files)}.log"
        with log_file.open("wb") as output:
            process = subprocess.Popen(
                command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        self._log_files[process] = log_file
        for client in list(self._clients.values()):  # it may take the place of their server
            client.expect_new_server()
        return process

    def log(self, process: Process | None = None) -> str:
        """Return what one process has printed, or all of them."""
        files = list(self._log_files.values()) if process is None else [self._log_files[process]]
        return "".join(file.read_text(errors="replace") for file in files)

    def until(
        self, condition: Callable[[], Result], what: str, timeout: float = _TIMEOUT
    ) -> Result:
        """Return the value of `condition()` once it is true. `what` names it in the error."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                log = self.log()[-_LOG_TAIL:]
                raise TimeoutError(f"gave up waiting for {what}; the nodes said:\n{log}")
            time.sleep(_POLL_PERIOD)
        return result

    def wait(self, future: Any, what: str, timeout: float = _TIMEOUT) -> Any:
        """Return the result of an rclpy future."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        self.until(lambda: done.wait(_SPIN_TIMEOUT) or future.done(), what, timeout)
        return future.result()

    def listen(self, message_type: Any, topic: str, qos: Any = 100) -> list[Any]:
        """Subscribe to a topic, and return a list that fills with its messages."""
        messages: list[Any] = []
        # rclpy inspects the callback's signature, which `list.append` lacks.
        self.node.create_subscription(
            message_type, topic, lambda message: messages.append(message), qos
        )
        return messages

    def call(self, service_type: Any, name: str, /, **fields: Any) -> Any:
        """Call a service, and return its response.

        The request must be safe to repeat: see `retrying_client` for when that happens.
        """
        return self._call(self._retrying_client(service_type, name), service_type.Request(**fields))

    def client(self, service_type: Any, name: str) -> Any:
        """Return the rclpy client of a service, once that is there. It repeats no request."""
        client = self._retrying_client(service_type, name).rclpy_client
        self.until(client.service_is_ready, f"the service {name}")
        return client

    def action(self, action_type: Any, name: str) -> ActionClient:
        """Return a new client of an action. Use `handshake` before its first goal."""
        # The spinning thread makes it, as it joins its node before it is ready to be waited on.
        creation = self._executor.create_task(ThreadSafeActionClient, self.node, action_type, name)
        return self.wait(creation, f"a client of {name}")

    def handshake(self, node_name: str) -> None:
        """Wait until a node has discovered every publisher, subscription and client made so far.

        Use it before something that cannot be repeated, such as a goal. It calls one of the node's
        parameter services through a new client. DDS announces a process's endpoints reliably and
        in order, so a node that can answer this client knows all the earlier ones.
        """
        name = f"{node_name}/get_parameter_types"
        client = RetryingClient(self.node, GetParameterTypes, name, _HANDSHAKE_FIRST_WAIT)
        self._call(client, GetParameterTypes.Request())

    def _retrying_client(self, service_type: Any, name: str) -> RetryingClient:
        name = name.removeprefix("/")
        if name not in self._clients:
            self._clients[name] = RetryingClient(self.node, service_type, name, _FIRST_WAIT)
        return self._clients[name]

    def _call(self, client: RetryingClient, request: Any) -> Any:
        responses = []
        answered = threading.Event()

        def keep(response: Any) -> None:
            responses.append(response)
            answered.set()

        def is_answered() -> bool:
            call.poll()
            return answered.wait(_SPIN_TIMEOUT)

        call = client.call(request, keep)
        self.until(is_answered, f"an answer from {client.rclpy_client.srv_name}")
        return responses[0]

    def _spin(self) -> None:
        while not self._closing.is_set():
            self._executor.spin_once(timeout_sec=_SPIN_TIMEOUT)
        self._executor.shutdown()


def _keep_dds_on_loopback() -> None:
    """Set this process's environment, which its children inherit."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":  # it knows no discovery range
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def _free_domain() -> int:
    """Return a domain that is not the user's own, and that no process on this machine is in."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) != os.environ.get("ROS_DOMAIN_ID") and _is_unused(domain):
            return domain
    raise RuntimeError("every ROS domain from 1 to 100 is in use")


def _is_unused(domain: int) -> bool:
    first_port = _FIRST_PARTICIPANT_PORT + _PORTS_PER_DOMAIN * domain
    try:
        for participant in range(_PARTICIPANTS_CHECKED):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", first_port + 2 * participant))
    except OSError:
        return False
    return True
