"""Make moving vehicles brake and stand for a while, at random."""

import numpy as np

from basp_planner.arrays import Array

_STANDING = 5.0  # [s]


class RandomHalts:
    """Each moving vehicle halts `rate` times a second."""

    def __init__(self, count: int, rate: float, random: np.random.Generator) -> None:
        self._rate, self._random, self._left = rate, random, np.zeros(count)
        self.count = 0

    def apply(self, progress: Array, period: float) -> None:
        """Set which vehicles are `halting` over the next `period` [s]."""
        if not self._rate:
            return
        moving = progress["w"] > 1e-9
        self._left -= period * ~moving
        begins = (
            moving & (self._left <= 1e-9) & (self._random.random(len(moving)) < self._rate * period)
        )
        self._left[begins] = _STANDING + period
        self.count += int(begins.sum())
        progress["halting"] = self._left > 1e-9
