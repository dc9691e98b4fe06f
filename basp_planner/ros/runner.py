"""Run a node until Ctrl-C, and the QoS profiles that the nodes share."""

import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from basp_planner.errors import BaspError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE = QoSProfile(depth=10)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # matches any publisher


def run(make_node: Callable[[], Node], threads: int = 1) -> int:
    """Spin a node, and call its `close` method, if it has one, at the end."""
    logging.basicConfig(format="[%(levelname)s] [%(name)s]: %(message)s")
    stop = threading.Event()
    # Our own handlers leave the context alive, so that a node can still publish as it closes.
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
    except BaspError as error:
        logging.getLogger("basp_planner").error("%s", error)
        return 2
    executor = MultiThreadedExecutor(threads) if threads > 1 else SingleThreadedExecutor()
    executor.add_node(node)
    while not stop.is_set():
        try:
            executor.spin_once(timeout_sec=0.2)
        except Exception:  # a fault in one callback must not end the node
            node.get_logger().error(traceback.format_exc())
    if hasattr(node, "close"):
        node.close()
    node.destroy_node()
    rclpy.shutdown()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)  # a normal exit would wait for any search that is still running


def seconds(stamp: Any) -> float:
    """Return a Time message in seconds."""
    return stamp.sec + stamp.nanosec * 1e-9


def now(node: Node) -> float:
    """Return the node's time [s]."""
    return node.get_clock().now().nanoseconds * 1e-9
