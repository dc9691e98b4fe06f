"""The errors that the library raises."""

import difflib
from collections.abc import Collection


class BaspError(Exception):
    """Base of all errors. `code` names the cause, as the constants of `PlanRoute` do."""

    code = "INTERNAL_ERROR"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class RoadmapError(BaspError):
    """A roadmap cannot be read, or contradicts itself."""

    code = "INVALID_ROADMAP"


class RequestError(BaspError):
    """An argument or a vehicle limit is invalid."""

    code = "INVALID_REQUEST"


class NoRouteError(BaspError):
    """The request is valid, and no route satisfies it."""

    code = "NO_ROUTE"


class PlanningTimeoutError(BaspError):
    """The search reached its time or memory limit before it found any route."""

    code = "TIMEOUT"


def quoted(value: object) -> str:
    """Return `value` for a message, cut to a readable length."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(name: str, valid: Collection[str]) -> str:
    """Return a clause that offers the valid name nearest to `name`, or lists a few."""
    name = name[:100]
    candidates = list(valid)
    if len(candidates) > 500:  # difflib takes seconds over a large roadmap
        head, tail = name[:3].lower(), name[-3:].lower()
        candidates = [c for c in candidates if c[:3].lower() == head or c[-3:].lower() == tail]
        candidates.sort(key=lambda c: (abs(len(c) - len(name)), len(set(c) ^ set(name))))
    by_folded = {c.lower(): c for c in candidates[:500]}
    nearest = difflib.get_close_matches(name.lower(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"; did you mean {by_folded[nearest[0]]!r}?"
    return f"; choose from {listing(valid, 12)}" if valid else ""


def listing(names: Collection[str], most: int = 4) -> str:
    """Return the first few `names`, quoted, and how many more there are."""
    shown = ", ".join(quoted(name) for name, _ in zip(names, range(most), strict=False))
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
