"""Run a node's callbacks on several threads, at nearly the cost of running them on one.

rclpy's MultiThreadedExecutor passes every callback to another thread, and builds its wait set three
times for each. That takes longer than planning a route. Here one thread, the leader, both waits for
callbacks and runs them. Only when a callback has run for 10 ms does another thread take over as
leader, while the first finishes that callback. The thread that called `spin` watches for this.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rclpy.executors import Executor, TimeoutException

_HANDOVER_TIME = 0.01  # [s] for which one callback may keep all others waiting
_STOP_CHECK_PERIOD = 0.2  # [s]


class _DeferredJobs(threading.local):
    """What each thread is to run after its present callback."""

    jobs: list[Callable[[], None]] | None = None  # None on a thread that is not a spinner's


_deferred = _DeferredJobs()


def after_callback(job: Callable[[], None]) -> None:
    """Run `job` once this thread's callback has ended, and so after a service's response is sent.

    Outside a ThreadedSpinner, the job runs at once.
    """
    if _deferred.jobs is None:
        job()
    else:
        _deferred.jobs.append(job)


class ThreadedSpinner:
    """A spinner that runs up to `threads` of an executor's callbacks at once, until `stop` is set.

    If a callback raises, `on_error` is called while that exception is being handled.
    """

    def __init__(
        self, executor: Executor, threads: int, stop: threading.Event, on_error: Callable[[], None]
    ) -> None:
        self._executor = executor
        self._stop = stop
        self._on_error = on_error
        self._pool = ThreadPoolExecutor(threads)
        self._executor_lock = threading.Lock()  # held while a thread waits for a callback
        self._callback_began = threading.Event()
        self._leader_callback: Any = None  # the one that the leader is running
        self._leadership_lock = threading.Lock()

    def spin(self) -> None:
        """Return once `stop` is set, and no further callback will begin."""
        self._pool.submit(self._lead)
        while not self._stop.is_set():
            if self._callback_began.wait(_STOP_CHECK_PERIOD):
                self._callback_began.clear()
                self._replace_leader_if_slow()
        with self._executor_lock:  # wait for the leader to leave the executor
            return

    def _replace_leader_if_slow(self) -> None:
        callback = self._leader_callback
        time.sleep(_HANDOVER_TIME)
        if callback is not None and self._claim_leadership(callback):
            self._pool.submit(self._lead)

    def _lead(self) -> None:
        """Wait for callbacks and run them, until another thread has taken over."""
        while not self._stop.is_set():
            callback = self._wait_for_callback()
            if callback is None:
                continue
            self._leader_callback = callback
            self._callback_began.set()
            self._run(callback)
            if not self._claim_leadership(callback):
                return

    def _claim_leadership(self, callback: Any) -> bool:
        """Decide who leads after `callback`, and return True to the first that asks.

        The leader asks when the callback ends, and the watching thread when it has run too long.
        """
        with self._leadership_lock:
            if self._leader_callback is not callback:
                return False
            self._leader_callback = None
            return True

    def _wait_for_callback(self) -> Any:
        """Return the next callback, as an rclpy Task, or None if none is ready for a while."""
        with self._executor_lock:
            if self._stop.is_set():
                return None
            try:
                callback, _entity, _node = self._executor.wait_for_ready_callbacks(
                    _STOP_CHECK_PERIOD
                )
            except TimeoutException:
                return None
            except Exception:
                self._on_error()
                return None
            return callback

    def _run(self, callback: Any) -> None:
        _deferred.jobs = []
        try:
            callback()
            for job in _deferred.jobs:
                job()
            callback.result()  # a Task keeps its exception until this is called
        except Exception:
            if not self._stop.is_set():  # at shutdown, a callback may find its node destroyed
                self._on_error()
