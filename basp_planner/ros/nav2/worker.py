"""Run searches and other long jobs beside a node's one thread, which must keep the speed limit fresh."""

import traceback
from collections.abc import Callable
from concurrent import futures
from typing import Any, TypeVar

from rclpy.node import Node
from rclpy.task import Future

from basp_planner.errors import BaspError

Result = TypeVar("Result")


class Worker:
    """A pool of threads. A job's outcome is its result, or the BaspError that it raised."""

    def __init__(self, node: Node, threads: int) -> None:
        self._node = node
        self._pool = futures.ThreadPoolExecutor(threads)

    def submit(
        self, job: Callable[[], Result], on_outcome: Callable[[Result | BaspError], None]
    ) -> None:
        """Start a job, and later call `on_outcome` on the node's thread."""
        executor = self._node.executor
        self._pool.submit(lambda: executor.create_task(on_outcome, self.outcome_of(job)))

    def start(self, job: Callable[[], Result]) -> "futures.Future[Result]":
        """Start a job, for which other threads can wait."""
        return self._pool.submit(job)

    def outcome_of(self, job: Callable[[], Result]) -> Result | BaspError:
        """Run a job on this thread, and return its outcome."""
        try:
            return job()
        except BaspError as error:
            return error
        except Exception as error:  # whoever waits for the job must still get an answer
            self._node.get_logger().error(traceback.format_exc())
            return BaspError(f"internal error: {error!r}")


def resolve(node: Node, future: Future, value: Any) -> None:
    """Give a future its value, unless it has one, and resume the callback that awaits it."""
    if not future.done():
        future.set_result(value)
        node.executor.wake()
