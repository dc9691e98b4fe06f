"""Logs a fault of the store or the broker when it begins, and again when it is over."""

import logging

from basp_planner.fleet.runtime import Log


class FaultLog:
    """Watches one part's fault, which is "" while all is well, and logs only its changes.

    A fault counts once it has lasted `delay` [s]. `consequence` is said with it, and `recovery`
    after it.
    """

    def __init__(self, log: Log, consequence: str, recovery: str, delay: float = 0.0) -> None:
        self._log = log
        self._consequence = consequence
        self._recovery = recovery
        self._delay = delay
        self._faulty_since: float | None = None
        self._is_logged = False

    def observe(self, fault: str, now: float) -> None:
        """Take the part's fault at `now` [s]."""
        if not fault:
            if self._is_logged:
                self._log(logging.INFO, self._recovery)
            self._faulty_since = None
            self._is_logged = False
            return
        if self._faulty_since is None:
            self._faulty_since = now
        if not self._is_logged and now - self._faulty_since >= self._delay:
            self._log(logging.ERROR, f"{fault}; {self._consequence}")
            self._is_logged = True
