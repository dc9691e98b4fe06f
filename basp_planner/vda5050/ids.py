"""Make up the ids of orders and actions, in a form that a vehicle's factsheet allows."""

import random

from basp_planner.vda5050.factsheet import Factsheet

ID_LENGTH = 12  # hexadecimal digits, unless the factsheet allows fewer
_NUMERIC_ID_LENGTH = 9  # decimal digits, which fit any integer type that a vehicle may use


class IdGenerator:
    """A source of ids. They are random, or a sequence that the same `seed` repeats."""

    def __init__(self, seed: str | None = None) -> None:
        self._random = random.SystemRandom() if seed is None else random.Random(seed)

    def new_id(self, factsheet: Factsheet) -> str:
        """Return the next id, within the factsheet's limits."""
        length = int(min(factsheet.id_length, ID_LENGTH))
        if factsheet.numeric_ids:
            return "".join(self._random.choices("123456789", k=min(length, _NUMERIC_ID_LENGTH)))
        return self._random.randbytes(ID_LENGTH).hex()[:length]
