"""Warnings, grouped by kind."""

from basp_planner.errors import listing


class Findings:
    """Collects the elements that each kind of warning applies to."""

    def __init__(self) -> None:
        self._elements: dict[str, dict[str, None]] = {}

    def add(self, kind: str, element: str | None = None) -> None:
        """Note that `kind` applies to `element`, or to the whole file."""
        elements = self._elements.setdefault(kind, {})
        if element is not None:
            elements[element] = None

    def lines(self) -> list[str]:
        """Return one line a kind, with a count and a few ids."""
        return [
            f"{kind} ({len(ids)}: {listing(ids)})" if ids else kind
            for kind, ids in self._elements.items()
        ]
