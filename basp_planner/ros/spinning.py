"""Spin a node from the start of its process to the end, in place of `rclpy.spin`.

Every node's `main` calls `spin_node`, which adds what a node that moves a vehicle needs:

- A bad parameter ends the process with a message and status 2, and no traceback.
- An exception in a callback is logged, and the node goes on.
- After Ctrl-C, SIGTERM or SIGHUP the node can still publish, to stop its vehicle and end its goals.
- A shutdown that hangs is cut short, with the stack of each thread and status 1.
"""

import faulthandler
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import NoReturn, Protocol

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from basp_planner.errors import BaspError
from basp_planner.ros.parameters import warn_of_ignored_parameters
from basp_planner.ros.threaded_spinner import ThreadedSpinner

_CANNOT_RUN = 2  # the exit status
_SPIN_TIMEOUT = 0.2  # [s] between checks for a signal, while the node is idle
_LINGER_TIME = 0.5  # [s] DDS may drop the last messages of a process that exits at once
_LINGER_SPIN_TIMEOUT = 0.05  # [s]
_SHUTDOWN_TIMEOUT = 10.0  # [s]


class FatalNodeError(BaspError):
    """An error in a callback that ends the node with status 2. It works on single-threaded nodes."""


class Closable(Protocol):
    """A part of a node that has messages to send at shutdown, such as an action server."""

    @property
    def is_busy(self) -> bool:
        """Whether anyone is waiting for such a message."""

    def close(self) -> None:
        """Send them, and take on no more work."""


_closables: list[Closable] = []


def close_on_shutdown(closable: Closable) -> None:
    """Close a part after the node itself. If it was busy, the process stays until its messages are out."""
    _closables.append(closable)


def spin_node(make_node: Callable[[], Node], threads: int = 1) -> int:
    """Make a node, and spin it until a signal. Up to `threads` callbacks run at once.

    At shutdown the node's `close` method is called, if it has one. After that the node may still
    answer services, but gets no more timer callbacks, messages or responses.

    This returns an exit status only if the node cannot start. Otherwise it ends the process itself.
    """
    logging.basicConfig(format="[%(levelname)s] [%(name)s]: %(message)s")
    _on_signals(lambda: _exit_now(0))  # starting may take a minute, and leaves nothing to undo
    try:
        _init_rclpy()
        node = make_node()
    except (BaspError, ParameterException) as error:
        logging.getLogger("basp_planner").error("%s", error)
        return _CANNOT_RUN
    warn_of_ignored_parameters(node)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    status = _spin_until_signal(node, executor, threads)
    _close(node, executor)
    _start_shutdown_watchdog()
    node.destroy_node()
    rclpy.shutdown()
    return _exit_now(status)


def _init_rclpy() -> None:
    try:
        # rclpy's own signal handlers shut the context down, and then a node cannot publish.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # rclpy has no public names for its subclasses
        raise BaspError(f"ROS cannot start with these arguments: {error}") from None


def _spin_until_signal(node: Node, executor: Executor, threads: int) -> int:
    """Return the exit status."""
    stop = threading.Event()

    def begin_shutdown() -> None:
        # Under `ros2 launch` Ctrl-C comes twice. `stop.set` takes a lock, so it must not nest.
        _on_signals(lambda: None)
        _start_shutdown_watchdog()
        stop.set()

    _on_signals(begin_shutdown)
    if threads > 1:
        ThreadedSpinner(executor, threads, stop, lambda: _log_exception(node)).spin()
        return 0
    try:
        while not stop.is_set():
            _spin_once(node, executor, _SPIN_TIMEOUT)
    except FatalNodeError as error:
        node.get_logger().error(str(error))
        return _CANNOT_RUN
    return 0


def _on_signals(handler: Callable[[], object]) -> None:
    """Call `handler` for each signal that asks the process to end."""
    signals = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup has it ignored
        signals.append(signal.SIGHUP)
    for number in signals:
        signal.signal(number, lambda *_: handler())


def _start_shutdown_watchdog() -> None:
    """End the process after a while, even if it is stuck in a call that holds the GIL."""
    faulthandler.dump_traceback_later(_SHUTDOWN_TIMEOUT, exit=True)


def _spin_once(node: Node, executor: Executor, timeout: float) -> None:
    try:
        executor.spin_once(timeout_sec=timeout)
    except FatalNodeError:
        raise
    except Exception:
        _log_exception(node)


def _log_exception(node: Node) -> None:
    """Log the exception that is being handled."""
    node.get_logger().error(traceback.format_exc())


def _close(node: Node, executor: Executor) -> None:
    """Close the node and its parts, and see their last messages out."""
    was_busy = any(closable.is_busy for closable in _closables)
    if hasattr(node, "close"):
        node.close()
    for closable in _closables:
        closable.close()
    if not was_busy:
        return
    # The executor must run to send an action's result, but nothing may start the vehicle again.
    for timer in list(node.timers):
        node.destroy_timer(timer)
    for subscription in list(node.subscriptions):
        node.destroy_subscription(subscription)
    for client in list(node.clients):
        node.destroy_client(client)
    deadline = time.monotonic() + _LINGER_TIME
    while time.monotonic() < deadline:
        _spin_once(node, executor, _LINGER_SPIN_TIMEOUT)


def _exit_now(status: int) -> NoReturn:
    """End the process. A normal exit would wait for any thread that is still searching."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
