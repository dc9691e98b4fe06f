"""Collect the warnings about a roadmap while it is read and checked.

One flaw can recur on thousands of edges, so warnings are grouped by kind, with one line for each.
"""

from basp_planner.errors import listing


class Findings:
    """A list of warnings, each with the ids of the nodes or edges that it applies to."""

    def __init__(self) -> None:
        self._elements: dict[str, dict[str, None]] = {}  # an ordered set of ids for each kind

    def add(self, kind: str, element: str | None = None) -> None:
        """Note that the warning `kind`, a sentence, applies to `element`, or to the whole file."""
        elements = self._elements.setdefault(kind, {})
        if element is not None:
            elements[element] = None

    def lines(self) -> list[str]:
        """Return one line a kind, with a count and a few ids."""
        return [
            f"{kind} ({len(ids)}: {listing(ids)})" if ids else kind
            for kind, ids in self._elements.items()
        ]
