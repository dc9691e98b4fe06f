"""A live fleet's two kinds of time. The fleet reads no clock for them: `step` is told the time."""

import math


class FleetClock:
    """The time of the latest step.

    now: Fleet time [s], which starts at 0 and never goes back. Plans and time-outs use it.
    stamp: The same moment as users know it, usually Unix time [s]. It is 0 before the first step.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.stamp = 0.0
        self._last_reading: float | None = None

    def advance(self, reading: float | None, stamp: float) -> None:
        """Move on by as much as `reading` [s] has risen. None is a clock that has not started."""
        if reading is not None and self._last_reading is not None:
            self.now += max(reading - self._last_reading, 0.0)
        self._last_reading = reading
        self.stamp = stamp

    def to_stamp(self, time: float) -> float:
        """Return a fleet time [s] as a stamp. Infinity becomes 0, which stands for "unknown"."""
        if time == math.inf:
            return 0.0
        return self.stamp + time - self.now

    def from_stamp(self, stamp: float) -> float:
        """Return a stamp as a fleet time [s]. A stamp of 0 becomes infinity."""
        if not stamp:
            return math.inf
        return self.now + stamp - self.stamp
