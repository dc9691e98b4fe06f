"""Spin a node on one thread, and hand the spinning on to another whenever a callback runs long.

rclpy's MultiThreadedExecutor passes every callback to a second thread, and builds its wait set three
times for each. That costs more than planning a route.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rclpy.executors import Executor, TimeoutException

_PATIENCE = 0.01  # [s] for which one callback may keep all others waiting
_POLL = 0.2  # [s] between looks at `stop`

_owed = threading.local()


def after_callback(job: Callable[[], None]) -> None:
    """Run `job` once this thread's callback has ended, and so has sent its response, if any."""
    if hasattr(_owed, "jobs"):
        _owed.jobs.append(job)
    else:
        job()


class ThreadedSpinner:
    """Runs up to `threads` callbacks at once. `on_error` is called while an exception is handled."""

    def __init__(
        self, executor: Executor, threads: int, stop: threading.Event, on_error: Callable[[], None]
    ) -> None:
        self._executor, self._stop, self._on_error = executor, stop, on_error
        self._pool = ThreadPoolExecutor(threads)
        self._waiting, self._handing = threading.Lock(), threading.Lock()
        self._began = threading.Event()
        self._running: Any = None  # the callback that the spinning thread is in

    def spin(self) -> None:
        """Return once `stop` is set, and no further callback will begin."""
        self._pool.submit(self._lead)
        while not self._stop.is_set():
            if self._began.wait(_POLL):
                self._began.clear()
                callback = self._running
                time.sleep(_PATIENCE)
                if callback is not None and self._end(callback):
                    self._pool.submit(self._lead)
        with self._waiting:
            return

    def _lead(self) -> None:
        while not self._stop.is_set():
            callback = self._next()
            if callback is not None:
                self._running = callback
                self._began.set()
                self._run(callback)
                if not self._end(callback):
                    return

    def _run(self, callback: Any) -> None:
        _owed.jobs = []
        try:
            callback()
            for job in _owed.jobs:
                job()
            callback.result()  # raises what the callback did
        except Exception:
            if not self._stop.is_set():  # one that outlives the spinning finds its node destroyed
                self._on_error()

    def _next(self) -> Any:
        with self._waiting:
            try:
                if not self._stop.is_set():
                    return self._executor.wait_for_ready_callbacks(_POLL)[0]
            except TimeoutException:
                pass
            except Exception:
                self._on_error()
        return None

    def _end(self, callback: Any) -> bool:
        """Stop waiting for a callback. Of its thread and the watcher, the first to ask gets True."""
        with self._handing:
            if self._running is not callback:
                return False
            self._running = None
            return True
