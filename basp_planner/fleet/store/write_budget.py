"""Limits how often a busy fleet writes to its store, to spare the disk.

Each release is on disk before it is sent, and each write costs the disk at least one block,
however little it holds. A large fleet has something to release in every step. So it collects the
releases of a few steps, and writes them together.
"""

WRITES_PER_SECOND = 6.0  # in the long run
MOST_SAVED_UP = 120.0  # writes, so that a small fleet's busy moments need never wait


class WriteBudget:
    """A token bucket: a write takes one token, and tokens come back at a steady rate."""

    def __init__(self) -> None:
        self._tokens = MOST_SAVED_UP
        self._counted_at = 0.0

    def allows_a_write(self, now: float) -> bool:
        """Whether a write may be made at `now` [s]."""
        earned = (now - self._counted_at) * WRITES_PER_SECOND
        self._tokens = min(self._tokens + earned, MOST_SAVED_UP)
        self._counted_at = now
        return self._tokens >= 1

    def spend(self) -> None:
        """Note that a write has been made."""
        self._tokens -= 1
