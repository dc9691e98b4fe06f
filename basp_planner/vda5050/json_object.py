"""Typed access to the JSON that a vehicle sends, for the parsers in `state` and `factsheet`.

Nothing in a message is trusted. Whatever is malformed raises ValueError.
"""

import json
from collections.abc import Iterator
from typing import Any, TypeVar

from basp_planner.errors import quoted

T = TypeVar("T")
_MAX_MEBIBYTES = 8
_MAX_TEXT_LENGTH = 300
_MAX_NUMBER = 1e12


class JsonObject:
    """An object of a message, where a key that is null counts as absent. Errors call it `name`."""

    def __init__(self, values: Any, name: str) -> None:
        if not isinstance(values, dict):
            raise ValueError(f"{name} must be an object, not {quoted(values)}")
        self._values = values

    @staticmethod
    def parse(payload: bytes) -> "JsonObject":
        """Return the object that is a whole message."""
        if len(payload) > _MAX_MEBIBYTES * 2**20:
            raise ValueError(f"it is larger than {_MAX_MEBIBYTES} MiB")
        try:
            return JsonObject(json.loads(payload), "it")
        except RecursionError:
            raise ValueError("it is nested too deeply") from None

    def has(self, key: str) -> bool:
        """Whether `key` is set."""
        return self._values.get(key) is not None

    def first_of(self, *keys: str) -> str:
        """Of a field's names in the standard's versions, return the one that is set, or the first."""
        return next(filter(self.has, keys), keys[0])

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        """Return a value of type str, bool, list, int or float. With no `default`, it must be set."""
        value: Any = self._values.get(key)
        if value is None:
            if default is None:
                raise ValueError(f"it has no {key}")
            return default
        if kind in (int, float) and type(value) in (int, float):
            if abs(value) <= _MAX_NUMBER and (kind is float or value == int(value)):
                return kind(value)  # type: ignore[call-arg]
        elif type(value) is kind:
            return value
        raise ValueError(f"{key} cannot be {quoted(value)}")

    def text(self, key: str) -> str:
        """Return a value of any type as printable text, which is empty if it is not set."""
        value = self._values.get(key)
        if value is None:
            return ""
        return printable(value if isinstance(value, str) else quoted(value))

    def child(self, *keys: str) -> "JsonObject":
        """Return the object under the first of `keys` that is set, or else an empty one."""
        key = self.first_of(*keys)
        return JsonObject(self._values[key] if self.has(key) else {}, key)

    def children(self, *keys: str) -> Iterator["JsonObject"]:
        """Yield the objects in the list under the first of `keys` that is set."""
        key = self.first_of(*keys)
        return (JsonObject(item, f"an item of {key}") for item in self.get(key, list, []))


def printable(text: str) -> str:
    """Return a vehicle's text, cut short, without what a ROS message or a log cannot hold."""
    return "".join(char if char.isprintable() else "?" for char in text[:_MAX_TEXT_LENGTH])
