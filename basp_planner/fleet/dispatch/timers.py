"""When the dispatcher's phases do their work: regularly, or a while after an attempt has failed.

Times are those of the fleet's clock, which is simulated in a shift. DispatchState has the timers.
"""

_ROUNDING = 1e-6  # [s] by which a sum of times may fall short


class PeriodicTimer:
    """A timer that fires at once, and then whenever `period` [s] has passed since it last did."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._due_at = 0.0

    def fire_if_due(self, now: float) -> bool:
        """Return whether it is due at `now` [s]. If so, its next period begins."""
        if now < self._due_at - _ROUNDING:
            return False
        self.restart(now)
        return True

    def restart(self, now: float) -> None:
        """Begin a new period at `now` [s]."""
        self._due_at = now + self._period


class Backoff:
    """An exponential back-off for one kind of attempt, which each vehicle makes on its own.

    A vehicle waits for `first_delay` [s] after its first failure. The delay doubles with each
    further failure, up to `longest_delay` [s].
    """

    def __init__(self, first_delay: float, longest_delay: float) -> None:
        self._first_delay = first_delay
        self._longest_delay = longest_delay
        self._next_delays: dict[int, float] = {}  # [s] by row
        self._retry_times: dict[int, float] = {}  # [s] by row

    def record_failure(self, row: int, now: float) -> None:
        """Make a vehicle wait, as its attempt has failed at `now` [s]."""
        delay = self._next_delays.get(row, self._first_delay)
        self._retry_times[row] = now + delay
        self._next_delays[row] = min(2 * delay, self._longest_delay)

    def has_failed(self, row: int) -> bool:
        """Whether a vehicle has failed since the last `reset`."""
        return row in self._retry_times

    def waiting(self, now: float) -> dict[int, float]:
        """Return the rows that may not try again at `now` [s], and the time [s] at which each may."""
        return {row: time for row, time in self._retry_times.items() if time > now}

    def reset(self) -> None:
        """Forget all failures, so that every vehicle may try at once."""
        self._next_delays.clear()
        self._retry_times.clear()
