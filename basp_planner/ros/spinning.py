"""Run a node until Ctrl-C, and the QoS profiles that the nodes share."""

import faulthandler
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Protocol

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from basp_planner.errors import BaspError
from basp_planner.ros.parameters import warn_of_ignored_parameters
from basp_planner.ros.threaded_spinner import ThreadedSpinner

_LINGER = 0.5  # [s] DDS may drop the last messages of a process that leaves at once
_TEARDOWN = 10.0  # [s] after which a process that is stuck in stopping ends with status 1


class FatalNodeError(BaspError):
    """Raised in a callback, it ends a node of one thread with status 2, as a bad parameter does."""


class Closable(Protocol):
    """A part of a node that may owe others a last word."""

    @property
    def is_busy(self) -> bool: ...
    def close(self) -> None: ...


_duties: list[Closable] = []


def close_on_shutdown(duty: Closable) -> None:
    """Close `duty` after the node. If it was busy, the process stays until its messages are out."""
    _duties.append(duty)


def spin_node(make_node: Callable[[], Node], threads: int = 1) -> int:
    """Spin a node, and call its `close` method, if it has one, at the end.

    After `close` the node may still answer services, but gets no ticks, messages or responses.
    """
    logging.basicConfig(format="[%(levelname)s] [%(name)s]: %(message)s")
    _on_signals(lambda: _leave(0))  # starting may take a minute, and leaves nothing to undo
    try:
        _init()
        node = make_node()
    except (BaspError, ParameterException) as error:
        logging.getLogger("basp_planner").error("%s", error)
        return 2
    warn_of_ignored_parameters(node)
    stop, status = threading.Event(), 0
    _on_first_signal(lambda: _begin_to_stop(stop))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        if threads > 1:
            ThreadedSpinner(executor, threads, stop, lambda: _log_fault(node)).spin()
        while not stop.is_set():
            _spin_once(node, executor, 0.2)
    except FatalNodeError as error:
        node.get_logger().error(str(error))
        status = 2
    _close(node, executor)
    faulthandler.dump_traceback_later(_TEARDOWN, exit=True)  # unlike a handler, it needs no GIL
    node.destroy_node()
    rclpy.shutdown()
    return _leave(status)


def _init() -> None:
    try:
        # Our own handlers leave the context alive, so that a node can still publish as it closes.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # rclpy has no public names for its subclasses
        raise BaspError(f"ROS cannot start with these arguments: {error}") from None


def _on_signals(handler: Callable[[], object]) -> None:
    hangs_up = signal.getsignal(signal.SIGHUP) != signal.SIG_IGN  # unless under nohup
    for number in [signal.SIGINT, signal.SIGTERM] + [signal.SIGHUP] * hangs_up:
        signal.signal(number, lambda *_: handler())


def _on_first_signal(handler: Callable[[], object]) -> None:
    """Under `ros2 launch` Ctrl-C comes twice, and a handler that takes a lock must not nest."""

    def once() -> None:
        _on_signals(lambda: None)
        handler()

    _on_signals(once)


def _begin_to_stop(stop: threading.Event) -> None:
    """A callback or a `close` that never returns must not keep the process alive."""
    faulthandler.dump_traceback_later(_TEARDOWN, exit=True)
    stop.set()


def _spin_once(node: Node, executor: Executor, timeout: float) -> None:
    try:
        executor.spin_once(timeout_sec=timeout)
    except FatalNodeError:
        raise
    except Exception:
        _log_fault(node)


def _log_fault(node: Node) -> None:
    """Log the exception that is being handled: a fault in one callback must not end the node."""
    node.get_logger().error(traceback.format_exc())


def _close(node: Node, executor: Executor) -> None:
    was_busy = any(duty.is_busy for duty in _duties)
    for part in (node, *_duties):
        if hasattr(part, "close"):
            part.close()
    if not was_busy:
        return
    # An action's result is sent by the executor, but nothing may set the vehicle off again.
    for timer in list(node.timers):
        node.destroy_timer(timer)
    for subscription in list(node.subscriptions):
        node.destroy_subscription(subscription)
    for client in list(node.clients):
        node.destroy_client(client)
    deadline = time.monotonic() + _LINGER
    while time.monotonic() < deadline:
        _spin_once(node, executor, 0.05)


def _leave(status: int) -> int:
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)  # a normal exit would wait for any search that is still running
