"""Make a shift's moving vehicles brake and stand for a while, at random.

That stands for what delays real vehicles, such as a person who steps into a protective field.
"""

import numpy as np

from basp_planner.arrays import Array

_STANDING_TIME = 5.0  # [s]
_ROUNDING = 1e-9  # below which a time [s] or a squared speed [m²/s²] counts as 0


class RandomHalts:
    """The source of a shift's halts. Each moving vehicle begins one `rate` times a second.

    `count` is the number that have begun.
    """

    def __init__(self, vehicle_count: int, rate: float, random: np.random.Generator) -> None:
        self._rate = rate
        self._random = random
        self._time_to_stand = np.zeros(vehicle_count)  # [s] that each has yet to, once at rest
        self.count = 0

    def apply(self, progress: Array, period: float) -> None:
        """Set in the vehicles' PROGRESS records which are `halting` during the next `period` [s]."""
        if not self._rate:
            return
        is_moving = progress["w"] > _ROUNDING
        self._time_to_stand[~is_moving] -= period
        is_drawn = self._random.random(len(progress)) < self._rate * period
        begins = is_moving & is_drawn & (self._time_to_stand <= _ROUNDING)
        self._time_to_stand[begins] = _STANDING_TIME + period
        self.count += int(np.count_nonzero(begins))
        progress["halting"] = self._time_to_stand > _ROUNDING
