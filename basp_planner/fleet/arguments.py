"""Check the arguments that `plan_fleet`, `simulate_fleet` and their commands share."""

from numbers import Integral

import numpy as np

from basp_planner.errors import RequestError, quoted
from basp_planner.planning.arguments import positive

_SHORTEST_PERIOD = 1e-3  # [s]


def seeded_generator(seed: int) -> np.random.Generator:
    """Return the random number generator of a seed. Raises RequestError for a bad one."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise RequestError(f"seed must be a whole number from 0, not {quoted(seed)}")
    return np.random.default_rng(seed)


def checked_period(period: float) -> float:
    """Return the time [s] between two samples as a float. Raises RequestError for a bad one."""
    if positive(period, "the sample period") < _SHORTEST_PERIOD:
        raise RequestError(f"the sample period must be at least {_SHORTEST_PERIOD:g} s")
    return float(period)
