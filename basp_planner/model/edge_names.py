"""Find the edges that a name stands for, wherever a user names edges to close or slow.

One id of an imported file may have become several edges. Each then has an id of its own, and keeps
the file's id as its alias. A name is an id or an alias.
"""

import unicodedata
from collections.abc import Mapping
from functools import cached_property

from basp_planner.model.roadmap import Edge


class OneEdge(str):
    """An id that stands for the edge of that id alone, whatever has it as an alias."""


class EdgeNames:
    """An index of a roadmap's edges by id and by alias."""

    def __init__(self, edges: Mapping[str, Edge]) -> None:
        self._edges = edges

    @cached_property
    def _by_alias(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for edge in self._edges.values():
            if edge.alias and edge.alias != edge.id:
                found.setdefault(edge.alias, []).append(edge.id)
        return found

    def all(self) -> list[str]:
        """Return every id and alias."""
        return [*self._edges, *(name for name in self._by_alias if name not in self._edges)]

    def spelled(self, name: str) -> str:
        """Return `name` as the roadmap has it: ids from files have their accents composed."""
        if name in self._edges or name in self._by_alias:
            return name
        return unicodedata.normalize("NFC", name)

    def meant_by(self, name: str) -> list[str]:
        """Return the ids of the edge called `name` and of those with that alias, if any."""
        name = self.spelled(name)
        own = [str(name)] if name in self._edges else []
        return own if isinstance(name, OneEdge) else own + self._by_alias.get(name, [])

    def alias_of(self, name: str) -> str:
        """Return the other name that stands for this edge, or ""."""
        edge = self._edges.get(name)
        return edge.alias if edge and edge.alias != name else ""
