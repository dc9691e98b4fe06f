"""A mapping that cannot be changed, for the fields of frozen dataclasses that threads share."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any


class FrozenMapping(Mapping[str, Any]):
    """A read-only mapping that can be hashed and pickled, as MappingProxyType cannot.

    A deep copy is a plain dict, so that `dataclasses.asdict` gives data that JSON and YAML can write.
    """

    def __init__(self, items: Mapping[str, Any]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return deepcopy(self._items, memo)
