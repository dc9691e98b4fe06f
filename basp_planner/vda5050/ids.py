"""Make up the ids of orders and actions, in a form that a vehicle's factsheet allows.

Each `Channel` has one generator. A vehicle ignores an id that it has seen, so none may come again.
"""

import random
import time
from collections.abc import Callable

from basp_planner.vda5050.factsheet import Factsheet

ID_LENGTH = 12  # hexadecimal digits, unless the factsheet allows fewer
_NUMERIC_ID_LENGTH = 9  # decimal digits, which fit any integer type that a vehicle may use


class IdGenerator:
    """A source of ids. With no `seed` they are random.

    With one, each id follows from the seed, its place in the sequence, and `unix_time`. So a run in
    simulated time repeats exactly, and a later run with the same seed still gets new ids.
    """

    def __init__(self, seed: str | None = None, unix_time: Callable[[], float] = time.time) -> None:
        self._seed = seed
        self._unix_time = unix_time
        self._count = 0

    def new_id(self, factsheet: Factsheet) -> str:
        """Return the next id, within the factsheet's limits."""
        source = self._next_source()
        length = int(min(factsheet.id_length, ID_LENGTH))
        if factsheet.numeric_ids:
            return "".join(source.choices("123456789", k=min(length, _NUMERIC_ID_LENGTH)))
        return source.randbytes(ID_LENGTH).hex()[:length]

    def _next_source(self) -> random.Random:
        if self._seed is None:
            return random.SystemRandom()
        self._count += 1
        return random.Random(f"{self._seed}/{self._count}/{self._unix_time()}")
