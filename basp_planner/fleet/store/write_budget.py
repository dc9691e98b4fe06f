"""Limits how often a large fleet writes to its store, to spare the disk.

Each release is on disk before it is sent, and each write costs the disk at least one block,
however little it holds. A large fleet has something to release in every step. So it collects the
releases of a few steps, and writes them together. A small fleet sends each release at once.
"""

LARGEST_SMALL_FLEET = 30  # vehicles
WRITES_PER_SECOND = 6.0  # in the long run
MOST_SAVED_UP = 60.0  # writes, so that a quiet fleet's busy moments need not wait


class WriteBudget:
    """A token bucket: a write takes one token, and tokens come back at a steady rate."""

    def __init__(self) -> None:
        self._tokens = MOST_SAVED_UP
        self._counted_at = 0.0

    def allows_a_write(self, now: float, vehicle_count: int) -> bool:
        """Whether a fleet of this size may write at `now` [s]."""
        earned = (now - self._counted_at) * WRITES_PER_SECOND
        self._tokens = min(self._tokens + earned, MOST_SAVED_UP)
        self._counted_at = now
        return self._tokens >= 1 or vehicle_count <= LARGEST_SMALL_FLEET

    def spend(self) -> None:
        """Note that a write has been made."""
        self._tokens = max(self._tokens - 1, 0.0)
